"""Default, predictive and calibrated limits on real histories: some clusters, picked at random, predict all the others.

    python benchmarks/predictive_histories.py history.csv --count revertants --offset plates

It prints the per cent of clusters below and above two-sided 95 % limits, and of histories refused. The interval score
is relative to the calibrated quasi model's, over the histories that both fitted, and averaged over the strata.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.stats.endpoints import named
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options

SHARE = 0.025


def outcomes(counts: np.ndarray, offsets: np.ndarray, past: np.ndarray, ways: list, seed: int) -> Iterator[dict]:
    (new, place), future = np.unique(offsets[~past], return_inverse=True), counts[~past]
    rival = np.nan
    for method, model in ways:
        options = make_options(method=method, nboot=1999, endpoint=named(model.kind))
        row = {"method": method or "default", "model": model.name, "refused": 0}
        try:
            given = (History(counts[past], offsets[past]), model, options, seed)
            if method:
                found = choice.fit(*given).limits(new)
            else:
                found = choice.fit_or_fall_back(*given, new.tolist()).limits
        except pi.FitError:
            yield row | {"refused": 100}
            continue
        low, high = np.array([levels[0].covered(options.endpoint) for levels in found])[place].T
        score = np.mean(high - low + np.abs(future - np.clip(future, low, high)) / SHARE)
        if (method, model) == ways[0]:
            rival = score
        row |= {"below": 100 * np.mean(future < low), "above": 100 * np.mean(future > high)}
        yield row | ({"score": score, "rival": rival} if np.isfinite(rival) else {})


def study(strata: list[np.ndarray], clusters: int, histories: int, ways: list) -> pd.DataFrame:
    rng, rows = np.random.default_rng(clusters), []
    for number, (counts, offsets) in enumerate(strata):
        for seed in range(-(-histories // len(strata))):
            past = rng.permutation(len(counts)) < clusters
            rows += [row | {"stratum": number} for row in outcomes(counts, offsets, past, ways, seed)]
    means = pd.DataFrame(rows).groupby(["method", "model", "stratum"]).mean()
    means["score"] /= means.pop("rival")
    return means.groupby(["method", "model"]).mean()[["below", "above", "refused", "score"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path, help="a CSV file with one row per cluster")
    parser.add_argument("--count", required=True)
    exposure = parser.add_mutually_exclusive_group(required=True)
    exposure.add_argument("--offset")
    exposure.add_argument("--size")
    parser.add_argument("--by", nargs="+", help="the columns of the strata")
    parser.add_argument("--where", help="only these rows, as a query of pandas")
    parser.add_argument("--clusters", type=int, nargs="+", default=[5, 10], help="in a history")
    parser.add_argument("--histories", type=int, default=400, help="over all strata")
    parser.add_argument("--models", nargs="+", default=[], help="further models, under the default method")
    arguments = parser.parse_args()
    quasi = pi.get_model("quasi-binomial" if arguments.size else "quasi-poisson")
    ways = [(method, quasi) for method in ("calibrated", "predictive", None)]
    ways += [(None, pi.get_model(name)) for name in arguments.models]
    table = pd.read_csv(arguments.file)
    table = table.query(arguments.where) if arguments.where else table
    groups = [group for _, group in table.groupby(arguments.by)] if arguments.by else [table]
    every = [group[[arguments.count, arguments.offset or arguments.size]].to_numpy(float).T for group in groups]
    for clusters in arguments.clusters:
        if strata := [stratum for stratum in every if stratum.shape[1] > clusters]:
            print(f"{arguments.file.name}: {clusters} clusters, in {len(strata)} strata")
            found = study(strata, clusters, arguments.histories, ways)
            print(found.round(2).to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
