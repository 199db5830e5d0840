"""The choices that lapse because another one has changed the page. Those that lapse with a file are in `choices`."""

from predint_py.app.choices import (
    CURRENT,
    DISPLAY,
    HISTORY,
    METHOD,
    Choices,
    lapsing,
    without_exclusions,
    without_typed,
)
from predint_py.app.controls import Controls
from predint_py.app.outcome import Outcome
from predint_py.app.page import Panel, panels
from predint_py.app.typed import Form

_NO_LONGER = "as your other choices leave no use for it"


def without_other_units(choices: Choices, slot: str, controls: Controls) -> Choices:
    """Return the choices without the numbers that were typed beside another unit than the one that stands now."""
    for name, control in controls.items():
        unit = choices.units.get(name, "")
        if control.unit and unit != control.unit:
            choices = lapsing(choices, slot, [name], f"as it was typed in another unit ({unit})")
    return choices


def without_other_headings(choices: Choices, form: Form) -> Choices:
    """Return the choices without results that were typed under other headings than those of the form."""
    if choices.typed_under == form.labels:
        return choices
    return without_typed(choices, "as the history now asks for other columns")


def without_absent_controls(outcome: Outcome) -> Choices:
    """Return the choices without those whose control is no longer on the page. Each that is dropped is announced.

    A step that has not been reached, or is only held up, keeps its choices. Also dropped are the exclusions of current
    results that have no file, a target once the results are a study, and the pick of a chart that is gone.
    """
    choices = outcome.choices
    shown = panels(outcome)
    for slot in (HISTORY, METHOD, CURRENT):
        if slot not in shown or _is_held_up(outcome, shown[slot]):
            continue
        absent = [name for name in choices.chosen(slot) if name not in shown[slot].layout.names]
        choices = lapsing(choices, slot, absent, _NO_LONGER)
        has_current_file = outcome.current is not None and bool(outcome.current.files)
        if slot == CURRENT and not has_current_file:
            choices = without_exclusions(choices, CURRENT, _NO_LONGER)
    if outcome.has_verdict and outcome.study is not None:
        choices = lapsing(choices, DISPLAY, ["better", "target"], "as a study has no status board")
    for slot, pick in outcome.picks.items():
        if choices.display.get(f"{slot}_chart") not in pick.names:
            choices = lapsing(choices, DISPLAY, [f"{slot}_chart"], "as there is no such chart now")
    return choices


def _is_held_up(outcome: Outcome, panel: Panel) -> bool:
    """Tell whether a step waits for an earlier one, or cannot read its file for the moment. It keeps its choices."""
    if panel.slot == METHOD:
        return outcome.history is not None and outcome.history.problem is not None
    if panel.slot == CURRENT and not outcome.confirmed:
        return True
    return panel.reading is not None and bool(panel.reading.files) and panel.reading.table is None
