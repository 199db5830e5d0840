"""The simple prediction interval: the expected count, plus or minus a normal quantile times its standard error.

    [l, u] = n* lambda ± z se

With the model's own se, this is equation 12 of Menssen et al. (2025) for Poisson counts (Nelson 1982), 13 for
quasi-Poisson counts and 14 for negative-binomial ones. `calibration.predict` gives n* lambda and se.
"""

import math

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning
from predint_py.messages import Message
from predint_py.stats import calibration
from predint_py.stats.calibration import Bound
from predint_py.stats.methods.forecast import Forecast, ModelForecast

#: Tail probabilities stop here, so that their logarithms exist.
SMALLEST_TAIL = 1e-300


class Simple(ModelForecast):
    """Limits that take the error of prediction to be normal.

    z is the normal quantile at 1 - alpha / 2, or at 1 - alpha for a single limit. `options.make_options` works it out
    for each level, and keeps it in `Options.k`.
    """

    explanation = (
        "The limits are the expected count of the {model} model plus or minus a normal quantile times the standard "
        "error of prediction. They are not calibrated: for skewed counts the upper limit is passed too often and the "
        "lower one too rarely."
    )

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        return bounds_at_k(self, offsets, expected, se)

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        return normal_tails(standard_scores(self, values, offsets))


def bounds_at_k(forecast: Forecast, offsets: Floats, expected: Floats, se: Floats) -> dict[str, Bound]:
    """Return the limits at k standard errors from the expected counts, with the k of each level."""
    warn_of_no_width(forecast, se)
    centre = expected[:, None]
    half_width = se[:, None] * forecast.options.k
    no_error = np.zeros(half_width.shape)  # Nothing is resampled.
    bounds = {}
    if "lower" in forecast.options.sides:
        bounds["lower"] = Bound(centre - half_width, no_error)
    if "upper" in forecast.options.sides:
        bounds["upper"] = Bound(centre + half_width, no_error)
    return admitting_a_count(bounds, forecast, offsets)


def warn_of_no_width(forecast: Forecast, se: Floats) -> None:
    """Warn if a standard error is 0."""
    if not se.all():
        text = "The historical rates do not vary, so these limits have no width."
        forecast.note(CalibrationWarning(Message("no-variation", text)))


def admitting_a_count(bounds: dict[str, Bound], forecast: Forecast, offsets: Floats) -> dict[str, Bound]:
    """Return the bounds with no upper limit under 0, and no lower limit above a proportion's number of trials.

    Where nearly all counts are 0, or equal their size, a coefficient can be so negative as to shut that count out.
    """
    endpoint, moved = forecast.options.endpoint, {}
    for side, bound in bounds.items():
        if side == "lower":
            limit = np.minimum(bound.limit, endpoint.ceiling(offsets[:, None]))
        else:
            limit = np.maximum(bound.limit, endpoint.floor)
        moved[side] = Bound(limit, bound.mc_se, bound.left_out)
    return moved


def predict_each(forecast: Forecast, offsets: Floats) -> tuple[Floats, Floats]:
    """Return what `Forecast.predict` does, and compute it only once for an offset that repeats."""
    distinct, place = np.unique(np.asarray(offsets, dtype=float), return_inverse=True)
    expected, se = forecast.predict(distinct)
    return expected[place], se[place]


def standard_scores(forecast: Forecast, counts: Floats, offsets: Floats) -> Floats:
    """Return each count's distance from its expected value, in standard errors."""
    expected, se = predict_each(forecast, offsets)
    return standardise(np.asarray(counts, dtype=float), expected, se)


def standardise(counts: Floats, expected: Floats, se: Floats) -> Floats:
    """Return (counts - expected) / se. Without a standard error, that is 0 for a hit and infinite for a miss."""
    errors = calibration.studentise(counts, expected, se)
    return np.where(np.isnan(errors), 0, errors)


def normal_tails(scores: Floats) -> tuple[Floats, Floats]:
    """Return the standard normal probability below and above each score z. The one above is erfc(z / √2) / 2."""
    scaled = (scores / math.sqrt(2)).tolist()
    below = np.array([math.erfc(-score) / 2 for score in scaled])
    above = np.array([math.erfc(score) / 2 for score in scaled])
    return np.maximum(below, SMALLEST_TAIL), np.maximum(above, SMALLEST_TAIL)
