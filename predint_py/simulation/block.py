"""The unit of work: a run of histories from one cell."""

import math
from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from predint_py._files import checksum
from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.methods.base import Estimator, Limit
from predint_py.models import checked, traits
from predint_py.models.base import Model
from predint_py.sampling.numpy_source import NumpySource
from predint_py.simulation.cells import Cell
from predint_py.simulation.methods import Method

MEASURES = ("coverage", "lower_coverage", "upper_coverage", "mean_width")
_MAX_SUMMED = 200_000  # past this many counts, one future draw stands in for the distribution function


@dataclass(frozen=True)
class Block:
    cell: Cell
    truth: Model
    methods: list[Method]
    seed: int
    histories: range

    def run(self) -> Floats:
        """Shape (histories, methods, measures), with NaN where a method could not be fitted.

        A history's draws depend on the seed, the cell and its own number only: not on the grid or the worker.
        """
        key = int(checksum(asdict(self.cell))[:15], 16)
        with _threads().limit(limits=1):
            streams = (np.random.SeedSequence(self.seed, spawn_key=(key, number)) for number in self.histories)
            return np.array([self._history(np.random.default_rng(stream)) for stream in streams])

    def _history(self, rng: np.random.Generator) -> Floats:
        proportion = self.truth.kind == "proportion"
        offsets, new = self.cell.draw_offsets(rng, sizes=proportion)
        drawn = traits.sampler(self.truth, self.cell.params, np.append(offsets, new), NumpySource(rng), 1)(1)[0]
        seed = int(rng.integers(2**62))
        fits: dict[str, Estimator] = {}
        limits: dict[int, Limit] = {}
        for place, method in enumerate(self.methods):
            try:
                limits[place] = method.limit(drawn[:-1], offsets, new, seed, fits)
            except FitError:
                continue  # it stays NaN, and so counts as not fitted
        result = np.full((len(self.methods), len(MEASURES)), np.nan)
        if limits:
            lowest, highest = np.transpose([limit.covered(proportion) for limit in limits.values()])
            under, up_to = self._at_most(np.array([lowest - 1, highest]), new, drawn[-1])
            widths = [limit.upper - (limit.lower if math.isfinite(limit.lower) else 0) for limit in limits.values()]
            result[list(limits)] = np.transpose([up_to - under, 1 - under, up_to, widths])
        return result

    def _at_most(self, counts: Floats, offset: float, future: float) -> Floats:
        """The probability that the future count is at most each of `counts`."""
        top = int(counts[np.isfinite(counts)].max())
        if not traits.provides(self.truth, "log_pmf") or top > _MAX_SUMMED:
            return np.asarray(future <= counts, dtype=float)
        support = np.arange(max(top, 0) + 1.0)
        terms = checked.call(self.truth, "log_pmf", self.cell.params, support, np.array([offset]))
        below = np.exp(checked.floats(self.truth, "log_pmf", terms, support.shape)).cumsum()
        cdf = np.concatenate([[0], np.minimum(below, 1), [1]])
        return np.asarray(cdf[np.minimum(counts + 1, len(cdf) - 1).astype(int)])


@cache
def _threads() -> ThreadpoolController:
    """Workers use one thread each: more would fight over the cores, and could change the order of sums."""
    return ThreadpoolController()
