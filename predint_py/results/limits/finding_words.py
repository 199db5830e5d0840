"""One finding about a history, in words."""

import math
from typing import NamedTuple

from predint_py._vocabulary import chance, percent
from predint_py.messages import Message, Settings, sentences
from predint_py.present import ABSENT, figure, figures, span
from predint_py.results.limits.advice import Advice
from predint_py.results.limits.fit import cluster_name
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.once_for_all import about
from predint_py.results.limits.stratum import Alternative, Stratum
from predint_py.results.views.words import Words
from predint_py.stats.methods.forecast import Limit
from predint_py.stats.stability.findings import Finding
from predint_py.tables.parsing.labels import key
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.clusters import Clusters, labelled


class Described(NamedTuple):
    """A finding, with what the user can do about it."""

    stratum: Stratum
    finding: Finding
    where: str  # The outlier's label, the step's time, or the period of the drift.
    option: str  # The options that give the other limits.
    alternative: Alternative | None  # Those limits, if they were computed.
    about: str  # What was found, and what the limits would be without it.
    advice: str  # How to get those limits.

    @property
    def text(self) -> str:
        """All of it, as one message."""
        return sentences([self.about, self.advice])


def described(
    fitted: Fitted, stratum: Stratum, finding: Finding, advice: Advice, other: Alternative | None
) -> Described:
    """Say what was found, what the limits would be without it, and how to get them."""
    option = Message("options", "{options}", options=Settings(advice.keywords))
    how = Message("finding-by-hand", "To leave those rows out, mark them in a column and use {option.exclude}.")
    if advice.keywords:
        text = "To get them, use {options}" + ", which applies to all {term.strata}" * advice.everywhere
        how = Message("finding-option", text + ".", options=Settings(advice.keywords))
    parts = [_what(fitted, stratum, finding), _other_limits(fitted, stratum, finding, other)]
    message = about([fitted.name(stratum.key, stratum.phase)], sentences(parts))
    return Described(
        stratum, finding, where(stratum.history, finding, fitted.history.recipe), option, other, message, how
    )


def time_label(clusters: Clusters, place: int, recipe: Recipe) -> str:
    """Return a cluster's time. Where the clusters are named by their time, it is spelled as in the table."""
    label = str(clusters.label[place])
    if recipe.cluster and not recipe.period:
        return str(key(clusters.time[place]))
    return label.rpartition(" / ")[2] if recipe.cluster else label


def where(history: Clusters, finding: Finding, recipe: Recipe) -> str:
    """Return the label of an outlier, the time of a step, or the period of a drift."""
    if finding.kind == "drift":
        return f"{time_label(history, 0, recipe)} to {time_label(history, -1, recipe)}"
    return (
        str(history.label[finding.index]) if finding.kind == "outlier" else time_label(history, finding.index, recipe)
    )


def _what(fitted: Fitted, stratum: Stratum, finding: Finding) -> Message:
    recipe, endpoint, history, place = fitted.history.recipe, fitted.options.endpoint, stratum.history, finding.index
    name, p_value = cluster_name(history, place, recipe), chance(finding.p_value)
    if finding.kind == "outlier":
        dated = recipe.cluster and recipe.time and not recipe.period
        return Message(
            "history-outlier",
            "The history has an outlier: {name} has {value}, where the others give {expected} ({p_value}).",
            name=f"{name} ({time_label(history, place, recipe)})" if dated else name,
            value=endpoint.in_words(history.value[place]),
            expected=figure(endpoint.value_at(finding.reference, history.offset[place]), 4),
            p_value=p_value,
        )
    unit = endpoint.value_at(1.0, fitted.settings.per or endpoint.usual_per)
    before, after = figures([finding.reference * unit, finding.rate * unit])
    text = "The history has a step at {when}: " if finding.kind == "step" else "The history has drift: from {when} "
    return Message(
        f"history-{finding.kind}",
        text + "the {quantity} {moves} from {before} to {after}{per} ({p_value}).",
        when=labelled(recipe.time, where(history, finding, recipe)),
        quantity="rate" if endpoint.has_rates else "mean",
        moves="rises" if finding.rate > finding.reference else "falls",
        before=before,
        after=after,
        per=f" per {figure(unit, 6)}" * (unit != 1),
        p_value=p_value,
    )


def _other_limits(fitted: Fitted, stratum: Stratum, finding: Finding, other: Alternative | None) -> Message:
    assert stratum.assessment is not None
    outliers = sum(each.kind == "outlier" for each in stratum.assessment.findings)
    without = {
        "outlier": "Without it" if outliers == 1 else f"Without all {outliers} outliers",
        "step": "Since the step",
        "drift": f"From {time_label(stratum.history, finding.index, fitted.history.recipe)} on",
    }[finding.kind]
    if other is None:
        return Message("other-limits-later", "{without} the limits would differ.", without=without)
    if other.limit is None:
        text = "{without} there are no limits. {problem}"
        return Message("other-limits-none", text, without=without, problem=other.problem)
    now = stratum.typical()
    spans = _span(fitted, other.limit), _span(fitted, now)
    return Message(
        "other-limits",
        "{without} the {level} limits for {word} {offset:.6g} "
        + ("stay {now}." if spans[0] == spans[1] else "are {other}, in place of {now}."),
        without=without,
        level=percent(now.level),
        word=Words(fitted.history.recipe).offset,
        offset=now.offset,
        other=spans[0],
        now=spans[1],
    )


def _span(fitted: Fitted, limit: Limit) -> str:
    """Return the values inside a limit, such as "3 to 12"."""
    endpoint = fitted.options.endpoint
    ends = zip((limit.lower, limit.upper), limit.covered(endpoint), strict=True)
    return span(*(endpoint.in_words(value) if math.isfinite(end) else ABSENT for end, value in ends))
