"""A reader that is made of two functions, and files of JSON, which baselines are too."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry")

FRAME = pd.DataFrame({"assay": list("ABCDEFGHIJ"), "colonies": [12, 20, 15, 28, 16, 19, 22, 17, 21, 30]})
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


@pytest.fixture
def export(predint):
    Path("export.json").write_text(json.dumps(ROWS))
    return "export.json"


def added(read, recognises=lambda name: name.endswith(".json")):
    pi.register(pi.reader_from_functions("mine", recognises=recognises, read=read, description="Our exports."))


@pytest.mark.parametrize(
    "answer",
    [ROWS, map(tuple, ROWS), {"Run 1": ROWS}, FRAME, FRAME.set_index("assay"), FRAME[::-1][::-1], {"Run 1": FRAME}],
)
def test_rows_and_frames_give_the_same_table(export, answer):
    added(lambda content: answer)
    assert pi.read_table(export).to_dict("list") == FRAME.to_dict("list")


def test_cells_of_numpy_and_pandas_are_read_and_lines_are_counted(export):
    first, second, third = np.datetime64("2024-03-01"), pd.Timestamp("2024-03-02"), np.datetime64("2024-03-03")
    rows = [["Export"], [], ["day", "y"], [first, np.int64(4)], [second, np.nan], [third, np.float32(6)]]
    added(lambda content: rows)
    table = pi.read_table(export)
    assert table["day"].dt.day.tolist() == [1, 2, 3]
    assert table["y"].isna().tolist() == [False, True, False]
    with pytest.raises(pi.InputError, match="line 5 of export.json"):
        pi.control_limits(export, count="y")


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        ("None", "a NoneType in place of rows"),
        ("content.decode()", "a str in place of rows"),
        ("['a,b', '1,2']", "a str in place of a list of cells"),
        ("FRAME.to_dict('records')", "a dict in place of a list of cells"),
        ("FRAME.to_dict('list')", "in place of a list of cells"),
        ("{'a': FRAME, 'b': ROWS}", "a DataFrame in place of rows"),
        ("{}", "no table"),
        ("[['y'], [[1, 2]]]", "a cell of the type list"),
        ("content['y']", "raised TypeError"),
        ("([1 / 0] for _ in range(2))", "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_names_the_reader(export, answer, problem):
    added(eval(f"lambda content: {answer}"))
    with pytest.raises(pi.PluginError, match=f"the reader 'mine' .*{problem}"):
        pi.read_table(export)


def test_json_that_a_reader_recognises_is_a_table_and_a_baseline_stays_one(export, predint):
    assert "needs a table" in predint("limits", export, "--count", "colonies").err
    added(lambda content: json.loads(content))  # It claims every file of JSON.
    assert predint("limits", export, "--count", "colonies", "--method", "simple", "--save", "limits.json").status == 0
    assert "needs a table" in predint("limits", "limits.json", "--count", "colonies").err
    assert predint("assess", export, "--count", "colonies", "--method", "simple").status == 0
    assert predint("assess", "limits.json").status == 0

    plates = pd.DataFrame({"dose": np.repeat([0, 1, 2], 3), "colonies": [19, 22, 17, 21, 18, 25, 20, 23, 19]})
    for name in (export, "limits.json"):
        assert pi.evaluate_study(plates, "dose", count="colonies", history=name).call == "negative"

    Path("cut.json").write_bytes(Path("limits.json").read_bytes()[:300])
    assert "cut short" in " ".join(predint("assess", "cut.json").err.split())
