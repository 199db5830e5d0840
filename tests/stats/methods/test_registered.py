"""A method that a plugin registers works wherever a built-in one does."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

import predint_py as pi
from predint_py.stats.methods.registry import METHODS

pytestmark = pytest.mark.usefixtures("fresh_registry")

PLUGIN = """
import predint_py as pi
from predint_py.stats.methods.forecast import Method
from predint_py.stats.methods.heuristics import Heuristic


class QuarterOfTheRange(Heuristic):
    explanation = "The SD is a quarter of the range."

    @classmethod
    def estimate_spread(cls, counts, offsets, rate, options):
        return {"unit_sd": float(counts.max() - counts.min()) / 4}


@pi.hookimpl
def register_methods(register):
    forecasts = {"discrete": QuarterOfTheRange}
    register(Method(name=NAME, title="Range", forecasts=forecasts, needs_model=False, options=("k",), fixed_k=2.0))
"""
COUNTS = [12, 20, 15, 28, 16, 19, 22, 17, 21, 30]  # The mean is 20, and the range 18.


@pytest.fixture
def install(tmp_path, monkeypatch):
    def installed(source):
        (tmp_path / "range_rule.py").write_text(source)
        record = tmp_path / "range_rule-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: range-rule\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text("[predint_py]\nrange = range_rule\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield installed
    sys.modules.pop("range_rule", None)


def test_a_plugins_method_gives_limits_checks_reports_and_baselines(install, tmp_path, recwarn):
    install(PLUGIN.replace("NAME", "'quarter'"))
    limits = pi.control_limits(COUNTS, method="quarter")
    assert limits.to_frame().loc[0, ["method", "lower", "upper"]].tolist() == ["quarter", 11, 29]
    assert "The SD is a quarter of the range." in limits.report()
    limits.save(tmp_path / "range.json")
    check = pi.load_limits(tmp_path / "range.json").check([10, 11, 29, 30])
    assert check.to_frame()["verdict"].tolist() == ["below", "inside", "inside", "above"]
    assert not [warning for warning in recwarn if warning.category is pi.PluginWarning]


def test_it_is_compared_and_simulated_beside_the_others(install):
    install(PLUGIN.replace("NAME", "'quarter'"))
    table = pi.compare(COUNTS, models="poisson", nboot=200, rng=1).set_index("method")
    assert table.loc["quarter", "upper"] == 29
    simulation = pi.simulate_coverage(clusters=10, mean=20, dispersion=2, methods="quarter", histories=5, workers=1)
    assert simulation.to_frame()["method"].tolist() == ["quarter"]


def test_it_offers_only_what_it_says(install):
    install(PLUGIN.replace("NAME", "'quarter'"))
    with pytest.raises(pi.InputError, match="Simultaneous limits need"):
        pi.control_limits(COUNTS, method="quarter", new_offset=[1, 1], simultaneous="between")
    with pytest.raises(pi.InputError, match="method must be one of 'predictive'.*not 'quarter'"):
        pi.control_limits({"x": np.array(COUNTS) / 7}, value="x", method="quarter")


def test_a_plugin_cannot_take_the_place_of_a_built_in_method(install):
    install(PLUGIN.replace("NAME", "'u-chart'"))
    assert len(METHODS.entries()["u-chart"]) == 2
    upper = pi.control_limits(COUNTS, method="u-chart", k=2).to_frame().loc[0, "upper"]
    assert upper == pytest.approx(20 + 2 * 20**0.5)


def test_a_broken_plugin_is_named_once_for_all_hooks(install):
    install("raise ImportError('no module named ranges')")
    with pytest.warns(pi.PluginWarning, match="range-rule was not loaded") as heard:
        pi.compare(COUNTS, models="poisson", nboot=200, rng=1)
    assert [warning.category for warning in heard].count(pi.PluginWarning) == 1


def test_no_code_compares_anything_with_the_name_of_a_method():
    names, places = set(METHODS.built_in()), []
    for path in Path(pi.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare | ast.MatchValue):
                constants = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                if constants & names:
                    places.append(f"{path.name}:{node.lineno}")
    assert places == []
