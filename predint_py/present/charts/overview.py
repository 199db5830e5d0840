"""The chart of each stratum's dispersion against its mean."""

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.axis import value_axis
from predint_py.present.charts.drawing import BLUE, GREY, Axis, Drawing, Label, Layer, Look
from predint_py.present.charts.views import Strata

_MOST_NAMED_STRATA = 40
#: An axis is logarithmic if its largest value is over so many times its smallest.
_WIDEST_LINEAR_RATIO = 30


def overview_drawing(strata: Strata) -> Drawing:
    """Return a drawing with a point for each stratum that has estimates."""
    known = np.flatnonzero(~np.isnan(strata.dispersion))
    mean, dispersion, lacking = strata.mean[known], strata.dispersion[known], len(strata.names) - len(known)
    chance = [] if strata.no_overdispersion is None else [strata.no_overdispersion]
    drawing = Drawing("Mean and dispersion by stratum" + f" ({lacking} without estimates)" * (lacking > 0), name_gap=5)
    drawing.x, drawing.y = _axis(strata.mean_title, mean), _axis(strata.dispersion_title, np.r_[dispersion, chance])
    if chance:
        across = np.array([drawing.x.low, drawing.x.high])
        drawing.layers.append(Layer("No overdispersion", across, np.repeat(chance, 2), Look(GREY, 1, (4, 2))))
    drawing.layers.append(Layer("", mean, dispersion, Look(BLUE, 0.8, (), "circle", 6, BLUE)))
    if len(known) <= _MOST_NAMED_STRATA:
        drawing.point_names = [Label(strata.names[at], strata.mean[at], strata.dispersion[at]) for at in known]
    return drawing


def _axis(title: str, values: Floats) -> Axis:
    if len(values) and values.max() > _WIDEST_LINEAR_RATIO * values.min() > 0:
        return Axis(title, values.min() / 1.5, values.max() * 1.5, log=True)
    return value_axis(title, [values], headroom=0.12)
