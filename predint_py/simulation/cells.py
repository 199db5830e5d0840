"""The cells of a simulation. Each is one true model, with its parameters, and one design of the history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.results.limits.fitted import Fitted
from predint_py.simulation.truths import Truth
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast, offset_of
from predint_py.stats.methods.normal.forecasts import Normal
from predint_py.tables.observations import stratum_name


@dataclass(frozen=True)
class Cell:
    """One true model with one design.

    Stored simulations have these fields by name, and a checksum of them seeds the draws of the cell's histories. To
    add or rename a field would therefore change what every seed gives.
    """

    true_model: str
    params: dict[str, float]
    clusters: int
    offsets: list[float]  # One for all clusters, or one for each, or with `random` the two ends of a range.
    random: bool  # Whether each history draws its offsets anew.
    new_offsets: list[float]  # Each history picks one. If there are none, it is drawn like a historical offset.
    mean: float  # Per unit of offset.
    dispersion: float  # At the average offset.
    stratum: str = ""

    def draw_offsets(self, rng: np.random.Generator, *, whole: bool) -> tuple[Floats, float]:
        """Return the offsets of one history, and that of its future cluster.

        Random offsets are uniform over their range. With `whole` they are whole numbers, and may be either end. The
        future offset is picked at random from `new_offsets`. Without those it is picked from the fixed offsets, or is
        one more draw from the range.
        """
        if self.random:
            low, high = self.offsets
            drawn: Any
            if whole:
                drawn = rng.integers(int(low), int(high) + 1, self.clusters + 1)
            else:
                drawn = rng.uniform(low, high, self.clusters + 1)
            history = drawn[1:]
            candidates = [float(drawn[0])]
        else:
            history = np.full(self.clusters, self.offsets)
            candidates = self.offsets
        if self.new_offsets:
            candidates = self.new_offsets
        return history.astype(float), candidates[rng.integers(len(candidates))]

    def labels(self) -> dict[str, Any]:
        """Return the columns that name this cell in a table."""
        labels = {
            "true_model": self.true_model,
            "clusters": self.clusters,
            "mean": self.mean,
            "dispersion": self.dispersion,
            "offset_min": min(self.offsets),
            "offset_max": max(self.offsets),
        }
        if self.stratum:
            return {"stratum": self.stratum} | labels
        return labels


class _Offsets(NamedTuple):
    """The offsets of a design: one that is fixed, or with `random` the two ends of a range."""

    values: list[float]
    random: bool


class _Parameters(NamedTuple):
    """A true model's parameters, with the mean and the dispersion that they stand for."""

    values: Mapping[str, float]
    mean: float
    dispersion: float


def grid(
    truths: Sequence[Truth],
    *,
    clusters: Any,
    mean: Any,
    dispersion: Any,
    params: Mapping[str, float] | Sequence[Mapping[str, float]] | None,
    offset: Any,
    offset_range: Any,
    new_offset: Any,
) -> list[Cell]:
    """Return a cell for every combination of these values. The arguments are those of `simulate_coverage`.

    The true model must be given either by `mean` and `dispersion` or by `params`. Both, or neither, are refused.
    """
    has_moments = mean is not None and dispersion is not None
    has_params = params is not None
    if clusters is None or has_moments == has_params:
        text = (
            "Give {option.clusters}, and either {option.mean} and {option.dispersion} or {option.params}. Or give a "
            "{option.preset}, or a history whose design is to be simulated."
        )
        raise refusal("no-design", text)
    endpoint = truths[0].endpoint  # All true models of a study are for the same endpoint.
    history_lengths = [arguments.whole("clusters", value, least=2) for value in arguments.vector("clusters", clusters)]
    new_offsets = _new_offsets(new_offset, endpoint)
    designs = _offset_designs(offset, offset_range, endpoint)

    cells = []
    for truth, offsets in product(truths, designs):
        average_offset = float(np.mean(offsets.values))
        if params is None:
            parameter_sets = _parameters_from_moments(truth, mean, dispersion, average_offset)
        else:
            parameter_sets = _parameters_as_given(truth, params, average_offset)
        for parameters, length in product(parameter_sets, history_lengths):
            cell = Cell(
                true_model=truth.name,
                params={name: float(value) for name, value in parameters.values.items()},
                clusters=length,
                offsets=offsets.values,
                random=offsets.random,
                new_offsets=new_offsets,
                mean=parameters.mean,
                dispersion=parameters.dispersion,
            )
            if endpoint.whole_offsets:
                _try_smallest_size(truth, cell)
            cells.append(cell)
    return cells


def _parameters_from_moments(truth: Truth, mean: Any, dispersion: Any, offset: float) -> list[_Parameters]:
    """Return the parameters for every combination of the user's means and dispersions."""
    means = arguments.vector("mean", mean).tolist()
    dispersions = arguments.exposures("dispersion", dispersion).tolist()
    parameter_sets = []
    for one_mean, one_dispersion in product(means, dispersions):
        values = truth.parameters(one_mean, one_dispersion, offset)
        parameter_sets.append(_Parameters(values, one_mean, one_dispersion))
    return parameter_sets


def _parameters_as_given(
    truth: Truth, params: Mapping[str, float] | Sequence[Mapping[str, float]], offset: float
) -> list[_Parameters]:
    """Return the user's one or several sets of parameters, each with the mean and dispersion that it gives."""
    if isinstance(params, Mapping):
        params = [params]
    parameter_sets = []
    for values in params:
        mean, dispersion = truth.moments(values, offset)
        parameter_sets.append(_Parameters(values, mean, dispersion))
    return parameter_sets


def _try_smallest_size(truth: Truth, cell: Cell) -> None:
    """Draw once, so that a size too small for the dispersion is refused at the start, and not halfway through.

    A proportion of n trials cannot have a dispersion of n or more, and the model's sampler refuses that. The trial has
    one historical cluster and a future one of the cell's smallest size. Its draws are thrown away.
    """
    smallest = min(cell.offsets + cell.new_offsets)
    truth.draw(cell.params, np.array(cell.offsets[:1]), smallest, np.random.default_rng(0))


def like_limits(fitted: Fitted, truth: Truth, new_offset: Any) -> list[Cell]:
    """Return a cell for each stratum that has limits, with that stratum's offsets, and its estimates as the truth.

    Without a `new_offset`, the future offsets are those for which the stratum's limits were computed.
    """
    cells = []
    for stratum in fitted.strata:
        if not stratum.forecast:
            continue
        new_offsets = _new_offsets(new_offset, truth.endpoint)
        if not new_offsets:
            new_offsets = [offset_of(levels) for levels in stratum.limits]
        params = _estimates(stratum.forecast)
        offsets = stratum.forecast.history.offsets
        mean, dispersion = truth.moments(params, float(offsets.mean()))
        cell = Cell(
            true_model=truth.name,
            params=params,
            clusters=len(offsets),
            offsets=offsets.tolist(),
            random=False,
            new_offsets=new_offsets,
            mean=mean,
            dispersion=dispersion,
            stratum=stratum_name(fitted.by, stratum.key),
        )
        cells.append(cell)
    return cells


def _estimates(forecast: Forecast) -> dict[str, float]:
    """Return a fit's parameters. For measurements they are on the scale that was fitted, which may be that of logs."""
    if not isinstance(forecast, Normal):
        return forecast.estimates
    mean = forecast.components.mean.item()
    between_variance = forecast.components.between.item()
    within_variance = forecast.components.within.item()
    return {"mean": mean, "between_sd": between_variance**0.5, "within_sd": within_variance**0.5}


def _new_offsets(new_offset: Any, endpoint: Endpoint) -> list[float]:
    """Return the future offsets or sizes that the user gave, after checking them. The list is empty if none was."""
    if new_offset is None:
        return []
    return list(arguments.exposures(endpoint.new_offset_option, new_offset, sizes=endpoint.whole_offsets).tolist())


def _offset_designs(offset: Any, offset_range: Any, endpoint: Endpoint) -> list[_Offsets]:
    """Return a design for each fixed offset, and then one for each range.

    If neither is given, counts have the offset 1. Proportions and measurements have no default size, and are refused.
    """
    if offset is None and offset_range is None:
        if endpoint.whole_offsets:
            text = (
                "Each {term.cluster} needs its number of trials or subjects: give {option.size} or {option.size_range}."
            )
            raise refusal("no-size", text, "size")
        offset = 1

    designs = []
    if offset is not None:
        for value in arguments.exposures(endpoint.offset_option, offset, sizes=endpoint.whole_offsets).tolist():
            designs.append(_Offsets([value], random=False))
    if offset_range is not None:
        is_one_range = np.ndim(np.array(offset_range, dtype=object)) < 2  # One pair, and not a list of pairs.
        ranges = [offset_range] if is_one_range else offset_range
        for ends in ranges:
            designs.append(_Offsets(_checked_range(ends, endpoint), random=True))
    return designs


def _checked_range(ends: Any, endpoint: Endpoint) -> list[float]:
    """Return the lowest and the highest offset of a range that the user gave. Refuse anything but a rising pair."""
    option = f"{endpoint.offset_option}_range"
    pair: list[float] = arguments.exposures(option, ends, sizes=endpoint.whole_offsets).tolist()
    if len(pair) != 2 or pair[0] >= pair[1]:
        text = "{option} must be a pair (lowest, highest) or a list of pairs, not {ends!r}."
        raise refusal("not-a-range", text, option, option=Option(option), ends=ends)
    return pair
