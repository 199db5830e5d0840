"""The kit passes sound methods, and each of its checks finds a planted fault."""

import itertools
import re

import numpy as np
import pytest
from scipy import special

import predint_py as pi
from predint_py.stats import verdicts

pytestmark = pytest.mark.usefixtures("fresh_registry")


def student(values, share):
    """The exact prediction interval of normal values."""
    half_width = -special.stdtrit(len(values) - 1, share) * values.std(ddof=1) * np.sqrt(1 + 1 / len(values))
    return values.mean() - half_width, values.mean() + half_width


def plug_in(values, share):
    half_width = -special.ndtri(share) * values.std()
    return values.mean() - half_width, values.mean() + half_width


def results_of(function, kinds="measurement", **options):
    pi.register(pi.method_from_function("mine", function, description="Mine.", kinds=kinds, **options), replace=True)
    return pi.testing.check_method("mine", raise_on_failure=False).set_index("check")


def failed(results):
    return results.index[~results["passed"]].tolist()


def test_an_exact_method_passes_and_misses_what_theory_says():
    results = results_of(student, holds_level=True)
    assert results["passed"].tolist() == [True] * 5
    misses = re.findall(r"([\d.]+)%", results.loc["coverage of measurements", "detail"])
    assert list(map(float, misses)) == pytest.approx([2.5] * 4, abs=0.7)  # That is 3 standard errors at 10 clusters.


def test_a_method_that_resamples_passes():
    assert pi.testing.check_method("calibrated")["passed"].tolist() == [True] * 7


def test_a_missed_level_fails_only_under_a_claim():
    assert failed(results_of(plug_in, holds_level=True)) == ["coverage of measurements"]
    with pytest.raises(pi.testing.ConformanceError, match="method 'mine' failed the kit.\ncoverage.*2.5% is due"):
        pi.testing.check_method("mine")
    assert failed(results_of(plug_in)) == []


def refusing_under(fewest):
    def limits(values, share):
        if len(values) < fewest:
            raise pi.FitError("The history is too short.")
        return student(values, share)

    return limits


def test_it_may_refuse_a_short_history_but_not_every_one():
    assert "10 clusters are refused" in results_of(refusing_under(39), holds_level=True)["detail"].iloc[-1]
    assert failed(results_of(refusing_under(1000))) == ["shapes"]


CALLS = itertools.count()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("function", "kinds", "check"),
    [
        (lambda values: (0, 1000), "measurement", "shapes"),
        (lambda values: (0, values.max() + values.var() / values.mean()), "count", "shapes"),  # NaN without events.
        (lambda values: (0, np.sort(values)[-3]), "count", "shapes"),  # A history of two has no third largest.
        (lambda values: (0, values.max() + 0.5 + next(CALLS) * 1e-9), "count", "seeding"),
        (lambda values, share: (values.min(), values.max()), "measurement", "levels"),
        (lambda values, share: student(values, 0.5 - share), "measurement", "levels"),
        (lambda values, new_offset: (values.min(), values.max()), "count", "verdicts"),
        (lambda values: (values.max() + 0.2, values.max() + 0.8), "count", "verdicts"),
    ],
)
def test_a_planted_fault_fails_its_check(function, kinds, check):
    assert failed(results_of(function, kinds)) == [check]


def test_verdicts_that_disagree_with_the_limits_fail(monkeypatch):
    monkeypatch.setattr(verdicts, "is_above", lambda value, highest: value >= highest)
    assert failed(results_of(student, "count")) == ["verdicts"]


def test_only_a_registered_name_is_taken():
    with pytest.raises(pi.InputError, match="no method 'simpel'. Did you mean 'simple'"):
        pi.testing.check_method("simpel")
    with pytest.raises(pi.InputError, match="Give the name of a method"):
        pi.testing.check_method(pi.method_from_function("mine", student, description="Mine."))
