"""Control charts in the order of a status board, with each stratum's target."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.messages import sentences
from predint_py.present.charts.control import drawing_of
from predint_py.present.charts.drawing import Chart
from predint_py.present.charts.views import Panel
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.status.board import Board, make_board
from predint_py.results.status.states import BETTER, CHANGED, WORSE
from predint_py.results.views.chart_views import PANELS_A_PART, Planned, plan
from predint_py.results.views.words import Words


def urgent_first(plans: list[Planned], board: Board | None, words: Words) -> list[Planned]:
    """Return the panels with a signal, then others that show something, then the rest. Each gets its target line."""
    rows = {plain_key(row.key): row for row in (board.rows if board else ())}
    ranks = {key: rank for rank, key in enumerate(rows)}

    def with_target(planned: Planned) -> Panel:
        panel = planned.make()
        if planned.key not in rows or np.isnan(target := rows[planned.key].goal.target):
            return panel
        offset = np.nanmedian(panel.points.offset)
        return replace(panel, target=float(words.show(words.endpoint.value_at(target, offset), offset)))

    def urgency(planned: Planned) -> tuple[bool, bool, int]:
        return not (planned.key in rows and rows[planned.key].signal), not planned.flagged, ranks.get(planned.key, 0)

    return [planned._replace(make=partial(with_target, planned)) for planned in sorted(plans, key=urgency)]


def status_chart(
    fitted: Fitted, current: Checked | None, target: Any, better: Any, title: str | None, part: int
) -> Chart:
    """Return a dozen of the panels in the board's order, each headed by its stratum's state."""
    words = Words.of(fitted.history, fitted.settings.per)
    history = judge_history(fitted, Request(tails=False, shifts=current is None))
    board = make_board(fitted, current or history, target=target, better=better)
    rows = {plain_key(row.key): (rank, row) for rank, row in enumerate(board.rows)}
    plans = urgent_first(plan(fitted, history, current, "auto", words), board, words)
    plans = sorted((planned for planned in plans if planned.key in rows), key=lambda planned: rows[planned.key][0])
    parts = -(-len(plans) // PANELS_A_PART)
    part, drawings = arguments.whole("part", part, most=parts), []
    for planned in plans[(part - 1) * PANELS_A_PART :][:PANELS_A_PART]:
        drawing, row = drawing_of(planned.make()), rows[planned.key][1]
        has_changed = row.state in (WORSE, CHANGED, BETTER)
        state = f"{row.state} since {row.since}" if has_changed and row.since else row.state
        drawings.append(replace(drawing, title=f"{drawing.title}: {state}" if drawing.title else state.capitalize()))
    title = f"Status of {words.shown}" if title is None else title
    return Chart(title + f" (part {part} of {parts})" * (parts > 1), sentences(board.headline), tuple(drawings))
