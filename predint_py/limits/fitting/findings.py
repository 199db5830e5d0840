"""Findings about a history in words, with the limits that it would have without them."""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Progress
from predint_py._vocabulary import chance, counted, percent
from predint_py.errors import HistoryWarning, InputError
from predint_py.history.parsing.labels import key
from predint_py.history.recipe import Recipe, exposure_word
from predint_py.history.shaping.clusters import Clusters
from predint_py.limits.fitting.advice import Advice, Adviser
from predint_py.limits.fitting.fit import assessment_of, cluster_name, fit_stratum
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.fitting.plan import Plan
from predint_py.limits.fitting.stratum import Alternative, Stratum
from predint_py.limits.fitting.workers import Tick, run_all
from predint_py.methods.base import Limit
from predint_py.stability.findings import ERROR_RATE, Finding

#: Each finding's other limits take a fit. Past so many findings, they wait until `assess` asks for them.
MOST_REFITS = 20
_NOUNS = {"outlier": "an outlier", "step": "a step", "drift": "drift"}


class Found(NamedTuple):
    stratum: Stratum
    finding: Finding
    where: str
    option: str
    alternative: Alternative | None
    text: str


def assessed(fitted: Fitted) -> Fitted:
    """With an assessment of every stratum that has limits and lacks one."""

    def with_assessment(stratum: Stratum) -> Stratum:
        if stratum.assessment or not stratum.estimator:
            return stratum
        with contextlib.suppress(InputError):  # a plugin that is not installed has no say
            stratum.ready()
        assessment = assessment_of(stratum, fitted.history.recipe, stratum.estimator.model)
        return replace(stratum, assessment=assessment, alternatives={})

    strata = [with_assessment(stratum) for stratum in fitted.strata]
    return replace(fitted, strata=strata, settings=replace(fitted.settings, assess=True))


def findings_of(stratum: Stratum) -> tuple[Finding, ...]:
    return stratum.assessment.findings if stratum.assessment else ()


def describe(
    fitted: Fitted, strata: Sequence[Stratum], *, in_full: bool = False, progress: Progress | None = None
) -> list[Found]:
    strata = [stratum for stratum in strata if findings_of(stratum)]
    if not strata:
        return []
    adviser, in_full = Adviser(fitted), in_full or sum(len(findings_of(each)) for each in strata) <= MOST_REFITS

    def task(stratum: Stratum, _: Tick) -> list[Found]:
        assert stratum.assessment is not None
        found, advice = [], {}
        for finding in stratum.assessment.findings:
            if finding.kind not in advice:
                advice[finding.kind] = adviser.advice(stratum.history, stratum.assessment, finding)
            if in_full and finding.kind not in stratum.alternatives:
                with contextlib.suppress(InputError):  # the baseline's plugin is not installed
                    stratum.alternatives[finding.kind] = _alternative(fitted, stratum, advice[finding.kind])
            other = stratum.alternatives.get(finding.kind) if in_full else None
            found.append(_found(fitted, stratum, finding, advice[finding.kind], other))
        return found

    parts = run_all(task, strata, [1] * len(strata), fitted.threads() if in_full else 1, progress)
    return [each for part in parts for each in part]


def as_warnings(fitted: Fitted, strata: Sequence[Stratum]) -> list[HistoryWarning]:
    texts = [each.text for each in describe(fitted, strata)]
    return [HistoryWarning(text) for text in [*texts, *(by_chance(strata) if texts else [])]]


def by_chance(strata: Sequence[Stratum]) -> list[str]:
    tested = sum(bool(stratum.assessment and stratum.assessment.tested) for stratum in strata)
    found = sum(bool(findings_of(stratum)) for stratum in strata)
    text = (
        f"{found:,} of the {tested:,} histories that were tested {'has' if found == 1 else 'have'} a finding. "
        f"If all were stable, chance would give up to {tested * ERROR_RATE:.3g}."
    )
    return [text] * (tested > 1)


def not_tested(fitted: Fitted, strata: Sequence[Stratum]) -> list[str]:
    if not fitted.settings.assess:
        return ["The history was not assessed for outliers, a step or drift, because the assessment was turned off."]
    gaps = [(gap, stratum) for stratum in strata if stratum.assessment for gap in stratum.assessment.untested]
    first, texts = dict(reversed(gaps)), []
    for gap, count in Counter(gap for gap, _ in gaps).items():
        *others, last = ("outliers" if kind == "outlier" else _NOUNS[kind] for kind in gap.kinds)
        kinds = " or ".join(filter(None, [", ".join(others), last]))
        subject = "The history was"
        if count < len(strata):
            name = fitted.name(first[gap].key, first[gap].phase)
            subject = f"The history of {name} was" if count == 1 else f"The histories of {count:,} strata were"
        texts.append(f"{subject} not tested for {kinds}, because {gap.reason}.")
    return texts


def in_brief(fitted: Fitted, stratum: Stratum) -> list[str]:
    """Such as "an outlier at study S12"."""
    recipe = fitted.history.recipe
    return [
        f"{_NOUNS[finding.kind]} {'from' if finding.kind == 'drift' else 'at'} "
        + (
            cluster_name(stratum.history, finding.index, recipe)
            if finding.kind == "outlier"
            else _where(stratum, finding, recipe)
        )
        for finding in findings_of(stratum)
    ]


def in_sum(strata: Sequence[Stratum]) -> str:
    """Such as "2 outliers and a step"."""
    kinds = Counter(finding.kind for stratum in strata for finding in findings_of(stratum))
    words = [
        _NOUNS[kind] if count == 1 else f"drift in {count:,} strata" if kind == "drift" else counted(count, kind)
        for kind, count in sorted(kinds.items(), key=lambda each: list(_NOUNS).index(each[0]))
    ]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def time_name(stratum: Stratum, place: int, recipe: Recipe) -> str:
    """Return the time of one of a stratum's historical clusters."""
    return time_label(stratum.history, place, recipe)


def time_label(clusters: Clusters, place: int, recipe: Recipe) -> str:
    """Return a cluster's time. Where the clusters are named by their time, it is spelled as in the table."""
    label = str(clusters.label[place])
    if recipe.cluster and not recipe.period:
        return str(key(clusters.time[place]))
    return label.rpartition(" / ")[2] if recipe.cluster else label


def _where(stratum: Stratum, finding: Finding, recipe: Recipe) -> str:
    if finding.kind == "drift":
        return f"{time_name(stratum, 0, recipe)} to {time_name(stratum, -1, recipe)}"
    label = str(stratum.history.label[finding.index])
    return label if finding.kind == "outlier" else time_name(stratum, finding.index, recipe)


def refitted(fitted: Fitted, stratum: Stratum, keep: Array) -> Stratum:
    """From some of its clusters, with limits for its typical offset."""
    new = np.array(fitted.new_offsets if fitted.options.simultaneous else [stratum.typical().offset])
    plan = Plan(stratum.ready().model, fitted.options, new, fitted.seed)
    return fit_stratum(stratum.key, stratum.phase, stratum.history.where(keep), fitted.history.recipe, plan)


def _alternative(fitted: Fitted, stratum: Stratum, advice: Advice) -> Alternative:
    offset, other = stratum.typical().offset, refitted(fitted, stratum, advice.keep)
    return Alternative(next((min(each) for each in other.limits if each[0].offset == offset), None), other.problem)


def _found(fitted: Fitted, stratum: Stratum, finding: Finding, advice: Advice, other: Alternative | None) -> Found:
    recipe, history, place = fitted.history.recipe, stratum.history, finding.index
    where, name, size = _where(stratum, finding, recipe), cluster_name(history, place, recipe), _size(finding)
    if finding.kind == "outlier":
        dated = (
            f" ({time_name(stratum, place, recipe)})" if recipe.cluster and recipe.time and not recipe.period else ""
        )
        expected = finding.reference * history.offset[place]
        what = f"an outlier: {name}{dated} has {history.value[place]:,.0f}, where the others give {expected:,.4g}"
        what += f"; that is {finding.ratio:.3g} times as many" if 0 < finding.ratio < math.inf else ""
        outliers = sum(each.kind == "outlier" for each in findings_of(stratum))
        without = "without it" if outliers == 1 else f"without all {outliers} outliers"
    elif finding.kind == "step":
        what = f"a step at {recipe.time} {where}{f' ({name})' * bool(recipe.cluster)}: the rate {size}"
        without = "since the step"
    else:
        what = f"drift: from {recipe.time} {where} the rate {size}"
        without = f"from its later half, since {time_name(stratum, place, recipe)},"
    option = ", ".join(f"{keyword}={value!r}" for keyword, value in advice.keywords.items())
    if other is None:
        limits = f"The assessment's table has the limits {without.rstrip(',')}."
    elif other.limit is None:
        limits = f"{without.capitalize()} there are no limits. {other.problem}"
    else:
        now, word = stratum.typical(), exposure_word(recipe)
        limits = (
            f"{without.capitalize()} the {percent(now.level)} limits for {word} {now.offset:.6g} are "
            f"{_span(fitted, other.limit)}, in place of {_span(fitted, now)}."
        )
    how = "Mark the rows in a column, and exclude them by it."
    if option:
        how = f"To get them, use {option}{', which bears on the other strata and phases too' * advice.everywhere}."
    text = (
        f"{fitted.about(stratum.key, stratum.phase)}The history has {what} ({chance(finding.p_value)}). {limits} {how}"
    )
    return Found(stratum, finding, where, option, other, text)


def _size(finding: Finding) -> str:
    if 0 < finding.ratio < math.inf:
        return f"{'rises' if finding.ratio > 1 else 'falls'} to {finding.ratio:.3g} times what it was"
    return "falls to 0" if finding.reference else f"rises from 0 to {finding.rate:.3g}"


def _span(fitted: Fitted, limit: Limit) -> str:
    lowest, highest = (f"{count:,.0f}" for count in limit.covered(fitted.options.endpoint))
    return {"both": f"{lowest} to {highest}", "upper": f"up to {highest}", "lower": f"{lowest} and up"}[
        fitted.options.side
    ]
