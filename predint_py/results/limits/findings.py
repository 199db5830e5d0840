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
from predint_py.stats.stability.findings import ERROR_RATE, KINDS, Finding
from predint_py.tables.recipe import Recipe

#: Each finding's other limits take a fit. With more findings than this, only `assess` computes them.
MOST_REFITS = 20
#: With more findings than this, one warning sums them up.
_MOST_WARNINGS = 3
_NOUNS = {"outlier": "an outlier", "step": "a step", "drift": "drift"}


def assessed(fitted: Fitted) -> Fitted:
    """Return these limits with an assessment of every stratum that has limits."""

    def with_assessment(stratum: Stratum) -> Stratum:
        if stratum.assessment or not stratum.forecast:
            return stratum
        with contextlib.suppress(InputError):  # a plugin that is not installed has no say
            stratum.ready()
        assessment = assessment_of(stratum, fitted.history.recipe, stratum.forecast.model)
        return replace(stratum, assessment=assessment, alternatives={})

    strata = [with_assessment(stratum) for stratum in fitted.strata]
    return replace(fitted, strata=strata, settings=replace(fitted.settings, assess=True))


def findings_of(stratum: Stratum) -> tuple[Finding, ...]:
    """Return a stratum's findings. It has none if it was not assessed."""
    return stratum.assessment.findings if stratum.assessment else ()


def describe(
    fitted: Fitted, strata: Sequence[Stratum], *, in_full: bool = False, progress: Progress | None = None
) -> list[Described]:
    """Return each finding of these strata in words. With `in_full`, all get their other limits, however many."""
    strata = [stratum for stratum in strata if findings_of(stratum)]
    if not strata:
        return []
    adviser, in_full = Adviser(fitted), in_full or sum(len(findings_of(each)) for each in strata) <= MOST_REFITS

    def task(stratum: Stratum, _: Tick) -> list[Described]:
        assert stratum.assessment is not None
        found, advice = [], {}
        for finding in stratum.assessment.findings:
            if finding.kind not in advice:
                advice[finding.kind] = adviser.advice(stratum.history, stratum.assessment, finding)
            if in_full and finding.kind not in stratum.alternatives:
                with contextlib.suppress(InputError):  # the baseline's plugin is not installed
                    stratum.alternatives[finding.kind] = _alternative(fitted, stratum, advice[finding.kind])
            other = stratum.alternatives.get(finding.kind) if in_full else None
            found.append(described(fitted, stratum, finding, advice[finding.kind], other))
        return found

    parts = run_all(task, strata, [1] * len(strata), fitted.threads() if in_full else 1, progress)
    return [each for part in parts for each in part]


def as_warnings(fitted: Fitted, strata: Sequence[Stratum]) -> list[HistoryWarning]:
    """Return a warning for each of a few findings, or one warning that sums up many."""
    unstable = [stratum for stratum in strata if findings_of(stratum)]
    if not unstable:
        return []
    if sum(len(findings_of(stratum)) for stratum in unstable) <= _MOST_WARNINGS:
        return [HistoryWarning(each.text) for each in describe(fitted, unstable)]
    text = "The history has {findings}. Limits from all of it may hide a real change. Run assess to see {which}."
    if len(strata) == 1:
        first = describe(fitted, unstable)[0].text
        summary = Message("many-findings", text, findings=in_sum(unstable), which="them all")
        return [HistoryWarning(sentences([summary, first]))]
    names = Listed.first([fitted.name(each.key, each.phase) for each in unstable], _MOST_WARNINGS, separator="; ")
    found = Message("findings-in", "{kinds}, in {names}", kinds=in_sum(unstable), names=names)
    summary = Message("many-findings", text, findings=found, which="each one, and the limits without it")
    return [HistoryWarning(sentences([summary, *by_chance(strata)]))]


def by_chance(strata: Sequence[Stratum]) -> list[str]:
    """Return a sentence that sets the number of strata with a finding against chance, if several were tested."""
    tested = sum(bool(stratum.assessment and stratum.assessment.tested) for stratum in strata)
    found = sum(bool(findings_of(stratum)) for stratum in strata)
    text = (
        f"{{found:,}} of the {{tested:,}} histories that were tested {'has' if found == 1 else 'have'} a finding; "
        "chance alone gives one to about 1 in {odds:.0f}."
    )
    return [Message("findings-by-chance", text, found=found, tested=tested, odds=1 / ERROR_RATE)] * (tested > 1)


def not_tested(fitted: Fitted, strata: Sequence[Stratum]) -> list[str]:
    """Return a sentence for each reason that kept a test from being made."""
    if not fitted.settings.assess:
        text = "The history was not assessed for outliers, a step or drift, because the assessment was turned off."
        return [Message("not-assessed", text)]
    gaps = [(gap, stratum) for stratum in strata if stratum.assessment for gap in stratum.assessment.untested]
    first, messages = dict(reversed(gaps)), list[str]()
    for gap, count in Counter(gap for gap, _ in gaps).items():
        subject = "The history of {name} was" if count == 1 else "The histories of {strata} were"
        fields = {
            "name": fitted.name(first[gap].key, first[gap].phase),
            "strata": Counted(count, "stratum", "strata"),
            "kinds": Listed(["outliers" if kind == "outlier" else _NOUNS[kind] for kind in gap.kinds], last=" or "),
        }
        text = (subject if count < len(strata) else "The history was") + " not tested for {kinds}, because {reason}."
        messages.append(Message("not-tested", text, reason=gap.reason, **fields))
    return messages


def in_brief(fitted: Fitted, stratum: Stratum) -> list[str]:
    """Return a phrase for each of a stratum's findings, such as "an outlier at study S12"."""
    recipe, history = fitted.history.recipe, stratum.history
    return [
        f"{_NOUNS[finding.kind]} {'from' if finding.kind == 'drift' else 'at'} "
        + (
            cluster_name(history, finding.index, recipe)
            if finding.kind == "outlier"
            else where(history, finding, recipe)
        )
        for finding in findings_of(stratum)
    ]


def in_sum(strata: Sequence[Stratum]) -> str:
    """Return one phrase for all findings, such as "2 outliers and a step"."""
    counts = Counter(finding.kind for stratum in strata for finding in findings_of(stratum))
    words = [_NOUNS[kind] if counts[kind] == 1 else Counted(counts[kind], kind) for kind in KINDS if counts[kind]]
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
    offset, other = stratum.typical().offset, refitted(fitted, stratum, advice.keep)
    return Alternative(next((min(each) for each in other.limits if each[0].offset == offset), None), other.problem)
