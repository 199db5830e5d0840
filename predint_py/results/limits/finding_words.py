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
from predint_py.tables.observations import Clusters, labelled
from predint_py.tables.parsing.labels import key
from predint_py.tables.recipe import Recipe

_OPENINGS = {"step": "The history has a step at {when}: ", "drift": "The history has drift: from {when} "}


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
    parts = [_what_was_found(fitted, stratum, finding), _other_limits(fitted, stratum, finding, other)]
    return Described(
        stratum=stratum,
        finding=finding,
        where=where(stratum.history, finding, fitted.history.recipe),
        option=option,
        alternative=other,
        about=about([fitted.name(stratum.key, stratum.phase)], sentences(parts)),
        advice=_how_to_get_them(advice),
    )


def time_label(clusters: Clusters, place: int, recipe: Recipe) -> str:
    """Return a cluster's time. Where the clusters are named by their time, it is spelled as in the table."""
    label = str(clusters.label[place])
    if not recipe.cluster:
        return label
    if recipe.period:
        return label.rpartition(" / ")[2]  # The label is the cluster's name and its period.
    return str(key(clusters.time[place]))


def where(history: Clusters, finding: Finding, recipe: Recipe) -> str:
    """Return the label of an outlier, the time of a step, or the period of a drift."""
    if finding.kind == "outlier":
        return str(history.label[finding.index])
    if finding.kind == "drift":
        return f"{time_label(history, 0, recipe)} to {time_label(history, -1, recipe)}"
    return time_label(history, finding.index, recipe)


def _how_to_get_them(advice: Advice) -> Message:
    """Return the sentence on how the user gets the limits without a finding."""
    if not advice.keywords:
        return Message("finding-by-hand", "To leave those rows out, mark them in a column and use {option.exclude}.")
    text = "To get them, use {options}"
    if advice.everywhere:
        text += ", which applies to all {term.strata}"
    return Message("finding-option", text + ".", options=Settings(advice.keywords))


def _what_was_found(fitted: Fitted, stratum: Stratum, finding: Finding) -> Message:
    if finding.kind == "outlier":
        return _outlier_in_words(fitted, stratum.history, finding)
    return _change_in_words(fitted, stratum.history, finding)


def _outlier_in_words(fitted: Fitted, history: Clusters, finding: Finding) -> Message:
    """Return the sentence on an outlier. Its time is added where its name does not give that."""
    recipe, endpoint = fitted.history.recipe, fitted.options.endpoint
    place = finding.index
    name = cluster_name(history, place, recipe)
    if recipe.cluster and recipe.time and not recipe.period:
        name = f"{name} ({time_label(history, place, recipe)})"
    return Message(
        "history-outlier",
        "The history has an outlier: {name} has {value}, where the others give {expected} ({p_value}).",
        name=name,
        value=endpoint.in_words(history.value[place]),
        expected=figure(endpoint.value_at(finding.reference, history.offset[place]), 4),
        p_value=chance(finding.p_value),
    )


def _change_in_words(fitted: Fitted, history: Clusters, finding: Finding) -> Message:
    """Return the sentence on a step or a drift, with the rates before and after it in the user's unit."""
    recipe, endpoint = fitted.history.recipe, fitted.options.endpoint
    unit = endpoint.value_at(1.0, fitted.settings.per or endpoint.usual_per)
    before, after = figures([finding.reference * unit, finding.rate * unit])
    per = ""
    if unit != 1:
        per = f" per {figure(unit, 6)}"
    return Message(
        f"history-{finding.kind}",
        _OPENINGS[finding.kind] + "the {quantity} {moves} from {before} to {after}{per} ({p_value}).",
        when=labelled(recipe.time, where(history, finding, recipe)),
        quantity="rate" if endpoint.has_rates else "mean",
        moves="rises" if finding.rate > finding.reference else "falls",
        before=before,
        after=after,
        per=per,
        p_value=chance(finding.p_value),
    )


def _other_limits(fitted: Fitted, stratum: Stratum, finding: Finding, other: Alternative | None) -> Message:
    """Return the sentence on the limits without a finding. `other` is None where they were not computed."""
    without = _without_in_words(fitted, stratum, finding)
    if other is None:
        return Message("other-limits-later", "{without} the limits would differ.", without=without)
    if other.limit is None:
        text = "{without} there are no limits. {problem}"
        return Message("other-limits-none", text, without=without, problem=other.problem)
    present = stratum.typical()
    other_span = _span(fitted, other.limit)
    present_span = _span(fitted, present)
    text = "{without} the {level} limits for {word} {offset:.6g} "
    if other_span == present_span:
        text += "stay {now}."
    else:
        text += "are {other}, in place of {now}."
    return Message(
        "other-limits",
        text,
        without=without,
        level=percent(present.level),
        word=Words(fitted.history.recipe).offset,
        offset=present.offset,
        other=other_span,
        now=present_span,
    )


def _without_in_words(fitted: Fitted, stratum: Stratum, finding: Finding) -> str:
    """Return the words that open a sentence on the rest of the history, such as "Since the step"."""
    if finding.kind == "step":
        return "Since the step"
    if finding.kind == "drift":
        return f"From {time_label(stratum.history, finding.index, fitted.history.recipe)} on"
    assert stratum.assessment is not None
    outliers = sum(other.kind == "outlier" for other in stratum.assessment.findings)
    if outliers == 1:
        return "Without it"
    return f"Without all {outliers} outliers"


def _span(fitted: Fitted, limit: Limit) -> str:
    """Return the values inside a limit, such as "3 to 12"."""
    endpoint = fitted.options.endpoint
    lowest, highest = limit.covered(endpoint)
    lower = endpoint.in_words(lowest) if math.isfinite(limit.lower) else ABSENT
    upper = endpoint.in_words(highest) if math.isfinite(limit.upper) else ABSENT
    return span(lower, upper)
