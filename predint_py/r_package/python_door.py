"""What the R package asks of the Python door. Options pass through by name."""

import inspect
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py._arguments import suggestion
from predint_py.errors import InputError
from predint_py.r_package.conditions import R_WORDING
from predint_py.r_package.values import Handle


def control_limits(data: Any, options: dict[str, Any]) -> dict[str, Any]:
    known = inspect.signature(pi.control_limits).parameters
    for name in options:
        if name not in known:
            raise InputError(f"control_limits has no option {name!r}.{suggestion(name, known)}")
    return _limits(pi.control_limits(data, **options))


def load_limits(path: str) -> dict[str, Any]:
    return _limits(pi.load_limits(path))


def reopen(baseline: str) -> Handle:
    """For limits that were made in another R session."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "limits.json").write_text(baseline, "utf-8")
        return Handle(pi.load_limits(Path(folder, "limits.json")))


def check(limits: pi.ControlLimits, new: Any, options: dict[str, Any]) -> dict[str, Any]:
    result = limits.check(new, **options)
    return {
        "table": result.to_frame(),
        "summary": result.summary(),
        "passed": result.passed,
        "unqualified": result.unqualified,
        "failures": _sentences(result.failures),
        "headline": _sentences(result.headline),
        "ledger": ledger(result),
        "text": R_WORDING.render(repr(result)),
    }


def assess(limits: pi.ControlLimits) -> dict[str, Any]:
    result = limits.assess()
    table = result.to_frame()
    return {
        "table": table.assign(**{name: _sentences(list(table[name])) for name in ("option", "message")}),
        "passed": result.passed,
        "failures": _sentences(result.findings),
        "headline": _sentences(repr(result).splitlines()),
        "text": R_WORDING.render(repr(result)),
    }


def ledger(of: pi.ControlLimits | pi.Check) -> dict[str, Any]:
    table = of.ledger
    return {"table": table, "account": table.attrs["account"]}


def member(limits: pi.ControlLimits, name: str, options: dict[str, Any]) -> pd.DataFrame | None:
    """The table that a property or a method of the limits gives."""
    found = getattr(limits, name)
    return found(**options) if callable(found) else found


def list_models() -> pd.DataFrame:
    return pi.list_models()


def _sentences(texts: list[str]) -> pd.Series:
    return pd.Series([R_WORDING.render(text) for text in texts], dtype=object)


def _limits(limits: pi.ControlLimits) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        limits.save(Path(folder, "limits.json"))
        baseline = Path(folder, "limits.json").read_text("utf-8")
    roles = {role: getattr(limits.recipe, role) for role in ("by", "phase", "time", "group", "cluster")}
    return {
        "table": limits.to_frame(),
        "handle": Handle(limits),
        "baseline": baseline,
        "text": repr(limits),
        "roles": {role: column for role, column in roles.items() if column is not None},
    }
