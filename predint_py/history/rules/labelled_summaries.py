"""Rule: a row whose label names a statistic, such as "Total" or "Mean of TA98"."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from predint_py._typing import Array
from predint_py.history.rules import summary_words
from predint_py.history.rules.arithmetic import Block
from predint_py.history.rules.finding import Evidence, Finding, is_statistic
from predint_py.history.rules.table_view import TableView
from predint_py.history.rules.thresholds import (
    CHANCE_WITH_LABEL,
    FEWEST_ROWS,
    SAMPLED_ROWS,
)
from predint_py.messages import Message
from predint_py.tables.spelling import is_uncounted


def find_labelled_summaries(table: TableView) -> Iterator[Finding]:
    """Test each such row against the rows that it could summarise.

    Its other words must be in the table's other labels, as in "Liver total". "Total hip replacement" is data.
    """
    if not table.summary_labels:
        return
    ordinary = [row for row in range(min(len(table), SAMPLED_ROWS)) if row not in table.summary_labels]
    texts = [column.text(row) for column in table.label_columns if column.is_text for row in ordinary]
    known_words = {*summary_words.words_of(" ".join([*texts, *map(str, table.frame.columns)]))}
    is_data, rows_with, failures = ~table.named_summaries, Counter(table.summary_labels.values()), Counter[str]()
    for tested, (row, label) in enumerate(table.summary_labels.items()):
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
            evidence = Evidence.PROVEN if named or statistic in ("sum", "mean") else Evidence.LIKELY
            yield Finding([row], evidence, is_statistic(statistic))
        elif named:
            text = "that names a summary, though it is not the {statistic} of other rows"
            yield Finding([row], Evidence.LABEL_ONLY, Message("label-only", text, statistic=statistics[0]))
        else:
            failures[label] += 1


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
