"""The columns of a study's table beside its results: doses, treatments, remarks and the rest."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.results.study.options import StudyOptions
from predint_py.tables import vocabulary
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import labels_of
from predint_py.tables.recipe import Recipe, as_names, named_columns
from predint_py.tables.spelling.cells import is_missing


def folded(label: Any) -> str:
    """Return a label without its letter case and spaces. Punctuation stays, as it tells 2.5 mg from 25 mg."""
    return plain_name(label).replace(" ", "")


@dataclass(frozen=True, eq=False)
class Column:
    """A column as text. Labels that differ only in letter case or spacing are one, and an empty cell has no text."""

    values: pd.Series

    @property
    def name(self) -> Any:
        return self.values.name

    @property
    def numeric(self) -> bool:
        return bool(self.values.dtype.kind in "iufb")

    @cached_property
    def text(self) -> Array:
        """Each row's label."""
        labels = labels_of(self.values)
        first: dict[str, str] = {}
        texts = ["" if is_missing(each) else first.setdefault(folded(each), str(each)) for each in labels.spellings]
        return np.array([*texts, ""], dtype=object)[labels.codes]

    @cached_property
    def stems(self) -> Array:
        """Each row's label without its numbers, such as "Item" for "Item 30"."""
        return self.mapped(lambda label: re.sub(r"[\s_-]*\d[\d.,]*", "", label).strip() or label, object)

    def mapped(self, function: Callable[[str], Any], kind: type = bool) -> Array:
        """Return what a function makes of each row's label. It is called once for each distinct label."""
        codes, labels = pd.factorize(self.text)
        return np.asarray(np.array([function(label) for label in labels], dtype=kind)[codes])

    def labels(self, rows: Array) -> list[str]:
        """Return the distinct labels of these rows, in the order of the table."""
        return [label for label in dict.fromkeys(self.text[rows]) if label]


@dataclass(frozen=True)
class Columns:
    """The columns by what they tell."""

    dose: Column
    comments: list[Column]
    others: list[Column]  # All further columns that the recipe does not use.
    pooled: list[Any]  # The names of those whose labels may share a group.

    @classmethod
    def of(cls, frame: pd.DataFrame, recipe: Recipe, options: StudyOptions) -> "Columns":
        dose = Column(frames.column(frame, options.dose, "dose"))
        comments = [Column(frames.column(frame, name, "comment")) for name in as_names(options.comment)]
        taken = [*named_columns(recipe), dose.name, *as_names(options.covariate), *(each.name for each in comments)]
        rest = [Column(frame.iloc[:, at]) for at, name in enumerate(frame.columns) if not matches(taken, name)]
        others = [column for column in rest if not vocabulary.is_comment(column.name)]
        pooled = [frames.column(frame, name, "pool").name for name in as_names(options.pool)]
        return cls(dose, comments or [column for column in rest if column not in others], others, pooled)

    @cached_property
    def texts(self) -> list[Column]:
        """The further columns that hold words."""
        return [column for column in self.others if column.values.dtype.kind == "O"]

    @cached_property
    def treatments(self) -> list[Column]:
        """The columns that say what each group was given: by their heading, or by a control among their labels.

        Where a column with such a heading names the concurrent control, a solvent's name elsewhere is only a solvent.
        """
        headed = [column for column in self.texts if vocabulary.is_treatment(column.name)]
        has_control = any(column.mapped(vocabulary.names_negative_control).any() for column in headed)
        return [
            column
            for column in self.texts
            if column in headed
            or column.mapped(vocabulary.names_positive_control).any()
            or (not has_control and self._tells_control_apart(column))
        ]

    def _tells_control_apart(self, column: Column) -> bool:
        """Whether the column names a control, and something else for the doses. A column of solvents does not."""
        controls = column.mapped(lambda label: vocabulary.names_negative_control(label) and "neg" not in label.lower())
        number = frames.numbers(self.dose.values, "", False)
        dosed = number > 0
        mostly_solvents = 2 * (controls & dosed).sum() > dosed.sum()
        # The item's name may stand at dose 0 too. But then a row with a dose is no control for its label alone.
        shared = set(column.labels(np.flatnonzero(~dosed))) & set(column.labels(np.flatnonzero(dosed)))
        return bool(controls.any() and not mostly_solvents and not (shared and (controls & dosed).any()))
