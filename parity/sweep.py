"""Random same-seed calls in both languages, with the cause of every difference.

usage: python parity/sweep.py [CALLS]
"""

import sys
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.validation import cases, r_session
from predint_py.validation.agreement import DIFFERS, compare_answers
from predint_py.validation.case import Case, python_answer

FUNCTIONS = {"quasi_pois_pi": "qp_pi", "neg_bin_pi": "nb_pi", "quasi_bin_pi": "qb_pi", "beta_bin_pi": "bb_pi"}
GLM_NB = """function(y, n) as.numeric(apply(matrix(y, length(n)), 2, function(y) tryCatch({
  fit <- suppressWarnings(MASS::glm.nb(y ~ offset(log(n))))
  c(exp(coef(fit)), 1 / fit$theta)
}, error = function(e) c(NaN, NaN))))"""


def random_case(number):
    rng = np.random.RandomState(number)
    function = list(FUNCTIONS)[number % 4]
    clusters, equal, future = rng.choice([5, 10, 20, 100]), rng.rand() < 0.5, rng.choice([1, 1, 1, 3])
    given = {
        "alternative": str(rng.choice(["both", "both", "upper", "lower"])),
        "algorithm": str(rng.choice(["MS22mod", "MS22mod", "MS22"])),
        "alpha": float(rng.choice([0.05, 0.05, 0.1, 0.01])),
        "nboot": 500,
    }
    if number % 4 < 2:
        offsets = np.full(clusters, 3.0) if equal else rng.uniform(0.5, rng.choice([4, 50]), clusters).round(2)
        history = cases.counts(rng, offsets, rng.choice([0.1, 1, 5, 20, 100]), rng.choice([1.001, 3, 5, 10]))
        given |= {"newoffset": rng.choice(offsets, future).tolist(), "adjust": str(rng.choice(["within", "between"]))}
    else:
        sizes = np.full(clusters, 50) if equal else rng.randint(30, 300, clusters)
        history = cases.proportions(rng, sizes, rng.choice([0.02, 0.1, 0.3, 0.5, 0.95]), rng.choice([1e-4, 0.02, 0.1]))
        given |= {"newsize": rng.choice(sizes, future).tolist()}
    return Case(str(number), function, {"histdat": history, **given}, seed=number)


def resamples(case, answer, exposures, side):
    """The histories that one side draws from its own estimates."""
    word = "offset" if "newoffset" in case.arguments else "size"
    names = [name for name in ("lambda", "pi", "phi", "kappa", "rho") if name in answer]
    given = {name.replace("lambda", "lambda_"): answer[name][0] for name in names}
    given |= {f"new{word}": case.arguments[f"new{word}"], f"hist{word}": exposures.tolist()}
    call = {"pred_int": {"call": FUNCTIONS[case.function], "arguments": given}, "nboot": case.arguments["nboot"]}
    call["adjust"] = case.arguments.get("adjust", "within")
    drawn = side(replace(case, function="boot_predint", arguments=call))["bs_histdat"]
    return np.reshape(drawn, (-1, 2, len(exposures)))[:, 0].astype(float)


def shortfall(counts, offsets):
    """How far glm.nb's log-likelihood lies under ours, for each row; NaN where it fails."""
    ro, model = r_session.require("MASS"), pi.get_model("negative-binomial")
    rate, kappa = np.reshape(ro.r(GLM_NB)(ro.FloatVector(counts.ravel()), ro.FloatVector(offsets)), (-1, 2)).T
    ours, theirs = (
        model.log_pmf({name: values[:, None] for name, values in fit.items()}, counts, offsets).sum(axis=1)
        for fit in (model.fit(counts, offsets), {"lambda": rate, "kappa": kappa})
    )
    return ours - theirs


def cause(case, ours, theirs):
    """Follow the call stage by stage, to the first place where the two sides part."""
    counts, offsets = (np.array(column, dtype=float) for column in case.arguments["histdat"]["table"].values())
    if ours["outcome"] != theirs["outcome"]:
        return "UNEXPLAINED" if counts.any() else "no events: we refuse"
    if case.function != "neg_bin_pi":
        return "UNEXPLAINED"
    if abs(ours["kappa"][0] - theirs["kappa"][0]) > 1e-4 * theirs["kappa"][0]:
        return "glm.nb misses the maximum of the history" if shortfall(counts[None], offsets) > 0 else "UNEXPLAINED"
    drawn = resamples(case, ours, offsets, python_answer)
    if not np.array_equal(drawn, resamples(case, theirs, offsets, lambda call: r_session.r_answer(call)[0])):
        return "the last digits of the history's fit change a draw"
    if "search" in ours["warnings"] and np.allclose(ours["q"], theirs["q"], rtol=0, atol=1e-4):
        return "the search ends on one resample's error, with that fit's last digits"
    gaps = shortfall(drawn[drawn.any(axis=1)], offsets)
    if (gaps < -1e-4).any():
        return "UNEXPLAINED"
    if np.isnan(gaps).any():
        return "glm.nb fails on resamples that have events"
    return "glm.nb misses the maximum of resamples" if (gaps > 1e-2).any() else "UNEXPLAINED"


def run(number):
    case = random_case(number)
    ours, theirs = python_answer(case), r_session.r_answer(case)[0]
    differing = [row.quantity for row in compare_answers(case, ours, theirs) if row.verdict == DIFFERS]
    gap = np.abs(np.subtract(ours["q"], theirs["q"])).max() if "q" in ours and "q" in theirs else np.nan
    return number, case.function, cause(case, ours, theirs) if differing else "identical", gap, " ".join(differing)


def main(calls=320):
    r_session.require("predint")
    rows = joblib.Parallel(n_jobs=-1)(joblib.delayed(run)(number) for number in range(calls))
    table = pd.DataFrame(rows, columns=["call", "function", "outcome", "gap in q", "differing"])
    print(table[table["outcome"] != "identical"].to_string(index=False), end="\n\n")
    print(table.groupby(["function", "outcome"])["gap in q"].agg(["size", "median", "max"]).round(3).to_string())
    print(f"\n{(table['outcome'] == 'identical').sum()} of {calls} identical; {r_session.versions('predint', 'MASS')}")
    return int((table["outcome"] == "UNEXPLAINED").any())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
