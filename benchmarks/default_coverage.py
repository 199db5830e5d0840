"""How often the default limits miss, with the choice of method included, and their interval score.

    python benchmarks/default_coverage.py two-sided upper proportions sparse held-out

Both are set beside those of method="calibrated". Misses are given as multiples of the stated level. The rule was not
set on the grid "held-out".

A history's misses and score are exact, from the true probabilities. Few histories make most of the misses, so a large
pool is drawn, sorted by what a crude t interval misses, and sampled more densely where that is high; weights undo it.
A cell that is near the bound of 1.3 is measured anew with four times as many histories, twice at most.
"""

import argparse
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import predint_py as pi
from predint_py.stats.endpoints import named
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options

COUNT_MODELS = ("quasi-poisson", "negative-binomial")
GRIDS = ("two-sided", "upper", "proportions", "sparse", "held-out")
BOUND = 1.3
POOL_VALUES = 200_000


class Cell(NamedTuple):
    truth: str
    model: str
    side: str
    clusters: int
    mean: float  # Per unit of offset.
    dispersion: float
    least: float  # The offsets are uniform between these two.
    most: float


def cells(grid: str) -> Iterator[Cell]:
    """The first two grids are those of Menssen et al. (2025)."""
    if grid == "two-sided":
        for model, *rest in product(COUNT_MODELS, (5, 10, 20, 100), (5, 20, 100), (1.001, 3, 5)):
            yield Cell("quasi-poisson", model, "both", *rest, 3, 3)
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
    elif grid == "sparse":
        for rest in product((5, 7, 10, 20, 50), (0.1, 0.3, 1, 3, 10, 30), (1.001, 2, 5, 10)):
            yield Cell("quasi-poisson", "quasi-poisson", "both", *rest, 1, 1)
    else:
        for rest in product((6, 9, 14, 30), (0.2, 0.7, 2, 6, 16), (1.5, 4, 8)):
            yield Cell("negative-binomial", "quasi-poisson", "both", *rest, 0.5, 2)
        for *rest, size in product((6, 9, 14, 30), (0.003, 0.03, 0.1, 0.92), (1.5, 4), (25, 300)):
            yield Cell("beta-binomial", "quasi-binomial", "both", *rest, size, size)


class Truth:
    """A cell's true model, and its probabilities at Gauss's nodes over the range of the new offset."""

    def __init__(self, cell: Cell, nodes: int) -> None:
        self.cell, self.model = cell, pi.get_model(cell.truth)
        self.params = self.model.from_moments(cell.mean, cell.dispersion, (cell.least + cell.most) / 2)
        places, self.weights = np.polynomial.legendre.leggauss(nodes if cell.most > cell.least else 1)
        self.new = cell.least + (cell.most - cell.least) * (places + 1) / 2
        self.expected, sd = self.model.mean(self.params, self.new), self.model.variance(self.params, self.new) ** 0.5
        top = min(named(self.model.kind).ceiling(cell.most), max(self.expected + 60 * sd) + 200)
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
        """Per history: the misses below and above, and the interval score. Each is a mean over the new offsets."""
        rows, last = np.arange(len(self.new)), self.under.shape[1] - 2
        low, high = (np.clip(x, 0, last).astype(int) for x in (lowest, highest))
        shortfall = self.under.cumsum(axis=1)
        score = highest - self.expected + (self.expected - high + shortfall[rows, high]) / self.share
        if self.cell.side == "both":
            score += self.expected - low + shortfall[rows, low] / self.share
        each = [self.under[rows, low] / self.share, (1 - self.under[rows, high + 1]) / self.share, score]
        return np.average(each, axis=2, weights=self.weights).T

    def crude_misses(self, counts: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        clusters, exposure = counts.shape[1], offsets.sum(axis=1, keepdims=True)
        rate = (counts.sum(axis=1, keepdims=True) + 0.5) / exposure
        phi = ((counts - rate * offsets) ** 2 / (rate * offsets)).sum(axis=1, keepdims=True) / (clusters - 1)
        reach = stats.t.isf(self.share, clusters - 1) * np.sqrt((phi + 2 / clusters) * (1 + self.new / exposure)) / 2
        root = np.sqrt(rate * self.new)
        lowest = np.ceil(np.maximum(root - reach, 0) ** 2) * (self.cell.side == "both")
        return self.judge(lowest, np.floor((root + reach) ** 2))[:, :2].sum(axis=1)

    def outcome(self, counts: np.ndarray, offsets: np.ndarray, methods: tuple[str | None, ...]) -> np.ndarray:
        """Per method: what `judge` gives, and whether the limits are predictive. A refusal gives NaN."""
        history, rows = tuple(sorted(zip(counts.tolist(), offsets.tolist(), strict=True))), []
        for method in methods:
            if rows and rows[0][3] == 0:  # The default has calibrated already.
                rows.append(rows[0])
            elif found := limits(history, tuple(self.new), self.cell.model, self.cell.side, method):
                rows.append([*self.judge(*found[0])[0], found[1] == "predictive"])
            else:
                rows.append([np.nan] * 4)
        return np.array(rows, dtype=float)


@cache
def limits(history: tuple, new: tuple, name: str, side: str, method: str | None) -> tuple[np.ndarray, str] | None:
    """Return the lowest and highest counts inside, and the method that gave them. Sparse histories recur often."""
    model, (counts, offsets) = pi.get_model(name), np.array(history).T.copy()
    options = make_options(method=method, side=side, nboot=1999, endpoint=named(model.kind))

    try:
        forecast, found = choice.fit_or_fall_back(History(counts, offsets), model, options, abs(hash(history)), new)
    except pi.FitError:
        return None
    covered = [levels[0].covered(options.endpoint) for levels in found]
    return np.transpose(covered)[:, None], forecast.options.method


def study(cell: Cell, method: str | None, histories: int, rounds: int, rng: np.random.Generator) -> dict[str, float]:
    # Where counts are small, a limit climbs in coarse steps with the new offset, which a few nodes average badly.
    truth = Truth(cell, 16 if cell.mean * cell.most <= 5 else 4)
    counts, offsets = truth.draw(rng)
    crude = truth.crude_misses(counts, offsets)
    order = np.argsort(crude, kind="stable")
    density = (crude[order] + crude.mean() + 1e-9) / (2 * crude.mean() + 1e-9)
    histories = histories * 10 // min(max(cell.clusters, 10), 20)  # Long histories differ less.
    for size in histories * 4 ** np.arange(rounds):
        places = density.cumsum().searchsorted((np.arange(size) + rng.random(size)) / size * density.sum() * (1 - 1e-9))
        found = np.array([truth.outcome(counts[i], offsets[i], (method, "calibrated")) for i in order[places]])
        default, calibrated = found.transpose(1, 0, 2)
        answered, both = np.isfinite(default[:, 0]), np.isfinite(found).all(axis=(1, 2))
        weight = 1 / density[places] / (1 / density[places]).sum()
        default, own = default[answered], weight[answered] / weight[answered].sum()
        mean = own @ default
        # Neighbours in the sorted pool give the sampling error, to which the pool's own is added.
        steps = np.diff(own[:, None] * (default - mean), axis=0)
        se = np.sqrt((steps**2).sum(axis=0) / 2 + own @ (default - mean) ** 2 / len(counts))
        worse = mean[:2].argmax()
        if mean[worse] + 2 * se[worse] < BOUND:
            break
    ours, theirs = (np.average(each[both], 0, weight[both]) for each in (found[:, 0], calibrated))
    return cell._asdict() | {
        "histories": size,
        "miss": mean[worse],
        "se": se[worse],
        "calibrated_miss": theirs[:2].max(),
        "predictive_share": mean[3],
        "refused": weight[~answered].sum(),
        "score": ours[2],
        "calibrated_score": theirs[2],
        "ratio": ours[2] / theirs[2],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("grids", nargs="+", choices=GRIDS)
    parser.add_argument("--method", choices=["predictive"], help="measure this method in place of the default")
    parser.add_argument("--histories", type=int, default=50, help="for each cell at first; fewer over 10 clusters")
    parser.add_argument("--rounds", type=int, default=3, help="how often a cell near the bound is measured at most")
    parser.add_argument("--where", help='only these cells, such as "clusters == 5 and dispersion > 3"')
    parser.add_argument("--cells", type=Path, help="a folder that gets every cell's figures, in a file per grid")
    arguments = parser.parse_args()
    for grid in arguments.grids:
        every = pd.DataFrame(cells(grid))
        chosen = every.query(arguments.where) if arguments.where else every
        table = pd.DataFrame(
            study(Cell(*cell), arguments.method, arguments.histories, arguments.rounds, np.random.default_rng(i))
            for i, *cell in chosen.itertuples(name=None)
        )
        if arguments.cells:
            table.to_csv(arguments.cells / f"{grid}.csv", index=False)
        worst = table.sort_values("miss", ascending=False).head(6).drop(columns=["side", "score", "calibrated_score"])
        misses = table.groupby(["model", "clusters"])[["miss", "calibrated_miss", "refused"]].max()
        scores = table.groupby("model")[["score", "calibrated_score", "ratio", "predictive_share"]].mean()
        ratios = table.groupby(["model", (table.dispersion > 1.01).rename("overdispersed")]).ratio.agg(["mean", "max"])
        print(f"{grid}: {len(table)} cells, {table.histories.sum():,} histories")
        print(*(part.round(3).to_string() for part in (worst, misses, scores, ratios)), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
