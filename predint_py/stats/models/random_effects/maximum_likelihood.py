"""Maximum likelihood for many responses on one design, as lme4 fits with ``REML = FALSE`` (Bates et al. 2015).

With Z the design and gamma_k the variance of term k over the residual one, y has a covariance proportional to
V = I + sum(gamma_k Z_k Z_k'). With the intercept and the residual variance profiled out, and e = y - mu,

    -2 log-likelihood = log det V + n log(e' V^-1 e) + constant.

Only the cross-products of the columns of [Z, 1, y] are needed, by Woodbury's identity. They are held in one matrix for
each response.
"""

from collections.abc import Sequence

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.random_effects.reml import Reml, indicators, maximise_ratios, terms_of_levels

_MAX_LOG_RATIO = 25.0  # The upper bound of the search, in log(1 + gamma * group size).
#: Where the columns of Z, the column of ones and y stand in a matrix of cross-products.
_Z, _ONES, _Y = slice(None, -2), -2, -1


class MaximumLikelihood:
    """Fits any number of responses on one design by maximum likelihood.

    It is used just as `Reml` is, and its search starts from the REML estimates.
    """

    def __init__(self, codes: Sequence[Array]) -> None:
        self._reml = Reml(codes)
        columns = [indicators(term) for term in codes]
        columns.append(np.ones(len(codes[0])))
        self._design = np.column_stack(columns)  # [Z, 1]
        self._term_of = terms_of_levels(codes)

    @property
    def width(self) -> int:
        """The number of values that the fit of one response holds at a time."""
        return max(self._reml.width, (len(self._term_of) + 2) ** 2)

    def fit(self, responses: Floats) -> dict[str, Floats]:
        """Return for each row its mean `mu`, that estimate's variance `var_mu`, and the terms' `variances`.

        The residual variance comes last among those. Where a fit fails, its variances are NaN.
        """
        n = len(self._design)
        mean = responses.mean(axis=1)
        products = self._cross_products(responses - mean[:, None])

        def derivatives(gamma: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
            return self._derivatives(gamma, products[rows])

        reml_variances = self._reml.fit(responses)["variances"]
        start = np.nan_to_num(reml_variances[:, :-1] / reml_variances[:, -1:])
        group_size = n / self._term_of.sum(axis=0)
        gamma, failed = maximise_ratios(derivatives, start, group_size, _MAX_LOG_RATIO)

        # Generalised least squares gives the intercept 1' V^-1 y / 1' V^-1 1, here for the centred response.
        _, weighted = self._weighted(gamma, products)
        precision = weighted[:, _ONES, _ONES]
        intercept = weighted[:, _ONES, _Y] / precision
        residual_variance = np.where(failed, np.nan, (weighted[:, _Y, _Y] - precision * intercept**2) / n)
        return {
            "mu": mean + intercept,
            "var_mu": residual_variance / precision,
            "variances": residual_variance[:, None] * np.column_stack([gamma, np.ones(len(gamma))]),
        }

    def _cross_products(self, responses: Floats) -> Floats:
        """Return M'M for each response y, where M = [Z, 1, y]."""
        columns = self._design.shape[1] + 1
        products = np.empty((len(responses), columns, columns))
        products[:, :_Y, :_Y] = self._design.T @ self._design
        products[:, :_Y, _Y] = products[:, _Y, :_Y] = responses @ self._design
        products[:, _Y, _Y] = (responses**2).sum(axis=1)
        return products

    def _weighted(self, gamma: Floats, products: Floats) -> tuple[Floats, Floats]:
        """Return log det V and M' V^-1 M.

        Let S be diagonal, with the square root of each level's gamma, and K = I + S Z'Z S (`inner`). Then det V = det
        K, and

            M' V^-1 M = M'M - (S Z'M)' K^-1 (S Z'M)
        """
        scale = np.sqrt(gamma @ self._term_of.T)
        scaled = products[:, _Z] * scale[:, :, None]  # S Z'M
        inner = np.eye(scale.shape[1]) + scaled[:, :, _Z] * scale[:, None, :]
        _, log_det = np.linalg.slogdet(inner)
        return log_det, products - scaled.transpose(0, 2, 1) @ np.linalg.solve(inner, scaled)

    def _derivatives(self, gamma: Floats, products: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-likelihood, with its gradient and Hessian in gamma.

        Derived here. Let P be V^-1 with the intercept projected out, so that T = y'P y is e' V^-1 e. With
        A_k = Z_k Z_k' and f_k = y'P A_k P y / T,

            2 * gradient_k = n f_k - tr(V^-1 A_k)
            2 * Hessian_kl = tr(V^-1 A_k V^-1 A_l) + n (f_k f_l - 2 y'P A_k P A_l P y / T)
        """
        n = len(self._design)
        log_det, weighted = self._weighted(gamma, products)
        with_ones = weighted[:, _ONES]
        profiled = weighted - with_ones[:, :, None] * with_ones[:, None, :] / with_ones[:, _ONES, None, None]  # M'P M
        total = profiled[:, _Y, _Y]

        scores = profiled[:, _Z, _Y, None] * self._term_of / np.sqrt(total)[:, None, None]  # Z'P y / sqrt(T), by term
        f = (scores**2).sum(axis=1)
        cross_forms = scores.transpose(0, 2, 1) @ profiled[:, _Z, _Z] @ scores
        between_levels = weighted[:, _Z, _Z]
        traces = np.diagonal(between_levels, axis1=1, axis2=2) @ self._term_of
        cross_traces = self._term_of.T @ between_levels**2 @ self._term_of

        log_likelihood = -(log_det + n * np.log(total)) / 2
        gradient = (n * f - traces) / 2
        hessian = (cross_traces + n * (f[:, :, None] * f[:, None, :] - 2 * cross_forms)) / 2
        return log_likelihood, gradient, hessian
