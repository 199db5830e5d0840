"""From a table's rows to the groups of each stratum."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py._vocabulary import CURRENT, EXCLUDED
from predint_py.endpoints import Totals
from predint_py.errors import refusal
from predint_py.history import column_names
from predint_py.history.parsing import frames
from predint_py.history.recipe import as_names, endpoint_of
from predint_py.history.shaping import grouping, measurements
from predint_py.history.shaping.clusters import Key, labelled
from predint_py.history.shaping.columns import numbers, value_columns
from predint_py.history.shaping.shape import Shaped
from predint_py.limits.checking import study_words as words
from predint_py.messages import Listed, Message, Setting
from predint_py.study.columns import Columns
from predint_py.study.design import Design, Group
from predint_py.study.doses import check_doses, read_doses
from predint_py.study.mixtures import Layout, refuse_mixtures
from predint_py.study.options import StudyOptions
from predint_py.study.roles import CONTROL, DOSE, POSITIVE, ROLES, chosen_rows, roles_of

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

    def __init__(self, frame: pd.DataFrame, shaped: Shaped, options: StudyOptions) -> None:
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
        return [
            self._design(key, rows)
            for key, rows in zip(self.shaped.clusters.keys, strata, strict=True)
            if not self.excluded[rows].all()
        ]

    def unjudged(self) -> list[str]:
        """Return the names of the strata whose rows were all excluded."""
        return [
            stratum_title(self.recipe.by, key)
            for place, key in enumerate(self.shaped.clusters.keys)
            if self.excluded[self.stratum == place].all()
        ]

    def study_name(self) -> str:
        """Return the name that a column gives the study, or nothing."""
        named_columns = (column for column in self.columns.others if words.is_study_column(column.name))
        return next((", ".join(column.labels(self.used)[:3]) for column in named_columns), "")

    def item_name(self) -> str:
        """Return the name that a column gives the test item at all its doses, or nothing."""
        strata = (np.flatnonzero((self.stratum == place) & self.used) for place in np.unique(self.stratum[self.used]))
        rows = np.concatenate([own[roles_of(own, self.columns, self.doses, self.chosen) == DOSE] for own in strata])
        names = (column.labels(rows) for column in self.columns.treatments)
        general = ("dose", "test", "test item", "item", "treated", "treatment", "test substance", "test article")
        return next((own[0] for own in names if len(own) == 1 and own[0].casefold() not in general), "")

    def _design(self, key: Key, rows: Array) -> Design:
        title = stratum_title(self.recipe.by, key)
        place, roles = title and f" in {title}", roles_of(rows, self.columns, self.doses, self.chosen)
        check_doses(self.columns.dose, self.doses, rows[(roles == DOSE) & ~self.excluded[rows]])
        used = self.used[rows]
        self._refuse_without(CONTROL, rows[roles == CONTROL], rows, place)
        self._refuse_without(DOSE, rows[roles == DOSE], rows, place)
        held = np.bincount(self.replicates.row - 1, self.replicates.totals.within_df + 1, len(self.frame))
        control, dosed = rows[used & (roles == CONTROL)], rows[used & (roles == DOSE)]
        self._refuse_unlabelled(dosed)
        refuse_mixtures(Layout(place, control, dosed, rows[used], self.doses.number, held), self.columns)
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
        return Design(key, title, tuple(groups), tuple(self._repeated_subjects(dosed)))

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
            marked = np.isin(np.arange(len(self.frame)), others) & words.is_treatment_column(column.name)
            frames.refuse_cells(column.values, marked, "missing-treatment", "the label is missing", "Fill it in.")

    def _name(self, row: int) -> str:
        """Return what the table calls a row's treatment. A substance's name comes before a word such as "positive"."""
        columns = [*self.columns.treatments, *[self.columns.dose] * bool(np.isnan(self.doses.number[row]))]
        names = [column.text[row] for column in columns if column.text[row]]
        return str(min(names, key=words.abbreviates_positive_control, default=""))

    def _group(self, role: str, rows: Array, place: str) -> Group:
        used, first = rows[self.used[rows]], int(rows[0])
        first = int(used[0]) if len(used) else first
        dose = float(self.doses.number[first]) if role in (DOSE, POSITIVE) else 0.0
        written, name = self.columns.dose.text[first], self._name(first)
        if role == DOSE:
            label = f"{dose:.10g}" if self.columns.dose.numeric else written
        elif role == POSITIVE:
            with_dose = dose > 0 and not self.doses.prefix[first] and written not in name.split()
            label = " ".join(filter(None, [name, written * with_dose])) or written or "Positive control"
        else:
            label = name or "Control"
        if not len(used) and not self.excluded[rows].all():
            text = (
                "The group {label!r}{place} has no result, in {rows}. A group that could not be counted may be the one "
                "with the effect. Enter its results, or leave it out with {option.exclude} and a {option.reason}."
            )
            marked = np.isin(np.arange(len(self.frame)), rows)
            raise refusal(
                "group-not-counted", text, "exclude", label=label, place=place, rows=frames.rows(self.frame, marked, 3)
            )
        replicates, covariate = self._replicates(used, role) if len(used) else (self._as_shown(rows), None)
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
            excluded=not len(used),
            reason="; ".join(dict.fromkeys(filter(None, map(self._reason, rows[self.excluded[rows]])))),
            left_out=len(rows) - len(used) if len(used) else 0,
        )

    def _replicates(self, rows: Array, role: str) -> tuple[Totals, Floats | None]:
        """Return the replicates of these rows, with their covariate. The rows of one subject become one."""
        own = np.flatnonzero(np.isin(self.replicates.row, rows + 1))
        totals, source = Totals(*(each[own] for each in self.replicates.totals)), self.replicates.row[own] - 1
        covariate = self._covariate(source) if role in (CONTROL, DOSE) else None
        if self.subject is None:
            return totals, covariate
        subject = pd.factorize(self.subject[source])[0]
        covariate = None if covariate is None else np.bincount(subject, covariate) / np.bincount(subject)
        if self.recipe.value is None:
            return Totals.single(*(np.bincount(subject, each).astype(float) for each in totals[:2])), covariate
        totals, averages = measurements.subject_averages(totals, subject), np.full(len(self.frame), np.nan)
        averages[source[grouping.firsts(subject)]] = totals.value
        measurements.check_scale(self.frame, self.recipe, averages, ~np.isnan(averages))
        return totals, covariate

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
        said = ledger.entries[ledger.entry[(ledger.row == row + 1).argmax()]].reason
        return str(said.fields.get("reason", "")) if isinstance(said, Message) else ""

    def _repeated_subjects(self, rows: Array) -> list[Message]:
        """Return a reservation if an animal has several rows at one dose, each of which counts as a replicate."""
        for column in self.columns.others if self.subject is None else ():
            if column_names.is_subject(column.name) and column.name not in self.columns.pooled:
                pairs = [(self.doses.number[row], column.text[row]) for row in rows if column.text[row]]
                if 2 * len(set(pairs)) <= len(pairs) > 0:
                    text = (
                        "Several rows have the same label in column {column!r}, and each counted as a replicate, which "
                        "overstates the evidence. If they are of one subject, say so with {setting}."
                    )
                    setting = Setting("subject", column.name)
                    return [Message("repeated-subjects", text, column=column.name, setting=setting)]
        return []
