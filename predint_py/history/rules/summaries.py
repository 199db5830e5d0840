"""The one place that finds rows which summarise other rows. The evidence is arithmetic; a word alone proves nothing."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.history.parsing import frames
from predint_py.history.rules import summary_words
from predint_py.history.rules.arithmetic import Block
from predint_py.history.rules.embedded_summaries import find_interludes
from predint_py.history.rules.footers import LIMITS, as_footer, as_stragglers, has_mean_and_more
from predint_py.history.rules.row_labels import LabelColumn, Usual
from predint_py.history.rules.summary_words import LEADING
from predint_py.history.rules.suspects import FEWEST_ROWS, Evidence, Suspect
from predint_py.tables.spelling import is_uncounted

_CHANCE_SUM = 10  # sparse counts often add up by chance
_CHANCE = 0.005
_LONGEST_FOOTER = 12
_MOST_SEARCHES = 200  # of the whole table, for one row each
_SMALL_TABLE = 500
_MANY_ROWS = 6  # whose codes make a pattern
_COLUMN_FORMULA = re.compile(r"=.*?[A-Z]\(\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\$?\d+")


def find_summaries(
    frame: pd.DataFrame, keys: Sequence[int], parts: Array, strata: Array | None = None, lines: Array | None = None
) -> list[Suspect]:
    """`keys` are the columns whose numbers matter, the counts first. `parts` numbers each row's file or sheet."""
    search = _Search(frame, keys)
    tables = np.split(np.arange(len(frame)), np.flatnonzero(np.diff(parts)) + 1)
    for rows in tables if keys else ():
        search.worded(rows)
        search.footer(rows)
        search.subtotals(rows)
        search.ends(rows)
        search.stragglers(rows, lines)
        search.interludes(rows)
    if strata is not None and keys:
        search.ends_of_strata(strata)
    return sorted(search.found.values())


def _stands_for_count(text: str) -> bool:
    """Such as TNTC. A summary may have a formula, an error, or "93-140"."""
    return bool(text) and text[0] not in "#=" and (is_uncounted(text) or not re.search(r"\d", text))


class _Search:
    def __init__(self, frame: pd.DataFrame, keys: Sequence[int]) -> None:
        self._frame = frame
        columns = [column for _, column in frame.items()]
        numbers = np.transpose([frames.numbers(columns[place], "", False) for place in keys]).reshape(len(frame), -1)
        self._numbers: Floats = np.where(np.isfinite(numbers), numbers, np.nan)
        self._keys = [LabelColumn(columns[place]) for place in keys if columns[place].dtype.kind == "O"]
        others = [column for place, column in enumerate(columns) if place not in keys]
        self._labels = [LabelColumn(column) for column in others if column.dtype.kind == "O" or column.hasnans]
        self._labels += [LabelColumn(column) for column in others if column.dtype.kind == "M" and not column.hasnans]
        self._aside = np.zeros(len(frame), bool)  # not among the data that a summary would be of
        self._searches = 0
        self.found: dict[int, Suspect] = {}

    def worded(self, rows: Array) -> None:
        """Rows with a label such as Total, and formulas over their own column."""
        for column in self._keys:
            formulas = [code for code, text in enumerate(column.texts) if _COLUMN_FORMULA.match(text)]
            for row in rows[np.isin(column.codes[rows], formulas)].tolist():
                usual = Usual(self._labels, rows[~np.isin(column.codes[rows], formulas)])
                if not usual.columns or usual.is_odd(row) or self._is_worded[row]:  # a result may add up other rows too
                    self._add(Suspect(row, Evidence.PROVEN, f"it has the formula {column.text(row)}"))
        if not any(np.isin(column.codes[rows], codes).any() for column, codes in self._words):
            return
        usual, named = Usual(self._labels, rows[~self._is_worded[rows]] if (~self._is_worded[rows]).any() else rows), {}
        for column, codes in self._words:
            marked = rows[np.isin(column.codes[rows], codes)]
            forms = {code: re.sub(r"\d+", "", column.texts[code]) for code in codes}
            rows_like: Counter[str] = Counter()
            for code, form in forms.items():
                rows_like[form] += column.rows_with[code]
            common = [code for code in codes if rows_like[forms[code]] > max(len(self._frame) / 3, 2)]  # a category
            for row in marked[~np.isin(column.codes[marked], common)].tolist():
                is_label = column in usual.columns or column in self._keys or usual.has_gap(row) or not usual.columns
                if is_label and not usual.has_own_name(row, column):
                    named[row] = column
        known = {word for name in self._frame.columns for word in summary_words.tokens(str(name))}
        bare = {row for row, column in named.items() if summary_words.is_bare(column.text(row), known)}
        leading = {row for row in bare if {*summary_words.meanings(named[row].text(row))} & {*LEADING}}
        self._aside[list(leading)] = True
        known |= {word for row in rows[~self._is_worded[rows]][:_SMALL_TABLE] for word in self._tokens(row)}
        for row, column in sorted(named.items()):
            beside = row - 1 in self.found or row + 1 in leading
            # "Liver total" is a summary if it adds up. "Total knee" beside "Partial knee" is none if it does not.
            plain = summary_words.is_bare(column.text(row), known) and (bool(usual.columns) or column in self._keys)
            suspect = self._by_word(row, rows, column, bare=plain, beside=beside)
            self._add(suspect if suspect is None or suspect.stands_out or row in bare else None)

    def footer(self, rows: Array) -> None:
        """Statistics under the table, whatever they are called."""
        best: tuple[float, list[Suspect]] = 0, []
        usual = Usual(self._labels, rows[: max(len(rows) - _LONGEST_FOOTER, len(rows) // 3, 1)])
        if not usual.columns and len(rows) > _SMALL_TABLE:
            return
        odd = True
        for size in range(1, min(_LONGEST_FOOTER, len(rows) - 2) + 1):
            odd = odd and (rows[-size] in self.found or usual.is_odd(rows[-size]))
            if not odd and (usual.has_pattern or len(rows) > _SMALL_TABLE):
                break
            data, tail = rows[:-size][~self._aside[rows[:-size]]], rows[-size:].tolist()
            if not odd and not has_mean_and_more(self._numbers[data, 0], self._numbers[tail, 0]):
                continue
            found = as_footer(Block(self._numbers[data]), {row: self._numbers[row] for row in tail}, odd=odd)
            best = max(best, found, key=lambda each: each[0])
        for suspect in best[1]:
            self._add(suspect._replace(reason=f"{self._quoted(suspect.row)}{suspect.reason}"))

    def stragglers(self, rows: Array, lines: Array | None) -> None:
        """Last rows that are labelled with words, where all others have a code."""
        usual = Usual(self._labels, rows[: max(len(rows) - _LONGEST_FOOTER, len(rows) // 3, 1)])
        size = 0
        while size < min(_LONGEST_FOOTER, len(rows) - _MANY_ROWS) and usual.is_worded(rows[-size - 1]):
            size += 1
        data, tail = (
            rows[: len(rows) - size],
            [row for row in rows[len(rows) - size :].tolist() if not self._aside[row]],
        )
        if not tail or any(map(usual.is_worded, data[-_SMALL_TABLE:])):
            return
        apart = len(tail) < size or (
            lines is not None and lines[rows[-size]] > lines[data[-1]] + 1 == lines[data[-2]] + 2
        )
        labels = [" ".join(self._tokens(row)) for row in tail]
        block, numbers = Block(self._numbers[data]), {row: self._numbers[row] for row in tail}
        for suspect in as_stragglers(block, numbers, labels, apart=apart):
            self._add(suspect._replace(reason=f"{self._quoted(suspect.row)}{suspect.reason}"))

    def interludes(self, rows: Array) -> None:
        """Statistics above the data, or under each study or stratum."""
        for column in self._labels:
            for suspect in find_interludes(column, self._numbers, rows):
                self._add(suspect._replace(reason=f"it is labelled {column.text(suspect.row)!r}, and {suspect.reason}"))

    def subtotals(self, rows: Array) -> None:
        """Rows within the table that are labelled unlike the others, and are the sum since the last such row."""
        counts = np.nan_to_num(self._numbers[rows, 0])
        large = np.flatnonzero((counts[2:] >= counts[1:-1] + counts[:-2]) & (counts[2:] >= _CHANCE_SUM)) + 2
        running, start = np.r_[0, counts.cumsum()], 0
        for place in np.union1d(large, np.flatnonzero(self._aside[rows])).tolist():
            adds_up = abs(running[place] - running[start] - counts[place]) <= 0.005 * counts[place]
            if adds_up and place - start > 1 and Usual(self._labels, rows[start:place]).is_odd(rows[place]):
                self._add(self._by_sum(int(rows[place]), rows[start:place]))
            if self._aside[rows[place]]:
                start = place + 1

    def ends(self, rows: Array) -> None:
        """A first or last row that is the sum of the others."""
        rows = rows[~self._aside[rows]]
        if len(rows) > 2:
            self._add(self._by_sum(int(rows[-1]), rows[:-1]) or self._by_sum(int(rows[0]), rows[1:]))

    def ends_of_strata(self, strata: Array) -> None:
        counts = np.where(self._aside, 0, np.nan_to_num(self._numbers[:, 0]))
        half = (np.abs(2 * counts - np.bincount(strata, counts)[strata]) <= 0.005 * counts) & (counts > 0)
        order = np.argsort(strata, kind="stable") if half.any() else strata
        for stratum in np.unique(strata[half]):
            start, end = np.searchsorted(strata, [stratum, stratum + 1], sorter=order)
            self.ends(order[start:end])

    def _add(self, suspect: Suspect | None) -> None:
        if suspect and (suspect.row not in self.found or suspect.evidence > self.found[suspect.row].evidence):
            self.found[suspect.row] = suspect
            self._aside[suspect.row] |= suspect.evidence > Evidence.POSSIBLE

    @cached_property
    def _words(self) -> list[tuple[LabelColumn, list[int]]]:
        columns = [column for column in (*self._labels, *self._keys) if column.is_text]
        worded = ([code for code in summary_words.worded(each.texts) if each.texts[code][0] != "="] for each in columns)
        return [(column, codes) for column, codes in zip(columns, worded, strict=True) if codes]

    @cached_property
    def _is_worded(self) -> Array:
        marks = [np.isin(column.codes, codes) for column, codes in self._words]
        return np.asarray(np.any([mark for mark in marks if not mark.all()] or [self._aside & False], axis=0))

    def _tokens(self, row: int) -> list[str]:
        return [word for column in self._labels if column.is_text for word in summary_words.tokens(column.text(row))]

    def _quoted(self, row: int) -> str:
        label = next(filter(None, (column.text(row) for column in self._labels if column.is_text)), "")
        return f"it is labelled {label!r}, and " if label else ""

    def _by_word(self, row: int, rows: Array, column: LabelColumn, *, bare: bool, beside: bool) -> Suspect | None:
        label, numbers = column.text(row), self._numbers[row]
        meanings = [each for each in summary_words.meanings(label) if each in LEADING or beside]
        statistics = [name for each in meanings for name in (LIMITS if each == "limit" else [each])]
        if not statistics or any(_stands_for_count(key.text(row)) for key in self._keys if key is not column):
            return None
        if np.isnan(numbers).all():
            empty = not any(key.text(row) for key in self._keys if key is not column)
            return (
                Suspect(row, Evidence.PROVEN, f"it is labelled {label!r}, and has no count")
                if bare and (empty or beside)
                else None
            )
        filled = np.count_nonzero(~np.isnan(numbers))
        for data in self._blocks(row, rows, column):
            block = Block(self._numbers[data])
            for statistic in statistics:
                hits = block.hits(numbers, statistic, roughly=bare)
                whole = hits == filled and len(block) > 1
                if hits and (bare or (whole and block.chance(numbers, statistic) < _CHANCE)):
                    sure = (bare or hits > 1) and (statistic not in LIMITS or beside)
                    reason = f"it is labelled {label!r}, and is the {statistic} of other rows"
                    return Suspect(row, Evidence.PROVEN if sure else Evidence.LIKELY, reason)
        reason = f"it is labelled {label!r}, though it is not the {statistics[0]} of other rows"
        evidence = Evidence.POSSIBLE if summary_words.may_be_name(label) else Evidence.LIKELY
        return Suspect(row, evidence, reason, stands_out=False) if bare else None

    def _blocks(self, row: int, rows: Array, named_in: LabelColumn) -> Iterator[Array]:
        """The sets of rows that a labelled row could summarise, the nearest first."""
        for step, end in ((-1, rows[0] - 1), (1, rows[-1] + 1)):
            near = row + step
            while near != end and self._aside[near]:
                near += step
            far = near
            while far != end and not self._aside[far]:
                far += step
            yield np.arange(near, far, step)
        self._searches += 1
        if self._searches <= _MOST_SEARCHES or row >= rows[-1] - _LONGEST_FOOTER:
            data = rows[~self._aside[rows] & (rows != row)]
            yield from (data, data[data < row])
            label, alike = named_in.text(row), np.ones(len(data), bool)
            for column in (column for column in self._labels if column.is_text):
                named = [code for code, text in enumerate(column.texts[:_SMALL_TABLE]) if text and text in label]
                if (
                    same := np.isin(column.codes[data], [*named, *([column.codes[row]] * bool(column.text(row)))])
                ).any():
                    alike &= same
                    yield from (data[same], data[alike])

    def _by_sum(self, row: int, others: Array) -> Suspect | None:
        numbers = self._numbers[row]
        if not numbers[0] > 0 or abs(np.nansum(self._numbers[others, 0]) - numbers[0]) > 0.005 * numbers[0]:
            return None
        hits = Block(self._numbers[others]).hits(numbers, "sum")
        if hits < np.count_nonzero(~np.isnan(numbers)):
            return None
        usual, many = Usual(self._labels, others), len(others) >= FEWEST_ROWS
        odd, large = usual.is_odd(row), np.nansum(numbers) >= _CHANCE_SUM
        reason = (
            f"{self._quoted(row)}its {'numbers are the sums' if hits > 1 else 'count is the sum'} of the other rows"
        )
        if hits > 1 and odd and large and usual.is_renamed(row):
            return Suspect(row, Evidence.PROVEN, reason)
        if (hits > 1 and many and (numbers[0] >= _CHANCE_SUM or len(others) > FEWEST_ROWS)) or (
            odd and (large or (many and usual.has_gap(row)))
        ):
            return Suspect(row, Evidence.LIKELY, reason)
        if len(others) > FEWEST_ROWS + 1 and numbers[0] >= FEWEST_ROWS * _CHANCE_SUM and not usual.has_pattern:
            return Suspect(row, Evidence.LIKELY, reason, stands_out=False)
        return Suspect(row, Evidence.POSSIBLE, reason, stands_out=False) if hits > 1 or (many and large) else None
