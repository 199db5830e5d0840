"""The result of the R-named functions, and R's generics for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.compat.interval_numbers import limits_by_side
from predint_py.compat.search import draw_trace
from predint_py.errors import refusal
from predint_py.stats.bisection import Search
from predint_py.stats.models.base import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class PredictionInterval:
    """A prediction interval with the fields that R gives it, as attributes or by ``result["name"]``.

    All have `prediction`, `y_star_hat`, `pred_se`, `q`, `alternative`, `algorithm`, `histdat` and `newdat`. The
    offsets or sizes and the estimates go by R's names; `lambda` is ``lambda_`` as an attribute. For a model that
    predint lacks, `count_pi` adds `model` and `estimates`.
    """

    _family: str
    _fields: dict[str, Any]
    _history: Floats | None = None  # The historical values, for the plot.
    _observed: Floats | None = None  # The values in `newdat`.
    _alpha: float | None = None  # It is None if the interval was not calibrated.
    _searches: dict[str, Search] = field(default_factory=dict)
    _model: Model | None = None  # It is None for the families that predint has, whose name says all.

    def __getitem__(self, name: str) -> Any:
        return self._fields["lambda" if name == "lambda_" else name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name.removesuffix("_") not in self._fields:
            raise AttributeError(f"This result has no field {name!r}.")
        return self._fields[name.removesuffix("_")]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *("lambda_" if name == "lambda" else name for name in self._fields)]

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def keys(self) -> list[str]:
        return list(self._fields)

    def to_frame(self) -> pd.DataFrame:
        """The limits, as R's ``as.data.frame`` gives them."""
        return self.prediction.copy()

    def summary(self) -> pd.DataFrame:
        """The limits with what they are made of. With new data, `cover` says whether each lies strictly inside."""
        limits, design = self.to_frame(), self._design()
        q = {"q": self.q} if np.ndim(self.q) == 0 else {"ql": self.q[0], "qu": self.q[1]}
        details = pd.DataFrame({"y_star_hat": self.y_star_hat, **q, "pred_se": self.pred_se})
        if self.newdat is None:
            return pd.concat([limits, design, details], axis=1)
        if self._observed is not None:
            lower, upper = limits.get("lower", -np.inf), limits.get("upper", np.inf)
            details["cover"] = (lower < self._observed) & (self._observed < upper)
        sizes = design.drop(columns="newoffset", errors="ignore")  # `newdat` shows offsets already, but not sizes.
        return pd.concat([self.newdat.reset_index(drop=True), sizes, limits, details], axis=1)

    def plot(self, size: float = 4, width: float = 0.05, alpha: float = 0.5, *, ax: Any = None) -> Figure:
        """The jittered history beside the interval and any new data: point size, jitter and opacity as in R."""
        from predint_py.present.charts.draw import draw_chart
        from predint_py.present.charts.intervals import Interval, interval_chart

        floor = -np.inf if self._family == "normal" else 0  # A count's negative limit is drawn at 0.
        limits = {side: np.maximum(limit.to_numpy(), floor) for side, limit in self.prediction.items()}
        covered = None if self._observed is None else self.summary()["cover"].to_numpy()
        view = Interval(self._heading(), self.y_star_hat, limits, self._history, self._observed, covered)
        chart = interval_chart(view, size, width, alpha)
        if ax is not None:  # The user's figure has its own heading.
            chart = chart._replace(title="")
        return draw_chart(chart, None, ax)

    def traceplot(self) -> Figure:
        """The bootstrap coverage at each coefficient that the calibration tried."""
        if not self._searches:
            raise refusal("no-trace", "This interval was not calibrated, so it has no trace.")
        return draw_trace(self._searches)

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{pd.concat([self.prediction, self._design()], axis=1).to_string(max_rows=60)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self.summary().to_html(max_rows=60)}"

    def _design(self) -> pd.DataFrame:
        """Return the future offsets or sizes as a column. A normal interval has neither, and gives an empty table."""
        return pd.DataFrame({name: self[name] for name in ("newoffset", "newsize") if name in self})

    def _heading(self) -> str:
        """Return a title such as "Pointwise 95 % prediction interval (quasi-poisson, MS22mod)"."""
        m = len(self.y_star_hat)
        what = "prediction interval" if self.alternative == "both" else f"{self.alternative} prediction limit"
        if m > 1:
            what += "s"
        if self._alpha is None:
            return f"Pointwise {what}, not calibrated ({self._family})"
        scope = "Simultaneous" if m > 1 else "Pointwise"
        return f"{scope} {100 * (1 - self._alpha):g} % {what} ({self._family}, {self.algorithm})"


def with_calibration(result: PredictionInterval, alpha: float, searches: dict[str, Search]) -> PredictionInterval:
    """Record the level and the searches in a result, for its heading and its trace, and return it."""
    result._alpha, result._searches = alpha, searches
    return result


def searches_of(result: PredictionInterval) -> dict[str, Search]:
    """The calibration's searches, by the side that each is for."""
    return result._searches


def interval_fields(centre: Floats, se: Floats, q: Any, alternative: str, algorithm: str | None) -> dict[str, Any]:
    """Return the fields that the intervals of all families have. `prediction` has a column for each limit."""
    limits = limits_by_side(centre, se, q, alternative)
    pair = arguments.vector("q", q)
    limit_columns = np.array(list(limits.values())).T
    names = _index(tuple(limits)).view()  # With a view, a change to one frame's index cannot reach the shared one.
    return {
        "prediction": pd.DataFrame(limit_columns, columns=names),
        "y_star_hat": centre,
        "pred_se": se,
        "q": pair if len(pair) == 2 else float(pair[0]),
        "alternative": alternative,
        "algorithm": algorithm,
    }


@cache
def _index(names: tuple[str, ...]) -> pd.Index:
    """Return an index of these names, made once: it takes pandas longer than the rest of a small frame."""
    return pd.Index(names)


def summary(object: Any) -> pd.DataFrame:
    """R's ``summary``, for an interval, an `lmer` fit or the result of `boot_predint`."""
    return _method(object, "summary")()


def plot(x: PredictionInterval, size: float = 4, width: float = 0.05, alpha: float = 0.5, *, ax: Any = None) -> Figure:
    """R's ``plot``; see :meth:`PredictionInterval.plot`."""
    figure: Figure = _method(x, "plot")(size, width, alpha, ax=ax)
    return figure


def as_data_frame(x: PredictionInterval) -> pd.DataFrame:
    """R's ``as.data.frame``: the limits."""
    return _method(x, "to_frame")()


def _method(result: Any, name: str) -> Any:
    """Return the method `name` of one of our results. Refuse any other object, even one that has such a method."""
    is_ours = type(result).__module__.startswith("predint_py.")
    if not is_ours or not hasattr(result, name):
        text = "This needs the result of a function such as quasi_pois_pi, not a {kind}."
        raise refusal("not-an-interval", text, kind=type(result).__name__)
    return getattr(result, name)
