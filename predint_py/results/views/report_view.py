"""Limits and checks, as the report takes them: the conclusion and the charts first, and the rest in an appendix."""

import contextlib
from typing import Any

import numpy as np

from predint_py._version import __version__
from predint_py.errors import DispersionWarning, InputError
from predint_py.messages import Counted, Message, message_of, sentences
from predint_py.present import DisplayTable, figure
from predint_py.present.charts.control import drawing_of
from predint_py.present.charts.overview import overview_drawing
from predint_py.present.report.view import Method, Picture, Report, Section
from predint_py.results.check import outcome
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.strata_overview import strata_view
from predint_py.results.status.board import Board, has_several_strata, opening_board
from predint_py.results.views import calls, check_screens, frames, screens
from predint_py.results.views.chart_views import plan
from predint_py.results.views.left_out import account
from predint_py.results.views.status_chart import urgent_first
from predint_py.results.views.words import Words

#: A single history with more offsets than this gets a funnel too.
_MOST_OFFSETS = 6
_MOST_CHARTS = 60
#: Up to so many charts are all drawn large.
_FEW_CHARTS = 3
#: So that a chart fits on the first printed page, its table has at most so many rows. The others follow the charts.
_FIRST_PAGE_ROWS = 15


def report(
    fitted: Fitted, current: Checked | None, title: str | None, *, target: Any = None, better: Any = None
) -> Report:
    """Return all parts of the report. One of several strata, or with a target, opens with the status board."""
    history = judge_history(fitted, Request(tails=False, shifts=current is None))
    judged, words = current or history, Words.of(fitted.history, fitted.settings.per)
    board = opening_board(fitted, judged, target=target, better=better)
    conclusion, tone = _conclusion(judged, board)
    before, after = _main_tables(fitted, judged, board)
    pictures, panels_in_all = _pictures(fitted, history, current, board)
    found = tuple(each.text for each in findings.describe(fitted, fitted.strata))
    accounts = {"History": account(fitted.history, fitted.account())}
    if current is not None and not current.later:
        accounts["Current results"] = account(current.data, current.data.account())
    has_overview = has_several_strata(fitted, judged) and words.endpoint.has_rates
    command = ""
    with contextlib.suppress(InputError):  # The Python call then stands alone.
        command = calls.command(fitted)
    return Report(
        title=title or f"Control limits for {words.shown}",
        subtitle=_subtitle(fitted, current),
        conclusion=conclusion,
        tone=tone,
        before_charts=before,
        pictures=pictures,
        panels_in_all=panels_in_all,
        after_charts=after,
        findings=found,
        remarks=tuple(text for text in _remarks(fitted, judged) if text not in {*conclusion, *found}),
        appendix=_appendix(fitted, history, current),
        overview=overview_drawing(strata_view(fitted.history)) if has_overview else None,
        accounts=accounts,
        method=_method(fitted, judged),
        facts=_facts(fitted, current),
        call=calls.call(fitted),
        command=command,
    )


def _conclusion(judged: Checked, board: Board | None) -> tuple[tuple[str, ...], str]:
    """Return the sentences at the top, and their tone. The graver of the board's and the check's comes first."""
    result, failed = judged.outcome, judged.current and bool(outcome.failures(judged.outcome))
    texts: list[str] = [outcome.conclusion(result), sentences(outcome.by_level(result))]
    if board is not None:
        check_leads = board.passed and (failed or bool(board.absent))
        texts.insert(len(texts) if check_leads else 0, sentences(board.headline))
    reserved = not outcome.unqualified(result) if judged.current else bool(result.trust.findings or result.shifts)
    tone = ""
    if failed or (board is not None and not board.passed):
        tone = "found"
    elif reserved or (board is not None and board.doubts_target):
        tone = "qualified"
    return tuple(filter(None, texts)), tone


def _main_tables(
    fitted: Fitted, judged: Checked, board: Board | None
) -> tuple[tuple[Section, ...], tuple[Section, ...]]:
    """Return the tables before the charts and those after them. The one that answers the question comes first."""
    method = f"{frames.method_in_words(fitted)}."
    unit = f"The limits are for {Words.of(fitted.history, fitted.settings.per).shown}."
    tables = [Section("Limits", screens.limits_table(fitted), sentences([unit, *screens.how_to_read(fitted), method]))]
    if judged.current and len(judged.data.clusters) <= _FIRST_PAGE_ROWS:
        tables.insert(0, Section("Current results", check_screens.verdict_table(judged)))
    elif judged.current:
        commented = np.flatnonzero(np.isin(judged.data.clusters.row, list(judged.data.comments)))
        odd = check_screens.verdict_table(judged, np.union1d(check_screens.not_inside(judged), commented))
        heading = "Current results that are not inside"
        if len(commented):
            heading += ", or have a comment"
        tables.insert(0, Section(heading, odd, "The appendix lists every result."))
    if board is not None:
        tables.insert(0, Section("Status", board.table, sentences(board.notes)))
    first, *others = (section for section in tables if section.table)
    if len(first.table) > _FIRST_PAGE_ROWS:
        rest = first.table.take(range(_FIRST_PAGE_ROWS, len(first.table)))
        more = Message("table-goes-on", "{rows} follow the charts.", rows=Counted(len(rest), "more row"))
        others.insert(0, Section(f"{first.heading}, continued", rest))
        first = Section(first.heading, first.table.take(range(_FIRST_PAGE_ROWS)), sentences([more, first.note]))
    return (first,), tuple(others)


def _pictures(
    fitted: Fitted, history: Checked, current: Checked | None, board: Board | None
) -> tuple[tuple[Picture, ...], int]:
    """Return the charts, the most urgent first, and how many there would be in all."""
    words = Words.of(fitted.history, fitted.settings.per)
    plans = plan(fitted, history, current, "auto", words)
    if len(fitted.strata) == 1 and len(np.unique(fitted.strata[0].history.offset)) > _MOST_OFFSETS:
        funnel = plan(fitted, history, current, "funnel", words)
        plans = funnel + plans if fitted.history.recipe.time is None else plans + funnel
    signalled = {plain_key(row.key) for row in board.rows if row.signal} if board else set()
    pictures: list[Picture] = []
    for each in urgent_first(plans, board, words)[:_MOST_CHARTS]:
        drawing = drawing_of(panel := each.make())
        large = len(plans) <= _FEW_CHARTS or not pictures or each.flagged or each.key in signalled
        wide = large or drawing.current_axis is not None
        pictures.append(Picture(drawing, "tall" if panel.kind == "funnel" else "large" if wide else "small"))
    return tuple(pictures), len(plans)


def _remarks(fitted: Fitted, judged: Checked) -> list[str]:
    """Return all that qualifies the conclusion, each once. That a history has no overdispersion needs no action."""
    warnings = [message_of(warning) for warning in fitted.warnings() if not isinstance(warning, DispersionWarning)]
    weighed = outcome.reservations_in_words(judged.outcome, most=None)
    texts = [*weighed, *judged.notes, *warnings, *findings.not_tested(fitted, fitted.strata)]
    return list(dict.fromkeys(texts))


def _appendix(fitted: Fitted, history: Checked, current: Checked | None) -> tuple[Section, ...]:
    """Return the tables of the appendix."""
    sections = []
    if current is not None:
        sections += [
            Section("Every current result", check_screens.verdict_table(current, details=True)),
            Section("The current results together", check_screens.summary_table(current)),
        ]
    odd = np.sort(check_screens.not_inside(history))
    figures = (
        f"The mean, the SD and the range are those of {frames.filed_words(fitted).shown}, over the historical results. "
        "The variance between results is the share that the variation within a result does not explain."
    )
    dispersion = sentences(warning for warning in fitted.warnings() if isinstance(warning, DispersionWarning))
    return (
        *sections,
        Section("Runs", check_screens.runs_table(current or history)),
        Section("The history in figures", screens.filed_table(fitted), figures),
        Section("The history against its own limits", _without_shifts(check_screens.summary_table(history), current)),
        Section("Historical results that are not inside", check_screens.verdict_table(history, odd)),
        Section("Estimates", screens.estimates_table(fitted), dispersion),
        Section("Exclusions and missing values in the history", check_screens.left_out_table(history)),
    )


def _without_shifts(summary: DisplayTable, current: Checked | None) -> DisplayTable:
    """Return the history's summary. Beside current results its runs are not tested, so it says nothing of shifts."""
    return summary if current is None else DisplayTable(summary.columns[:-1])


def _explanations(fitted: Fitted) -> tuple[str, ...]:
    """Return how the limits were made, by each method that gave any."""
    k = " and ".join(map(figure, fitted.options.k))
    first, *others = [method.explain(fitted.options, fitted.model, k) for method in fitted.methods_used()]
    if not others:
        return (first,)
    return (first, "Strata with too few events for that have predictive limits, as the table of limits says.", *others)


def _method(fitted: Fitted, judged: Checked) -> Method:
    options = fitted.options
    return Method(
        explanations=_explanations(fitted),
        endpoint=options.endpoint.name,
        log=fitted.history.recipe.transform == "log",
        simultaneous=judged.options.simultaneous,
        rules=judged.settings.rules,
        tested=any(stratum.assessment and stratum.assessment.tested for stratum in fitted.strata),
        current=judged.current,
    )


def _sources(fitted: Fitted, current: Checked | None) -> dict[str, list[dict[str, Any]]]:
    """Return the files of the history and of the current results, where they came from files."""
    sources = {"History": fitted.history.source, "Current results": current and current.data.source}
    return {name: source.get("files", [source]) for name, source in sources.items() if source}


def _subtitle(fitted: Fitted, current: Checked | None) -> str:
    """Return the names of the files, and the name of the study if all current results belong to one."""
    parts = [
        f"{name}: {', '.join(file['name'] for file in files)}." for name, files in _sources(fitted, current).items()
    ]
    return " ".join([f"{current.data.name}.", *parts] if current is not None and current.data.name else parts)


def _facts(fitted: Fitted, current: Checked | None) -> dict[str, Any]:
    facts: dict[str, Any] = {
        name: "; ".join(f"{file['name']}, SHA-256 {file['sha256']}" for file in files)
        for name, files in _sources(fitted, current).items()
    }
    facts |= {"Seed": fitted.seed} if fitted.is_resampled else {}
    software = ", ".join(f"{name} {version}" for name, version in fitted.software.items())
    return facts | {"Limits made with": software, "Report made with": f"predint-py {__version__}"}
