"""`control_limits` beside the independent R code in `validation/limits/`, which needs only base R, MASS and lme4."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.methods import simple
from predint_py.stats.models import counts
from predint_py.validation import r_session
from predint_py.validation.agreement import AGREES
from predint_py.validation.limits import REFERENCE, own_cases

pytestmark = pytest.mark.usefixtures("base_r")


def differences(case, ours):
    return [row for row in REFERENCE.judge_live(case, ours).comparisons if row.verdict != AGREES]


def differing_quantities(limits):
    return {row.quantity for case, ours in own_cases(limits) for row in differences(case, ours)}


@pytest.mark.parametrize("case", REFERENCE.cases(), ids=lambda case: case.name)
def test_shipped_case(case):
    assert differences(case, REFERENCE.python_answer(case)) == []


#: Strata in which a fit or a calibration is at its edge. glm.nb has no maximum to reach in the flat ones.
AWKWARD = {
    "none": [0, 0, 0, 0],
    "one event": [0, 0, 1, 0, 0, 0],
    "constant": [7, 7, 7, 7],
    "flat": [9, 10, 11, 10] * 6,
    "two": [30, 33],
    "bursts": [0, 0, 48, 0, 1, 0, 0, 25],
    "all": [50, 50, 50],
    "alone": [3],
}
STRATA = {
    "kind": [name for name, values in AWKWARD.items() for _ in values],
    "y": [value for values in AWKWARD.values() for value in values],
}


@pytest.mark.parametrize("method", [None, "calibrated", "simple", "laney-u-chart"])
@pytest.mark.parametrize(
    "options",
    [{}, {"model": "negative-binomial"}, {"size": 50}, {"size": 50, "model": "beta-binomial"}],
    ids=str,
)
def test_awkward_counts_of_ones_own(method, options):
    assert differing_quantities(pi.control_limits(STRATA, "y", by="kind", method=method, rng=1, **options)) == set()


@pytest.mark.parametrize("ratio", [0, 0.3, 20])
@pytest.mark.parametrize("sizes", [[5] * 8, [3, 8], [40, 1, 3, 10, 2, 1, 6]], ids=str)
@pytest.mark.parametrize("options", [{}, {"method": "calibrated", "transform": "log", "add": 5}], ids=str)
def test_measurements_of_ones_own(sizes, ratio, options):
    rng, study = np.random.default_rng(1), np.repeat(np.arange(len(sizes)), sizes)
    y = 20 + rng.normal(0, ratio**0.5, len(sizes))[study] + rng.normal(size=len(study))
    limits = pi.control_limits({"y": y, "study": study}, value="y", cluster="study", rng=1, **options)
    assert differing_quantities(limits) == set()


def test_a_search_in_place_of_glm_nb_hides_no_fault_of_ours(monkeypatch):
    fit = counts.fit_negative_binomial
    monkeypatch.setattr(counts, "fit_negative_binomial", lambda y, n: (fit(y, n)[0], fit(y, n)[1] + 0.001))
    limits = pi.control_limits(AWKWARD["flat"], model="negative-binomial", method="simple")
    assert {"kappa", "se", "upper"} <= differing_quantities(limits)


def test_a_halved_limit_of_ones_own_differs(monkeypatch):
    def halved(bounds, *_):
        return bounds | {"upper": bounds["upper"]._replace(limit=bounds["upper"].limit / 2)}

    monkeypatch.setattr(simple, "admitting_a_count", halved)
    limits = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", model="negative-binomial", rng=1)
    assert differing_quantities(limits) == {"upper", "highest_count"}


@pytest.mark.parametrize(("nboot", "rank"), [(200, 196), (10_000, 9751)])
def test_the_range_of_a_quantile_misses_as_seldom_as_it_says(nboot, rank):
    """R's values are their own ranks here. Our value lies outside with a beta-binomial chance, which SciPy gives."""
    files = "\n".join(
        r_session.source("predint_py.validation.limits", name) for name in ("count_models.R", "calibration.R")
    )
    code = f"function(nboot) {{\n{files}\nlist(q = unname(quantile_and_range(1:20000, 0.975, nboot, 3)$q))\n}}"
    _, least, most = r_session.call(code, nboot=nboot)["q"]
    under_ours = stats.betabinom(20_000, rank, nboot + 1 - rank)
    assert under_ours.cdf(least - 1) <= stats.norm.sf(3) < under_ours.cdf(least)
    assert under_ours.sf(most - 1) <= stats.norm.sf(3) < under_ours.sf(most - 2)
