"""Random same-seed calls in both languages, with the cause of every difference as `validate` finds it.

usage: python parity/sweep.py [CALLS]
"""

import sys

import joblib
import numpy as np
import pandas as pd

from predint_py.validation import r_session
from predint_py.validation.agreement import AGREES, DIFFERS
from predint_py.validation.case import Case
from predint_py.validation.predint import REFERENCE, cases

FUNCTIONS = ["quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi"]
CAUSES = {cause.reason: cause.name for cause in REFERENCE.causes}


def random_case(number):
    rng = np.random.RandomState(number)
    function = FUNCTIONS[number % 4]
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


def run(number):
    r_session.require("predint")
    outcome = REFERENCE.run_live(random_case(number))
    by_quantity = {row.quantity: row for row in outcome.comparisons}
    gap = np.abs(np.subtract(by_quantity["q"].python, by_quantity["q"].r)).max() if "q" in by_quantity else np.nan
    differing = [row.quantity for row in outcome.comparisons if row.verdict != AGREES]
    return number, outcome.case.function, CAUSES.get(outcome.cause, outcome.verdict), gap, " ".join(differing)


def main(calls=320):
    versions = r_session.versions("predint", "MASS")
    rows = joblib.Parallel(n_jobs=-1)(joblib.delayed(run)(number) for number in range(calls))
    table = pd.DataFrame(rows, columns=["call", "function", "outcome", "gap in q", "differing"])
    print(table[table["outcome"] != AGREES].to_string(index=False), end="\n\n")
    print(table.groupby(["function", "outcome"])["gap in q"].agg(["size", "median", "max"]).round(3).to_string())
    print(f"\n{(table['outcome'] == AGREES).sum()} of {calls} identical; {versions}")
    return int((table["outcome"] == DIFFERS).any())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
