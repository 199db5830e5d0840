"""The findings about the histories of all strata, with the limits that they would have without them."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from predint_py._typing import Array, Progress
from predint_py.errors import HistoryWarning, InputError
from predint_py.messages import Counted, Listed, Message, sentences
from predint_py.results.limits.advice import Advice, Adviser
from predint_py.results.limits.finding_words import Described, described, time_label, where
from predint_py.results.limits.fit import assessment_of, cluster_name, fit_stratum
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Alternative, Stratum
from predint_py.results.limits.workers import run_all
from predint_py.stats.methods.forecast import Tick
from predint_py.stats.stability.findings import ERROR_RATE, KINDS, Finding, Untested
from predint_py.tables.recipe import Recipe

#: Each finding's other limits take a fit. With more findings than this, only `assess` computes them.
MOST_REFITS = 20
#: With more findings than this, one warning sums them up.
_MOST_WARNINGS = 3
_NOUNS = {"outlier": "an outlier", "step": "a step", "drift": "drift"}
#: What a test looks for, by the kind of its findings.
_TESTED_FOR = {"outlier": "outliers", "step": "a step", "drift": "drift"}


def assessed(fitted: Fitted) -> Fitted:
    """Return these limits with an assessment of every stratum that has limits."""

    def with_assessment(stratum: Stratum) -> Stratum:
        if stratum.assessment or not stratum.forecast:
            return stratum
        with contextlib.suppress(InputError):  # A plugin that is not installed has no say.
            stratum.ready()
        assessment = assessment_of(stratum, fitted.history.recipe, stratum.forecast.model)
        return replace(stratum, assessment=assessment, alternatives={})

    strata = [with_assessment(stratum) for stratum in fitted.strata]
    return replace(fitted, strata=strata, settings=replace(fitted.settings, assess=True))


def findings_of(stratum: Stratum) -> tuple[Finding, ...]:
    """Return a stratum's findings. It has none if it was not assessed."""
    return stratum.assessment.findings if stratum.assessment else ()


def count_findings(strata: Sequence[Stratum]) -> int:
    return sum(len(findings_of(stratum)) for stratum in strata)


def was_tested(stratum: Stratum) -> bool:
    """Return whether at least one test was made of a stratum's history."""
    return bool(stratum.assessment and stratum.assessment.tested)


def describe(
    fitted: Fitted, strata: Sequence[Stratum], *, in_full: bool = False, progress: Progress | None = None
) -> list[Described]:
    """Return each finding of these strata in words. With `in_full`, all get their other limits, however many."""
    unstable = [stratum for stratum in strata if findings_of(stratum)]
    if not unstable:
        return []
    adviser = Adviser(fitted)
    with_other_limits = in_full or count_findings(unstable) <= MOST_REFITS

    def task(stratum: Stratum, _: Tick) -> list[Described]:
        return _describe_stratum(fitted, stratum, adviser, with_other_limits)

    threads = fitted.threads() if with_other_limits else 1
    descriptions = []
    for of_stratum in run_all(task, unstable, [1] * len(unstable), threads, progress):
        descriptions += of_stratum
    return descriptions


def _describe_stratum(fitted: Fitted, stratum: Stratum, adviser: Adviser, with_other_limits: bool) -> list[Described]:
    """Return one stratum's findings in words. Those of one kind share their advice, and their other limits."""
    assert stratum.assessment is not None
    advice: dict[str, Advice] = {}
    descriptions = []
    for finding in stratum.assessment.findings:
        kind = finding.kind
        if kind not in advice:
            advice[kind] = adviser.advice(stratum.history, stratum.assessment, finding)
        other = None
        if with_other_limits:
            if kind not in stratum.alternatives:
                with contextlib.suppress(InputError):  # The baseline's plugin may not be installed.
                    stratum.alternatives[kind] = _alternative(fitted, stratum, advice[kind])
            other = stratum.alternatives.get(kind)
        descriptions.append(described(fitted, stratum, finding, advice[kind], other))
    return descriptions


def as_warnings(fitted: Fitted, strata: Sequence[Stratum]) -> list[HistoryWarning]:
    """Return a warning for each of a few findings, or one warning that sums up many."""
    unstable = [stratum for stratum in strata if findings_of(stratum)]
    if count_findings(unstable) <= _MOST_WARNINGS:
        return [HistoryWarning(finding.text) for finding in describe(fitted, unstable)]
    text = "The history has {findings}. Limits from all of it may hide a real change. Run assess to see {which}."
    if len(strata) == 1:
        first = describe(fitted, unstable)[0].text
        summary = Message("many-findings", text, findings=in_sum(unstable), which="them all")
        return [HistoryWarning(sentences([summary, first]))]
    names = [fitted.name(stratum.key, stratum.phase) for stratum in unstable]
    first_names = Listed.first(names, _MOST_WARNINGS, separator="; ")
    kinds_and_names = Message("findings-in", "{kinds}, in {names}", kinds=in_sum(unstable), names=first_names)
    summary = Message("many-findings", text, findings=kinds_and_names, which="each one, and the limits without it")
    return [HistoryWarning(sentences([summary, *by_chance(strata)]))]


def by_chance(strata: Sequence[Stratum]) -> list[str]:
    """Return a sentence that sets the number of strata with a finding against chance, if several were tested."""
    tested = sum(was_tested(stratum) for stratum in strata)
    if tested <= 1:
        return []
    unstable = sum(bool(findings_of(stratum)) for stratum in strata)
    verb = "has" if unstable == 1 else "have"
    text = (
        f"{{found:,}} of the {{tested:,}} histories that were tested {verb} a finding; "
        "chance alone gives one to about 1 in {odds:.0f}."
    )
    return [Message("findings-by-chance", text, found=unstable, tested=tested, odds=1 / ERROR_RATE)]


def not_tested(fitted: Fitted, strata: Sequence[Stratum]) -> list[str]:
    """Return a sentence for each reason that kept a test from being made."""
    if not fitted.settings.assess:
        text = "The history was not assessed for outliers, a step or drift, because the assessment was turned off."
        return [Message("not-assessed", text)]
    strata_of: dict[Untested, list[Stratum]] = {}
    for stratum in strata:
        if stratum.assessment:
            for untested in stratum.assessment.untested:
                strata_of.setdefault(untested, []).append(stratum)

    messages: list[str] = []
    for untested, concerned in strata_of.items():
        if len(concerned) >= len(strata):
            subject = "The history was"
        elif len(concerned) == 1:
            subject = "The history of {name} was"
        else:
            subject = "The histories of {strata} were"
        message = Message(
            "not-tested",
            subject + " not tested for {kinds}, because {reason}.",
            reason=untested.reason,
            name=fitted.name(concerned[0].key, concerned[0].phase),
            strata=Counted(len(concerned), "stratum", "strata"),
            kinds=Listed([_TESTED_FOR[kind] for kind in untested.kinds], last=" or "),
        )
        messages.append(message)
    return messages


def in_brief(fitted: Fitted, stratum: Stratum) -> list[str]:
    """Return a phrase for each of a stratum's findings, such as "an outlier at study S12"."""
    recipe, history = fitted.history.recipe, stratum.history
    phrases = []
    for finding in findings_of(stratum):
        if finding.kind == "outlier":
            phrases.append(f"an outlier at {cluster_name(history, finding.index, recipe)}")
        elif finding.kind == "step":
            phrases.append(f"a step at {where(history, finding, recipe)}")
        else:
            phrases.append(f"drift from {where(history, finding, recipe)}")
    return phrases


def in_sum(strata: Sequence[Stratum]) -> str:
    """Return one phrase for all findings, such as "2 outliers and a step"."""
    counts: Counter[str] = Counter()
    for stratum in strata:
        for finding in findings_of(stratum):
            counts[finding.kind] += 1
    words: list[str | Counted] = []
    for kind in KINDS:
        if counts[kind] == 1:
            words.append(_NOUNS[kind])
        elif counts[kind] > 1:
            words.append(Counted(counts[kind], kind))
    return Message("findings-in-sum", "{kinds}", kinds=Listed(words))


def time_name(stratum: Stratum, place: int, recipe: Recipe) -> str:
    """Return the time of one of a stratum's historical clusters."""
    return time_label(stratum.history, place, recipe)


def refitted(fitted: Fitted, stratum: Stratum, keep: Array) -> Stratum:
    """Fit a stratum again from some of its clusters, with limits for its typical offset."""
    return fit_stratum(
        (stratum.key, stratum.phase, stratum.history.where(keep)),
        recipe=fitted.history.recipe,
        model=stratum.ready().model,
        options=fitted.options,
        seed=fitted.seed or 0,
        new_offsets=fitted.new_offsets if fitted.options.simultaneous else [stratum.typical().offset],
    )


def _alternative(fitted: Fitted, stratum: Stratum, advice: Advice) -> Alternative:
    """Return the limit, for the typical offset and at the lowest level, of the clusters that the advice keeps."""
    offset = stratum.typical().offset
    other = refitted(fitted, stratum, advice.keep)
    for levels in other.limits:
        if levels[0].offset == offset:
            return Alternative(min(levels), other.problem)
    return Alternative(None, other.problem)
