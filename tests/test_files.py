import json
from pathlib import Path

import pytest

import predint_py as pi
from predint_py._files import read_document, write_document

SIMULATION = Path(__file__).parent / "samples" / "simulation-v1.json"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_up_to_ours_is_read_and_named(tmp_path, version):
    write_document(tmp_path / "a.json", "kind", version, {"x": 1})
    assert read_document(tmp_path / "a.json", "kind", 3) == {"x": 1, "version": version}


@pytest.mark.parametrize(
    ("version", "words"), [(4, "version 4.*Upgrade"), *((bad, "no format version") for bad in (0, "1", None, True))]
)
def test_other_versions_are_refused(tmp_path, version, words):
    write_document(tmp_path / "a.json", "kind", version, {"x": 1})
    with pytest.raises(pi.InputError, match=words):
        read_document(tmp_path / "a.json", "kind", 3)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("baseline.json", lambda limits, path: limits.save(path)),
        ("chart.svg", lambda limits, path: limits.chart(path=path)),
        ("report.html", lambda limits, path: limits.report(path)),
        ("study.json", lambda _, path: pi.load_simulation(SIMULATION).save(path)),
    ],
)
def test_a_read_only_file_is_kept(tmp_path, tarone, name, write):
    limits = pi.control_limits(tarone, count="revertants", offset="plates", method="simple")
    path = tmp_path / name
    path.write_text("signed off")
    path.chmod(0o444)
    with pytest.raises(pi.InputError, match=f"{name}: the file is read-only"):
        write(limits, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("signed off", [path])


def test_a_tilde_that_the_shell_has_left_stands_for_the_home_folder(tmp_path, tarone, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    pi.control_limits(tarone, count="revertants", offset="plates", method="simple").save("~/baseline.json")
    assert (tmp_path / "baseline.json").is_file()
    assert len(pi.load_limits("~/baseline.json").data) == len(tarone)
    with pytest.raises(pi.InputError, match="Cannot read ~\\$locked.xlsx"):
        pi.read_table("~$locked.xlsx")


def test_a_link_to_a_read_only_file_is_refused_and_a_writable_file_keeps_its_mode(predint, tarone):
    tarone.to_csv("history.csv", index=False)
    Path("kept.json").write_text("signed off")
    Path("kept.json").chmod(0o444)
    Path("link.json").symlink_to("kept.json")
    command = ("limits", "history.csv", "--count", "revertants", "--method", "simple", "--save", "link.json")
    run = predint(*command)
    assert (run.status, "read-only" in run.err, Path("kept.json").read_text()) == (2, True, "signed off")
    Path("kept.json").chmod(0o640)
    assert predint(*command).status == 0
    assert json.loads(Path("kept.json").read_text())["format"] == "predint-baseline"
    assert Path("kept.json").stat().st_mode & 0o777 == 0o640
