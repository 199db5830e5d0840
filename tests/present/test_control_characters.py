"""A label may hold any character. The files that show it stay valid."""

import base64
import re
from xml.etree import ElementTree

import predint_py as pi

ODD = "a\x00\x01\x0b\x1b\x7f\x9c\ufffeb"
#: What HTML's standard calls a control character or a noncharacter in the input stream.
NOT_IN_HTML = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


def assert_valid(result, path):
    result.chart(path, title=ODD)
    report = result.report(title=ODD)
    assert "a???????b" in report
    assert not NOT_IN_HTML.search(report)
    (picture,) = re.findall(r'svg\+xml;base64,([^"]+)', report)
    for image in (path.read_bytes(), base64.b64decode(picture)):
        assert "a???????b" in "".join(ElementTree.fromstring(image).itertext())


def test_the_chart_and_report_of_limits(tmp_path):
    table = {ODD: [3, 9, 5, 12, 6, 40], "study": [f"{ODD}{number}" for number in range(6)], "lab": ODD}
    limits = pi.control_limits(table, ODD, cluster="study", by="lab", method="simple", baseline=5)
    assert_valid(limits, tmp_path / "chart.svg")


def test_the_chart_and_report_of_a_study(tmp_path):
    table = {f"dose {ODD}": [0, 0, 5, 5, 50, 50], ODD: [7, 9, 8, 11, 9, 12], "strain": ODD}
    assert_valid(pi.evaluate_study(table, f"dose {ODD}", count=ODD, by="strain"), tmp_path / "chart.svg")
