import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize

import predint_py as pi
from predint_py.stats.models.random_effects.reml import indicators
from predint_py.validation.predint.cases import two_way

CROSSED = "y ~ (1|a) + (1|b) + (1|a:b)"


def design(levels=(5, 4, 2), dropped=0, seed=1):
    return pd.DataFrame(two_way(np.random.RandomState(seed), levels, dropped)["table"])


def test_one_way_fit_is_the_analysis_of_variance():
    data = design()
    within, between = data.groupby("a")["y"].var().mean(), 8 * data.groupby("a")["y"].mean().var()
    fit = pi.lmer("y ~ 1 + (1 | a)", data)
    assert list(fit.variances.values()) == pytest.approx([(between - within) / 8, within], rel=1e-6)
    assert [fit.mu, fit.var_mu] == pytest.approx([data["y"].mean(), between / 40], rel=1e-6)


def test_a_singular_fit_has_a_variance_of_exactly_zero():
    fit = pi.lmer("y ~ (1|g)", {"y": [1, 5, 2, 4, 0, 6], "g": [1, 1, 2, 2, 3, 3]})
    assert fit.variances == {"g": 0, "Residual": pytest.approx(5.6)}
    assert "singular" in repr(fit)


@pytest.mark.parametrize("dropped", [0, 5])
def test_batched_refits_reach_the_maximum_of_the_plain_likelihood(dropped):
    fit = pi.lmer(CROSSED, design((3, 3, 3), dropped))
    matrices = [indicators(codes) @ indicators(codes).T for codes in fit._codes.values()] + [np.eye(len(fit.histdat))]
    responses = pi.lmer_bs(fit, newdat=fit.histdat, nboot=2000, rng=1)
    refits = fit._fitter.fit(responses)
    assert np.isfinite(refits["variances"]).all()

    def plain(variances, y):
        inverse = np.linalg.inv(np.tensordot(variances, matrices, 1))
        mu = inverse.sum(axis=0) @ y / inverse.sum()
        return (
            np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1] + (y - mu) @ inverse @ (y - mu),
            mu,
            1 / inverse.sum(),
        )

    for row, y in enumerate(responses[:12]):
        best = optimize.minimize(lambda v, y=y: plain(v, y)[0], [3, 3, 3, 1], bounds=[(0, None)] * 3 + [(0.01, None)])
        deviance, mu, var_mu = plain(refits["variances"][row], y)
        assert deviance <= best.fun + 1e-7
        assert [refits["mu"][row], refits["var_mu"][row]] == pytest.approx([mu, var_mu])


def test_nesting_expands_as_in_lme4():
    data = design((4, 3, 4)).assign(c=[1, 1, 2, 2] * 12)
    assert list(pi.lmer("y ~ (1|a/b/c)", data).variances) == ["c:(b:a)", "b:a", "a", "Residual"]
    assert pi.lmer("y ~ (1|a/b)", data).pred_se == pytest.approx(pi.lmer("y ~ (1|a) + (1|a:b)", data).pred_se)


def test_future_terms_are_matched_by_name():
    data = design((6, 3, 2))
    data["y"] += 40 * data["a"].str[1].astype(int)
    fit = pi.lmer("y ~ (1|a) + (1|b)", data)
    new = {"a": [1, 1, 1, 2, 2, 2], "b": [1, 2, 3, 1, 2, 3]}  # now b has the more levels
    matrices = {"Residual": np.eye(6), "b": np.tile(np.eye(3), (2, 1)), "a": np.repeat(np.eye(2), 3, axis=0)}
    for future in ({"newdat": new}, {"futmat_list": matrices}):
        correlation = np.corrcoef(pi.lmer_bs(fit, nboot=4000, rng=1, **future).T)
        assert correlation[0, 1] == pytest.approx(fit.variances["a"] / sum(fit.variances.values()), abs=0.01)
        assert abs(correlation[0, 3]) < 0.06


@pytest.mark.filterwarnings("ignore")
def test_a_mixedlm_serves_as_the_model():
    data = design((6, 3, 3), dropped=4)
    nested = smf.mixedlm("y ~ 1", data, groups="a", re_formula="1", vc_formula={"b": "0 + C(b)"}).fit()
    crossed = smf.mixedlm("y ~ 1", data, groups=np.ones(len(data)), vc_formula={f: f"0 + C({f})" for f in "ab"}).fit()
    simple = smf.mixedlm("y ~ 1", data, groups=data["a"]).fit()
    for theirs, formula in ((nested, "y ~ (1|a/b)"), (crossed, "y ~ (1|a) + (1|b)"), (simple, "y ~ (1|a)")):
        result = pi.lmer_pi_futmat(theirs, newdat=data.head(4), nboot=50, rng=1)
        assert result.pred_se[0] == pytest.approx(pi.lmer(formula, data).pred_se)
        total = theirs.cov_re.to_numpy().sum() + theirs.vcomp.sum() + theirs.scale + theirs.bse_fe.iloc[0] ** 2
        assert result.pred_var == pytest.approx(total, rel=0.01)
    with pytest.raises(pi.InputError, match="fixed term 'b"):
        pi.lmer_pi_unstruc(smf.mixedlm("y ~ b", data, groups="a").fit(), m=1)


def test_the_response_of_newdat_is_found_by_name_and_all_pickles():
    data = design()
    fit = pickle.loads(pickle.dumps(pi.lmer(CROSSED, data)))
    result = pi.lmer_pi_unstruc(fit, newdat={"a": [1, 2], "y": [100, 900]}, nboot=100, rng=1)
    assert pickle.loads(pickle.dumps(result)).summary()["cover"].tolist() == [True, False]
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ b + (1|a)", "term 'b'"),
        ("y ~ (b|a)", r"term '\(b\|a\)'"),
        ("y ~ (1|a) - 1", "term '- 1'"),
        ("y ~ 0 + (1|a)", "term '0'"),
        ("y ~ (1|a*b)", r"a\*b"),
        ("rank(y) ~ (1|a)", "rank"),
        ("y ~ 1", "no random term"),
        ("y ~ (1|a/b) + (1|a:b)", "twice"),
        ("y ~ (1|c)", "no column 'c'"),
        ("y ~ (1|y)", "fewer levels than rows"),
    ],
)
def test_other_formulas_name_the_unsupported_term(formula, words):
    with pytest.raises(pi.InputError, match=words):
        pi.lmer(formula, design())
