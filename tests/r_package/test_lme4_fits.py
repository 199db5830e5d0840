"""What predint's functions need in order to take over lme4's fits from the R package."""

import numpy as np
import pytest
from scipy import optimize, stats

import predint_py as pi
from predint_py.stats.models.random_effects.maximum_likelihood import MaximumLikelihood


def test_maximum_likelihood_has_the_closed_form_of_a_balanced_design():
    groups, size = 6, 4
    rng = np.random.default_rng(1)
    y = rng.normal(size=(200, groups, size)) + 0.6 * rng.normal(size=(200, groups, 1))
    fit = MaximumLikelihood([np.repeat(np.arange(groups), size)]).fit(y.reshape(200, -1))
    within = y.var(axis=2, ddof=1).mean(axis=1)
    between = y.mean(axis=2).var(axis=1) - within / size
    expected = np.column_stack([np.maximum(between, 0), np.where(between > 0, within, y.var(axis=(1, 2)))])
    assert 0 < (between < 0).sum() < 200
    np.testing.assert_allclose(fit["variances"], expected, atol=1e-6)
    np.testing.assert_allclose(fit["var_mu"], expected @ [1 / groups, 1 / (groups * size)], atol=1e-6)


def test_maximum_likelihood_reaches_the_maximum_of_a_crossed_design():
    rng = np.random.default_rng(2)
    codes = [rng.permutation(np.arange(23) % levels) for levels in (5, 3)]
    y = 50 + rng.normal(size=(5, 23)) + sum(rng.normal(size=(5, 5))[:, levels] for levels in codes)
    fit = MaximumLikelihood(codes).fit(y)
    same = np.array([levels[:, None] == levels for levels in [*codes, np.arange(23)]])

    def loss(x, values):
        return -stats.multivariate_normal.logpdf(values, np.full(23, x[0]), np.tensordot(np.square(x[1:]), same, 1))

    for values, mu, variances in zip(y, fit["mu"], fit["variances"], strict=True):
        best = optimize.minimize(loss, [50, 1, 1, 1], args=(values,)).fun
        assert loss([mu, *np.sqrt(variances)], values) == pytest.approx(best, abs=1e-6)


def test_newdat_with_the_historys_columns_swapped_is_refused():
    mice = pi.datasets.mortality()
    with pytest.raises(pi.InputError, match="one order"):
        pi.beta_bin_pi(mice, newdat=mice[["alive", "dead"]])
    with pytest.raises(pi.InputError, match="one order"):
        pi.qb_pi(50, [50], 0.3, 2, newdat=mice[["alive", "dead"]], histdat=mice)
