"""A table as the rules see it: the numbers that matter, and which rows are labelled unlike the others."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.tables import vocabulary
from predint_py.tables.column import Column
from predint_py.tables.layout.stacking import PLACES
from predint_py.tables.parsing.labels import form_of
from predint_py.tables.rules import groups, summary_words
from predint_py.tables.rules.thresholds import CATEGORY_SHARE, SAMPLED_ROWS, USUAL_SHARE
from predint_py.tables.table import Table

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"000000000")
#: Larger numbers have no square that a float can hold, and are treated as empty cells.
_LARGEST = 1e100


class ColumnView:
    """One column's distinct values, which are worked out only when a rule asks for them."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.name = column.name
        self.is_text = column.is_text
        self.is_number = column.kind in "iufb"

    @property
    def is_place(self) -> bool:
        """Whether it is the column `file` or `sheet`, which the reader adds where it stacks tables."""
        return self.name in PLACES

    @cached_property
    def _factorized(self) -> tuple[Array, pd.Index]:
        """The `codes`, and the distinct values that the codes from 1 up stand for."""
        codes, distinct = pd.factorize(self.column.cells)
        return codes + 1, distinct

    @property
    def codes(self) -> Array:
        """Each row's place among the distinct values. An empty cell has 0."""
        return self._factorized[0]

    @cached_property
    def frequencies(self) -> Array:
        """The number of rows with each code."""
        return np.bincount(self.codes)

    @property
    def unique(self) -> Array:
        """The rows whose cell is filled, and like that of no other row."""
        return np.asarray(~self.empty & (self.frequencies[self.codes] == 1))

    @cached_property
    def texts(self) -> list[str]:
        """The text of each code."""
        distinct = self._factorized[1]
        cells = np.asarray(distinct, dtype=object).tolist()
        if distinct.inferred_type != "string":
            cells = [str(cell) for cell in cells]
        return ["", *cells]

    def text(self, row: int) -> str:
        """Return the text of one row's cell."""
        return self.texts[int(self.codes[row])].strip()

    @cached_property
    def patterns(self) -> tuple[Array, list[str]]:
        """Each row's place among the patterns, and those patterns.

        A pattern is a text with every digit as 0, so that thousands of labels such as S01 and S02 become a few such as
        S00.
        """
        # All texts are changed in one step, as that is quick.
        zeroed = "\0".join(self.texts).encode(errors="replace").translate(_DIGITS_AS_ZERO).decode().split("\0")
        if len(zeroed) != len(self.texts):  # Some text has the separator in it.
            zeroed = [re.sub("[1-9]", "0", text) for text in self.texts]
        places = {pattern: place for place, pattern in enumerate(dict.fromkeys(zeroed))}
        place_by_code = np.array([places[pattern] for pattern in zeroed], np.int32)
        return place_by_code[self.codes], [pattern.strip() for pattern in places]

    @cached_property
    def empty(self) -> Array:
        """The rows whose cell is empty."""
        if not self.is_text:
            return np.asarray(self.column.cells.isna())
        places, patterns = self.patterns
        return np.asarray(np.array([not pattern for pattern in patterns])[places])

    def has_usual_code(self, rows: slice) -> Array | None:
        """Return which of these rows have an identifier of the column's usual form, or None if no form is usual.

        A "code" is here a label that has a digit or is a single letter, as S01 and B do. `form_of` writes digits as "9"
        and a single letter as "a". The usual form is learnt from an evenly spread sample of the rows, to be quick.
        """
        places, patterns = self.patterns
        sample = places[rows][:: (rows.stop - rows.start) // SAMPLED_ROWS + 1].tolist()
        forms = Counter(form_of(patterns[place]) for place in sample)
        forms_of_codes = [form for form in forms if "9" in form or form == "a"]
        if not forms_of_codes:
            return None
        usual = max(forms_of_codes, key=lambda form: forms[form])
        if forms[usual] < max(USUAL_SHARE * len(sample), 2):
            return None
        return np.asarray(np.array([form_of(pattern) == usual for pattern in patterns])[places[rows]])


class TableView:
    """What every rule is given.

    `value_places` and `offset_place` are the positions of the columns whose numbers matter. `part` numbers each row's
    file or sheet, and `lines` gives its line there. With `averaged`, a row that pools others has their mean for its
    value, and not their sum. `dose` names a study's column of doses. Without `roles_known`, any of the columns of
    numbers may in truth hold labels.
    """

    def __init__(
        self,
        table: Table,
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
        self.table = table
        self.lines = lines
        self.averaged = averaged
        self.is_new = is_new
        self.has_offset = offset_place is not None
        self._dose = dose
        self._roles_known = roles_known

        places = list(value_places)
        if offset_place is not None:
            places.append(offset_place)
        self.columns = [ColumnView(column) for column in self.table.columns]
        self.value_columns = [self.columns[place] for place in value_places]
        self.number_columns = [self.columns[place] for place in places]
        self.label_columns = [column for place, column in enumerate(self.columns) if place not in places]
        #: The columns of labels that the user wrote, without `file` and `sheet`, which the reader adds.
        self._written_labels = [column for column in self.label_columns if not column.is_place]
        #: The rows of each file or sheet.
        boundaries = [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(table)]
        self.parts = [slice(start, stop) for start, stop in pairwise(boundaries)]

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def numbers(self) -> Floats:
        """The values and then the offset, of shape (rows, columns). A cell without a number is NaN."""
        numbers = np.transpose([view.column.numbers() for view in self.number_columns])
        return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)

    def label(self, row: int) -> str:
        """Return the label that shows best what a row is: a summary word, words among codes, or its rarest text."""
        if self.summary_labels.get(row):
            return self.summary_labels[row]
        for column, has_words in self._words_among_codes.items():
            if has_words[row]:
                return column.text(row)
        with_text = [column for column in self._written_labels if column.is_text and column.text(row)]
        if not with_text:
            return ""
        return min(with_text, key=lambda column: column.frequencies[column.codes[row]]).text(row)

    @cached_property
    def unusual(self) -> Array:
        """The rows that lack a label that most rows have, or have words where most have a code.

        A row with a code of its own, such as N4 after N3, is not unusual whatever else it lacks. Nor are neighbours
        with one name, which are the replicates of a study.
        """
        unusual = np.zeros(len(self), bool)
        has_unique_code = np.zeros(len(self), bool)
        for column, has_words in self._words_among_codes.items():
            repeats = np.diff(column.codes) == 0
            like_a_neighbour = np.r_[repeats, False] | np.r_[False, repeats]
            unusual |= has_words & ~like_a_neighbour
            has_unique_code |= ~has_words & column.unique
        for rows in self.parts:
            for column in self._written_labels:
                if column.empty[rows].mean() <= 1 - USUAL_SHARE:
                    unusual[rows] |= column.empty[rows]
        return np.asarray(unusual & ~has_unique_code)

    @cached_property
    def _words_among_codes(self) -> dict[ColumnView, Array]:
        """Each column of codes, such as S01 and S02, with the rows that have another kind of text there."""
        columns: dict[ColumnView, Array] = {}
        for column in self._written_labels:
            if not column.is_text:
                continue
            for rows in self.parts:
                has_code = column.has_usual_code(rows)
                if has_code is not None:
                    has_words = columns.setdefault(column, np.zeros(len(self), bool))
                    has_words[rows] = ~has_code & ~column.empty[rows]
        return columns

    @cached_property
    def summary_labels(self) -> dict[int, str]:
        """The labels that have a word for a statistic, by row. Categories and remarks are not among them."""
        return {row: column.text(row) for row, column in self._summary_columns.items()}

    @cached_property
    def _summary_columns(self) -> dict[int, ColumnView]:
        """For each row of `summary_labels`, the first column that has such a label."""
        columns: dict[int, ColumnView] = {}
        for column in self.columns:
            if column.is_text and not column.is_place:
                for row in self._rows_with_summary_word(column, earlier=list(columns)):
                    columns.setdefault(row, column)
        return {row: columns[row] for row in sorted(columns)}

    def _rows_with_summary_word(self, column: ColumnView, earlier: list[int]) -> list[int]:
        """Return the rows that this column labels with a word for a statistic, such as "Total".

        Left out are formulas, labels so frequent that they are a category of the data, remarks beside fully labelled
        rows, and rows with a name or a date of their own. The last does not apply to the `earlier` rows, which have a
        summary word in an earlier column.
        """
        places, patterns = column.patterns
        distinct_words = set(" ".join(patterns).split())
        if not summary_words.statistics_in(" ".join(distinct_words)):  # One quick test rules out most columns.
            return []
        has_word = np.array([bool(summary_words.statistics_in(text)) and text[0] != "=" for text in patterns])
        is_category = np.bincount(places, minlength=len(patterns)) > max(CATEGORY_SHARE * len(self), 2)
        marked = (has_word & ~is_category)[places]

        # These are the other columns of labels that are mostly filled. A mostly empty column holds remarks.
        others = [other for other in self._written_labels if other is not column and other.empty.mean() < 0.5]
        is_for_remarks = column.empty[~marked].sum() > 0.5 * (~marked).sum()
        if others and is_for_remarks:  # A remark makes a summary only of a row that lacks another label.
            marked &= np.any([other.empty for other in others], axis=0)
        for other in others:
            if not other.is_number:  # A row with a name or a date of its own is data.
                marked &= ~other.unique | self.table.mask(earlier)
        rows: list[int] = np.flatnonzero(marked).tolist()
        return rows

    @cached_property
    def in_groups(self) -> Array:
        """The rows of `summary_labels` that are a group of results by their structure, whatever their label says."""
        grouped = np.zeros(len(self), bool)
        candidates = self.label_columns if self._roles_known else self.columns
        for column in dict.fromkeys(self._summary_columns.values()):
            rows = np.array([row for row, labelled_in in self._summary_columns.items() if labelled_in is column])
            others = [other for other in candidates if other is not column and not other.is_place]
            is_dose = [other.name == self._dose or vocabulary.is_dose(other.name) for other in others]
            grouped[rows] = groups.are_groups(rows, column.codes, [other.codes for other in others], is_dose)
        return grouped

    @cached_property
    def with_free_names(self) -> Array:
        """The rows with a name that no other row has, in a column of text whose labels follow no usual form.

        The names of wards or hospitals are such. A summary's label would not stand out among them.
        """
        named = np.zeros(len(self), bool)
        for column in self._written_labels:
            if column.is_text and column not in self._words_among_codes:
                named |= column.unique
        return named

    @cached_property
    def named_summaries(self) -> Array:
        """The rows whose label says only "Total", "Mean" or the like, and rows such as "SD" that adjoin those."""
        named = np.zeros(len(self), bool)
        if not self.summary_labels:
            return named
        words_of_headings = set()
        for name in self.table.names:
            words_of_headings.update(summary_words.words_of(str(name)))
        unmistakable = np.zeros(len(self), bool)
        for row, label in self.summary_labels.items():
            named[row] = summary_words.says_nothing_else(label, words_of_headings) and not self.in_groups[row]
            unmistakable[row] = named[row] and summary_words.is_unmistakable(label)
        run = np.cumsum(~named)  # Named rows that adjoin each other have the same number.
        return np.asarray(named & np.isin(run, run[unmistakable]))
