"""Finding and running R, with Windows imitated."""

import contextlib
import locale
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import predint_py as pi
from predint_py.compat import installed_r


@pytest.fixture
def registry(monkeypatch):
    """Windows' registry, as the folder of R under each root key. Neither the PATH nor R_HOME has an R."""
    homes = {}

    def open_key(root, name):
        if root not in homes or name != r"Software\R-core\R":
            raise FileNotFoundError(name)
        return contextlib.nullcontext({"InstallPath": (str(homes[root]), 1)})

    def which(name, path=None):
        return str(Path(path, name)) if path and Path(path, name).exists() else None

    keys = {"HKEY_CURRENT_USER": "user", "HKEY_LOCAL_MACHINE": "machine"}
    monkeypatch.setitem(sys.modules, "winreg", SimpleNamespace(**keys, OpenKey=open_key, QueryValueEx=dict.get))
    monkeypatch.setattr(installed_r, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(shutil, "which", which)
    monkeypatch.delenv("R_HOME", raising=False)
    return homes


@pytest.mark.parametrize(("root", "folder"), [("user", "bin"), ("machine", "bin"), ("machine", "bin/x64")])
def test_an_r_that_only_the_registry_names_is_found(registry, tmp_path, root, folder):
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / "Rscript").touch()
    registry[root] = tmp_path
    assert installed_r.find_program("Rscript") == str(tmp_path / folder / "Rscript")


@pytest.mark.usefixtures("registry")
def test_windows_gets_no_advice_for_debian():
    with pytest.raises(pi.RUnavailableError, match="registry names none.*CRAN") as caught:
        installed_r.find_r(["lme4"], None)
    assert "apt" not in str(caught.value)


def test_rs_output_is_utf8_whatever_the_code_page(monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    answer = "\nhome C:/R/bin\nown C:/Users/Müller/R\n".encode()
    program = [sys.executable, "-c", f"import sys; sys.stdout.buffer.write({answer!r})"]
    monkeypatch.setattr(installed_r, "find_program", lambda *_: "Rscript")
    monkeypatch.setattr(installed_r, "run_code", lambda *_: installed_r.run(program, "It failed"))
    assert installed_r.find_r([], None).own_library == Path("C:/Users/Müller/R")
