"""Maximum likelihood for many responses on one design, as lme4 fits with ``REML = FALSE``.

With Z the design and gamma_k the variance of term k over the residual one, y has a covariance proportional to
V = I + sum(gamma_k Z_k Z_k'). With the intercept and the residual variance profiled out, and e = y - mu,

    -2 log-likelihood = log det V + n log(e' V^-1 e) + constant.

Only cross-products of Z, 1 and y are needed, by Woodbury's identity.
"""

from collections.abc import Sequence

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.newton import maximise
from predint_py.stats.models.random_effects.reml import Reml, indicators

_MAX_LOG_RATIO = 25.0


class MaximumLikelihood:
    """Has the interface of `Reml`, whose estimates it starts from."""

    def __init__(self, codes: Sequence[Array]) -> None:
        self._start = Reml(codes)
        self._design = np.column_stack([*(indicators(term) for term in codes), np.ones(len(codes[0]))])
        self._term_of = indicators(np.repeat(np.arange(len(codes)), [term.max() + 1 for term in codes]))

    @property
    def width(self) -> int:
        return max(self._start.width, (len(self._term_of) + 2) ** 2)

    def fit(self, responses: Floats) -> dict[str, Floats]:
        n, k = len(self._design), self._term_of.shape[1]
        mean = responses.mean(axis=1)
        centred = responses - mean[:, None]
        products = np.empty((len(responses), *[self._design.shape[1] + 1] * 2))
        products[:, :-1, :-1] = self._design.T @ self._design
        products[:, :-1, -1] = products[:, -1, :-1] = centred @ self._design
        products[:, -1, -1] = (centred**2).sum(axis=1)
        size = n / self._term_of.sum(axis=0)

        def derivatives(x: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
            # As for REML, the search runs in x = log(1 + gamma * group size).
            value, gradient, hessian = self._derivatives(np.expm1(x) / size, products[rows])
            slope = np.exp(x) / size
            gradient = gradient * slope
            return value, gradient, hessian * slope[:, :, None] * slope[:, None, :] + gradient[:, :, None] * np.eye(k)

        variances = self._start.fit(responses)["variances"]
        start = np.log1p(np.nan_to_num(variances[:, :-1] / variances[:, -1:]) * size)
        x = maximise(derivatives, start, np.zeros(k), np.full(k, _MAX_LOG_RATIO), np.ones(k), 1e-7)
        gamma = np.expm1(np.nan_to_num(x)) / size
        weighted = self._weighted(gamma, products)[1]
        weight, shift = weighted[:, -2, -2], weighted[:, -2, -1] / weighted[:, -2, -2]
        residual = np.where(np.isnan(x).any(axis=1), np.nan, (weighted[:, -1, -1] - weight * shift**2) / n)
        ratios = np.column_stack([gamma, np.ones(len(gamma))])
        return {"mu": mean + shift, "var_mu": residual / weight, "variances": residual[:, None] * ratios}

    def _weighted(self, gamma: Floats, products: Floats) -> tuple[Floats, Floats]:
        """log det V, and the cross-products with V^-1 in the middle."""
        scale = np.sqrt(gamma @ self._term_of.T)
        rows = products[:, :-2] * scale[:, :, None]
        inner = np.eye(scale.shape[1]) + rows[:, :, :-2] * scale[:, None, :]
        return np.linalg.slogdet(inner)[1], products - rows.transpose(0, 2, 1) @ np.linalg.solve(inner, rows)

    def _derivatives(self, gamma: Floats, products: Floats) -> tuple[Floats, Floats, Floats]:
        n, own = len(self._design), self._term_of
        log_det, weighted = self._weighted(gamma, products)
        ones = weighted[:, -2]
        profiled = weighted - ones[:, :, None] * ones[:, None, :] / ones[:, -2, None, None]
        total, inner = profiled[:, -1, -1], weighted[:, :-2, :-2]
        scores = profiled[:, :-2, -1, None] * own / np.sqrt(total)[:, None, None]
        forms = (scores**2).sum(axis=1)
        cross_forms = scores.transpose(0, 2, 1) @ profiled[:, :-2, :-2] @ scores
        gradient = n * forms - np.diagonal(inner, axis1=1, axis2=2) @ own
        hessian = own.T @ inner**2 @ own + n * (forms[:, :, None] * forms[:, None, :] - 2 * cross_forms)
        return -(log_det + n * np.log(total)) / 2, gradient / 2, hessian / 2
