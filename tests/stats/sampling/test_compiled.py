"""A damaged cache of compiled code is never used."""

import importlib.util
import os
import sys
from pathlib import Path

import numba
import pytest

SOURCE = """
from predint_py.stats.sampling.compiled import cached

@cached
def shifted(x):
    return x + 0x1122334455667788
"""
CONSTANT = 0x1122334455667788
DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "still loads": lambda content: content.replace(CONSTANT.to_bytes(8, sys.byteorder), bytes(8)) + b"\0",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Call the function as a new process would. Gives its result, and numba's statistics."""
    (tmp_path / "made_up.py").write_text(SOURCE)

    def start():
        spec = importlib.util.spec_from_file_location("made_up", tmp_path / "made_up.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "made_up", module)
        spec.loader.exec_module(module)
        result = module.shifted(1)
        inside = [cell.cell_contents for cell in getattr(module.shifted, "__closure__", ())]
        (compiled,) = (function for function in [module.shifted, *inside] if hasattr(function, "stats"))
        return result, compiled.stats

    return start


@pytest.mark.parametrize(
    ("suffix", "damage"), [*(("nbc", name) for name in DAMAGE), ("nbi", "emptied"), ("nbi", "cut"), ("sha256", "cut")]
)
def test_damaged_files_are_compiled_again_once(start, suffix, damage):
    (path,) = Path(start()[1].cache_path).glob(f"made_up.*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for from_disk in (False, True):
        result, stats = start()
        assert (result, bool(stats.cache_hits)) == (CONSTANT + 1, from_disk)


@pytest.mark.parametrize(
    ("configured", "denied", "used"),
    [
        ("", ["__pycache__"], "user"),
        ("chosen", [], "chosen"),
        ("chosen", ["chosen"], "__pycache__"),
        ("chosen", ["chosen", "__pycache__", "user"], None),
    ],
)
def test_a_folder_that_denies_writing_is_tried_once(start, tmp_path, monkeypatch, configured, denied, used):
    """On Windows `tempfile` takes each denial for a name that is in use, and tries some two billion others."""
    refused, open_file = [], os.open

    def deny(path, flags, *arguments, **keywords):
        for name in denied:
            if flags & (os.O_WRONLY | os.O_RDWR) and Path(os.fsdecode(path)).is_relative_to(tmp_path / name):
                refused.append((name, sys._getframe(1).f_globals["__name__"]))
                raise PermissionError(13, "Permission denied")
        return open_file(path, flags, *arguments, **keywords)

    monkeypatch.setattr(os, "open", deny)
    monkeypatch.setattr(numba.config, "CACHE_DIR", configured and str(tmp_path / configured))
    monkeypatch.setattr("numba.misc.appdirs.user_cache_dir", lambda *_, **__: str(tmp_path / "user"))
    result, stats = start()
    assert result == CONSTANT + 1
    assert [name for name, _ in refused] == denied
    assert "tempfile" not in [caller for _, caller in refused]
    assert (stats.cache_path and Path(stats.cache_path).relative_to(tmp_path).parts[0]) == used
    assert (configured and str(tmp_path / configured)) == numba.config.CACHE_DIR
