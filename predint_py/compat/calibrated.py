"""Bootstrap-calibrated intervals for counts and proportions."""

from typing import Any

from predint_py.compat import families
from predint_py.compat.data_tables import FORMATS, exactly_one, read_future, read_history
from predint_py.compat.interval_numbers import calibrate
from predint_py.compat.result import PredictionInterval, with_calibration
from predint_py.compat.search import Settings, coefficients
from predint_py.compat.seed import Rng
from predint_py.compat.simple import make_interval
from predint_py.stats.models.base import Model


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
    """Read the tables, calibrate, and return the interval with the fields that predint gives it.

    `new` is the user's `newoffset` or `newsize`. Exactly one of it and `newdat` must be given.
    """
    table_format = FORMATS[model.kind]
    name_of_new = f"new{table_format.word}"
    exactly_one(newdat=newdat, **{name_of_new: new})
    history = read_history(histdat, table_format)
    future = read_future(newdat, table_format, history)
    new = future.offsets if future else table_format.exposures(name_of_new, new)
    params, searches = calibrate(model, history.counts, history.offsets, new, adjust, settings, rng)
    q, alternative, algorithm = coefficients(searches), settings.alternative, settings.algorithm
    result = make_interval(model, params, new, history.offsets, q, alternative, future, history, algorithm)
    if model is families.QUASI_POISSON:
        result._fields["adjust"] = None  # R's quasi_pois_pi also leaves this field of its result empty.
    return with_calibration(result, settings.alpha, searches)
