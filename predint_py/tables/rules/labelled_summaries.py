"""Rule: a row whose label names a statistic, such as "Total" or "Mean of TA98"."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from predint_py._typing import Array
from predint_py.messages import Message
from predint_py.tables.rules import summary_words
from predint_py.tables.rules.arithmetic import Block, chance_of_all
from predint_py.tables.rules.finding import Evidence, Finding, is_statistic
from predint_py.tables.rules.table_view import TableView
from predint_py.tables.rules.thresholds import (
    BEYOND_CHANCE,
    CHANCE_WITH_LABEL,
    FEWEST_ROWS,
    SAMPLED_ROWS,
    SHARE_OF_GROUPS,
)
from predint_py.tables.spelling.cells import is_uncounted


def find_labelled_summaries(view: TableView) -> Iterator[Finding]:
    """Find the rows whose label names a statistic, and test each against the rows that it could summarise.

    A row that is labelled only "Total", "Mean" or the like is reported even if its numbers do not agree. A row with
    further words in its label is reported only if they do agree. Those words must also occur in the table's other
    labels or headings, as "Liver" of "Liver total" would. "Total hip replacement" is data.
    """
    if not view.summary_labels:
        return
    known_words = _known_words(view)
    yield from _among_groups(view, known_words)

    is_data = ~view.named_summaries
    rows_with_label = Counter(view.summary_labels.values())
    failures: Counter[str] = Counter()  # A label whose first few rows are no statistics is not tested further.
    for tested, (row, label) in enumerate(view.summary_labels.items()):
        if view.in_groups[row]:
            continue
        is_named = view.named_summaries[row]
        if not is_named:
            stands_out = view.unusual[row] and rows_with_label[label] == 1
            is_telling = summary_words.is_unmistakable(label) or stands_out
            if not is_telling or failures[label] >= FEWEST_ROWS:
                continue
            if not summary_words.says_nothing_else(label, known_words):
                continue
        texts = [column.text(row) for column in view.number_columns if column.is_text and column.text(row) != label]
        if any(_stands_for_result(text) for text in texts):
            continue

        statistics = summary_words.statistics_in(label)
        if np.isnan(view.numbers[row]).all():
            # A range is written as text, such as "93-140". Any other summary without a number must be empty.
            if is_named and (statistics == ["range"] or not any(texts)):
                yield Finding([row], Evidence.PROVEN, Message("has-no-number", "it has no number"))
            continue
        # Of very many such rows, only the first and the last are held against the whole table, so that it stays quick.
        only_neighbours = SAMPLED_ROWS < tested < len(view.summary_labels) - 1
        blocks = _candidate_blocks(view, row, is_data, only_neighbours=only_neighbours)
        statistic = _statistic_of(view, row, blocks, rows_with_label[label])
        if statistic:
            is_data[row] = False
            yield Finding([row], _evidence_of(view, row, statistic), is_statistic(statistic))
        elif is_named:
            text = "that names a summary, though it is not the {statistic} of other rows"
            yield Finding([row], Evidence.LABEL_ONLY, Message("label-only", text, statistic=statistics[0]))
        else:
            failures[label] += 1


def _known_words(view: TableView) -> set[str]:
    """Return the words of the headings, and of the labels of the first rows that name no statistic."""
    ordinary = [row for row in range(min(len(view), SAMPLED_ROWS)) if row not in view.summary_labels]
    texts = []
    for column in view.label_columns:
        if column.is_text:
            texts += [column.text(row) for row in ordinary]
    texts += [str(name) for name in view.table.names]
    return set(summary_words.words_of(" ".join(texts)))


def _evidence_of(view: TableView, row: int, statistic: str) -> Evidence:
    """Return how sure it is that a row is no data, given that its numbers are the statistic which its label names."""
    if statistic in ("sum", "mean"):
        return Evidence.PROVEN
    if not view.named_summaries[row]:
        return Evidence.LIKELY
    # Limits have so many forms that an extreme result often equals one. Only other statistics beside it prove it.
    stands_alone = view.named_summaries[max(row - 1, 0) : row + 2].sum() == 1
    return Evidence.LABEL_ONLY if statistic == "limit" and stands_alone else Evidence.PROVEN


def _among_groups(view: TableView, known_words: set[str]) -> Iterator[Finding]:
    """Find the rows that are laid out like a group, and that are sums or means of other rows all the same.

    Such are the monthly rows of a ward "Total" that has a code of its own. Their label counts for nothing, so the
    numbers alone must prove it: most of the rows must agree, beyond chance.
    """
    rows_by_label = defaultdict(list)
    for row, label in view.summary_labels.items():
        if view.in_groups[row] and summary_words.says_nothing_else(label, known_words):
            rows_by_label[label].append(row)
    is_data = ~view.named_summaries
    for rows in rows_by_label.values():
        is_data[rows] = False
    for label, rows in rows_by_label.items():
        for statistic in {"sum", "mean", "median"}.intersection(summary_words.statistics_in(label)):
            if _most_agree(view, rows[:SAMPLED_ROWS], statistic, is_data):
                yield Finding(rows, Evidence.PROVEN, is_statistic(statistic))


def _most_agree(view: TableView, rows: list[int], statistic: str, is_data: Array) -> bool:
    """Return whether most of these rows are this statistic of other rows, beyond chance.

    They must all summarise in the same way: each the rows above it, say, or each the rows of its own month. These kinds
    of block are those that `_candidate_blocks` yields.
    """
    by_row = []  # For each row, the chance of its match with each kind of block, or 1 where there is none.
    for row in rows:
        of_row = []
        for block in _candidate_blocks(view, row, is_data, only_neighbours=False):
            _, chance = Block(view.numbers[block]).match(view.numbers[row], statistic)
            of_row.append(chance)
        by_row.append(of_row)
    by_kind = np.array(list(zip_longest(*by_row, fillvalue=1.0)))
    for chances in by_kind:
        agree = chances[chances < 1]
        is_most = len(agree) > SHARE_OF_GROUPS * len(rows)
        if is_most and chance_of_all(agree, len(rows)) * len(by_kind) < BEYOND_CHANCE:
            return True
    return False


def _stands_for_result(text: str) -> bool:
    """Return whether text in place of a number shows that its row is a result, as "TNTC" or "lost" does.

    A formula, an error such as #DIV/0!, or text with digits such as "93-140" does not, since a summary may have those.
    """
    return bool(text) and text[0] not in "#=" and (is_uncounted(text) or not re.search(r"\d", text))


def _statistic_of(view: TableView, row: int, blocks: Iterator[Array], rivals: int) -> str | None:
    """Return the statistic that a row's label names, if the row is that statistic of one of the `blocks`; or None.

    A match is enough if the label says only "Total" or the like, or if the row is a mean that stands out at the table's
    end. Any other match must be unlikely by accident, allowing for the blocks that were tried and for the number of
    rows with the same label (`rivals`).
    """
    is_last_mean = row == len(view) - 1 and view.unusual[row]  # Such as "Media", which may also be a name.
    named = bool(view.named_summaries[row])
    for tried, rows in enumerate(blocks, 1):
        block = Block(view.numbers[rows])
        for statistic in summary_words.statistics_in(view.summary_labels[row]):
            cells, chance = block.match(view.numbers[row], statistic, roughly=named)
            is_unlikely = len(block) > 1 and chance * rivals * tried < CHANCE_WITH_LABEL
            if cells and (named or is_unlikely or (is_last_mean and statistic == "mean")):
                return statistic
    return None


def _candidate_blocks(view: TableView, row: int, is_data: Array, *, only_neighbours: bool) -> Iterator[Array]:
    """Yield the sets of rows that a row could summarise, all within its own file or sheet.

    These are, in order: the run of data above it, and the run below it; all rows of data, those above it, and those
    without a summary word; and the rows that share its label in a column, alone and together with the earlier columns.
    """
    part = next(part for part in view.parts if row < part.stop)
    yield _nearest_run(view, is_data, start=row - 1, end=part.start - 1, step=-1)
    yield _nearest_run(view, is_data, start=row + 1, end=part.stop, step=1)
    if only_neighbours:
        return
    data = np.flatnonzero(is_data[part]) + part.start
    data = data[data != row]
    yield data
    yield data[data < row]
    yield np.setdiff1d(data, list(view.summary_labels), assume_unique=True)

    label = view.summary_labels[row]
    shares_all = np.ones(len(data), bool)
    for column in view.label_columns:
        # The row's own cell counts, and so does a label that its summary label mentions, as "Mean of TA98" does.
        codes = [code for code, text in enumerate(column.texts[:SAMPLED_ROWS]) if text and text in label]
        if column.codes[row]:
            codes.append(column.codes[row])
        shares = np.isin(column.codes[data], codes)
        # A shared number or date counts only if it leaves several rows to summarise.
        if shares.any() and (column.is_text or (shares & shares_all).sum() > 1):
            shares_all &= shares
            yield data[shares]
            yield data[shares_all]


def _nearest_run(view: TableView, is_data: Array, *, start: int, end: int, step: int) -> Array:
    """Return the first run of data rows on the way from `start` to `end`, past any further summaries."""
    near = start
    while near != end and (not is_data[near] or near in view.summary_labels):
        near += step
    far = near
    while far != end and is_data[far]:
        far += step
    return np.arange(near, far, step)
