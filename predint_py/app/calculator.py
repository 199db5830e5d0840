"""Working out a tab's page or one of its files. This runs in the tab's own process."""

import os
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import predint_py as pi
from predint_py._typing import Progress as ProgressCallback
from predint_py.app import arguments, controls, current, downloads, examples, reading, results, typed
from predint_py.app.choices import CURRENT, HISTORY, Choices, TableChoices
from predint_py.app.jobs import Job, Progress, Refusal
from predint_py.app.outcome import Outcome
from predint_py.app.page import page
from predint_py.app.reading import Reading
from predint_py.app.scratch import Scratch
from predint_py.app.wording import PageWording
from predint_py.history.recipe import endpoint_of
from predint_py.limits.result import board_of
from predint_py.limits.status.board import Board
from predint_py.study.result import evaluation_of
from predint_py.study.views.tables import worth_in_words

_Result = TypeVar("_Result")

#: The parts of the work, each with what the user is told meanwhile.
_DOING = {
    "history": "Reading the table",
    "limits": "Working out the limits",
    "findings": "Looking for outliers, steps and drift",
    "current": "Judging the current results",
    "board": "Looking for lasting changes",
    "history chart": "Drawing the chart",
    "current chart": "Drawing the chart",
    "worth": "Simulating what the call is worth",
    "file": "Making the file",
}


class Calculator:
    """Answers jobs through `send`. It keeps the last result of each part of the work, with what that depended on."""

    def __init__(self, scratch: Scratch, send: Callable[[Any], None]) -> None:
        self._scratch, self._send = scratch, send
        self._parts: dict[str, tuple[Any, Any]] = {}
        self._showing = False
        os.environ["MPLBACKEND"] = "agg"

    def do(self, job: Job) -> None:
        """Send the job's page or file, or a refusal. Progress and unfinished pages may come before it."""
        self._showing = not job.download
        try:
            with reading.collecting_warnings([]):  # The warnings that matter are also in the results.
                outcome = self._work_out(job.choices)
                if job.download:
                    self._send(downloads.file(job.download, outcome, self._scratch, self._progress("file")))
                else:
                    self._send(page(outcome))
        except pi.PredintError as error:
            self._send(Refusal(PageWording({}).render(error)))
        except BrokenPipeError:
            raise
        except Exception as error:
            traceback.print_exc()
            self._parts.clear()
            self._send(Refusal(f"There is no result, through a fault in predint ({type(error).__name__}: {error})."))

    def _work_out(self, choices: Choices) -> Outcome:
        if example := examples.EXAMPLES.get(choices.example):
            files = (examples.as_file(choices.example),)
            choices = choices.with_table(HISTORY, files=files, guessed=example.values, confirmed=True)
        outcome, table = Outcome(choices), choices.history
        if not table.files:
            self._parts.clear()
            return outcome
        outcome.history = history = self._table(outcome, HISTORY, table, None, lambda: self._history(table))
        if history.problem:
            return outcome
        limits_key = (table.files, repr(history.recipe), choices.method)
        found = self._part(outcome, "limits", limits_key, lambda: self._limits(history, choices))
        if isinstance(found, pi.PredintError):
            return replace(outcome, problem=found)
        outcome.limits, outcome.remarks = found
        outcome.form = typed.form(outcome.limits)
        outcome.strata = results.strata_in(outcome.limits.estimates, outcome.limits)
        current_key = self._judge(outcome, outcome.limits, outcome.form, limits_key)
        keys = {HISTORY: limits_key}
        if outcome.current and outcome.current.judged and not outcome.dose_is_a_guess:
            keys[CURRENT] = current_key
        if (slot := CURRENT if outcome.current else HISTORY) in keys:
            self._add_board(outcome, outcome.limits, keys[slot])
        if self._showing:
            for slot, key in reversed(keys.items()):  # The user waits most for the chart of the current results.
                if slot == HISTORY or (outcome.current and outcome.current.files):
                    self._add_chart(outcome, slot, key)
            if CURRENT in keys and (study := outcome.study) is not None:
                outcome.worth = self._part(outcome, "worth", current_key, lambda: worth_in_words(evaluation_of(study)))
        return outcome

    def _part(self, outcome: Outcome, name: str, key: Any, work: Callable[[], _Result]) -> _Result:
        """Return one part of the work, which is redone only for a new key. Meanwhile, show what is known so far."""
        if name not in self._parts or self._parts[name][0] != key:
            self._parts.pop(name, None)
            if self._showing:
                self._send(page(replace(outcome, pending=name)))
            self._send(Progress(_DOING[name]))
            self._parts[name] = key, work()
        return cast(_Result, self._parts[name][1])

    def _table(
        self, outcome: Outcome, slot: str, table: TableChoices, key: Any, work: Callable[[], Reading]
    ) -> Reading:
        """Return a table as it was read, and put the guesses that were made for it into the outcome's choices."""
        table = replace(table, confirmed=False, page=None)
        found = self._part(outcome, slot, (key, table), work)
        self._parts[slot] = (key, replace(table, guessed=found.guessed)), found  # The next choices will have them.
        outcome.choices = outcome.choices.with_table(slot, guessed=found.guessed)
        return found

    def _history(self, table: TableChoices) -> Reading:
        return reading.open_baseline(table.files, self._scratch) if table.is_baseline else reading.read_history(table)

    def _limits(self, history: Reading, choices: Choices) -> tuple[pi.ControlLimits, results.Remarks] | pi.PredintError:
        limits, progress = history.limits, self._progress("limits")
        try:
            if limits is None:
                options = arguments.for_limits(controls.for_limits(endpoint_of(history.recipe)), choices.method)
                options["workers"] = 1  # Further processes would outlive this one when it is stopped, with the data.
                limits = pi.control_limits(history.table, recipe=history.recipe, progress=progress, **options)
            return limits, results.remarks_on(limits, self._progress("findings"))
        except pi.PredintError as error:
            return error

    def _judge(self, outcome: Outcome, limits: pi.ControlLimits, form: typed.Form, limits_key: Any) -> Any:
        """Fill in the current results, if there are any. Return all that they depend on."""
        choices, table, recipe = outcome.choices, outcome.choices.current, None
        if choices.typed_under == form.headings and (file := typed.as_file(form, choices.typed)):
            table, recipe = replace(table, files=(file,)), form.recipe
        if not outcome.confirmed or table.refusal or not (table.files or outcome.has_later_rows):
            self._parts.pop(CURRENT, None)
            return None
        progress, files = self._progress("current"), choices.positive.files

        def judged() -> Reading:
            positive = reading.open_baseline(files, self._scratch) if files else Reading(())
            return current.judge(limits, table, recipe, positive, progress)

        outcome.current = self._table(outcome, CURRENT, table, (limits_key, files), judged)
        return self._parts[CURRENT][0]

    def _add_board(self, outcome: Outcome, limits: pi.ControlLimits, key: Any) -> None:
        """Fill in a status board where there is a target, or several strata that are followed over time."""
        goal = {name: outcome.choices.display.get(name, "") for name in ("target", "better")}
        typed_in = outcome.choices.typed and not outcome.choices.current.files  # Most strata then have no result.
        if not outcome.confirmed or outcome.study is not None or typed_in:
            return
        if not any(goal.values()) and not (len(outcome.strata) > 1 and limits.recipe.time):
            return

        def board() -> Board | pi.PredintError:
            try:
                options = arguments.keywords(controls.for_display(), goal)
                return board_of(limits, outcome.check, **options)
            except pi.PredintError as error:
                return error

        found = self._part(outcome, "board", (key, goal), board)
        outcome.board, outcome.board_problem = (found, None) if isinstance(found, Board) else (None, found)

    def _add_chart(self, outcome: Outcome, slot: str, key: Any) -> None:
        key = key, outcome.charted(slot)
        outcome.charts[slot] = self._part(outcome, f"{slot} chart", key, lambda: self._svg(outcome, slot))

    def _svg(self, outcome: Outcome, slot: str) -> str | pi.PredintError:
        try:
            svg = self._scratch.written("chart.svg", lambda path: downloads.draw(outcome, slot, path)).decode()
        except pi.PredintError as error:
            return error
        return svg[svg.index("<svg") :]

    def _progress(self, part: str) -> ProgressCallback:
        return lambda done, total: self._send(Progress(_DOING[part], done, total))
