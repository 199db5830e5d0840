"""Finding models by name: built in, installed as plugins, or registered at run time."""

import re
from dataclasses import dataclass
from importlib import metadata

import pandas as pd
import pluggy

from predint_py._arguments import suggestion
from predint_py._version import __version__
from predint_py.errors import InputError, PluginError, PluginWarning, warn
from predint_py.models import built_in, hookspecs, traits
from predint_py.models.base import Model


@dataclass(frozen=True)
class Entry:
    model: Model
    package: str
    version: str  # empty for a model registered at run time


_REGISTRY: dict[str, list[Entry]] = {}


def get_model(name: str | Model) -> Model:
    """Return the model registered under `name`. A model object is returned as it is."""
    if not isinstance(name, str):
        return _valid(name)
    entries = _entries()
    if name not in entries:
        known = ", ".join(sorted(entries))
        raise InputError(f"There is no model {name!r}.{suggestion(name, entries)} The models here are: {known}.")
    return _only(entries[name]).model


def register_model(model: Model, *, replace: bool = False) -> Model:
    """Make `model` available by name in this process, as in a notebook, and return it.

    With `replace`, it takes the place of a model that was registered this way before.
    """
    entry = Entry(_valid(model), f"{traits.package(model)} (at run time)", "")
    others = _entries().get(model.name, [])
    if replace:
        others = [other for other in others if other.version]
    if others and not others[0].version:
        raise PluginError(f"The name {model.name!r} is taken by {others[0].package}. Pass replace=True to replace it.")
    _entries()[model.name] = [_only([*others, entry])]
    return model


def list_models() -> pd.DataFrame:
    """A table of the registered models: name, kind, package, version and description."""
    rows = [
        (name, entry.model.kind, entry.package, entry.version, _description(entry.model))
        for name, entry in ((name, _only(entries)) for name, entries in _entries().items())
    ]
    return pd.DataFrame(rows, columns=["model", "kind", "package", "version", "description"])


def names() -> list[str]:
    return list(_entries())


def origin(model: Model) -> str:
    """The package and version that `model` comes from."""
    for entry in _entries().get(model.name, []):
        if type(entry.model) is type(model):
            return f"{entry.package} {entry.version}".strip()
    return traits.package(model)


def distribution(model: Model) -> tuple[str, str] | None:
    """The name and version of the installed package that provides `model`, if one does."""
    entries = _entries().get(model.name, [])
    return next(((e.package, e.version) for e in entries if e.version and type(e.model) is type(model)), None)


def _description(model: Model) -> str:
    return (type(model).__doc__ or "").strip().partition("\n")[0]


def _valid(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model must be a registered name or an instance of predint_py.Model, not {model!r}.")
    if not isinstance(getattr(model, "name", None), str) or not re.fullmatch(r"[\w.+-]+", model.name):
        raise PluginError(f"{type(model).__name__} needs a name made of letters, digits and hyphens.")
    if model.kind not in ("count", "proportion"):
        raise PluginError(f"The kind of {traits.label(model)} must be 'count' or 'proportion', not {model.kind!r}.")
    return model


def _only(entries: list[Entry]) -> Entry:
    """A clash makes that one name unusable, and leaves the other models alone."""
    if len(entries) > 1:
        packages = " and ".join(entry.package for entry in entries)
        raise PluginError(f"{packages} both provide a model {entries[0].model.name!r}. Remove or rename one of them.")
    return entries[0]


def _entries() -> dict[str, list[Entry]]:
    """The registry, filled at first use. The built-in models come first, so a plugin can ask for them as it loads."""
    if not _REGISTRY:
        _add(built_in, "predint-py", __version__)
        failures = []
        for point in metadata.entry_points(group=hookspecs.PROJECT):
            package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "unknown")
            try:
                _add(point.load(), package, version)
            except (Exception, SystemExit) as error:
                failures.append(f"The plugin {package} was not loaded ({type(error).__name__}: {error}).")
        for failure in failures:
            warn(PluginWarning(f"{failure} Update or uninstall it; all other models still work."))
    return _REGISTRY


def _add(plugin: object, package: str, version: str) -> None:
    for model in _models_of(plugin):
        _REGISTRY.setdefault(model.name, []).append(Entry(model, package, version))


def _models_of(plugin: object) -> list[Model]:
    """Each plugin gets a manager of its own, so a failure has one owner and leaves nothing half registered."""
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    manager.check_pending()
    models: list[Model] = []
    manager.hook.register_models(register=lambda model: models.append(_valid(model)))
    if not models:
        raise PluginError("it registers no model; is its register_models marked with @hookimpl?")
    return models
