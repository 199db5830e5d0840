"""How far lme4's `refit` moves a calibrated coefficient, where the history puts a variance just above 0.

usage: python parity/refit_gap.py [RESAMPLES]

lme4's `refit` and our REML fit the same resamples. Each then gives the coefficient that covers 95 % of the same future
samples, from all resamples and from each block of 100. The default of 3000 takes about three minutes.
"""

import sys

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.validation import r_session

CROSSED = "y ~ (1|a) + (1|b) + (1|a:b)"
#: The levels of a, of b and of the replicates; the standard deviations of a, b and a:b; and the model.
DESIGNS = {
    "crossed, 3 x 3 x 3": ((3, 3, 3), (0, 1, 1), CROSSED),
    "nested, 4 x 3 x 2": ((4, 3, 2), (0, 0, 1), "y ~ (1|a/b)"),
    "two-way, 4 x 5": ((4, 5, 1), (0, 1, 0), "y ~ (1|a) + (1|b)"),
}
FIT = """function(formula, y, a, b) {
  suppressWarnings(suppressMessages(lmer(as.formula(formula), data.frame(y, a = factor(a), b = factor(b)))))
}"""
REFIT = """function(fit, responses) {
  as.numeric(apply(matrix(responses, nobs(fit)), 2, function(y) {
    again <- suppressWarnings(suppressMessages(refit(fit, y)))
    c(fixef(again), sqrt(again@pp$unsc()[1] + 1 + sum(again@theta^2)) * sigma(again))
  }))
}"""


def fit_in_r(ro, formula, table):
    return ro.r(FIT)(formula, *(ro.FloatVector(table[name].astype(float)) for name in ("y", "a", "b")))


def history_near_zero(ro, levels, spreads, formula, rng):
    """Simulate histories until lme4 puts a variance just above 0, and not exactly at it."""
    a, b, _ = np.indices(levels).reshape(3, -1)
    while True:
        effects = rng.normal(size=levels[0])[a], rng.normal(size=levels[1])[b], rng.normal(size=levels[:2])[a, b]
        table = pd.DataFrame({"y": np.dot(spreads, effects) + rng.normal(size=len(a)), "a": a, "b": b})
        if 0 < min(ro.r["getME"](fit_in_r(ro, formula, table), "theta")) < 1e-3:
            return table


def gaps(ro, formula, table, nboot, rng):
    """Yield, for one future value and for a whole future study, our coefficient over R's, less 1."""
    fit = pi.lmer(formula, table)
    futures, histories = (pi.lmer_bs(fit, newdat=table, nboot=nboot, rng=rng) for _ in range(2))
    ours = fit._fitter.fit(histories)
    ours = ours["mu"], np.sqrt(ours["var_mu"] + ours["variances"].sum(axis=1))
    theirs = np.reshape(ro.r(REFIT)(fit_in_r(ro, formula, table), ro.FloatVector(histories.ravel())), (-1, 2)).T
    for m in (1, len(table)):
        errors = np.array([np.abs(futures[:, :m] - mu[:, None]).max(axis=1) / se for mu, se in (ours, theirs)])
        overall, blocks = np.quantile(errors, 0.95, axis=1), np.quantile(errors.reshape(2, -1, 100), 0.95, axis=2)
        in_blocks = np.abs(blocks[0] / blocks[1] - 1)
        yield m, 100 * (overall[0] / overall[1] - 1), 100 * np.median(in_blocks), 100 * in_blocks.max()


def main(nboot=3000):
    ro, rng = r_session.require("lme4"), np.random.default_rng(1)
    histories = {name: (design[2], history_near_zero(ro, *design, rng)) for name, design in DESIGNS.items()}
    try:
        histories["predint's c2_dat1"] = (CROSSED, pi.data("c2_dat1").set_axis(["y", "a", "b"], axis=1))
    except pi.RUnavailableError as error:
        print(error)
    rows = [(name, *row) for name, history in histories.items() for row in gaps(ro, *history, nboot, rng)]
    columns = ["history", "future values", "gap in %", "median in blocks of 100", "largest in blocks of 100"]
    print(pd.DataFrame(rows, columns=columns).round(1).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
