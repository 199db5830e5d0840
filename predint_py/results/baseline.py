"""Saved baselines. docs/formats.md describes the file."""

import math
from dataclasses import asdict, replace
from typing import Any

from predint_py import errors
from predint_py._arguments import is_number
from predint_py._files import PathLike, read_document, write_document
from predint_py.messages import message_of
from predint_py.messages.record import from_record, to_record
from predint_py.results.limits.findings import assessed
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.settings import Settings
from predint_py.results.limits.stratum import Alternative, Stratum, as_history, phases
from predint_py.stats.methods.forecast import Limit, Options
from predint_py.stats.methods.registry import get_method
from predint_py.stats.models.base import Model
from predint_py.stats.stability.findings import Assessment, Finding, Untested
from predint_py.tables.parsing.labels import key as plain_label
from predint_py.tables.shaping import record
from predint_py.tables.shaping.clusters import Clusters, Key

_FORMAT, _VERSION = "predint-baseline", 4
_NULL_MEANS = {"lower": -math.inf, "upper": math.inf}


def save(fitted: Fitted, path: PathLike) -> None:
    """Write the limits with their history, options and seed, in the newest format."""
    content = {
        "software": fitted.software,
        "model": fitted.model,
        "options": {name: value for name, value in vars(fitted.options).items() if name != "endpoint"},
        "endpoint": fitted.options.endpoint.name,
        "new_offset": fitted.new_offsets,
        "seed": fitted.seed,
        "settings": {name: getattr(fitted.settings, name) for name in ("assess", "rules", "per")},
        "numbered": fitted.numbered,
        "picked": fitted.picked,
        "warnings": _write_warnings([*fitted.history.notes, *fitted.notes]),
        "strata": [_write_stratum(stratum) for stratum in fitted.strata],
        **record.to_record(fitted.history),
    }
    write_document(path, _FORMAT, _VERSION, _plain(content))


def load(path: PathLike, model: Model | None) -> Fitted:
    """Read a baseline of any format version. A model is looked up only once it is needed."""
    content = read_document(path, _FORMAT, _VERSION)
    if model is not None and model.name != content["model"]:
        text = "{path} was made with the model {saved!r}, not {given!r}."
        raise errors.refusal("other-model", text, "model", path=str(path), saved=content["model"], given=model.name)
    new_offsets = content.get("selection", content)["new_offset"]  # version 1 has it under selection
    keys = list(dict.fromkeys(tuple(stratum["key"]) for stratum in content["strata"]))
    history = record.from_record(content, keys, _read_warnings(content["warnings"]))
    content["options"].pop("proportion", None)  # Versions 1 and 2 say this twice. The recipe says it too.
    options = Options(**_tuples(content["options"]), endpoint=history.endpoint)
    strata = [
        _read_stratum(saved, *part, options, content["seed"], model or content["model"])
        for saved, part in zip(content["strata"], phases(history.clusters), strict=True)
    ]
    fitted = Fitted(
        history, content["model"], options, content["seed"], new_offsets, strata, (), content["software"],
        Settings(**content.get("settings", {})), content.get("numbered", True), content.get("picked", {}),
    )  # fmt: skip
    return fitted if "settings" in content else assessed(fitted)


def _write_stratum(stratum: Stratum) -> dict[str, Any]:
    return {
        "key": stratum.key,
        "phase": stratum.phase,
        "clusters": len(stratum.history),
        "problem": stratum.problem,
        "problem_data": to_record(stratum.problem),
        "method": stratum.method_name or None,
        "estimates": stratum.forecast.estimates if stratum.forecast else None,
        "warnings": _write_warnings(stratum.warnings),
        "limits": [[limit._asdict() for limit in levels] for levels in stratum.limits],
        "assessment": stratum.assessment and asdict(stratum.assessment),
        "other_limits": {
            kind: {"limit": other.limit and other.limit._asdict(), "problem": other.problem}
            for kind, other in stratum.alternatives.items()
        },
    }


def _read_stratum(
    saved: dict[str, Any], key: Key, phase: str, own: Clusters, options: Options, seed: int | None, model: str | Model
) -> Stratum:
    options = replace(options, method=saved.get("method") or options.method)
    warnings = _read_warnings(saved["warnings"])
    forecast = None
    if saved["estimates"]:
        kind = get_method(options.method).forecasts[options.endpoint.family]
        forecast = kind(as_history(own), None, options, seed or 0, saved["estimates"], warnings)
    limits = [[_limit(fields) for fields in levels] for levels in saved["limits"]]
    assessment = (found := saved.get("assessment")) and Assessment(
        found["clusters"],
        tuple(Finding(**each) for each in found["findings"]),
        tuple(Untested(**_tuples(each)) for each in found["untested"]),
    )
    others = {
        kind: Alternative(other["limit"] and _limit(other["limit"]), other["problem"])
        for kind, other in saved.get("other_limits", {}).items()
    }
    problem = from_record(saved.get("problem_data", saved["problem"]))
    return Stratum(key, phase, own, forecast, limits, problem, assessment, others, model)


def _plain(value: Any) -> Any:
    """Return the value as JSON data, with null for what is missing or infinite."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return _plain(value.item()) if is_number(value) and hasattr(value, "item") else plain_label(value)


def _tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}


def _limit(fields: dict[str, float | None]) -> Limit:
    return Limit(**{name: _NULL_MEANS.get(name, math.nan) if x is None else x for name, x in fields.items()})


def _write_warnings(warnings: list[errors.PredintWarning]) -> list[dict[str, Any]]:
    return [
        {"kind": type(warning).__name__, "message": str(warning), "data": to_record(message_of(warning))}
        for warning in warnings
    ]


def _read_warnings(saved: list[dict[str, Any]]) -> list[errors.PredintWarning]:
    kinds = {name: kind for name, kind in vars(errors).items() if name.endswith("Warning")}
    return [
        kinds.get(warning["kind"], errors.PredintWarning)(from_record(warning.get("data", warning["message"])))
        for warning in saved
    ]
