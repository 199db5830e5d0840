"""What a chart says beyond its points and limits."""

from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import predint_py as pi

OPTIONS = {"count": "colonies", "offset": "plates", "cluster": "study", "method": "simple"}


@pytest.fixture
def history():
    counts = np.tile([70, 82, 64, 77, 91, 58], 4)
    return pd.DataFrame(
        {"study": [f"S{n}" for n in range(24)], "year": range(2000, 2024), "colonies": counts, "plates": 3}
    )


def line(figure, label):
    return np.vstack([each.get_xydata() for each in figure.axes[0].lines if each.get_label() == label])


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_an_outlier_is_marked_and_named(history):
    history.loc[7, "colonies"] = 820
    figure = pi.control_limits(history, time="year", **OPTIONS).chart()
    assert line(figure, "Outlier").tolist() == [[2007, 820]]
    assert "S7" in texts(figure)


def test_a_step_is_drawn_at_its_two_levels_and_phases_take_its_place(history):
    history["colonies"] *= np.repeat([1, 2], 12)
    before, after = history["colonies"][:12].mean(), history["colonies"][12:].mean()
    step = line(pi.control_limits(history, time="year", **OPTIONS).chart(), "Step")
    assert step[1:3] == pytest.approx(np.array([[2011.5, before], [2011.5, after]]))
    phased = pi.control_limits(
        history.assign(lot=np.repeat(["A", "B"], 12)), time="year", phase="lot", **OPTIONS
    ).chart()
    centre = line(phased, "Expected")[:, 1]
    assert (len(phased.axes), texts(phased)) == (1, ["A", "B"])
    assert np.unique(centre[np.isfinite(centre)]) == pytest.approx([before, after])


def test_a_run_is_marked(history):
    new = {"study": list("abcdefghijkl"), "year": range(2024, 2036), "colonies": [80, 85] * 6, "plates": [3] * 12}
    figure = pi.control_limits(history, time="year", **OPTIONS).chart(new=new)
    assert line(figure, "Run")[:, 0].tolist() == list(range(2024, 2036))


def test_per_shows_rates_in_charts_and_tables(history):
    limits = pi.control_limits(history, **OPTIONS)
    figure, table = limits.chart(per=1), limits.to_frame(per=10)
    assert line(figure, "History")[:, 1] == pytest.approx(history["colonies"] / 3)
    assert line(figure, "95 % limit")[:, 1].max() == pytest.approx(table["upper"][0] / 3)
    assert table["upper_rate"][0] == pytest.approx(table["upper"][0] / 3 * 10)
    assert limits.check(history).to_frame(per=10)["rate"].tolist() == pytest.approx(history["colonies"] / 3 * 10)
    assert (figure.axes[0].get_ylabel(), limits.chart().axes[0].get_ylabel()) == (
        "colonies / plates",
        "colonies on 3 plates",
    )


def test_every_dose_is_labelled_under_its_own_title(history):
    doses = ["0", "1.5", "5", "15", "50", "150", "500", "1500", "5000"]
    limits = pi.control_limits(history, time="year", **OPTIONS)
    figure = limits.chart(new=limits.check({"dose": doses, "colonies": [70] * 9, "plates": [3] * 9}, cluster="dose"))
    assert [label.get_text() for label in figure.axes[0].get_xticklabels(minor=True)] == doses
    assert "current: dose" in texts(figure)


def test_a_funnel_names_the_points_outside(history):
    history["plates"] = np.tile([3, 3, 3, 4], 6)
    limits = pi.control_limits(history, **OPTIONS)
    new = {"study": ["high", "usual", "low"], "colonies": [200, 70, 5], "plates": [3, 3, 4]}
    assert sorted(texts(limits.chart(kind="funnel", new=new))) == ["high", "low"]


def test_names_in_a_crowd_do_not_overlap():
    registry = pi.datasets.simulated_registry()
    limits = pi.control_limits(registry, "relapses", "years", cluster="patient", baseline="centre=A", method="simple")
    figure = limits.chart(kind="funnel")
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text).padded(-1) for text in figure.axes[0].texts]
    assert len(boxes) == 25
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_readable_plates_of_an_excluded_study_are_not_drawn_as_its_total(history):
    plates = history.assign(second=["TNTC", *history["colonies"][1:]])
    figure = pi.control_limits(plates, ["colonies", "second"], exclude="second=TNTC", method="simple").chart()
    assert "Excluded" not in [each.get_label() for each in figure.axes[0].lines]
    assert "Left out" in [each.get_label() for each in figure.axes[0].collections]


def test_each_point_of_an_svg_has_its_name(history, tmp_path):
    history.loc[0, "study"] = "<b>&"
    pi.control_limits(history, **OPTIONS).chart(tmp_path / "chart.svg")
    circles = [each for each in ElementTree.parse(tmp_path / "chart.svg").iter() if "data-row" in each.attrib]
    assert [int(each.get("data-row")) for each in circles] == list(range(1, 25))
    assert circles[0][0].text.startswith("study <b>&: 70")


def test_points_are_joined_in_time_but_not_across_a_gap(history):
    history["colonies"] = history["colonies"].where(history["year"] != 2003)
    figure = pi.control_limits(history[::-1], time="year", missing="drop", **OPTIONS).chart(title="TA98, $2024")
    (joining,) = [each for each in figure.axes[0].lines if each.get_label().startswith("_")]
    np.testing.assert_array_equal(joining.get_xydata(), history[["year", "colonies"]])
    assert figure.get_suptitle() == r"TA98, \$2024"


def test_a_funnel_follows_its_points_names_a_few_and_says_what_it_compares():
    units = pd.DataFrame({"unit": list("abcdefgh"), "days": [2, 900, 1000, 1100, 1500, 2000, 2500, 9e6]})
    units["falls"] = [0, 3, 9, 5, 20, 8, 12, 4e4]
    options = {"count": "falls", "offset": "days", "cluster": "unit", "exclude": "unit=h", "method": "simple"}
    figure = pi.control_limits(units, per=1000, **options).chart(kind="funnel")
    highest = 20 / 1.5
    assert highest < figure.axes[0].get_ylim()[1] < 1.5 * highest < line(figure, "95 % limit")[:, 1].max()
    assert figure.axes[0].get_xlim()[1] < 3000
    assert sorted(texts(figure)) == list("abcdefg")
    assert "model: poisson" in figure.legends[0].get_title().get_text().replace("\n", " ")
    chance = pi.control_limits(units, model="poisson", **options).chart(kind="funnel")
    assert "chance alone" in chance.legends[0].get_title().get_text().replace("\n", " ")
