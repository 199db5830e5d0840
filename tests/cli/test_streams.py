"""An answer that cannot be printed is an error in one line, and never a traceback or a pass."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

LIMITS = ("limits", "history.csv", "--count", "y", "--method", "simple")
needs_a_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="This system has no /dev/full.")


@pytest.fixture(autouse=True)
def _history(predint):
    Path("history.csv").write_text("y\n3\n9\n5\n12\n6\n")


@pytest.mark.parametrize("command", [LIMITS, (*LIMITS, "--format", "csv"), ("--version",), ("limits", "--help")])
def test_standard_output_is_closed(predint, monkeypatch, command):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)  # As Python has it when it starts without one.
        run = predint(*command)
    assert (run.status, run.err) == (2, "error: Cannot write to standard output: it is closed.\n")


def test_standard_error_may_be_closed(predint, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        run = predint(*LIMITS)
    assert (run.status, run.out) == (0, predint(*LIMITS).out)


@needs_a_full_disk
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_stream_is_on_a_full_disk(predint, monkeypatch, stream):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, stream, full)
        run = predint(*LIMITS)
    assert run.status == 2
    assert len(run.err.splitlines()) == (1 if stream == "stdout" else 0)


@needs_a_full_disk
def test_python_adds_nothing_when_it_exits():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "predint_py", "--version"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (run.returncode, run.stderr) == (
        2,
        f"error: Cannot write to standard output: {os.strerror(errno.ENOSPC)}.\n",
    )
