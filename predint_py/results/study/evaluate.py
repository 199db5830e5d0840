"""`evaluate_study`, from a table and a history to a conclusion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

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
from predint_py.results.study.validity import invalid_tail_for
from predint_py.results.views.words import Words
from predint_py.tables import vocabulary
from predint_py.tables.observations import Key
from predint_py.tables.parsing.labels import loose
from predint_py.tables.recipe import HISTORY, READING, ROWS, Recipe, combined
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.table import Table

_MOST_NAMED = 40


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
    rules = rules_of(asked)
    recipe = combined(recipe, ROWS, HISTORY, READING, **options)

    # The histories. With `baseline`, that of the controls may stand in the study's own table.
    shared = recipe.baseline is not None and (history is None or is_same_table(data, history))
    source = data if shared else history
    past = limits = fitted = past_observations = positive_fitted = None
    if source is not None:
        past = as_history(source, recipe, dose, shared=shared)
        limits = past.limits
        fitted = fitted_of(limits)
        past_observations = fitted.history
    if positive_history is not None:
        positive_fitted = fitted_of(as_positive_history(positive_history, recipe, like=limits))

    # The study's rows.
    for_study = reading.with_doses_kept(recipe, asked.dose_order)
    table = reading.as_table(data, limits, for_study, dose)
    if dose is None:
        _ask_for_dose(table)
    # Options such as `cluster` are allowed only if limits were made from a table in this very call.
    fitted_here = any(given is not None and not is_baseline(given) for given in (source, positive_history))
    for_study = reading.study_recipe(for_study, past_observations, fitted_here=fitted_here)
    known_rows = None
    if fitted is not None:
        for_study = with_picked(fitted, for_study)
        known_rows = rows_of_history(table, fitted.history, shared=shared)
    observations = reading.shape_rows(table, for_study, past_observations, asked, known_rows)
    reading.refuse_incomplete(table, observations)

    # Its groups, and the verdict on each stratum.
    study = StudyTable(table, observations, asked)
    designs = study.designs()
    item = study.item_name()
    if past is not None and item:
        past.refuse_treated(dose, item)
    per = asked.per
    if per is None and fitted is not None:
        per = fitted.settings.per
    words = Words.of_study(observations.recipe, per)
    yardstick = _Yardstick(rules, words, asked.fold, [design.key for design in designs], fitted, positive_fitted)
    strata = [yardstick.judge(design) for design in designs]

    # What another reading of the table would change, and what the rows that were taken out would.
    about_columns = second_readings(study, strata, yardstick.judge)
    shape_alike = partial(reading.shape_rows, history=past_observations, options=asked)
    accounted = account_for(study, strata, asked, for_study, shape_alike, yardstick.judge)
    strata = accounted.strata

    warnings = (*observations.notes, *_gathered(strata), *_about_history(fitted, strata))
    for warning in warnings:
        warn(warning)
    reservations = [*accounted.reservations, *about_columns, *_reservations(strata), *observations.unlike]
    if past is not None:
        reservations += past.reservations
    arguments = {"data": data, "history": None if shared else history, "positive_history": positive_history}
    evaluation = Evaluation(
        name=study.study_name() or observations.source.get("name", ""),
        item=item,
        strata=strata,
        scope=accounted.scope,
        data=observations,
        recipe=recipe,
        options=asked,
        rules=rules,
        words=words,
        dose_title=str(study.columns.dose.name),
        history=fitted,
        positive_history=positive_fitted,
        history_files={name: given for name, given in arguments.items() if reading.is_path(given)},
        shares_table=shared,
        history_remarks=past.remarks if past else (),
        reservations=tuple(reservations),
        warnings=warnings,
        title=title,
    )
    return Study(evaluation)


def _ask_for_dose(table: Table) -> None:
    """Refuse a call without `dose`, and suggest the columns that are headed like doses."""
    likely = [Setting("dose", name) for name in table.names if vocabulary.is_dose(name)]
    text = "Name the column of doses with {option.dose}"
    if likely:
        text += ", such as {likely}"
    names = Listed.first(table.names, _MOST_NAMED, last=", ")
    raise refusal(
        "no-dose-column", text + ". There are: {names}.", "dose", likely=Listed(likely, last=" or "), names=names
    )


@dataclass(frozen=True)
class _Yardstick:
    """What all strata of a study are judged by, whether as the user gave them or in a second reading."""

    rules: Rules
    words: Words
    fold: Any  # The option `fold`, as the user gave it.
    keys: list[Key]  # The labels of each of the study's strata.
    history: Fitted | None
    positive_history: Fitted | None

    def judge(self, design: Design) -> Judged:
        """Judge one stratum by its own fold and its own histories.

        The chance of a false finding is fixed for the study as a whole, so it is divided among the strata.
        """
        fold = history = positive_history = None
        if self.rules.criteria == "fold":
            known = list(self.keys)
            if self.history is not None:
                known += self.history.history.clusters.keys
            # Only this stratum's fold is needed. The other strata are passed so that a refusal can list their labels.
            fold, *_ = folds.thresholds(self.fold, [design.key, *self.keys], known)
        if self.history is not None:
            stratum = self.history.latest().get(plain_key(design.key))
            if stratum:
                history = Reference(self.history, stratum)
        if self.positive_history is not None:
            positive_history = _positive_reference(self.positive_history, design, self.words)
        invalid_tail = invalid_tail_for(len(self.keys))
        clear_p_value = FALSE_REMARKS / len(self.keys)
        words = replace(self.words, decimals=_decimals_for(design, self.words))
        context = Context(self.rules, words, fold, history, positive_history, invalid_tail, clear_p_value)
        return judge(design, context)


def _positive_reference(fitted: Fitted, design: Design, words: Words) -> Reference | None:
    """Return the history of a stratum's positive control, or None if the stratum has no positive control.

    It is the one stratum of `fitted` with the same labels, in any order. A history that has no such stratum is refused,
    and so is one of another kind of result, such as proportions for a study of counts.
    """
    if fitted.options.endpoint.name != words.endpoint.name:
        text = "{option.positive_history} is of {theirs}s, and the study of {ours}s. Give it the same kind of columns."
        kinds = {"theirs": fitted.options.endpoint.name, "ours": words.endpoint.name}
        raise refusal("positive-history-of-other-kind", text, "positive_history", **kinds)
    if not design.positives:
        return None
    wanted = sorted(map(loose, design.key))
    matching = [stratum for key, stratum in fitted.latest().items() if sorted(map(loose, key)) == wanted]
    if len(matching) != 1:
        text = "{option.positive_history} has no {term.stratum} {name!r}. It needs the same {option.by} as the study."
        raise refusal("not-in-positive-history", text, "positive_history", name=design.title)
    return Reference(fitted, matching[0])


def _once_for_all(strata: Sequence[Judged], pairs: list[tuple[Judged, str]]) -> list[str]:
    """Return each distinct message once, after the names of the strata that `pairs` has it for.

    A message that all of several strata share gets no names.
    """
    titles_by_message: dict[str, list[str]] = {}
    for stratum, message in pairs:
        titles_by_message.setdefault(message, []).append(stratum.design.title)
    texts = []
    for message, titles in titles_by_message.items():
        is_shared = len(strata) > 1 and len(titles) == len(strata)
        texts.append(message if is_shared else about(titles, message))
    return texts


def _gathered(strata: Sequence[Judged]) -> list[PredintWarning]:
    """Return the warnings of all strata, by their class and each once."""
    pairs_by_class: dict[type[PredintWarning], list[tuple[Judged, str]]] = {}
    for stratum in strata:
        for warning in stratum.warnings:
            pairs_by_class.setdefault(type(warning), []).append((stratum, message_of(warning)))
    warnings = []
    for warning_class, pairs in pairs_by_class.items():
        warnings += [warning_class(text) for text in _once_for_all(strata, pairs)]
    return warnings


def _about_history(fitted: Fitted | None, strata: Sequence[Judged]) -> list[PredintWarning]:
    """Return warnings on what weakens the limits: outliers, steps, drift, too little history, or a known bug.

    The history's warnings about its dispersion are not passed on.
    """
    if fitted is None:
        return []
    used = [stratum.context.history.stratum for stratum in strata if stratum.context.history]
    pairs = []
    for stratum, history in zip(strata, used, strict=True):
        for note in history.warnings:
            if not isinstance(note, DispersionWarning):
                pairs.append((stratum, message_of(note)))
    texts = [*fitted.known_bug_warnings(used), *_once_for_all(strata, pairs)]
    return [*findings.as_warnings(fitted, used), *(HistoryWarning(text) for text in texts)]


def _reservations(strata: Sequence[Judged]) -> list[str]:
    """Return the sentences that qualify the calls of the strata, each once. Lacking a positive control adds one."""
    pairs: list[tuple[Judged, str]] = []
    for stratum in strata:
        pairs += [(stratum, message) for message in stratum.reservations]
    lacking = Message("no-positive-control", "There is no positive control, so nothing shows that the test responds.")
    pairs += [(stratum, lacking) for stratum in strata if not stratum.validity.responses]
    return _once_for_all(strata, pairs)


def _decimals_for(design: Design, words: Words) -> int | None:
    """Return the decimals that give two digits of the control's mean, and of the usual spread within groups.

    The answer is None for numbers so small or so large that no fixed decimals suit them. A mean under 1000 gets at
    least one decimal.
    """
    groups = [design.control, *design.doses]
    means = [abs(float(words.show(group.value, group.offset))) for group in groups]
    mean = means[0] or max(means)  # A control of 0 has no digits to go by, so the largest dose mean stands in.
    # The SD of logarithms is a share of the mean.
    to_shown = mean if words.endpoint.logarithmic else words.factor
    spreads = [group.sd * to_shown for group in groups if group.sd > 0]
    # `finest` is the smallest number of which two digits are shown. Without any spread, the mean gets a third digit.
    finest = mean / 10
    if spreads:
        usual_spread = max(float(np.median(spreads)), mean / 1e4)  # The floor keeps the mean to about six digits.
        finest = min(mean, usual_spread)
    if not 1e-6 < finest <= mean < 1e12:
        return None
    fewest = 1 if mean < 1000 else 0
    return max(1 - math.floor(math.log10(finest)), fewest)
