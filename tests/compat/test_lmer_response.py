"""`lmer` with a transformed response, and by maximum likelihood. parity/test_lmer.py has the live comparisons."""

import pickle

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

RUNS = pd.DataFrame(
    {"y": [12, 15, 11, 22, 25, 19, 28, 8, 9, 7, 16, 14, 31, 36, 29], "run": np.repeat([1, 2, 3, 4, 5], [3, 4, 3, 2, 3])}
)
LOGARITHM = "log(y) ~ (1|run)"


@pytest.mark.parametrize(
    ("reml", "estimates", "q", "limits"),
    [
        (True, [2.7843006, 0.05844666, 0.2852516, 0.01997351], 3.131875, [0.895617, 4.672984]),
        (False, [2.7844484, 0.04679569, 0.2270016, 0.01996605], 3.4440625, [0.917768, 4.651128]),
    ],
)
def test_the_numbers_of_lme4_and_predint(reml, estimates, q, limits):
    """The values are from lme4 1.1-31, and from predint 2.2.1.9000 after set.seed(1)."""
    fit = pickle.loads(pickle.dumps(pi.lmer(LOGARITHM, RUNS, REML=reml)))
    assert [fit.mu, fit.var_mu, *fit.variances.values()] == pytest.approx(estimates, rel=1e-4)
    assert repr(fit).startswith("REML fit of log(y)" if reml else "Maximum likelihood fit of log(y)")
    for new in ({"y": [20, 900], "run": [6, 6]}, {"log(y)": np.log([20, 900]), "run": [6, 6]}):
        interval = pi.lmer_pi_unstruc(fit, newdat=new, nboot=100, rng=pi.RStream(1))
        assert interval.q == pytest.approx(q, rel=1e-9)
        assert interval.prediction.iloc[0].tolist() == pytest.approx(limits, rel=1e-4)
        assert interval.summary()["log(y)"].tolist() == pytest.approx(np.log([20, 900]))
        assert interval.summary()["cover"].tolist() == [True, False]


def test_maximum_likelihood_in_a_balanced_design_divides_by_the_number_of_runs():
    """The runs' means are 2 and 7, with a variance of 6.25 about their mean. The residual variance, 2, adds 1 to it."""
    fit = pi.lmer("y ~ (1|run)", {"y": [1, 3, 6, 8], "run": [1, 1, 2, 2]}, REML=False)
    assert fit.variances == pytest.approx({"run": 5.25, "Residual": 2}, rel=1e-6)


@pytest.mark.parametrize(
    ("response", "name", "values"),
    [
        ("log10( y+1 )", "log10(y + 1)", lambda y, n: np.log10(y + 1)),
        ("log(y,base=2)", "log(y, base = 2)", lambda y, n: np.log2(y)),
        ("log2(y)-log1p(y)", "log2(y) - log1p(y)", lambda y, n: np.log2(y) - np.log(1 + y)),
        ("I(100*y/`n all`)", "I(100 * y/`n all`)", lambda y, n: 100 * y / n),
        ("asin(sqrt(y/`n all`))", "asin(sqrt(y/`n all`))", lambda y, n: np.arcsin((y / n) ** 0.5)),
        ("-y^2", "-y^2", lambda y, n: -(y * y)),
        ("y**-0.5/2L", "y^-0.5/2L", lambda y, n: 1 / (2 * np.sqrt(y))),
        ("log * log(y)", "log * log(y)", lambda y, n: 3 * np.log(y)),
    ],
)
def test_a_response_is_read_as_r_reads_it(response, name, values):
    data = RUNS.assign(**{"n all": np.arange(40, 55), "log": 3}).set_axis([7] * 15)
    fit = pi.lmer(f"{response} ~ (1|run)", data)
    assert list(fit.histdat) == [name, "run"]
    assert fit.histdat[name].tolist() == pytest.approx(values(data["y"], data["n all"]).tolist())


@pytest.mark.parametrize(
    "response",
    ["", "2", "scale(y)", "mean(y)", "log()", "log(y", "sqrt(y, 2)", "log(y, run=2)", "log(*y)", "y y", "y[1]", "d$y",
     "y %% 2", "y, run", "(y)(run)", "y * 1e999", "'y'", "-" * 5000 + "y"],
    ids=lambda response: response[:20],
)  # fmt: skip
def test_any_other_response_is_refused(response):
    with pytest.raises(pi.InputError, match="is not supported. It may have columns, numbers"):
        pi.lmer(f"{response} ~ (1|run)", RUNS)


@pytest.mark.parametrize(
    ("response", "words"),
    [
        ("log(y - 7)", r"log\(y - 7\) is undefined in row 10, where y is 7. Only a number above 0 has a logarithm"),
        ("sqrt(y - 9)", r"undefined in row 8 and row 10. In row 8, y is 8. Correct"),
        ("y/(run - 4)", "In row 11, y is 16 and run is 4"),
        ("log(x)", "no column 'x'"),
    ],
)
def test_a_row_without_a_response_is_named(response, words):
    with pytest.raises(pi.InputError, match=words):
        pi.lmer(f"{response} ~ (1|run)", RUNS)


def test_new_data_give_the_whole_response_or_none_of_it():
    fit = pi.lmer("log(y/n) ~ (1|run)", RUNS.assign(n=50))
    assert "cover" not in pi.lmer_pi_futmat(fit, {"run": [1, 2]}, nboot=50, rng=1).summary()
    with pytest.raises(pi.InputError, match="no column 'n'"):
        pi.lmer_pi_futmat(fit, {"run": [1, 2], "y": [3, 4]}, nboot=50, rng=1)
    with pytest.raises(pi.InputError, match="undefined in row 2, where y is 0 and n is 50"):
        pi.lmer_pi_futmat(fit, {"run": [1, 2], "y": [3, 0], "n": [50, 50]}, nboot=50, rng=1)


def test_maximum_likelihood_refuses_what_reml_refuses():
    with pytest.raises(pi.InputError, match="no residual variance"):
        pi.lmer("y ~ (1|run)", {"y": [1, 1, 6, 6, 9, 9], "run": [1, 1, 2, 2, 3, 3]}, REML=False)
    with pytest.raises(pi.InputError, match="True or False, not 'FALSE'"):
        pi.lmer(LOGARITHM, RUNS, REML="FALSE")
