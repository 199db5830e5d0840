"""How often predictive limits miss, and their interval score over the calibrated quasi model's.

    python benchmarks/predictive_coverage.py two-sided upper proportions lognormal

A history's misses and score are exact, from the true probabilities. Few histories make most of the misses, so a large
pool is drawn, sorted by what a crude t interval misses, and sampled more densely where that is high; weights undo it.
A cell that is within three standard errors of its bound gets four times as many histories, twice at most.

The score's ratio is `paired` over the histories that calibration fits, and `alone` with each method over all that it
fits itself, as in `simulate_coverage`.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import predint_py as pi
from predint_py.endpoints import COUNT, PROPORTION
from predint_py.methods import catalogue
from predint_py.methods.options import make_options

COUNT_MODELS = ("quasi-poisson", "negative-binomial")
BOUNDS = {"both": 3.3, "upper": 6.5}
POOL_VALUES = 200_000


class Cell(NamedTuple):
    truth: str
    model: str
    side: str
    clusters: int
    mean: float
    dispersion: float
    least: float  # offset
    most: float


def cells(grid: str) -> Iterator[Cell]:
    """With equal offsets the two count models have the same predictive limits, as have the two for proportions."""
    if grid == "two-sided":
        for rest in product((5, 10, 20, 100), (5, 20, 100), (1.001, 3, 5)):
            yield Cell("quasi-poisson", "quasi-poisson", "both", *rest, 3, 3)
    elif grid == "upper":
        for clusters, truth, model, *rest, most in product(
            (5, 10, 20, 100), COUNT_MODELS, COUNT_MODELS, (0.1, 1, 5, 20), (1.001, 3, 5, 10), (4, 50)
        ):
            yield Cell(truth, model, "upper", clusters, *rest, 0.5, most)
    elif grid == "proportions":
        for *rest, size in product(
            (5, 7, 10, 20), (0.002, 0.005, 0.01, 0.02, 0.05, 0.15, 0.4), (1.001, 3, 5), (50, 2000)
        ):
            yield Cell("beta-binomial", "quasi-binomial", "both", *rest, size, size)
    else:
        for rest in product((5, 10, 20), (1, 5, 20), (3, 10)):
            yield Cell("poisson-lognormal", "quasi-poisson", "both", *rest, 3, 3)


class Truth:
    """A cell's true model, and its probabilities at Gauss's nodes over the range of the new offset."""

    def __init__(self, cell: Cell, nodes: int) -> None:
        self.cell, self.model = cell, pi.get_model(cell.truth)
        self.proportion = self.model.kind == "proportion"
        self.params = self.model.from_moments(cell.mean, cell.dispersion, (cell.least + cell.most) / 2)
        places, self.weights = np.polynomial.legendre.leggauss(nodes if cell.most > cell.least else 1)
        self.new = cell.least + (cell.most - cell.least) * (places + 1) / 2
        self.expected, sd = self.model.mean(self.params, self.new), self.model.variance(self.params, self.new) ** 0.5
        top = cell.most if self.proportion else max(self.expected + 60 * sd) + 200
        pmf = np.exp(self.model.log_pmf(self.params, np.arange(top + 1), self.new[:, None]))
        self.under = np.hstack([np.zeros((len(self.new), 1)), pmf.cumsum(axis=1)])
        self.share = 0.025 if cell.side == "both" else 0.05

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        cell, size = self.cell, POOL_VALUES // self.cell.clusters
        offsets = rng.uniform(cell.least, cell.most, (size, cell.clusters))
        if cell.least == cell.most:
            return self.model.sample(self.params, offsets[0], size, rng).astype(float), offsets
        mean = self.model.mean(self.params, offsets)
        excess = self.model.variance(self.params, offsets) / mean - 1
        return rng.poisson(rng.gamma(mean / excess, excess)).astype(float), offsets

    def judge(self, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        """Per history: the per cent below and above, and the interval score; each a mean over the new offsets."""
        rows, last = np.arange(len(self.new)), self.under.shape[1] - 2
        low, high = (np.clip(x, 0, last).astype(int) for x in (lowest, highest))
        shortfall = self.under.cumsum(axis=1)
        score = highest - self.expected + (self.expected - high + shortfall[rows, high]) / self.share
        if self.cell.side == "both":
            score += self.expected - low + shortfall[rows, low] / self.share
        each = [100 * self.under[rows, low], 100 * (1 - self.under[rows, high + 1]), score]
        return np.average(each, axis=2, weights=self.weights).T

    def crude_misses(self, counts: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        clusters, exposure = counts.shape[1], offsets.sum(axis=1, keepdims=True)
        rate = (counts.sum(axis=1, keepdims=True) + 0.5) / exposure
        phi = ((counts - rate * offsets) ** 2 / (rate * offsets)).sum(axis=1, keepdims=True) / (clusters - 1)
        reach = stats.t.isf(self.share, clusters - 1) * np.sqrt((phi + 2 / clusters) * (1 + self.new / exposure)) / 2
        root = np.sqrt(rate * self.new)
        lowest = np.ceil(np.maximum(root - reach, 0) ** 2) * (self.cell.side == "both")
        return self.judge(lowest, np.floor((root + reach) ** 2))[:, :2].sum(axis=1)

    def outcome(self, counts: np.ndarray, offsets: np.ndarray, method: str, model: str, seed: int) -> np.ndarray:
        options = make_options(
            method=method, side=self.cell.side, nboot=1999, endpoint=PROPORTION if self.proportion else COUNT
        )
        try:
            found = catalogue.fit(counts, offsets, pi.get_model(model), options, seed).pointwise(self.new.tolist())
        except pi.FitError:
            if method == "predictive":
                raise
            return np.full(3, np.nan)
        return self.judge(*np.transpose([[levels[0].covered(options.endpoint) for levels in found]], (2, 0, 1)))[0]


def study(cell: Cell, histories: int, rng: np.random.Generator) -> dict[str, float]:
    # Where counts are small, a limit climbs in coarse steps with the new offset, which a few nodes average badly.
    truth = Truth(cell, 24 if cell.clusters == 5 and cell.mean * cell.most <= 5 else 4)
    counts, offsets = truth.draw(rng)
    crude = truth.crude_misses(counts, offsets)
    order = np.argsort(crude, kind="stable")
    density = (crude[order] + crude.mean() + 1e-9) / (2 * crude.mean() + 1e-9)
    quasi = "quasi-binomial" if truth.proportion else "quasi-poisson"
    histories = histories * 10 // min(max(cell.clusters, 10), 30)  # long ones differ less
    row: dict[str, float] = {}
    for size in (histories, 4 * histories, 16 * histories):
        places = density.cumsum().searchsorted((np.arange(size) + rng.random(size)) / size * density.sum() * (1 - 1e-9))
        weight, chosen = 1 / density[places], order[places]
        weight /= weight.sum()
        found = np.array([truth.outcome(counts[i], offsets[i], "predictive", cell.model, 0) for i in chosen])
        mean = weight @ found
        # Neighbours in the sorted pool give the sampling error, to which the pool's own is added.
        steps = np.diff(weight[:, None] * (found - mean), axis=0)
        se = np.sqrt((steps**2).sum(axis=0) / 2 + weight @ (found - mean) ** 2 / len(counts))
        worse = mean[:2].argmax()
        row |= {"histories": size, "below": mean[0], "above": mean[1], "miss": mean[worse], "se": se[worse]}
        if size == histories:
            other = np.array([truth.outcome(counts[i], offsets[i], "calibrated", quasi, int(i)) for i in chosen])
            both = np.isfinite(other[:, 0])
            rival = weight[both] @ other[both]
            row |= {"calibrated_miss": rival[:2].max() / weight[both].sum(), "refused": 100 * weight[~both].sum()}
            row["paired"] = weight[both] @ found[both, 2] / rival[2]
            row["alone"] = mean[2] * weight[both].sum() / rival[2]
        if abs(mean[worse] - BOUNDS[cell.side]) > 3 * se[worse]:
            break
    return cell._asdict() | row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("grids", nargs="+", choices=["two-sided", "upper", "proportions", "lognormal"])
    parser.add_argument("--histories", type=int, default=60, help="for each cell at first; fewer over 10 clusters")
    parser.add_argument("--where", help='only these cells, such as "clusters == 5 and dispersion > 3"')
    parser.add_argument("--cells", type=Path, help="a folder that gets every cell's figures, in a file per grid")
    arguments = parser.parse_args()
    for grid in arguments.grids:
        every = pd.DataFrame(cells(grid))
        chosen = every.query(arguments.where) if arguments.where else every
        rows = chosen.itertuples(name=None)
        table = pd.DataFrame(study(Cell(*cell), arguments.histories, np.random.default_rng(i)) for i, *cell in rows)
        if arguments.cells:
            table.to_csv(arguments.cells / f"{grid}.csv", index=False)
        worst = table.sort_values("miss", ascending=False).head(8)
        by_clusters = table.groupby(["model", "clusters"])[["miss", "calibrated_miss", "refused"]].max()
        overdispersed = (table.dispersion > 1.01).rename("overdispersed")
        scores = table.groupby(["model", overdispersed])[["paired", "alone"]].agg(["mean", "max"])
        print(f"{grid}: {len(table)} cells, {table.histories.sum():,} histories")
        print(*(part.round(3).to_string() for part in (worst, by_clusters, scores)), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
