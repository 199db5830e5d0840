"""Rule: a row whose label names a statistic, such as "Total" or "Mean of TA98"."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from predint_py._typing import Array
from predint_py.history.rules import summary_words
from predint_py.history.rules.arithmetic import Block
from predint_py.history.rules.finding import Evidence, Finding
from predint_py.history.rules.table_view import TableView
from predint_py.history.rules.thresholds import (
    BEYOND_CHANCE,
    CHANCE_WITH_LABEL,
    FEWEST_ROWS,
    LONGEST_FOOTER,
    MOST_FAILURES,
    SAMPLED_ROWS,
)
from predint_py.messages import Message
from predint_py.tables.spelling import is_uncounted


def find_labelled_summaries(table: TableView) -> Iterator[Finding]:
    """Test each such row against the rows that it could summarise. "Total hip replacement" fails, and is data."""
    if not table.summary_labels:
        return
    ordinary = [row for row in range(min(len(table), SAMPLED_ROWS)) if row not in table.summary_labels]
    texts = [column.text(row) for column in table.label_columns if column.is_text for row in ordinary]
    known_words = {*summary_words.words_of(" ".join([*texts, *map(str, table.frame.columns)]))}
    is_data, failures, searches = ~table.named_summaries, Counter[str](), 0
    rows_with = Counter(table.summary_labels.values())
    for row, label in table.summary_labels.items():
        named, statistics = table.named_summaries[row], summary_words.statistics_in(label)
        cells = [column.text(row) for column in table.number_columns if column.is_text]
        if any(_stands_for_result(cell) for cell in cells if cell != label):
            continue
        if np.isnan(table.numbers[row]).all():
            if named and (statistics == ["range"] or not {*cells} - {"", label}):
                yield Finding([row], Evidence.PROVEN, Message("has-no-number", "it has no number"))
            continue
        is_hopeless = failures[label] >= FEWEST_ROWS or failures.total() >= MOST_FAILURES
        is_last = row >= len(table) - LONGEST_FOOTER and rows_with[label] == 1
        if not named and (
            (is_hopeless and not is_last) or not (summary_words.is_unmistakable(label) or table.unusual[row])
        ):
            continue
        searches += 1
        blocks = _candidate_blocks(table, row, is_data, only_neighbours=searches > SAMPLED_ROWS and not is_last)
        explained = summary_words.says_nothing_else(label, known_words)
        if finding := _test(table, row, blocks, rows_with[label], explained=explained):
            is_data[row] = False
            yield finding
            continue
        failures[label] += not named
        if named:
            text = "that names a summary, though it is not the {statistic} of other rows"
            yield Finding([row], Evidence.LABEL_ONLY, Message("label-only", text, statistic=statistics[0]))


def _stands_for_result(text: str) -> bool:
    """Return whether text in place of a number is such as TNTC. A summary may have a formula, an error or "93-140"."""
    return bool(text) and text[0] not in "#=" and (is_uncounted(text) or not re.search(r"\d", text))


def _test(table: TableView, row: int, blocks: Iterator[Array], rivals: int, *, explained: bool) -> Finding | None:
    """Return a finding if the row is what its label says.

    `rivals` is the number of rows with this label. `explained` says that its other words are in other labels too.
    """
    label, named = table.summary_labels[row], bool(table.named_summaries[row])
    ends_table = explained and rivals == 1 and row == len(table) - 1 and bool(table.unusual[row])
    for tried, rows in enumerate(blocks, 1):
        block = Block(table.numbers[rows])
        for statistic in summary_words.statistics_in(label):
            cells, chance = block.match(table.numbers[row], statistic, roughly=named)
            beyond_chance = len(block) > 1 and chance * rivals * tried < (
                CHANCE_WITH_LABEL if explained else BEYOND_CHANCE
            )
            if not beyond_chance and not (cells and (named or (ends_table and statistic == "mean"))):
                continue
            if named or statistic == "sum":
                evidence = Evidence.PROVEN if named or explained or cells > 1 else Evidence.STRONG
            elif explained:
                evidence = Evidence.PROVEN if statistic == "mean" else Evidence.LIKELY
            else:
                continue
            reason = Message("is-statistic", "it is the {statistic} of other rows", statistic=statistic)
            return Finding([row], evidence, reason)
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
