"""Which strata a chart shows. The page, the download and the command take the same ones."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, MISSING
from predint_py.app.choices import CURRENT, HISTORY
from predint_py.app.exclusions import cell
from predint_py.app.outcome import Outcome
from predint_py.history.recipe import as_names
from predint_py.study.result import evaluation_of

#: Up to so many strata are charted together by default, and up to so many if the user asks.
_MOST_PANELS, _MOST_PANELS_ON_REQUEST = 4, 12
_CALLS = ("positive", "invalid", "inconclusive", "negative")
_ALL = ""

#: Strata by their names, each as the conditions that pick it.
_Strata = dict[str, dict[str, Any]]


class Pick(NamedTuple):
    """What a chart can show, and what it shows."""

    names: list[str]  # Sorted. An empty name stands for all strata.
    shown: str
    where: dict[str, Any] | None


def slots_with_a_chart(outcome: Outcome) -> list[str]:
    """Return the slots that have a chart. The first has the one that is filed."""
    slots = [CURRENT] if outcome.has_verdict and outcome.current and outcome.current.files else []
    return slots if outcome.limits is None else [*slots, HISTORY]


def pick(outcome: Outcome, slot: str) -> Pick:
    """Return the user's pick for a slot's chart. Until there is one, many strata give way to the most urgent."""
    strata = _most_urgent_first(outcome, slot)
    panels = len(strata)
    if outcome.limits is not None and not (slot == CURRENT and outcome.study):
        panels = len(_strata_in(outcome.limits.estimates, outcome.limits.recipe.by))
    names = sorted(strata, key=_in_natural_order) if panels > 1 else []
    if panels <= _MOST_PANELS_ON_REQUEST or not strata:
        names.insert(0, _ALL)
    shown = outcome.choices.display.get(f"{slot}_chart")
    if shown not in names:
        shown = _ALL if panels <= _MOST_PANELS else next(iter(strata), _ALL)
    return Pick(names, shown, strata.get(shown))


def title(outcome: Outcome, slot: str) -> str | None:
    """Return the user's title if this slot has the chart that is filed."""
    return outcome.title if slots_with_a_chart(outcome)[0] == slot else None


def draw(outcome: Outcome, slot: str, path: Path) -> None:
    """Draw the chart of the history, or of the current results."""
    shown: dict[str, Any] = {"where": pick(outcome, slot).where, "title": title(outcome, slot)}
    if slot == CURRENT and outcome.study is not None:
        outcome.study.chart(path, **shown)
    elif outcome.limits is not None:
        outcome.limits.chart(path, new=outcome.check if _shows_check(outcome, slot) else None, **shown)


def _shows_check(outcome: Outcome, slot: str) -> bool:
    """Tell whether a chart has the current results. Later rows of the history's table stand in the history's."""
    return outcome.check is not None and slots_with_a_chart(outcome)[0] == slot


def _most_urgent_first(outcome: Outcome, slot: str) -> _Strata:
    """Return the strata that a slot's chart can show: those with a result outside first, and then as on the board."""
    if slot == CURRENT and outcome.study is not None:
        calls = outcome.study.summary().sort_values("call", key=lambda call: call.map(_CALLS.index), kind="stable")
        return _strata_in(calls, evaluation_of(outcome.study).data.recipe.by)
    assert outcome.limits is not None
    by = outcome.limits.recipe.by
    strata = _strata_in(outcome.limits.estimates, by)
    order = list(_strata_in(outcome.board.frame, by)) if outcome.board else []
    if outcome.check is not None and _shows_check(outcome, slot):
        verdicts = outcome.check.to_frame()
        verdicts = verdicts[~verdicts["verdict"].isin([EXCLUDED, MISSING])]
        with_results, outside = (
            _strata_in(verdicts, by),
            _strata_in(verdicts[verdicts["verdict"].isin([ABOVE, BELOW])], by),
        )
        strata = {name: where for name, where in strata.items() if name in with_results}
        order = sorted([*order, *strata], key=lambda name: name not in outside)
    return {name: strata[name] for name in [*order, *strata] if name in strata}


def _strata_in(frame: pd.DataFrame, by: Any) -> _Strata:
    """Return the strata of a result's frame, whose first columns are those of `by`."""
    columns = as_names(by)
    keys = frame.iloc[:, : len(columns)].drop_duplicates().itertuples(index=False) if columns else []
    return {" / ".join(map(cell, key)): dict(zip(columns, key, strict=True)) for key in keys}


def _in_natural_order(name: str) -> list[Any]:
    """Return a key by which "Ward 2" comes before "Ward 10"."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name.casefold()))]
