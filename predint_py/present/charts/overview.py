"""The chart of each stratum's dispersion against its mean."""

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.axis import value_axis
from predint_py.present.charts.drawing import BLUE, GREY, Axis, Chart, Drawing, Label, Layer, Look, horizontal_line
from predint_py.present.charts.views import Strata

_MOST_NAMED_STRATA = 40
#: An axis is logarithmic if its largest value is over so many times its smallest.
_WIDEST_LINEAR_RATIO = 30


def overview_chart(strata: Strata, title: str = "") -> Chart:
    """Return the overview as a chart of one panel."""
    return Chart(title, "", (overview_drawing(strata),))


def overview_drawing(strata: Strata) -> Drawing:
    """Return a drawing with a point for each stratum that has estimates."""
    known = np.flatnonzero(~np.isnan(strata.dispersion))
    mean, dispersion = strata.mean[known], strata.dispersion[known]
    title = "Mean and dispersion by stratum"
    if len(known) < len(strata.names):
        title += f" ({len(strata.names) - len(known)} without estimates)"

    drawing = Drawing(title, x=_axis(strata.mean_title, mean), name_gap=5)
    heights = dispersion
    if strata.no_overdispersion is not None:
        heights = np.append(dispersion, strata.no_overdispersion)
        dashed = Look(GREY, 1, (4, 2))
        drawing.layers.append(horizontal_line("No overdispersion", drawing.x, strata.no_overdispersion, dashed))
    drawing.y = _axis(strata.dispersion_title, heights)
    drawing.layers.append(Layer("", mean, dispersion, Look(BLUE, 0.8, shape="circle", size=6, fill=BLUE)))
    if len(known) <= _MOST_NAMED_STRATA:
        drawing.point_names = [Label(strata.names[at], strata.mean[at], strata.dispersion[at]) for at in known]
    return drawing


def _axis(title: str, values: Floats) -> Axis:
    """Return an axis for these values. It is logarithmic if they are all positive and differ widely in size."""
    are_positive = len(values) > 0 and values.min() > 0
    if are_positive and values.max() > _WIDEST_LINEAR_RATIO * values.min():
        return Axis(title, values.min() / 1.5, values.max() * 1.5, log=True)
    return value_axis(title, [values], headroom=0.12)
