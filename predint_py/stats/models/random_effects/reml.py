"""Restricted maximum likelihood (Patterson and Thompson 1971) for many responses on one design.

REML uses only the response less its mean. With gamma_k for the variance of term k over the residual variance, that
centred response splits into two independent parts:

- its coordinates u in the span of the centred random terms, with a covariance proportional to
  W = I + sum(gamma_k A_k), where A_k = L_k L_k' and L_k (the *loadings*) are the coordinates of the term's columns;
- what is left, with the residual sum of squares rss.

The residual variance is profiled out, at (u' W^-1 u + rss) / (n - 1), which leaves

    -2 log-likelihood = log det W + (n - 1) log(u' W^-1 u + rss) + constant.

In a balanced or one-way design the A_k commute, and one rotation makes every W diagonal. The first axis of u, rss and
gamma runs over the responses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.newton import Derivatives, maximise

_MAX_LOG_RATIO = 30.0  # The upper bound of the search, in log(1 + gamma * group size).
_TOLERANCE = 1e-7  # The error that the search may leave, in standard errors.
_NEGLIGIBLE = 1e-9  # What rounding may leave of a zero in the design's linear algebra.


def indicators(codes: Array) -> Floats:
    """Return a 0/1 matrix with a row for each observation and a column for each level."""
    return np.asarray(codes[:, None] == np.arange(codes.max() + 1), dtype=float)


def terms_of_levels(codes: Sequence[Array]) -> Floats:
    """Return a 0/1 matrix with a row for each level of all terms, and a column for each term."""
    levels = [term.max() + 1 for term in codes]
    return indicators(np.repeat(np.arange(len(codes)), levels))


def maximise_ratios(
    derivatives: Derivatives, start: Floats, group_size: Floats, max_log_ratio: float
) -> tuple[Floats, Array]:
    """Return the variance ratios gamma that maximise each response's likelihood, and a mask of failed searches.

    `derivatives` gives the log-likelihood, its gradient and its Hessian in gamma. Newton's method runs in
    x = log(1 + gamma * group size), where the likelihood is nearly concave. A search that fails gives ratios of 0.
    """
    terms = len(group_size)

    def derivatives_in_x(x: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
        value, gradient, hessian = derivatives(np.expm1(x) / group_size, rows)
        # By the chain rule. The first and the second derivative of gamma in x are both `slope`.
        slope = np.exp(x) / group_size
        gradient = gradient * slope
        hessian = hessian * slope[:, :, None] * slope[:, None, :] + gradient[:, :, None] * np.eye(terms)
        return value, gradient, hessian

    lower, upper = np.zeros(terms), np.full(terms, max_log_ratio)
    x = maximise(derivatives_in_x, np.log1p(start * group_size), lower, upper, np.ones(terms), _TOLERANCE)
    failed = np.asarray(np.isnan(x).any(axis=1))
    return np.expm1(np.nan_to_num(x)) / group_size, failed


class _LikelihoodTerms(NamedTuple):
    """What the likelihood and its derivatives are made of, with V = W^-1 and s = V u."""

    log_det: Floats  # log det W
    form: Floats  # u' V u
    traces: Floats  # tr(V A_k)
    forms: Floats  # s'A_k s
    cross_traces: Floats  # tr(V A_k V A_l)
    cross_forms: Floats  # s'A_k V A_l s


class Reml:
    """Fits any number of responses on one design, whose linear algebra it does once.

    `codes` has for each term the level of every observation, counted from 0.
    """

    def __init__(self, codes: Sequence[Array]) -> None:
        design = np.hstack([indicators(term) for term in codes])
        self._n = len(design)
        self._term_of = terms_of_levels(codes)
        self._shares = design.mean(axis=0)  # Each level's share of the observations.
        self._group_size = self._n / self._term_of.sum(axis=0)  # For each term, the mean observations in a level.

        # An orthonormal basis for the span of the centred design.
        basis, singular_values, _ = np.linalg.svd(design - self._shares, full_matrices=False)
        basis = basis[:, singular_values > _NEGLIGIBLE * singular_values[0]]

        # Rotate it to the eigenvectors of a weighted sum of the A_k. If they commute, that makes them all diagonal: any
        # weights without a simple relation between them separate the common eigenspaces.
        loadings = basis.T @ design
        weights = self._term_of @ np.exp(np.arange(len(codes)) / np.pi)
        _, rotation = np.linalg.eigh((loadings * weights) @ loadings.T)
        self._basis = basis @ rotation
        self._loadings = self._basis.T @ design
        self._matrices = np.array([(self._loadings * in_term) @ self._loadings.T for in_term in self._term_of.T])  # A_k

        # If the rotation has made every A_k diagonal, their diagonals are kept, and the fits need no matrices.
        self._diagonals: Floats | None = None
        diagonals = np.diagonal(self._matrices, axis1=1, axis2=2)
        if np.allclose(self._matrices, diagonals[:, :, None] * np.eye(basis.shape[1]), rtol=0, atol=_NEGLIGIBLE):
            self._diagonals = np.where(diagonals > _NEGLIGIBLE, diagonals, 0)

    @property
    def width(self) -> int:
        """The number of values that the fit of one response holds at a time."""
        if self._diagonals is not None:
            return self._n
        return max(self._n, len(self._term_of) ** 2)

    def fit(self, responses: Floats) -> dict[str, Floats]:
        """Return for each row its mean `mu`, that estimate's variance `var_mu`, and the terms' `variances`.

        The residual variance comes last among those. Where a fit fails, its variances are NaN.
        """
        mean = responses.mean(axis=1)
        centred = responses - mean[:, None]
        u = centred @ self._basis
        rss = ((centred - u @ self._basis.T) ** 2).sum(axis=1)

        def derivatives(gamma: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
            return self._derivatives(gamma, u[rows], rss[rows])

        gamma, failed = maximise_ratios(derivatives, self._moment_estimate(u, rss), self._group_size, _MAX_LOG_RATIO)

        # Generalised least squares corrects the plain mean by its regression on u. With c for their covariance,
        # mu = mean - c' W^-1 u, and its variance is that of the plain mean less c' W^-1 c. Variances are in units of
        # the residual one.
        covariance_with_effects = gamma @ self._term_of.T * self._shares
        covariance_with_u = covariance_with_effects @ self._loadings.T
        solved = self._solve(gamma, np.stack([u, covariance_with_u], axis=2))
        correction, explained = np.einsum("br,brc->cb", covariance_with_u, solved)
        variance_of_mean = 1 / self._n + covariance_with_effects @ self._shares

        residual_variance = (np.einsum("br,br->b", u, solved[..., 0]) + rss) / (self._n - 1)
        residual_variance[failed] = np.nan
        return {
            "mu": mean - correction,
            "var_mu": residual_variance * (variance_of_mean - explained),
            "variances": residual_variance[:, None] * np.column_stack([gamma, np.ones(len(gamma))]),
        }

    def _moment_estimate(self, u: Floats, rss: Floats) -> Floats:
        """Return the variance ratios by the method of moments, from which the search starts.

        In units of the residual variance, the mean of u'A_k u is tr(A_k) + the sum over l of gamma_l tr(A_k A_l). These
        equations are solved for gamma.
        """
        residual_df = self._n - 1 - u.shape[1]
        squares = (u * u).sum(axis=1)
        if residual_df:
            residual_variance = np.maximum(rss / residual_df, 1e-12 * squares)
        else:  # Take half of all variance to be residual.
            residual_variance = squares / (2 * u.shape[1])
        forms = (u @ self._loadings) ** 2 @ self._term_of / residual_variance[:, None]
        traces = np.einsum("kii->k", self._matrices)
        cross_traces = np.einsum("kij,lij->kl", self._matrices, self._matrices)
        return np.asarray(np.maximum((forms - traces) @ np.linalg.pinv(cross_traces), 0))

    def _covariance(self, gamma: Floats) -> Floats:
        """Return W = I + sum(gamma_k A_k) for each response: the covariance of u over the residual variance."""
        return np.asarray(np.eye(self._matrices.shape[1]) + np.tensordot(gamma, self._matrices, 1))

    def _solve(self, gamma: Floats, right: Floats) -> Floats:
        """Return W^-1 times `right`."""
        if self._diagonals is None:
            return np.asarray(np.linalg.solve(self._covariance(gamma), right), dtype=float)
        return np.asarray(right / (1 + gamma @ self._diagonals)[:, :, None])

    def _derivatives(self, gamma: Floats, u: Floats, rss: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-likelihood, with its gradient and Hessian in gamma.

        Derived here from dV = -V dW V, with V = W^-1 and s = V u. With T = u' V u + rss and f_k = s'A_k s / T,

            2 * gradient_k = (n - 1) f_k - tr(V A_k)
            2 * Hessian_kl = tr(V A_k V A_l) + (n - 1) (f_k f_l - 2 s'A_k V A_l s / T)
        """
        terms = self._likelihood_terms(gamma, u)
        df = self._n - 1
        total = terms.form + rss
        f = terms.forms / total[:, None]
        log_likelihood = -(terms.log_det + df * np.log(total)) / 2
        gradient = (df * f - terms.traces) / 2
        from_total = f[:, :, None] * f[:, None, :] - 2 * terms.cross_forms / total[:, None, None]
        return log_likelihood, gradient, (terms.cross_traces + df * from_total) / 2

    def _likelihood_terms(self, gamma: Floats, u: Floats) -> _LikelihoodTerms:
        """Return the terms for any design. As A_k = L_k L_k', they are sums over blocks of L' V L and L' s."""
        if self._diagonals is not None:
            return _diagonal_terms(gamma, u, self._diagonals)
        covariance = self._covariance(gamma)
        inverse = np.linalg.inv(covariance)
        s = np.einsum("bij,bj->bi", inverse, u)
        between_levels = self._loadings.T @ inverse @ self._loadings  # L'V L
        scores = (s @ self._loadings)[:, :, None] * self._term_of  # L' s, with a column for each term
        _, log_det = np.linalg.slogdet(covariance)
        return _LikelihoodTerms(
            log_det=log_det,
            form=(u * s).sum(axis=1),
            traces=np.diagonal(between_levels, axis1=1, axis2=2) @ self._term_of,
            forms=(scores * scores).sum(axis=1),
            cross_traces=self._term_of.T @ (between_levels * between_levels) @ self._term_of,
            cross_forms=scores.transpose(0, 2, 1) @ between_levels @ scores,
        )


def _diagonal_terms(gamma: Floats, u: Floats, diagonals: Floats) -> _LikelihoodTerms:
    """Return the terms where every A_k is diagonal, and so is V."""
    v = 1 / (1 + gamma @ diagonals)
    s_squared = (u * v) ** 2
    products = (diagonals[:, None] * diagonals).T  # The diagonals of A_k A_l.
    return _LikelihoodTerms(
        log_det=-np.log(v).sum(axis=1),
        form=(u * u * v).sum(axis=1),
        traces=v @ diagonals.T,
        forms=s_squared @ diagonals.T,
        cross_traces=np.tensordot(v * v, products, 1),
        cross_forms=np.tensordot(s_squared * v, products, 1),
    )
