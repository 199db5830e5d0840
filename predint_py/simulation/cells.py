"""The cells of a study: a true model and a design each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.results.limits.fitted import Fitted
from predint_py.simulation.truths import Truth
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast
from predint_py.stats.methods.normal.forecasts import Normal
from predint_py.tables.shaping.clusters import stratum_name


@dataclass(frozen=True)
class Cell:
    """One true model with one design. Its fields are stored, and are part of what a seed means."""

    true_model: str
    params: dict[str, float]
    clusters: int
    offsets: list[float]  # one for all clusters, one each, or with `random` the two ends of a range
    random: bool
    new_offsets: list[float]  # each history picks one; empty to draw it like a historical offset
    mean: float
    dispersion: float
    stratum: str = ""

    def draw_offsets(self, rng: np.random.Generator, *, whole: bool) -> tuple[Floats, float]:
        """Return the offsets of one history, and of its future cluster."""
        if self.random:
            low, high = self.offsets
            size = self.clusters + 1
            drawn = rng.integers(int(low), int(high) + 1, size) if whole else rng.uniform(low, high, size)
            history, candidates = drawn[1:], [float(drawn[0])]
        else:
            history, candidates = np.full(self.clusters, self.offsets), self.offsets
        candidates = self.new_offsets or candidates
        return history.astype(float), candidates[rng.integers(len(candidates))]

    def labels(self) -> dict[str, Any]:
        """Return the columns that name this cell in a table."""
        return ({"stratum": self.stratum} if self.stratum else {}) | {
            "true_model": self.true_model,
            "clusters": self.clusters,
            "mean": self.mean,
            "dispersion": self.dispersion,
            "offset_min": min(self.offsets),
            "offset_max": max(self.offsets),
        }


def grid(
    truths: Sequence[Truth],
    *,
    clusters: Any,
    mean: Any,
    dispersion: Any,
    params: Mapping[str, float] | Sequence[Mapping[str, float]] | None,
    offset: Any,
    offset_range: Any,
    new_offset: Any,
) -> list[Cell]:
    """Return a cell for every combination of these values."""
    if clusters is None or (params is None) == (mean is None or dispersion is None):
        text = (
            "Give {option.clusters}, and either {option.mean} and {option.dispersion} or {option.params}. Or give a "
            "{option.preset}, or a history whose design is to be simulated."
        )
        raise refusal("no-design", text)
    endpoint = truths[0].endpoint
    counts = [arguments.whole("clusters", x, least=2) for x in arguments.vector("clusters", clusters)]
    new, cells = _new_offsets(new_offset, endpoint), []
    for truth, (offsets, random) in product(truths, _offset_plans(offset, offset_range, endpoint)):
        typical = float(np.mean(offsets))
        if params is None:
            means = arguments.vector("mean", mean).tolist()
            pairs = product(means, arguments.exposures("dispersion", dispersion).tolist())
            settings = [(truth.parameters(*pair, typical), *pair) for pair in pairs]
        else:
            given = [params] if isinstance(params, Mapping) else params
            settings = [(each, *truth.moments(each, typical)) for each in given]
        for (values, rate, ratio), count in product(settings, counts):
            numbers = {name: float(value) for name, value in values.items()}
            if endpoint.whole_offsets:  # A size too small for the dispersion is refused now, and not halfway through.
                truth.draw(numbers, np.array(offsets[:1]), min(offsets + new), np.random.default_rng(0))
            cells.append(Cell(truth.name, numbers, count, offsets, random, new, rate, ratio))
    return cells


def like_limits(fitted: Fitted, truth: Truth, new_offset: Any) -> list[Cell]:
    """Return a cell for each stratum that has limits, with its own offsets and estimates."""
    cells = []
    for stratum in fitted.strata:
        if fit := stratum.forecast:
            new = _new_offsets(new_offset, truth.endpoint) or [levels[0].offset for levels in stratum.limits]
            params, name = _estimates(fit), stratum_name(fitted.by, stratum.key)
            moments = truth.moments(params, float(fit.history.offsets.mean()))
            cells.append(
                Cell(
                    truth.name,
                    params,
                    len(fit.history.offsets),
                    fit.history.offsets.tolist(),
                    False,
                    new,
                    *moments,
                    name,
                )
            )
    return cells


def _estimates(fit: Forecast) -> dict[str, float]:
    """Return a fit's parameters. Those of measurements are on the working scale, where the model is normal."""
    if not isinstance(fit, Normal):
        return fit.estimates
    mean, _, between, within = (value.item() for value in fit.components)
    return {"mean": mean, "between_sd": between**0.5, "within_sd": within**0.5}


def _new_offsets(new_offset: Any, endpoint: Endpoint) -> list[float]:
    if new_offset is None:
        return []
    return list(arguments.exposures(endpoint.new_offset_option, new_offset, sizes=endpoint.whole_offsets).tolist())


def _offset_plans(offset: Any, offset_range: Any, endpoint: Endpoint) -> list[tuple[list[float], bool]]:
    """Return each fixed offset and each range, with whether it is a range."""
    word, whole = endpoint.offset_option, endpoint.whole_offsets
    if offset is None and offset_range is None:
        if whole:
            text = (
                "Each {term.cluster} needs its number of trials or subjects: give {option.size} or {option.size_range}."
            )
            raise refusal("no-size", text, "size")
        offset = 1
    plans = [] if offset is None else [([x], False) for x in arguments.exposures(word, offset, sizes=whole).tolist()]
    if offset_range is not None:
        for ends in [offset_range] if np.ndim(np.array(offset_range, dtype=object)) < 2 else offset_range:
            pair = arguments.exposures(f"{word}_range", ends, sizes=whole).tolist()
            if len(pair) != 2 or pair[0] >= pair[1]:
                text = "{option} must be a pair (lowest, highest) or a list of pairs, not {ends!r}."
                raise refusal("not-a-range", text, f"{word}_range", option=Option(f"{word}_range"), ends=ends)
            plans.append((pair, True))
    return plans
