"""The cells of a study: a true model and a design each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import InputError
from predint_py.history.shaping.clusters import stratum_name
from predint_py.limits.fitting.fitted import Fitted
from predint_py.models import checked
from predint_py.models.base import Model


@dataclass(frozen=True)
class Cell:
    true_model: str
    params: dict[str, float]
    clusters: int
    offsets: list[float]  # one for all clusters, one each, or with `random` the two ends of a range
    random: bool
    new_offsets: list[float]  # each history picks one; empty to draw it like a historical offset
    mean: float
    dispersion: float
    stratum: str = ""

    def draw_offsets(self, rng: np.random.Generator, *, sizes: bool) -> tuple[Floats, float]:
        """The offsets of one history, and of its future cluster."""
        if self.random:
            low, high = self.offsets
            size = self.clusters + 1
            drawn = rng.integers(int(low), int(high) + 1, size) if sizes else rng.uniform(low, high, size)
            history, candidates = drawn[1:], [float(drawn[0])]
        else:
            history, candidates = np.full(self.clusters, self.offsets), self.offsets
        candidates = self.new_offsets or candidates
        return history.astype(float), candidates[rng.integers(len(candidates))]

    def labels(self) -> dict[str, Any]:
        return ({"stratum": self.stratum} if self.stratum else {}) | {
            "true_model": self.true_model,
            "clusters": self.clusters,
            "mean": self.mean,
            "dispersion": self.dispersion,
            "offset_min": min(self.offsets),
            "offset_max": max(self.offsets),
        }


def grid(
    models: Sequence[Model],
    *,
    clusters: Any,
    mean: Any,
    dispersion: Any,
    params: Mapping[str, float] | Sequence[Mapping[str, float]] | None,
    offset: Any,
    offset_range: Any,
    new_offset: Any,
) -> list[Cell]:
    if clusters is None or (params is None) == (mean is None or dispersion is None):
        raise InputError("Give clusters, and either mean and dispersion or params. Or give a preset, or like.")
    sizes = models[0].kind == "proportion"
    counts = [arguments.whole("clusters", x, least=2) for x in arguments.vector("clusters", clusters)]
    if sizes and params is None and (largest := arguments.vector("mean", mean).max()) >= 1:
        raise InputError(
            f"For proportions, mean is the proportion itself, between 0 and 1, and not a count or per cent like "
            f"{largest:g}."
        )
    new = _new_offsets(new_offset, sizes)
    cells = []
    for model, (offsets, random) in product(models, _offset_plans(offset, offset_range, sizes)):
        typical = float(np.mean(offsets))
        if params is None:
            means = arguments.exposures("mean", mean).tolist()
            pairs = product(means, arguments.exposures("dispersion", dispersion).tolist())
            truths = [(checked.call(model, "from_moments", *pair, typical), *pair) for pair in pairs]
        else:
            given = [params] if isinstance(params, Mapping) else params
            truths = [(each, *_moments(model, each, typical)) for each in given]
        for (truth, rate, ratio), count in product(truths, counts):
            numbers = {name: float(value) for name, value in truth.items()}
            if sizes:  # a size too small for the dispersion is refused here, and not halfway through the study
                checked.draws(model, "sample", numbers, np.array([min(offsets + new)]), 1, np.random.default_rng(0))
            cells.append(Cell(model.name, numbers, count, offsets, random, new, rate, ratio))
    return cells


def like_limits(fitted: Fitted, model: Model, new_offset: Any) -> list[Cell]:
    """One cell for each fitted stratum, with its own offsets and estimates."""
    cells = []
    for stratum in fitted.strata:
        if fit := stratum.estimator:
            asked = [levels[0].offset for levels in stratum.limits]
            new = _new_offsets(new_offset, model.kind == "proportion") or asked
            moments = _moments(model, fit.estimates, float(fit.offsets.mean()))
            name = stratum_name(fitted.by, stratum.key)
            cells.append(
                Cell(model.name, fit.estimates, len(fit.offsets), fit.offsets.tolist(), False, new, *moments, name)
            )
    return cells


def _new_offsets(new_offset: Any, sizes: bool) -> list[float]:
    name = "new_size" if sizes else "new_offset"
    return [] if new_offset is None else list(arguments.exposures(name, new_offset, sizes=sizes).tolist())


def _offset_plans(offset: Any, offset_range: Any, sizes: bool) -> list[tuple[list[float], bool]]:
    if offset is None and offset_range is None:
        if sizes:
            raise InputError("Proportions need their number of trials: give size or size_range.")
        offset = 1
    word = "size" if sizes else "offset"
    plans = [] if offset is None else [([x], False) for x in arguments.exposures(word, offset, sizes=sizes).tolist()]
    if offset_range is not None:
        for ends in [offset_range] if np.ndim(np.array(offset_range, dtype=object)) < 2 else offset_range:
            pair = arguments.exposures(f"{word}_range", ends, sizes=sizes).tolist()
            if len(pair) != 2 or pair[0] >= pair[1]:
                raise InputError(f"{word}_range must be a pair (lowest, highest) or a list of pairs, not {ends!r}.")
            plans.append((pair, True))
    return plans


def _moments(model: Model, params: Mapping[str, float], offset: float) -> tuple[float, float]:
    """The mean per unit of offset, and the dispersion at `offset`."""
    batch = {name: np.array([arguments.number(name, value)]) for name, value in params.items()}
    try:
        model.variance(batch, np.array([offset]))
    except KeyError as error:
        raise InputError(f"params lacks {error}, which the model {model.name!r} needs.") from None
    mean, variance = (checked.moment(model, name, batch, np.array([offset])).item() for name in ("mean", "variance"))
    plain = mean * (1 - mean / offset) if model.kind == "proportion" else mean
    return mean / offset, variance / arguments.number("The mean that params give", plain, above=0)
