"""Control charts in the order of a status board, with each stratum's target."""

from dataclasses import replace
from typing import Any

from predint_py import _arguments as arguments
from predint_py.messages import sentences
from predint_py.present.charts.control import drawing_of
from predint_py.present.charts.drawing import Chart
from predint_py.results.check.checked import Checked
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.status.board import Board, make_board
from predint_py.results.status.states import BETTER, CHANGED, WORSE
from predint_py.results.views.control_charts import Planned, number_of_parts, panels_of_part, plan
from predint_py.results.views.words import Words


def urgent_first(plans: list[Planned], board: Board | None) -> list[Planned]:
    """Return the panels in order of urgency, each with the target that the board has for its stratum.

    First come those whose stratum has a signal on the board. Among these, and among the others, the panels that are
    `flagged` come first. Beyond that, the board's order holds.
    """
    rows = {}
    if board is not None:
        rows = {plain_key(row.key): row for row in board.rows}
    ranks = {key: rank for rank, key in enumerate(rows)}

    def urgency(planned: Planned) -> tuple[bool, bool, int]:
        has_signal = planned.key in rows and bool(rows[planned.key].signal)
        return not has_signal, not planned.flagged, ranks.get(planned.key, 0)  # False sorts before True.

    ordered = []
    for planned in sorted(plans, key=urgency):
        if planned.key in rows:
            planned = replace(planned, target=rows[planned.key].goal.target)
        ordered.append(planned)
    return ordered


def status_chart(
    fitted: Fitted, current: Checked | None, target: Any, better: Any, title: str | None, part: int
) -> Chart:
    """Return one part of the panels, a dozen in the board's order, each headed by its stratum's state.

    Parts count from 1, and one that does not exist is refused. Strata that are not on the board are left out.
    """
    words = Words.of(fitted.history, fitted.settings.per)
    history = judge_history(fitted, Request(tails=False, shifts=current is None))
    board = make_board(fitted, current or history, target=target, better=better)
    ranks = {plain_key(key): rank for rank, key in enumerate(board.order)}
    plans = urgent_first(plan(fitted, history, current, "auto", words), board)
    plans = [planned for planned in plans if planned.key in ranks]
    plans.sort(key=lambda planned: ranks[planned.key])
    parts = number_of_parts(plans)
    part = arguments.whole("part", part, most=parts)

    drawings = []
    for planned in plans[panels_of_part(part)]:
        row = board.rows[ranks[planned.key]]
        state = row.state
        if state in (WORSE, CHANGED, BETTER) and row.since:
            state = f"{state} since {row.since}"
        drawing = drawing_of(planned.make())
        drawing.title = f"{drawing.title}: {state}" if drawing.title else state.capitalize()
        drawings.append(drawing)
    if title is None:
        title = f"Status of {words.shown}"
    if parts > 1:
        title += f" (part {part} of {parts})"
    return Chart(title, sentences(board.headline), tuple(drawings))
