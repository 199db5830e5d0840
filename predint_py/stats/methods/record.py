"""The options of a set of limits as plain data, which a baseline keeps."""

from dataclasses import replace
from typing import Any

from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.functions import FunctionMethod


def to_record(options: Options) -> dict[str, Any]:
    """Return the options by name, without the endpoint. A plugin's method is kept as what describes its limits."""
    record = {name: value for name, value in vars(options).items() if name not in ("endpoint", "plugin")}
    if isinstance(options.plugin, FunctionMethod):
        record["plugin"] = options.plugin.record()
    return record


def from_record(record: dict[str, Any], endpoint: Endpoint) -> Options:
    """Return saved options. A plugin that provided their method need not be installed."""
    fields: dict[str, Any] = record | {"levels": tuple(record["levels"]), "k": tuple(record["k"])}
    fields.pop("proportion", None)  # Baselines of versions 1 and 2 store this option, but the endpoint says the same.
    saved_method = fields.pop("plugin", None)
    options = Options(**fields, endpoint=endpoint)
    if saved_method is None:
        return options
    method = FunctionMethod.from_record(options.method, saved_method)
    return replace(options, plugin=method, levels=method.levels(options.levels))
