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


def find_labelled_summaries(table: TableView) -> Iterator[Finding]:
    """Test each such row against the rows that it could summarise.

    Its other words must be in the table's other labels, as in "Liver total". "Total hip replacement" is data.
    """
    if not table.summary_labels:
        return
    ordinary = [row for row in range(min(len(table), SAMPLED_ROWS)) if row not in table.summary_labels]
    texts = [column.text(row) for column in table.label_columns if column.is_text for row in ordinary]
    known_words = {*summary_words.words_of(" ".join([*texts, *map(str, table.table.names)]))}
    is_data, rows_with, failures = ~table.named_summaries, Counter(table.summary_labels.values()), Counter[str]()
    yield from _among_groups(table, known_words)
    for tested, (row, label) in enumerate(table.summary_labels.items()):
        if table.in_groups[row]:
            continue
        named, statistics = table.named_summaries[row], summary_words.statistics_in(label)
        cells = [column.text(row) for column in table.number_columns if column.is_text and column.text(row) != label]
        is_telling = summary_words.is_unmistakable(label) or (table.unusual[row] and rows_with[label] == 1)
        is_candidate = (
            is_telling and failures[label] < FEWEST_ROWS and summary_words.says_nothing_else(label, known_words)
        )
        if not (named or is_candidate) or any(map(_stands_for_result, cells)):
            continue
        blocks = _candidate_blocks(
            table, row, is_data, only_neighbours=SAMPLED_ROWS < tested < len(table.summary_labels) - 1
        )
        if np.isnan(table.numbers[row]).all():
            if named and (statistics == ["range"] or not any(cells)):
                yield Finding([row], Evidence.PROVEN, Message("has-no-number", "it has no number"))
        elif statistic := _statistic_of(table, row, blocks, rows_with[label]):
            is_data[row] = False
            yield Finding([row], _evidence_of(table, row, statistic), is_statistic(statistic))
        elif named:
            text = "that names a summary, though it is not the {statistic} of other rows"
            yield Finding([row], Evidence.LABEL_ONLY, Message("label-only", text, statistic=statistics[0]))
        else:
            failures[label] += 1


def _evidence_of(table: TableView, row: int, statistic: str) -> Evidence:
    """Return how sure it is that a row is no data, where it has the statistic that its label names."""
    if statistic in ("sum", "mean"):
        return Evidence.PROVEN
    if not table.named_summaries[row]:
        return Evidence.LIKELY
    # Limits have so many forms that an extreme result often equals one. Only other statistics beside it prove it.
    stands_alone = table.named_summaries[max(row - 1, 0) : row + 2].sum() == 1
    return Evidence.LABEL_ONLY if statistic == "limit" and stands_alone else Evidence.PROVEN


def _among_groups(table: TableView, known_words: set[str]) -> Iterator[Finding]:
    """Find the rows that are laid out like a group, and that are sums or means of other rows all the same.

    Such are the monthly rows of a ward "Total" that has a code of its own. Their label counts for nothing, so the
    numbers alone must prove it: most of the rows must agree, beyond chance.
    """
    rows_by_label = defaultdict(list)
    for row, label in table.summary_labels.items():
        if table.in_groups[row] and summary_words.says_nothing_else(label, known_words):
            rows_by_label[label].append(row)
    is_data = ~table.named_summaries
    is_data[[row for rows in rows_by_label.values() for row in rows]] = False
    for label, rows in rows_by_label.items():
        for statistic in {"sum", "mean", "median"}.intersection(summary_words.statistics_in(label)):
            if _most_agree(table, rows[:SAMPLED_ROWS], statistic, is_data):
                yield Finding(rows, Evidence.PROVEN, is_statistic(statistic))


def _most_agree(table: TableView, rows: list[int], statistic: str, is_data: Array) -> bool:
    """Return whether most rows are this statistic of one kind of block, such as the rows of their month."""
    by_row = [
        [
            Block(table.numbers[block]).match(table.numbers[row], statistic)[1]
            for block in _candidate_blocks(table, row, is_data, only_neighbours=False)
        ]
        for row in rows
    ]
    by_kind = np.array(list(zip_longest(*by_row, fillvalue=1.0)))
    for chances in by_kind:
        agree = chances[chances < 1]
        is_most = len(agree) > SHARE_OF_GROUPS * len(rows)
        if is_most and chance_of_all(agree, len(rows)) * len(by_kind) < BEYOND_CHANCE:
            return True
    return False


def _stands_for_result(text: str) -> bool:
    """Return whether text in place of a number is such as TNTC. A summary may have a formula, an error or "93-140"."""
    return bool(text) and text[0] not in "#=" and (is_uncounted(text) or not re.search(r"\d", text))


def _statistic_of(table: TableView, row: int, blocks: Iterator[Array], rivals: int) -> str | None:
    """Return the statistic that a row's label names, if it is that of some block. `rivals` rows have the label."""
    is_last_mean = row == len(table) - 1 and table.unusual[row]  # Such as "Media", which may also be a name.
    for tried, rows in enumerate(blocks, 1):
        block, named = Block(table.numbers[rows]), bool(table.named_summaries[row])
        for statistic in summary_words.statistics_in(table.summary_labels[row]):
            cells, chance = block.match(table.numbers[row], statistic, roughly=named)
            is_unlikely = len(block) > 1 and chance * rivals * tried < CHANCE_WITH_LABEL
            if cells and (named or is_unlikely or (is_last_mean and statistic == "mean")):
                return statistic
    return None


def _candidate_blocks(table: TableView, row: int, is_data: Array, *, only_neighbours: bool) -> Iterator[Array]:
    """Yield the sets of rows that a row could summarise: its neighbours, all rows, and those that share its labels."""
    part = next(part for part in table.parts if row < part.stop)
    for step, end in ((-1, part.start - 1), (1, part.stop)):
        near = row + step
        while near != end and (not is_data[near] or near in table.summary_labels):
            near += step
        far = near
        while far != end and is_data[far]:
            far += step
        yield np.arange(near, far, step)
    if only_neighbours:
        return
    data = np.flatnonzero(is_data[part]) + part.start
    data = data[data != row]
    yield from (data, data[data < row], np.setdiff1d(data, [*table.summary_labels], assume_unique=True))
    label, shares_all = table.summary_labels[row], np.ones(len(data), bool)
    for column in table.label_columns:
        mentioned = [code for code, text in enumerate(column.texts[:SAMPLED_ROWS]) if text and text in label]
        shares = np.isin(column.codes[data], [*mentioned, column.codes[row] or -1])
        if shares.any() and (column.is_text or (shares & shares_all).sum() > 1):
            shares_all &= shares
            yield from (data[shares], data[shares_all])
