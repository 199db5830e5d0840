"""False signals and power of the status board, and its time. See docs/status.md.

python benchmarks/status.py [false power] [--boards N] [--strata N ...]

The boards go straight to the search that `status` uses. Fitting limits first would only take a few signals away.
"""

import argparse
import itertools
import sys
import time

import inputs
import numpy as np
import pandas as pd
from timing import report_ratio, seconds

import predint_py as pi
from predint_py.stats.endpoints import COUNT, PROPORTION, Measurement, Totals
from predint_py.stats.stability.recent import ALPHA, StratumSeries, recent_changes


def counts(mean, dispersion, *, spread=1.0, grows=False):
    """Gamma-Poisson counts. The offsets differ by up to `spread` times, and the dispersion may grow with them."""

    def draw(rng, shape, factor=1.0):
        offsets = spread ** rng.uniform(-0.5, 0.5, shape)
        by_stratum = dispersion(rng, (shape[0], 1)) if callable(dispersion) else dispersion
        growth = offsets if grows else np.ones(shape)
        excess = np.maximum((by_stratum - 1) * growth, 1e-9)
        values = rng.poisson(rng.gamma(mean * offsets * factor / excess, excess)).astype(float)
        return COUNT, [Totals.single(*row) for row in zip(values, offsets, strict=True)]

    return draw


def proportions(share, size, correlation):
    """Beta-binomial counts, with sizes from half of `size` to one and a half times it."""

    def draw(rng, shape):
        sizes = rng.integers(size // 2, 3 * size // 2, shape)
        weight = 1 / correlation - 1
        values = rng.binomial(sizes, rng.beta(share * weight, (1 - share) * weight, shape))
        return PROPORTION, [Totals.single(*row) for row in zip(1.0 * values, 1.0 * sizes, strict=True)]

    return draw


def measurements(between, most):
    """Means of up to `most` subjects. The variance is 1 within a period, and `between` between periods."""

    def draw(rng, shape):
        sizes = rng.integers(min(3, most), most + 1, shape).astype(float)
        columns = rng.normal(0, np.sqrt(between + 1 / sizes)), sizes, 2 * rng.gamma((sizes - 1) / 2), sizes - 1
        return Measurement(), [Totals(*row) for row in zip(*columns, strict=True)]

    return draw


#: Each kind of board, with the periods of its baseline and its current ones.
STABLE = {
    "8 events, Poisson": (counts(8, 1), 20, 10),
    "8 events, dispersion 1.5": (counts(8, 1.5), 20, 10),
    "8 events, dispersion 4": (counts(8, 4), 20, 10),
    "1,000 events, dispersion 20": (counts(1000, 20), 20, 10),
    "dispersions from 1 to 5": (counts(20, lambda rng, shape: 5 ** rng.random(shape)), 20, 10),
    "one in 8 has dispersion 3": (counts(20, lambda rng, shape: 1 + 2 * (rng.random(shape) < 1 / 8)), 20, 10),
    "offsets 1 to 4, dispersion grows": (counts(30, 3, spread=4, grows=True), 20, 10),
    "sparse: 0.3 events": (counts(0.3, 1.2), 20, 10),
    "sparse: 1 event, dispersion 5": (counts(1, 5), 20, 10),
    "short: 6 and 3 periods": (counts(50, 3), 6, 3),
    "one new period": (counts(50, 3), 24, 1),
    "15 % of 2,000": (proportions(0.15, 2000, 0.005), 20, 10),
    "95 % of 40": (proportions(0.95, 40, 0.03), 20, 10),
    "means of 3 to 20 subjects": (measurements(0.3, 20), 20, 10),
    "single values, short": (measurements(0, 1), 6, 3),
}


def p_values(endpoint, strata, baseline):
    """Return the p-value of each stratum's strongest departure."""
    series = [StratumSeries(totals, np.arange(len(totals.value)), baseline) for totals in strata]
    return np.array([recent.strongest.p_value for recent in recent_changes(endpoint, series)])


def false_signals(boards, sizes):
    """Print how many stable boards of each kind and size have a signal, with a baseline and as one history."""
    rows = {}
    for number, (name, (draw, baseline, current)) in enumerate(STABLE.items()):
        rng = np.random.default_rng([1, number])
        rows[name] = {}
        for strata, known in itertools.product(sizes, (baseline, 0)):
            has_signal = []
            for _ in range(boards):
                endpoint, board = draw(rng, (strata, baseline + current))
                has_signal.append(p_values(endpoint, board, known).min() < ALPHA)
            rows[name][strata, "baseline" if known else "history"] = 100 * np.mean(has_signal)
        print(name, *(f"{share:.1f}" for share in rows[name].values()), file=sys.stderr)
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(f"Stable boards with any signal, in per cent of {boards:,}\n{table.round(1).to_string()}\n")


def power(boards, _):
    """Print how often one ward of 8 is found, when its rate has doubled for the last 7 of 30 periods."""
    rows = {}
    factor = np.ones((8, 30))
    factor[0, 23:] = 2
    for dispersion, known in itertools.product((1, 1.5, 2, 3), (20, 0)):
        rng = np.random.default_rng(2)
        draw = counts(8, dispersion)
        by_board = np.array([p_values(*draw(rng, (8, 30), factor), known) for _ in range(boards)])
        first = (by_board.argmin(axis=1) == 0) & (by_board[:, 0] < ALPHA)
        rows.setdefault(dispersion, {})["baseline" if known else "history"] = 100 * first.mean()
    print(f"The doubled ward comes first with a signal, in per cent of {boards:,}, by dispersion")
    print(pd.DataFrame(rows).round(1).to_string())


def status(options):
    """the status of a database, beside its limits"""
    table = pd.read_csv(options.database) if options.database else inputs.departments()
    columns = {"count": "breaches", "size": "attendances", "by": ["org_code", "type"], "time": "period", "rng": 1}
    print("CPU time of the status, over that of the limits")
    for name, baseline in (("the history alone", None), ("after a baseline of 24 months", 24)):
        start = time.process_time()
        limits = pi.control_limits(table, **columns, baseline=baseline, workers=1)
        fitting = time.process_time() - start
        report_ratio(f"428 strata, {name}", seconds(limits.status, time.process_time), fitting, most=0.5)


if __name__ == "__main__":
    studies = {"false": false_signals, "power": power}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(studies))
    parser.add_argument("--boards", type=int, default=1000)
    parser.add_argument("--strata", type=int, nargs="+", default=[8, 50], help="the sizes of the stable boards")
    given = parser.parse_args()
    for study in given.studies or studies:
        studies[study](given.boards, given.strata)
