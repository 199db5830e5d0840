"""Each installed plugin's conformance kit, as cases of a validation.

The kit holds a plugin against its own draws and against simulated data. That is no outside reference, so its cases are
counted apart from the results.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from predint_py import testing
from predint_py._plugins import PROJECT, Registry
from predint_py.results.registries import REGISTRIES
from predint_py.validation.agreement import AGREES, DIFFERS, Comparison
from predint_py.validation.case import Case
from predint_py.validation.record import checksum_of_code
from predint_py.validation.reference import Outcome, Row, Step

#: The kit for each kind of object that needs no more than its name. That of a reader needs files in its format.
_KITS: dict[str, Callable[..., pd.DataFrame]] = {
    "model": testing.check_model,
    "method": testing.check_method,
    "study test": testing.check_study_test,
}
_ROW = Row("Installed plugins", "their conformance kit", counted_as="kits of plugins")


def steps() -> list[Step]:
    """Return a step for each object that an installed package adds, and a failing one for a package that adds none."""
    to_do: list[Step] = []
    loaded = set()
    for registry in REGISTRIES.values():
        for name, package in _installed(registry):
            loaded.add(package)
            if registry.noun in _KITS:
                to_do.append(partial(_run_kit, registry.noun, name, package))
    for point in metadata.entry_points(group=PROJECT):
        if _package_of(point) not in loaded:
            to_do.append(partial(_not_loaded, _package_of(point)))
    return to_do


def without_kit() -> tuple[tuple[str, str], ...]:
    """Return what the report says about each installed object whose kit cannot run by itself."""
    pairs = []
    for registry in REGISTRIES.values():
        if registry.noun in _KITS:
            continue
        for name, package in _installed(registry):
            advice = f"None in this run. Its kit needs sample files: predint models --check {name} --sample FILE"
            pairs.append((f"The {registry.noun} {name} of {package}", advice))
    return tuple(pairs)


def facts() -> dict[str, str]:
    """Return each installed plugin's version and, if it has loaded, a checksum of its code."""
    about = {}
    for point in metadata.entry_points(group=PROJECT):
        text = point.dist.version if point.dist else "unknown"
        file = getattr(sys.modules.get(point.module.partition(".")[0]), "__file__", None)
        if file:
            path = Path(file)
            text += f", SHA-256 {checksum_of_code(path.parent if path.stem == '__init__' else path)}"
        about[_package_of(point)] = text
    return about


def _installed(registry: Registry[Any]) -> list[tuple[str, str]]:
    """Return the name and the package of each object in a registry that comes from an installed plugin."""
    pairs = []
    for name, entries in registry.entries().items():
        for entry in entries:
            if not registry.is_built_in(entry.item) and not entry.is_from_run_time:
                pairs.append((name, entry.package))
    return pairs


def _package_of(point: metadata.EntryPoint) -> str:
    return point.dist.name if point.dist else point.name


def _run_kit(noun: str, name: str, package: str) -> Outcome:
    """Return one case, whose quantities are the kit's checks. A kit that cannot run, as for a clash of names, fails."""
    case = Case(f"{noun} {name} of {package}", _KITS[noun].__name__, {"name": name}, seed=0)
    try:
        checks = list(_KITS[noun](name, raise_on_failure=False).itertuples(index=False, name=None))
    except Exception as error:
        checks = [("the kit runs", False, str(error))]
    return _outcome(case, checks)


def _not_loaded(package: str) -> Outcome:
    return _outcome(Case(package, "import", {}, seed=0), [("it loads", False, "it registered nothing")])


def _outcome(case: Case, checks: list[tuple[str, bool, str]]) -> Outcome:
    comparisons = []
    for check, passed, detail in checks:
        difference, verdict = (0.0, AGREES) if passed else (float("inf"), DIFFERS)
        comparisons.append(Comparison(case.name, check, [str(detail)], None, difference, "the kit's", verdict))
    return Outcome(_ROW, case, comparisons)
