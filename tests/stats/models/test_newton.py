"""Newton's method, and `maximum_likelihood` with derivatives of the caller's."""

import numpy as np
import pytest
from scipy import optimize, stats

import predint_py as pi
from predint_py.stats.models.newton import _free_step, maximise

COUNTS = np.array([[3.0, 9, 4], [0, 1, 0], [50, 70, 66]])


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_step_is_that_of_the_eigenvalues(size):
    rng = np.random.default_rng(size)
    roots = rng.normal(size=(200, size, size))
    signs = np.where(rng.random((200, 1, size)) < 0.15, 1, -1)
    hessians, gradients = (roots * signs) @ roots.mT, rng.normal(size=(200, size))
    held = rng.random((200, size)) < 0.2
    steps = _free_step(gradients.T, hessians.T, held.T).T
    for step, hessian, gradient, free in zip(steps, hessians, gradients, ~held, strict=True):
        unit = np.abs(np.diag(hessian)[free]) ** -0.5
        values, vectors = np.linalg.eigh(hessian[np.ix_(free, free)] * np.outer(unit, unit))
        plain = np.zeros(size)
        plain[free] = unit * (vectors @ (vectors.T @ (unit * gradient[free]) / np.maximum(np.abs(values), 1e-8)))
        assert step == pytest.approx(plain, rel=1e-6, abs=1e-9)


def test_bounded_maxima_are_those_of_scipy():
    rng = np.random.default_rng(1)
    design, targets = rng.normal(size=(6, 3)), rng.normal(size=(40, 6))

    def derivatives(x, rows):
        residuals = targets[rows] - x @ design.T
        return -(residuals**2).sum(axis=1) / 2, residuals @ design, np.tile(-design.T @ design, (len(x), 1, 1))

    maxima = maximise(derivatives, np.full((40, 3), 0.2), np.zeros(3), np.full(3, 0.5), np.ones(3), 1e-12)
    plain = [optimize.lsq_linear(design, target, (0, 0.5), method="bvls").x for target in targets]
    assert maxima == pytest.approx(np.array(plain), abs=1e-8)


def log_pmf(params, counts, offsets):
    return stats.poisson.logpmf(counts, params["rate"] * offsets)


def derivatives(params, rows):
    rate, total = params["rate"], COUNTS[rows].sum(axis=1)
    return total * np.log(rate) - 3 * rate, [total / rate - 3], [[-total / rate**2]]


def fit(log_pmf, derivatives):
    options = {"start": {"rate": 2}, "bounds": {"rate": (1e-9, np.inf)}, "derivatives": derivatives}
    return pi.maximum_likelihood(log_pmf, COUNTS, np.ones(3), **options)["rate"]


def test_derivatives_take_the_place_of_the_log_probability():
    assert fit(None, derivatives) == pytest.approx(COUNTS.mean(axis=1), rel=1e-3)


def test_a_row_where_the_derivatives_fail_is_fitted_by_differences():
    def failing(params, rows):
        value, gradient, hessian = derivatives(params, rows)
        return np.where(rows == 1, np.nan, value), gradient, hessian

    assert fit(log_pmf, failing) == pytest.approx(COUNTS.mean(axis=1), rel=1e-3)


def test_derivatives_of_the_wrong_shape_are_refused():
    with pytest.raises(pi.InputError, match=r"shapes \[\(3,\), \(1, 3\), \(1, 1, 3\)\]"):
        fit(log_pmf, lambda params, rows: [np.zeros(len(rows))] * 3)
