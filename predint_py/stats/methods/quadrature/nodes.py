"""Numerical machinery: the nodes and weights with which an average over the posterior is taken.

The nodes lie in rows of one dispersion each, and both directions use the midpoint rule. So a node's weight is the
posterior density there, times the size of its cell. The rule is accurate where the density is smooth, and the
coordinates are chosen for that:

- Across the rows, the coordinate is s, with phi - 1 = sinh(s)^(5/3). That removes the prior's pole at phi = 1, which
  has the power -2/5, and is like log phi further out.
- Along a row, the coordinate is called the *root*: sqrt(mean) for counts, and arcsin(sqrt(pi)) for proportions. In it
  the posterior is smooth even without events. The search for a row's mode uses the *link*: the log of the mean, or the
  logit of pi.

`place_rows` finds the range of s that has any weight, and `fill_rows` the range of means in each row. What lies more
than `depth` under the greatest log-weight is left out. The numbers that steer these searches are tuned here. They
decide where the nodes lie, and not what is integrated.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.models import traits
from predint_py.stats.models.base import Model

_POWER = 5 / 3  # In phi - 1 = sinh(s)^(5/3).
_LEAST_S, _MOST_S = 1e-7, 25.0
_MOST_ODDS = 1e8  # The largest rho / (1 - rho) for a proportion, where rho is the correlation within a cluster.
_TRIAL_ROWS = 15  # In each round of the search for the range of s.
_ROW_STEP = 0.3  # The widest step in s between two rows.
_MOST_ROUNDS = 60  # Of the search for that range, and of the search for the rows' modes.
_LENGTHENING = 1.6  # The factor by which a row that is too short reaches further.
_MOST_LENGTHENINGS = 12


class Density(Protocol):
    """What the nodes need to know of a `Posterior`, which explains each of these."""

    model: Model
    is_proportion: bool
    has_dispersion: bool
    reference: float
    most_excess: float
    # The history, from which the searches take their first guesses.
    counts: Floats
    offsets: Floats
    repeats: Array
    total: float
    exposure: float
    events: float

    def log_prior(self, mean: Floats, excess: Floats) -> Floats: ...

    def log_likelihood(self, mean: Floats, excess: Floats) -> Floats: ...


class Nodes(NamedTuple):
    """Pairs of a mean and a dispersion, each with its posterior weight."""

    mean: Floats  # At the reference offset, as is the excess.
    excess: Floats  # phi - 1.
    log_weight: Floats  # The weights sum to 1.


class Rows(NamedTuple):
    """The rows of nodes. Each has one dispersion, and a range of means around its mode."""

    s: Floats
    mode: Floats  # On the scale of the link.
    se: Floats  # The standard error of the link, from the curvature at the mode.
    log_mass: Floats  # The log of the row's whole weight, by Laplace's approximation.


def _log_density(posterior: Density, mean: Floats, s: Floats) -> Floats:
    """Return the log of the posterior density in the link and s: the prior times the likelihood.

    The prior is a density in log phi, so it takes the factor d log(phi) / ds, less the constant 5/3.
    """
    excess = _excess(posterior, s)
    log_density = posterior.log_prior(mean, excess)
    if posterior.has_dispersion:
        jacobian = excess * (1 - excess / posterior.most_excess) / (np.tanh(s) * (1 + excess))
        log_density += np.log(jacobian)
    return log_density + posterior.log_likelihood(mean, excess)


def _excess(posterior: Density, s: Floats) -> Floats:
    """Return phi - 1 at each s. For a proportion it levels off, so that phi stays under the reference size."""
    if not posterior.has_dispersion:
        return np.zeros(len(s))
    unbounded = np.sinh(s) ** _POWER
    return np.asarray(unbounded / (1 + unbounded / posterior.most_excess))


def _most_s(posterior: Density) -> float:
    """Return the highest s that a row may have."""
    return min(math.asinh((_MOST_ODDS * posterior.most_excess) ** (1 / _POWER)), _MOST_S)


def _mean_at_link(posterior: Density, link: Floats) -> Floats:
    """Return the mean count at the reference offset, from its logarithm or from the logit of pi."""
    if posterior.is_proportion:
        return np.asarray(posterior.reference / (1 + np.exp(-link)))
    return np.exp(link)


def place_rows(posterior: Density, depth: float) -> Rows:
    """Return evenly spaced rows across the range of dispersions that has any weight."""
    # The search starts from the pooled rate with half an event added, which has a link even without events.
    if posterior.is_proportion:
        rate = (posterior.total + 0.5) / (posterior.exposure + 1)
        link = math.log(rate / (1 - rate))
    else:
        rate = (posterior.total + 0.5) / posterior.exposure
        link = math.log(rate * posterior.reference)
    if not posterior.has_dispersion:  # One row does, and its s is a placeholder, which `_excess` ignores.
        return _find_modes(posterior, np.ones(1), np.full(1, link), depth)

    low, high, tried = _range_with_weight(posterior, rate, link, depth)
    widest_step = _ROW_STEP
    if posterior.is_proportion:
        widest_step /= 2  # A quasi-binomial distribution has a kink where phi nears its size.
    # A normal density falls by `depth` within sqrt(2 depth) standard deviations. On each side of the peak, there are to
    # be 1.3 rows to each standard deviation.
    fewest_rows = 2.6 * math.sqrt(2 * depth)
    row_count = math.ceil(max(fewest_rows, (high - low) / widest_step))
    midpoints = np.arange(row_count) + 0.5
    if low == _LEAST_S:
        # Near s = 0 the density has a term in s^(5/3). Moving the first row a little cancels the midpoint rule's error
        # on that term.
        midpoints[0] = 0.49
    s = low + midpoints * (high - low) / row_count
    return Rows(
        s,
        mode=np.interp(s, tried.s, tried.mode),
        se=np.interp(s, tried.s, tried.se),
        log_mass=np.interp(s, tried.s, np.maximum(tried.log_mass, -1e300)),
    )


def _range_with_weight(posterior: Density, rate: float, link: float, depth: float) -> tuple[float, float, Rows]:
    """Return the lowest and the highest s that have any weight, and the last trial rows.

    `rate` and `link` are a first guess at the rate, and the same on the scale of the link. A row *has weight* if its
    log-weight is within `depth` of the greatest.

    Each round lays trial rows across the range. If an end row has weight, the range is widened on that side. If not, it
    shrinks onto the rows that have weight, and the search ends if those were over a third of all.
    """
    most_s = _most_s(posterior)
    low, high = _first_range(posterior, rate, depth)
    known_s, known_modes = np.zeros(1), np.full(1, link)
    for _ in range(_MOST_ROUNDS):
        s = np.linspace(low, high, _TRIAL_ROWS)
        tried = _find_modes(posterior, s, np.interp(s, known_s, known_modes), depth)
        known_s, known_modes = tried.s, tried.mode
        with_weight = np.flatnonzero(tried.log_mass > tried.log_mass.max() - depth)
        first, last = with_weight[0], with_weight[-1]
        goes_on_below = first == 0 and low > _LEAST_S
        goes_on_above = last == _TRIAL_ROWS - 1 and high < most_s
        width = high - low
        if goes_on_below:
            low = max(low - width, _LEAST_S)
        if goes_on_above:
            high = min(high + width, most_s)
        if goes_on_below or goes_on_above:
            continue
        low, high = s[max(first - 1, 0)], s[min(last + 1, _TRIAL_ROWS - 1)]
        if len(with_weight) > _TRIAL_ROWS // 3:
            break
    return low, high, tried


def _first_range(posterior: Density, rate: float, depth: float) -> tuple[float, float]:
    """Return a first range of s: around Pearson's estimate, and as wide as its chi-squared distribution suggests."""
    clusters = posterior.repeats.sum()
    expected = rate * posterior.offsets
    variance = expected * (1 - rate) if posterior.is_proportion else expected
    squared_residuals = (posterior.counts - expected) ** 2 / variance
    phi = max(float(squared_residuals @ posterior.repeats) / clusters, 1.0)

    half_width = 2.4 * math.sqrt(depth / clusters)  # In log phi. Few clusters add a long tail above.
    phi_ends = np.array([phi * math.exp(-half_width), phi * math.exp(half_width + depth / clusters)])
    # This factor roughly undoes a proportion's levelling off in `_excess`. For counts it is 1.
    stretch = 1 + (phi - 1) / max(posterior.most_excess - phi + 1, 0.1 * phi)
    unbounded_excess = np.maximum(phi_ends - 1, 0) * stretch
    low, high = np.arcsinh(unbounded_excess ** (1 / _POWER))
    most_s = _most_s(posterior)
    return min(max(low, _LEAST_S), most_s - 1), min(high, most_s)


def _find_modes(posterior: Density, s: Floats, start: Floats, depth: float) -> Rows:
    """Return the rows at these s, each with its mode. That is found by Newton's method, from the links `start`.

    The derivatives are central differences over about one standard error. A row is done once its step is under a
    standard error, or once it is clear that it has no weight. A step that turns back halves the longest step that the
    row may take. A row at which the history is impossible is given up, and if all are, this raises a `FitError`.
    """
    mode = start.copy()
    se = np.minimum(np.sqrt((1 + _excess(posterior, s)) / (posterior.events + 0.5)), 1.0)
    log_mass = np.full(len(s), -np.inf)
    longest_step = np.full(len(s), 2.0)
    last_step = np.zeros(len(s))
    active = np.arange(len(s))
    for _ in range(_MOST_ROUNDS):
        gap = np.minimum(se[active], 0.5)
        links = mode[active] + gap * np.array([[-1.0], [0.0], [1.0]])
        means = _mean_at_link(posterior, links).ravel()
        heights = _log_density(posterior, means, np.tile(s[active], 3)).reshape(3, -1)
        is_possible = np.isfinite(heights).all(axis=0)
        active, gap = active[is_possible], gap[is_possible]
        left, middle, right = heights[:, is_possible]
        slope = (right - left) / (2 * gap)
        curvature = np.maximum((2 * middle - left - right) / gap**2, 0.1)

        overshot = slope * last_step[active] < 0
        longest_step[active] *= np.where(overshot, 0.5, 1)
        step = np.clip(slope / curvature, -longest_step[active], longest_step[active])
        last_step[active] = step
        mode[active] += step
        se[active] = curvature**-0.5
        # Laplace's approximation: the height of the parabola's peak, times its width.
        log_mass[active] = middle + slope * step / 2 + np.log(se[active])

        is_moving = np.abs(step) > np.minimum(se[active], 0.3)
        # Even ten times the rise that this step promises would leave such a row far from having any weight.
        is_hopeless = log_mass[active] + 10 * np.abs(slope * step) < log_mass.max() - 2 * depth
        active = active[is_moving & ~is_hopeless]
        if not active.size:
            break
    if not np.isfinite(log_mass.max()):
        text = "The {model} gives this history no probability. Try another model."
        raise FitError(Message("history-impossible", text, model=traits.label(posterior.model)))
    return Rows(s, mode, se, log_mass)


class _Cells(NamedTuple):
    """Each row on the scale of the root, which is cut into equal cells from 0 up. A node is the middle of a cell."""

    mode: Floats
    se: Floats
    width: Floats
    most: Floats  # How many cells there are up to pi = 1. It is infinite for counts.


def _cells(posterior: Density, rows: Rows, fineness: int) -> _Cells:
    """Return each row's cells, which are so wide that `fineness` of them make one standard error of the root.

    That standard error is the link's, times the derivative of the root by the link.
    """
    if posterior.repeats.sum() < 3:  # The rate's posterior is then far steeper on one side than at its mode.
        fineness *= 2
    if posterior.is_proportion:  # The root runs from 0 to a right angle, which whole cells must fill.
        mode = np.arctan(np.exp(rows.mode / 2))
        se = rows.se * np.sin(2 * mode) / 4
        most = np.ceil(np.maximum(fineness * np.pi / 2 / se, 8 * fineness))
        return _Cells(mode, se, np.pi / 2 / most, most)
    mode = np.exp(rows.mode / 2)
    se = rows.se * mode / 2
    return _Cells(mode, se, se / fineness, np.full(len(mode), np.inf))


def _mean_and_link_width(posterior: Density, root: Floats, width: Floats) -> tuple[Floats, Floats]:
    """Return the mean at each root, and the width of its cell on the scale of the link, up to a constant factor."""
    if posterior.is_proportion:
        return posterior.reference * np.sin(root) ** 2, width / np.sin(2 * root)
    return root**2, width / root


def fill_rows(posterior: Density, rows: Rows, depth: float, fineness: int) -> Nodes:
    """Return the nodes of all rows, with their weights. A row is lengthened until its ends have no weight."""
    cells = _cells(posterior, rows, fineness)
    # A row of little weight has less of the depth left before its nodes cease to count. On each side of its mode, a row
    # is at first as long as a normal density takes to fall by that much, with a margin.
    depth_left = np.maximum(depth + rows.log_mass - rows.log_mass.max(), 0)
    length_below = cells.se * (np.sqrt(2 * depth_left) * (1 + 0.4 * np.minimum(rows.se, 1)) + 1)
    length_above = length_below.copy()
    for _ in range(_MOST_LENGTHENINGS):
        first_cell = np.maximum(np.floor((cells.mode - length_below) / cells.width), 0)
        stop_cell = np.minimum(np.ceil((cells.mode + length_above) / cells.width), cells.most)
        # The nodes of all rows lie one after another in flat arrays.
        lengths = (stop_cell - first_cell).astype(int)
        first_node = lengths.cumsum() - lengths
        last_node = first_node + lengths - 1
        row = np.repeat(np.arange(len(lengths)), lengths)
        cell = np.arange(len(row)) - first_node[row] + first_cell[row]
        width = cells.width[row]
        mean, link_width = _mean_and_link_width(posterior, (cell + 0.5) * width, width)

        log_weight = _log_density(posterior, mean, rows.s[row]) + np.log(link_width)
        log_weight -= log_weight.max()

        # A row is too short if its end node is still over 2 above the cut-off of -depth, and it has room to grow.
        is_short_below = (log_weight[first_node] > 2 - depth) & (first_cell > 0)
        is_short_above = (log_weight[last_node] > 2 - depth) & (stop_cell < cells.most)
        if not (is_short_below | is_short_above).any():
            break
        length_below[is_short_below] *= _LENGTHENING
        length_above[is_short_above] *= _LENGTHENING

    is_kept = log_weight > -depth
    log_weight = log_weight[is_kept]
    log_total = np.log(np.exp(log_weight).sum())
    return Nodes(mean[is_kept], _excess(posterior, rows.s[row[is_kept]]), log_weight - log_total)
