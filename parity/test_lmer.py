"""`lmer` with a transformed response or by maximum likelihood, against lme4, and its intervals against predint."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

RESPONSES = [
    "y", "log(y)", "log10( y+1 )", "log2(y)", "log1p(y)", "log(y, 3)", "log(y,base=10)", "sqrt(y + 3/8)",
    "I(100*y/n)", "y/n", "-1/y", "-y^2", "y**0.5", "I(2^-y^0.5)", "(y - n) - n/2/3", "asin(sqrt(y/n))",
    "exp(y/10)", "abs(y - 8L)", "log(y) - log(n)",
]  # fmt: skip
TERMS = ["(1|a)", "(1|a) + (1|b)", "(1|a/b)", "(1|a) + (1|b) + (1|a:b)"]
#: R code for the fit `f` of the table in the file `path`.
FIT = "d <- read.csv(path); f <- suppressMessages(lme4::lmer(as.formula(formula), d, REML = reml))"


def history(seed, path):
    """Return unbalanced lognormal data, which are also written to `path` for R."""
    rng = np.random.RandomState(seed)
    a, b, _ = np.indices((6, 4, 3)).reshape(3, -1)
    effects = rng.normal(0, 0.3, 6)[a] + rng.normal(0, 0.2, 4)[b] + rng.normal(0, 0.1, (6, 4))[a, b]
    y = 10 * np.exp(effects + rng.normal(0, 0.1, len(a)))
    table = pd.DataFrame({"y": y.round(2), "n": rng.randint(80, 90, len(a)), "a": a, "b": b})
    table = table.iloc[np.sort(rng.permutation(len(a))[9:])]
    table.to_csv(path, index=False)
    return table


@pytest.mark.parametrize("response", RESPONSES)
def test_the_response_is_that_of_the_model_frame(base_r, tmp_path, response):
    formula, path = f"{response} ~ (1|a)", tmp_path / "history.csv"
    ours = pi.lmer(formula, history(1, path))
    theirs = base_r.r(f"function(formula, path, reml) {{ {FIT}; model.frame(f) }}")(formula, str(path), True)
    assert list(ours.histdat) == list(theirs.names)
    assert ours.histdat[ours.response].tolist() == pytest.approx(list(theirs[0]), rel=1e-13)


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("seed", range(3))
def test_estimates(base_r, tmp_path, seed, terms, reml):
    """lme4's optimiser is made to go on, as by default it stops when the variances have only four right digits."""
    formula, path = f"log(y) ~ {terms}", tmp_path / "history.csv"
    ours = pi.lmer(formula, history(seed, path), REML=reml)
    estimates = base_r.r(
        f"""function(formula, path, reml) {{
          {FIT}
          f <- suppressMessages(update(f, control = lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))))
          c(lme4::fixef(f), as.numeric(vcov(f)), as.data.frame(lme4::VarCorr(f))$vcov)
        }}"""
    )
    theirs = list(estimates(formula, str(path), reml))
    assert [ours.mu, ours.var_mu, *ours.variances.values()] == pytest.approx(theirs, rel=1e-5, abs=1e-10)


@pytest.mark.parametrize("reml", [True, False])
@pytest.mark.parametrize(
    ("function", "in_r", "in_python"),
    [
        ("lmer_pi_unstruc", "m = 3", {"m": 3}),
        ("lmer_pi_unstruc", "newdat = model.frame(f)[1:4, ]", {"newdat": slice(4)}),
        (
            "lmer_pi_futvec",
            "futvec = 1:4, newdat = model.frame(f)[1:4, ]",
            {"futvec": [1, 2, 3, 4], "newdat": slice(4)},
        ),
        ("lmer_pi_futmat", "newdat = 1", {"newdat": 1}),
    ],
)
def test_intervals_from_a_seed(predint_r, tmp_path, function, in_r, in_python, reml):
    """predint needs the logarithms in `newdat`. We get the values as they were measured."""
    formula, path = "log(y) ~ (1|a) + (1|b)", tmp_path / "history.csv"
    table = history(1, path)
    limits = predint_r.r(
        f"""function(formula, path, reml) {{
          {FIT}
          set.seed(5)
          interval <- suppressWarnings(suppressMessages({function}(f, {in_r}, nboot = 60, traceplot = FALSE)))
          c(interval$q, unlist(interval$prediction[1, ]))
        }}"""
    )
    if isinstance(in_python.get("newdat"), slice):
        in_python = in_python | {"newdat": table.iloc[in_python["newdat"]]}
    ours = getattr(pi, function)(pi.lmer(formula, table, reml), **in_python, nboot=60, rng=pi.RStream(5))
    assert [ours.q, *ours.prediction.iloc[0]] == pytest.approx(list(limits(formula, str(path), reml)), rel=1e-4)


@pytest.mark.parametrize("reml", [True, False])
def test_a_future_design_gives_what_predint_gives_for_a_column_of_logarithms(predint_r, tmp_path, reml):
    """With `log(y)` in the formula, predint's `lmer_pi_futmat` fails on every table as `newdat`."""
    path = tmp_path / "history.csv"
    table = history(1, path)
    limits = predint_r.r(
        """function(path, reml) {
          d <- transform(read.csv(path), y = log(y))[c("y", "a", "b")]
          f <- lme4::lmer(y ~ (1|a) + (1|b), d, REML = reml)
          set.seed(5)
          new <- d[d$a < 3 & d$b < 2, ]
          interval <- suppressWarnings(suppressMessages(lmer_pi_futmat(f, new, nboot = 60, traceplot = FALSE)))
          c(interval$q, unlist(interval$prediction[1, ]))
        }"""
    )
    fit = pi.lmer("log(y) ~ (1|a) + (1|b)", table, reml)
    ours = pi.lmer_pi_futmat(fit, table.query("a < 3 and b < 2"), nboot=60, rng=pi.RStream(5))
    assert [ours.q, *ours.prediction.iloc[0]] == pytest.approx(list(limits(str(path), reml)), rel=1e-4)
