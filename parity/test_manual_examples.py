"""The kinds of call that predint's manual shows, on its example data, which only an installed predint has."""

from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot

import predint_py as pi

pytestmark = pytest.mark.usefixtures("predint_r")

data = cache(pi.data)


def fit():
    return pi.lmer("y_ijk~(1|a)+(1|b)+(1|a:b)", data("c2_dat1"))


PAIRS = np.repeat(np.eye(2), [2, 4], axis=0)
MATRICES = {"a:b": PAIRS, "b": np.ones((6, 1)), "a": PAIRS, "Residual": np.eye(6)}
ROWS = [1, 2, 4, 5, 10, 11, 13, 14]
INTERVALS = {
    "quasi_pois_pi": (1, lambda: pi.quasi_pois_pi(data("ames_HCD"), newoffset=3, nboot=100)),
    "quasi_pois_pi upper": (1, lambda: pi.quasi_pois_pi(data("ames_HCD"), newoffset=3, alternative="upper", nboot=100)),
    "neg_bin_pi": (1, lambda: pi.neg_bin_pi(data("ames_HCD"), newoffset=3, nboot=100)),
    "neg_bin_pi within": (4, lambda: pi.neg_bin_pi(data("ames_HCD"), newoffset=[3] * 4, adjust="within", nboot=100)),
    "quasi_bin_pi": (1, lambda: pi.quasi_bin_pi(data("mortality_HCD"), newsize=40, nboot=100)),
    "quasi_bin_pi upper": (1, lambda: pi.quasi_bin_pi(data("mortality_HCD"), None, 40, "upper", nboot=100)),
    "beta_bin_pi": (1, lambda: pi.beta_bin_pi(data("mortality_HCD"), newsize=40, nboot=100)),
    "beta_bin_pi upper": (1, lambda: pi.beta_bin_pi(data("mortality_HCD"), None, 40, "upper", nboot=100)),
    "qp_pi": (1, lambda: pi.qp_pi(newoffset=3, lambda_=3, phi=3, histoffset=range(1, 10))),
    "nb_pi": (1, lambda: pi.nb_pi(newoffset=3, lambda_=3, kappa=0.04, histoffset=range(1, 10))),
    "qb_pi": (1, lambda: pi.qb_pi(newsize=50, pi=0.3, phi=3, histsize=[50, 50, 30])),
    "bb_pi": (1, lambda: pi.bb_pi(newsize=[50], pi=0.3, rho=0.05, histsize=[50] * 20)),
    "normal_pi": (1, lambda: pi.normal_pi(mu=10, pred_se=3, m=1)),
    "unstruc newdat": (21, lambda: pi.lmer_pi_unstruc(fit(), newdat=data("c2_dat2"), nboot=100)),
    "unstruc m": (3, lambda: pi.lmer_pi_unstruc(fit(), m=3, alternative="upper", nboot=100)),
    "futvec": (8, lambda: pi.lmer_pi_futvec(fit(), futvec=ROWS, nboot=100)),
    "futvec newdat": (8, lambda: pi.lmer_pi_futvec(fit(), futvec=ROWS, newdat=data("c2_dat3"), nboot=100)),
    "futvec single": (1, lambda: pi.lmer_pi_futvec(fit(), futvec=1, alternative="upper", nboot=100)),
    "futmat newdat": (21, lambda: pi.lmer_pi_futmat(fit(), newdat=data("c2_dat2"), nboot=100)),
    "futmat single": (1, lambda: pi.lmer_pi_futmat(fit(), newdat=1, alternative="upper", nboot=100)),
    "futmat matrices": (6, lambda: pi.lmer_pi_futmat(fit(), futmat_list=MATRICES, nboot=100)),
}


@pytest.mark.parametrize("name", INTERVALS)
def test_interval(name):
    rows, call = INTERVALS[name]
    pi.set_seed(1)
    result = call()
    pi.set_seed(None)
    assert (pi.summary(result)["upper"] > result.y_star_hat).tolist() == [True] * rows
    assert len(pi.as_data_frame(result)) == rows
    assert pi.plot(result).axes
    pyplot.close()


def test_resampling():
    assert pi.lmer_bs(fit(), newdat=data("c2_dat2"), nboot=100).shape == (100, 21)
    assert pi.lmer_bs(fit(), futmat_list=MATRICES, nboot=100).shape == (100, 6)
    assert list(pi.summary(fit()).index) == ["a:b", "b", "a", "Residual"]
    boot = pi.boot_predint(pi.qp_pi(histoffset=[3, 3, 3, 4, 5], newoffset=3, lambda_=10, phi=3, q=1.96), nboot=50)
    assert pi.summary(boot)["resamples"].tolist() == [50, 50]


def test_samplers_and_estimates(predint_r):
    for name, seed, function, spread in (("bb_dat", 234, pi.rbbinom, 0.06), ("qb_dat", 456, pi.rqbinom, 3)):
        for number, n, size in ((1, 10, 50), (2, 3, [40, 50, 60])):
            drawn = function(n, size, 0.1, spread, rng=pi.RStream(seed))
            np.testing.assert_array_equal(drawn, data(f"{name}{number}"))
    theirs = predint_r.r("set.seed(123); predint::rnbinom(5, 5, 0.13, c(3, 3, 2, 3, 2))$y")
    assert pi.rnbinom(5, 5, 0.13, [3, 3, 2, 3, 2], rng=pi.RStream(123))["y"].tolist() == list(theirs)
    assert pi.pi_rho_est(data("bb_dat1")).tolist() == pytest.approx(list(predint_r.r("pi_rho_est(bb_dat1)")))
