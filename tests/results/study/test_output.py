"""The command, the chart and the report of a study, and the pointer to them from a check."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.results.check.study_like import dose_column
from predint_py.results.study.result import evaluation_of
from predint_py.results.views.study_chart import dose_chart


@pytest.fixture(scope="module")
def table(plates):
    rising = plates({150: [35, 38, 33], 500: [60, 66, 57]}, strain="TA98")
    both = pd.concat([rising, plates({500: [3, 2, 4]}, strain="TA1535")], ignore_index=True)
    return both.assign(study="AM-7 <b>", comments=np.where(both["revertants"] < 5, "thin lawn", None))


@pytest.fixture(scope="module")
def study(table, by_strain):
    return pi.evaluate_study(table, "dose", history=by_strain, fold=2, exclude="comments=thin lawn", reason="toxic")


def test_the_command_exits_with_0_only_if_every_stratum_is_negative(predint, table, by_strain):
    by_strain.save("baseline.json")
    table.to_csv("study.csv", index=False)
    start = ("study", "study.csv", "--history", "baseline.json", "--dose", "dose")
    run = predint(*start)
    assert run.status == 1
    assert run.out.startswith(
        "The test item is positive in TA98. It is negative in TA1535. It was tested for an increase."
    )
    assert "an inactive item would be positive in" in run.out
    assert max(map(len, run.out.splitlines())) <= 100
    assert predint(*start, "--where", "strain=TA1535", "--summary").status == 0
    assert predint(*start, "--control", "dose=7").status == 2
    assert predint(*start, "--report", "study.csv").status == 2


def test_a_study_gives_the_command_that_repeats_it(predint, table, by_strain):
    by_strain.save("baseline.json")
    table.to_csv("study.csv", index=False)
    options = {"fold": {"TA98": 3}, "exclude": {"strain": "TA1535", "dose": 500}, "control": {"treatment": "DMSO"}}
    study = pi.evaluate_study("study.csv", "dose", history="baseline.json", trend="linear", **options)
    run = predint(*shlex.split(study.command())[1:], "--summary", "--format", "csv")
    columns = ["pairwise_p_value", "trend_p_value", "fold_threshold"]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(run.out))[columns], study.summary()[columns])
    assert study.conclusion in run.err


def test_the_chart_shows_every_plate_the_band_and_the_positive_control_apart(study, table):
    first, second = dose_chart(evaluation_of(study)).panels
    np.testing.assert_array_equal(np.concatenate([group.points for group in first.groups]), table["revertants"][:15])
    assert first.thresholds == (44,)
    assert first.groups[-2].x < first.divide < first.groups[-1].x
    assert first.y_range[1] < 100 < 220 < first.positive_range[1]
    assert [group.excluded for group in second.groups] == [False, False, False, True, False]
    (ax,) = study.chart(where="strain=TA98").axes
    assert (ax.get_title("left"), ax.get_title("right")) == ("TA98", "positive")
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert [heights.min(), heights.max()] == study.to_frame().loc[0, ["lower", "upper"]].tolist()
    (points,) = [line.get_ydata() for line in ax.lines if line.get_label() == "Single result"]
    assert len(points) == 15
    assert points.max() < ax.get_ylim()[1]


def test_the_report_has_its_parts_in_order(study, tmp_path):
    html = study.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8") == html
    text = re.sub(r"<[^>]+>", " ", html[html.index("<body>") :])
    parts = ["Study AM-7 &lt;b&gt;", "X-1", "positive in TA98", "Validity", "22.0 ± 2.0", "thin lawn; excluded: toxic"]
    parts += ["Charts", "What the call is worth", "Dunnett", "Williams", "Study director"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert html.count("data:image/svg+xml") == 2
    assert study.conclusion in repr(study)


def test_a_check_of_a_study_points_to_its_evaluation(plates, history):
    failed = plates(positive=(22, 23, 21))
    with pytest.warns(pi.DataWarning, match="evaluate_study, or predint study in a terminal, with dose='dose'"):
        check = history.check(failed, cluster=["treatment", "dose"])
    assert "in line with the history" not in check.headline[0]
    assert "evaluate_study" in " ".join(check.headline)
    with pytest.raises(pi.InputError, match="evaluate_study"):
        history.check(failed.assign(study="S99"))
    assert dose_column(failed.rename(columns={"dose": "Conc. (µg/mL)"})) == "Conc. (µg/mL)"


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"dose": 0, "treatment": ["DMSO", "Water", "DMSO"]}, {}),
        ({"solvent": ["DMSO", "Water", "PEG 400"]}, {}),
        ({"group": ["A", "B", "C"], "result": ["positive", "negative", "negative"]}, {}),
        ({"comments": [None, "positive control was weak", "ok"]}, {}),
        ({"dose": [0, 0, 50]}, {"where": "dose=0"}),
    ],
)
def test_a_check_of_controls_alone_has_no_such_pointer(history, columns, options):
    check = history.check(pd.DataFrame({"study": "S99", "revertants": [20, 24, 22]} | columns), **options)
    assert "evaluate_study" not in " ".join(check.headline)
