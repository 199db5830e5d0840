import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi


@pytest.fixture
def limits(stable):
    return pi.control_limits(stable, "colonies", "plates", time="date", nboot=2000, rng=1)


def weeks(counts):
    return pd.DataFrame(
        {"date": pd.date_range("2025-01-06", periods=len(counts), freq="7D"), "colonies": counts, "plates": 3}
    )


HIGH = [84, 90, 82, 95, 86, 81, 93, 88, 83, 91, 85, 89]
MIXED = [84, 60, 70, 95, 86, 65, 93, 58, 71, 91, 62, 79]


def test_twelve_weeks_above_the_centre_are_a_shift_that_only_a_strict_check_fails(limits):
    with pytest.warns(pi.DataWarning, match="have shifted.*12"):
        check = limits.check(weeks(HIGH))
    assert check.runs()[["signal", "longest_run", "crossings"]].to_numpy().tolist() == [[True, 12, 0]]
    assert (check.passed, check.summary()["shift"].tolist()) == (True, [True])
    assert limits.check(weeks(HIGH), strict=True).failures == ["the results have shifted (strict)"]
    assert limits.check(weeks(MIXED), strict=True).passed


def test_runs_follow_the_times_and_not_the_rows(limits):
    rows = weeks(MIXED).sort_values("colonies")
    pd.testing.assert_frame_equal(limits.runs(rows), limits.runs(weeks(MIXED)))
    assert limits.runs(rows)["crossings"].tolist() == [8]


@pytest.mark.parametrize(("rules", "signal"), [("anhoej", False), ("nelson", False), ("nhs", True)])
def test_seven_on_one_side_signal_only_for_the_nhs(limits, rules, signal):
    counts = [70, 80, 55, 82, 66, 84, 80, 86, 88, 85, 78, 83, 67, 81, 69, 80]
    assert limits.runs(weeks(counts), rules=rules)["signal"].tolist() == [signal]


def test_the_tail_of_a_total_allows_for_the_historys_uncertainty():
    """Under Poisson counts and a flat prior on the log rate, a future total is negative binomial."""
    limits = pi.control_limits([98, 105, 91, 102, 104], model="poisson", rng=1)
    (row,) = limits.check([110, 112, 108, 109, 111, 107]).summary().to_dict("records")
    total = stats.nbinom(500, 5 / 11)
    assert (row["observed_total"], row["expected_total"]) == (657, pytest.approx(600))
    assert row["tail_probability"] == pytest.approx(total.sf(657) + total.pmf(657) / 2, rel=0.02)
    assert row["tail_probability"] > 0.025 > stats.poisson(600).sf(656)
    assert not row["shift"]


def test_each_stratum_and_group_has_its_own_total(limits):
    rows = pd.concat([weeks(HIGH[:6]).assign(ward="A"), weeks(MIXED[:6]).assign(ward="B")])
    summary = limits.check(rows, group="ward").summary()
    assert summary["observed_total"].tolist() == [sum(HIGH[:6]), sum(MIXED[:6])]
    alone = [limits.check(weeks(counts[:6])).summary()["tail_probability"][0] for counts in (HIGH, MIXED)]
    assert summary["tail_probability"].tolist() == alone
    assert alone[0] < alone[1]


@pytest.mark.parametrize("method", ["calibrated", "predictive"])
@pytest.mark.parametrize("side", ["both", "upper", "lower"])
def test_a_tail_probability_agrees_with_the_verdict(stable, method, side):
    limits = pi.control_limits(stable, "colonies", method=method, side=side, level=[0.9, 0.99], nboot=2000, rng=1)
    table = limits.check(np.arange(20, 150)).to_frame()
    share = (1 - table["level"]) / (2 if side == "both" else 1)
    assert ((table["tail_probability"] < share - 1e-12) == (table["verdict"] != "inside")).all()
    assert table["tail_probability"].nunique() > 50


def test_each_phase_has_its_own_limits_and_the_last_judges(doubled, tmp_path):
    data, options = doubled.assign(era=np.repeat(["old", "new"], 20)), {"time": "date", "nboot": 1000, "rng": 1}
    pi.control_limits(data[::-1], "colonies", "plates", phase="era", **options).save(tmp_path / "phases.json")
    limits = pi.load_limits(tmp_path / "phases.json")
    alone = [pi.control_limits(part, "colonies", "plates", **options).to_frame() for part in (data[:20], data[20:])]
    assert limits.to_frame()["phase"].tolist() == ["old", "new"]
    assert limits.to_frame()["upper"].tolist() == pd.concat(alone)["upper"].tolist()
    assert limits.assess().passed
    assert limits.runs()[["points", "signal"]].to_numpy().tolist() == [[20, False], [20, False]]
    assert limits.check(weeks([150, 60])).to_frame()["verdict"].tolist() == ["inside", "below"]
    with pytest.warns(pi.DataWarning, match="era 'old' were judged by .* last phase, 'new'"):
        assert limits.check(weeks([150, 150]).assign(era=["old", "new"])).passed
