"""Bootstrap-calibrated intervals for counts and proportions."""

from dataclasses import replace
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.calibration.bootstrap import Refits, refit
from predint_py.compat import families
from predint_py.compat.data_tables import check_same_order, exactly_one, two_columns
from predint_py.compat.resampling import draw_future
from predint_py.compat.result import PredictionInterval
from predint_py.compat.search import Settings, coefficients
from predint_py.compat.seed import Rng, source_for
from predint_py.compat.simple import ADJUST, exposure_word, make_interval
from predint_py.errors import DataWarning, FitError, SparseHistoryWarning, warn
from predint_py.methods.usable import check_history
from predint_py.models.base import Model
from predint_py.sampling.r_stream import RSource


def quasi_pois_pi(
    histdat: Any,
    newdat: Any = None,
    newoffset: Any = None,
    alternative: str = "both",
    adjust: str = "within",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22mod",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """The calibrated quasi-Poisson prediction interval (Menssen et al. 2025).

    Parameters
    ----------
    histdat, newdat
        Two columns, count and offset. Give either `newdat` or `newoffset`.
    newoffset
        The offset of each future cluster. Several are covered simultaneously.
    alternative
        "both", "lower" or "upper".
    adjust
        Whether several future clusters lie "within" one trial, or vary "between" trials.
    alpha, nboot
        One minus the level, and the number of resamples.
    delta_min, delta_max, tolerance, n_bisec
        The bracket of the search for q, how near its coverage must come, and its most steps.
    traceplot
        Draw the search.
    algorithm
        "MS22mod" calibrates each limit at alpha / 2; "MS22" finds one q for both.
    rng
        An `RStream` for R's numbers, or a seed or Generator for NumPy's faster stream. The default is the stream
        of `set_seed`, or else a fresh NumPy one.

    Examples
    --------
    >>> import predint_py as pi
    >>> round(pi.quasi_pois_pi(pi.datasets.tarone(), newoffset=3, rng=1).phi, 6)
    3.182295
    """
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    return _calibrated(families.QUASI_POISSON, histdat, newdat, newoffset, adjust, settings, rng)


def neg_bin_pi(
    histdat: Any,
    newdat: Any = None,
    newoffset: Any = None,
    alternative: str = "both",
    adjust: str = "within",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22mod",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """The calibrated negative-binomial interval. See `quasi_pois_pi` for the arguments, `nb_pi` for the formula."""
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    return _calibrated(families.NEGATIVE_BINOMIAL, histdat, newdat, newoffset, adjust, settings, rng)


def quasi_bin_pi(
    histdat: Any,
    newdat: Any = None,
    newsize: Any = None,
    alternative: str = "both",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22mod",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """The calibrated quasi-binomial interval, from columns of successes and failures. See `quasi_pois_pi`."""
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    return _calibrated(families.QUASI_BINOMIAL, histdat, newdat, newsize, "between", settings, rng)


def beta_bin_pi(
    histdat: Any,
    newdat: Any = None,
    newsize: Any = None,
    alternative: str = "both",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22mod",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """The calibrated beta-binomial interval, from columns of successes and failures. See `quasi_pois_pi`."""
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    return _calibrated(families.BETA_BINOMIAL, histdat, newdat, newsize, "between", settings, rng)


def _calibrated(
    model: Model, histdat: Any, newdat: Any, new: Any, adjust: str, settings: Settings, rng: Rng
) -> PredictionInterval:
    name, proportion = f"new{exposure_word(model)}", model.kind == "proportion"
    arguments.choice("adjust", adjust, ADJUST)
    exactly_one(newdat=newdat, **{name: new})
    history = two_columns(histdat, "histdat", proportion=proportion)
    future = None if newdat is None else two_columns(newdat, "newdat", proportion=proportion)
    check_same_order(history, future)
    new = future.offsets if future else arguments.exposures(name, new, sizes=proportion)
    arguments.check_workload(settings.nboot, len(history.counts), held=len(new))
    check_history(history.counts, history.offsets, proportion=proportion)
    source = source_for(rng)

    params, notes = families.fit_history(model, history.counts, history.offsets)
    if model is families.QUASI_BINOMIAL and new.min() <= params["phi"]:
        raise FitError(
            f"newsize must be above the dispersion phi = {params['phi']:.4g}, but is {new.min():g}. "
            "Use a larger future cluster, or beta_bin_pi."
        )
    if len(new) > len(history.counts):
        notes.append(DataWarning("There are more future than historical clusters, so the limits rest on little."))
    for note in notes:
        warn(note)

    draws = draw_future(model, params, new, adjust, settings.nboot, source)
    refitted = families.AS_GLM.get(model, model) if isinstance(source, RSource) else model
    refits = refit(refitted, params, history.offsets, settings.nboot, source)
    if model is families.BETA_BINOMIAL:
        _count_one_sided_resamples(refits.params["pi"], history.offsets.sum())
    if model is families.NEGATIVE_BINOMIAL:
        refits, draws = _without_empty_resamples(refits, draws)
    searches = settings.search(refits.errors(draws, new))
    q, alternative, algorithm = coefficients(searches), settings.alternative, settings.algorithm
    result = make_interval(model, params, new, history.offsets, q, alternative, future, history, algorithm)
    if model is families.QUASI_POISSON:
        result._fields["adjust"] = None  # as in R, which does not pass it on
    return settings.mark(result, searches)


def _count_one_sided_resamples(probs: Floats, trials: float) -> None:
    if moved := np.count_nonzero(np.minimum(probs, 1 - probs) * trials < 0.75):
        share = f"{moved:,} of {len(probs):,} resamples"
        warn(SparseHistoryWarning(f"{share} have only one outcome, so half a unit of each was counted as the other."))


def _without_empty_resamples(refits: Refits, draws: Floats) -> tuple[Refits, Floats]:
    """R cannot fit a resample without events. It drops those, and keeps the first of the future draws."""
    kept = refits.params["lambda"] > 0
    left = int(np.count_nonzero(kept))
    if not left:
        raise FitError("No resample has any event. Raise nboot, or add history.")
    if left == len(kept):
        return refits, draws
    warn(SparseHistoryWarning(f"{len(kept) - left:,} of {len(kept):,} resamples have no events and were left out."))
    params = {name: values[kept] for name, values in refits.params.items()}
    return replace(refits, params=params, rate_variance=refits.rate_variance[kept]), draws[:left]
