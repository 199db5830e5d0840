"""The dose-response chart of a study, as the tables of `scene.py`."""

import textwrap
from typing import Any

import numpy as np

from predint_py.present.charts.axis import round_ticks
from predint_py.present.charts.dose_views import DoseChart, DoseGroup, DosePanel
from predint_py.present.charts.drawing import DARK, GREY, PALE, PURPLE, SKY, VERMILION, Axis, Drawing, Layer, Look
from predint_py.r_package.scene import Area, Panel, Text, tables

_MARGIN = 0.6  # Beside the first and the last group.
_BAND = Look(SKY, 0, shape="square", size=10, fill=SKY, opacity=0.3)


def of_doses(chart: DoseChart) -> dict[str, Any]:
    """Return the tables for a panel of each stratum."""
    own_scale = any(panel.positive_range != panel.y_range for panel in chart.panels)
    captions = ["A positive control far above the doses has its own scale, which is shown beside it."] * own_scale
    return tables(chart.title, captions, [_panel(panel) for panel in chart.panels])


def _panel(panel: DosePanel) -> Panel:
    groups, end = panel.groups, panel.groups[-1].x + _MARGIN
    areas = [] if panel.divide is None else [Area(panel.divide, np.inf, -np.inf, np.inf, PALE)]
    bands = [_band(panel, group) for group in groups if not np.isnan(group.lower)]
    layers = [Layer(panel.band_label, np.zeros(0), np.zeros(0), _BAND)] * bool(bands)
    for threshold in panel.thresholds:
        reach = np.array([-_MARGIN, panel.divide or end])
        layers.append(Layer(panel.threshold_label, reach, np.full(2, threshold), Look(GREY, dashes=(4, 2))))
    texts = _positive_scale(panel)
    labels = [textwrap.fill(group.label, 11, break_long_words=False) for group in groups]
    x = Axis(
        panel.x_title,
        -_MARGIN,
        end + 0.5 * bool(texts),
        [group.x for group in groups],
        labels,
    )
    title = f"{panel.title}: {panel.call}" if panel.title else panel.call.capitalize()
    return Panel(
        Drawing(title, x, Axis(panel.y_title, *panel.y_range), [*layers, *_results(panel)]), areas + bands, texts
    )


def _band(panel: DosePanel, group: DoseGroup) -> Area:
    """Return a group's historical limits. Each group has those for its own number of plates or animals."""
    lower, upper = panel.height(group, np.array([group.lower, group.upper])).clip(*panel.y_range)
    return Area(group.x - 0.5, group.x + 0.5, lower, upper, _BAND.fill, _BAND.opacity)


def _results(panel: DosePanel) -> list[Layer]:
    """Return the single results, the means and the marks of significance. Empty layers are left out."""

    def singles(label: str, shape: str, groups: list[DoseGroup]) -> Layer:
        sizes = [len(group.points) for group in groups]
        x = [group.x + np.linspace(-1, 1, n) * min(0.09 * (n - 1), 0.3) for group, n in zip(groups, sizes, strict=True)]
        y = [panel.height(group, group.points) for group in groups]
        return Layer(label, np.hstack([[], *x]), np.hstack([[], *y]), Look(GREY, 0.9, shape=shape, size=4))

    def means(label: str, look: Look, groups: list[DoseGroup]) -> Layer:
        y = [panel.height(group, np.array(group.mean)) for group in groups]
        return Layer(label, np.array([group.x for group in groups]), np.array(y), look)

    def filled(colour: str, shape: str) -> Look:
        return Look(colour, shape=shape, size=6, fill=colour)

    used = [group for group in panel.groups if not group.excluded]
    inside, marked = [group for group in used if not group.outside], [group for group in used if group.significant]
    above = np.array([group.points.max() + 0.06 * np.ptp(panel.y_range) for group in marked])
    layers = [
        singles("Single result", "circle", used),
        singles("Excluded", "cross", [group for group in panel.groups if group.excluded]),
        means("", Look(DARK), [group for group in used if group.role in ("control", "dose")]),
        means("Mean", filled(DARK, "square"), [group for group in inside if group.role != "positive"]),
        means("Mean outside the limits", filled(VERMILION, "diamond"), [group for group in used if group.outside]),
        means("Positive control", filled(PURPLE, "triangle"), [group for group in inside if group.role == "positive"]),
        Layer("Significant", np.array([group.x for group in marked]), above, Look(DARK, 0.9, shape="star", size=5)),
    ]
    return [layer for layer in layers if len(layer.x)]


def _positive_scale(panel: DosePanel) -> list[Text]:
    """Return the numbers of the positive controls' own scale, at the right edge, if they have one."""
    if panel.positive_range == panel.y_range:
        return []
    low, high = panel.positive_range
    ticks = round_ticks(low, high, 5)
    ticks = ticks[abs((ticks - low) / (high - low) - 0.5) < 0.46]  # A number on the edge would be cut in half.
    heights = panel.height(panel.groups[-1], ticks)
    return [Text(np.inf, y, f"{tick:,.10g} ", 1, 0.5) for tick, y in zip(ticks, heights, strict=True)]
