"""From a table's rows to the groups of each stratum."""

import copy
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py._vocabulary import CURRENT, EXCLUDED
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.results.study.columns import Column, Columns
from predint_py.results.study.design import Design, Group
from predint_py.results.study.doses import check_doses, read_doses
from predint_py.results.study.mixtures import Layout, refuse_mixtures
from predint_py.results.study.options import StudyOptions
from predint_py.results.study.roles import CONTROL, DOSE, POSITIVE, ROLES, chosen_rows, roles_of
from predint_py.stats.endpoints import Totals
from predint_py.tables import vocabulary
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import as_names, endpoint_of
from predint_py.tables.shaping import grouping, measurements
from predint_py.tables.shaping.clusters import Key, labelled
from predint_py.tables.shaping.columns import numbers, value_columns
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.whole_table import stated_reason

_MOST_DOSES = 40
_SAY_NOTHING_ALONE = {"yes", "no", "true", "false", "with", "without", "none", "plus", "minus"}


def stratum_title(by: Any, key: Key) -> str:
    """Return a stratum's name, such as "TA98 +S9". A label that says nothing alone follows its column's name."""
    return " ".join(
        label
        if isinstance(label, str) and len(label) > 2 and label.casefold() not in _SAY_NOTHING_ALONE
        else labelled(column, label)
        for column, label in zip(as_names(by), key, strict=True)
    )


class StudyTable:
    """A study's table after each row has its fate. Arrays have an entry for each row of the table."""

    def __init__(self, frame: pd.DataFrame, shaped: Observations, options: StudyOptions) -> None:
        assert shaped.replicates is not None
        self.frame, self.shaped, self.recipe, self.replicates = frame, shaped, shaped.recipe, shaped.replicates
        clusters = shaped.clusters
        self.stratum, self.cluster = np.full((2, len(frame)), -1)
        self.stratum[clusters.row - 1], self.cluster[clusters.row - 1] = clusters.stratum, np.arange(len(clusters))
        fate = np.append(clusters.role, "")[self.cluster]
        self.used, self.excluded = fate == CURRENT, fate == EXCLUDED
        self.columns = Columns.of(frame, self.recipe, options)
        self.doses = read_doses(self.columns.dose, options.dose_order)
        self.chosen = chosen_rows(frame, self.columns, options, self.used)
        self.covariate = None if options.covariate is None else frames.column(frame, options.covariate, "covariate")
        subjects = grouping.read_labels(frame, as_names(self.recipe.subject), "subject", self.used)
        self.subject = grouping.numbered(len(frame), *(each.codes + 1 for each in subjects)) if subjects else None
        # Only in a study do counts have subjects too, whose rows are summed.
        self.endpoint = endpoint_of(replace(self.recipe, subject=None))

    def designs(self) -> list[Design]:
        """Return each stratum that has a row in use."""
        strata = [np.flatnonzero(self.stratum == place) for place in range(len(self.shaped.clusters.keys))]
        return [self.design(rows) for rows in strata if not self.excluded[rows].all()]

    def with_subject(self, column: Column | None) -> "StudyTable":
        """Return the same table, read so that the rows with one label in this column are one replicate.

        Without a column, and where its cell is empty, each row is a replicate.
        """
        other = copy.copy(self)
        other.subject = None
        if column is not None:
            own_numbers = len(self.frame) + np.arange(len(self.frame))
            other.subject = np.where(column.text == "", own_numbers, pd.factorize(column.text)[0])
        return other

    def roles(self, rows: Array) -> Array:
        """Return the role of each of these rows, which are those of one stratum."""
        return roles_of(rows, self.columns, self.doses, self.chosen)

    def study_name(self) -> str:
        """Return the name that a column gives the study, or nothing."""
        named_columns = (column for column in self.columns.others if vocabulary.is_study(column.name))
        return next((", ".join(column.labels(self.used)[:3]) for column in named_columns), "")

    def item_name(self) -> str:
        """Return the name that a column gives the test item at all its doses, or nothing."""
        strata = (np.flatnonzero((self.stratum == place) & self.used) for place in np.unique(self.stratum[self.used]))
        rows = np.concatenate([own[self.roles(own) == DOSE] for own in strata])
        names = (column.labels(rows) for column in self.columns.treatments)
        general = ("dose", "test", "test item", "item", "treated", "treatment", "test substance", "test article")
        return next((own[0] for own in names if len(own) == 1 and own[0].casefold() not in general), "")

    def design(self, rows: Array, *, mixed: bool = False, roles: Array | None = None) -> Design:
        """Return the groups of these rows of one stratum. With `mixed`, they may be of several series or controls."""
        key = self.shaped.clusters.keys[self.stratum[rows[0]]]
        title = stratum_title(self.recipe.by, key)
        place, roles = title and f" in {title}", self.roles(rows) if roles is None else roles
        check_doses(self.columns.dose, self.doses, rows[(roles == DOSE) & ~self.excluded[rows]])
        used = self.used[rows]
        self._refuse_without(CONTROL, rows[roles == CONTROL], rows, place)
        self._refuse_without(DOSE, rows[roles == DOSE], rows, place)
        held = np.bincount(self.replicates.row - 1, self.replicates.totals.within_df + 1, len(self.frame))
        control, dosed = rows[used & (roles == CONTROL)], rows[used & (roles == DOSE)]
        if not mixed:
            self._refuse_unlabelled(dosed)
            layout = Layout(place, control, dosed, rows[used], self.doses.number, held, self.subject)
            refuse_mixtures(layout, self.columns)
        members = defaultdict(list)
        for row, role in zip(rows.tolist(), roles, strict=True):
            number = self.doses.number[row] if role in (DOSE, POSITIVE) else 0.0
            name = self._name(row) if role not in (DOSE, CONTROL) or np.isnan(number) else ""
            members[ROLES.index(role), name, np.inf if np.isnan(number) else number].append(row)
        groups = [self._group(ROLES[key[0]], np.array(members[key]), place) for key in sorted(members)]
        if (count := sum(group.role == DOSE for group in groups)) > _MOST_DOSES:
            text = "Column {column!r} has {count} different doses{place}, and the limit is {most}. Is it the right one?"
            fields = {"column": self.columns.dose.name, "count": count, "place": place, "most": _MOST_DOSES}
            raise refusal("too-many-doses", text, "dose", **fields)
        groups[0] = replace(groups[0], dose=self._dose_of_control(control, dosed))
        return Design(key, title, tuple(groups))

    def label(self, role: str, row: int) -> str:
        """Return what a row's group is called: the dose as written, or a control's name."""
        dose, written, name = self.doses.number[row], self.columns.dose.text[row], self._name(row)
        if role == DOSE:
            return f"{dose:.10g}" if self.columns.dose.numeric and written else str(written)
        if role != POSITIVE:
            return name or "Control"
        if dose > 0 and not self.doses.prefix[row] and written not in name.split():
            return f"{name} {written}".strip()
        return name or written or "Positive control"

    def _dose_of_control(self, control: Array, dosed: Array) -> float:
        """Return the control's place among the doses. That is 0, unless it has a lower dose of the item, as a diet may.

        A number beside a vehicle's name is its volume.
        """
        numbers = np.unique(self.doses.number[control])
        is_vehicle = any(column.mapped(vocabulary.names_vehicle)[control].any() for column in self.columns.treatments)
        in_same_unit = self.doses.unit[control[0]] == self.doses.unit[dosed[0]]
        if is_vehicle or len(numbers) > 1 or not in_same_unit or not 0 < numbers[0] < self.doses.number[dosed].min():
            return 0.0
        return float(numbers[0])

    def _refuse_without(self, role: str, own: Array, rows: Array, place: str) -> None:
        if self.used[own].any():
            return
        if len(own):
            what = "the concurrent control" if role == CONTROL else "the test item"
            text = "Every row of " + what + "{place} is excluded or lacks its result, so there is nothing to compare."
            raise refusal(f"no-{role}", text, "exclude", place=place)
        doses = Listed.first(self.columns.dose.labels(rows) or ["nothing"], 8)
        if role == DOSE:
            text = "There is no dose of a test item{place}, but only controls. Column {column!r} has {doses}."
        elif self.chosen.control is None:
            text = (
                "There is no concurrent control{place}: no row has a dose of 0, or a label such as Vehicle. Column "
                "{column!r} has {doses}. Name the control with {option.control}."
            )
        else:
            text = "There is no concurrent control{place}, as no row there meets a condition of {option.control}."
        raise refusal(f"no-{role}", text, role, place=place, column=self.columns.dose.name, doses=doses)

    def _refuse_unlabelled(self, dosed: Array) -> None:
        """Refuse a dose without the test item's name, where other doses have it. It may be a positive control's."""
        for column in self.columns.treatments:
            named = dosed[column.text[dosed] != ""]
            others = dosed[~np.isin(self.doses.number[dosed], self.doses.number[named])] if len(named) else named
            marked = np.isin(np.arange(len(self.frame)), others) & vocabulary.is_treatment(column.name)
            frames.refuse_cells(column.values, marked, "missing-treatment", "the label is missing", "Fill it in.")

    def _name(self, row: int) -> str:
        """Return what the table calls a row's treatment. A substance's name comes before a word such as "positive"."""
        columns = [*self.columns.treatments, *[self.columns.dose] * bool(np.isnan(self.doses.number[row]))]
        names = [column.text[row] for column in columns if column.text[row]]
        return str(min(names, key=vocabulary.abbreviates_positive_control, default=""))

    def _group(self, role: str, rows: Array, place: str) -> Group:
        used, first = rows[self.used[rows]], int(rows[0])
        first = int(used[0]) if len(used) else first
        dose = float(self.doses.number[first]) if role in (DOSE, POSITIVE) else 0.0
        label, name = self.label(role, first), self._name(first)
        if not len(used) and not self.excluded[rows].all():
            text = (
                "The group {label!r}{place} has no result, in {rows}. A group that could not be counted may be the one "
                "with the effect. Enter its results, or leave it out with {option.exclude} and a {option.reason}."
            )
            marked = np.isin(np.arange(len(self.frame)), rows)
            raise refusal(
                "group-not-counted", text, "exclude", label=label, place=place, rows=frames.rows(self.frame, marked, 3)
            )
        if len(used):
            replicates, covariate, first_rows = self._replicates(used, role)
        else:
            replicates, covariate, first_rows = self._as_shown(rows), None, used
        comments = dict.fromkeys(text for column in self.columns.comments for text in column.labels(rows))
        return Group(
            role=role,
            dose=dose,
            label=label,
            substance=name if role == POSITIVE else "",
            endpoint=self.endpoint,
            replicates=replicates,
            covariate=covariate,
            comment="; ".join(comments),
            rows=tuple((rows + 1).tolist()),
            first_rows=first_rows,
            excluded=not len(used),
            reason="; ".join(dict.fromkeys(filter(None, map(self._reason, rows[self.excluded[rows]])))),
        )

    def _replicates(self, rows: Array, role: str) -> tuple[Totals, Floats | None, Array]:
        """Return the replicates of these rows, each with its covariate and its first row.

        The rows of one subject become one replicate.
        """
        own = np.flatnonzero(np.isin(self.replicates.row, rows + 1))
        totals, source = Totals(*(each[own] for each in self.replicates.totals)), self.replicates.row[own] - 1
        covariate = self._covariate(source) if role in (CONTROL, DOSE) else None
        if self.subject is None:
            return totals, covariate, source
        subject = pd.factorize(self.subject[source])[0]
        first_rows = source[grouping.firsts(subject)]
        covariate = None if covariate is None else np.bincount(subject, covariate) / np.bincount(subject)
        if self.recipe.value is None:
            sums = Totals.single(*(np.bincount(subject, each).astype(float) for each in totals[:2]))
            return sums, covariate, first_rows
        totals, averages = measurements.subject_averages(totals, subject), np.full(len(self.frame), np.nan)
        averages[first_rows] = totals.value
        measurements.check_scale(self.frame, self.recipe, averages, ~np.isnan(averages))
        return totals, covariate, first_rows

    def _covariate(self, rows: Array) -> Floats | None:
        if self.covariate is None:
            return None
        marked = np.isin(np.arange(len(self.frame)), rows)
        (values,) = numbers([self.covariate], "covariate", self.recipe, marked)
        remedy = "Fill it in, or exclude the row."
        absent = marked & ~np.isfinite(values)
        frames.refuse_cells(
            self.covariate, absent, "missing-covariate", "the covariate is missing", remedy, "covariate"
        )
        return np.asarray(values[rows])

    def _as_shown(self, rows: Array) -> Totals:
        """Return whatever can be read of excluded rows, so that their group can still be shown."""
        clusters, own = self.shaped.clusters, self.cluster[rows]
        totals = Totals.single(clusters.value[own], clusters.offset[own])
        if len(columns := value_columns(self.frame, self.recipe)) > 1:
            cells = numbers(columns, "count", self.recipe, np.zeros(len(self.frame), bool))[:, rows].T
            if ((~np.isnan(cells)).sum(axis=1) == totals.offset).all():  # Each cell is one plate.
                totals = Totals.single(cells[~np.isnan(cells)], np.ones(int(totals.offset.sum())))
        with np.errstate(invalid="ignore", divide="ignore"):
            readable = np.isfinite(self.endpoint.to_scale(totals.value) + totals.offset)
        return Totals(*(each[readable] for each in totals))

    def _reason(self, row: int) -> str:
        """Return the user's own reason for excluding a row."""
        ledger = self.shaped.ledger
        return stated_reason(ledger.entries[ledger.entry[(ledger.row == row + 1).argmax()]])
