"""Responses drawn from a random-effects fit, in R's order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats
from predint_py.compat.lmer_design import level_codes
from predint_py.compat.lmer_fit import LmerFit
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.stats.models.random_effects.fit import RESIDUAL
from predint_py.stats.models.random_effects.reml import indicators
from predint_py.stats.sampling.source import Source
from predint_py.tables.table import Table

_MAX_FUTURE_ROWS = int(arguments.MAX_HELD**0.5)  # The residuals of a future design take a square matrix.


def on_history(fit: LmerFit, nboot: int, source: Source) -> Draw:
    """Return a function that draws up to `nboot` samples of responses on the historical design, a batch at a time.

    A response is mu, plus the effect of its level of each term, plus a residual. All are independent and normal with
    the fit's variances (Menssen and Schaarschmidt 2022). `loadings` turns standard normal draws into a row's effects.
    As in R, the effects of all samples are drawn before any residual.
    """
    rows = len(fit.histdat)
    arguments.check_workload(nboot, rows, held=rows)
    loadings = np.hstack([indicators(codes) * fit.variances[name] ** 0.5 for name, codes in fit._codes.items()])
    effects = source.standard_normal(nboot, loadings.shape[1])

    def draw(size: int) -> Floats:
        """Return the next `size` samples. Each uses up one row of the effects, and gets new residuals."""
        nonlocal effects
        these, effects = effects[:size], effects[size:]
        residuals = source.standard_normal(size, rows) * fit.variances[RESIDUAL] ** 0.5
        return np.asarray(fit.mu + these @ loadings.T + residuals)

    return draw


def at_random(fit: LmerFit, m: int, nboot: int, source: Source) -> Floats:
    """Draw `nboot` samples on the historical design, and pick `m` values at random from each."""
    responses = on_history(fit, nboot, source)(nboot)
    return np.take_along_axis(responses, source.subsets(responses.shape[1], m, nboot), axis=1)


def on_design(fit: LmerFit, matrices: dict[str, Floats], nboot: int, source: Source) -> Floats:
    """Draw responses on a future design, sample by sample. As in R's `rnorm`, a variance of 0 takes no draws.

    `matrices` comes from `future_design`. Scaled by their terms' standard deviations they are the `loadings`, which
    turn standard normal draws into each future value's deviation from mu.
    """
    loadings = np.hstack(
        [matrix * fit.variances[name] ** 0.5 for name, matrix in matrices.items() if fit.variances[name]]
    )
    arguments.check_workload(nboot, len(loadings), held=loadings.shape[1])
    return np.asarray(fit.mu + source.standard_normal(nboot, loadings.shape[1]) @ loadings.T)


def future_design(fit: LmerFit, newdat: Any, futmat_list: Any) -> dict[str, Floats]:
    """Return the design of the future values, from the table `newdat` or else from the user's own matrices.

    The design is a matrix for each random term and for the residual. It has a row for each future value, with a 1 in
    the column of that value's level. A table or matrices that do not suit the fit's terms are refused. We match
    matrices to terms by name. R matches them by position, and so can give a term the variance of another.
    """
    if newdat is not None:
        table = Table.of(newdat, "newdat")
        for term in fit._terms:
            if not term.columns:
                text = (
                    "No column of the model's data defines the term {term!r}, so {option.newdat} cannot give its "
                    "levels. Use {option.futmat_list}, or make the term a column."
                )
                raise refusal("computed-term", text, term=term.name)
        if len(table) > _MAX_FUTURE_ROWS:
            text = "{option.newdat} has {rows:,} rows, but the limit is {most:,}."
            raise refusal("too-many-future-rows", text, rows=len(table), most=_MAX_FUTURE_ROWS)
        matrices = {name: indicators(codes) for name, codes in level_codes(table, fit._terms).items()}
        return matrices | {RESIDUAL: np.eye(len(table))}

    given = {_factors(name): matrix for name, matrix in futmat_list.items()} if isinstance(futmat_list, Mapping) else {}
    wanted = {_factors(name) for name in fit.variances}
    if given.keys() != wanted or len(given) != len(futmat_list):  # Lengths differ if both a:b and b:a are given.
        text = "{option.futmat_list} must be a {term.dict} with one matrix for each of: {terms}."
        raise refusal("matrices-not-by-term", text, terms=Listed(list(fit.variances), last=", "))
    matrices = {name: _matrix(name, given[_factors(name)]) for name in fit.variances}
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        raise refusal(
            "unequal-matrices", "The matrices of {option.futmat_list} must all have one row for each future value."
        )
    return matrices


def _factors(name: object) -> frozenset[str]:
    """Return the columns in a term's name, so that `a:b` matches `b:a`."""
    return frozenset(part.strip("() ") for part in str(name).split(":"))


def _matrix(name: str, values: Any) -> Floats:
    """Return the user's design matrix for the term `name`. Refuse it unless each row has one 1, and otherwise 0s."""
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)  # It is refused below.
    is_matrix = matrix.ndim == 2 and matrix.size > 0
    is_design = is_matrix and np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=1) == 1).all()
    if not is_design:
        text = "In {option.futmat_list}, {name!r} must be a matrix of 0s and 1s, with exactly one 1 in each row."
        raise refusal("not-a-design-matrix", text, name=name)
    return matrix
