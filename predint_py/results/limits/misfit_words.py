"""A misfit in words: how the limits are wrong, and the results that show it."""

from predint_py._vocabulary import chance, percent
from predint_py.messages import Message
from predint_py.stats.stability.findings import Assessment, Finding, Misfit, Tally

_SIDES = {"both": "", "lower": " below", "upper": " above"}
_BEYOND = {"both": "outside", "lower": "below", "upper": "above"}
#: A heap of results at one end of their range widens the limit at the other. These are its words, by that limit's side.
_HEAPED = {"upper": "zero", "lower": "100 %"}
_APART_FROM = {"outlier": "outliers", "step": "the step", "drift": "the drift"}


def fault_in_words(misfit: Misfit) -> str:
    """Return what is wrong with the limits, such as "too narrow", or "too narrow below and too wide above"."""
    return " and ".join(f"too {tally.fault}{_SIDES[tally.side]}" for tally in misfit.tallies)


def misfit_in_words(finding: Finding, assessment: Assessment, model: str) -> Message:
    """Return the sentences on a misfit, with its evidence."""
    misfit = finding.misfit
    assert misfit is not None
    kinds = dict.fromkeys(other.kind for other in assessment.findings if other is not finding)
    if misfit.with_outliers:
        del kinds["outlier"]
    of_all = f" of its {misfit.clusters:,} results"
    if misfit.clusters < assessment.clusters:
        of_all = f" of {misfit.clusters:,} results tested"
    first, *others = misfit.tallies
    clauses = [_tally_in_words(first, of_all), *(_tally_in_words(tally, "") for tally in others)]
    evidence = ", and ".join(clauses)
    if kinds:
        evidence = f"apart from {' and '.join(_APART_FROM[kind] for kind in kinds)}, {evidence}"

    text = "The history has a misfit: the limits of the {model} model are {fault}, as {evidence} ({p_value})."
    if misfit.with_outliers:
        text += " Its outliers may only be the work of that model."
    fault = fault_in_words(misfit)
    return Message("history-misfit", text, model=model, fault=fault, evidence=evidence, p_value=chance(finding.p_value))


def _tally_in_words(tally: Tally, of_all: str) -> str:
    """Return a clause such as "17 of its 66 results lie outside the 95 % limits, where about 3 are due"."""
    due = _due_in_words(tally.due)
    if tally.level is None:
        return f"{tally.outside:,}{of_all} are {_HEAPED[tally.side]}, where {due}"
    number, limits = f"{tally.outside:,}", f"the {percent(tally.level)} limits"
    if tally.fault == "wide":
        number = f"only {number}" if tally.outside else "none"
        limits = f"even {limits}"
    verb = "lie" if tally.outside > 1 else "lies"
    return f"{number}{of_all} {verb} {_BEYOND[tally.side]} {limits}, where {due}"


def _due_in_words(due: float) -> str:
    if due < 0.75:
        return "hardly any are due"
    if due < 1.5:
        return "about 1 is due"
    return f"about {due:,.0f} are due"
