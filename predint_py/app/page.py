"""Turning an outcome into the five steps of the page."""

from dataclasses import dataclass, field
from typing import Any

import predint_py as pi
from predint_py.app import controls, downloads, grid, layout, results
from predint_py.app.choices import CURRENT, DISPLAY, HISTORY, METHOD, Exclusion, TableChoices, Values, endpoint_in
from predint_py.app.controls import Controls
from predint_py.app.description import describe
from predint_py.app.jobs import Page
from predint_py.app.layout import Layout
from predint_py.app.outcome import Outcome
from predint_py.app.reading import Reading
from predint_py.app.rendering import render
from predint_py.app.wording import PageWording, StudyWording, TypedWording
from predint_py.history.ledger import USED
from predint_py.history.recipe import as_names, endpoint_of
from predint_py.limits.result import fitted_of
from predint_py.limits.views import screens
from predint_py.study.conclusion import reason
from predint_py.study.result import evaluation_of
from predint_py.study.views import tables as study_tables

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
    guessed: set[str] = field(default_factory=set)  # The controls that hold a guess which is not yet confirmed.
    reading: Reading | None = None
    hints: dict[str, list[str]] = field(default_factory=dict)  # Some values of each column that a condition names.
    judged: tuple[str, ...] = ()  # The columns with the counts or the measurements.
    rows: grid.Grid | None = None
    left_out: list[grid.LeftOut] = field(default_factory=list)
    offered: dict[str, Exclusion] = field(default_factory=dict)  # The rows in sight that can be excluded.
    excluded: dict[str, Exclusion] = field(default_factory=dict)


def page(outcome: Outcome) -> Page:
    """Return the page for as much as has been worked out."""
    choices, view = outcome.choices, dict[str, Any]()
    if outcome.history is not None:
        view = _history(outcome, outcome.history)
        if outcome.limits is not None:
            view |= _limits(outcome, outcome.history, outcome.limits, view[METHOD].wording)
    targets = view.get("studies", {}) | view.get("doses", {})
    for panel in filter(None, map(view.get, (HISTORY, CURRENT))):
        targets |= panel.offered | panel.excluded
    html = render("steps.html", outcome=outcome, choices=choices, **view)
    return Page(html, {slot: choices.table(slot).guessed for slot in (HISTORY, CURRENT)}, targets)


def _history(outcome: Outcome, history: Reading) -> dict[str, Any]:
    """Return the view of step 2, and the controls of step 3."""
    table = outcome.choices.history
    endpoint = endpoint_of(history.recipe) if table.is_baseline else endpoint_in(table.values)
    own, for_limits = controls.for_history(endpoint, history.columns, history.sheets), controls.for_limits(endpoint)
    wording, values = PageWording(own | for_limits, history.only_table), table.values | {"endpoint": endpoint.name}
    if history.ledger is not None and not values.get("sheet"):  # Tick the sheets that we took.
        values["sheet"] = tuple(filter(None, history.ledger.dropna(subset="row")["sheet"].unique()))
    panel = Panel(HISTORY, own, layout.of_history(own, table, history.problem), wording, values)
    return {
        HISTORY: _with_table(panel, table, history),
        "description": [] if history.problem else describe(history.recipe, history.ledger),
        METHOD: Panel(
            METHOD, for_limits, layout.of_limits(for_limits), wording, outcome.choices.method, outcome.problem
        ),
    }


def _limits(outcome: Outcome, history: Reading, limits: pi.ControlLimits, wording: PageWording) -> dict[str, Any]:
    """Return the view of steps 3 to 5."""
    table, current = outcome.choices.current, outcome.current or Reading(())
    together = results.judges_together(limits)
    own = controls.for_current(endpoint_of(limits.recipe), table.values, current.columns, current.sheets, together)
    kind = (
        StudyWording if table.values.get("dose") else PageWording if table.files or not current.files else TypedWording
    )
    own_wording = kind(wording.controls | own, current.only_table)
    panel = Panel(CURRENT, own, layout.of_current(own, table, current.problem), own_wording, table.values)
    stratum = outcome.strata.get(outcome.charted(HISTORY))
    view: dict[str, Any] = {
        "studies": {} if history.limits else results.past_studies(limits, history, stratum),
        "limits_table": screens.limits_table(fitted_of(limits)),
        "how_to_read": screens.how_to_read(fitted_of(limits)),
        CURRENT: _with_table(panel, table, current),
        DISPLAY: _display(outcome, wording),
        "status": outcome.board and results.of_board(outcome.board),
        "commands": downloads.commands(outcome) if outcome.complete else [],
    }
    if current.check is not None:
        view["conclusion"] = results.of_check(current.check, outcome.remarks)
        view["verdicts"] = results.verdict_table(current.check)
    if current.study is not None:
        view |= {"study": _study(current.study), "doses": results.dose_groups(current.study, current)}
        if not outcome.dose_is_a_guess:
            view["conclusion"] = results.of_study(current.study)
    said = {*outcome.remarks.warnings, *(view["conclusion"].sentences if "conclusion" in view else ())}
    view["current_warnings"] = [text for text in current.warnings if text not in said]
    return view


def _display(outcome: Outcome, wording: PageWording) -> Panel:
    own = controls.for_display()
    wording = PageWording(wording.controls | own)
    return Panel(DISPLAY, own, layout.of_display(), wording, outcome.choices.display, outcome.board_problem)


def _study(study: pi.Study) -> dict[str, Any]:
    """Return a study's tables, and the labels of its groups by their role."""
    evaluation, groups = evaluation_of(study), study.to_frame()
    return {
        "roles": {role: list(labels.unique()) for role, labels in groups.groupby("role")["label"]},
        "calls": study_tables.calls_table(evaluation),
        "validity": study_tables.validity_table(evaluation),
        "strata": [
            (judged.design.title, judged.call, reason(judged), study_tables.groups_table(evaluation, judged))
            for judged in evaluation.strata
        ],
    }


def _with_table(panel: Panel, table: TableChoices, reading: Reading) -> Panel:
    """Fill in all that a panel shows of its table."""
    panel.reading, panel.problem = reading, reading.problem
    panel.rows, panel.left_out = grid.grid(reading, table.page, panel.wording), grid.left_out(reading, panel.wording)
    panel.judged = (*as_names(reading.recipe.count), *as_names(reading.recipe.value))
    if not table.confirmed:
        panel.guessed = {"sheet" if name == "all_sheets" else name for name in table.guessed or {}} - set(table.chosen)
    conditions = [name for name, control in panel.controls.items() if control.kind == "conditions"]
    named = {column for name in conditions for column, _, _ in panel.values.get(name, ())}
    for position, column in enumerate(reading.columns):
        if column in named and reading.table is not None:
            panel.hints[column] = list(map(grid.cell, reading.table.iloc[:, position].dropna().unique()[:_MOST_HINTS]))
    if panel.rows and reading.places:
        for row in (row for row in panel.rows.rows if row.row and row.fate in (USED, "")):
            place = f"Line {row.line}" if reading.ledger is not None else f"Row {row.row}"
            label = place + f" of {row.part}" * panel.rows.several_parts + f": {', '.join(row.cells[:6])}"[:70]
            panel.offered[f"{panel.slot}-{row.row}"] = Exclusion(label, (reading.places[row.row - 1],))
    panel.excluded = {f"{panel.slot}-back-{table.exclusions.index(made)}": made for made in reading.exclusions}
    return panel
