"""`evaluate_study`, from a table and a history to a conclusion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from predint_py._options import shows_options, take
from predint_py.errors import DispersionWarning, HistoryWarning, PredintWarning, refusal, warn
from predint_py.messages import Listed, Message, Setting, message_of
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.picking import with_picked
from predint_py.results.limits.result import fitted_of
from predint_py.results.study import folds, reading
from predint_py.results.study.conclusion import about
from predint_py.results.study.design import Design
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.grouping import StudyTable
from predint_py.results.study.history import (
    as_history,
    as_positive_history,
    is_baseline,
    is_same_table,
    rows_of_history,
)
from predint_py.results.study.judging import FALSE_REMARKS, Context, Judged, judge
from predint_py.results.study.left_out import account_for
from predint_py.results.study.options import Rules, StudyOptions, rules_of, study_options
from predint_py.results.study.reference import Reference
from predint_py.results.study.result import Study
from predint_py.results.study.second_readings import second_readings
from predint_py.results.study.units import Units
from predint_py.results.study.validity import far_share
from predint_py.tables import vocabulary
from predint_py.tables.parsing.labels import loose
from predint_py.tables.recipe import HISTORY, READING, ROWS, Recipe, combined
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.clusters import Key


@shows_options(*study_options(), *recipe_options(ROWS, HISTORY))
def evaluate_study(
    data: Any,
    dose: Any = None,
    *,
    history: Any = None,
    positive_history: Any = None,
    title: str | None = None,
    recipe: Recipe | None = None,
    **options: Any,
) -> Study:
    """Judge whether a study is valid, and whether its test item is positive, in each stratum and as a whole.

    Each row of the table is one plate, culture or animal, or holds several plates in several columns of `count`. The
    history brings its columns and strata. Without one, give `count` or `value` and so on, as for `control_limits`.

    Parameters
    ----------
    data
        The study's table, or the path of its file.
    history
        The limits of the laboratory's historical controls, or the path of a saved baseline. A table or its path serves
        too: it is read with the same options, `cluster` and `time` are for it alone, and it gets predictive limits.
        Where one table holds both the history and the study, leave this out and name the history with `baseline`.
    positive_history
        The same for the positive controls.
    title
        The heading of the chart and the report. The default is the study's name.
    {options}
    recipe
        A :class:`Recipe` with options from `count` on. Those given beside it come first.

    Examples
    --------
    >>> import predint_py as pi
    >>> plates = {"dose": [0] * 3 + [50] * 3 + [150] * 3, "revertants": [7, 9, 8, 12, 9, 14, 25, 31, 22]}
    >>> history = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", method="predictive", assess=False)
    >>> study = pi.evaluate_study(plates, "dose", history=history, offset=1)
    >>> print(study.conclusion)
    The test item is positive. It was tested for an increase.
    """
    asked = StudyOptions(dose=dose, **take(options, study_options()))
    rules, recipe = rules_of(asked), combined(recipe, ROWS, HISTORY, READING, **options)
    shared = recipe.baseline is not None and (history is None or is_same_table(data, history))
    source = data if shared else history
    past = None if source is None else as_history(source, recipe, dose, shared=shared)
    limits = None if past is None else past.limits
    fitted = None if limits is None else fitted_of(limits)
    past_table = None if fitted is None else fitted.history
    positive_fitted = None
    if positive_history is not None:
        positive_fitted = fitted_of(as_positive_history(positive_history, recipe, like=limits))

    for_study = reading.with_doses_kept(recipe, asked.dose_order)
    frame = reading.as_table(data, limits, for_study, dose)
    if dose is None:
        _ask_for_dose(frame)
    fitted_here = any(each is not None and not is_baseline(each) for each in (source, positive_history))
    own = reading.own_recipe(for_study, past_table, fitted_here=fitted_here)
    known_rows = None
    if fitted is not None:
        own, known_rows = with_picked(fitted, own), rows_of_history(frame, fitted.history, shared=shared)
    shape = partial(reading.shape_rows, history=past_table, options=asked)
    shaped = shape(frame, own, known_rows=known_rows)
    reading.refuse_incomplete(frame, shaped)

    table = StudyTable(frame, shaped, asked)
    designs, item = table.designs(), table.item_name()
    if past is not None and item:
        past.refuse_treated(dose, item)
    per = asked.per if asked.per is not None or fitted is None else fitted.settings.per
    units = Units.of_recipe(shaped.recipe, table.endpoint, per)
    yardstick = _Yardstick(rules, units, asked.fold, [design.key for design in designs], fitted, positive_fitted)
    strata = [yardstick.judge(design) for design in designs]
    about_columns = second_readings(table, strata, yardstick.judge)
    accounted = account_for(table, strata, asked, own, shape, yardstick.judge)
    strata = accounted.strata

    warnings = (*shaped.notes, *_gathered(strata), *_about_history(fitted, strata))
    for warning in warnings:
        warn(warning)
    named = {"data": data, "history": None if shared else history, "positive_history": positive_history}
    reservations = [*accounted.reservations, *about_columns, *_reservations(strata), *shaped.unlike]
    evaluation = Evaluation(
        name=table.study_name() or shaped.source.get("name", ""),
        item=item,
        strata=strata,
        scope=accounted.scope,
        data=shaped,
        recipe=recipe,
        options=asked,
        rules=rules,
        units=units,
        dose_title=str(table.columns.dose.name),
        history=fitted,
        positive_history=positive_fitted,
        history_files={name: source for name, source in named.items() if reading.is_path(source)},
        shares_table=shared,
        history_remarks=past.remarks if past else (),
        reservations=(*reservations, *(past.reservations if past else ())),
        warnings=warnings,
        title=title,
    )
    return Study(evaluation)


def _ask_for_dose(frame: pd.DataFrame) -> None:
    likely = [Setting("dose", name) for name in frame.columns if vocabulary.is_dose(name)]
    text = "Name the column of doses with {option.dose}"
    if likely:
        text += ", such as {likely}"
    names = Listed.first(list(frame.columns), 40, last=", ")
    raise refusal(
        "no-dose-column", text + ". There are: {names}.", "dose", likely=Listed(likely, last=" or "), names=names
    )


@dataclass(frozen=True)
class _Yardstick:
    """What all strata of a study are judged by, whether as the user gave them or in a second reading."""

    rules: Rules
    units: Units
    fold: Any  # As the user gave it.
    keys: list[Key]  # Of the study's strata.
    history: Fitted | None
    positive_history: Fitted | None

    def judge(self, design: Design) -> Judged:
        fold, history, positive_history = None, None, None
        if self.rules.criteria == "fold":
            known = [*self.keys, *(self.history.history.clusters.keys if self.history else ())]
            fold = folds.thresholds(self.fold, [design.key, *self.keys], known)[0]
        if self.history is not None and (stratum := self.history.latest().get(plain_key(design.key))):
            history = Reference(self.history, stratum)
        if self.positive_history is not None:
            positive_history = _positive_reference(self.positive_history, design, self.units)
        far, clear = far_share(len(self.keys)), FALSE_REMARKS / len(self.keys)
        units = self.units.rounded_for(design)
        return judge(design, Context(self.rules, units, fold, history, positive_history, far, clear))


def _positive_reference(fitted: Fitted, design: Design, units: Units) -> Reference | None:
    """Return the history of a stratum's positive control. Its labels may stand in any order."""
    if fitted.options.endpoint.name != units.endpoint.name:
        text = "{option.positive_history} is of {theirs}s, and the study of {ours}s. Give it the same kind of columns."
        kinds = {"theirs": fitted.options.endpoint.name, "ours": units.endpoint.name}
        raise refusal("positive-history-of-other-kind", text, "positive_history", **kinds)
    if not design.positives:
        return None
    wanted = sorted(map(loose, design.key))
    found = [stratum for key, stratum in fitted.latest().items() if sorted(map(loose, key)) == wanted]
    if len(found) != 1:
        text = "{option.positive_history} has no {term.stratum} {name!r}. It needs the same {option.by} as the study."
        raise refusal("not-in-positive-history", text, "positive_history", name=design.title)
    return Reference(fitted, found[0])


def _once_for_all(strata: Sequence[Judged], pairs: Iterable[tuple[Judged, str]]) -> list[str]:
    """Return each message with its stratum's name. One that all strata share is said once, without a name."""
    owners: dict[str, list[Judged]] = {}
    for stratum, message in pairs:
        owners.setdefault(message, []).append(stratum)
    return [
        message if len(own) == len(strata) > 1 else about([each.design.title for each in own], message)
        for message, own in owners.items()
    ]


def _gathered(strata: Sequence[Judged]) -> list[PredintWarning]:
    kinds = dict.fromkeys(type(warning) for stratum in strata for warning in stratum.warnings)
    return [
        kind(text)
        for kind in kinds
        for text in _once_for_all(
            strata, ((each, message_of(one)) for each in strata for one in each.warnings if type(one) is kind)
        )
    ]


def _about_history(fitted: Fitted | None, strata: Sequence[Judged]) -> list[PredintWarning]:
    """Return what weakens the limits that the study is judged by: outliers, steps, drift, or too little history."""
    if fitted is None:
        return []
    used = [stratum.context.history.stratum for stratum in strata if stratum.context.history]
    notes = [
        (stratum, message_of(note))
        for stratum, history in zip(strata, used, strict=True)
        for note in history.warnings
        if not isinstance(note, DispersionWarning)
    ]
    texts = [*fitted.known_bug_warnings(used), *_once_for_all(strata, notes)]
    return [*findings.as_warnings(fitted, used), *map(HistoryWarning, texts)]


def _reservations(strata: Sequence[Judged]) -> list[str]:
    """Return the reservations of all strata, each once."""
    lacking = Message("no-positive-control", "There is no positive control, so nothing shows that the test responds.")
    pairs = [(stratum, message) for stratum in strata for message in stratum.reservations]
    pairs += [(stratum, lacking) for stratum in strata if not stratum.validity.responses]
    return _once_for_all(strata, pairs)
