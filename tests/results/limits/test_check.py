import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py._files import write_document

SAMPLE = Path(__file__).parents[2] / "samples" / "baseline-v1.json"


@pytest.fixture
def limits(tarone):
    return pi.control_limits(tarone, "revertants", "plates", level=[0.95, 0.99], rng=1)


def test_each_row_meets_the_limits_for_its_own_offset(limits):
    check = limits.check({"revertants": [50, 50, 1, 70], "plates": [3, 6, 3, 3]})
    table = check.to_frame()
    assert table["verdict"].tolist() == ["above", "inside", "below", "above", "inside", "inside", "below", "above"]
    assert table["upper"].tolist() == limits.at([3, 6, 3, 3])["upper"].tolist()
    assert not check.passed
    assert limits.check({"revertants": 25, "plates": 3}).passed


def test_summary_is_the_papers_table_2():
    registry = pi.datasets.simulated_registry()
    reference = registry[registry["centre"] == "A"]
    limits = pi.control_limits(reference, "relapses", "years", side="upper", level=[0.95, 0.99], nboot=1000, rng=1)
    check = limits.check(registry, group="centre")
    summary, rows = check.summary(), check.to_frame()
    assert summary["expected_outside"].tolist() == [3.55, 0.71, 13.05, 2.61, 0.6, 0.12]
    assert (
        summary["outside"].tolist()
        == (rows["count"] > rows["upper"]).groupby([rows["group"], rows["level"]]).sum().tolist()
    )
    assert summary.loc[2, "outside"] > 2 * summary.loc[2, "expected_outside"]


def test_a_whole_trial_is_checked_simultaneously(limits, tarone):
    trial = {"revertants": [20, 25, 47, 30, 22], "plates": [3] * 5}
    together = limits.check(trial, simultaneous="between")
    direct = pi.control_limits(
        tarone, "revertants", "plates", level=[0.95, 0.99], new_offset=[3] * 5, simultaneous="between", rng=1
    )
    assert together.to_frame()["upper"].tolist() == direct.to_frame()["upper"].tolist()
    assert (together.passed, limits.check(trial).passed) == (True, False)


@pytest.mark.parametrize("new", [[30], {"revertants": [30]}])
def test_new_counts_need_their_offsets(limits, new):
    with pytest.raises(pi.InputError, match="no offset.*'plates'"):
        limits.check(new)
    assert limits.check(new, offset=3).passed


def test_a_row_without_limits_never_passes(tarone):
    limits = pi.control_limits(tarone.assign(lab=1), "revertants", "plates", by="lab", rng=1)
    with pytest.warns(pi.DataWarning, match="lab 2.*no such stratum"):
        check = limits.check({"lab": ["1", "2"], "revertants": [25, 25], "plates": [3, 3]})
    assert check.to_frame()["verdict"].tolist() == ["inside", "no limits"]
    assert not check.passed
    assert not limits.check({"lab": [1.0], "revertants": [None], "plates": [3]}, missing="drop").passed


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"side": "upper", "model": "negative-binomial"},
        {"method": "laney-u-chart", "k": 3},
        {"simultaneous": "within", "new_offset": [3, 2]},
        {"by": "lab", "time": "date", "baseline": 20, "exclude": {"row": [3]}},
    ],
)
def test_a_loaded_baseline_gives_the_same_limits_for_any_offset(tarone, tmp_path, options):
    data = tarone.assign(lab=["é"] * 65 + ["lone"], date=pd.date_range("2020-01-01", periods=66))
    limits = pi.control_limits(data, "revertants", "plates", nboot=1000, **options)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    new = {"lab": ["é"] * 2, "revertants": [900, 40], "plates": [3, 4.5]}
    assert loaded.check(new).to_frame().equals(limits.check(new).to_frame())
    assert loaded.to_frame().equals(limits.to_frame())
    assert loaded.data.equals(limits.data)
    assert loaded.warnings == limits.warnings


def test_the_stored_sample_of_format_1_opens_whole():
    saved, limits = json.loads(SAMPLE.read_text()), pi.load_limits(SAMPLE)
    stored = [limit for stratum in saved["strata"] for levels in stratum["limits"] for limit in levels]
    assert sorted(limits.to_frame()["upper"].dropna()) == sorted(limit["upper"] for limit in stored)
    assert limits.data["role"].tolist() == saved["data"]["role"]
    assert set(limits.data["role"]) == {"baseline", "current", "excluded", "missing"}
    assert limits.seed == saved["seed"]
    assert "Exclusions" in limits.report()


def holds(later, earlier):
    """Whether a later format's data have all that an earlier one stored. They may have further keys."""
    if isinstance(earlier, dict):
        return all(name in later and holds(later[name], value) for name, value in earlier.items())
    if isinstance(earlier, list):
        return len(later) == len(earlier) and all(map(holds, later, earlier))
    return later == earlier


def test_the_stored_sample_of_format_2_opens_whole(tmp_path):
    path = SAMPLE.with_name("baseline-v2.json")
    saved, limits = json.loads(path.read_text()), pi.load_limits(path)
    stored = [limit for stratum in saved["strata"] for levels in stratum["limits"] for limit in levels]
    table = limits.to_frame()
    assert table["upper"].tolist() == [limit["upper"] for limit in stored]
    assert table[["phase", "method"]][::2].to_numpy().tolist() == [
        ["A", "calibrated"],
        ["B", "calibrated"],
        ["A", "predictive"],
    ]
    assert limits.assess().to_frame()[["where", "other_highest_count"]].to_numpy().tolist() == [["S07", 96]]
    fates = {"used": 21, "note": 1, "heading": 1, "missing": 1, "excluded": 1, "not selected": 1}
    assert limits.ledger["fate"].value_counts().to_dict() == fates
    assert "spilt medium" in limits.report()
    new = {"study": ["N1", "N2"], "strain": "TA98", "solvent": ["DMSO", "water"], "colonies": 120, "plates": 3}
    assert limits.check(pd.DataFrame(new)).to_frame()["verdict"].tolist()[:2] == ["inside", "no limits"]
    limits.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again["options"]["automatic"] is False
    assert saved["options"].pop("proportion") is False
    assert again["endpoint"] == "count"
    assert [name for name in saved.keys() - {"version", "sha256"} if not holds(again[name], saved[name])] == []


@pytest.mark.parametrize("assessed", [True, False], ids=["assessed", "assessed as it opens"])
def test_saved_limits_stand_when_the_software_draws_differently(limits, tmp_path, assessed):
    path = tmp_path / "baseline.json"
    limits.save(path)
    content = {
        name: x for name, x in json.loads(path.read_text()).items() if name not in ("format", "version", "sha256")
    }
    if not assessed:
        del content["settings"], content["strata"][0]["assessment"]
    write_document(path, "predint-baseline", 2, content | {"seed": 2})
    with pytest.warns(pi.CalibrationWarning, match="does not reproduce"):
        table = pi.load_limits(path).at([4, 3])
    assert table.query("offset == 3")["upper"].tolist() == limits.to_frame()["upper"].tolist()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: json.dumps(json.loads(text) | {"version": json.loads(text)["version"] + 1}), "Upgrade"),
        (lambda text: text.replace('"seed": 1', '"seed": 2'), "checksum"),
        (lambda text: "[]", "not a predint-baseline"),
    ],
)
def test_a_spoiled_baseline_is_refused(limits, tmp_path, spoil, words):
    path = tmp_path / "baseline.json"
    limits.save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(pi.InputError, match=words):
        pi.load_limits(path)


def test_a_failed_save_leaves_the_old_file_whole(limits, tmp_path, monkeypatch):
    path = tmp_path / "baseline.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(pi.InputError, match="No space"):
        limits.save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_the_simulated_registry_has_the_stated_shape():
    registry = pi.datasets.simulated_registry()
    assert registry["centre"].value_counts(sort=False).tolist() == [71, 261, 12]
    assert registry["years"].between(0.25, 3.76).all()
    assert np.char.startswith(registry["patient"].to_numpy(str), "sim-").all()


def test_limits_that_the_first_release_got_wrong_stand_and_say_so():
    with pytest.warns(pi.CalibrationWarning, match="saved limits are wrong"):
        limits = pi.load_limits(SAMPLE.with_name("baseline-v1-beta-binomial.json"))
    (saved,) = limits.to_frame().to_dict("records")
    assert saved["lower"] > saved["expected"]
    new = {"y": [30], "n": [100]}
    assert "but the saved limits are wrong" in limits.check(new).headline[0]
    assert not limits.check(new, strict=True).passed


def test_new_rows_can_each_be_a_cluster(tarone):
    limits = pi.control_limits(tarone.assign(study=range(66)), "revertants", "plates", cluster="study", method="simple")
    new = {"revertants": [20, 60], "plates": [3, 3]}
    with pytest.raises(pi.InputError, match="cluster='row'"):
        limits.check(new)
    assert limits.check(new, cluster="row").to_frame()["verdict"].tolist() == ["inside", "above"]


def test_simultaneous_limits_are_said_to_hold_for_each_stratum_by_itself():
    history = {"ward": np.repeat([*"ABCDEFGHIJKL"], 8), "falls": [5, 9, 4, 7, 6, 8, 3, 6] * 12}
    limits = pi.control_limits(history, "falls", by="ward", nboot=200, rng=1, method="calibrated", assess=False)
    new = pd.DataFrame({"ward": [*"ABCDEFGHIJKL"], "falls": [60] + [6] * 11})
    twelve, one = (" ".join(repr(limits.check(rows, simultaneous="between")).split()) for rows in (new, new[:1]))
    assert "about 0.6 of the 12 strata or groups would have a result outside" in twelve
    assert "5 % of trials" not in twelve
    assert "5 % of trials have any result outside" in one
