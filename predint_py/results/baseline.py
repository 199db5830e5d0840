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
from predint_py.results.limits.misfits import with_misfit_sought
from predint_py.results.limits.settings import Settings
from predint_py.results.limits.stratum import Alternative, Stratum, as_history, phases
from predint_py.stats.methods import record as options_record
from predint_py.stats.methods.forecast import Limit, Options
from predint_py.stats.methods.registry import method_of
from predint_py.stats.models.base import Model
from predint_py.stats.stability.findings import Assessment, Finding, Misfit, Tally, Untested
from predint_py.tables.observations import Clusters, Key
from predint_py.tables.parsing.labels import plain_label
from predint_py.tables.shaping import record

_FORMAT = "predint-baseline"
_VERSION = 4
#: JSON has no infinity and no NaN. In these fields of a limit, null is a side without a limit. In any other, it is NaN.
_NULL_MEANS = {"lower": -math.inf, "upper": math.inf}


def save(fitted: Fitted, path: PathLike) -> None:
    """Write the limits with their history, options and seed, in the newest format."""
    content = {
        "software": fitted.software,
        "model": fitted.model,
        "options": options_record.to_record(fitted.options),
        "endpoint": fitted.options.endpoint.name,
        "new_offset": fitted.new_offsets,
        "seed": fitted.seed,
        "settings": {name: getattr(fitted.settings, name) for name in ("assess", "rules", "per")},
        "knows_misfits": True,
        "numbered": fitted.numbered,
        "picked": fitted.picked,
        "warnings": _write_warnings([*fitted.history.notes, *fitted.notes]),
        "strata": [_write_stratum(stratum) for stratum in fitted.strata],
        **record.to_record(fitted.history),
    }
    write_document(path, _FORMAT, _VERSION, _plain(content))


def load(path: PathLike, model: Model | None) -> Fitted:
    """Read a baseline of any format version.

    The model that it names is looked up only once it is needed. A `model` that is passed takes its place, and is
    refused if it has another name.
    """
    content = read_document(path, _FORMAT, _VERSION)
    if model is not None and model.name != content["model"]:
        text = "{path} was made with the model {saved!r}, not {given!r}."
        raise errors.refusal("other-model", text, "model", path=str(path), saved=content["model"], given=model.name)
    new_offsets = content.get("selection", content)["new_offset"]  # Version 1 has it under selection.
    keys = list(dict.fromkeys(tuple(stratum["key"]) for stratum in content["strata"]))
    history = record.from_record(content, keys, _read_warnings(content["warnings"]))
    options = options_record.from_record(content["options"], history.endpoint)
    strata = []
    for saved, (key, phase, clusters) in zip(content["strata"], phases(history.clusters), strict=True):
        strata.append(_read_stratum(saved, key, phase, clusters, options, content["seed"], model or content["model"]))
    fitted = Fitted(
        history=history,
        model=content["model"],
        options=options,
        seed=content["seed"],
        new_offsets=new_offsets,
        strata=strata,
        notes=(),  # They were saved with those of the history.
        software=content["software"],
        settings=Settings(**content.get("settings", {})),
        numbered=content.get("numbered", True),
        picked=content.get("picked", {}),
    )
    if "settings" not in content:  # A file that old has no assessment either.
        return assessed(fitted)
    if "knows_misfits" not in content:
        return replace(fitted, strata=[with_misfit_sought(stratum, options) for stratum in strata])
    return fitted


def _write_stratum(stratum: Stratum) -> dict[str, Any]:
    """Return one stratum's limits and findings. Its clusters are saved with the history."""
    limits = []
    for levels in stratum.limits:
        limits.append([limit._asdict() for limit in levels])
    return {
        "key": stratum.key,
        "phase": stratum.phase,
        "clusters": len(stratum.history),
        "problem": stratum.problem,
        "problem_data": to_record(stratum.problem),
        "method": stratum.method_name or None,
        "estimates": stratum.forecast.estimates if stratum.forecast else None,
        "warnings": _write_warnings(stratum.warnings),
        "limits": limits,
        "assessment": asdict(stratum.assessment) if stratum.assessment else None,
        "other_limits": {kind: _write_alternative(other) for kind, other in stratum.alternatives.items()},
    }


def _read_stratum(
    saved: dict[str, Any],
    key: Key,
    phase: str,
    history: Clusters,
    options: Options,
    seed: int | None,
    model: str | Model,
) -> Stratum:
    """Return a saved stratum. Nothing is fitted again: its forecast gets the saved estimates, and as yet no model."""
    options = replace(options, method=saved.get("method") or options.method)
    warnings = _read_warnings(saved["warnings"])
    forecast = None
    if saved["estimates"]:  # A stratum that could not be fitted has none.
        forecast_class = method_of(options).forecast_for(options.endpoint)
        seed = seed or 0  # It is None only for a method that uses none.
        forecast = forecast_class(as_history(history), None, options, seed, saved["estimates"], warnings)
    limits = []
    for levels in saved["limits"]:
        limits.append([_read_limit(fields) for fields in levels])
    assessment = _read_assessment(saved.get("assessment"))
    alternatives = {kind: _read_alternative(other) for kind, other in saved.get("other_limits", {}).items()}
    problem = from_record(saved.get("problem_data", saved["problem"]))
    return Stratum(key, phase, history, forecast, limits, problem, assessment, alternatives, model)


def _read_assessment(saved: dict[str, Any] | None) -> Assessment | None:
    if not saved:
        return None
    return Assessment(
        saved["clusters"],
        tuple(_read_finding(fields) for fields in saved["findings"]),
        tuple(Untested(**_with_tuples(fields)) for fields in saved["untested"]),
    )


def _read_finding(saved: dict[str, Any]) -> Finding:
    misfit = saved.get("misfit")
    if misfit is not None:
        tallies = tuple(Tally(**fields) for fields in misfit["tallies"])
        misfit = Misfit(**{**misfit, "tallies": tallies})
    return Finding(**{**saved, "misfit": misfit})


def _write_alternative(other: Alternative) -> dict[str, Any]:
    limit = None if other.limit is None else other.limit._asdict()
    return {"limit": limit, "problem": other.problem, "model": other.model}


def _read_alternative(saved: dict[str, Any]) -> Alternative:
    if not saved["limit"]:
        return Alternative(None, saved["problem"])
    return Alternative(_read_limit(saved["limit"]), saved["problem"], saved.get("model", ""))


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
    if is_number(value) and hasattr(value, "item"):  # A number of NumPy's.
        return _plain(value.item())
    return plain_label(value)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    """Return saved fields with their lists as the tuples that they were."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}


def _read_limit(fields: dict[str, float | None]) -> Limit:
    """Return a saved limit. A null becomes infinite in `lower` and `upper`, and NaN in any other field."""
    numbers = {}
    for name, value in fields.items():
        numbers[name] = _NULL_MEANS.get(name, math.nan) if value is None else value
    return Limit(**numbers)


def _write_warnings(warnings: list[errors.PredintWarning]) -> list[dict[str, Any]]:
    return [
        {"kind": type(warning).__name__, "message": str(warning), "data": to_record(message_of(warning))}
        for warning in warnings
    ]


def _read_warnings(saved: list[dict[str, Any]]) -> list[errors.PredintWarning]:
    """Return saved warnings. An unknown kind becomes the general one, and older files have only the text."""
    categories = {name: category for name, category in vars(errors).items() if name.endswith("Warning")}
    warnings = []
    for fields in saved:
        category = categories.get(fields["kind"], errors.PredintWarning)
        warnings.append(category(from_record(fields.get("data", fields["message"]))))
    return warnings
