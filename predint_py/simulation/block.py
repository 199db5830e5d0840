"""The unit of work of a simulation: some histories of one cell, each of which is drawn, fitted and measured."""

from dataclasses import asdict, dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from predint_py._files import checksum
from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.simulation.cells import Cell
from predint_py.simulation.measures import MEASURES, measure
from predint_py.simulation.methods import SimulatedMethod
from predint_py.simulation.software import Versions, installed
from predint_py.simulation.truths import Truth
from predint_py.stats.methods.forecast import Limit

#: The number of hexadecimal digits (60 bits) of a cell's checksum that go into its seeds, so that cells draw apart.
_CHECKSUM_DIGITS = 15


@dataclass(frozen=True)
class Block:
    """Some histories of one cell, with all that another process needs to run them."""

    cell: Cell
    truths: dict[str, Truth]
    methods: list[SimulatedMethod]
    seed: int
    histories: range  # Their numbers within the cell.

    def versions(self) -> Versions:
        """Return this process's versions of the software that the block's results depend on."""
        drawn_from = [truth.model for truth in self.truths.values() if truth.model]
        fitted = [method.model for method in self.methods if method.model]
        return installed(drawn_from + fitted, [method.options for method in self.methods])

    def run(self) -> Floats:
        """Return an array by history, method and measure, with NaN where a method could not be fitted.

        Each history has a random stream of its own. That depends on the seed, the cell's fields and the history's
        number only, so neither the rest of the grid nor the worker can change a history's draws.
        """
        cell_key = int(checksum(asdict(self.cell))[:_CHECKSUM_DIGITS], 16)
        measures = []
        with _threads().limit(limits=1):
            for number in self.histories:
                stream = np.random.SeedSequence(self.seed, spawn_key=(cell_key, number))
                measures.append(self._run_history(np.random.default_rng(stream)))
        return np.array(measures)

    def _run_history(self, rng: np.random.Generator) -> Floats:
        """Draw one history, and return a row of measures for each method. All methods get the same history and seed."""
        truth = self.truths[self.cell.true_model]
        offsets, new_offset = self.cell.draw_offsets(rng, whole=truth.endpoint.whole_offsets)
        drawn = truth.draw(self.cell.params, offsets, new_offset, rng)
        seed = int(rng.integers(2**62))  # For the methods' own resampling.

        fitted_rows: list[int] = []
        limits: list[Limit] = []
        for row, method in enumerate(self.methods):
            try:
                limits.append(method.limit(drawn, new_offset, seed))
            except FitError:
                continue  # Its row stays NaN, and so counts as not fitted.
            fitted_rows.append(row)

        measures = np.full((len(self.methods), len(MEASURES)), np.nan)
        if limits:
            side = self.methods[0].options.side  # All methods of a study have the same side.
            measures[fitted_rows] = measure(limits, side, truth, self.cell.params, drawn.future)
        return measures


@cache
def _threads() -> ThreadpoolController:
    """Return the controller with which a worker limits its numerical libraries to one thread.

    More threads would compete with the other workers for the cores, and could change the order of sums.
    """
    return ThreadpoolController()
