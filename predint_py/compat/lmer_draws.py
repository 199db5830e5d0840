"""Responses drawn from a random-effects fit, in R's order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats
from predint_py.compat.lmer_design import level_codes
from predint_py.compat.lmer_fit import RESIDUAL, LmerFit
from predint_py.errors import InputError
from predint_py.history.parsing import frames
from predint_py.models.random_effects.reml import indicators
from predint_py.sampling.source import Source


def on_history(fit: LmerFit, nboot: int, source: Source) -> Draw:
    """Responses on the historical design. The random effects of all samples are drawn before any residual."""
    rows = len(fit.histdat)
    arguments.check_workload(nboot, rows, held=rows)
    loadings = np.hstack([indicators(codes) * fit.variances[name] ** 0.5 for name, codes in fit._codes.items()])
    effects = source.standard_normal(nboot, loadings.shape[1])

    def draw(size: int) -> Floats:
        nonlocal effects
        these, effects = effects[:size], effects[size:]
        residuals = source.standard_normal(size, rows) * fit.variances[RESIDUAL] ** 0.5
        return np.asarray(fit.mu + these @ loadings.T + residuals)

    return draw


def at_random(fit: LmerFit, m: int, nboot: int, source: Source) -> Floats:
    """`m` values picked from each sample on the historical design."""
    responses = on_history(fit, nboot, source)(nboot)
    return np.take_along_axis(responses, source.subsets(responses.shape[1], m, nboot), axis=1)


def on_design(fit: LmerFit, matrices: dict[str, Floats], nboot: int, source: Source) -> Floats:
    """Responses on a future design, sample by sample. As in R's `rnorm`, a variance of 0 takes no draws."""
    loadings = np.hstack(
        [matrix * fit.variances[name] ** 0.5 for name, matrix in matrices.items() if fit.variances[name]]
    )
    arguments.check_workload(nboot, len(loadings), held=loadings.shape[1])
    return np.asarray(fit.mu + source.standard_normal(nboot, loadings.shape[1]) @ loadings.T)


def future_design(fit: LmerFit, newdat: Any, futmat_list: Any) -> dict[str, Floats]:
    """A 0/1 matrix for each term, by name. R goes by position, and so can give a term another's variance."""
    if newdat is not None:
        frame = frames.as_frame(newdat, "newdat")
        for term in fit._terms:
            if not term.columns:
                raise InputError(f"No column of the MixedLM's data defines {term.name!r}. Use futmat_list or lmer.")
        arguments.whole("The number of rows of newdat", len(frame), most=int(arguments.MAX_HELD**0.5))
        matrices = {name: indicators(codes) for name, codes in level_codes(frame, fit._terms).items()}
        return matrices | {RESIDUAL: np.eye(len(frame))}

    given = {_factors(name): matrix for name, matrix in futmat_list.items()} if isinstance(futmat_list, Mapping) else {}
    if given.keys() != set(map(_factors, fit.variances)) or len(given) != len(futmat_list):
        raise InputError(f"futmat_list must be a dict with one matrix for each of: {', '.join(fit.variances)}.")
    matrices = {name: _matrix(name, given[_factors(name)]) for name in fit.variances}
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        raise InputError("The matrices of futmat_list must all have one row for each future value.")
    return matrices


def _factors(name: object) -> frozenset[str]:
    return frozenset(part.strip("() ") for part in str(name).split(":"))


def _matrix(name: str, values: Any) -> Floats:
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size or not np.isin(matrix, (0, 1)).all() or (matrix.sum(axis=1) != 1).any():
        raise InputError(f"futmat_list[{name!r}] must be a matrix of 0s and 1s, with exactly one 1 in each row.")
    return matrix
