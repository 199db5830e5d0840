"""False findings, power and speed of the assessment, and false signals of the run rules.

docs/assessment-figures.md has the results.

python benchmarks/assessment.py [false measurements plugins sound power misfits runs speed] [--histories N]
"""

import argparse
import contextlib
import itertools
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.stats.endpoints import COUNT, PROPORTION, Measurement, Totals, named
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.quadrature.predictive_counts import PredictiveCounts
from predint_py.stats.stability.assessment import assess, steady_part
from predint_py.stats.stability.misfit import find_misfit
from predint_py.stats.stability.runs import run_rules
from predint_py.stats.stability.scores import model_scores

CLUSTERS = (5, 10, 20, 40, 100)
MEANS = (0.5, 3, 75, 1000)
DISPERSIONS = (1, 3, 10)
#: Mean count and size, for proportions.
SHARES = ((0.5, 50), (5, 50), (47, 50), (1000, 4000))
#: The target: the share found in the prototype of the method, at 20 and 40 clusters.
TARGETS = {"step": (81, 100), "drift": (97, 100), "one outlier": (85, 99), "two outliers": (89, 99)}


def offsets_of(design, clusters, rng):
    """Offsets with a mean near 1: equal, or from 0.5 to 4 in ratio, in random or in rising order."""
    if design == "equal":
        return np.ones(clusters)
    offsets = rng.uniform(0.5, 4, clusters) / 2.25
    return np.sort(offsets) if design == "rising" else offsets


def draw(rng, mean, dispersion, size=None):
    """Gamma-Poisson or beta-binomial counts with these means and dispersions, from NumPy alone."""
    excess = np.maximum(dispersion - 1, 1e-9)
    if size is None:
        return rng.poisson(rng.gamma(mean / excess, excess)).astype(float)
    weight = np.maximum((size - 1) / excess - 1, 0.05)
    return rng.binomial(size.astype(int), rng.beta(mean / size * weight, (1 - mean / size) * weight)).astype(float)


def kinds(counts, offsets, proportion=False, model=None):
    found = assess(
        PROPORTION if proportion else COUNT, Totals.single(counts, offsets), np.arange(len(counts)), model
    ).findings
    return [finding.kind for finding in found]


def summary(table, by):
    cells = table.groupby(by, sort=False)["any"]
    print(cells.agg(cells="size", mean="mean", worst="max").round(2).to_string(), end="\n\n")


def false_findings(histories):
    """Every cell over 2.4 % gets four times as many further histories, as the worst of many is high by chance."""
    designs = [("equal", False), *itertools.product(("unequal", "rising"), (False, True))]
    levels = [*((mean, None) for mean in MEANS), *SHARES]
    rows = []
    for cell, values in enumerate(itertools.product(levels, designs, DISPERSIONS, CLUSTERS)):
        (mean, size), (design, grows), dispersion, clusters = values
        if grows and dispersion == 1:
            continue
        rng, found = np.random.default_rng([1, cell]), []
        for batch in (histories, 4 * histories):
            for _ in range(batch):
                offsets = offsets_of(design, clusters, rng)
                phi = 1 + (dispersion - 1) * offsets**grows
                sizes = np.round(size * offsets) if size else None
                counts = draw(rng, mean * (sizes / size if size else offsets), phi, sizes)
                found.append(kinds(counts, sizes if size else offsets, bool(size)))
            if np.mean([bool(some) for some in found]) <= 0.024:
                break
        rates = [100 * np.mean([test(some) for some in found]) for test in (bool, lambda some: "outlier" in some)]
        rows.append(("proportions" if size else "counts", mean, design, grows, dispersion, clusters, *rates))
    table = pd.DataFrame(rows, columns=["kind", "mean", "offsets", "grows", "dispersion", "clusters", "any", "outlier"])
    print("Stable histories with a finding, in per cent")
    summary(table, ["kind", "offsets"])
    summary(table, "clusters")
    print(table.nlargest(12, "any").round(2).to_string(index=False), end="\n\n")


def measurements(histories):
    """`ratio` is the variance between studies over that within. The step is 2 standard deviations of a study's mean."""
    rows = []
    for cell, ((least, most), ratio, clusters) in enumerate(
        itertools.product(((1, 1), (10, 10), (2, 20)), (0, 0.3, 10), CLUSTERS[:4])
    ):
        rng, found, times = np.random.default_rng([3, cell]), [], np.arange(clusters)
        for _ in range(histories):
            sizes = rng.integers(least, most + 1, clusters).astype(float)
            sd, within = np.sqrt(ratio + 1 / sizes), 2 * rng.gamma((sizes - 1) / 2)
            stable, step = rng.normal(0, sd), 2 * sd.mean() * (times >= clusters // 2)
            both = [Totals(means, sizes, within, sizes - 1) for means in (stable, stable + step)]
            found.append([bool(assess(Measurement(), totals, times).findings) for totals in both])
        rows.append((f"{least} to {most}", ratio, clusters, *100 * np.mean(found, axis=0)))
    table = pd.DataFrame(rows, columns=["subjects", "ratio", "clusters", "any", "with a step"])
    print("Stable histories of measurements with a finding, in per cent")
    summary(table, "subjects")
    print(table.groupby("clusters")["with a step"].mean().round(1).to_string(), end="\n\n")


def plugins(histories):
    truths = {
        "zero-inflated-negative-binomial": [
            {"lambda": mean, "kappa": 0.1, "zero": zero} for mean in (3, 75) for zero in (0.05, 0.3)
        ],
        "poisson-lognormal": [{"lambda": mean, "sigma2": sigma2} for mean in (3, 75) for sigma2 in (0.1, 1)],
        "generalized-poisson": [{"lambda": mean, "phi": phi} for mean in (3, 75) for phi in (0.5, 5)],
    }
    rows = []
    for name, settings in truths.items():
        model, rng = pi.get_model(name), np.random.default_rng(2)
        for params, clusters in itertools.product(settings, (10, 40)):
            found = []
            for _ in range(histories):
                offsets = offsets_of("unequal", clusters, rng)
                counts = model.sample(params, offsets, 1, rng)[0]
                found.append([bool(kinds(counts, offsets, model=given)) for given in (model, None)])
            rows.append((name, params, clusters, *100 * np.mean(found, axis=0)))
    table = pd.DataFrame(rows, columns=["model", "parameters", "clusters", "any", "without the model"])
    print("Histories from a plugin with a finding, in per cent\n" + table.round(2).to_string(index=False), end="\n\n")
    summary(table, "model")


def kinds_with_misfit(counts, offsets, model):
    """The findings under the default method, without making the user's limits.

    A misfit that explains a heap of outliers is not among them. It comes only beside other findings.
    """
    endpoint, totals, times = named(model.kind), Totals.single(counts, offsets), np.arange(len(counts))
    assessment = assess(endpoint, totals, times, model)
    findings = [finding.kind for finding in assessment.findings]
    steady = steady_part(endpoint, totals, times, assessment)
    with contextlib.suppress(pi.FitError):  # The model has no limits for this history.
        if assessment.tested and find_misfit(steady, model, make_options(method=None, endpoint=endpoint)):
            findings.append("misfit")
    return findings


def sound_cells():
    """Yield the fitted and the true model, the true parameters, the mean count, and a proportion's size."""
    for name, mean in itertools.product(("poisson", "zero-inflated-negative-binomial"), MEANS):
        params = {"lambda": mean} if name == "poisson" else {"lambda": mean, "kappa": 0.1, "zero": 0.2}
        yield name, name, params, mean, None
    pairs = [(name, name) for name in ("quasi-poisson", "negative-binomial", "poisson-lognormal")]
    pairs += [("quasi-poisson", "negative-binomial"), ("negative-binomial", "quasi-poisson")]
    for (name, truth), mean, dispersion in itertools.product(pairs, MEANS, (1.5, 8)):
        yield name, truth, pi.get_model(truth).from_moments(mean, dispersion, 1.0), mean, None
    for mean, phi in itertools.product(MEANS, (0.6, 4)):
        yield "generalized-poisson", "generalized-poisson", {"lambda": mean, "phi": phi}, mean, None
    for name, (mean, size), dispersion in itertools.product(("quasi-binomial", "beta-binomial"), SHARES, (1.5, 8)):
        yield name, name, pi.get_model(name).from_moments(mean / size, dispersion, size), mean, size


def sound(histories):
    """Each model on histories from itself, with times. A cell over 2.4 % gets four times as many further histories."""
    rows = []
    designs = itertools.product(sound_cells(), ("equal", "unequal"), (5, 10, 20, 50, 200))
    for cell, ((name, truth, params, mean, size), design, clusters) in enumerate(designs):
        if name != truth and design == "equal":  # The two are then one distribution.
            continue
        model, true_model, rng, results = pi.get_model(name), pi.get_model(truth), np.random.default_rng([7, cell]), []
        for batch in (histories, 4 * histories):
            for _ in range(batch):
                offsets = offsets_of(design, clusters, rng)
                if size:
                    offsets = np.round(size * offsets)
                counts = np.asarray(true_model.sample(params, offsets, 1, rng)[0], dtype=float)
                findings = kinds_with_misfit(counts, offsets, model)
                results.append((bool(findings), "misfit" in findings))
            shares = 100 * np.mean(results, axis=0)
            if shares[0] <= 2.4:
                break
        rows.append((name, truth, [round(float(x), 3) for x in params.values()], mean, design, clusters, *shares))
    table = pd.DataFrame(rows, columns=["model", "truth", "parameters", "mean", "offsets", "clusters", "any", "misfit"])
    print("Sound histories with a finding, in per cent")
    groups = table.groupby(["model", "truth"], sort=False)
    print(groups[["any", "misfit"]].agg(["size", "mean", "max"]).round(2).to_string(), end="\n\n")
    print(table[table["model"] == table["truth"]][["any", "misfit"]].mean().round(3).to_string(), end="\n\n")
    for column in ("any", "misfit"):
        print(table.nlargest(15, column).round(2).to_string(index=False), end="\n\n")


def misfits(histories):
    """Wrong models, through `control_limits`. Each history has a mean of 25, unless its name says otherwise."""

    def overdispersed(phi):
        return lambda rng, clusters: draw(rng, np.full(clusters, 25.0), phi)

    def underdispersed(phi):
        return lambda rng, clusters: rng.binomial(round(25 / (1 - phi)), 1 - phi, clusters)

    def with_zeros(rng, clusters):
        return overdispersed(2)(rng, clusters) * (rng.random(clusters) > 0.3)

    def lognormal(rng, clusters):
        return rng.poisson(1000 * rng.lognormal(0, 1, clusters))

    cases = {f"Poisson on dispersion {phi}": ("poisson", overdispersed(phi)) for phi in (1.2, 2, 3, 5)}
    cases |= {f"Default on dispersion {phi}": (None, underdispersed(phi)) for phi in (0.7, 0.5, 0.25, 0.1)}
    cases |= {"Default on 30 % zeros": (None, with_zeros), "Default on lognormal, median 1000": (None, lognormal)}
    lengths, rows = (15, 30, 100, 300), {}
    for name, (model, counts_of) in cases.items():
        rng, rows[name] = np.random.default_rng(8), []
        for clusters in lengths:
            hits = 0
            for _ in range(histories // 4):
                with warnings.catch_warnings(action="ignore", category=pi.PredintWarning):
                    limits = pi.control_limits(counts_of(rng, clusters), model=model, nboot=999, rng=1)
                hits += "misfit" in limits.to_frame()["note"][0]
            rows[name].append(100 * hits / (histories // 4))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=lengths)
    print("Histories with a misfit, in per cent, by their clusters\n" + table.round().to_string(), end="\n\n")


def power(histories):
    """A fault changes a cluster's mean, or multiplies its count as a typing error does."""
    rows = []
    for (fault, targets), (column, clusters) in itertools.product(TARGETS.items(), enumerate((20, 40))):
        rng, row = np.random.default_rng(4), [fault, clusters, targets[column]]
        outliers = {"one outlier": 1, "two outliers": 2}.get(fault, 0)
        wanted = ["outlier"] * outliers or [fault]
        for multiplied in (False, True):
            found = []
            for _ in range(histories):
                factor = np.linspace(1, 2, clusters) if fault == "drift" else np.ones(clusters)
                factor[clusters // 2 :] *= 1.5 if fault == "step" else 1
                factor[rng.choice(clusters, outliers, replace=False)] = 3
                mean = np.full(clusters, 75.0)
                counts = np.round(draw(rng, mean, 3) * factor) if multiplied else draw(rng, mean * factor, 3)
                found.append(kinds(counts, np.ones(clusters)))
            row += [100 * np.mean([bool(some) for some in found]), 100 * np.mean([some == wanted for some in found])]
        rows.append(row)
    columns = ["fault", "clusters", "target", "found", "exactly", "multiplied: found", "exactly"]
    print("Power, in per cent\n" + pd.DataFrame(rows, columns=columns).round(1).to_string(index=False), end="\n\n")


def fitted_tails(history):
    """The predictive tails of the quasi-Poisson model, as control_limits uses them."""
    model, options = pi.get_model("quasi-poisson"), make_options(method="predictive")
    return PredictiveCounts(Predictive.fit(History(history, np.ones(len(history))), model, options, 0).posterior).tails


def runs(histories):
    rows = []
    for mean, clusters, points in itertools.product((0.1, 1.1, 75), (10, 100), (12, 52)):
        rng, found, ones = np.random.default_rng(5), [], np.ones(points)
        phi = 3 if mean > 10 else 1
        while len(found) < histories:
            history, counts = np.split(draw(rng, np.full(clusters + points, mean), phi), [clusters])
            if history.any():
                scores = model_scores(counts, ones, fitted_tails(history), endpoint=COUNT, history=np.ones(clusters))
                found.append([run_rules(scores).signal, run_rules(scores.values).signal])
        rows.append((mean, clusters, points, *100 * np.mean(found, axis=0)))
    table = pd.DataFrame(rows, columns=["mean", "history", "current", "widened", "plain"])
    print("Stable current results with a signal, in per cent\n" + table.round(1).to_string(index=False), end="\n\n")


def seconds(function, repeats):
    function()
    start = time.process_time()
    for _ in range(repeats):
        function()
    return (time.process_time() - start) / repeats


def speed(_):
    rng, tarone = np.random.default_rng(6), pi.datasets.tarone()
    counts, plates = (tarone[name].to_numpy(float) for name in ("revertants", "plates"))
    limits = seconds(lambda: pi.control_limits(tarone, count="revertants", offset="plates", rng=1), 50)
    untimed = seconds(lambda: assess(COUNT, Totals.single(counts, plates)), 200)
    timed = seconds(lambda: kinds(rng.permutation(counts), plates), 200)
    print(f"Tarone's data: control_limits {1e3 * limits:.2f} ms; assessment {1e3 * untimed:.2f} ms, ", end="")
    print(f"{1e3 * timed:.2f} ms with times\n\nclusters  history     µs per cluster  peak MB")
    for clusters, name in itertools.product((1000, 10_000, 100_000), ("stable", "faulty")):
        offsets = offsets_of("unequal", clusters, rng)
        factor = np.ones(clusters)
        if name == "faulty":
            factor[clusters // 2 :], factor[7] = 1.5, 10
        samples = itertools.cycle([draw(rng, 75 * offsets * factor, 3) for _ in range(10)])
        cost = seconds(lambda samples=samples, offsets=offsets: kinds(next(samples), offsets), 10)
        tracemalloc.start()
        kinds(next(samples), offsets)
        print(
            f"{clusters:8}  {name:10}  {1e6 * cost / clusters:14.2f}  {tracemalloc.get_traced_memory()[1] / 1e6:7.1f}"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    studies = {
        "false": false_findings,
        "measurements": measurements,
        "plugins": plugins,
        "sound": sound,
        "power": power,
        "misfits": misfits,
        "runs": runs,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(studies))
    parser.add_argument("--histories", type=int, default=1000)
    given = parser.parse_args()
    for study in given.studies or studies:
        studies[study](given.histories)
