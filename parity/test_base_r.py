"""Live comparisons that need only R, MASS and lme4."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.compat.glm import BINOMIAL, POISSON, irls
from predint_py.validation import r_session
from predint_py.validation.predint import cases

GRID = list(product((5, 20, 100), (0.3, 5, 100), (1.001, 5), (True, False)))


def history(clusters, rate, phi, equal):
    rng = np.random.RandomState(clusters)
    table = cases.counts(rng, np.full(clusters, 3.0) if equal else rng.uniform(0.5, 50, clusters), rate, phi)["table"]
    return np.array(table["y"], dtype=float), np.array(table["offset"])


@pytest.mark.parametrize("case", list(cases.stream_cases(300_000)), ids=lambda case: case.name)
def test_every_draw(base_r, case):
    base_r.r["set.seed"](case.seed)
    arguments = {name.removesuffix("_"): value for name, value in case.arguments.items()}
    code = "function(name, arguments) list(draws = do.call(name, arguments))"
    theirs = r_session.call(code, name=case.function, arguments=arguments)["draws"]
    stream = pi.RStream(case.seed)
    np.testing.assert_allclose(getattr(stream, case.function)(**case.arguments), theirs, rtol=1e-12, atol=1e-300)
    assert stream.runif(1)[0] == base_r.r("runif(1)")[0]


@pytest.mark.parametrize("design", GRID, ids=str)
def test_glm(base_r, design):
    y, n = history(*design)
    y[0] += 1
    fit = base_r.r(
        "function(y, n) {f <- glm(y ~ offset(log(n)), quasipoisson); c(exp(coef(f)), summary(f)$dispersion)}"
    )
    assert np.ravel(irls(y[None], n, POISSON)) == pytest.approx(list(fit(*map(base_r.FloatVector, (y, n)))), rel=1e-9)
    n = y + np.ceil(n * design[1] * 2)
    fit = base_r.r(
        "function(y, n) {f <- glm(cbind(y, n - y) ~ 1, quasibinomial); c(plogis(coef(f)), summary(f)$dispersion)}"
    )
    assert np.ravel(irls(y[None], n, BINOMIAL)) == pytest.approx(list(fit(*map(base_r.FloatVector, (y, n)))), rel=1e-9)


@pytest.mark.parametrize("design", GRID, ids=str)
def test_glm_nb(base_r, design):
    """Where glm.nb ends without a warning we agree; where it does not, our likelihood is no lower."""
    y, n = history(*design)
    y[0] += 1
    fit = base_r.r(
        """function(y, n) {
          f <- suppressWarnings(glm.nb(y ~ offset(log(n))))
          c(exp(coef(f)), 1 / f$theta, f$converged && is.null(f$th.warn))
        }"""
    )
    rate, kappa, clean = fit(*map(base_r.FloatVector, (y, n)))
    model = pi.get_model("negative-binomial")
    ours = {name: values[0] for name, values in model.fit(y[None], n).items()}
    assert model.log_pmf(ours, y, n).sum() >= model.log_pmf({"lambda": rate, "kappa": kappa}, y, n).sum() - 1e-8
    if clean:
        assert [ours["lambda"], ours["kappa"]] == pytest.approx([rate, kappa], rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("Dyestuff", "Yield ~ (1|Batch)"),
        ("Dyestuff2", "Yield ~ (1|Batch)"),
        ("Pastes", "strength ~ (1|batch/cask)"),
        ("Penicillin", "diameter ~ (1|plate) + (1|sample)"),
    ],
)
@pytest.mark.parametrize("dropped", [0, 7])
def test_lmer(base_r, tmp_path, name, formula, dropped):
    fit = base_r.r(
        """function(name, formula, dropped, path) {
          set.seed(1)
          data <- get(name)
          data <- data[sort(sample(nrow(data), nrow(data) - dropped)), ]
          saveRDS(data, path)
          f <- suppressMessages(lmer(as.formula(formula), data))
          c(fixef(f), sqrt(as.numeric(vcov(f)) + sum(as.data.frame(VarCorr(f))$vcov)))
        }"""
    )
    theirs = list(fit(name, formula, dropped, str(tmp_path / "data.rds")))
    ours = pi.lmer(formula, pi.read_table(tmp_path / "data.rds"))
    assert [ours.mu, ours.pred_se] == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("writer", ["saveRDS", "write.table", "write.csv", "write.csv2", "RData", "tibble"])
def test_files_that_r_writes(base_r, tmp_path, writer):
    write = base_r.r(
        """function(writer, path) {
          days <- as.Date("2024-03-01") + 0:1
          d <- data.frame(lab = factor(c("a b", 'c"d')), day = days, y = c(3L, NA), n = c(1.5, 2))
          if (writer == "tibble") saveRDS(structure(d, class = c("tbl_df", "tbl", "data.frame")), path, compress = "xz")
          else if (writer == "RData") save(d, file = path) else get(writer)(d, path)
        }"""
    )
    write(writer, str(tmp_path / "file"))
    table = pi.read_table(tmp_path / "file")
    assert table["lab"].tolist() == ["a b", 'c"d']
    assert table["day"].tolist() == list(pd.date_range("2024-03-01", periods=2))
    np.testing.assert_array_equal(table[["y", "n"]], [[3, 1.5], [np.nan, 2]])


def test_a_missing_package_is_named(base_r):
    with pytest.raises(pi.RUnavailableError, match=r'install\.packages\("notThere"\)'):
        r_session.require("notThere")
