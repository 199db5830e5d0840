"""What a user is told where R or rpy2 cannot be used."""

import shutil
import subprocess
import sys
from importlib import metadata

import pytest

import predint_py as pi
from predint_py.validation import r_session


@pytest.fixture
def fake_r(monkeypatch):
    r_session.robjects.cache_clear()
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(shutil, "which", lambda *_, **__: "R")
    banner = subprocess.CompletedProcess([], 0, "R version 4.2.2 Patched (2022-11-10)", "")
    monkeypatch.setattr(r_session.subprocess, "run", lambda *_, **__: banner)


@pytest.mark.usefixtures("fake_r")
def test_missing_r_is_named(predint, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    run = predint("validate", "--live")
    assert run.status == 2
    assert "no R on the PATH" in run.err


@pytest.mark.usefixtures("fake_r")
def test_missing_and_mismatched_rpy2_name_the_version_that_works(monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(pi.RUnavailableError, match=r"not installed.*rpy2==3\.5\.17"):
        r_session.require()
    monkeypatch.setattr(metadata, "version", lambda _: "3.6.9")
    monkeypatch.setitem(sys.modules, "rpy2.robjects", None)
    with pytest.raises(pi.RUnavailableError, match=r"rpy2 3\.6\.9 does not work with R 4\.2\.2.*rpy2==3\.5\.17"):
        r_session.require()


@pytest.mark.usefixtures("fake_r")
def test_the_advice_removes_all_three_packages_of_rpy2_before_it_installs(monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda _: "3.6.9")
    monkeypatch.setitem(sys.modules, "rpy2.robjects", None)
    with pytest.raises(pi.RUnavailableError) as caught:
        r_session.require()
    assert 'pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && pip install "rpy2==3.5.17"' in str(caught.value)
