"""How often the limits for measurements miss: over a grid of designs, and on a real laboratory's table.

    python benchmarks/measurement_coverage.py [--histories N] [--laboratory bayer_rat_lab_hcd.csv]

On the grid, each history's miss is the true law's probability beyond its limits. The two tails are alike by symmetry.
"""

import argparse
import itertools
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr

import predint_py as pi
from predint_py.stats.endpoints import Measurement
from predint_py.stats.methods.history import History, Within
from predint_py.stats.methods.options import make_options
from predint_py.stats.methods.registry import get_method

DESIGNS = {
    "3 each": [3],
    "10 each": [10],
    "3 to 8": [3, 8, 5, 4, 7, 6],
    "1 to 40": [40, 1, 3, 10, 2],
    "mostly 1": [2, 1, 1, 2, 1],
}
STUDIES, RATIOS, NEW_SIZES = (5, 10, 20), (0, 0.1, 0.5, 2, 10, 100), (1.0, 5.0, 20.0)
METHODS = ("predictive", "mean-sd")


def misses(sizes, ratio, method, histories, generator):
    """Return each history's chance of a miss in one tail, for each new size."""
    options, df = make_options(method=method, endpoint=Measurement()), float((sizes - 1).sum())
    ends = []
    for _ in range(histories):
        means = generator.normal(0, np.sqrt(ratio + 1 / sizes))
        history = History(means, sizes, Within(generator.chisquare(df), df))
        fit = get_method(method).forecasts["normal"](history, None, options, 0, {})
        if method == "predictive":  # The limits do not need the estimates, which would take most of the time.
            ends.append([fit.bound(np.array(NEW_SIZES), side, None).limit[:, 0] for side in ("lower", "upper")])
        else:
            fit.estimates = fit.estimate()
            ends.append(np.transpose([(each.lower, each.upper) for (each,) in fit.limits(NEW_SIZES)]))
    lower, upper = np.moveaxis(np.array(ends), 1, 0) / np.sqrt(ratio + 1 / np.array(NEW_SIZES))
    return (ndtr(lower) + ndtr(-upper)) / 2


def grid(histories):
    rows, generator = [], np.random.default_rng(1)
    for studies, (design, sizes), ratio in itertools.product(STUDIES, DESIGNS.items(), RATIOS):
        for method in METHODS:
            each = 100 * misses(np.resize(np.array(sizes, float), studies), ratio, method, histories, generator)
            errors = each.std(axis=0) / len(each) ** 0.5
            rows += [
                (method, studies, design, ratio, *cell)
                for cell in zip(NEW_SIZES, each.mean(axis=0), errors, strict=True)
            ]
    table = pd.DataFrame(rows, columns=["method", "studies", "design", "ratio", "new_size", "miss", "mc_se"])
    print(f"Per cent beyond one limit where 2.5 is stated, in {len(table) // len(METHODS)} cells")
    by_studies = table.groupby(["method", "studies"])["miss"]
    print(by_studies.agg(["min", "mean", "max"]).round(2), "\nThe worst cells", sep="\n")
    print(table.loc[by_studies.idxmax()].round(2).to_string(index=False))


def laboratory(path):
    """Predict each study from the others, in every stratum of at least six studies."""
    table = pd.read_csv(path).query("20 <= day <= 36")
    by = ["sex", "specimen", "test", "unit"]
    table = table.fillna(dict.fromkeys(by, "none"))
    groups = table.groupby(by)
    table = table[(groups["study"].transform("nunique") > 5) & (groups["value"].transform("min") > 0)]
    for method, transform in itertools.product(METHODS, ("log", "none")):
        verdicts = {"means": [], "animals": []}
        for study, new in table.groupby("study"):
            history = table[table["study"] != study]
            limits = pi.control_limits(
                history, value="value", cluster="study", by=by, method=method, transform=transform, assess=False
            )
            for name, cluster in (("means", "study"), ("animals", "row")):
                verdicts[name] += (
                    limits.check(new[[*by, "study", "value"]], cluster=cluster).to_frame()["verdict"].tolist()
                )
        for name, words in verdicts.items():
            below, above, inside = map(words.count, ("below", "above", "inside"))
            cases = below + above + inside
            print(f"{method}, {transform}, {cases:,} {name}: {below / cases:.1%} below, {above / cases:.1%} above")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--histories", type=int, default=2000, help="for each cell; 0 skips the grid")
    parser.add_argument("--laboratory", help="a table with study, day, sex, specimen, test, unit and value")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pi.PredintWarning)
    if arguments.histories:
        grid(arguments.histories)
    if arguments.laboratory:
        laboratory(arguments.laboratory)
