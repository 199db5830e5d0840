"""Whether a row's numbers are a statistic of other rows, and how likely that is to happen by accident."""

import warnings
from functools import cached_property

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.tables.rules.thresholds import CHANCE_OF_FRACTION, SUM_ROUNDING

#: In the order in which they are tried, which is that of how often tables have them.
STATISTICS = ("mean", "sum", "sd", "min", "max", "n", "median", "se", "cv", "variance", "range", "limit")
#: Limits lie so many standard deviations from the mean.
_LIMIT_MULTIPLES = (1, 1.96, 2, 2.576, 3)
_MOST_DECIMALS = 9
#: Numbers that differ by less than this are equal but for the errors of floating-point arithmetic.
FLOAT_ERROR = 1e-9


def decimals(values: Floats) -> Array:
    """Return the number of digits after the point that each number needs."""
    digits = np.zeros(np.shape(values), int)
    needs_more = np.isfinite(values)
    for tried in range(_MOST_DECIMALS):
        # A change in the 14th significant digit or later is an error of the float, and no digit that was written.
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
        #: Which columns have only whole numbers.
        self.whole = ~(np.abs(self._numbers - np.round(self._numbers)) > 0).any(axis=0)

    def __len__(self) -> int:
        return len(self._numbers)

    def match(self, row: Floats, statistic: str, *, roughly: bool = False) -> tuple[int, float]:
        """Return how many of a row's cells are this statistic of their column, and the chance of that by accident.

        The answer is (0, 1.0), for no match, if any filled cell is not the statistic. Two kinds of cell are excused,
        since a summary row may have them too: one that repeats the number of a constant column, and one that lies
        within the range of a column of fractions, as a pooled rate does. `roughly` allows for a last digit that was cut
        off, and not rounded.
        """
        if not len(self):
            return 0, 1.0
        last_digit = 10.0 ** -decimals(row)
        # Rounding changes a number by up to half of its last digit, and cutting off by just under a whole one.
        slack = (0.999 if roughly else 0.5) * last_digit + FLOAT_ERROR * np.abs(row)
        if statistic == "sum":
            forms = self._sum
            slack = np.where(self.whole, FLOAT_ERROR, np.maximum(slack, SUM_ROUNDING * np.abs(row)))
        else:
            forms = self._statistics[statistic]
        equal = (np.abs(np.atleast_2d(forms) - row) <= slack).any(axis=0)
        if not equal.any():
            return 0, 1.0

        low, high = self._statistics["min"], self._statistics["max"]
        varies = low < high
        in_range = (low <= row) & (row <= high)
        excused = in_range & ((low == high) | ~self.whole)
        # Any row of data equals the mean of a constant column, and lies within the range of the other columns.
        only_constants_agree = not (equal & varies).any() and (excused & varies).any()
        speaks_against = ~equal & ~excused & ~np.isnan(row)
        if only_constants_agree or speaks_against.any():
            return 0, 1.0
        chances = self.chances(row, np.maximum(2 * slack, last_digit))
        is_fraction_under_counts = self.whole & (last_digit < 1)
        chances = np.where(is_fraction_under_counts, np.minimum(chances, CHANCE_OF_FRACTION), chances)
        return int(equal.sum()), float(chances[equal].prod())

    def chances(self, cells: Floats, width: Floats, *, inside: bool = False) -> Floats:
        """Return the chance that one more row would have each of these cells, give or take half the `width`.

        Two estimates are made, and the higher counts. One is the share of the rows that have the value. The other is
        the width times the density of Student's t with two degrees of freedom, whose tails are heavy. At z = (cell -
        mean) / scale, that density is (2 + z**2)**-1.5 / scale. The scale is the column's SD, or for counts the square
        root of their mean if that gives a higher density.

        `inside` says that the cells are from the block's own rows. Each cell is then taken out of its column's mean, SD
        and ties, so that it does not make itself look likely.
        """
        itself = int(inside)
        others = np.maximum(self._size - itself, 1)
        mean = (self._sum - itself * cells) / others
        squares = np.nansum(self._numbers**2, axis=0) - itself * cells**2
        sd = np.sqrt(np.maximum(squares / others - mean**2, 0)) + width / 2
        sd_of_counts = np.sqrt(np.abs(mean)) * self.whole
        scales = np.array([sd, np.maximum(sd, sd_of_counts)])
        density = ((2 + ((cells - mean) / scales) ** 2) ** -1.5 / scales).max(axis=0)

        ties = []
        for column, wanted in zip(self._sorted, cells.T, strict=True):
            ties.append(np.searchsorted(column, wanted, "right") - np.searchsorted(column, wanted, "left"))
        share_with_value = (np.transpose(ties) - itself) / others
        return np.asarray(np.minimum(np.maximum(density * width, share_with_value), 1))

    @cached_property
    def _sum(self) -> Floats:
        return np.asarray(np.nansum(self._numbers, axis=0))

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._numbers.T)

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        """Each statistic by column, with a first axis where it has several forms."""
        size = self._size
        columns = np.arange(len(size))
        low = self._sorted[columns, 0]
        high = self._sorted[columns, size - 1]
        middle = [self._sorted[columns, (size - 1) // 2], self._sorted[columns, size // 2]]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few numbers match nothing.
            mean = self._sum / size
            # The SD has two forms: that of a sample, and that of a population.
            sd = np.sqrt(np.nansum((self._numbers - mean) ** 2, axis=0) / [np.maximum(size - 1, 0), size])
            sample_sd = sd[0]
            return {
                "mean": mean,
                "sd": sd,
                "min": low,
                "max": high,
                "n": size,
                "median": np.mean(middle, axis=0),
                "se": sample_sd / np.sqrt(size),
                "cv": np.array([sample_sd / mean, 100 * sample_sd / mean]),
                "variance": sd**2,
                "range": high - low,
                "limit": _usual_limits(mean, sd, has_negative=low < 0),
            }


def _usual_limits(mean: Floats, sd: Floats, *, has_negative: Array) -> Floats:
    """Return the limits that laboratories write under their tables, of shape (forms, columns).

    They are the mean plus or minus a multiple of: either form of the SD, the rounded SD beside a rounded mean, or the
    root of the mean, as in a c-chart. A lower limit is cut off at 0, unless the column has a negative number.
    """
    sample_sd, population_sd = sd
    centres = np.array([mean, mean, mean.round(), mean])
    widths = np.multiply.outer(_LIMIT_MULTIPLES, [sample_sd, population_sd, sample_sd.round(), np.sqrt(mean)])
    lower = np.maximum(centres - widths, np.where(has_negative, -np.inf, 0))
    return np.concatenate([centres + widths, lower]).reshape(-1, len(mean))


def chance_of_all(chances: Floats, tries: int) -> float:
    """Return about the chance that, of so many tries, some would succeed that have these chances.

    Derived here: k successes can be chosen from n tries in C(n, k) ways, so the chance is at most C(n, k) times the
    product of their chances. The factors of C(n, k) are n / 1, (n - 1) / 2, and so on. The work is done in logarithms.
    """
    successes = len(chances)
    log_ways = np.log(np.arange(tries, tries - successes, -1).clip(1) / np.arange(1, successes + 1))
    log_chances = np.log(np.clip(chances, 1e-300, 1))  # A chance of 0 has no logarithm.
    return float(np.exp(min((log_chances + log_ways).sum(), 0)))
