"""Turning an outcome into the five steps of the page."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import predint_py as pi
from predint_py.app import commands, controls, grid, layout, offers, results
from predint_py.app.choices import (
    CURRENT,
    DISPLAY,
    FIRST_METHOD,
    HISTORY,
    METHOD,
    Choices,
    TableChoices,
    Values,
    endpoint_in,
)
from predint_py.app.controls import Controls
from predint_py.app.current import TYPED
from predint_py.app.description import describe, describe_study
from predint_py.app.exclusions import Applied, cell
from predint_py.app.jobs import Page
from predint_py.app.layout import Layout
from predint_py.app.offers import Offer
from predint_py.app.outcome import Outcome
from predint_py.app.reading import Reading
from predint_py.app.rendering import render
from predint_py.app.wording import PageWording, Remedy, StudyWording, TypedWording
from predint_py.results.limits.result import detached, fitted_of
from predint_py.results.study.conclusion import reason
from predint_py.results.study.result import evaluation_of
from predint_py.results.views import screens
from predint_py.results.views import study_tables as study_tables
from predint_py.tables.ledger import USED
from predint_py.tables.recipe import as_names

_MOST_HINTS = 50


@dataclass
class Panel:
    """The controls of one slot as the templates take them, with the table that they are about if there is one."""

    slot: str
    controls: Controls
    layout: Layout
    wording: PageWording
    values: Values
    problem: pi.PredintError | None = None
    reading: Reading | None = None
    buttons: list[Remedy] = field(default_factory=list)  # Those that were found to settle the problem.
    guessed: set[str] = field(default_factory=set)  # The controls that hold a guess which is not yet confirmed.
    hints: dict[str, list[str]] = field(default_factory=dict)  # Some values of each column that a condition names.
    judged: tuple[str, ...] = ()  # The columns with the counts or the measurements.
    rows: grid.Grid | None = None
    left_out: list[grid.LeftOut] = field(default_factory=list)
    offered: dict[str, Offer] = field(default_factory=dict)  # The rows in sight that can be excluded.
    excluded: dict[str, Applied] = field(default_factory=dict)

    def remedies(self, message: object) -> list[Remedy]:
        """Return the buttons that a message suggests, where this step has their controls."""
        suggested = self.wording.remedies(message, self.values, is_refusal=message is self.problem)
        return [remedy for remedy in suggested if all(name in self.layout.names for name, _ in remedy.settings)]

    def in_force(self, names: list[str]) -> list[str]:
        """Return what these controls hold, for the title of the fold that hides them."""
        held = [name for name in names if self.values.get(name) and self.values[name] != FIRST_METHOD.get(name)]
        return [self.controls[name].in_words(self.values[name]) for name in held]


def panels(outcome: Outcome) -> dict[str, Panel]:
    """Return the controls of the steps that have been reached, by slot."""
    choices, history = outcome.choices, outcome.history
    found: dict[str, Panel] = {}
    earlier: Controls = {}  # A message may name a control of an earlier step.
    if history is not None:
        own, for_limits = history.controls, outcome.controls[METHOD]
        earlier = own | for_limits
        wording = PageWording(earlier, history.only_table)
        places = layout.of_history(own, choices.history, history.problem)
        found[HISTORY] = Panel(HISTORY, own, places, wording, _values_of(choices.history), history.problem, history)
        places = layout.of_limits(for_limits)
        found[METHOD] = Panel(METHOD, for_limits, places, wording, choices.method, outcome.problem)
    if outcome.limits is not None or history is None:
        found[CURRENT] = _current_panel(outcome, earlier)
    for_goal = outcome.controls.get(DISPLAY, {})
    own, places, wording = for_goal | controls.for_filing(), layout.of_goal(for_goal), PageWording(earlier | for_goal)
    values = {"shell": controls.USUAL_SHELL} | choices.display
    found[DISPLAY] = Panel(DISPLAY, own, places, wording, values, outcome.board_problem)
    return found


def _current_panel(outcome: Outcome, earlier: Controls) -> Panel:
    current, table = outcome.current or Reading(()), outcome.choices.current
    kind = PageWording
    if outcome.origin == TYPED:
        kind = TypedWording
    elif "criteria" in current.controls:
        kind = StudyWording
    wording = kind(earlier | current.controls, current.only_table)
    places = layout.of_current(current.controls, table, current.problem)
    return Panel(CURRENT, current.controls, places, wording, _values_of(table), current.problem, current)


def _values_of(table: TableChoices) -> Values:
    """Return what the controls of a table show. That for the kind of number is never empty."""
    return table.values | {"endpoint": endpoint_in(table.values).name}


def page(outcome: Outcome) -> Page:
    """Return the page for as much as has been worked out."""
    choices, shown = outcome.choices, panels(outcome)
    if outcome.refusal:
        shown[outcome.refusal[0]].buttons = outcome.remedies
    view: dict[str, Any] = {"lapses": _lapses(choices), "studies": {}, "doses": {}}
    view |= _of_history(outcome) | _of_current(outcome)
    if outcome.complete and not outcome.judging:
        view |= {"commands": commands.commands(outcome), "has_status_table": commands.has_status_table(outcome)}
    offered = {key: offer.exclusion for key, offer in (view["studies"] | view["doses"]).items()}
    for slot in shown.keys() & {HISTORY, CURRENT}:
        panel = _with_table(shown[slot], choices.table(slot))
        offered |= {key: each.exclusion for key, each in (panel.offered | panel.excluded).items()}
    html = render("steps.html", outcome=outcome, choices=choices, **shown, **view)
    return Page(html, choices.with_files_of(Choices()), offered)


def _lapses(choices: Choices) -> dict[str, list[str]]:
    """Return the choices that have lapsed, by the reason why."""
    by_reason = defaultdict(list)
    for lapse in choices.lapses:
        by_reason[lapse.why].append(lapse.words)
    return by_reason


def _of_history(outcome: Outcome) -> dict[str, Any]:
    """Return what steps 2 and 3 show beside their controls."""
    history, limits = outcome.history, outcome.limits
    if history is None:
        return {}
    view: dict[str, Any] = {"description": [] if history.problem else describe(history.recipe, history.ledger)}
    if limits is None:
        return view
    fitted = fitted_of(detached(limits))
    return view | {
        "studies": {} if history.limits else offers.of_studies(limits, history, outcome.picks[HISTORY].where),
        "limits_table": screens.limits_table(fitted),
        "how_to_read": screens.how_to_read(fitted),
        "unit": results.unit_of_limits(limits),
        "status": outcome.board and results.of_board(outcome.board),
    }


def _of_current(outcome: Outcome) -> dict[str, Any]:
    """Return what step 4 shows beside its controls."""
    current = outcome.current or Reading(())
    view: dict[str, Any] = {}
    if current.check is not None:
        view["conclusion"] = results.of_check(current.check, outcome.remarks)
        view["verdicts"] = results.verdict_table(current.check)
    if current.study is not None:
        view |= {"study": _study(current.study), "doses": offers.of_doses(current.study, current)}
        view["study"]["columns"] = describe_study(current.recipe) if outcome.limits is None else []
        if outcome.has_verdict:
            view["conclusion"] = results.of_study(current.study)
    said = {*outcome.remarks.warnings, *(view["conclusion"].sentences if "conclusion" in view else ())}
    return view | {"current_warnings": [text for text in current.warnings if text not in said]}


def _study(study: pi.Study) -> dict[str, Any]:
    """Return a study's tables, and the labels of its groups by their role."""
    evaluation, groups = evaluation_of(study), study.to_frame()
    return {
        "roles": {role: list(labels.unique()) for role, labels in groups.groupby("role")["label"]},
        "unit": evaluation.units.title,
        "folds": results.folds_in_force(study),
        "calls": study_tables.calls_table(evaluation),
        "validity": study_tables.validity_table(evaluation),
        "strata": [
            (judged.design.title, judged.call, reason(judged), study_tables.groups_table(evaluation, judged))
            for judged in evaluation.strata
        ],
    }


def _with_table(panel: Panel, table: TableChoices) -> Panel:
    """Fill in all that a panel shows of its table."""
    reading = panel.reading
    assert reading is not None
    panel.rows, panel.left_out = grid.grid(reading, table.page, panel.wording), grid.left_out(reading, panel.wording)
    panel.judged = (*as_names(reading.recipe.count), *as_names(reading.recipe.value))
    panel.guessed = table.open_guesses
    conditions = [name for name, control in panel.controls.items() if control.kind == "conditions"]
    named = {column for name in conditions for column, _, _ in panel.values.get(name, ())}
    for position, column in enumerate(reading.columns):
        if column in named and reading.table is not None:
            panel.hints[column] = list(map(cell, reading.table.iloc[:, position].dropna().unique()[:_MOST_HINTS]))
    for row in panel.rows.rows if panel.rows else ():
        if row.row and row.fate in (USED, ""):
            panel.offered[f"{panel.slot}-{row.row}"] = offers.of_row(reading, row.row)
    panel.excluded = {f"{panel.slot}-back-{at}": each for at, each in enumerate(reading.exclusions)}
    return panel
