"""Restricted maximum likelihood for many responses on one design.

With gamma_k the variance of term k over the residual variance, the centred response splits into its coordinates u
in the span of the random terms, with covariance proportional to W = I + sum(gamma_k A_k), and a residual sum of
squares. The residual variance is profiled out:

    -2 log-likelihood = log det W + (n - 1) log(u' W^-1 u + rss) + constant.

In a balanced or one-way design the A_k commute, and one rotation makes every W diagonal.
"""

from collections.abc import Sequence

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.newton import maximise

_MAX_LOG_RATIO = 30.0


def indicators(codes: Array) -> Floats:
    """Return a 0/1 matrix with a row for each observation and a column for each level."""
    return np.asarray(codes[:, None] == np.arange(codes.max() + 1), dtype=float)


class Reml:
    """Fits any number of responses on one design, whose linear algebra it does once."""

    def __init__(self, codes: Sequence[Array]) -> None:
        design = np.hstack([indicators(term) for term in codes])
        self._n = len(design)
        self._term_of = indicators(np.repeat(np.arange(len(codes)), [term.max() + 1 for term in codes]))
        self._shares = design.mean(axis=0)
        self._group_size = self._n / self._term_of.sum(axis=0)
        basis, singular, _ = np.linalg.svd(design - self._shares, full_matrices=False)
        basis = basis[:, singular > 1e-9 * singular[0]]
        loadings = basis.T @ design
        # Any weights without a simple relation between them separate the common eigenspaces.
        weights = self._term_of @ np.exp(np.arange(len(codes)) / np.pi)
        self._basis = basis @ np.linalg.eigh((loadings * weights) @ loadings.T)[1]
        self._loadings = self._basis.T @ design
        self._matrices = np.array([(self._loadings * own) @ self._loadings.T for own in self._term_of.T])
        diagonals = np.diagonal(self._matrices, axis1=1, axis2=2)
        commute = np.allclose(self._matrices, diagonals[:, :, None] * np.eye(basis.shape[1]), rtol=0, atol=1e-9)
        self._diagonals = np.where(diagonals > 1e-9, diagonals, 0) if commute else None

    @property
    def width(self) -> int:
        """The number of values that the fit of one response holds at a time."""
        return self._n if self._diagonals is not None else max(self._n, len(self._term_of) ** 2)

    def fit(self, responses: Floats) -> dict[str, Floats]:
        """Per row: `mu`, its variance `var_mu`, and `variances` with the residual one last. NaN where it fails."""
        mean = responses.mean(axis=1)
        centred = responses - mean[:, None]
        u = centred @ self._basis
        rss = ((centred - u @ self._basis.T) ** 2).sum(axis=1)

        def derivatives(x: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
            # The search runs in x = log(1 + gamma * group size), where the likelihood is nearly concave.
            value, gradient, hessian = self._derivatives(np.expm1(x) / self._group_size, u[rows], rss[rows])
            slope = np.exp(x) / self._group_size
            gradient = gradient * slope
            return value, gradient, hessian * slope[:, :, None] * slope[:, None, :] + gradient[:, :, None] * np.eye(k)

        k = len(self._matrices)
        start = np.log1p(self._moment_estimate(u, rss) * self._group_size)
        x = maximise(derivatives, start, np.zeros(k), np.full(k, _MAX_LOG_RATIO), np.ones(k), 1e-7)
        gamma = np.expm1(np.nan_to_num(x)) / self._group_size

        # Generalised least squares: correct the plain mean by its regression on u.
        spread = gamma @ self._term_of.T * self._shares
        covariance = spread @ self._loadings.T
        solved = self._solve(gamma, np.stack([u, covariance], axis=2))
        residual = (np.einsum("br,br->b", u, solved[..., 0]) + rss) / (self._n - 1)
        residual[np.isnan(x).any(axis=1)] = np.nan
        shift, explained = np.einsum("br,brc->cb", covariance, solved)
        return {
            "mu": mean - shift,
            "var_mu": residual * (1 / self._n + spread @ self._shares - explained),
            "variances": residual[:, None] * np.column_stack([gamma, np.ones(len(gamma))]),
        }

    def _moment_estimate(self, u: Floats, rss: Floats) -> Floats:
        """Return the variance ratios by the method of moments, from which the search starts."""
        freedom = self._n - 1 - u.shape[1]
        squares = (u * u).sum(axis=1)
        residual = np.maximum(rss / freedom, 1e-12 * squares) if freedom else squares / (2 * u.shape[1])
        forms = (u @ self._loadings) ** 2 @ self._term_of / residual[:, None]
        products = np.einsum("kij,lij->kl", self._matrices, self._matrices)
        return np.asarray(np.maximum((forms - np.einsum("kii->k", self._matrices)) @ np.linalg.pinv(products), 0))

    def _covariance(self, gamma: Floats) -> Floats:
        return np.asarray(np.eye(self._matrices.shape[1]) + np.tensordot(gamma, self._matrices, 1))

    def _solve(self, gamma: Floats, right: Floats) -> Floats:
        if self._diagonals is None:
            return np.asarray(np.linalg.solve(self._covariance(gamma), right), dtype=float)
        return np.asarray(right / (1 + gamma @ self._diagonals)[:, :, None])

    def _derivatives(self, gamma: Floats, u: Floats, rss: Floats) -> tuple[Floats, Floats, Floats]:
        pieces = self._dense(gamma, u) if self._diagonals is None else self._diagonal(gamma, u, self._diagonals)
        log_det, form, traces, forms, cross_traces, cross_forms = pieces
        total, freedom = form + rss, self._n - 1
        forms = forms / total[:, None]
        hessian = cross_traces + freedom * (
            forms[:, :, None] * forms[:, None, :] - 2 * cross_forms / total[:, None, None]
        )
        return -(log_det + freedom * np.log(total)) / 2, (freedom * forms - traces) / 2, hessian / 2

    @staticmethod
    def _diagonal(gamma: Floats, u: Floats, diagonals: Floats) -> tuple[Floats, ...]:
        """With V = W^-1 and s = V u: log det W, u's, tr(V A_k), s'A_k s, tr(V A_k V A_l) and s'A_k V A_l s."""
        v = 1 / (1 + gamma @ diagonals)
        s2, pairs = (u * v) ** 2, (diagonals[:, None] * diagonals).T
        return (
            -np.log(v).sum(axis=1),
            (u * u * v).sum(axis=1),
            v @ diagonals.T,
            s2 @ diagonals.T,
            np.tensordot(v * v, pairs, 1),
            np.tensordot(s2 * v, pairs, 1),
        )

    def _dense(self, gamma: Floats, u: Floats) -> tuple[Floats, ...]:
        """The same as `_diagonal`, for any design."""
        covariance, own = self._covariance(gamma), self._term_of
        inverse = np.linalg.inv(covariance)
        s = np.einsum("bij,bj->bi", inverse, u)
        inner = self._loadings.T @ inverse @ self._loadings
        t = (s @ self._loadings)[:, :, None] * own
        return (
            np.linalg.slogdet(covariance)[1],
            (u * s).sum(axis=1),
            np.diagonal(inner, axis1=1, axis2=2) @ own,
            (t * t).sum(axis=1),
            own.T @ (inner * inner) @ own,
            t.transpose(0, 2, 1) @ inner @ t,
        )
