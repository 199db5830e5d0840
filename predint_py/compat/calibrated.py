"""Bootstrap-calibrated intervals for counts and proportions."""

from typing import Any

from predint_py.compat import families
from predint_py.compat.data_tables import FORMATS, exactly_one, read_future, read_history
from predint_py.compat.interval_numbers import calibrate
from predint_py.compat.result import PredictionInterval, with_calibration
from predint_py.compat.search import Settings, coefficients
from predint_py.compat.seed import Rng
from predint_py.compat.simple import make_interval
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.stats.models import traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model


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


def count_pi(
    histdat: Any,
    model: str | Model,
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
    newsize: Any = None,
    rng: Rng = None,
) -> PredictionInterval:
    """The calibrated prediction interval for any model. See `quasi_pois_pi` for the other arguments.

    For one of predint's four models, the result is that of its own function, such as `neg_bin_pi`. For any other it
    also has the fields `model` and `estimates`. Each estimate is a field too, unless its name is that of another field.

    Parameters
    ----------
    model
        A `Model`, or the name of a registered one.
    newsize
        It takes the place of `newoffset` for a model of proportions, whose tables have successes and failures.
    adjust
        For several future counts, "within" needs the model's `sample_within`. Proportions are always independent.
    rng
        On R's stream, a plugin's counts are the quantiles of R's uniform numbers. For a model without `log_pmf`, and
        within a trial, that stream seeds NumPy's instead, so the result holds for one version of NumPy.

    Examples
    --------
    >>> import predint_py as pi
    >>> round(pi.count_pi(pi.datasets.tarone(), "poisson", newoffset=3, rng=1).lambda_, 4)
    8.3535
    """
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    chosen = families.as_in_predint(get_model(model))
    new = _future_argument(chosen, {"newoffset": newoffset, "newsize": newsize})
    return _calibrated(chosen, histdat, newdat, new, adjust, settings, rng)


def _future_argument(model: Model, given: dict[str, Any]) -> Any:
    """Return the one of `newoffset` and `newsize` that suits the model. Refuse the other."""
    table_format = FORMATS[model.kind]
    right = f"new{table_format.word}"
    for name, value in given.items():
        if name != right and value is not None:
            text = "The {model} is for {kind}s, so give {right} in place of {wrong}. {option.histdat} holds {meaning}."
            names = {"right": Option(right), "wrong": Option(name), "model": traits.label(model)}
            raise refusal("offset-or-size", text, name, kind=model.kind, meaning=table_format.meaning, **names)
    return given[right]


def _calibrated(
    model: Model, histdat: Any, newdat: Any, new: Any, adjust: str, settings: Settings, rng: Rng
) -> PredictionInterval:
    """Read the tables, calibrate, and return the interval with the fields that predint gives it.

    `new` is the user's `newoffset` or `newsize`. Exactly one of it and `newdat` must be given.
    """
    table_format = FORMATS[model.kind]
    if not families.is_predints(model):  # Only predint's own fits are known to take half a success.
        table_format = table_format._replace(fractions_in_history=False)
    name_of_new = f"new{table_format.word}"
    exactly_one(newdat=newdat, **{name_of_new: new})
    history = read_history(histdat, table_format)
    future = read_future(newdat, table_format, history)
    new = future.offsets if future else table_format.exposures(name_of_new, new)
    params, searches = calibrate(model, history.counts, history.offsets, new, adjust, settings, rng)
    q, alternative, algorithm = coefficients(searches), settings.alternative, settings.algorithm
    result = make_interval(model, params, new, history.offsets, q, alternative, future, history, algorithm)
    if model is families.QUASI_POISSON or not families.is_predints(model):
        result._fields["adjust"] = None  # R's quasi_pois_pi also leaves this field of its result empty.
    return with_calibration(result, settings.alpha, searches)
