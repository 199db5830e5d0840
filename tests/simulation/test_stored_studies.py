import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py._files import read_document, write_document
from predint_py.simulation import software
from predint_py.stats.models import registry

SAMPLES = Path(__file__).parents[1] / "samples"
RESULTS = Path(__file__).parents[2] / "docs" / "results"
#: The call that made the sample of version 1.
FIRST = {"clusters": 10, "mean": 5, "dispersion": 3, "offset_range": (1, 3), "histories": 20, "nboot": 200, "rng": 1}
TWO_CELLS = FIRST | {"clusters": [10, 5], "workers": 1}
SCORES = ["interval_score", "interval_score_mc_se"]


def stop(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "path", [*sorted(SAMPLES.glob("simulation-*.json")), RESULTS / "both-doors.json"], ids=lambda path: path.name
)
def test_every_stored_figure_is_in_the_table_and_survives_saving(path, tmp_path):
    saved, study = json.loads(path.read_text()), pi.load_simulation(path)
    rows, table = pd.DataFrame([row for cell in saved["cells"] for row in cell["results"]]), study.to_frame()
    pd.testing.assert_frame_equal(table[rows.columns], rows)
    assert table[SCORES].isna().all(axis=None) == (saved["version"] == 1)
    assert study.software[0] == saved["software"]
    study.save(tmp_path / "again.json")
    again = pi.load_simulation(tmp_path / "again.json")
    assert (again.to_frame().equals(table), again.software, again.kind) == (True, study.software, study.kind)


@pytest.mark.filterwarnings("ignore:This study mixes versions")
def test_a_study_of_version_1_resumes_without_scores_for_its_old_cells(tmp_path):
    content, store = read_document(SAMPLES / "simulation-v1.json", "predint-simulation", 1), tmp_path / "study.json"
    del content["version"]
    content["cells"].append(content["cells"][0] | {"clusters": 5, "results": None})
    write_document(store, "predint-simulation", 1, content)
    pi.simulate_coverage(**TWO_CELLS, store=store)
    table, fresh = pi.load_simulation(store).to_frame(), pi.simulate_coverage(**TWO_CELLS).to_frame()
    assert table[:2].equals(pi.load_simulation(SAMPLES / "simulation-v1.json").to_frame())
    assert table[2:].equals(fresh[2:])
    if np.__version__ == content["software"]["numpy"]:  # the seed still gives what the release gave
        pd.testing.assert_frame_equal(table.drop(columns=SCORES), fresh.drop(columns=SCORES), rtol=1e-9)


@pytest.mark.parametrize("package", ["numpy", "predint-py", "a-plugin"])
def test_resuming_under_other_software_warns_and_records_both(package, tmp_path, monkeypatch):
    store = tmp_path / "study.json"
    monkeypatch.setattr(registry, "distribution", lambda model: ("a-plugin", "2.0"))
    with monkeypatch.context() as earlier:
        if package == "a-plugin":
            earlier.setattr(registry, "distribution", lambda model: ("a-plugin", "0.0.1"))
        else:
            earlier.setattr(np if package == "numpy" else software, "__version__", "0.0.1")
        with pytest.raises(KeyboardInterrupt):
            pi.simulate_coverage(**TWO_CELLS, store=store, progress=stop)
    now = {"numpy": np.__version__, "predint-py": pi.__version__, "a-plugin": "2.0"}
    with pytest.warns(pi.PredintWarning, match=f"mixes versions: {package} 0.0.1 and {now[package]}. "):
        pi.simulate_coverage(**TWO_CELLS, store=store)
    assert pi.load_simulation(store).software == [now | {package: "0.0.1"}, now]
    assert json.loads(store.read_text())["other_software"][0]["cells"] == [1]


def test_the_same_software_resumes_in_silence(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        pi.simulate_coverage(**TWO_CELLS, store=tmp_path / "study.json", progress=stop)
    with warnings.catch_warnings(action="error"):
        assert len(pi.simulate_coverage(**TWO_CELLS, store=tmp_path / "study.json").software) == 1
