"""The rootogram, as a chart and in reports."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.results.limits.result import chart_of

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")

OUTSIDE = "Ends outside the band"


def rootograms(limits, **options):
    return chart_of(limits, kind="rootogram", **options).drawings


def bars_outside(drawing):
    return sum(len(layer.x) for layer in drawing.layers if layer.label == OUTSIDE)


def wards(number, months=12):
    counts = np.random.default_rng(1).poisson(8, number * months)
    return pd.DataFrame({"ward": np.repeat(np.arange(number), months), "falls": counts})


def test_bars_of_the_root_of_the_frequency_hang_from_the_root_of_the_expected_one():
    counts = [0] * 4 + [1] * 9 + [2] * 4 + [3]
    (drawing,) = rootograms(pi.control_limits(counts, model="poisson", method="simple"))
    (bars,) = [area for area in drawing.areas if area.label == "History"]
    left, right, foot, top = np.array(list(bars.rectangles()))[:4].T
    assert (left + right) / 2 == pytest.approx([0, 1, 2, 3])
    assert top - foot == pytest.approx([2, 3, 2, 1])
    assert top == pytest.approx(np.sqrt(18 * stats.poisson.pmf([0, 1, 2, 3], 20 / 18)), abs=0.02)


def test_tarones_controls_leave_the_band_of_a_misfit_and_not_that_of_the_default(tarone, geometric):
    outside = []
    for model in ("quasi-poisson", "poisson", geometric):
        (drawing,) = rootograms(pi.control_limits(tarone, "revertants", "plates", model=model, method="simple"))
        outside.append(bars_outside(drawing))
    assert outside[0] == 0
    assert min(outside[1:]) >= 4


def test_a_heap_of_zeros_ends_under_the_band():
    counts = np.random.default_rng(1).poisson(60, 80) * (np.arange(80) >= 16)
    (drawing,) = rootograms(pi.control_limits(counts, method="simple"))
    (marked,) = [layer for layer in drawing.layers if layer.label == OUTSIDE]
    assert marked.x[0] <= 0
    assert marked.y[0] < drawing.areas[0].lower[0]
    assert drawing.texts[0].text == "0"


def test_the_last_bar_of_proportions_is_open_only_below_their_size():
    (full,) = rootograms(pi.control_limits([3, 4, 5, 5, 2, 4], size=5, method="simple"))
    (rare,) = rootograms(pi.control_limits([0, 1, 0, 2, 0, 0], size=50, method="simple"))
    assert (full.texts, rare.texts[0].text[-1]) == ([], "+")


def test_strata_are_panels_that_can_be_picked_and_one_without_a_fit_says_so():
    table = wards(14)
    table.loc[table["ward"] == 13, "falls"] = 0
    limits = pi.control_limits(table.iloc[:-11], "falls", by="ward", method="simple")
    assert [drawing.title for drawing in rootograms(limits, part=2)] == ["ward 12", "ward 13 (no rootogram)"]
    assert [drawing.title for drawing in rootograms(limits, where="ward=3")] == ["ward 3"]
    with pytest.raises(pi.FitError, match="There is no rootogram. The history has only one"):
        rootograms(limits, where="ward=13")


def test_a_saved_baseline_gives_the_same_picture_from_the_command(tarone, predint, tmp_path):
    limits = pi.control_limits(tarone, "revertants", "plates", nboot=200, rng=1)
    limits.save(tmp_path / "baseline.json")
    limits.chart(tmp_path / "python.svg", kind="rootogram")
    predint("chart", tmp_path / "baseline.json", "--kind", "rootogram", "-o", tmp_path / "command.svg")
    assert (tmp_path / "command.svg").read_bytes() == (tmp_path / "python.svg").read_bytes()


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"value": "falls"}, "these are measurements"), ({"count": "falls", "method": "c-chart"}, "'c-chart' fits none")],
)
def test_limits_without_a_model_have_none(options, reason):
    limits = pi.control_limits(wards(1), **options)
    with pytest.raises(pi.InputError, match=reason):
        limits.chart(kind="rootogram")
    assert "Rootogram" not in limits.report()


@pytest.mark.parametrize(("strata", "months", "drawn"), [(1, 12, 1), (1, 9, 0), (4, 12, 4), (5, 12, 0)])
def test_a_report_draws_a_few_histories_that_are_long_enough(strata, months, drawn):
    report = pi.control_limits(wards(strata, months), "falls", by="ward", method="simple").report()
    assert report.count('alt="Rootogram') == drawn
    assert report.count("Each bar hangs from") == min(drawn, 1)


def test_a_baseline_whose_model_is_not_installed_says_so(tarone, tmp_path, geometric):
    pi.control_limits(tarone, "revertants", "plates", model=geometric, method="simple").save(tmp_path / "limits.json")
    with pytest.raises(pi.InputError, match="Install its plugin"):
        pi.load_limits(tmp_path / "limits.json").chart(kind="rootogram")


def test_of_many_strata_a_report_draws_only_the_misfits():
    table = wards(6, 40)
    table.loc[table["ward"] == 4, "falls"] = np.random.default_rng(2).negative_binomial(4, 0.1, 40)
    report = pi.control_limits(table, "falls", by="ward", model="poisson", nboot=200, rng=1).report()
    assert (report.count('alt="Rootogram'), report.count('alt="Rootogram ward 4')) == (1, 1)
