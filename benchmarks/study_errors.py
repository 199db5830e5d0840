"""False findings and power of a study's default tests, over a grid of designs.

    python benchmarks/study_errors.py

Counts are negative binomial and proportions beta-binomial, drawn here and not by the package. A finding is any dose, or
any of Williams' contrasts, that is significant at 5 %, one-sided.
"""

import argparse
import itertools

import numpy as np
import pandas as pd

from predint_py.stats.doses.registry import DUNNETT, WALD, WILLIAMS, trend_procedure
from predint_py.stats.doses.sample import Sample
from predint_py.stats.endpoints import COUNT, PROPORTION, Measurement

ALPHA = 0.05
#: The target for false findings in per cent, and the share from which a cell counts as near it.
MOST_FALSE = 6.0
NEAR = 5.6
#: The offsets of each group's replicates, the control first.
DESIGNS = {
    "4 groups of 2": [[1] * 2] * 4,
    "6 groups of 2": [[1] * 2] * 6,
    "6 groups of 3": [[1] * 3] * 6,
    "4 groups of 5": [[1] * 5] * 4,
    "control of 4, 3 doses of 2": [[1] * 4] + [[1] * 2] * 3,
    "control of 2, 3 doses of 5": [[1] * 2] + [[1] * 5] * 3,
    "groups of 7, 5, 4, 3 and 2": [[1] * size for size in (7, 5, 4, 3, 2)],
    "4 groups of 4, offsets 0.5 to 2": [[0.5, 1, 1.5, 2], [0.5, 0.5, 1, 1], [1, 2, 2, 2], [0.5, 1, 1, 2]],
}
MEANS, DISPERSIONS = (0.3, 1, 3, 10, 100), (1, 1.5, 2, 3)
#: Groups, replicates, mean, dispersion, the fold at the top dose, and the least power in per cent.
POWER_CASES = [
    (6, 3, 8, 1, 2, 69),
    (6, 3, 100, 2, 1.35, 70),
    (4, 2, 10, 1, 2, 47),
    (4, 5, 3, 1.5, 2.5, 69),
    (4, 5, 0.3, 1, 10, 93),
]


def sample_of(endpoint, design, mean, dispersion, studies, rng, fold=1):
    """Draw so many studies of one design. The effect rises in equal steps to `fold` at the top dose."""
    group = np.repeat(np.arange(len(design)), [len(replicates) for replicates in design])
    offset = np.concatenate(design).astype(float)
    expected = mean * offset * (1 + (fold - 1) * group / group.max())
    shape = (studies, len(group))
    if endpoint is PROPORTION:
        offset = 1000 * offset
        weight = (offset - 1) / max(dispersion - 1, 1e-9) - 1
        value = rng.binomial(
            offset.astype(int), rng.beta(weight * expected / offset, weight * (1 - expected / offset), shape)
        )
    elif endpoint is COUNT:
        extra = max(dispersion - 1, 1e-9)
        value = rng.poisson(rng.gamma(expected / extra, extra, shape))
    else:
        offset = np.ones(len(group))
        value = rng.standard_normal(shape)
    nothing = np.zeros(len(group))
    return Sample(endpoint, value.astype(float), offset, group, np.arange(len(design)) + 0.0, nothing, nothing)


def per_cent_significant(sample, sign):
    """The per cent of studies with a significant dose, and with a trend."""
    family = sample.endpoint.family
    tests = DUNNETT.procedures[family], trend_procedure(WILLIAMS, DUNNETT, family)
    return [100 * np.mean(test.run(sample, sign).adjusted.min(axis=1) <= ALPHA) for test in tests]


def false_findings(studies, rng):
    """A cell that comes near the target is simulated afresh, ten times as often, so that noise does not decide."""
    cells = [*itertools.product((COUNT, PROPORTION), DESIGNS, MEANS, DISPERSIONS, (1, -1))]
    cells += [(Measurement(), name, 0, 1, 1) for name in DESIGNS]
    rows = []
    for endpoint, name, mean, dispersion, sign in cells:
        shares = per_cent_significant(sample_of(endpoint, DESIGNS[name], mean, dispersion, studies, rng), sign)
        if max(shares) > NEAR:
            shares = per_cent_significant(sample_of(endpoint, DESIGNS[name], mean, dispersion, 10 * studies, rng), sign)
        rows.append((endpoint.name, name, mean, dispersion, sign, *shares))
    return pd.DataFrame(rows, columns=["endpoint", "design", "mean", "dispersion", "sign", "pairwise", "trend"])


def power(studies, rng):
    """Return the false findings and the power of Wald's and of the default pairwise test, in each case."""
    rows = []
    for groups, replicates, mean, dispersion, fold, least in POWER_CASES:
        design = [[1] * replicates] * groups
        null = sample_of(COUNT, design, mean, dispersion, studies, rng)
        active = sample_of(COUNT, design, mean, dispersion, studies, rng, fold)
        shares = []
        for sample in (null, active):
            shares += [_pairs_only(sample, WALD), _pairs_only(sample, DUNNETT)]
        rows.append((f"{groups} groups of {replicates}", mean, dispersion, fold, *shares, least))
    return pd.DataFrame(
        rows, columns=["design", "mean", "dispersion", "fold", "false, Wald", "false", "power, Wald", "power", "target"]
    )


def _pairs_only(sample, pairwise):
    return 100 * np.mean(pairwise.procedures["discrete"].run(sample, 1).adjusted.min(axis=1) <= ALPHA)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=10_000, help="simulated studies in each cell")
    studies = parser.parse_args().studies
    rng = np.random.default_rng(1)
    print(
        "Per cent of studies with a finding. The effect rises in equal steps to its fold.",
        power(10 * studies, rng).round(2).to_string(index=False),
        sep="\n",
    )
    cells = false_findings(studies, rng)
    cells["worst"] = cells[["pairwise", "trend"]].max(axis=1)
    print(f"\nFalse findings in per cent, in {len(cells)} cells of {studies:,} studies: the highest of each kind")
    print(cells.pivot_table("worst", "mean", "dispersion", aggfunc="max").round(1).to_string())
    print(cells.groupby("design")[["pairwise", "trend"]].max().round(1).to_string())
    print(cells.nlargest(8, "worst").round(2).to_string(index=False))
    over = int((cells["worst"] > MOST_FALSE).sum())
    print(f"{over} cells are over {MOST_FALSE:g} %: {'MISSED' if over else 'met'}")


if __name__ == "__main__":
    main()
