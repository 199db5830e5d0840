"""Working out a tab's page or one of its files. This runs in the tab's own process."""

import os
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import predint_py as pi
from predint_py._typing import Progress as ProgressCallback
from predint_py.app import arguments, charts, controls, current, downloads, examples, lapses, reading, results, typed
from predint_py.app.actions import with_remedy
from predint_py.app.choices import CURRENT, DISPLAY, HISTORY, METHOD, Choices, TableChoices, endpoint_in
from predint_py.app.jobs import Job, Progress, Refusal, own_fault
from predint_py.app.outcome import Outcome
from predint_py.app.page import page, panels
from predint_py.app.reading import Reading
from predint_py.app.scratch import Scratch
from predint_py.app.wording import PageWording, Remedy
from predint_py.results.limits.result import fitted_of, opening_board_of
from predint_py.results.status.board import Board
from predint_py.results.status.words import quantity
from predint_py.results.study.result import evaluation_of
from predint_py.results.views.study_tables import worth_in_words
from predint_py.tables.recipe import endpoint_of

_Result = TypeVar("_Result")

#: The parts of the work, each with what the user is told meanwhile.
_DOING = {
    "history": "Reading the table",
    "limits": "Working out the limits",
    "findings": "Looking for outliers, steps and drift",
    "current": "Judging the current results",
    "board": "Looking for lasting changes",
    "remedies": "Trying what could settle this",
    "history chart": "Drawing the chart",
    "current chart": "Drawing the chart",
    "worth": "Simulating what the call is worth",
    "file": "Making the file",
}


class Calculator:
    """Answers jobs through `send`. It keeps the last result of each part of the work, with what that depended on."""

    def __init__(self, scratch: Scratch, send: Callable[[Any], None], *, shows_unfinished: bool = True) -> None:
        self._scratch, self._send, self._shows_unfinished = scratch, send, shows_unfinished
        self._parts: dict[str, tuple[Any, Any]] = {}
        self._showing = False
        os.environ["MPLBACKEND"] = "agg"

    def do(self, job: Job) -> None:
        """Send the job's page or file, or a refusal. Progress and unfinished pages may come before it."""
        self._showing = self._shows_unfinished and not job.download
        try:
            with reading.collecting_warnings([]):  # The warnings that matter are also in the results.
                outcome = self._work_out(job.choices)
                if job.download:
                    self._send(downloads.file(job.download, outcome, self._scratch, self._progress("file")))
                else:
                    outcome.choices = lapses.without_absent_controls(outcome)
                    self._add_what_is_only_shown(outcome)
                    self._send(page(outcome))
                    self._parts = {name: self._parts[name] for name in outcome.keys}  # No closed file stays in memory.
        except pi.PredintError as error:
            self._send(Refusal(PageWording({}).render(error)))
        except BrokenPipeError:
            raise
        except Exception as error:
            traceback.print_exc()
            self._parts.clear()
            self._send(own_fault(error))

    def _work_out(self, choices: Choices, until: str = DISPLAY) -> Outcome:
        """Return the outcome as far as it can be worked out, or `until` the work of some slot is done."""
        if example := examples.EXAMPLES.get(choices.example):
            files = (examples.as_file(choices.example),)
            choices = choices.with_table(HISTORY, files=files, guessed=example.values, confirmed=True)
        outcome = Outcome(choices)
        steps = {
            HISTORY: self._add_history,
            METHOD: self._add_limits,
            CURRENT: self._add_current,
            DISPLAY: self._add_board,
        }
        for slot, add in steps.items():
            add(outcome)
            outcome.picks = charts.picks(outcome)
            if outcome.refusal or slot == until:
                break
        return outcome

    def _part(self, outcome: Outcome, name: str, key: Any, work: Callable[[], _Result]) -> _Result:
        """Return one part of the work, which is redone only for a new key. Meanwhile, show what is known so far."""
        outcome.keys[name] = key
        if name not in self._parts or self._parts[name][0] != key:
            self._parts.pop(name, None)
            if self._showing:
                self._send(page(replace(outcome, pending=name)))
            self._send(Progress(_DOING[name]))
            self._parts[name] = key, work()
        return cast(_Result, self._parts[name][1])

    def _table(
        self, outcome: Outcome, slot: str, table: TableChoices, key: Any, read: Callable[[TableChoices], Reading]
    ) -> Reading:
        """Return a table as it was read. Its guesses, and the labels of its exclusions, go into the choices."""
        table = replace(table, confirmed=False, page=None, asked=())
        found = self._part(outcome, slot, (key, table), lambda: reading.with_exclusions_named(table, read))
        settled: dict[str, Any] = {
            "guessed": found.guessed,
            "exclusions": tuple(each.exclusion for each in found.exclusions),
        }
        outcome.keys[slot] = key, replace(table, **settled)  # The next choices will have them.
        self._parts[slot] = outcome.keys[slot], found
        outcome.choices = outcome.choices.with_table(slot, **settled)
        outcome.controls[slot] = found.controls
        return found

    def _add_history(self, outcome: Outcome) -> None:
        def read(table: TableChoices) -> Reading:
            return (
                reading.open_baseline(table.files, self._scratch) if table.is_baseline else reading.read_history(table)
            )

        if outcome.choices.history.files:
            outcome.history = self._table(outcome, HISTORY, outcome.choices.history, None, read)
            table, recipe = outcome.choices.history, outcome.history.recipe
            endpoint = endpoint_of(recipe) if table.is_baseline else endpoint_in(table.values)
            outcome.controls[METHOD] = controls.for_limits(endpoint, results.unit_of_amounts(recipe))

    def _add_limits(self, outcome: Outcome) -> None:
        if (history := outcome.history) is None:
            return
        outcome.choices = lapses.without_other_units(outcome.choices, METHOD, outcome.controls[METHOD])
        method = {name: value for name, value in outcome.choices.method.items() if name in outcome.controls[METHOD]}

        def work() -> tuple[pi.ControlLimits, results.Remarks] | pi.PredintError:
            limits, progress = history.limits, self._progress("limits")
            try:
                if limits is None:
                    options = arguments.for_limits(outcome.controls[METHOD], method)
                    # Further processes would outlive this one when it is stopped, and keep the data.
                    options["workers"] = 1
                    limits = pi.control_limits(history.table, recipe=history.recipe, progress=progress, **options)
                    # A study's report names the baseline that it was judged by.
                    limits = pi.ControlLimits(replace(fitted_of(limits), file=outcome.file_name("baseline.json")))
                return limits, results.remarks_on(limits, self._progress("findings"))
            except pi.PredintError as error:
                return error

        found = self._part(outcome, "limits", (history.files, repr(history.recipe), method), work)
        if isinstance(found, pi.PredintError):
            outcome.problem = found
        else:
            outcome.limits, outcome.remarks = found
            outcome.form = typed.form(outcome.limits)
            outcome.choices = lapses.without_other_headings(outcome.choices, outcome.form)

    def _add_current(self, outcome: Outcome) -> None:
        choices, table = outcome.choices, outcome.choices.current
        if table.files:
            outcome.origin = current.FILE
        elif outcome.form and (file := typed.as_file(outcome.form, choices.typed)):
            outcome.origin, table = current.TYPED, replace(table, files=(file,))
        elif outcome.has_later_rows:
            outcome.origin = current.LATER
        if not outcome.origin or not outcome.confirmed or table.refusal:
            return

        def read(table: TableChoices) -> Reading:
            positive = Reading(())
            if choices.positive.files:
                positive = reading.open_baseline(choices.positive.files, self._scratch)
            history = outcome.history or Reading(())
            judge = current.Judge(
                outcome.origin, outcome.limits, history, choices.history.values, positive, outcome.form
            )
            return judge.judge(table, self._progress("current"))

        outcome.current = self._table(
            outcome, CURRENT, table, (outcome.keys.get("limits"), choices.positive.files), read
        )

    def _add_board(self, outcome: Outcome) -> None:
        """Fill in the board that the report opens with, if it has one."""
        if (limits := outcome.limits) is None or outcome.study is not None:
            return
        own = outcome.controls[DISPLAY] = controls.for_goal(quantity(fitted_of(limits)))
        outcome.choices = lapses.without_other_units(outcome.choices, DISPLAY, own)
        try:
            outcome.goal = results.goal_in_unit_of_board(limits, arguments.keywords(own, outcome.choices.display))
        except pi.InputError as error:
            outcome.board_problem = error
        if outcome.board_problem or not outcome.confirmed or outcome.choices.current.refusal:
            return

        def board() -> Board | pi.PredintError | None:
            try:
                return opening_board_of(outcome.checked_limits, outcome.check, **outcome.goal)
            except pi.PredintError as error:
                return error

        found = self._part(
            outcome, "board", (outcome.keys.get("limits"), outcome.keys.get(CURRENT), outcome.goal), board
        )
        if isinstance(found, pi.PredintError):
            outcome.board_problem = found
        else:
            outcome.board = found

    def _add_what_is_only_shown(self, outcome: Outcome) -> None:
        """Fill in the buttons of a refusal, the charts, and what a study's call is worth."""
        if outcome.refusal:
            key = replace(outcome.choices, lapses=())
            outcome.remedies = self._part(outcome, "remedies", key, lambda: self._remedies(outcome))
        for slot in outcome.picks:
            self._add_chart(outcome, slot)
        if outcome.has_verdict and (study := outcome.study) is not None:
            outcome.worth = self._part(
                outcome, "worth", outcome.keys.get(CURRENT), lambda: worth_in_words(evaluation_of(study))
            )

    def _remedies(self, outcome: Outcome) -> list[Remedy]:
        """Return the buttons that a refusal suggests. Each is tried, and kept only if it gets past that refusal."""
        assert outcome.refusal is not None
        slot, problem = outcome.refusal
        kept = []
        for remedy in panels(outcome)[slot].remedies(problem):
            trial = Calculator(self._scratch, lambda _: None)
            trial._parts = dict(self._parts)
            after = trial._work_out(with_remedy(outcome.choices, slot, remedy.settings), until=slot).refusal
            if after is None or str(after[1]) != str(problem):
                kept.append(remedy)
        return kept

    def _add_chart(self, outcome: Outcome, slot: str) -> None:
        filed = (outcome.keys.get(CURRENT), outcome.title) if slot == outcome.filed_chart else None
        key = outcome.keys.get("limits"), outcome.picks[slot].shown, filed
        outcome.charts[slot] = self._part(outcome, f"{slot} chart", key, lambda: self._svg(outcome, slot))

    def _svg(self, outcome: Outcome, slot: str) -> str | pi.PredintError:
        try:
            svg = self._scratch.written("chart.svg", lambda path: charts.draw(outcome, slot, path)).decode()
        except pi.PredintError as error:
            return error
        return svg[svg.index("<svg") :]

    def _progress(self, part: str) -> ProgressCallback:
        return lambda done, total: self._send(Progress(_DOING[part], done, total))
