import base64
import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot

import predint_py as pi

NASTY = "$5 <script>x</script> $\\frac"


@pytest.fixture
def data(tarone):
    rows = tarone.head(30).assign(plates=[3, 2, 4] * 10, date=pd.date_range("2020-01-01", periods=30, freq="MS"))
    rows["revertants"] = rows["revertants"].astype(float)
    rows.loc[[5, 27], "revertants"] = np.nan, 400
    return rows


def fit(data, count="revertants", **options):
    settings = {"level": [0.95, 0.99], "missing": "drop", "nboot": 1000, "rng": 1} | options
    return pi.control_limits(data, count, "plates", **settings)


def drawn(ax, label):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_label() == label])


def test_history_chart_shows_the_limits_flags_gaps_and_dates(data):
    limits = fit(data, time="date", baseline=25, exclude="row=3")
    ax = pyplot.subplots()[1]
    assert limits.chart(ax=ax) is ax.figure
    assert set(limits.to_frame().query("level == 0.95")["upper"]) <= set(drawn(ax, "95 % limit")[:, 1])
    assert [dates.date2num(data["date"][27]), 400] in drawn(ax, "Outside 99 %").tolist()
    assert drawn(ax, "Excluded")[:, 1].tolist() == [data["revertants"][2]]
    assert dates.date2num(data["date"][5]) not in drawn(ax, "History")[:, 0]
    assert all(re.fullmatch(r"202\d-\d\d", label.get_text()) for label in ax.get_xticklabels())


@pytest.mark.parametrize("kind", ["history", "steps", "funnel"])
def test_no_line_goes_below_zero(kind):
    limits = pi.control_limits({"y": [0, 9, 1, 0, 4], "n": [1, 2, 3, 1, 2]}, "y", "n", method="simple")
    assert limits.to_frame()["lower"].max() < 0
    assert drawn(limits.chart(kind=kind).axes[0], "95 % limit")[:, 1].min() == 0


def test_steps_have_a_panel_for_each_group():
    registry = pi.datasets.simulated_registry()
    limits = pi.control_limits(
        registry, "relapses", "years", baseline="centre=A", group="centre", side="upper", nboot=300
    )
    titles = [ax.get_title("left") for ax in limits.chart().axes]
    assert titles == ["centre A (history)", "centre B (current)", "centre C (current)"]
    with pytest.raises(pi.InputError, match="3 panels"):
        limits.chart(ax=pyplot.subplots()[1])


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
@pytest.mark.parametrize("kind", ["history", "steps", "funnel", "overview"])
def test_every_chart_in_every_format_takes_any_text(data, tmp_path, kind, suffix, start):
    odd = data.rename(columns={"revertants": NASTY}).assign(lab=[NASTY] * 29 + ["lone"])
    new = {"lab": [NASTY, "unknown"], NASTY: [20, 30], "plates": [3, 3]}
    fit(odd, NASTY, by="lab", method="simple").chart(tmp_path / f"chart.{suffix}", kind=kind, new=new)
    content = (tmp_path / f"chart.{suffix}").read_bytes()
    assert content.startswith(start)
    assert suffix != "svg" or b"$5 &lt;script&gt;" in content


def test_report_says_it_all_and_needs_nothing_else(data):
    limits = fit(data, time="date", baseline="date<2022-02-01", exclude="row=3")
    report = limits.report()
    outside = limits.check().summary()["outside"].iloc[0]
    assert f"{outside} of 5 current results" in report
    assert all(text in report for text in ("excluded", "Left out for a missing value", "10.1002/pst.2447", "phi"))
    assert not re.search(r'<script|<link|(src|href)="(?!data:)', report)
    call = html.unescape(re.search("from Python</summary>\\n<pre>(.*)</pre>", report)[1])
    assert eval(call, {"predint_py": pi, "data": data}).to_frame().equals(limits.to_frame())


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        ({"lab": ["a"], "revertants": [25], "plates": [3]}, "The current result is inside the 95 % limits"),
        ({"lab": ["a"], "revertants": [99], "plates": [3]}, "The current result is outside the 95 % limits"),
        ({"lab": ["b"], "revertants": [25], "plates": [3]}, "No current result could be checked"),
        (None, "describes the history itself"),
    ],
)
def test_verdicts(tarone, new, verdict):
    assert verdict in fit(tarone.assign(lab="a"), by="lab").report(new=new)


def test_users_text_stays_text_in_the_report(data):
    odd = data.rename(columns={"revertants": NASTY}).assign(lab=NASTY)
    report = fit(odd, NASTY, by="lab", baseline=25).report(title=NASTY)
    assert "<script" not in report
    assert html.escape(NASTY) in report
    assert b"<script" not in base64.b64decode(re.search(r'base64,([^"]+)', report)[1])


def test_an_excluded_plate_is_not_drawn_as_a_total():
    plates = {"study": [1, 1, 1, 2, 2, 3, 3], "y": [30, 31, 99, 40, 42, 20, 25]}
    ax = pi.control_limits(plates, "y", cluster="study", exclude="row=3", method="simple").chart().axes[0]
    assert {"Left out", "Excluded"} & set(ax.get_legend_handles_labels()[1]) == {"Left out"}
