"""The posterior of rate and dispersion, as weighted nodes.

The nodes lie in rows of one dispersion each, and both directions use the midpoint rule. Across rows the coordinate is
s, with ``phi - 1 = sinh(s) ** (5 / 3)``: that removes the prior's pole at phi = 1, and is log phi further out. Along a
row it is the root of the mean, or the arcsine of that of pi, in which the posterior is smooth even without events.
"""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.endpoints import named
from predint_py.stats.models import description, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.distributions import Distributions, members

CHUNK = 2**14  # values in one call of log_pmf
_POWER = 5 / 3
_LEAST_S, _MOST_S = 1e-7, 25.0
_MOST_ODDS = 1e8  # of a proportion's rho
_SCOUTS = 15
_ROW_STEP = 0.3


class Nodes(NamedTuple):
    """Pairs of a mean and a dispersion, each with the weight that the history gives it."""

    mean: Floats  # at the reference offset, as is the excess
    excess: Floats  # phi - 1
    log_weight: Floats  # the weights sum to 1


class _Rows(NamedTuple):
    """The rows of nodes. Each has one dispersion, and a range of means around its mode."""

    s: Floats
    centre: Floats  # the mode in log mean or logit pi
    scale: Floats
    height: Floats  # the log of the row's mass, by Laplace's approximation


class Posterior:
    """What one history leaves plausible for the rate and the dispersion of a model."""

    def __init__(self, counts: Floats, offsets: Floats, model: Model) -> None:
        self.model, self.endpoint, self.proportion = model, named(model.kind), model.kind == "proportion"
        self.exposure = math.fsum(offsets)
        # Single trials have no dispersion of their own, so it is then that of pairs, on which they are silent.
        self.reference = max(self.exposure / len(offsets), 2.0 if self.proportion else 0.0)
        pairs, self._repeats = np.unique(offsets + 1j * counts, return_counts=True)
        self._counts, self._offsets = pairs.imag[:, None].copy(), pairs.real.copy()
        self._total = float(counts.sum())
        self._events = min(self._total, self.exposure - self._total) if self.proportion else self._total
        self._most_excess = self.reference - 1 if self.proportion else math.inf
        self._most_s = min(math.asinh((_MOST_ODDS * self._most_excess) ** (1 / _POWER)), _MOST_S)
        self._free = description.has_dispersion(model)
        self._rows: dict[float, _Rows] = {}
        self._nodes: dict[tuple[float, int], Nodes] = {}

    def distributions(self, mean: Floats, excess: Floats) -> Distributions:
        return members(self.model, mean, excess, self.reference)

    def nodes(self, depth: float, fineness: int) -> Nodes:
        """Return the nodes within `depth` of the greatest log-weight, `fineness` of them to a rate's standard error."""
        if depth not in self._rows:
            self._rows[depth] = self._place_rows(depth)
        if (depth, fineness) not in self._nodes:
            self._nodes[depth, fineness] = self._fill(self._rows[depth], depth, fineness)
        return self._nodes[depth, fineness]

    def _log_density(self, mean: Floats, s: Floats) -> Floats:
        """Return the log-posterior, as a density in s and in the log of the mean or the logit of pi."""
        plain = mean * np.maximum(1 - mean / self.reference, 1e-16) if self.proportion else mean
        excess = self._excess(s)
        if self._free:
            correlation = excess / self._most_excess
            slope = excess * (1 - correlation) / (np.tanh(s) * (1 + excess))
            result = log_prior(plain, excess, correlation if self.proportion else None, self._events)
            result += np.log(slope)
        else:
            result = log_rate_prior(plain)
        step = max(CHUNK // len(self._offsets), 1)
        for start in range(0, len(mean), step):
            part = slice(start, start + step)
            each = self.distributions(mean[part], excess[part]).log_pmf(self._counts, self._offsets)
            result[part] += (each[:, :, 0] * self._repeats).sum(axis=1)
        return result

    def _excess(self, s: Floats) -> Floats:
        """Return phi - 1 at each s. For a proportion it levels off, so that phi stays under the reference size."""
        unbounded = np.sinh(s) ** _POWER
        return np.asarray(unbounded / (1 + unbounded / self._most_excess) * self._free)

    def _mean(self, link: Floats) -> Floats:
        """Return the mean count at the reference offset, from its logarithm or from the logit of pi."""
        return np.asarray(self.reference / (1 + np.exp(-link)) if self.proportion else np.exp(link))

    def _place_rows(self, depth: float) -> _Rows:
        """Search for the range of dispersions that has any weight, and return evenly spaced rows across it."""
        rate = (self._total + 0.5) / (self.exposure + self.proportion)
        link = math.log(rate / (1 - rate) if self.proportion else rate * self.reference)
        if not self._free:
            return self._climb(np.ones(1), np.full(1, link), depth)
        low, high = self._first_range(rate, depth)
        s, centre = np.zeros(1), np.full(1, link)
        for _ in range(60):
            scouts = np.linspace(low, high, _SCOUTS)
            s, centre, scale, height = self._climb(scouts, np.interp(scouts, s, centre), depth)
            kept = np.flatnonzero(height > height.max() - depth)
            open_below, open_above = kept[0] == 0 and low > _LEAST_S, kept[-1] == _SCOUTS - 1 and high < self._most_s
            if open_below or open_above:
                width = high - low
                low, high = max(low - open_below * width, _LEAST_S), min(high + open_above * width, self._most_s)
                continue
            low, high = s[max(kept[0] - 1, 0)], s[min(kept[-1] + 1, _SCOUTS - 1)]
            if len(kept) > _SCOUTS // 3:
                break
        step = _ROW_STEP / (1 + self.proportion)  # a quasi-binomial law has a kink where phi nears its size
        count = math.ceil(max(2.6 * math.sqrt(2 * depth), (high - low) / step))
        places = np.arange(count) + 0.5
        if low == _LEAST_S:
            places[0] = 0.49  # this cancels the rule's error on the term in s ** (5 / 3)
        rows = low + places * (high - low) / count
        return _Rows(rows, *(np.interp(rows, s, values) for values in (centre, scale, np.maximum(height, -1e300))))

    def _first_range(self, rate: float, depth: float) -> tuple[float, float]:
        """Return a first range of s: around Pearson's estimate, and as wide as its chi-squared law suggests."""
        expected, clusters = rate * self._offsets, self._repeats.sum()
        squares = (self._counts[:, 0] - expected) ** 2 / (expected * (1 - rate * self.proportion))
        phi = max(float(squares @ self._repeats) / clusters, 1.0)
        reach = 2.4 * math.sqrt(depth / clusters)
        ends = np.array([phi * math.exp(-reach), phi * math.exp(reach + depth / clusters)]) - 1
        ends = np.maximum(ends, 0) * (1 + (phi - 1) / max(self._most_excess - phi + 1, 0.1 * phi))
        low, high = np.arcsinh(ends ** (1 / _POWER))
        return min(max(low, _LEAST_S), self._most_s - 1), min(high, self._most_s)

    def _climb(self, s: Floats, centre: Floats, depth: float) -> _Rows:
        """Find the mode of each row by Newton's method, with differences over about one standard error."""
        scale = np.minimum(np.sqrt((1 + self._excess(s)) / (self._events + 0.5)), 1.0)
        height, reach, last = np.full(len(s), -np.inf), np.full(len(s), 2.0), np.zeros(len(s))
        active = np.arange(len(s))
        for _ in range(60):
            gap = np.minimum(scale[active], 0.5)
            links = centre[active] + gap * np.array([[-1.0], [0.0], [1.0]])
            values = self._log_density(self._mean(links).ravel(), np.tile(s[active], 3)).reshape(3, -1)
            possible = np.isfinite(values).all(axis=0)
            active, gap, (left, middle, right) = active[possible], gap[possible], values[:, possible]
            slope, bend = (right - left) / (2 * gap), np.maximum((2 * middle - left - right) / gap**2, 0.1)
            reach[active] *= np.where(slope * last[active] < 0, 0.5, 1)
            step = last[active] = np.clip(slope / bend, -reach[active], reach[active])
            centre[active] += step
            scale[active] = bend**-0.5
            height[active] = middle + slope * step / 2 + np.log(scale[active])
            hopeless = height[active] + 10 * np.abs(slope * step) < height.max() - 2 * depth
            active = active[(np.abs(step) > np.minimum(scale[active], 0.3)) & ~hopeless]
            if not active.size:
                break
        if not np.isfinite(height.max()):
            text = "The {model} gives this history no probability. Try another model."
            raise FitError(Message("history-impossible", text, model=traits.label(self.model)))
        return _Rows(s, centre, scale, height)

    def _fill(self, rows: _Rows, depth: float, fineness: int) -> Nodes:
        """Return the nodes of all rows. A row is lengthened until its ends have no weight."""
        if self._repeats.sum() < 3:  # the rate's posterior is then far steeper on one side than at its mode
            fineness *= 2
        if self.proportion:
            centre = np.arctan(np.exp(rows.centre / 2))
            scale = rows.scale * np.sin(2 * centre) / 4
            most = np.ceil(np.maximum(fineness * np.pi / 2 / scale, 8 * fineness))
            step = np.pi / 2 / most
        else:
            centre = np.exp(rows.centre / 2)
            scale = rows.scale * centre / 2
            most, step = np.full(len(centre), np.inf), scale / fineness
        left = np.maximum(depth + rows.height - rows.height.max(), 0)
        reach = np.tile(scale * (np.sqrt(2 * left) * (1 + 0.4 * np.minimum(rows.scale, 1)) + 1), (2, 1))
        for _ in range(12):
            first = np.maximum(np.floor((centre - reach[0]) / step), 0)
            stop = np.minimum(np.ceil((centre + reach[1]) / step), most)
            sizes = (stop - first).astype(int)
            row, starts = np.repeat(np.arange(len(sizes)), sizes), sizes.cumsum() - sizes
            root = (np.arange(len(row)) - starts[row] + first[row] + 0.5) * step[row]
            mean = self.reference * np.sin(root) ** 2 if self.proportion else root**2
            width = step[row] / (np.sin(2 * root) if self.proportion else root)
            weight = self._log_density(mean, rows.s[row]) + np.log(width)
            weight -= weight.max()
            cut = (weight[[starts, starts + sizes - 1]] > 2 - depth) & [first > 0, stop < most]
            if not cut.any():
                break
            reach[cut] *= 1.6
        kept = weight > -depth
        return Nodes(mean[kept], self._excess(rows.s[row[kept]]), weight[kept] - np.log(np.exp(weight[kept]).sum()))


def log_prior(plain: Floats, excess: Floats, correlation: Floats | None, events: float) -> Floats:
    """The log-density in (log rate, log phi) or (logit pi, log phi), up to a constant.

    `plain` is the Poisson or binomial variance, ``phi = 1 + excess`` the dispersion, and `correlation` a proportion's
    rho, all at the history's mean offset. `events` is the history's total, of the rarer outcome for a proportion.
    With large counts and strong overdispersion it is flat, which gives Student's t interval.
    """
    informed = events / (events + 3)
    per_event, bursts = (40, 10) if correlation is None else (24, 1 + 2 / (1 + events) ** 2)
    tamed = 8 * (1 + plain) + (events / 4) ** 2 * (correlation is None)
    result = log_rate_prior(plain) - 1.5 * np.log1p(excess / tamed)
    # Some weight on little overdispersion, and more where few events can show none.
    result += 0.4 * np.log1p((1 - 0.75 * informed) / excess)
    # Without this bound, a history of zeros would put weight on huge rates that show in hardly any cluster.
    result -= np.log1p((excess / (12 + per_event * events)) ** 4)
    if correlation is not None:
        result -= informed * np.log1p(-correlation)  # flat in the log-odds of rho
    # A few clusters often miss a rate that comes in bursts.
    return np.asarray(result + np.log((1 + bursts * plain) / (1 + plain)))


def log_rate_prior(plain: Floats) -> Floats:
    """Jeffreys' prior for rare events, and flat for common ones. It is the whole prior where there is no phi."""
    return np.asarray(-0.5 * np.log1p(1 / plain))
