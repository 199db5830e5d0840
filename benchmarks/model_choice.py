"""How often `compare` advises leaving the default model: by chance, and where another model is true.

It needs the three plugins of models. The argument is the number of histories in each cell.
"""

import sys

import numpy as np

import predint_py as pi
from predint_py.results.limits.model_advice import Ranking
from predint_py.stats.models.leave_one_out import log_scores, ranked
from predint_py.stats.models.registry import MODELS

CLUSTERS = (5, 10, 20, 50, 100)
EQUAL, UNEQUAL, OF_50 = (3.0,), (0.5, 1.0, 2.0, 4.0), (50.0,)
TRUTHS = [
    ("quasi-poisson", {"lambda": 8, "phi": 1.001}, EQUAL),
    ("quasi-poisson", {"lambda": 8, "phi": 3}, EQUAL),
    ("quasi-poisson", {"lambda": 8, "phi": 10}, UNEQUAL),
    ("quasi-poisson", {"lambda": 0.3, "phi": 3}, UNEQUAL),
    ("quasi-binomial", {"pi": 0.1, "phi": 2}, OF_50),
    ("negative-binomial", {"lambda": 8, "kappa": 0.3}, UNEQUAL),
    ("zero-inflated-negative-binomial", {"lambda": 3, "kappa": 0.1, "zero": 0.3}, EQUAL),
    ("generalized-poisson", {"lambda": 8, "phi": 0.3}, EQUAL),
    ("poisson-lognormal", {"lambda": 8, "sigma2": 1}, EQUAL),
]


def advice_on_draws(truth, params, offsets, histories, rng, strata=1):
    """Return the model that is advised for each of so many histories, as one of so many strata, and the default."""
    default = "quasi-poisson" if truth.kind == "count" else "quasi-binomial"
    models = [model for model in MODELS.items() if model.kind == truth.kind]
    advised = []
    for counts in truth.sample(params, offsets, histories, rng):
        scores = {model.name: log_scores(model, counts, offsets) for model in models}
        advised.append(Ranking("", ranked(scores, histories=strata)).to_take(default) or default)
    return np.array(advised), default


def any_advice_in_tables(tables, strata=20, clusters=20):
    """Say in how many tables any stratum is advised to leave the default, under the truth where that is most common."""
    name, params, pattern = TRUTHS[2]
    offsets, rng = np.resize(pattern, clusters), np.random.default_rng(2)
    advised, default = advice_on_draws(pi.get_model(name), params, offsets, tables * strata, rng, strata)
    with_advice = (advised != default).reshape(tables, strata).any(axis=1).sum()
    return f"{with_advice} of {tables} tables with {strata} strata of {clusters} clusters get any such advice"


if __name__ == "__main__":
    histories = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    rng = np.random.default_rng(1)
    print(f"Per cent advised to leave the default (to take the true model), with {CLUSTERS} clusters")
    for name, params, pattern in TRUTHS:
        cells = []
        for clusters in CLUSTERS:
            offsets = np.resize(pattern, clusters)
            advised, default = advice_on_draws(pi.get_model(name), params, offsets, histories, rng)
            cells.append(f"{100 * np.mean(advised != default):.1f} ({100 * np.mean(advised == name):.1f})")
        print(name, params, pattern, " | ".join(cells), flush=True)
    print(any_advice_in_tables(histories // 4))
