"""The report on a set of limits."""

import base64
from typing import Any

import pandas as pd

from predint_py._files import PathLike, write_atomically
from predint_py._typing import Progress
from predint_py._vocabulary import ABOVE, BELOW, NO_LIMITS, percent
from predint_py.charts import draw, figures
from predint_py.charts.style import own_style
from predint_py.charts.tips import Tips
from predint_py.charts.views import Panel
from predint_py.report.html import fill
from predint_py.report.outcome import failures, in_words, unqualified
from predint_py.report.view import Report

_HEADINGS = {
    "lowest_count": "lowest count", "highest_count": "highest count", "lower_mc_se": "MC error, lower",
    "upper_mc_se": "MC error, upper", "expected_outside": "expected outside", "unchecked": "not checked",
    "tail_probability": "tail probability", "observed_total": "observed total", "expected_total": "expected total",
    "longest_run": "longest run", "longest_run_max": "at most", "crossings_min": "at least", "sd": "SD",
    "between_share": "variance between clusters", "expected_rate": "expected rate", "lower_rate": "lower rate",
    "upper_rate": "upper rate", "first": "from", "last": "to",
}  # fmt: skip
_FORMS = {
    "level": percent,
    "between_share": lambda share: f"{100 * share:.0f} %",
    "tail_probability": lambda p: "< 0.0001" if p < 1e-4 else f"{p:.2g}",
}


def render_report(report: Report, path: PathLike | None, progress: Progress | None) -> str:
    results, outcome = report.results, report.outcome
    html = fill(
        "limits.html",
        title=report.title,
        verdict=in_words(outcome),
        tone="found" if failures(outcome) else "" if unqualified(outcome) else "qualified",
        report=report,
        shifts=_readable(report.shifts),
        filed=_readable(report.filed),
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
    shown = {name: table[name].map(form, na_action="ignore") for name, form in _FORMS.items() if name in table}
    return table.assign(**shown).rename(columns=_HEADINGS)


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
    figure = figures.new_figure(9, 3.5, managed=False, layout="none")  # fixed margins halve the time
    (ax,) = axes = [figure.add_axes((0.105, 0.3, 0.875, 0.6))]
    draw.paint([panel], axes)
    for tips in ax.findobj(Tips):  # an image shows none
        tips.remove()
    if turned := [len(text.get_text()) for text in ax.get_xticklabels(which="both") if text.get_rotation()]:
        figure.set_figheight(height := 3.4 + 0.08 * max(turned))
        ax.set_position((0.105, 1 - 2.45 / height, 0.875, 2.1 / height))
    draw.add_legend(figure, axes, "lower center", columns=7)
    return figure


def _embedded(figure: Any) -> str:
    return base64.b64encode(figures.to_bytes(figure, "svg")).decode()
