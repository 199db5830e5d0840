"""The shipped cases. Whoever changes one, or the order of the draws that make its data, must record them anew."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from predint_py import datasets
from predint_py.stats.models.registry import get_model
from predint_py.validation.case import Case, table
from predint_py.validation.limits.answers import DRAWS, LIMITS
from predint_py.validation.reference import RANDOM_NUMBERS, Row

#: So many resamples on both sides show a fault that moves a limit's coverage by a third of a percentage point.
_MANY = {"nboot": 100_000, "resamples": 200_000}
#: A sampler's draws are compared at so many standard deviations from their mean.
_DISTANCES = np.array([-2, -1, -0.5, 0, 0.5, 1, 2, 3.5])

# Small histories that are written out, so that each has the property for which it is here.
_SPARSE = table(count=[0, 2, 0, 0, 1, 0, 5, 0, 0, 2], offset=[1] * 10)
_SHORT = table(count=[96, 121, 104, 88], offset=[3] * 4)  # A third of its resamples have a phi under 1.
_UNDERDISPERSED = table(count=[20, 22, 19, 21, 20, 23, 18, 21, 20, 22, 21, 19], offset=[2] * 12)
_SHORT_PROPORTIONS = table(count=[41, 66, 30, 98, 57], size=[200, 250, 180, 400, 300])
_TUMOURS = table(count=[0, 1, 0, 3, 0, 0, 2, 1, 0, 0, 6, 1], size=[50, 50, 49, 60, 50, 48, 50, 65, 50, 50, 70, 50])


def all_cases() -> list[Case]:
    """Return the cases. Each has a seed of its own, so their Monte Carlo errors are independent."""
    rng = np.random.RandomState(2025)  # NumPy keeps this generator's stream the same for good.
    tarone, mortality = datasets.tarone(), datasets.mortality()
    histories = {
        "tarone": table(count=tarone["revertants"], offset=tarone["plates"]),
        "mortality": table(count=mortality["dead"], size=mortality["dead"] + mortality["alive"]),
        "wards": _counts(rng, rng.uniform(0.4, 3, 24).round(2), rate=12, kappa=0.15),
        "large": _counts(rng, rng.randint(28, 32, 12), rate=4000, kappa=0.02),
        "cells": _proportions(rng, rng.choice([1000, 2000, 4000], 20), chance=0.008, rho=0.001),
        "rats": _subjects(rng, [10] * 8, between_sd=0.6),
        "unbalanced": _subjects(rng, [40, 1, 3, 10, 2, 1, 6], between_sd=1.5),
    }
    calls = [
        *_calibrated(histories),
        *_predictive(histories),
        *_simple_and_charts(histories),
        *_measurements(histories, rng),
    ]
    cases: list[Case] = []
    for name, data, options in calls:
        cases.append(Case(name, LIMITS, {"data": data, **options}, seed=len(cases) + 1))
    for name, arguments in _samplers():
        cases.append(Case(name, DRAWS, arguments, seed=len(cases) + 1))
    return cases


def row(case: Case) -> Row:
    """Return the line of the report in which a case counts: that of its endpoint, or of the samplers."""
    if case.function == DRAWS:
        return Row("The samplers of calibration", "R's distribution functions", counted_as=RANDOM_NUMBERS)
    columns = case.arguments["data"]["table"]
    if "value" in columns:
        return Row("control_limits, measurements", "R code on lme4")
    if "size" in columns:
        return Row("control_limits, proportions", "R code on glm and anova")
    return Row("control_limits, counts", "R code on glm and glm.nb")


_Call = tuple[str, dict[str, Any], dict[str, Any]]  # A name, a history and options.


def _call(name: str, data: dict[str, Any], **options: Any) -> _Call:
    return name, data, options


def _calibrated(histories: dict[str, Any]) -> Iterator[_Call]:
    """Yield the calls for counts and proportions that give calibrated limits, or that calibration must refuse."""
    tarone, wards, cells = histories["tarone"], histories["wards"], histories["cells"]
    yield _call("Tarone's data, the default call", tarone)
    yield _call("The mortality data, the default call", histories["mortality"])
    yield _call("Tarone's data, negative binomial", tarone, model="negative-binomial", resamples=20_000)
    yield _call("Unequal offsets, two levels", wards, new_offset=[2.5, 0.5], level=[0.99, 0.9])
    yield _call(
        "Unequal offsets, negative binomial",
        wards, model="negative-binomial", new_offset=[0.5, 6], resamples=40_000,
    )  # fmt: skip
    yield _call("Unequal offsets, Poisson", wards, model="poisson", new_offset=1.5, **_MANY)
    yield _call("Large counts", histories["large"], new_offset=30)
    yield _call("No overdispersion", _UNDERDISPERSED, new_offset=2)
    yield _call("Four clusters, many resamples", _SHORT, level=[0.8, 0.95], **_MANY)
    yield _call(
        "Five clusters, negative binomial, many resamples",
        table(count=[12, 41, 22, 9, 30], offset=[1] * 5), model="negative-binomial", method="calibrated",
        level=[0.8, 0.95], **_MANY,
    )  # fmt: skip
    yield _call(
        "A sparse history whose resamples often lack a standard error",
        table(count=[0, 1, 0, 0, 1], offset=[1] * 5), method="calibrated", side="upper", new_offset=3,
    )  # fmt: skip
    for kind in ("within", "between"):
        yield _call(f"Counts, simultaneous {kind}", wards, simultaneous=kind, new_offset=[2, 1, 2, 2, 2], side="upper")
    yield _call("Unequal sizes, beta-binomial", cells, model="beta-binomial", new_size=[1000, 6000])
    yield _call("Five proportions, many resamples", _SHORT_PROPORTIONS, new_size=100, **_MANY)
    yield _call(
        "Five proportions, beta-binomial, many resamples",
        _SHORT_PROPORTIONS, model="beta-binomial", new_size=500, **_MANY,
    )  # fmt: skip
    yield _call("Proportions, simultaneous within", cells, simultaneous="within", new_size=[4000] * 6, side="lower")
    yield _call("error-new-size-under-phi", _SHORT_PROPORTIONS, new_size=1)


def _predictive(histories: dict[str, Any]) -> Iterator[_Call]:
    """Yield the calls for predictive limits of counts and proportions, and those at the edge of the default's rule."""
    tarone, wards = histories["tarone"], histories["wards"]
    yield _call("A sparse history, the default call", _SPARSE, new=table(count=[0, 3, 13, 40], offset=[1] * 4))
    # Their effective events are 39 and 41, where ten clusters need 40.
    yield _call("Just too few events to calibrate", table(count=[4] * 9 + [3], offset=[1] * 10), side="upper")
    yield _call("Just enough events to calibrate", table(count=[4] * 9 + [5], offset=[1] * 10), side="upper")
    yield _call(
        "No events",
        table(count=[0] * 5, offset=[1, 2, 1, 3, 1]), method="calibrated", level=[0.95, 0.99],
        new=table(count=[1, 6], offset=[1, 3]),
    )  # fmt: skip
    yield _call("One event", table(count=[0, 1, 0, 0], offset=[1] * 4), new=table(count=[3, 60], offset=[1, 1]))
    yield _call(
        "One event in large groups",
        table(count=[0, 1, 0, 0], size=[2000] * 4), new=table(count=[3, 60], size=[2000, 2000]),
    )  # fmt: skip
    yield _call(
        "Tarone's data, predictive",
        tarone, method="predictive", new_offset=[1, 3, 300], new=table(count=[3, 12, 45, 80], offset=[3] * 4),
    )  # fmt: skip
    yield _call(
        "A negative binomial of under 20 clusters",
        histories["large"], model="negative-binomial", new_offset=[7, 31],
        new=table(count=[15_000, 190_000], offset=[7, 31]),
    )  # fmt: skip
    yield _call("A sparse history, Poisson", _SPARSE, model="poisson", new=table(count=[4, 1], offset=[1, 8]))
    yield _call(
        "Rare tumours, the default call",
        _TUMOURS, new=table(count=[2, 9, 5, 30], size=[50, 50, 10, 200]),
    )  # fmt: skip
    yield _call(
        "Unequal sizes, beta-binomial, predictive",
        histories["cells"], model="beta-binomial", method="predictive", new_size=[500, 20_000],
        new=table(count=[2, 45, 400], size=[2000, 2000, 20_000]),
    )  # fmt: skip
    yield _call(
        "Small groups without events, whose limit is capped at that of one event",
        table(count=[0] * 5, size=[5] * 5), new_size=25, level=[0.95, 0.99],
    )  # fmt: skip
    yield _call(
        "Nothing but events",
        table(count=[500, 480, 500], size=[500, 480, 500]), model="beta-binomial", side="lower",
        new=table(count=[499, 490], size=[500, 500]),
    )  # fmt: skip
    for kind in ("within", "between"):
        yield _call(
            f"Counts, predictive, simultaneous {kind}",
            wards, method="predictive", simultaneous=kind, new_offset=[2, 1, 2, 2, 2],
        )  # fmt: skip
    yield _call("Tumours, simultaneous within", _TUMOURS, simultaneous="within", new_size=[50] * 4, side="upper")


def _simple_and_charts(histories: dict[str, Any]) -> Iterator[_Call]:
    """Yield the calls for counts and proportions whose limits lie at a fixed number of standard errors."""
    tarone, wards, cells = histories["tarone"], histories["wards"], histories["cells"]
    yield _call("Simple limits, two levels", wards, method="simple", new_offset=[0.5, 4], level=[0.95, 0.99])
    yield _call(
        "Simple limits, a negative binomial at kappa = 0",
        _UNDERDISPERSED, method="simple", model="negative-binomial", side="upper", may_search=True,
    )  # fmt: skip
    yield _call("The c-chart", tarone, method="c-chart", k=3)
    yield _call("The mean ± 2 SD of counts", tarone, method="mean-sd")
    yield _call("The p-chart", cells, method="u-chart", centre="pooled")
    yield _call("Laney's u-chart", wards, method="laney-u-chart", new_offset=[1, 2])
    yield _call(
        "Laney's p-chart from screened moving ranges",
        _TUMOURS, method="laney-u-chart", centre="pooled", spread="screened-moving-range",
    )  # fmt: skip


def _measurements(histories: dict[str, Any], rng: np.random.RandomState) -> Iterator[_Call]:
    """Yield the calls for measurements, with every kind of row."""
    rats, unbalanced = histories["rats"], histories["unbalanced"]
    yield _call("Subjects in studies, the default call", rats)
    yield _call(
        "Unbalanced studies, two levels",
        unbalanced, new_size=[1, 5, 20], level=[0.95, 0.999], new=table(value=[4, 12, 25], cluster=[1, 2, 3]),
    )  # fmt: skip
    alike = table(
        value=[9.1, 10.9, 10.2, 8.8, 11.3, 10.1, 9.5, 10.4, 11.0, 9.2], cluster=[1, 1, 2, 2, 2, 3, 3, 3, 4, 4]
    )
    yield _call("No variance between studies", alike)
    readings = table(
        value=rng.lognormal(rng.normal(0.5, 0.4, 6).repeat(8), 0.5).round(2),
        cluster=np.arange(6).repeat(8),
        subject=np.tile(np.arange(4).repeat(2), 6),
    )
    yield _call("Several readings of a subject, on the log scale", readings, transform="log", add=0.1)
    means = {"value": [31.0, 44.5, 28.2, 39.9, 52.3, 35.1, 33.8], "size": [10, 10, 8, 20, 10, 5, 10]}
    spreads = np.array([8.1, 14.0, 6.5, 11.2, 19.4, 7.7, 9.0])
    yield _call("Means with their SD, on the log scale", table(**means, sd=spreads), transform="log", side="upper")
    yield _call("Means with their standard error", table(**means, se=spreads / 3), side="lower")
    yield _call("One value for each study", table(value=means["value"]))
    for kind in ("within", "between"):
        yield _call(f"Measurements, simultaneous {kind}", unbalanced, simultaneous=kind, new_size=[5, 5, 10, 5])
    yield _call("Measurements, calibrated", rats, method="calibrated")
    yield _call(
        "No variance between studies, calibrated",
        alike, method="calibrated", new_size=1, level=0.9, nboot=20_000, resamples=200_000,
    )  # fmt: skip
    yield _call(
        "Measurements, calibrated, simultaneous within",
        unbalanced, method="calibrated", simultaneous="within", new_size=[5] * 6, side="upper", nboot=4000,
    )  # fmt: skip
    yield _call("One value for each study, calibrated", table(value=means["value"]), method="calibrated")
    yield _call("The mean ± 2 SD of measurements", unbalanced, method="mean-sd")
    yield _call("The individuals chart", rats, method="individuals")


def _samplers() -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a case for each family and each way to draw from it. The width of a distribution decides the way."""
    yield "Counts, by table", _draws("quasi-poisson", {"lambda": 8, "phi": 3}, [0.1, 3, 200], 1_000_000)
    yield "Poisson counts, by table", _draws("poisson", {"lambda": 4}, [1], 1_000_000)
    yield "Counts, by rejection", _draws("negative-binomial", {"lambda": 1e4, "kappa": 0.4}, [1, 4], 1_000_000)
    yield "Counts, by gamma and Poisson draws", _draws("quasi-poisson", {"lambda": 1e9, "phi": 4}, [1], 200_000)
    yield "Proportions, by table", _draws("quasi-binomial", {"pi": 0.2, "phi": 2.5}, [10, 2000], 1_000_000)
    yield "Binomial counts, by table", _draws("beta-binomial", {"pi": 0.9, "rho": 0}, [20, 50], 500_000)
    yield "Proportions, by rejection", _draws("beta-binomial", {"pi": 0.3, "rho": 0.05}, [600_000], 1_000_000)
    yield (
        "Proportions, by beta and binomial draws",
        _draws("beta-binomial", {"pi": 0.4, "rho": 0.5}, [150_000], 200_000),
    )


def _draws(model: str, parameters: dict[str, float], offsets: list[float], draws: int) -> dict[str, Any]:
    """Return the arguments of a sampler's case, with counts from both tails and the middle of each distribution."""
    family = get_model(model)
    counts = []
    for offset in np.array(offsets, dtype=float):
        around_mean = family.mean(parameters, offset) + _DISTANCES * np.sqrt(family.variance(parameters, offset))
        ceiling = offset if family.kind == "proportion" else np.inf
        counts.append(sorted({int(count) for count in around_mean if 0 <= count < ceiling}))
    named = {"named": parameters}
    return {"model": model, "parameters": named, "offsets": offsets, "counts": {"rows": counts}, "draws": draws}


def _counts(rng: np.random.RandomState, offsets: Any, rate: float, kappa: float) -> dict[str, Any]:
    """Simulate negative-binomial counts."""
    return table(count=rng.poisson(rate * offsets * rng.gamma(1 / kappa, kappa, len(offsets))), offset=offsets)


def _proportions(rng: np.random.RandomState, sizes: Any, chance: float, rho: float) -> dict[str, Any]:
    """Simulate beta-binomial counts."""
    shape_sum = 1 / rho - 1
    chances = rng.beta(chance * shape_sum, (1 - chance) * shape_sum, len(sizes))
    return table(count=rng.binomial(sizes, chances), size=sizes)


def _subjects(rng: np.random.RandomState, sizes: list[int], between_sd: float) -> dict[str, Any]:
    """Simulate the subjects of studies with these sizes, around 10 and with an SD of 1 within a study."""
    study = np.repeat(np.arange(len(sizes)), sizes)
    values = rng.normal(10, between_sd, len(sizes))[study] + rng.normal(size=len(study))
    return table(value=values.round(2), cluster=study)
