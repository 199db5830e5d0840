"""From an outcome to the five steps."""

from typing import Any

import predint_py as pi
from predint_py.app import commands, controls, downloads, grid, layout, listings, results, wording
from predint_py.app.choices import CURRENT, HISTORY, Exclusion, Table
from predint_py.app.meaning import meaning
from predint_py.app.messages import Page
from predint_py.app.outcome import Outcome
from predint_py.app.reading import Reading
from predint_py.app.rendering import render

_MOST_HINTS = 50


def page(outcome: Outcome) -> Page:
    targets: dict[str, Exclusion] = {}
    choices, history, limits, check = outcome.choices, outcome.history, outcome.limits, outcome.check
    view: dict[str, Any] = {"outcome": outcome, "choices": choices}
    if history is not None:
        view["history"] = _table(HISTORY, choices.history, history, targets)
        view["history"] |= {
            "controls": controls.for_table(_columns(history), history.sheets),
            "layout": layout.of_history(choices.history, history),
            "meaning": meaning(history),
        }
        view["method"] = _method(outcome, history)
    if history is not None and limits is not None:
        studies = {} if history.limits else results.studies(limits, history, outcome.strata.get(outcome.shown))
        targets |= studies
        view |= {"studies": studies, "listing_of_limits": listings.limits_listing(limits)}
        view["commands"] = _commands(outcome, history, limits)
        view["findings"] = wording.without_repeats(outcome.findings)
        current, together = outcome.current or Reading(()), results.judges_together(limits)
        view["current"] = _table(CURRENT, choices.current, current, targets) | {
            "controls": controls.for_current(_columns(current), current.sheets, together=together),
            "layout": layout.of_current(choices.current, current, strata=bool(limits.recipe.by)),
        }
        if check is not None:
            view |= {"verdicts": listings.verdict_listing(limits, check, current.recipe), "tone": results.tone(check)}
            view["sentences"] = results.sentences(check, outcome.findings)
            told = {*limits.warnings, *outcome.findings, *check.headline}
            view["remarks"] = [text for text in current.warnings if text not in told]
    return Page(render("steps.html", **view), choices.history.guessed, targets)


def _table(slot: str, table: Table, reading: Reading, targets: dict[str, Exclusion]) -> dict[str, Any]:
    frame, rows = reading.table, grid.grid(reading, table.page)
    columns, values = _columns(reading), table.values
    if slot == HISTORY and reading.ledger is not None and not values.get("sheet"):  # tick those that we took
        values["sheet"] = tuple(filter(None, reading.ledger.dropna(subset="row")["sheet"].unique()))
    offered = {}
    for row in rows.rows if rows and reading.places else []:
        if row.row and row.fate in ("used", ""):
            place = f"Line {row.line}" if reading.ledger is not None else f"Row {row.row}"
            label = place + f" of {row.part}" * bool(rows and rows.several_parts) + f": {', '.join(row.cells[:6])}"[:70]
            offered[f"{slot}-{row.row}"] = Exclusion(label, (reading.places[row.row - 1],))
    excluded = {f"{slot}-back-{table.exclusions.index(each)}": each for each in reading.exclusions}
    targets |= offered | excluded
    named = {row[0] for name in ("where", "baseline") for row in values.get(name, ())} & set(columns)
    return {
        "slot": slot,
        "reading": reading,
        "chosen": values,
        "guessed": () if table.confirmed else _guessed(table),
        "problem": reading.problem,
        "hints": {
            name: [grid.cell(value) for value in frame.iloc[:, columns.index(name)].dropna().unique()[:_MOST_HINTS]]
            for name in named
            if frame is not None
        },
        "grid": rows,
        "left_out": grid.left_out(reading),
        "offered": offered,
        "excluded": excluded,
    }


def _columns(reading: Reading) -> list[str]:
    return [] if reading.table is None else list(map(str, reading.table.columns))


def _guessed(table: Table) -> set[str]:
    return {"sheet" if name == "all_sheets" else name for name in table.guessed or {}} - set(table.chosen)


def _method(outcome: Outcome, history: Reading) -> dict[str, Any]:
    return {
        "slot": "method",
        "controls": controls.for_method(history.recipe.size is not None),
        "chosen": outcome.choices.method,
        "guessed": (),
        "problem": outcome.problem,
    }


def _commands(outcome: Outcome, history: Reading, limits: pi.ControlLimits) -> list[str]:
    name, current, lines = history.files[0].name, outcome.current, []
    if history.limits is None:
        name = downloads.file_name(name, "baseline.json")
        lines.append(commands.limits_command(limits, name))
    if current is not None:
        together = outcome.choices.current.values.get("simultaneous") or None
        lines.append(commands.check_command(name, current.files, current.recipe, together))
    return lines or [commands.report_command(name, downloads.file_name(name, "report.html"))]
