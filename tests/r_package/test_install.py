import inspect
import os
import re
import sys
from pathlib import Path

import numba
import pytest

import predint_py as pi
from predint_py.compat.installed_r import R
from predint_py.datasets.examples import ONLY_IN_PREDINT
from predint_py.r_package import compiled, help_pages, install


def test_without_r_it_says_what_to_install(predint, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    status, _, error = predint("install-r")
    assert status == 2
    assert "apt install r-base-core r-cran-reticulate" in error


def test_without_reticulate_it_says_what_to_install(predint, monkeypatch, tmp_path):
    monkeypatch.setattr(install, "find_r", lambda *_: R(tmp_path, [], tmp_path, ["reticulate"]))
    status, _, error = predint("install-r", "--library", "new")
    assert status == 2
    assert 'install.packages(c("reticulate"))' in error
    assert not Path("new").exists()


def test_a_library_must_be_a_folder(predint, monkeypatch, tmp_path):
    monkeypatch.setattr(install, "find_r", lambda *_: R(tmp_path, [], tmp_path, []))
    Path("taken").write_text("kept")
    status, _, error = predint("install-r", "--library", "taken")
    assert (status, Path("taken").read_text()) == (2, "kept")
    assert "it is a file" in error


def test_the_copy_records_this_python_and_version(tmp_path):
    record = (install.stage(tmp_path) / "inst" / "engine.txt").read_text().splitlines()
    assert record == [sys.executable, str(Path(pi.__file__).parents[1]), pi.__version__]


def test_the_r_package_has_our_version():
    release = re.match(r"\d+(\.\d+)*", pi.__version__)[0]  # R allows only numbers, so 1.2.0.dev3 is 1.2.0 there.
    assert f"\nVersion: {release}\n" in (install.SOURCES / "DESCRIPTION").read_text()


def deny_writing(monkeypatch, folder):
    """Imitate Windows, where `os.access` says yes to a folder in which no file can be made. Return the attempts."""
    attempts, real_open = [], os.open

    def denied(path, *arguments, **keywords):
        if not Path(path).is_relative_to(folder):
            return real_open(path, *arguments, **keywords)
        attempts.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", denied)
    monkeypatch.setattr(os, "access", lambda *_, **__: True)
    return attempts


def test_a_library_that_denies_writing_is_tried_once(predint, monkeypatch, tmp_path):
    monkeypatch.setattr(install, "find_r", lambda *_: R(tmp_path, [], tmp_path, []))
    attempts = deny_writing(monkeypatch, tmp_path / "locked")
    status, _, error = predint("install-r", "--library", str(tmp_path / "locked"))
    assert (status, len(attempts)) == (2, 1)
    assert "Permission denied" in " ".join(error.split())


def test_the_users_own_library_stands_in_for_one_that_denies_writing(monkeypatch, tmp_path):
    r = R(tmp_path, [tmp_path], tmp_path / "own", [])
    assert install._default_library(r) == tmp_path
    deny_writing(monkeypatch, tmp_path)
    assert install._default_library(r) == tmp_path / "own"


def test_a_read_only_cache_is_used_from_a_copy(tmp_path, monkeypatch):
    kept = tmp_path / "library" / "sampling" / "draw.nbi"
    kept.parent.mkdir(parents=True)
    kept.write_text("compiled")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    compiled.use_cache(str(tmp_path / "library"), str(tmp_path / "scratch"))
    assert str(tmp_path / "library") == numba.config.CACHE_DIR
    deny_writing(monkeypatch, tmp_path / "library")
    compiled.use_cache(str(tmp_path / "library"), str(tmp_path / "scratch"))
    assert Path(numba.config.CACHE_DIR, "sampling", "draw.nbi").read_text() == "compiled"
    assert str(tmp_path / "scratch") == numba.config.CACHE_DIR


@pytest.mark.parametrize(
    ("name", "column"),
    [("tarone", pi.datasets.tarone()["revertants"]), ("mortality_HCD", pi.datasets.mortality()["dead"])],
)
def test_the_example_data_are_pythons(name, column):
    listed = re.search(r"c\((.*?)\)", (install.SOURCES / "data" / f"{name}.R").read_text(), re.S)[1]
    assert list(map(int, listed.split(","))) == column.tolist()


def test_both_languages_read_the_same_examples_from_predint():
    listed = re.search(r"only_in_predint <- c\((.*?)\)", (install.SOURCES / "R" / "data.R").read_text())[1]
    assert re.findall(r'"(\w+)"', listed) == list(ONLY_IN_PREDINT)


def test_the_lists_of_options_are_up_to_date():
    for path in help_pages.PAGES.glob("*.Rd"):
        page = path.read_text("utf-8")
        assert help_pages.with_options(page) == page, "Run: python -m predint_py.r_package.help_pages"


def test_an_old_list_of_options_is_replaced_and_the_rest_of_the_page_stays():
    page = "\\section{Options}{\n% options: file\n}\n\\describe{\n  \\item{other}{Kept.}\n}\n"
    written = help_pages.with_options(page)
    assert written.endswith("}\n}\n\\describe{\n  \\item{other}{Kept.}\n}\n")
    assert "{sheet}" in written
    assert help_pages.with_options(written.replace("{sheet}", "{gone}")) == written


def test_the_help_pages_list_every_option():
    pages = help_pages.PAGES
    for function in (pi.control_limits, pi.evaluate_study):
        text = (pages / "control_limits.Rd").read_text("utf-8") + (pages / f"{function.__name__}.Rd").read_text("utf-8")
        described = set(re.findall(r"\\code{(\w+)}", text)) | set(re.findall(r"\\item{(\w+)}", text))
        assert set(inspect.signature(function).parameters) - described <= {"progress", "recipe"}
