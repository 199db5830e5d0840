"""`evaluate_study`, from a table and a history to a conclusion."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._options import shows_options, take
from predint_py.errors import DispersionWarning, HistoryWarning, PredintWarning, refusal, warn
from predint_py.history.parsing.labels import loose
from predint_py.history.recipe import HISTORY, READING, ROWS, Recipe, as_names, combined
from predint_py.history.recipe import options as recipe_options
from predint_py.history.shaping import selection
from predint_py.limits.checking import study_words
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted, plain_key
from predint_py.limits.fitting.picking import with_picked
from predint_py.limits.result import fitted_of
from predint_py.messages import Listed, Message, Setting, message_of
from predint_py.study import folds, reading
from predint_py.study.conclusion import about
from predint_py.study.design import Design
from predint_py.study.evaluation import Evaluation
from predint_py.study.grouping import StudyTable
from predint_py.study.judging import Context, Judged, judge
from predint_py.study.options import StudyOptions, rules_of, study_options
from predint_py.study.reference import Reference
from predint_py.study.result import Study
from predint_py.study.units import Units
from predint_py.study.validity import far_share
from predint_py.tables.names import matches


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
    The test item is positive.
    """
    asked = StudyOptions(dose=dose, **take(options, study_options()))
    rules, recipe = rules_of(asked), combined(recipe, ROWS, HISTORY, READING, **options)
    limits = reading.as_limits(history, recipe)
    positive_limits = reading.as_limits(positive_history, recipe, like=limits)
    fitted, positive_fitted = (None if each is None else fitted_of(each) for each in (limits, positive_limits))
    frame = reading.as_table(data, limits, recipe, dose)
    if dose is None:
        _ask_for_dose(frame)
    fitted_here = any(each is not None and not reading.is_baseline(each) for each in (history, positive_history))
    past = fitted.history if fitted else None
    own = reading.own_recipe(recipe, past, fitted_here=fitted_here)
    shaped = reading.shape_rows(frame, past, with_picked(fitted, own) if fitted else own, asked)
    table = StudyTable(frame, shaped, asked)
    per = asked.per if asked.per is not None or fitted is None else fitted.settings.per
    base = Context(rules, Units.of_recipe(shaped.recipe, table.endpoint, per), None, None, None, np.nan)
    strata = _judge_all(table.designs(), base, asked, fitted, positive_fitted)
    warnings = (*shaped.notes, *_gathered(strata), *_about_history(fitted, strata))
    for warning in warnings:
        warn(warning)
    named = {"history": history, "positive_history": positive_history}
    evaluation = Evaluation(
        name=table.study_name() or shaped.source.get("name", ""),
        item=table.item_name(),
        strata=strata,
        data=shaped,
        recipe=recipe,
        options=asked,
        rules=rules,
        units=base.units,
        dose_title=str(table.columns.dose.name),
        history=fitted,
        positive_history=positive_fitted,
        history_files={name: source for name, source in named.items() if reading.is_path(source)},
        reservations=(*_reservations(table, strata), *shaped.unlike),
        warnings=warnings,
        title=title,
    )
    return Study(evaluation)


def _ask_for_dose(frame: pd.DataFrame) -> None:
    likely = [Setting("dose", name) for name in frame.columns if study_words.is_dose_column(name)]
    text = "Name the column of doses with {option.dose}" + ", such as {likely}" * bool(likely) + ". There are: {names}."
    names = Listed.first(list(frame.columns), 40, last=", ")
    raise refusal("no-dose-column", text, "dose", likely=Listed(likely, last=" or "), names=names)


def _judge_all(
    designs: list[Design], base: Context, asked: StudyOptions, fitted: Fitted | None, positive_fitted: Fitted | None
) -> list[Judged]:
    keys = [design.key for design in designs]
    thresholds: Sequence[float | None] = [None] * len(designs)
    if base.rules.criteria == "fold":
        thresholds = folds.thresholds(asked.fold, keys, fitted.history.clusters.keys if fitted else [])
    known = fitted.latest() if fitted else {}
    contexts = [
        replace(
            base,
            units=base.units.rounded_for(design),
            fold=fold,
            history=Reference(fitted, known[plain_key(design.key)]) if fitted else None,
            positive_history=_positive_reference(positive_fitted, design, base) if positive_fitted else None,
            far=far_share(len(designs)),
        )
        for design, fold in zip(designs, thresholds, strict=True)
    ]
    return [judge(design, context) for design, context in zip(designs, contexts, strict=True)]


def _positive_reference(fitted: Fitted, design: Design, base: Context) -> Reference | None:
    """Return the history of a stratum's positive control. Its labels may stand in any order."""
    if fitted.options.endpoint.name != base.units.endpoint.name:
        text = "{option.positive_history} is of {theirs}s, and the study of {ours}s. Give it the same kind of columns."
        kinds = {"theirs": fitted.options.endpoint.name, "ours": base.units.endpoint.name}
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


def _reservations(table: StudyTable, strata: Sequence[Judged]) -> list[str]:
    lacking = Message("no-positive-control", "There is no positive control, so nothing shows that the test responds.")
    pairs = [(stratum, message) for stratum in strata for message in stratum.reservations]
    found = _once_for_all(strata, [*pairs, *((stratum, lacking) for stratum in strata if not stratum.design.positives)])
    if unjudged := table.unjudged():
        text = "All rows of {strata} were excluded, so the conclusion does not cover them."
        found.append(Message("strata-excluded", text, strata=Listed.first(unjudged, 12)))
    where = table.recipe.where
    for condition in (selection.clauses(where, "where", every=True) or [[]])[0] if where is not None else []:
        if matches(as_names(table.columns.dose.name), condition.column):
            text = "Only the doses with {condition} were selected, so the conclusion does not cover the others."
            found.append(Message("doses-selected", text, condition=str(condition)))
    return found
