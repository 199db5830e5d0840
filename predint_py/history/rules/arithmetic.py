"""Which statistic of other rows a row's numbers are, up to the digits that it shows."""

import warnings
from functools import cached_property, lru_cache

import numpy as np

from predint_py._typing import Array, Floats

_MULTIPLES = (1, 1.96, 2, 2.576, 3)
_MOST_DECIMALS = 9
_ROUNDED_TERMS = 0.005  # a sum of numbers that were rounded for display
_RARE = 0.02  # another value in a column that has had but one; squared, a fraction among whole numbers


def decimals(values: Floats) -> Array:
    """The digits after the point that each number needs."""
    found, open_ = np.zeros(np.shape(values), int), np.isfinite(values)
    for digits in range(_MOST_DECIMALS):
        open_ &= np.abs(np.round(values, digits) - values) > 1e-13 * np.abs(values)
        if not open_.any():
            break
        found += open_
    return found


@lru_cache(maxsize=64)
def _last_digit(row: bytes) -> Floats:
    """The unit of each number's last digit. One row is tried against many statistics of many blocks."""
    return np.asarray(10.0 ** -decimals(np.frombuffer(row)))


def _slack(row: Floats, share: float) -> Floats:
    return share * _last_digit(row.astype(float).tobytes()) + 1e-9 * np.abs(row)


class Block:
    """Rows of numbers, shape (rows, columns), that another row may summarise. NaN is an empty cell."""

    def __init__(self, numbers: Floats) -> None:
        self._numbers = np.asfortranarray(numbers)  # NumPy sums down a column many times faster so

    def __len__(self) -> int:
        return len(self._numbers)

    def hits(self, row: Floats, statistic: str, *, roughly: bool = False) -> int:
        """The number of cells that are this statistic of their column; 0 if another cell speaks against it.

        A cell may repeat a column that never changes, or be a rate among the column's other rates. `roughly` allows
        for a last digit that was cut off, or computed from rounded numbers.
        """
        if not len(self):
            return 0
        hit = self._hit(row, statistic, roughly)
        if not hit.any():
            return 0
        low, high = self._ends
        neutral = (low <= row) & (row <= high) & ((low == high) | ~self._whole)
        if (~hit & ~neutral & ~np.isnan(row)).any():
            return 0
        only_constants = not (hit & (low < high)).any() and (neutral & (low < high)).any()
        return 0 if only_constants else int(hit.sum())

    def candidates(self, row: Floats) -> set[str]:
        """Every statistic for which `hits` can be above 0, found in one pass."""
        if not len(self):
            return set()
        names, forms = self._all_forms
        return {"sum", *names[(np.abs(forms - row) <= _slack(row, 0.5)).any(axis=1)].tolist()}

    def chance(self, row: Floats, statistic: str) -> float:
        """About how likely one more of these rows is to have the cells that are this statistic.

        The tails are Student's, with 4 degrees of freedom.
        """
        row = np.where(self._hit(row, statistic, False), row, np.nan)
        low, high = self._ends
        unit = 10.0 ** -decimals(row)
        scale = np.fmax(self._statistics["sd"][0], np.sqrt(np.abs(self._statistics["mean"]) * self._whole) + unit / 2)
        density = 0.375 * (1 + ((row - self._statistics["mean"]) / scale) ** 2 / 4) ** -2.5 / scale
        chances = np.where(low == high, np.where(row == low, 1, np.minimum(density, _RARE)), density * unit)
        chances = np.fmax(chances, (self._numbers == row).sum(axis=0) / (len(self) + 1))  # a usual value is no rarity
        return float(np.nanprod(np.where(self._whole & (unit < 1), _RARE**2, np.where(np.isnan(row), 1, chances))))

    def _hit(self, row: Floats, statistic: str, roughly: bool) -> Array:
        slack = _slack(row, 0.999 if roughly else 0.5)
        if statistic == "sum":
            slack = np.where(self._whole, 1e-9, np.maximum(slack, _ROUNDED_TERMS * np.abs(row)))
        return np.asarray((np.abs(np.atleast_2d(self._statistic(statistic)) - row) <= slack).any(axis=0))

    @cached_property
    def _all_forms(self) -> tuple[Array, Floats]:
        forms = [np.atleast_2d(values) for values in self._statistics.values()]
        return np.repeat([*self._statistics], [*map(len, forms)]), np.concatenate(forms)

    @cached_property
    def _whole(self) -> Array:
        return np.asarray(((self._numbers == np.round(self._numbers)) | np.isnan(self._numbers)).all(axis=0))

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        return np.fmin.reduce(self._numbers), np.fmax.reduce(self._numbers)

    def _statistic(self, name: str) -> Floats:
        """By column; with a first axis where the statistic has several forms."""
        return self._sum if name == "sum" else self._statistics[name]

    @cached_property
    def _sum(self) -> Floats:
        return np.asarray(np.nansum(self._numbers, axis=0))

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        numbers, (low, high) = self._numbers, self._ends
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # of a column with too few numbers, which matches nothing
            size, mean = (~np.isnan(numbers)).sum(axis=0).astype(float), np.nanmean(numbers, axis=0)
            sd = np.sqrt(np.nansum((numbers - mean) ** 2, axis=0) / [np.maximum(size - 1, 0), size])
            centres = [(mean, sd[0]), (mean, sd[1]), (mean.round(), sd[0].round()), (mean, np.sqrt(mean))]
            return {
                "mean": mean,
                "median": (np.median if (size == len(self)).all() else np.nanmedian)(numbers, axis=0),
                "sd": sd,
                "se": sd[0] / np.sqrt(size),
                "cv": np.array([sd[0] / mean, 100 * sd[0] / mean]),
                "variance": sd**2,
                "min": low,
                "max": high,
                "range": high - low,
                "n": size,
                "lower limit": np.array([np.maximum(m - k * s, 0) for m, s in centres for k in _MULTIPLES]),
                "upper limit": np.array([m + k * s for m, s in centres for k in _MULTIPLES]),
            }
