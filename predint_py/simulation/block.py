"""The unit of work: a run of histories from one cell."""

from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from predint_py._files import checksum
from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.methods.base import Limit
from predint_py.models import traits
from predint_py.models.base import Model
from predint_py.sampling.numpy_source import NumpySource
from predint_py.simulation.cells import Cell
from predint_py.simulation.measures import MEASURES, measure
from predint_py.simulation.methods import Method


@dataclass(frozen=True)
class Block:
    cell: Cell
    truths: dict[str, Model]
    methods: list[Method]
    seed: int
    histories: range

    @property
    def models(self) -> list[Model]:
        """All that the study uses."""
        return [*self.truths.values(), *(method.model for method in self.methods if method.model)]

    def run(self) -> Floats:
        """Shape (histories, methods, measures), with NaN where a method could not be fitted.

        A history's draws depend on the seed, the cell and its own number only: not on the grid or the worker.
        """
        key = int(checksum(asdict(self.cell))[:15], 16)
        with _threads().limit(limits=1):
            streams = (np.random.SeedSequence(self.seed, spawn_key=(key, number)) for number in self.histories)
            return np.array([self._history(np.random.default_rng(stream)) for stream in streams])

    def _history(self, rng: np.random.Generator) -> Floats:
        truth = self.truths[self.cell.true_model]
        offsets, new = self.cell.draw_offsets(rng, sizes=truth.kind == "proportion")
        drawn = traits.sampler(truth, self.cell.params, np.append(offsets, new), NumpySource(rng), 1)(1)[0]
        seed = int(rng.integers(2**62))
        limits: dict[int, Limit] = {}
        for place, method in enumerate(self.methods):
            try:
                limits[place] = method.limit(drawn[:-1], offsets, new, seed)
            except FitError:
                continue  # it stays NaN, and so counts as not fitted
        result = np.full((len(self.methods), len(MEASURES)), np.nan)
        if limits:
            side = self.methods[0].options.side
            result[list(limits)] = measure(list(limits.values()), side, truth, self.cell.params, drawn[-1])
        return result


@cache
def _threads() -> ThreadpoolController:
    """Workers use one thread each: more would fight over the cores, and could change the order of sums."""
    return ThreadpoolController()
