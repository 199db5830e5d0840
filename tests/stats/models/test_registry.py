"""Plugins load in any order of imports, and from any number of threads."""

import importlib
import io
import sys
import threading
import types
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry")

MODEL = """
import predint_py as pi
class Mine(type(pi.get_model("{base}"))):
    name = "{name}"
"""
HOOK = """
import predint_py as pi
@pi.hookimpl
def register_models(register):
    register(Mine())
"""


def plugin(name="mine", base="poisson"):
    return MODEL.format(name=name, base=base) + HOOK


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out packages as pip would. The first one installed is the first one found."""
    place = [0]

    def install(package, files, module=None):
        folder = tmp_path / package
        files = {f"{package}.py": files} if isinstance(files, str) else files
        files[f"{package}-1.2.dist-info/METADATA"] = f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.2\n"
        files[f"{package}-1.2.dist-info/entry_points.txt"] = f"[predint_py]\nmodel = {module or package}\n"
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        sys.path.insert(place[0], str(folder))
        place[0] += 1

    monkeypatch.setattr(sys, "path", list(sys.path))
    with warnings.catch_warnings(action="error", category=pi.PluginWarning):
        yield install
    for name in [name for name in sys.modules if name.startswith("lab_")]:
        del sys.modules[name]


def test_a_clash_is_marked_and_the_rest_is_listed(install, predint):
    install("lab_a", plugin())
    install("lab_b", plugin())
    run = predint("models", "--format", "csv")
    table = pd.read_csv(io.StringIO(run.out))
    marked = table[table["description"].str.contains("clashes: lab_[ab] and lab_[ab]", na=False)].sort_values("package")
    assert marked[["model", "package"]].to_numpy().tolist() == [["mine", "lab_a"], ["mine", "lab_b"]]
    assert (run.status, "quasi-poisson" in table["model"].tolist()) == (0, True)


@pytest.mark.parametrize(
    ("files", "entry", "imported"),
    [
        ({"lab_a.py": plugin()}, "lab_a", "lab_a"),
        (
            {
                "lab_a/__init__.py": MODEL.format(name="mine", base="poisson"),
                "lab_a/hooks.py": "from . import Mine" + HOOK,
            },
            "lab_a.hooks",
            "lab_a",
        ),
        (
            {"lab_core.py": MODEL.format(name="mine", base="poisson"), "lab_a.py": "from lab_core import Mine" + HOOK},
            "lab_a",
            "lab_core",
        ),
    ],
)
def test_a_plugin_that_the_user_imports_first_is_kept(install, files, entry, imported):
    install("lab_a", files, entry)
    module = importlib.import_module(imported)
    assert type(pi.get_model("mine")) is module.Mine


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("imported", ["predint_py", "lab_base"])
def test_a_plugin_can_build_on_another_in_either_order(install, order, imported):
    for package, code in [("lab_base", plugin("base")), ("lab_child", plugin("child", "base"))][::order]:
        install(package, code)
    importlib.import_module(imported)
    assert isinstance(pi.get_model("child"), type(pi.get_model("base")))


def test_a_broken_plugin_beside_an_imported_one_still_warns_once(install):
    install("lab_a", plugin())
    install("lab_broken", "import lab_not_there")
    with warnings.catch_warnings(record=True, action="always") as caught:
        importlib.import_module("lab_a")
        assert [pi.get_model("mine").name for _ in range(2)] == ["mine"] * 2
    assert ["lab_broken" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize("first", [lambda: pi.get_model("mine"), lambda: importlib.import_module("lab_a")])
def test_threads_wait_for_a_plugin_that_another_is_loading(install, first):
    begun = sys.modules["lab_signal"] = types.ModuleType("lab_signal")
    begun.event = threading.Event()
    install("lab_a", "import lab_signal, time\nlab_signal.event.set()\ntime.sleep(0.2)" + plugin())
    with ThreadPoolExecutor(5) as pool:
        loading = pool.submit(first)
        assert begun.event.wait(30)
        models = list(pool.map(pi.get_model, ["mine"] * 4, timeout=30))
        loading.result()
    assert models == [pi.get_model("mine")] * 4
    assert pi.list_models()["model"].is_unique
