"""The cases that compare `control_limits` with R. parity/test_limits.py runs R itself."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.methods.registry import METHODS
from predint_py.stats.models.counts import QuasiPoisson
from predint_py.stats.sampling import families, strips, table
from predint_py.validation import recordings
from predint_py.validation.limits import REFERENCE, own_cases, tolerances

_, RECORDED = recordings.load(REFERENCE)
SAMPLERS = [recorded.case for recorded in RECORDED if recorded.case.function == "draws"]
WARDS = {
    "ward": ["Ash"] * 12 + ["Beech"] * 4 + ["Cedar"],
    "falls": [24, 31, 19, 40, 27, 22, 35, 29, 18, 33, 26, 30, 0, 1, 0, 0, 5],
    "days": [3, 3, 2, 4] * 4 + [3],
}


def test_the_cases_use_every_built_in_method():
    used = {method for recorded in RECORDED for method in recorded.answer.get("method", [])}
    assert used == {method.name for method in METHODS.items() if METHODS.is_built_in(method)}


def test_monte_carlo_error_fails_under_one_run_in_a_thousand():
    chance = 0.0
    for case, answer, _ in RECORDED:
        chance += len(answer.get("share from", [])) * 2 * stats.norm.sf(tolerances.Z_OF_DRAWS)
        if answer.get("method") == ["calibrated"] or "simultaneous" in case.arguments:
            limits = answer.get("lower", []) + answer.get("upper", [])
            chance += len(limits) * 2 * stats.norm.sf(tolerances.Z_OF_LIMITS)
    assert 0 < chance < 1e-3


@pytest.mark.parametrize("case", SAMPLERS, ids=lambda case: case.name)
def test_a_sampler_draws_in_the_way_that_its_case_names(case, monkeypatch):
    def report(way):
        def draw(*_):
            raise LookupError(way)

        return draw

    monkeypatch.setattr(table.CountTable, "draw", report("by table"))
    monkeypatch.setattr(strips.Strips, "draw", report("by rejection"))
    monkeypatch.setattr(families, "plain_gamma_poisson", report("by gamma and Poisson draws"))
    monkeypatch.setattr(families, "plain_beta_binomial", report("by beta and binomial draws"))
    with pytest.raises(LookupError, match=case.name.split(", ")[1]):
        REFERENCE.python_answer(case)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "negative-binomial", "method": "calibrated", "level": [0.9, 0.99], "side": "upper", "nboot": 500},
        {"simultaneous": "within", "new_offset": [3, 2, 3]},
        {"method": "laney-u-chart", "k": 3, "centre": "pooled", "spread": "moving-range"},
    ],
    ids=str,
)
def test_own_cases_hold_all_that_each_stratums_limits_rest_on(options):
    cases = own_cases(pi.control_limits(WARDS, "falls", "days", by="ward", rng=7, **options))
    assert [case.name for case, _ in cases] == ["ward Ash", "ward Beech", "ward Cedar"]
    assert cases[-1][1] == {"outcome": ["error"]}
    for case, answer in cases:
        assert REFERENCE.python_answer(case) == answer
        assert "Ash" not in json.dumps(asdict(replace(case, name="")))


def test_own_measurements_bring_their_squares_on_the_working_scale():
    history = {"y": np.exp([1, 3, 2, 4, 6]) - 1, "study": list("AABBB")}
    ((case, _),) = own_cases(pi.control_limits(history, value="y", cluster="study", transform="log", add=1))
    data = case.arguments["data"]["table"]
    assert data["value"] == pytest.approx(np.exp([2, 4]) - 1)
    assert data["squares"] == pytest.approx([2, 8])
    assert (data["size"], data["df"], case.arguments["add"]) == ([2, 3], [1, 2], 1)


def test_many_limits_get_wider_ranges():
    limits = pi.control_limits(WARDS, "falls", "days", new_offset=np.arange(1, 501), method="simple")
    ((case, _),) = own_cases(limits)
    assert 1000 * 2 * stats.norm.sf(case.arguments["z"]) == pytest.approx(1e-4)


def test_what_the_r_code_lacks_is_refused():
    class Altered(QuasiPoisson):
        name = "altered"

    with pytest.raises(pi.InputError, match="only the built-in models, so it cannot confirm limits from 'altered'"):
        own_cases(pi.control_limits(WARDS, "falls", model=Altered(), method="simple"))
    with pytest.raises(pi.InputError, match="size over 10,000,000"):
        own_cases(pi.control_limits({"y": [0, 2, 1]}, "y", size=2e7))
    with pytest.raises(pi.InputError, match=r"under 0\.5"):
        own_cases(pi.control_limits([0, 2, 1], level=0.2))
