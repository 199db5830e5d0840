"""Each installed plugin's kit is part of a validation."""

import sys
import warnings
from importlib import metadata

import pytest

import predint_py as pi
from predint_py.validation import plugins
from predint_py.validation.agreement import AGREES, DIFFERS

GEOMETRIC = """
import predint_py as pi

@pi.hookimpl
def register_models(register):
    register(pi.model_from_functions(
        "lab-geometric",
        fit=lambda counts, offsets: {{"rate": counts.sum() / offsets.sum()}},
        sample=lambda p, offsets, rng: rng.geometric(1 / (1 + p["rate"] * offsets)) - 1,
        mean=lambda p, offsets: p["rate"] * offsets,
        variance=lambda p, offsets: {factor} * p["rate"] * offsets * (1 + p["rate"] * offsets),
    ))
"""
READER = """
import predint_py as pi

@pi.hookimpl
def register_readers(register):
    register(pi.reader_from_functions(
        "lab-format", recognises=lambda name: False, read=lambda content: [], description="A laboratory's format"
    ))
"""


@pytest.fixture
def only_plugin(tmp_path, monkeypatch, fresh_registry):
    """Install a module as the only plugin."""

    def install(code):
        (tmp_path / "lab_plugin.py").write_text(code)
        record = tmp_path / "lab_plugin-1.2.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-plugin\nVersion: 1.2\n")
        (record / "entry_points.txt").write_text("[predint_py]\nlab = lab_plugin\n")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(metadata, "entry_points", lambda group: metadata.Distribution.at(record).entry_points)

    yield install
    sys.modules.pop("lab_plugin", None)


@pytest.mark.parametrize(("factor", "verdict"), [(1, AGREES), (2, DIFFERS)])
def test_a_plugin_passes_or_fails_with_its_kit(only_plugin, factor, verdict):
    only_plugin(GEOMETRIC.format(factor=factor))
    (outcome,) = [step() for step in plugins.steps()]
    assert (outcome.case.name, outcome.verdict) == ("model lab-geometric of lab-plugin", verdict)
    assert plugins.facts()["lab-plugin"].startswith("1.2, SHA-256 ")


def test_a_plugin_that_does_not_load_fails(only_plugin):
    only_plugin("import something_that_is_not_installed")
    with warnings.catch_warnings(action="ignore", category=pi.PluginWarning):
        (outcome,) = [step() for step in plugins.steps()]
    assert (outcome.case.name, outcome.verdict) == ("lab-plugin", DIFFERS)


def test_a_reader_is_named_as_not_checked(only_plugin):
    only_plugin(READER)
    assert plugins.steps() == []
    ((what, evidence),) = plugins.without_kit()
    assert "lab-format" in what
    assert "--sample" in evidence
