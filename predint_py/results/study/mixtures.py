"""Refusing a stratum that holds more than one study, test item or control. Pooling them could hide an effect."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Listed, Message, Setting
from predint_py.results.study.columns import Column, Columns
from predint_py.tables import vocabulary
from predint_py.tables.names import plain_name

_MOST_NAMED = 5
#: A subject with so many labels in a column was observed again and again, as on each day. A few are separate series.
_FEWEST_OBSERVATIONS = 5


class Layout(NamedTuple):
    """The rows in use of one stratum, as places in the table."""

    name: str  # Such as " in TA98 +S9", or nothing where the study has no strata.
    control: Array
    dosed: Array
    everything: Array
    dose: Array  # For each row of the table.
    replicates: Array  # For each row of the table, how many plates or subjects it holds.
    subject: Array | None  # For each row of the table, the number of its subject, if the user has named those.


def refuse_mixtures(layout: Layout, columns: Columns) -> None:
    """Refuse the stratum if a column shows that its rows do not belong together, unless the user pools that column."""
    others = [column for column in columns.others if column.name not in columns.pooled]
    for column in others:
        if vocabulary.is_study(column.name) and len(column.labels(layout.everything)) > 1:
            _refuse("several-studies", "more than one study", column, layout.everything, layout)
        if "unit" in plain_name(column.name).split()[-1:] or vocabulary.is_unit(column.name):
            rows = layout.dosed if vocabulary.is_amount(column.name) else np.r_[layout.control, layout.dosed]
            if len(units := column.labels(rows)) > 1:
                text = "The rows{place} have several units in column {column!r}: {labels!r}. Convert them to one."
                raise refusal("several-units", text, place=layout.name, column=column.name, labels=Listed(units))
    treatments = [column for column in others if column in columns.treatments]
    for column in treatments:
        _refuse_other_items(column, layout)
    for column in others:
        labels = not column.numeric or vocabulary.is_occasion(column.name)
        if labels and not vocabulary.tells_replicates_apart(column.name) and _has_series_of_its_own(column, layout):
            _refuse_series(column, others, layout)
    for column in [*treatments, *[columns.dose] * (columns.dose.name not in columns.pooled)]:
        _refuse_two_controls(column, layout, is_dose=column is columns.dose)
    for column in others:
        if sum(map(vocabulary.names_negative_control, column.labels(layout.control))) > 1:  # Two solvents.
            _refuse_two_controls(column, layout, is_dose=False)


def _refuse_series(column: Column, others: list[Column], layout: Layout) -> None:
    """Refuse a column that has several series of doses, unless it numbers the observations of the user's subjects."""
    if layout.subject is not None and _numbers_observations(column, layout.subject, layout):
        return
    for unit in others if layout.subject is None else ():
        if unit is not column and _numbers_observations(column, unit.text, layout):
            text = (
                "Each label of column {unit!r}{place} has a row for each label of column {column!r}. Such rows are "
                "observations of one subject, and no replicates. Combine them with {subject}, or judge one "
                "at a time, such as with {where}."
            )
            subject = Setting("subject", unit.name)
            where = Setting("where", f"{column.name}={column.labels(layout.dosed)[0]}")
            fields = {"unit": unit.name, "column": column.name, "place": layout.name}
            raise refusal("repeated-observations", text, "subject", subject=subject, where=where, **fields)
    _refuse("several-series", "more than one series of doses", column, layout.dosed, layout)


def _holds_times(column: Column) -> bool:
    return column.values.dtype.kind == "M" or vocabulary.is_time(column.name) or vocabulary.is_occasion(column.name)


def _numbers_observations(column: Column, subject: Array, layout: Layout) -> bool:
    """Whether the subjects, of which each dose has several, have many rows each, and all at different times here."""
    if not _holds_times(column):  # Many analytes of one animal are no repeated observations.
        return False
    rows = layout.dosed
    subjects = set(zip(layout.dose[rows], subject[rows], strict=True))
    observations = set(zip(layout.dose[rows], subject[rows], column.text[rows], strict=True))
    several = len(subjects) > len(set(layout.dose[rows]))
    return several and len(observations) == len(rows) >= _FEWEST_OBSERVATIONS * len(subjects)


def _refuse(code: str, what: str, column: Column, rows: Array, layout: Layout) -> None:
    text = (
        "The rows{place} hold " + what + ", by column {column!r}: {labels!r}. Judge one at a time, such as with "
        "{where}. If they are replicates of one experiment, say so with {pool}."
    )
    is_known = vocabulary.may_be_stratum(column.name) or _holds_times(column)
    if code == "several-series" and not is_known:
        text += " If each label is a tank or a litter, use {subject}."
    labels = column.labels(rows)
    fields = {
        "where": Setting("where", f"{column.name}={(column.labels(layout.dosed) or labels)[0]}"),
        "pool": Setting("pool", column.name),
        "subject": Setting("subject", column.name),
    }
    raise refusal(
        code, text, "where", place=layout.name, column=column.name, labels=Listed.first(labels, _MOST_NAMED), **fields
    )


def _doses_by_label(labels: Array, layout: Layout) -> dict[str, Counter[float]]:
    """Return, for each label of the dosed rows, its number of replicates at each dose."""
    found: dict[str, Counter[float]] = defaultdict(Counter)
    for row in layout.dosed:
        if labels[row]:
            found[labels[row]][layout.dose[row]] += layout.replicates[row]
    return found


def _refuse_other_items(column: Column, layout: Layout) -> None:
    """A column of treatments must have one label for all doses, or one for each dose."""
    for labels in (column.text, column.stems):
        doses = _doses_by_label(labels, layout)
        one_each = sum(map(len, doses.values())) == len(doses) == len({dose for own in doses.values() for dose in own})
        if len(doses) < 2 or one_each:
            continue
        fewest = min(doses, key=lambda label: (len(doses[label]), not vocabulary.names_mutagen(label)))
        label = column.text[layout.dosed][labels[layout.dosed] == fewest][0]
        # An item with one dose is a positive control as a rule, and leaving it out could make a failed run pass.
        single = len(doses[fewest]) == 1
        items = {*column.labels(layout.control), *(each for each in doses if len(doses[each]) > 1)}
        unplaced = [each for each in column.labels(np.flatnonzero(layout.dose > 0)) if each not in items]
        candidates = unplaced if single and labels is column.text and label in unplaced else [label]
        fields = {
            "place": layout.name,
            "column": column.name,
            "labels": Listed.first(column.labels(layout.dosed), _MOST_NAMED),
        }
        text = "The doses{place} are of more than one item, by column {column!r}: {labels!r}. "
        if not single:
            text += "Judge test items one at a time, and leave the others out with {where}."
            if vocabulary.names_mutagen(label):
                text += " If {label!r} is the positive control, say so with {positive}."
                fields |= {"label": label, "positive": Setting("positive", f"{column.name}={label}")}
            raise refusal("several-items", text, "where", where=Setting("where", f"{column.name}!={label}"), **fields)
        conditions = [f"{column.name}={each}" for each in candidates]
        positive = Setting("positive", conditions if len(conditions) > 1 else conditions[0])
        text += "If they are all the test item, say so with {pool}. "
        text += "If you use {names!r} as positive control, say so with {positive}."
        fields["pool"] = Setting("pool", column.name)
        raise refusal("several-items", text, "positive", names=Listed(candidates), positive=positive, **fields)


def _has_series_of_its_own(column: Column, layout: Layout) -> bool:
    """Whether two labels each have replicates at several doses.

    A label that sets in from some dose on, such as one for precipitate, shares no dose with another, and the control
    has the label of the lowest doses.
    """
    doses = _doses_by_label(column.text, layout)
    series = [label for label, own in doses.items() if sum(count > 1 for count in own.values()) > 1]
    if len(series) < 2:
        return False
    shared = Counter(dose for label in series for dose, count in doses[label].items() if count > 1)
    of_control = column.labels(layout.control)
    return max(shared.values()) > 1 or len(of_control) > 1 or (bool(of_control) and of_control[0] not in doses)


def _refuse_two_controls(column: Column, layout: Layout, *, is_dose: bool) -> None:
    labels = column.labels(layout.control)
    if is_dose:  # Two spellings of a dose of 0 are one control.
        labels = list({layout.dose[row] == 0 or column.text[row]: column.text[row] for row in layout.control}.values())
        labels = [label for label in labels if label]
    if len(labels) > 1:
        choices = Listed([Setting("control", f"{column.name}={label}") for label in labels[:_MOST_NAMED]], last=" or ")
        text = "More than one group{place} could be the concurrent control: {labels!r}. Choose with {choices}.{pool}"
        pool = Message("or-pool", " If they are one group, say so with {pool}.", pool=Setting("pool", column.name))
        labels_named = Listed.first(labels, _MOST_NAMED)
        raise refusal(
            "two-controls", text, "control", place=layout.name, labels=labels_named, choices=choices, pool=pool
        )
