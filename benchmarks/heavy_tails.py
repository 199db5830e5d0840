"""Whether averaging over the gamma and the lognormal mixture helps, and whether a history can tell the two apart.

    python benchmarks/heavy_tails.py [FILE COLUMN]

Predictive limits of 95 % are computed here on one fixed grid of means and dispersions, for equal offsets, under each
mixture and under their average by posterior probability. With a CSV file, some of its counts predict the others.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.stats.methods.quadrature.posterior import log_prior

MODELS = {"gamma": "negative-binomial", "lognormal": "poisson-lognormal"}
COUNTS = np.arange(1000.0)
MEAN, EXCESS = (grid.ravel() for grid in np.meshgrid(np.exp(np.arange(-1.5, 6, 0.06)), np.exp(np.arange(-4, 9, 0.3))))
SHARE = 0.025


def log_pmf_on_grid(name):
    model = pi.get_model(name)
    members = pd.DataFrame(model.from_moments(mean, 1 + excess, 1) for mean, excess in zip(MEAN, EXCESS, strict=True))
    parts = (members[top : top + 125] for top in range(0, len(members), 125))
    rows = [model.log_pmf({key: part[[key]].to_numpy() for key in part}, COUNTS, 1.0) for part in parts]
    return np.vstack(rows).astype("f4")


def limits(histories, tables):
    """Return the lowest and highest counts under each way, and the posterior probability of the lognormal mixture."""
    tallies = np.array([np.bincount(np.minimum(row, 999), minlength=1000) for row in histories], "f4")
    prior = np.array([log_prior(MEAN, EXCESS, None, events) for events in histories.sum(axis=1)])
    pmfs, evidence = {}, {}
    for name, table in tables.items():
        height = tallies @ table.T + prior + np.log(EXCESS / (1 + EXCESS))
        top = height.max(axis=1, keepdims=True)
        weight = np.exp(np.maximum(height - top, -30))
        total = weight.sum(axis=1, keepdims=True)
        pmfs[name], evidence[name] = (weight / total).astype("f4") @ np.exp(np.maximum(table, -40)), top + np.log(total)
    heavy = 1 / (1 + np.exp(evidence["gamma"] - evidence["lognormal"]))
    pmfs["average"] = heavy * pmfs["lognormal"] + (1 - heavy) * pmfs["gamma"]
    below = {name: pmf.cumsum(axis=1) - pmf / 2 for name, pmf in pmfs.items()}
    return {name: ((x < SHARE).sum(axis=1), (x <= 1 - SHARE).sum(axis=1) - 1) for name, x in below.items()}, heavy


def simulated(tables, rng):
    for truth, clusters, mean, dispersion in product(MODELS, (5, 10, 20, 50), (3, 15), (3, 10, 30)):
        model = pi.get_model(MODELS[truth])
        params = model.from_moments(mean, dispersion, 1)
        found, heavy = limits(model.sample(params, np.ones(clusters), 600, rng).astype(int), tables)
        under = np.append(0, np.exp(model.log_pmf(params, np.arange(5000.0), 1.0)).cumsum())
        short = under.cumsum()
        scores = {
            name: np.mean(high - low + (mean - high + short[high] + short[low]) / SHARE)
            for name, (low, high) in found.items()
        }
        yield (
            {"truth": truth, "clusters": clusters, "mean": mean, "dispersion": dispersion}
            | {name: 100 * np.mean(1 - under[high + 1]) for name, (_, high) in found.items()}
            | {f"score, {name}": scores[name] / scores["gamma"] for name in ("lognormal", "average")}
            | {"odds over 3": np.mean(heavy > 0.75), "odds over 19": np.mean(heavy > 0.95)}
        )


def main():
    tables, rng = {name: log_pmf_on_grid(model) for name, model in MODELS.items()}, np.random.default_rng(1)
    table = pd.DataFrame(simulated(tables, rng))
    how = dict.fromkeys(table.columns[4:7], "max") | dict.fromkeys(table.columns[7:], "mean")
    print("Per cent above the upper limit, the score over the gamma's, and how often the odds favour the lognormal")
    print(table.round(2).to_string(), table.groupby(["truth", "clusters"]).agg(how).round(2).to_string(), sep="\n")
    for clusters in (5, 10) if sys.argv[1:] else ():
        counts = pd.read_csv(sys.argv[1])[sys.argv[2]].to_numpy()
        shuffled = np.array([rng.permutation(counts) for _ in range(1000)])
        found = limits(shuffled[:, :clusters], tables)[0]
        above = {name: np.mean(shuffled[:, clusters:] > high[:, None]) for name, (_, high) in found.items()}
        print(f"{clusters} clusters:", ", ".join(f"{name} {share:.1%}" for name, share in above.items()))


if __name__ == "__main__":
    main()
