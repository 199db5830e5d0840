"""The board as people read it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, percent
from predint_py.messages import Listed, Message, sentences
from predint_py.present import ABSENT, DisplayTable, figure, figures, span
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits.fitted import Fitted
from predint_py.results.status.goals import EITHER, MET, MISSED, rate_unit
from predint_py.results.status.remarks import SIDE_WORDS
from predint_py.results.status.standing import Change, Standing
from predint_py.results.status.states import BETTER, CHANGED, NOT_JUDGED, WATCH, WORSE
from predint_py.results.views.words import Words
from predint_py.tables.shaping.clusters import labelled

_TONES = {WORSE: "found", CHANGED: "found", NOT_JUDGED: "qualified", WATCH: "qualified", BETTER: "good"}
_SHORT_VERDICTS = {MET: "met", MISSED: "missed", EITHER: "either"}
_MOST_NAMES = 4
_LIKE_RANGES = 20
#: Units differ by a factor of 100 or 1,000. A true target lies within this factor of the limit on its side.
_OTHER_UNIT = 20
#: So many of a history's times show whether it is monthly.
_MOST_TIMES = 200
#: For each state that the headline names, its sentence for one stratum and for several.
_HEADLINES = {
    WORSE: ("{names} has changed for the worse.", "{names} have changed for the worse."),
    CHANGED: ("{names} has changed.", "{names} have changed."),
    NOT_JUDGED: ("{names} could not be judged.",) * 2,
    BETTER: ("{names} has changed for the better.", "{names} have changed for the better."),
}


def has_target(rows: Sequence[Standing]) -> bool:
    return any(not math.isnan(row.goal.target) for row in rows)


def target_out_of_scale(rows: Sequence[Standing]) -> bool:
    """Return whether every target is met by so wide a margin that it was probably meant in another unit."""
    margins = []
    for row in rows:
        target, rates = row.goal.target, row.rates
        if row.target_verdict and row.goal.good_side < 0:
            margins.append(target > _OTHER_UNIT * np.fmax(rates.upper_rate, rates.expected_rate) > 0)
        elif row.target_verdict:
            margins.append(0 < target * _OTHER_UNIT < np.fmin(rates.lower_rate, rates.expected_rate))
    return bool(margins) and all(margins)


def signal(fitted: Fitted, row: Standing) -> str:
    """Return every change, the latest first, such as "Higher since Apr-26: 13.1, was 6.2."; or nothing."""
    if not row.changes:
        return ""
    rates = [rate for change in row.changes for rate in (change.departure.rate, change.departure.reference_rate)]
    shown = _shown(fitted, rates)
    return sentences(_change(fitted, *parts) for parts in zip(row.changes, shown[::2], shown[1::2], strict=True))


def _change(fitted: Fitted, change: Change, now: str, before: str) -> Message:
    departure = change.departure
    side = SIDE_WORDS[departure.side]
    fields = {"side": side.capitalize(), "time": _when(fitted, change.since), "now": now, "before": before}
    if not departure.lasting:
        return Message("status-latest", "Far {lower_case} in {time}: {now}, was {before}.", lower_case=side, **fields)
    if change.until:
        text = "{side} from {time} to {until}: {now}, was {before}."
        return Message("status-ended", text, until=_when(fitted, change.until), **fields)
    return Message("status-lasting", "{side} since {time}: {now}, was {before}.", **fields)


def headline(fitted: Fitted, check: Checked, rows: Sequence[Standing], absent: Sequence[Standing]) -> list[str]:
    """Return the conclusion. It names the strata that have a signal or could not be judged."""
    lines: list[str] = []
    if not any(row.signal for row in rows) and any(row.state != NOT_JUDGED for row in rows):
        lines.append(Message("status-no-signal", "There is no signal of a change."))
    for state, texts in _HEADLINES.items():
        if names := _names(fitted, [row for row in rows if row.state == state]):
            lines.append(Message(f"status-{state.replace(' ', '-')}", texts[len(names.items) > 1], names=names))
    if names := _names(fitted, [row for row in rows if row.state == WATCH]):
        lines.append(Message("status-to-watch", "Keep an eye on {names}.", names=names))
    if names := _names(fitted, [row for row in rows if row.target_verdict == MISSED]):
        text = "{names} consistently " + ("miss" if len(names.items) > 1 else "misses") + " the target."
        lines.append(Message("status-missed", text, names=names))
    if target_out_of_scale(rows):
        text = "Is the target in the right unit? It was read as {quantity}, and lies far from all results and limits."
        lines.append(Message("status-target-unit", text, quantity=_quantity(fitted, rate_unit(fitted))))
    if names := _names(fitted, absent):
        lines.append(Message("status-absent", "No current result was given for {names}.", names=names))
    if check.doubts:
        lines.append(Message("status-doubts", "Some rows that may hold a result were not used; see the warnings."))
    lines += check.taken_out
    if check.revisions:
        lines.append(Message("status-revised", "Some earlier results differ from the baseline; see the warnings."))
    return lines


def _names(fitted: Fitted, rows: Sequence[Standing]) -> Listed | None:
    names = [" / ".join(map(str, row.key)) if len(row.key) > 1 else fitted.name(row.key) for row in rows]
    if len(fitted.by) == 1:  # A name needs no column before it, as a number or a code such as F does.
        names = [
            str(row.key[0]) if str(row.key[0])[:1].isalpha() and len(str(row.key[0])) > 2 else name
            for row, name in zip(rows, names, strict=True)
        ]
    return Listed.first([name or "This series" for name in names], _MOST_NAMES) if names else None


def table(fitted: Fitted, rows: Sequence[Standing]) -> DisplayTable:
    """Return the rounded table."""
    numbers = _numbers(fitted, rows)
    labels = [_when(fitted, row.label) for row in rows]
    times = set(labels) - {""}
    columns: list[tuple[Any, list[str]]] = [
        *((name, [str(row.key[place]) for row in rows]) for place, name in enumerate(fitted.by)),
        ("Status", [row.state for row in rows]),
        *([("Latest", labels)] if len(times) > 1 else []),
        (times.pop() if len(times) == 1 and fitted.history.recipe.time else "Result", [row[0] for row in numbers]),
        ("Limits", [span(*row[1:]) for row in numbers]),
    ]
    if has_target(rows):
        columns.append(("Target", [_target(fitted, row, with_rate=len(_targets(rows)) > 1) for row in rows]))
    columns.append(("What happened", [_what_happened(fitted, row) for row in rows]))
    return DisplayTable.of(columns, [_TONES.get(row.state, "") for row in rows]).without_empty_columns()


def _numbers(fitted: Fitted, rows: Sequence[Standing]) -> list[list[str]]:
    """Return each row's latest rate and limits. Rows share their decimals if their ranges are of a like size."""
    rates = np.array([[row.rates.rate, row.rates.lower_rate, row.rates.upper_rate] for row in rows])
    largest, smallest = np.fmax.reduce(np.abs(rates), axis=1), np.fmin.reduce(np.abs(rates), axis=1)
    if np.fmax.reduce(largest) > _LIKE_RANGES * np.fmin.reduce(largest - smallest):
        return [_shown(fitted, row) for row in rates.tolist()]
    shown = _shown(fitted, rates.ravel().tolist())
    return [shown[start : start + 3] for start in range(0, len(shown), 3)]


def _targets(rows: Sequence[Standing]) -> set[tuple[float, int]]:
    return {(row.goal.target, row.goal.good_side) for row in rows if not math.isnan(row.goal.target)}


def _shows_chance(row: Standing) -> bool:
    return row.target_verdict == EITHER and not math.isnan(row.target_chance)


def _target(fitted: Fitted, row: Standing, *, with_rate: bool) -> str:
    if not row.target_verdict:
        return ABSENT
    rate = f"{_shown(fitted, [row.goal.target])[0]}: " * with_rate
    return f"{rate}{_SHORT_VERDICTS[row.target_verdict]}" + f", {row.target_chance * 100:.0f} %" * (_shows_chance(row))


def _what_happened(fitted: Fitted, row: Standing) -> str:
    """Return the changes and what they come to, or else the reasons to look at the stratum."""
    if row.signal:
        return sentences([signal(fitted, row), row.obstacle or row.ruling.reason, *row.remarks])
    if row.obstacle:
        return row.obstacle
    reasons = [*row.remarks, row.findings]
    if row.runs and not any(reasons):
        reasons = [Message("status-run-rule", "Run rule: {runs}.", runs=row.runs)]
    if row.latest.word in (ABOVE, BELOW):
        reasons.insert(0, Message("status-outside", "It is {side} its limits.", side=row.latest.word))
    return sentences(reasons)


def notes(fitted: Fitted, check: Checked, rows: Sequence[Standing]) -> list[str]:
    """Return what the numbers and the words of the table mean."""
    text = "The numbers are {quantity}, with {level} limits."
    lines: list[str] = [
        Message("status-unit", text, quantity=quantity(fitted), level=percent(min(fitted.options.levels)))
    ]
    if len(targets := _targets(rows)) == 1:
        ((rate, side),) = targets
        text = "The target is {rate} or {side}."
        lines.append(
            Message("status-target", text, rate=figure(rate * _unit(fitted), 6), side="more" if side > 0 else "less")
        )
    if any(_shows_chance(row) for row in rows):
        lines.append(
            Message("status-either", "Where it may go either way, the chance of meeting it next time is given.")
        )
    watched = [row for row in rows if row.state == WATCH]
    if watched and not any(row.signal for row in watched):
        text = "A row to watch has no signal: among many rows, chance often gives one."
        lines.append(Message("status-watch", text if len(rows) > 1 else "A row to watch has no signal yet."))
    if check.data.recipe.time is None:
        lines.append(Message("status-untimed", "Without {option.time}, the last row counts as the latest."))
    return lines


def _when(fitted: Fitted, label: str) -> str:
    """Return the label of a time. A number gets its column's name, and a date in a monthly history loses its day."""
    times = fitted.history.clusters.time[:_MOST_TIMES]
    if times.dtype.kind != "M" and label[:1].isdigit() and fitted.history.recipe.time is not None:
        return labelled(fitted.history.recipe.time, label)
    monthly = times.dtype.kind == "M" and (times == times.astype("datetime64[M]"))[~np.isnat(times)].all()
    return label[:7] if monthly and re.fullmatch(r"\d{4}-\d\d-01", label) else label


def _unit(fitted: Fitted) -> float:
    return rate_unit(fitted) if fitted.settings.per else fitted.options.endpoint.usual_per


def _shown(fitted: Fitted, rates: list[float]) -> list[str]:
    return figures([rate * _unit(fitted) for rate in rates])


def quantity(fitted: Fitted) -> str:
    """Return what the table's numbers are, such as "Falls per 1,000 Bed days"."""
    return _quantity(fitted, _unit(fitted))


def _quantity(fitted: Fitted, unit: float) -> str:
    words, history = Words.of(fitted.history, fitted.settings.per), fitted.history.clusters
    as_rates = fitted.options.endpoint.has_rates and (history.offset != 1).any()
    return (replace(words, per=unit) if as_rates else words).shown
