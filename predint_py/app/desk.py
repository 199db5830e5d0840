"""The work of one tab, in its own process: from choices to a page or a file. Each part is redone only if it must be."""

import os
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import predint_py as pi
from predint_py.app import downloads, examples, options, reading, results, typed
from predint_py.app.choices import Choices, Table
from predint_py.app.controls import MOST_PANELS
from predint_py.app.messages import File, Job, Progress, Refusal
from predint_py.app.outcome import Outcome
from predint_py.app.page import page

_Part = TypeVar("_Part")

_DOING = {
    "history": "Reading the table", "limits": "Working out the limits", "current": "Checking the current results",
    "chart": "Drawing the chart", "current chart": "Drawing the chart", "report": "Writing the report",
    "findings": "Looking for outliers, steps and drift",
}  # fmt: skip


class Desk:
    def __init__(self, folder: Path, send: Callable[[Any], None]) -> None:
        self._folder, self._send = folder, send
        self._parts: dict[str, tuple[Any, Any]] = {}
        self._showing = False
        os.environ["MPLBACKEND"] = "agg"

    def do(self, job: Job) -> None:
        self._showing = not job.download
        try:
            with reading.noting([]):  # those that matter are in the results
                outcome = self._work_out(job.choices)
                self._send(self._file(outcome, job.download) if job.download else page(outcome))
        except pi.PredintError as error:
            self._send(Refusal(str(error)))
        except BrokenPipeError:
            raise
        except Exception as error:
            traceback.print_exc()
            self._parts.clear()
            self._send(Refusal(f"There is no result, through a fault in predint ({type(error).__name__}: {error})."))

    def _work_out(self, choices: Choices) -> Outcome:
        if example := examples.EXAMPLES.get(choices.example):
            files = (examples.as_file(choices.example),)
            choices = choices.with_table("history", files=files, guessed=example.values, confirmed=True)
        outcome, table = Outcome(choices), choices.history
        if not table.files:
            self._parts.clear()
            return outcome
        outcome.history = history = self._history(outcome, table)
        outcome.choices = choices.with_table("history", guessed=history.guessed)
        if history.problem:
            return outcome
        key = (table.files, repr(history.recipe), {name: v for name, v in choices.method.items() if name != "show"})
        found = self._part(outcome, "limits", key, self._limits)
        if isinstance(found, pi.PredintError):
            return replace(outcome, problem=found)
        outcome.limits, (outcome.findings, outcome.warnings, outcome.tested) = found
        outcome.form, outcome.strata = typed.form(outcome.limits), results.strata(outcome.limits)
        usual = next(iter(outcome.strata)) if len(outcome.strata) > MOST_PANELS else ""
        outcome.shown = shown if (shown := choices.method.get("show", "")) in outcome.strata else usual
        checked = self._check(outcome, outcome.limits, outcome.form, key)
        if self._showing:
            outcome.charts["history"] = self._part(outcome, "chart", (key, outcome.shown), self._svg)
            if outcome.check is not None and outcome.current and outcome.current.files:
                drawn = checked, outcome.shown_with_check
                outcome.charts["current"] = self._part(outcome, "current chart", drawn, self._svg)
        return outcome

    def _part(self, outcome: Outcome, name: str, key: Any, work: Callable[[Outcome], _Part]) -> _Part:
        """While it is worked out, the page shows what is known so far."""
        if name not in self._parts or self._parts[name][0] != key:
            self._parts.pop(name, None)
            outcome = replace(outcome, pending=name)
            if self._showing:
                self._send(page(outcome))
            self._send(Progress(_DOING[name]))
            self._parts[name] = key, work(outcome)
        return cast(_Part, self._parts[name][1])

    def _history(self, outcome: Outcome, table: Table) -> reading.Reading:
        if table.is_baseline:
            return self._part(
                outcome, "history", table.files, lambda _: reading.open_baseline(table.files, self._folder)
            )
        key = replace(table, confirmed=False, page=None)
        found = self._part(outcome, "history", key, lambda _: reading.read_history(table))
        self._parts["history"] = replace(key, guessed=found.guessed), found  # as the next choices will have it
        return found

    def _limits(self, outcome: Outcome) -> tuple[pi.ControlLimits, results.Assessed] | pi.PredintError:
        history = cast(reading.Reading, outcome.history)
        limits, progress = history.limits, self._progress("limits")
        try:
            if limits is None:
                method = options.method(outcome.choices.method, proportion=history.recipe.size is not None)
                limits = pi.control_limits(history.table, recipe=history.recipe, progress=progress, **method)
            return limits, results.assessed(limits, self._progress("findings"))
        except pi.PredintError as error:
            return error

    def _check(self, outcome: Outcome, limits: pi.ControlLimits, form: typed.Form, key: Any) -> Any:
        """Fills in the current results, and gives what they depend on."""
        choices, current, recipe = outcome.choices, replace(outcome.choices.current, page=None), None
        if choices.typed_under == form.headings and (file := typed.as_file(form, choices.typed)):
            current, recipe = replace(current, files=(file,)), form.recipe
        if outcome.confirmed and not current.refusal and (current.files or outcome.has_later_rows):
            outcome.current = self._part(
                outcome,
                "current",
                (key, current),
                lambda _: reading.check_current(limits, current, recipe, self._progress("current")),
            )
        else:
            self._parts.pop("current", None)
        return key, current

    def _svg(self, outcome: Outcome) -> str | pi.PredintError:
        try:
            svg = self._chart(
                outcome, "chart.svg", outcome.check if outcome.pending == "current chart" else None
            ).decode()
        except pi.PredintError as error:
            return error
        return svg[svg.index("<svg") :]

    def _chart(self, outcome: Outcome, name: str, check: pi.Check | None) -> bytes:
        limits = cast(pi.ControlLimits, outcome.limits)
        where = outcome.strata.get(outcome.shown if check is None else outcome.shown_with_check)
        return downloads.written(self._folder, name, lambda path: limits.chart(path, new=check, where=where))

    def _file(self, outcome: Outcome, kind: str) -> File | Refusal:
        limits, check, history = outcome.limits, outcome.check, outcome.history
        if limits is None or history is None or not outcome.complete:
            return Refusal("There is no result to download. Settle what the steps above ask for.")
        name = downloads.file_name(history.files[0].name, kind)
        match kind:
            case "report.html":
                return File(name, limits.report(new=check, progress=self._progress("report")).encode())
            case "baseline.json":
                return File(name, downloads.written(self._folder, "baseline.json", limits.save))
            case "chart.png":
                return File(name, self._chart(outcome, "chart.png", check))
            case "limits.csv":
                return File(name, downloads.as_csv(limits.to_frame()))
            case "summary.csv":
                return File(name, downloads.as_csv(limits.summary()))
            case "verdicts.csv" if check is not None:
                return File(name, downloads.as_csv(check.to_frame()))
            case "example" if outcome.choices.example:
                return File(history.files[0].name, history.files[0].content)
            case "typed" if outcome.current and outcome.current.files and not outcome.choices.current.files:
                return File(outcome.current.files[0].name, outcome.current.files[0].content)
        return Refusal("There is no such file.")

    def _progress(self, part: str) -> Callable[[int, int], None]:
        return lambda done, total: self._send(Progress(_DOING[part], done, total))
