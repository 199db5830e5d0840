"""A table as the rules see it: the numbers that matter, and which rows are labelled unlike the others."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.tables import vocabulary
from predint_py.tables.layout.stacking import PLACES
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import form_of
from predint_py.tables.rules import groups, summary_words
from predint_py.tables.rules.thresholds import CATEGORY_SHARE, SAMPLED_ROWS, USUAL_SHARE

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")


class ColumnView:
    """One column's distinct values, which are worked out only when a rule asks for them."""

    def __init__(self, values: pd.Series) -> None:
        self.values = values
        self.is_text, self.is_number = values.dtype.kind == "O", values.dtype.kind in "iufb"

    @cached_property
    def _factorized(self) -> tuple[Array, pd.Index]:
        codes, distinct = pd.factorize(self.values)
        return codes + 1, distinct

    @property
    def codes(self) -> Array:
        """Each row's place among the distinct values. An empty cell has 0."""
        return self._factorized[0]

    @cached_property
    def frequencies(self) -> Array:
        """The number of rows with each code."""
        return np.bincount(self.codes)

    @cached_property
    def texts(self) -> list[str]:
        """The text of each code."""
        distinct = self._factorized[1]
        cells = np.asarray(distinct, dtype=object).tolist()
        return ["", *(cells if distinct.inferred_type == "string" else map(str, cells))]

    def text(self, row: int) -> str:
        """Return the text of one row's cell."""
        return self.texts[int(self.codes[row])].strip()

    @cached_property
    def patterns(self) -> tuple[Array, list[str]]:
        """The texts with every digit as 0, so that thousands of codes become a few; and each row's place among them."""
        zeroed = "\0".join(self.texts).encode(errors="replace").translate(_DIGITS_AS_ZERO).decode().split("\0")
        if len(zeroed) != len(self.texts):  # Some text has the separator in it.
            zeroed = [re.sub("[1-9]", "0", text) for text in self.texts]
        places = {text: place for place, text in enumerate(dict.fromkeys(zeroed))}
        codes = np.fromiter(map(places.__getitem__, zeroed), np.int32, len(zeroed))
        return codes[self.codes], [text.strip() for text in places]

    @cached_property
    def empty(self) -> Array:
        """The rows whose cell is empty."""
        if not self.is_text:
            return np.asarray(self.values.isna())
        codes, patterns = self.patterns
        return np.asarray(np.array([not text for text in patterns])[codes])

    def has_usual_code(self, rows: slice) -> Array | None:
        """Return which of these rows have the column's usual form of code, or None if it holds no codes."""
        codes, patterns = self.patterns
        sample = codes[rows][:: (rows.stop - rows.start) // SAMPLED_ROWS + 1].tolist()
        forms = Counter(form_of(patterns[code]) for code in sample)
        usual = max(forms, key=lambda form: forms[form] * ("9" in form or form == "a"))
        if not ("9" in usual or usual == "a") or forms[usual] < max(USUAL_SHARE * len(sample), 2):
            return None
        return np.asarray(np.array([form_of(text) == usual for text in patterns])[codes[rows]])


class TableView:
    """What every rule is given.

    `value_places` and `offset_place` are the positions of the columns whose numbers matter. `part` numbers each row's
    file or sheet, and `lines` gives its line there. With `averaged`, a row that pools others has their mean for its
    value, and not their sum. `dose` names a study's column of doses. Without `roles_known`, any of the columns of
    numbers may in truth hold labels.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        value_places: Sequence[int],
        offset_place: int | None,
        part: Array,
        lines: Array,
        *,
        averaged: bool = False,
        is_new: bool = False,
        dose: object = None,
        roles_known: bool = True,
    ) -> None:
        self._dose, self._roles_known = dose, roles_known
        self.frame, self.lines, self.averaged, self.is_new = frame, lines, averaged, is_new
        self.has_offset = offset_place is not None
        places = [*value_places, *([] if offset_place is None else [offset_place])]
        self.columns = [ColumnView(column) for _, column in frame.items()]
        self.number_columns = [self.columns[place] for place in places]
        self.label_columns = [column for place, column in enumerate(self.columns) if place not in places]
        starts = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist()]
        self.parts = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(frame)], strict=True)]

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def numbers(self) -> Floats:
        """The values and then the offset, of shape (rows, columns). A cell without a number is NaN."""
        numbers = np.transpose([frames.numbers(column.values, "", False) for column in self.number_columns])
        return np.where(np.abs(numbers) < 1e100, numbers, np.nan)

    def label(self, row: int) -> str:
        """Return the label that shows best what a row is: a summary word, words among codes, or its rarest text."""
        texts = [column for column in self._own_labels if column.is_text and column.text(row)]
        texts.sort(key=lambda column: column.frequencies[column.codes[row]])
        columns = [*(column for column, words in self._words_among_codes if words[row]), *texts]
        return self.summary_labels.get(row) or (columns[0].text(row) if columns else "")

    @cached_property
    def unusual(self) -> Array:
        """The rows that lack a label that most rows have, or have words where most have a code.

        A row with a code of its own, such as N4 after N3, is not unusual whatever else it lacks. Nor are neighbours
        with one name, which are the replicates of a study.
        """
        unusual, has_own_code = np.zeros((2, len(self)), bool)
        for column, words in self._words_among_codes:
            repeats = np.diff(column.codes) == 0
            unusual |= words & ~np.r_[repeats, False] & ~np.r_[False, repeats]
            has_own_code |= ~words & ~column.empty & (column.frequencies[column.codes] == 1)
        for rows, column in itertools.product(self.parts, self._own_labels):
            unusual[rows] |= column.empty[rows] & (column.empty[rows].mean() <= 1 - USUAL_SHARE)
        return np.asarray(unusual & ~has_own_code)

    @cached_property
    def _words_among_codes(self) -> list[tuple[ColumnView, Array]]:
        """Each column of codes, such as S01 and S02, with the rows that have another kind of text there."""
        columns = []
        for column in (column for column in self._own_labels if column.is_text):
            coded = [column.has_usual_code(rows) for rows in self.parts]
            if any(each is not None for each in coded):
                words = np.zeros(len(self), bool)
                for rows, each in zip(self.parts, coded, strict=True):
                    words[rows] = False if each is None else ~each & ~column.empty[rows]
                columns.append((column, words))
        return columns

    @cached_property
    def summary_labels(self) -> dict[int, str]:
        """The labels that have a word for a statistic, by row. Categories and remarks are not among them."""
        return {row: column.text(row) for row, column in self._summary_columns.items()}

    @cached_property
    def _summary_columns(self) -> dict[int, ColumnView]:
        """For each row of `summary_labels`, the column that has its label."""
        labels: dict[int, ColumnView] = {}
        for column in (column for column in self.columns if column.is_text and column.values.name not in PLACES):
            codes, patterns = column.patterns
            if not summary_words.statistics_in(" ".join({*" ".join(patterns).split()})):
                continue
            has_word = np.array([bool(summary_words.statistics_in(text)) and text[0] != "=" for text in patterns])
            is_category = np.bincount(codes, minlength=len(patterns)) > max(CATEGORY_SHARE * len(self), 2)
            marked = (has_word & ~is_category)[codes]
            others = [other for other in self._own_labels if other is not column and other.empty.mean() < 0.5]
            if others and column.empty[~marked].sum() > 0.5 * (~marked).sum():  # This is a column of remarks.
                marked &= np.any([other.empty for other in others], axis=0)
            for other in (other for other in others if not other.is_number):  # The row has a name or date of its own.
                marked &= other.empty | (other.frequencies[other.codes] > 1) | np.isin(np.arange(len(self)), [*labels])
            labels |= {row: column for row in np.flatnonzero(marked).tolist() if row not in labels}
        return {row: labels[row] for row in sorted(labels)}

    @cached_property
    def in_groups(self) -> Array:
        """The rows of `summary_labels` that are a group of results by their structure, whatever their label says."""
        grouped = np.zeros(len(self), bool)
        candidates = self.label_columns if self._roles_known else self.columns
        for column in dict.fromkeys(self._summary_columns.values()):
            rows = np.array([row for row, own in self._summary_columns.items() if own is column])
            others = [other for other in candidates if other is not column and other.values.name not in PLACES]
            doses = [other.values.name == self._dose or vocabulary.is_dose(other.values.name) for other in others]
            grouped[rows] = groups.are_groups(rows, column.codes, [other.codes for other in others], doses)
        return grouped

    @cached_property
    def with_free_names(self) -> Array:
        """The rows that have a name of their own in a column of free names, such as those of wards or hospitals."""
        coded = [column for column, _ in self._words_among_codes]
        named = np.zeros(len(self), bool)
        for column in self._own_labels:
            if column.is_text and column not in coded:
                named |= ~column.empty & (column.frequencies[column.codes] == 1)
        return named

    @cached_property
    def named_summaries(self) -> Array:
        """The rows whose label says only "Total", "Mean" or the like, and rows such as "SD" that adjoin those."""
        named, unmistakable = np.zeros((2, len(self)), bool)
        if not self.summary_labels:
            return np.asarray(named)
        known = {word for name in self.frame.columns for word in summary_words.words_of(str(name))}
        for row, label in self.summary_labels.items():
            named[row] = summary_words.says_nothing_else(label, known) and not self.in_groups[row]
            unmistakable[row] = named[row] and summary_words.is_unmistakable(label)
        run = np.cumsum(~named)
        return np.asarray(named & np.isin(run, run[unmistakable]))

    @cached_property
    def _own_labels(self) -> list[ColumnView]:
        return [column for column in self.label_columns if column.values.name not in PLACES]
