"""Whether a row's numbers are a statistic of other rows, and how likely that is to happen by accident."""

import warnings
from functools import cached_property

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.tables.rules.thresholds import CHANCE_OF_FRACTION, SUM_ROUNDING

#: In the order in which they are tried, which is that of how often tables have them.
STATISTICS = ("mean", "sum", "sd", "min", "max", "n", "median", "se", "cv", "variance", "range", "limit")
_LIMIT_MULTIPLES = (1, 1.96, 2, 2.576, 3)
_MOST_DECIMALS = 9


def decimals(values: Floats) -> Array:
    """Return the number of digits after the point that each number needs."""
    digits, needs_more = np.zeros(np.shape(values), int), np.isfinite(values)
    for tried in range(_MOST_DECIMALS):
        needs_more &= np.abs(np.round(values, tried) - values) > 1e-13 * np.abs(values)
        if not needs_more.any():
            break
        digits += needs_more
    return digits


class Block:
    """Rows of numbers, of shape (rows, columns), that another row may summarise. NaN is an empty cell."""

    def __init__(self, numbers: Floats) -> None:
        self._numbers = np.asfortranarray(numbers)  # NumPy sums down a column many times faster in this order.
        self._size = (~np.isnan(numbers)).sum(axis=0)
        self.whole = ~(np.abs(self._numbers - np.round(self._numbers)) > 0).any(axis=0)

    def __len__(self) -> int:
        return len(self._numbers)

    def match(self, row: Floats, statistic: str, *, roughly: bool = False) -> tuple[int, float]:
        """Return how many of a row's cells are this statistic of their column, and the chance of that.

        No cell counts if another speaks against it. A cell does not if it repeats a constant column, or is a rate among
        the column's other rates. `roughly` allows for a last digit that was cut off, and not rounded.
        """
        if not len(self):
            return 0, 1.0
        last_digit = 10.0 ** -decimals(row)
        slack = (0.999 if roughly else 0.5) * last_digit + 1e-9 * np.abs(row)
        if statistic == "sum":
            slack = np.where(self.whole, 1e-9, np.maximum(slack, SUM_ROUNDING * np.abs(row)))
        forms = self._sum if statistic == "sum" else self._statistics[statistic]
        equal = (np.abs(np.atleast_2d(forms) - row) <= slack).any(axis=0)
        if not equal.any():
            return 0, 1.0
        low, high = self._statistics["min"], self._statistics["max"]
        harmless = (low <= row) & (row <= high) & ((low == high) | ~self.whole)
        only_constants = not (equal & (low < high)).any() and (harmless & (low < high)).any()
        if only_constants or (~equal & ~harmless & ~np.isnan(row)).any():
            return 0, 1.0
        chances = self.chances(row, np.maximum(2 * slack, last_digit))
        chances = np.where(self.whole & (last_digit < 1), np.minimum(chances, CHANCE_OF_FRACTION), chances)
        return int(equal.sum()), float(chances[equal].prod())

    def chances(self, cells: Floats, width: Floats, *, inside: bool = False) -> Floats:
        """Return the chance that one more row would have each of these cells, give or take half the `width`.

        It is the share of the rows that have the value, or else what Student's t with two degrees of freedom gives,
        whose tails are heavy. `inside` says that the cells are from the block's own rows, and must not vouch for
        themselves.
        """
        others = np.maximum(self._size - inside, 1)
        mean = (self._sum - inside * cells) / others
        squares = np.nansum(self._numbers**2, axis=0) - inside * cells**2
        sd = np.sqrt(np.maximum(squares / others - mean**2, 0)) + width / 2
        scales = np.array([sd, np.maximum(sd, np.sqrt(np.abs(mean)) * self.whole)])  # The second is that of counts.
        density = ((2 + ((cells - mean) / scales) ** 2) ** -1.5 / scales).max(axis=0)
        ties = [
            np.searchsorted(column, own, "right") - np.searchsorted(column, own)
            for column, own in zip(self._sorted, cells.T, strict=True)
        ]
        return np.asarray(np.minimum(np.maximum(density * width, (np.transpose(ties) - inside) / others), 1))

    @cached_property
    def _sum(self) -> Floats:
        return np.asarray(np.nansum(self._numbers, axis=0))

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._numbers.T)

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        """Each statistic by column, with a first axis where it has several forms."""
        size, columns = self._size, np.arange(len(self._size))
        low, high, *middle = (self._sorted[columns, at] for at in (0, size - 1, (size - 1) // 2, size // 2))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few numbers match nothing.
            mean = self._sum / size
            sd = np.sqrt(np.nansum((self._numbers - mean) ** 2, axis=0) / [np.maximum(size - 1, 0), size])
            centres = np.array([mean, mean, mean.round(), mean])
            widths = np.multiply.outer(_LIMIT_MULTIPLES, [*sd, sd[0].round(), np.sqrt(mean)])
            limits = np.concatenate([centres + widths, np.maximum(centres - widths, np.where(low < 0, -np.inf, 0))])
            return {
                "mean": mean,
                "sd": sd,
                "min": low,
                "max": high,
                "n": size,
                "median": np.mean(middle, axis=0),
                "se": sd[0] / np.sqrt(size),
                "cv": np.array([sd[0] / mean, 100 * sd[0] / mean]),
                "variance": sd**2,
                "range": high - low,
                "limit": limits.reshape(-1, len(size)),
            }


def chance_of_all(chances: Floats, tries: int) -> float:
    """Return about the chance that, of so many tries, some would succeed that have these chances."""
    ways = np.log(np.arange(tries, tries - len(chances), -1).clip(1) / np.arange(1, len(chances) + 1))
    return float(np.exp(min((np.log(np.clip(chances, 1e-300, 1)) + ways).sum(), 0)))
