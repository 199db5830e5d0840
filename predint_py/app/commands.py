"""The commands that give what the page shows, and the files of step 5."""

from typing import Any

from predint_py._options import given
from predint_py.app import arguments
from predint_py.app.choices import CURRENT, METHOD
from predint_py.app.controls import USUAL_SHELL
from predint_py.app.exclusions import cell
from predint_py.app.outcome import Outcome
from predint_py.app.uploads import Upload
from predint_py.messages.terminal import shell_line
from predint_py.results.limits.result import fitted_of
from predint_py.results.views.calls import command_words, limits_flags
from predint_py.tables.recipe import as_names


def commands(outcome: Outcome) -> list[str]:
    """Return the command lines that give the page's results and files, written for the shell that the user chose.

    The outcome must be complete. For a history in a table, the first command saves the baseline that the others use.
    """
    history = outcome.choices.history
    lines = []
    baseline = []  # The name of the baseline's file. A study without a history has none.
    if history.is_baseline:
        baseline = _names(history.files)
    elif outcome.limits is not None:
        baseline = [outcome.file_name("baseline.json")]
        # All that the user chose is passed on, because a baseline records even an option that its method does not
        # use, such as the seed.
        chosen = arguments.keywords(outcome.controls[METHOD], outcome.choices.method)
        flags = limits_flags(fitted_of(outcome.limits)) | chosen | {"save": baseline}
        lines.append(command_words("limits", _names(history.files), flags))
    if outcome.study is None:
        lines += _for_limits(outcome, baseline)
    else:
        lines.append(_for_study(outcome, baseline))
    shell = outcome.choices.display.get("shell") or USUAL_SHELL
    return [shell_line(words, windows=shell == "powershell") for words in lines]


def _for_study(outcome: Outcome, baseline: list[str]) -> list[str]:
    """Return the words of the command that judges the study and writes its report.

    That command can only chart all strata together, so it is asked for a chart only if the page shows them all.
    """
    assert outcome.current is not None
    flags = {"history": baseline, "positive_history": _names(outcome.choices.positive.files)}
    filing = {"title": outcome.title, "report": outcome.file_name("report.html")}
    if outcome.picks[CURRENT].where is None:
        filing["chart"] = outcome.file_name("chart.png")
    reading = given(outcome.current.recipe) | outcome.current.options
    return command_words("study", _names(outcome.current.files), flags | reading | filing)


def _for_limits(outcome: Outcome, baseline: list[str]) -> list[list[str]]:
    """Return the commands for the check, the board, the report and the chart, each as a list of words.

    There is a check only if there are current results, and a board only if the page has a full one.
    """
    assert outcome.limits is not None
    lines = []
    reading: dict[str, Any] = {}  # The flags that name the current results, and say how to read them.
    if outcome.current is not None:
        files = _names(outcome.current.files)
        reading = given(outcome.current.recipe) | outcome.current.options
        lines.append(command_words("check", baseline + files, reading))
        reading = {"new": files} | reading
    if has_status_table(outcome):
        together = {}
        if outcome.current:
            together["simultaneous"] = fitted_of(outcome.limits).options.simultaneous
        lines.append(command_words("status", baseline, together | reading | outcome.goal))
    report = {"title": outcome.title, "output": outcome.file_name("report.html")}
    lines.append(command_words("report", baseline, reading | outcome.goal | report))

    where = list(as_names(reading.get("where")))
    stratum = outcome.picks[outcome.filed_chart].where or {}
    for column, label in stratum.items():
        where.append(f"{column}={cell(label)}")
    chart = {"where": list(dict.fromkeys(where)), "title": outcome.title, "output": outcome.file_name("chart.png")}
    lines.append(command_words("chart", baseline, reading | chart))
    return lines


def has_status_table(outcome: Outcome) -> bool:
    """Return whether the page has a board with a row for every stratum, which is what `predint status` gives.

    The board of current results without a time leaves out the strata that have no result (`Board.absent`).
    """
    return outcome.board is not None and not outcome.board.absent


def _names(files: tuple[Upload, ...]) -> list[str]:
    return [file.name for file in files]
