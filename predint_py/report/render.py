"""The report on a set of limits."""

import base64
from typing import Any

import pandas as pd

from predint_py._files import PathLike, write_atomically
from predint_py._typing import Progress
from predint_py._vocabulary import ABOVE, BELOW, NO_LIMITS, percent
from predint_py.charts import draw, figures
from predint_py.charts.style import own_style
from predint_py.charts.views import Panel
from predint_py.report.html import fill
from predint_py.report.verdict import in_words
from predint_py.report.view import Report

_HEADINGS = {
    "lowest_count": "lowest count", "highest_count": "highest count", "lower_mc_se": "MC error, lower",
    "upper_mc_se": "MC error, upper", "expected_outside": "expected outside", "unchecked": "not checked",
}  # fmt: skip


def render_report(report: Report, path: PathLike | None, progress: Progress | None) -> str:
    results, outcome = report.results, report.outcome
    html = fill(
        "limits.html",
        title=report.title,
        verdict=in_words(outcome),
        found=not outcome.passed,
        flagged=_readable(results[results["verdict"].isin([ABOVE, BELOW, NO_LIMITS])]),
        charts=_charts(report, progress),
        warnings=report.warnings,
        summary=_readable(report.summary),
        current=_readable(results) if outcome.current else None,
        limits=_readable(report.limits),
        thinned=report.thinned,
        exposure="size" if report.method.proportion else "offset",
        estimates=report.estimates.map(lambda value: f"{value:.5g}" if isinstance(value, float) else value),
        left_out=report.left_out,
        method=report.method,
        simultaneous=outcome.simultaneous,
        reproduce=report.facts,
        call=report.call,
    )
    if path is not None:
        write_atomically(path, html)
    return html


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(level=table["level"].map(percent)).rename(columns=_HEADINGS)


def _charts(report: Report, progress: Progress | None) -> list[tuple[str, str]]:
    charts = []
    for done, panel in enumerate(report.panels, 1):
        charts.append((f"Control chart {panel.title}", _embedded(_figure(panel))))
        if progress:
            progress(done, len(report.panels))
    if report.strata is not None:
        figure = draw.draw_overview(report.strata, None, None, managed=False)
        charts.append(("Mean and dispersion by stratum", _embedded(figure)))
    return charts


@own_style()
def _figure(panel: Panel) -> Any:
    figure = figures.new_figure(9, 3.3, managed=False, layout="none")  # fixed margins halve the time
    axes = [figure.add_axes((0.095, 0.27, 0.885, 0.63))]
    draw.paint([panel], axes)
    draw.add_legend(figure, axes, "lower center", columns=8)
    return figure


def _embedded(figure: Any) -> str:
    return base64.b64encode(figures.to_bytes(figure, "svg")).decode()
