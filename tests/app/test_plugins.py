"""A plugin's method and reader on the page."""

import json

import pytest

import predint_py as pi
from predint_py.app.choices import TableChoices
from predint_py.app.uploads import Upload

pytestmark = pytest.mark.usefixtures("fresh_registry")

EXPORT = json.dumps([["cases"], *([count] for count in (12, 20, 15, 28, 16, 19, 22, 17, 21, 30))])


def add_reader(recognises):
    reader = pi.reader_from_functions(
        "mine", recognises=recognises, read=lambda content: json.loads(content), description="Our exports."
    )
    pi.register(reader)


def test_a_plugins_file_is_judged_by_a_plugins_method(sitting):
    add_reader(lambda name: name.endswith(".json"))
    pi.register(pi.method_from_function("extremes", lambda values: (values.min(), values.max()), description="Mine."))
    sitting.open(EXPORT, name="export.json")
    sitting.set("method", "method", "extremes")
    sitting.type(("", "31"))
    assert "outside the extremes limits" in sitting.text("verdict")
    assert sitting.frame("limits.csv")[["lower", "upper"]].to_numpy().tolist() == [[12, 30]]


@pytest.mark.parametrize("slot", ["history", "current"])
def test_a_reader_that_fails_is_named_on_a_page_that_still_works(sitting, slot):
    add_reader(lambda name: name.endswith(".json") and 1 / 0)
    sitting.open("cases\n12\n20\n15\n28\n")
    sitting.open(EXPORT, name="export.json", slot=slot, confirmed=False)
    assert "raised ZeroDivisionError" in sitting.page.html


def test_a_json_file_that_a_reader_claims_is_a_table_and_a_baseline_stays_one(fresh_registry, tmp_path):
    pi.register(
        pi.reader_from_functions("mine", recognises=lambda name: True, read=lambda content: [], description="All.")
    )
    pi.control_limits([12, 20, 15, 28], method="simple").save(tmp_path / "limits.json")
    assert TableChoices(files=(Upload("limits.json", (tmp_path / "limits.json").read_bytes()),)).is_baseline
    assert not TableChoices(files=(Upload("export.json", b"[[1, 2]]"),)).is_baseline
