"""The order of a report, and the charts that it writes itself."""

import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.present.charts.drawing import Axis, Drawing, Layer, Look
from predint_py.present.charts.svg import svg

OPTIONS = {"by": "Ward", "time": "Month", "per": 1000, "missing": "drop", "method": "simple"}


def images(report):
    return [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall(r'base64,([^"]+)', report)]


def texts(image):
    return [each.text for each in image.iter() if each.tag.endswith("text")]


def test_a_report_of_several_strata_opens_with_the_board_and_the_most_urgent_chart(wards):
    wards.loc[(wards["Ward"] == "Ward 9") & (wards["Month"] >= "2025-09"), "Falls"] += 20
    limits = pi.control_limits(wards, "Falls", "Bed days", baseline=20, **OPTIONS)
    report = limits.report(title="Falls <2025>", target=6, better="lower")
    parts = [
        "<h1>Falls &lt;2025&gt;",
        "Ward 9 has changed for the worse",
        "<h2>Status",
        "<img",
        "Left out for",
        "Appendix",
    ]
    assert sorted(parts, key=report.index) == parts
    assert {"Ward 9", "Target", "Outside 95 %"} <= {*texts(images(report)[0])}
    assert len(images(report)) == 12 + 1
    assert not {"cluster", "offset"} & {*re.findall(r"<th[^>]*>(.*?)</th>", report.lower())}


def test_advice_in_a_report_has_no_python_in_it(wards):
    wards.loc[(wards["Ward"] == "Ward 9") & (wards["Month"] >= "2025-01"), "Falls"] += 20
    report = html.unescape(pi.control_limits(wards, "Falls", "Bed days", **OPTIONS).report())
    prose = report[report.index("<body>") : report.index("To reproduce")]
    assert "the option “where: Month>=2025-01" in prose
    assert not re.search(r"\w=['\[]", prose)


def test_a_report_on_measurements_draws_subjects_and_both_limits(animals):
    report = pi.control_limits(animals, value="Weight", cluster="Study", transform="log").report()
    assert {"95 % limit, mean", "95 % limit, one subject", "Subject"} <= {*texts(images(report)[0])}
    assert all(words in report for words in ("for one subject", "for mean of 5", "on the log scale", "geometric"))
    assert "Poisson" not in report


def test_the_svg_puts_points_where_its_axes_say():
    line = Layer("", np.array([0.0, 5, 7, 10]), np.array([10, 100, np.nan, 1000]), Look("red"))
    image = ElementTree.fromstring(svg(Drawing("", Axis("x", 0, 10), Axis("y", 10, 1000, log=True), [line]), 400, 200))
    (path,) = [each.get("d") for each in image.iter() if each.get("stroke") == "red"]
    at = {each.text: each.attrib for each in image.iter() if each.tag.endswith("text")}
    moves, xs, ys = zip(*re.findall(r"([ML])([\d.]+),([\d.]+)", path), strict=True)
    assert moves == ("M", "L", "M")
    assert [*map(float, ys)] == [200, 100, 0]
    assert float(at["100"]["y"]) == pytest.approx(100, abs=4)
    assert float(xs[1]) == pytest.approx((float(at["4"]["x"]) + float(at["6"]["x"])) / 2, abs=0.1)


@pytest.mark.parametrize(
    ("start", "step", "ticks"),
    [
        ("2024-01-01", "MS", ["2024-01", "2024-03", "2024-05", "2024-07", "2024-09", "2024-11"]),
        ("1965-01-01", "YS", ["1966-01", "1968-01", "1970-01", "1972-01", "1974-01", "1976-01"]),
        ("2024-03-01", "h", ["2024-03-01 00:00", "2024-03-01 03:00", "2024-03-01 06:00", "2024-03-01 09:00"]),
    ],
)
def test_ticks_stand_at_round_times(start, step, ticks):
    table = {"y": [3, 5, 9] * 4, "when": pd.date_range(start, periods=12, freq=step)}
    report = pi.control_limits(table, "y", time="when", method="c-chart").report()
    assert [text for text in texts(images(report)[0]) if re.match(r"\d{4}-", text or "")] == ticks
