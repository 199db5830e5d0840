"""R's calibration settings, and the exported `bisection`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import refusal, warn
from predint_py.messages import Listed, Option
from predint_py.stats.bisection import Search, bisect
from predint_py.stats.calibration import needed_coefficients, studentise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALTERNATIVES = ("both", "lower", "upper")
_MAX_BISECTIONS = 10_000


@dataclass(frozen=True)
class Settings:
    """The arguments that every calibrated function ends with, in R's order."""

    alternative: str
    alpha: float
    nboot: int
    delta_min: float
    delta_max: float
    tolerance: float
    traceplot: bool
    n_bisec: int
    algorithm: str

    def __post_init__(self) -> None:
        """Refuse settings that are out of range, and keep `nboot` and `n_bisec` as whole numbers."""
        arguments.choice("alternative", self.alternative, ALTERNATIVES)
        arguments.choice("algorithm", self.algorithm, ("MS22", "MS22mod"))
        arguments.probability("alpha", self.alpha)
        arguments.number("delta_max", self.delta_max, above=arguments.number("delta_min", self.delta_min))
        arguments.number("tolerance", self.tolerance, least=0)
        object.__setattr__(self, "nboot", arguments.resamples(self.nboot))
        object.__setattr__(self, "n_bisec", arguments.whole("n_bisec", self.n_bisec, most=_MAX_BISECTIONS))

    def search(self, errors: Floats) -> dict[str, Search]:
        """Search for each coefficient, and return the searches by the side that each is for.

        `errors` has the prediction errors of the resamples, in standard errors. For two limits, "MS22mod" searches for
        the "lower" and the "upper" coefficient, each at alpha / 2. Otherwise there is one search, at alpha. A search
        that misses its target gives a warning, and with `traceplot` the searches are shown in a window.
        """
        separate = self.algorithm == "MS22mod" and self.alternative == "both"
        sides = ("lower", "upper") if separate else (self.alternative,)
        alpha_of_each = self.alpha / len(sides)
        stopping = (self.delta_min, self.delta_max, self.tolerance, self.n_bisec)
        searches = {side: bisect(needed_coefficients(errors, side), alpha_of_each, *stopping) for side in sides}
        for search in searches.values():
            if search.warning:
                warn(search.warning)
        if self.traceplot:
            from predint_py.present.charts.draw import show_in_window

            show_in_window(draw_trace(searches))
        return searches


def draw_trace(searches: dict[str, Search]) -> "Figure":
    """Draw the coverage at each coefficient that was tried, with a panel for each side."""
    from predint_py.present.charts.draw import draw_chart
    from predint_py.present.charts.intervals import Trace, trace_chart

    traces = []
    for side, search in searches.items():
        traces.append(Trace(side, search.trace, search.value, search.target, search.tolerance))
    return draw_chart(trace_chart(traces), None, None)


def coefficients(searches: dict[str, Search]) -> list[float]:
    """Return the coefficients q that the searches found: a single one, or the lower and then the upper."""
    return [search.value for search in searches.values()]


def bisection(
    y_star_hat: Any,
    pred_se: Any,
    y_star: Any,
    alternative: str,
    quant_min: float,
    quant_max: float,
    n_bisec: int,
    tol: float,
    alpha: float,
    traceplot: bool = False,
) -> float:
    """The coefficient q at which ``y_star_hat ± q * pred_se`` covers `y_star` in a share 1 - alpha of resamples.

    The first three arguments have one entry per resample: a number, or one per future cluster. A resample is
    covered when all its future values lie strictly inside. The search halves [quant_min, quant_max] up to
    `n_bisec` times, until the coverage is within `tol`.
    """
    given = (y_star_hat, pred_se, y_star, alternative, quant_min, quant_max, n_bisec, tol, alpha, traceplot)
    return coefficients(search_resamples(*given))[0]


def search_resamples(
    y_star_hat: Any, pred_se: Any, y_star: Any, alternative: str, quant_min: float, quant_max: float, n_bisec: int,
    tol: float, alpha: float, traceplot: bool = False,
) -> dict[str, Search]:  # fmt: skip
    """Check the arguments of `bisection` and run its one search. Return that with its trace, under its side."""
    arguments.number("quant_max", quant_max, above=arguments.number("quant_min", quant_min))
    arguments.number("tol", tol, least=0)
    centre, se, future = _rows("y_star_hat", y_star_hat), _rows("pred_se", pred_se), _rows("y_star", y_star)
    resamples, clusters = future.shape
    usable_shapes = ((resamples, 1), (resamples, clusters))
    if centre.shape not in usable_shapes or se.shape not in usable_shapes:
        raise refusal(
            "unequal-resamples",
            "{option.y_star_hat}, {option.pred_se} and {option.y_star} need one entry for each resample, of matching "
            "lengths. Their shapes are {shapes}.",
            shapes=Listed([f"{len(part)} by {part.shape[1]}" for part in (centre, se, future)]),
        )
    if (se < 0).any():
        raise refusal("negative-se", "{option.pred_se} cannot be negative.")
    settings = Settings(alternative, alpha, len(future), quant_min, quant_max, tol, traceplot, n_bisec, "MS22")
    return settings.search(studentise(future, centre, se))


def _rows(name: str, values: Any) -> Floats:
    """Return an argument as a matrix with one row for each resample. Refuse uneven rows and missing values."""
    try:
        result = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        text = "{name} must hold equally many numbers for each resample."
        raise refusal("unequal-resamples", text, name=Option(name)) from None
    if not result.size or not np.isfinite(result).all():
        text = "{name} is empty, or has missing or infinite values. Leave such resamples out."
        raise refusal("missing-resamples", text, name=Option(name))
    return result.reshape(len(result), -1)
