"""The files of step 5, and the commands that give the same results."""

from pathlib import Path

import pandas as pd

from predint_py._options import given
from predint_py._typing import Progress
from predint_py.app import arguments, controls
from predint_py.app.choices import CURRENT, HISTORY
from predint_py.app.current import judging_options
from predint_py.app.jobs import File, Refusal
from predint_py.app.outcome import Outcome, named_after
from predint_py.app.scratch import Scratch
from predint_py.display import csv_text
from predint_py.limits.result import fitted_of
from predint_py.limits.storage.baseline import save
from predint_py.limits.views import calls


def file(kind: str, outcome: Outcome, scratch: Scratch, progress: Progress) -> File | Refusal:
    """Return the file of this kind, such as "report.html"."""
    limits, check, history, current = outcome.limits, outcome.check, outcome.history, outcome.current
    if limits is None or history is None or not outcome.complete:
        return Refusal("There is no result to download. Settle what the steps above ask for.")
    name, study = outcome.file_name(kind), outcome.study
    match kind:
        case "report.html" if study is not None and current is not None:
            return File(named_after(current.files[0].name, kind), study.report(title=outcome.title).encode())
        case "report.html":
            options = arguments.keywords(controls.for_display(), outcome.choices.display)
            return File(name, limits.report(new=check, progress=progress, **options).encode())
        case "baseline.json":
            return File(name, scratch.written("baseline.json", lambda path: save(fitted_of(limits), path)))
        case "chart.png":
            slot = CURRENT if current else HISTORY
            return File(name, scratch.written("chart.png", lambda path: draw(outcome, slot, path, outcome.title)))
        case "limits.csv":
            return File(name, _as_csv(limits.to_frame()))
        case "summary.csv":
            return File(name, _as_csv(limits.summary()))
        case "verdicts.csv" if check is not None:
            return File(name, _as_csv(check.to_frame()))
        case "study.csv" if study is not None:
            return File(name, _as_csv(study.to_frame()))
        case "status.csv" if outcome.board is not None:
            return File(name, _as_csv(outcome.board.frame))
        case "example" if outcome.choices.example:
            return File(history.files[0].name, history.files[0].content)
        case "typed" if current and current.files and not outcome.choices.current.files:
            return File(current.files[0].name, current.files[0].content)
    return Refusal("There is no such file.")


def draw(outcome: Outcome, slot: str, path: Path, title: str | None = None) -> None:
    """Draw the chart of the history, or of the current results, for the strata that the page shows."""
    assert outcome.limits is not None
    where = outcome.strata.get(outcome.charted(slot))
    if slot == CURRENT and outcome.study is not None:
        outcome.study.chart(path, where=where, title=title)
    else:
        outcome.limits.chart(path, new=outcome.check if slot == CURRENT else None, where=where, title=title)


def commands(outcome: Outcome) -> list[str]:
    """Return the commands that give what the page shows."""
    assert outcome.history is not None
    assert outcome.limits is not None
    baseline, current, lines = outcome.history.files[0].name, outcome.current, []
    if outcome.history.limits is None:
        baseline = outcome.file_name("baseline.json")
        lines.append(calls.command(fitted_of(outcome.limits), save=baseline))
    files = [upload.name for upload in current.files] if current else []
    shaping = given(current.recipe) if current else {}
    if current is not None:
        options = shaping | judging_options(outcome.limits, outcome.choices.current.values)
        if outcome.study is None:
            lines.append(calls.command_line("check", [baseline, *files], options))
        else:
            positive = [upload.name for upload in outcome.choices.positive.files]
            lines.append(
                calls.command_line("study", files, {"history": baseline, "positive_history": positive} | options)
            )
    if outcome.board is not None:
        goal = arguments.keywords(controls.for_display(), outcome.choices.display) | {"title": None}
        lines.append(calls.command_line("status", [baseline], {"new": files} | shaping | goal))
    report = {"output": outcome.file_name("report.html"), "title": outcome.title}
    return lines or [calls.command_line("report", [baseline], report)]


def _as_csv(frame: pd.DataFrame) -> bytes:
    """Return a frame as CSV, with the byte order mark by which Excel knows UTF-8."""
    return csv_text(frame).encode("utf-8-sig", errors="replace")
