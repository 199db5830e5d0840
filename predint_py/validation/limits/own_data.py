"""The cases for a user's own limits: one for each stratum, with our answer as that very result gives it.

R starts from the stratum's clusters. So these cases confirm the statistics, and not how rows became clusters.
"""

from statistics import NormalDist
from typing import Any

from predint_py.errors import refusal
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.endpoints import Measurement
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.registry import METHODS
from predint_py.stats.models.distributions import is_built_in
from predint_py.validation.case import REFUSED, Answer, Case, table
from predint_py.validation.limits.answers import LIMITS, answer_from
from predint_py.validation.limits.tolerances import Z_OF_LIMITS

#: The chance that Monte Carlo error alone fails any limit of a sound result, however many it has.
_FALSE_FAILURES = 1e-4
#: R draws about so many values for a stratum, and its ranges allow for the number of resamples that this gives.
_VALUES_TO_DRAW, _VALUES_TO_DRAW_AND_SEARCH = 4_000_000, 1_000_000
_FEWEST_RESAMPLES, _USUAL_RESAMPLES = 2000, 20_000
#: With so many resamples beyond a limit, its range has two ends. A high level needs many resamples for that, up to the
#: values that R can hold and the resamples that we draw in a few seconds.
_BEYOND_A_LIMIT, _MOST_VALUES, _MOST_RESAMPLES = 40, 20_000_000, 200_000
#: R holds the probability of every count of a new group.
_MOST_PREDICTIVE_SIZE = 10_000_000


def own_cases(limits: ControlLimits) -> list[tuple[Case, Answer]]:
    """Return a case and our answer for each stratum and phase. One without limits must have none in R either."""
    fitted = fitted_of(limits)
    _refuse_what_r_lacks(fitted)
    all_rows, estimates = limits.to_frame(), limits.estimates
    labels = len(fitted.by) + fitted.phased  # Both tables begin with the columns that name the stratum.
    z = _z_for(len(all_rows) * len(fitted.options.sides))
    cases = []
    first_row = 0
    for place, stratum in enumerate(fitted.strata):
        row_count = max(len(stratum.limits), 1) * len(fitted.options.levels)
        rows = all_rows.iloc[first_row : first_row + row_count, labels:]
        first_row += row_count
        answer: Answer = {"outcome": REFUSED}
        if stratum.forecast:
            answer = answer_from(estimates.iloc[place, labels:], rows)
        arguments = {"data": _clusters(fitted, stratum), **_options(fitted)}
        arguments |= {"resamples": _resamples(fitted, stratum), "z": z, "may_search": True}
        name = fitted.name(stratum.key, stratum.phase) or "The history"
        cases.append((Case(name, LIMITS, arguments, seed=fitted.seed or 0), answer))
    return cases


def _refuse_what_r_lacks(fitted: Fitted) -> None:
    """Refuse limits that the R code cannot work out."""
    text = "The R code has only the built-in {kind}s, so it cannot confirm limits from {name!r}."
    if not METHODS.is_built_in(fitted.method):
        raise refusal("not-in-r", text, "method", kind="method", name=fitted.options.method)
    for stratum in fitted.strata:
        if not stratum.forecast:
            continue
        model = stratum.load_forecast().model
        if model is not None and not is_built_in(model):
            raise refusal("not-in-r", text, "model", kind="model", name=model.name)
        if isinstance(stratum.forecast, Predictive):
            _refuse_unusual_predictive_limits(fitted, stratum)


def _refuse_unusual_predictive_limits(fitted: Fitted, stratum: Stratum) -> None:
    """Refuse a vast new group, and a level so low that two limits could cross."""
    options = fitted.options
    if options.endpoint.is_proportion and max(stratum.by_offset()) > _MOST_PREDICTIVE_SIZE:
        text = "The R code cannot confirm predictive limits for a size over {most:,}."
        raise refusal("size-not-in-r", text, most=_MOST_PREDICTIVE_SIZE)
    if options.side == "both" and min(options.levels) < 0.5:
        text = "The R code cannot confirm two-sided predictive limits at a {option.level} under 0.5."
        raise refusal("level-not-in-r", text, "level")


def _z_for(limit_count: int) -> float:
    """Return the z at which so many ranges together miss with at most the chance `_FALSE_FAILURES` (Bonferroni)."""
    return max(-NormalDist().inv_cdf(_FALSE_FAILURES / (2 * limit_count)), Z_OF_LIMITS)


def _clusters(fitted: Fitted, stratum: Stratum) -> dict[str, Any]:
    """Return a stratum's history as a table. Measurements bring their sums of squares, on the working scale."""
    history, endpoint = stratum.history, fitted.options.endpoint
    columns = {endpoint.value_option: history.value, endpoint.offset_option: history.offset}
    if isinstance(endpoint, Measurement):
        columns |= {"squares": history.within, "df": history.within_df}
    return table(**columns)


def _options(fitted: Fitted) -> dict[str, Any]:
    """Return the options that made these limits. What the user left to the default's rule is left to R too."""
    options, method = fitted.options, fitted.method
    chosen: dict[str, Any] = {"level": list(options.levels), "side": options.side}
    if not options.automatic:
        chosen["method"] = options.method
    if fitted.model:
        chosen["model"] = fitted.model
    if fitted.new_offsets:
        chosen[options.endpoint.new_offset_option] = fitted.new_offsets
    if options.simultaneous:
        chosen["simultaneous"] = options.simultaneous
    if method.needs_seed:
        chosen["nboot"] = options.nboot
    of_charts = {"k": list(options.k), "centre": options.centre, "spread": options.spread}
    chosen |= {name: of_charts[name] for name in method.options}
    if isinstance(options.endpoint, Measurement) and options.endpoint.log:
        chosen |= {"transform": "log", "add": options.endpoint.add}
    return chosen


def _resamples(fitted: Fitted, stratum: Stratum) -> int:
    """Return the number of R's resamples. It is lower for a long history, so that a stratum takes a few seconds."""
    needs_search = fitted.model == "negative-binomial" or isinstance(fitted.options.endpoint, Measurement)
    values = _VALUES_TO_DRAW_AND_SEARCH if needs_search else _VALUES_TO_DRAW
    clusters = max(len(stratum.history), 1)
    usual = min(max(values // clusters, _FEWEST_RESAMPLES), _USUAL_RESAMPLES)
    for_the_level = min(enough_resamples(max(fitted.options.levels)), _MOST_VALUES // clusters)
    return int(max(usual, for_the_level))


def enough_resamples(level: float) -> int:
    """Return the resamples that each side needs, so that the range of a limit at this level has two ends."""
    return min(round(2 * _BEYOND_A_LIMIT / (1 - level)), _MOST_RESAMPLES)
