"""A damaged cache of compiled code is never used."""

import importlib.util
import sys
from pathlib import Path

import pytest

SOURCE = """
from predint_py.sampling.compiled import cached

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
        (compiled,) = (
            cell.cell_contents for cell in module.shifted.__closure__ if hasattr(cell.cell_contents, "stats")
        )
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
