"""The unit of work: a run of histories from one cell."""

from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from predint_py._files import checksum
from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.simulation.cells import Cell
from predint_py.simulation.measures import MEASURES, measure
from predint_py.simulation.methods import Method
from predint_py.simulation.truths import Truth
from predint_py.stats.methods.forecast import Limit
from predint_py.stats.models.base import Model


@dataclass(frozen=True)
class Block:
    """Some histories of one cell, with all that another process needs to run them."""

    cell: Cell
    truths: dict[str, Truth]
    methods: list[Method]
    seed: int
    histories: range

    @property
    def models(self) -> list[Model]:
        """The models that the study draws from or fits."""
        return [
            model
            for model in (*(truth.model for truth in self.truths.values()), *(method.model for method in self.methods))
            if model
        ]

    def run(self) -> Floats:
        """Return the measures by history and method, with NaN where a method could not be fitted.

        A history's draws depend on the seed, the cell and its own number only: not on the grid or the worker.
        """
        key = int(checksum(asdict(self.cell))[:15], 16)
        with _threads().limit(limits=1):
            streams = (np.random.SeedSequence(self.seed, spawn_key=(key, number)) for number in self.histories)
            return np.array([self._history(np.random.default_rng(stream)) for stream in streams])

    def _history(self, rng: np.random.Generator) -> Floats:
        truth = self.truths[self.cell.true_model]
        offsets, new = self.cell.draw_offsets(rng, whole=truth.endpoint.whole_offsets)
        drawn = truth.draw(self.cell.params, offsets, new, rng)
        seed = int(rng.integers(2**62))
        limits: dict[int, Limit] = {}
        for place, method in enumerate(self.methods):
            try:
                limits[place] = method.limit(drawn, new, seed)
            except FitError:
                continue  # it stays NaN, and so counts as not fitted
        result = np.full((len(self.methods), len(MEASURES)), np.nan)
        if limits:
            side = self.methods[0].options.side
            result[list(limits)] = measure(list(limits.values()), side, truth, self.cell.params, drawn.future)
        return result


@cache
def _threads() -> ThreadpoolController:
    """Return what holds a worker to one thread. More would fight over the cores, and could reorder sums."""
    return ThreadpoolController()
