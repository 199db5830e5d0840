"""The kit passes sound study tests, and each of its checks finds a planted fault."""

import itertools

import numpy as np
import pytest
from scipy import special

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry")

CALLS = itertools.count()


def t_tests(groups, alternative):
    groups = np.array(groups)
    variance = groups.var(axis=1, ddof=1).mean()
    t = (groups[1:].mean(axis=1) - groups[0].mean()) / np.sqrt(2 * variance / groups.shape[1])
    return special.stdtr(groups.size - len(groups), -t if alternative == "greater" else t)


def failed(function, kinds="measurement", **options):
    pi.register(pi.study_test_from_function("mine", function, description="mine", kinds=kinds, **options))
    results = pi.testing.check_study_test("mine", raise_on_failure=False)
    return results.loc[~results["passed"], "check"].tolist()


@pytest.mark.parametrize("name", ["dunnett", "rank", "fisher", "williams", "linear"])
def test_the_built_in_tests_pass(name):
    assert pi.testing.check_study_test(name)["passed"].all()


def test_a_sound_function_passes():
    assert failed(t_tests) == []


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("fault", "options", "check"),
    [
        ("2 * t_tests(groups, alternative)", {}, "p-values"),
        ("t_tests(groups, alternative)", {"kinds": "count"}, "p-values"),  # It gives NaN where there is no event.
        ("t_tests(groups, alternative) * (1 - 1e-9 * next(CALLS))", {}, "p-values"),
        ("t_tests(groups, 'greater')", {}, "direction"),
        ("t_tests(groups, alternative)[::-1]", {}, "direction"),
        ("np.minimum(t_tests(groups, 'greater'), t_tests(groups, 'less'))[-1] * 2", {"trend": True}, "direction"),
        ("t_tests(groups, alternative)", {"adjusted": True}, "false findings in measurements"),
        ("t_tests(groups, alternative).min()", {"trend": True}, "false findings in measurements"),
        ("np.minimum(t_tests(groups, alternative) * 5000, 1)", {}, "power in measurements"),
    ],
)
def test_a_planted_fault_fails_its_check(fault, options, check):
    assert failed(eval(f"lambda groups, alternative: {fault}"), **options) == [check]
