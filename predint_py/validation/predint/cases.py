"""Our own cases: every export and argument of predint, on Tarone's data and on simulated data.

`recordings.json` holds these cases with R's answers. Whoever changes a case, or the order of the draws that make its
data, must record them anew.
"""

from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np

from predint_py import datasets
from predint_py.validation.case import Case, table

#: Parameters for R's samplers. They lie on both sides of the values at which a sampler changes its algorithm.
_STREAM_REGIMES: dict[str, list[dict[str, Any]]] = {
    "runif": [{}, {"min": -2, "max": 5}],
    "rnorm": [{}, {"mean": 3, "sd": [2, 0]}],
    "rexp": [{}, {"rate": 0.2}],
    "rgamma": [{"shape": a, "rate": 2} for a in (0.01, 0.5, 1, 1.3, 3.686, 3.7, 13.022, 13.1, 1e4, [0, 0.3, 7])],
    "rpois": [{"lambda_": mu} for mu in (0.1, 3, 9.99, 10, 25, 300, 1e6, [0, 2, 40])],
    "rbeta": [
        {"shape1": a, "shape2": b}
        for a, b in ((0.2, 0.5), (0.5, 0.2), (1, 1), (0.5, 4), (4, 0.5), (2, 3), (30, 2), (1e4, 3e4), (0.002, 0.001))
    ],
    "rbinom": [
        {"size": n, "prob": p}
        for n, p in (
            (10, 0.3),
            (50, 0.97),
            (59, 0.5),
            (60, 0.5),
            (300, 0.5),
            (5000, 0.9),
            (3e5, 0.95),
            (9, [0, 0.4, 1]),
        )
    ],
}
#: Options of the calibrated intervals, which the cases on simulated data take in turn.
_VARIATIONS: list[dict[str, Any]] = [
    {}, {"alternative": "upper"}, {"alternative": "lower"}, {"algorithm": "MS22"}, {"alpha": 0.1, "tolerance": 0.002},
    {"alpha": 0.01}, {"delta_min": 0.5, "delta_max": 6},
]  # fmt: skip


def counts(rng: np.random.RandomState, offsets: Any, rate: float, phi: float) -> dict[str, Any]:
    """Simulate a table of quasi-Poisson counts, as Poisson counts whose means vary by a gamma distribution.

    Derived here: with the shape mean / (phi - 1) and the scale phi - 1, the gamma adds (phi - 1) mean to the Poisson
    variance, which makes phi times the mean.
    """
    mean = rate * np.asarray(offsets)
    cluster_means = rng.gamma(mean / (phi - 1), phi - 1)
    return table(y=rng.poisson(cluster_means), offset=offsets)


def proportions(rng: np.random.RandomState, sizes: Any, prob: float, rho: float) -> dict[str, Any]:
    """Simulate a table of beta-binomial successes and failures.

    A beta distribution with the shapes a and b has the mean a / (a + b), and gives the trials of a cluster the
    correlation rho = 1 / (a + b + 1).
    """
    sum_of_shapes = 1 / rho - 1
    cluster_probs = rng.beta(prob * sum_of_shapes, (1 - prob) * sum_of_shapes, len(sizes))
    successes = rng.binomial(sizes, cluster_probs)
    return table(succ=successes, fail=np.asarray(sizes) - successes)


def stream_cases(draws: int = 5000) -> Iterator[Case]:
    """Yield the cases for R's own samplers, which need no package."""
    for function, regimes in _STREAM_REGIMES.items():
        for number, parameters in enumerate(regimes, 1):
            yield Case(f"{function}-{number}", function, {"n": draws, **parameters}, seed=number)
    yield Case("sample-permutation", "sample", {"x": 1000}, seed=-7)
    yield Case("sample-large", "sample", {"x": 100_000, "size": 2000}, seed=2**31 - 1)
    yield Case("sample-replace", "sample", {"x": [2.5, 3, 8], "size": draws, "replace": True}, seed=0)
    yield Case("sample-16-bits", "sample", {"x": 65_536, "size": draws, "replace": True})


def all_cases() -> list[Case]:
    """Return every case. Each group has a frozen NumPy stream of its own, so a new case changes few others."""
    groups = (
        _samplers,
        _simple,
        _counts,
        _proportions,
        _random_effects,
        _errors,
        _where_r_is_wrong,
        _refits,
        _default_resamples,
    )
    cases = list(stream_cases())
    for seed, group in enumerate(groups):
        cases += group(np.random.RandomState(seed))
    return cases


def _samplers(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases for predint's four samplers, for `pi_rho_est`, and for `bisection`."""
    offsets = rng.uniform(0.5, 6, 20).round(2).tolist()
    sizes = rng.randint(12, 90, 20).tolist()
    for rate, phi in ((0.05, 1.5), (3, 1.001), (9, 3), (4000, 10)):
        yield Case(f"rqpois-{rate}", "rqpois", {"n": 20, "lambda_": rate, "phi": phi, "offset": offsets})
    for rate, kappa in ((0.05, 4), (0.8, 1), (60, 0.1)):
        yield Case(f"rnbinom-{rate}", "rnbinom", {"n": 20, "lambda_": rate, "kappa": kappa, "offset": offsets})
    yield Case("rqpois-no-offset", "rqpois", {"n": 10, "lambda_": 50, "phi": 3}, seed=123)
    yield Case("rnbinom-no-offset", "rnbinom", {"n": 10, "lambda_": 5, "kappa": 0.3})
    for prob, size in ((0.1, 50), (0.5, sizes), (0.95, 22), (0.9, 200_000), (0, 10)):
        yield Case(f"rqbinom-{prob}", "rqbinom", {"n": 20, "size": size, "prob": prob, "phi": 2})
        yield Case(f"rbbinom-{prob}", "rbbinom", {"n": 20, "size": size, "prob": prob, "rho": 0.2})
    yield Case("pi_rho_est", "pi_rho_est", {"dat": proportions(rng, sizes, 0.3, 0.1)})
    yield Case("pi_rho_est-negative", "pi_rho_est", {"dat": table(succ=[5, 5, 6], fail=[5, 5, 5])})
    yield Case("pi_rho_est-no-successes", "pi_rho_est", {"dat": table(succ=[0, 0, 0], fail=[5, 8, 5])})
    yield Case("pi_rho_est-no-failures", "pi_rho_est", {"dat": table(succ=[5, 8, 5], fail=[0, 0, 0])})
    yield from _bisections(rng)


def _bisections(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield a search with a wide bracket for each side, and searches whose bracket or number of steps falls short."""
    parts = {
        "y_star_hat": rng.normal(0, 0.2, 200),
        "pred_se": rng.uniform(0.7, 1.3, 200),
        "y_star": rng.normal(size=(200, 2)),
    }
    rows = {name: {"rows": values.round(3).tolist()} for name, values in parts.items()}
    for side, low, high, steps in (
        ("both", 0.01, 10, 30),
        ("lower", 0.01, 10, 30),
        ("upper", 0.01, 10, 30),
        ("both", 5, 9, 2),
        ("lower", 0.1, 1, 30),
        ("upper", 1, 4, 2),
    ):
        search = {"quant_min": low, "quant_max": high, "n_bisec": steps, "tol": 0.003, "alpha": 0.1}
        yield Case(f"bisection-{side}-{low}", "bisection", {**rows, "alternative": side, **search})


def _simple(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases for the uncalibrated intervals, without and with tables, and for `boot_predint` on them.

    Each of the `plans` has a function's necessary arguments, and then its optional tables.
    """
    by_offset = {"histoffset": [1, 2, 3, 4.5]}
    by_size = {"histsize": [40, 50, 60]}
    count_data = {"histdat": counts(rng, [1, 2, 3, 4.5], 3, 2), "newdat": table(y=[7, 40], offset=[3, 3])}
    size_data = {"histdat": proportions(rng, [40, 50, 60], 0.3, 0.05), "newdat": table(succ=[12, 39], fail=[28, 1])}
    plans: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "qp_pi": ({"newoffset": [3, 3], "lambda_": 3.2, "phi": 2.5, **by_offset}, {**count_data, "adjust": "between"}),
        "nb_pi": ({"newoffset": [3, 3], "lambda_": 3.2, "kappa": 0.2, **by_offset}, count_data),
        "qb_pi": ({"newsize": [40, 40], "pi": 0.3, "phi": 2.1, **by_size}, size_data),
        "bb_pi": ({"newsize": [40, 40], "pi": 0.3, "rho": 0.05, **by_size}, size_data),
        "normal_pi": (
            {"mu": 10, "pred_se": 2.5, "m": 2},
            {"histdat": table(y=[9, 11, 12]), "newdat": table(y=[8, 30])},
        ),
    }
    for function, (given, tables) in plans.items():
        yield Case(function, function, given)
        yield Case(f"{function}-pair", function, {**given, **tables, "q": [2.1, 2.4], "algorithm": "MS22mod"})
        for side in ("lower", "upper"):
            yield Case(f"{function}-{side}", function, {**given, **tables, "q": 1.7, "alternative": side})
        if function == "normal_pi":  # `boot_predint` takes only counts and proportions.
            continue
        for adjust in ("within", "between"):
            resampled = {"pred_int": {"call": function, "arguments": given}, "nboot": 4, "adjust": adjust}
            yield Case(f"boot_predint-{function}-{adjust}", "boot_predint", resampled)
    only_stored = {"futvec": [1, 2], "futmat_list": {"matrices": {"Residual": [[1, 0], [0, 1]]}}}
    for name, value in only_stored.items():
        yield Case(f"normal_pi-{name}", "normal_pi", {"mu": 1, "pred_se": 2, "m": 2, name: value})


def _counts(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases for the calibrated intervals of counts: Tarone's data, the paper's grids, and odd histories."""
    tarone = table(**datasets.tarone())
    quick = {"nboot": 400}
    for function in ("quasi_pois_pi", "neg_bin_pi"):
        yield Case(f"{function}-tarone", function, {"histdat": tarone, "newoffset": 3, "nboot": 2000}, seed=123)
        for adjust, new in product(("within", "between"), ([3, 3, 3], [2, 4])):
            given = {"histdat": tarone, "newoffset": new, "adjust": adjust, **quick}
            yield Case(f"{function}-{adjust}-{len(new)}", function, given)
        newdat = table(revertants=[12, 30, 70], plates=[3, 3, 3])
        yield Case(f"{function}-newdat", function, {"histdat": tarone, "newdat": newdat, **quick})
        yield Case(f"{function}-few-steps", function, {"histdat": tarone, "newoffset": 3, "n_bisec": 2, **quick})

    # The paper's grids. The negative binomial is left out where glm.nb fails on many resamples.
    variations = cycle(_VARIATIONS)
    rate: float
    for seed, (clusters, rate, phi) in enumerate(product((5, 10, 20, 100), (5, 20, 100), (1.001, 3, 5))):
        given = {"histdat": counts(rng, [3] * clusters, rate, phi), "newoffset": 3, **quick, **next(variations)}
        yield Case(f"quasi_pois_pi-{clusters}-{rate}-{phi}", "quasi_pois_pi", given, seed)
        if clusters >= 20 and phi > 2:
            yield Case(f"neg_bin_pi-{clusters}-{rate}-{phi}", "neg_bin_pi", given, seed)
    # As in the paper's study of upper limits, the offsets range from 0.5 to `most`.
    for seed, (most, rate) in enumerate(product((4, 50), (0.1, 1, 5, 20))):
        history = counts(rng, rng.uniform(0.5, most, 40).round(2), rate, 10 if rate > 1 else 3)
        given = {"histdat": history, "newoffset": most / 2, "alternative": "upper", **quick}
        yield Case(f"quasi_pois_pi-offsets-to-{most}-{rate}", "quasi_pois_pi", given, seed)
        if rate > 1:
            yield Case(f"neg_bin_pi-offsets-to-{most}-{rate}", "neg_bin_pi", given, seed)
    special: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "sparse": (table(y=[0, 0, 3, 0, 1, 0, 0, 0], offset=[1, 2, 3, 1, 2, 2, 0.5, 1]), {"alternative": "upper"}),
        "underdispersed": (table(y=[20, 21, 19, 20, 22, 18], offset=[2] * 6), {}),
        "many-future": (table(y=[20, 35, 9], offset=[2] * 3), {"newoffset": [2] * 4}),
    }
    for name, (history, more) in special.items():
        yield Case(f"quasi_pois_pi-{name}", "quasi_pois_pi", {"histdat": history, "newoffset": 2, **quick, **more})


def _proportions(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases for the calibrated intervals of proportions: the mortality data, odd histories, and a grid."""
    mortality = table(**datasets.mortality())
    for function in ("quasi_bin_pi", "beta_bin_pi"):
        yield Case(f"{function}-mortality", function, {"histdat": mortality, "newsize": 30, "nboot": 2000}, seed=123)
        quick = {"nboot": 400}
        yield Case(
            f"{function}-newdat",
            function,
            {"histdat": mortality, "newdat": table(dead=[9, 40], alive=[31, 20]), **quick},
        )
        yield Case(f"{function}-few-steps", function, {"histdat": mortality, "newsize": 50, "n_bisec": 2, **quick})
        even = table(succ=[10, 11, 10, 9, 10], fail=[40, 39, 40, 41, 40])
        yield Case(f"{function}-underdispersed", function, {"histdat": even, "newsize": 50, **quick})
        rare = table(succ=[0, 0, 3, 0, 1, 0], fail=[50, 50, 47, 50, 49, 50])
        yield Case(f"{function}-rare", function, {"histdat": rare, "newsize": 50, "alternative": "upper", **quick})
        corrected = table(succ=[0.5, 0, 0, 0, 0, 0], fail=[49.5, 50, 50, 50, 50, 50])
        yield Case(f"{function}-half-a-success", function, {"histdat": corrected, "newsize": 50, **quick})
        variations = cycle(_VARIATIONS)
        for seed, (clusters, prob, design) in enumerate(product((5, 20), (0.1, 0.5, 0.9), ("equal", "unequal"))):
            sizes = np.full(clusters, 50) if design == "equal" else rng.randint(30, 200, clusters)
            given = {"histdat": proportions(rng, sizes, prob, 0.04), "newsize": 50, **quick, **next(variations)}
            yield Case(f"{function}-{clusters}-{prob}-{design}", function, given, seed)


def two_way(rng: np.random.RandomState, levels: tuple[int, int, int], dropped: int = 0) -> dict[str, Any]:
    """Simulate two crossed random factors and their interaction, less `dropped` rows at random.

    `levels` has the numbers of levels of `a`, of levels of `b`, and of replicates.
    """
    full_design = np.indices(levels).reshape(3, -1)
    kept_rows = np.sort(rng.permutation(full_design.shape[1])[dropped:])
    a, b, _ = full_design[:, kept_rows]
    a_effects = rng.normal(0, 4, levels[0])
    b_effects = rng.normal(0, 3, levels[1])
    interactions = rng.normal(0, 2, levels[:2])
    effects = a_effects[a] + b_effects[b] + interactions[a, b]
    y = 100 + effects + rng.normal(size=len(a))
    return table(y=y.round(3), a=[f"a{level}" for level in a], b=[f"b{level}" for level in b])


def _lmer(formula: str, data: dict[str, Any], **options: Any) -> dict[str, Any]:
    """Return a fitted model as an argument of a case."""
    return {"call": "lmer", "arguments": {"formula": formula, "data": data, **options}}


def _random_effects(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases for `lmer`, its three intervals and `lmer_bs`, with their errors."""
    models = {
        "crossed": _lmer("y ~ (1|b) + (1|a) + (1|a:b)", two_way(rng, (5, 4, 2))),
        "unbalanced": _lmer("y ~ (1|a) + (1|b)", two_way(rng, (5, 4, 2), dropped=7)),
        "nested": _lmer("y ~ (1|a/b)", two_way(rng, (6, 3, 2), dropped=3)),
    }
    new = two_way(rng, (3, 2, 1))
    quick = {"nboot": 100}
    for name, model in models.items():
        yield Case(f"lmer-{name}", "lmer", model["arguments"])
        yield Case(f"lmer_pi_unstruc-{name}", "lmer_pi_unstruc", {"model": model, "m": 3, **quick})
    model = models["unbalanced"]
    pairs = [[1, 0], [1, 0], [0, 1], [0, 1]]
    matrices = {"matrices": {"a": pairs, "b": [[1]] * 4, "Residual": np.eye(4).tolist()}}
    variations: list[dict[str, Any]] = [
        {"alternative": "upper", "alpha": 0.1, "tolerance": 0.02, "delta_min": 0.5, "delta_max": 7},
        {"algorithm": "MS22mod", "n_bisec": 4},
    ]
    plans: dict[str, list[dict[str, Any]]] = {
        "lmer_pi_unstruc": [{"m": 1}, {"newdat": new}],
        "lmer_pi_futvec": [{"futvec": 2}, {"futvec": [1, 2, 9, 10, 17, 18], "newdat": new}],
        "lmer_pi_futmat": [{"newdat": 1}, {"newdat": new}, {"futmat_list": matrices}],
    }
    for function, designs in plans.items():
        for number, (design, variation) in enumerate(zip(designs, cycle(variations)), 1):
            yield Case(f"{function}-{number}", function, {"model": model, **design, **variation, **quick})
    yield Case("lmer_bs-newdat", "lmer_bs", {"model": model, "newdat": new, "nboot": 3})
    yield Case("lmer_bs-futmat_list", "lmer_bs", {"model": model, "futmat_list": matrices, "nboot": 3})
    reversed_ranks = {"model": model, "newdat": two_way(rng, (2, 4, 1)), "nboot": 3}
    yield Case("lmer_bs-ranks", "lmer_bs", reversed_ranks, intended="ranks")
    history = model["arguments"]["data"]
    other_fits = {
        "log": _lmer("log(y) ~ (1|a) + (1|b)", history),
        "maximum-likelihood": _lmer("y ~ (1|a) + (1|b)", history, REML=False),
    }
    for name, fit in other_fits.items():
        yield Case(f"lmer-{name}", "lmer", fit["arguments"])
        yield Case(f"lmer_pi_unstruc-{name}", "lmer_pi_unstruc", {"model": fit, "m": 1, **quick})
    yield Case("error-m", "lmer_pi_unstruc", {"model": model, "m": 99})
    yield Case("error-futvec", "lmer_pi_futvec", {"model": model, "futvec": [1, 1]})
    yield Case("error-lmer_pi", "lmer_pi", {"model": model, "m": 1})


def _errors(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the calls that both sides must refuse."""
    history = counts(rng, [3] * 10, 8, 3)
    successes = proportions(rng, [50] * 10, 0.3, 0.2)
    good = {"histdat": history, "newoffset": 3, "nboot": 50}
    calls: dict[str, tuple[str, dict[str, Any]]] = {
        "no-future": ("quasi_pois_pi", {"histdat": history}),
        "two-futures": ("neg_bin_pi", {**good, "newdat": history}),
        "adjust": ("quasi_pois_pi", {**good, "adjust": "witin"}),
        "alternative": ("neg_bin_pi", {**good, "alternative": "two.sided"}),
        "algorithm": ("quasi_pois_pi", {**good, "algorithm": "MS23"}),
        "one-cluster": ("quasi_pois_pi", {**good, "histdat": table(y=[4], offset=[1])}),
        "missing": ("quasi_pois_pi", {**good, "histdat": table(y=[4, None, 9], offset=[1, 1, 1])}),
        "negative": ("quasi_pois_pi", {**good, "histdat": table(y=[4, -2, 9], offset=[1, 1, 1])}),
        "three-columns": ("quasi_pois_pi", {**good, "histdat": table(y=[4, 2], offset=[1, 1], z=[1, 2])}),
        "no-successes": ("beta_bin_pi", {"histdat": table(succ=[0, 0], fail=[9, 9]), "newsize": 9}),
        "no-failures": ("quasi_bin_pi", {"histdat": table(succ=[9, 9], fail=[0, 0]), "newsize": 9}),
        "newsize-under-phi": ("quasi_bin_pi", {"histdat": successes, "newsize": 2, "nboot": 50}),
        "phi": ("rqpois", {"n": 3, "lambda_": 2, "phi": 1}),
        "kappa": ("rnbinom", {"n": 3, "lambda_": 2, "kappa": 0}),
        "size": ("rqbinom", {"n": 3, "size": 3, "prob": 0.5, "phi": 3}),
        "sizes": ("rbbinom", {"n": 3, "size": [5, 6], "prob": 0.5, "rho": 0.1}),
    }
    for name, (function, given) in calls.items():
        yield Case(f"error-{name}", function, given)


def _where_r_is_wrong(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield the cases in which we differ from R on purpose, each with the name of its cause in causes.py."""

    def given(*y: int) -> dict[str, Any]:
        """Return the arguments of a call on a history of these counts, all at the offset 1."""
        return {"histdat": table(y=y, offset=[1] * len(y)), "newoffset": 1, "nboot": 200}

    yield Case("intended-all-zero", "quasi_pois_pi", given(0, 0, 0, 0, 0), intended="no events")
    yield Case("intended-alpha", "quasi_pois_pi", given(3, 9, 20, 7) | {"alpha": 5}, intended="alpha")
    yield Case("intended-constant", "neg_bin_pi", given(5, 5, 5, 5, 5, 5), intended="glm.nb")
    yield Case("intended-boundary", "neg_bin_pi", given(20, 21, 19, 22, 18), intended="glm.nb")
    yield Case("intended-sparse", "neg_bin_pi", given(0, 0, 3, 0, 1, 0, 0, 2), intended="glm.nb")


def _refits(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield a call that differs with lme4's `refit`, and agrees with fresh fits in its place.

    The levels of `a` are made to have nearly equal means, so that lme4 puts its variance just above 0.
    """
    data = two_way(rng, (3, 3, 3))["table"]
    y = np.reshape(data["y"], (3, 9))  # One row for each level of `a`.
    a_effects = y.mean(axis=1, keepdims=True) - y.mean()
    data["y"] = (y - 0.6 * a_effects).round(3).ravel()  # This takes away 60 % of each level's effect.
    model = _lmer("y ~ (1|a) + (1|b) + (1|a:b)", table(**data))
    yield Case("intended-refit", "lmer_pi_unstruc", {"model": model, "m": 8, "nboot": 400}, intended="refit")


def _default_resamples(rng: np.random.RandomState) -> Iterator[Case]:
    """Yield a call of each calibrated interval as users make it, with every default and so with 10,000 resamples."""
    tarone, mortality = table(**datasets.tarone()), table(**datasets.mortality())
    for function in ("quasi_pois_pi", "neg_bin_pi"):
        yield Case(f"{function}-defaults", function, {"histdat": tarone, "newoffset": 3}, seed=123)
    for function in ("quasi_bin_pi", "beta_bin_pi"):
        yield Case(f"{function}-defaults", function, {"histdat": mortality, "newsize": 50}, seed=123)
    model = _lmer("y ~ (1|a)", two_way(rng, (8, 1, 4)))
    yield Case("lmer_pi_unstruc-defaults", "lmer_pi_unstruc", {"model": model, "m": 1}, seed=123)
