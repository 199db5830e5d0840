"""Prediction intervals from random-effects models (Menssen and Schaarschmidt 2022)."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.compat import lmer_draws
from predint_py.compat.data_tables import exactly_one
from predint_py.compat.lmer_fit import LmerFit, response_values, with_response
from predint_py.compat.mixedlm import as_fit
from predint_py.compat.result import PredictionInterval, interval_fields, with_calibration
from predint_py.compat.search import Settings, coefficients
from predint_py.compat.seed import Rng, source_for
from predint_py.compat.simple import Z
from predint_py.errors import CalibrationWarning, DataWarning, FitError, refusal, warn
from predint_py.messages import Message
from predint_py.stats.calibration import studentise
from predint_py.stats.resampling import refit_in_batches
from predint_py.stats.sampling.source import Source
from predint_py.tables.names import matches
from predint_py.tables.table import Table


def normal_pi(
    mu: float,
    pred_se: float,
    m: int = 1,
    q: Any = Z,
    alternative: str = "both",
    futmat_list: Any = None,
    futvec: Any = None,
    newdat: Any = None,
    histdat: Any = None,
    algorithm: str | None = None,
) -> PredictionInterval:
    """The uncalibrated interval ``mu ± q * pred_se``, once for each of `m` future values.

    The other arguments are only kept, for `summary` and `plot`. The response is the tables' first column.
    """
    mu, pred_se = arguments.number("mu", mu), arguments.number("pred_se", pred_se, above=0)
    m = arguments.whole("m", m, most=arguments.MAX_CLUSTERS)
    past = None if histdat is None else Table.of(histdat, "histdat").frame.copy()
    future = None if newdat is None else Table.of(newdat, "newdat").frame.copy()
    if future is not None and len(future) != m:
        text = "{option.newdat} has {rows} rows, but {option.m} is {m}. They must agree."
        raise refusal("rows-differ-from-m", text, rows=len(future), m=m)
    fields = interval_fields(np.full(m, mu), np.full(m, pred_se), q, alternative, algorithm)
    fields |= {"newdat": future, "histdat": past, "futmat_list": futmat_list, "futvec": futvec}
    fields |= {"mu": mu, "pred_var": pred_se**2, "m": m}
    history = None if past is None else response_values(Table.of(past).columns[0])
    observed = None if future is None else response_values(Table.of(future).columns[0])
    return PredictionInterval("normal", fields, history, observed)


def lmer_pi_unstruc(
    model: Any,
    newdat: Any = None,
    m: int | None = None,
    alternative: str = "both",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """An interval for `m` future values (or the rows of `newdat`), placed at random in the historical design.

    `model` comes from `lmer`, or is a fitted statsmodels MixedLM. If its response is ``log(y)``, the limits are for
    that, and `newdat` may have a column "y" or "log(y)". See `quasi_pois_pi` for the other arguments.
    """
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    fit, source = as_fit(model), source_for(rng)
    exactly_one(newdat=newdat, m=m)
    m = arguments.whole("m", m if newdat is None else len(Table.of(newdat, "newdat")))
    if m > len(fit.histdat):
        text = "There are {m} future values, but the history has only {rows}. Use lmer_pi_futmat."
        raise refusal("future-larger-than-history", text, m=m, rows=len(fit.histdat))
    return _calibrated(fit, lmer_draws.at_random(fit, m, settings.nboot, source), settings, source, newdat)


def lmer_pi_futvec(
    model: Any,
    futvec: Any,
    newdat: Any = None,
    alternative: str = "both",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """An interval for future values arranged like the historical rows `futvec`, counted from 1.

    `newdat` has the future values themselves, one row for each. Its design is not compared with that of the rows in
    `futvec`, and a warning says so. See `lmer_pi_unstruc` for the other arguments.
    """
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    fit, source = as_fit(model), source_for(rng)
    rows = arguments.vector("futvec", futvec)
    are_row_numbers = np.isin(rows, np.arange(1, len(fit.histdat) + 1)).all()
    has_repeats = len(set(rows)) < len(rows)
    if not are_row_numbers or has_repeats:
        text = "{option.futvec} must be different row numbers from 1 to {rows}."
        raise refusal("not-row-numbers", text, rows=len(fit.histdat))
    if newdat is not None:
        if len(Table.of(newdat, "newdat")) != len(rows):
            text = "{option.newdat} must have one row for each of the {rows} values of {option.futvec}."
            raise refusal("rows-differ-from-futvec", text, rows=len(rows))
        text = "The limits hold for the design of the rows in {option.futvec}. Check that {option.newdat} has the same."
        warn(DataWarning(Message("design-of-futvec", text)))
    if len(rows) == 1:  # One value has the same distribution in every row, and R picks the row at random.
        future = lmer_draws.at_random(fit, 1, settings.nboot, source)
    else:
        draw = lmer_draws.on_history(fit, settings.nboot, source)
        future = draw(settings.nboot)[:, rows.astype(int) - 1]
    return _calibrated(fit, future, settings, source, newdat, futvec=rows.astype(int))


def lmer_pi_futmat(
    model: Any,
    newdat: Any = None,
    futmat_list: Mapping[str, Any] | None = None,
    alternative: str = "both",
    alpha: float = 0.05,
    nboot: int = 10000,
    delta_min: float = 0.01,
    delta_max: float = 10,
    tolerance: float = 1e-3,
    traceplot: bool = False,
    n_bisec: int = 30,
    algorithm: str = "MS22",
    *,
    rng: Rng = None,
) -> PredictionInterval:
    """An interval for future values with a design of their own.

    The design is that of `newdat` (1 means a single value), or `futmat_list`: a 0/1 matrix for each random term
    and for "Residual", by name, with one row per future value.
    """
    settings = Settings(alternative, alpha, nboot, delta_min, delta_max, tolerance, traceplot, n_bisec, algorithm)
    fit, source = as_fit(model), source_for(rng)
    exactly_one(newdat=newdat, futmat_list=futmat_list)
    if arguments.is_number(newdat):
        if newdat != 1:
            text = "{option.newdat} must be a table, or 1 for a single value, not {value}."
            raise refusal("newdat-not-a-table", text, value=newdat)
        return _calibrated(fit, lmer_draws.at_random(fit, 1, settings.nboot, source), settings, source, None)
    matrices = lmer_draws.future_design(fit, newdat, futmat_list)
    future = lmer_draws.on_design(fit, matrices, settings.nboot, source)
    return _calibrated(fit, future, settings, source, newdat, futmat_list=futmat_list)


def lmer_bs(
    model: Any,
    newdat: Any = None,
    futmat_list: Mapping[str, Any] | None = None,
    nboot: int | None = None,
    *,
    rng: Rng = None,
) -> Floats:
    """Draw future values from a fit, one row for each of `nboot` samples. The design is as for `lmer_pi_futmat`."""
    exactly_one(newdat=newdat, futmat_list=futmat_list)
    fit = as_fit(model)
    matrices = lmer_draws.future_design(fit, newdat, futmat_list)
    return lmer_draws.on_design(fit, matrices, arguments.resamples(nboot), source_for(rng))


def lmer_pi(*args: Any, **kwargs: Any) -> NoReturn:
    """Always an error, as in R."""
    raise refusal("retired-function", "lmer_pi is retired. Call lmer_pi_unstruc, lmer_pi_futvec or lmer_pi_futmat.")


def _calibrated(
    fit: LmerFit, future: Floats, settings: Settings, source: Source, newdat: Any, **design: Any
) -> PredictionInterval:
    """Refit resamples of the history, and return the interval whose coefficient makes them cover the `future` draws.

    Refits that fail are left out with a warning, and if all fail this raises `FitError`. If `newdat` gives
    the response, those are the observed future values. `design` is the `futvec` or `futmat_list` that the result keeps.
    """
    table = None if newdat is None else with_response(Table.of(newdat, "newdat"), fit)
    observed = None
    if table is not None and matches(table.columns, fit.response):
        observed = response_values(Table.of(table).column(fit.response, "the response"))
    draw = lmer_draws.on_history(fit, settings.nboot, source)
    refits = refit_in_batches(draw, fit._fitter.fit, settings.nboot, fit._fitter.width)
    se = np.sqrt(refits["var_mu"] + refits["variances"].sum(axis=1))
    kept = np.isfinite(se)
    if not kept.any():
        raise FitError(Message("no-refit", "No resample could be refitted. Simplify the model."))
    if not kept.all():
        text = "{failed:,} of {nboot:,} refits failed and were left out."
        warn(CalibrationWarning(Message("failed-refits", text, failed=np.count_nonzero(~kept), nboot=len(kept))))
    searches = settings.search(studentise(future[kept], refits["mu"][kept, None], se[kept, None]))
    q, m = coefficients(searches), future.shape[1]
    result = normal_pi(fit.mu, fit.pred_se, m, q, settings.alternative, algorithm=settings.algorithm, **design)
    result._fields |= {"histdat": fit.histdat.copy(), "newdat": table}
    result._history = response_values(Table.of(fit.histdat[fit.response]).columns[0])
    result._observed = observed
    return with_calibration(result, settings.alpha, searches)
