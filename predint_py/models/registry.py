"""Finding models by name: built in, installed as plugins, or registered at run time."""

import re
import sys
import threading
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import metadata

import pandas as pd
import pluggy

from predint_py._arguments import suggestion
from predint_py._version import __version__
from predint_py.errors import PluginError, PluginWarning, refusal, warn
from predint_py.messages import Listed, Message, Setting
from predint_py.models import built_in, hookspecs, traits
from predint_py.models.base import Model


@dataclass(frozen=True)
class Entry:
    """A registered model, and the package that provides it."""

    model: Model
    package: str
    version: str  # empty for a model registered at run time


_REGISTRY: dict[str, list[Entry]] = {}
_PENDING: list[metadata.EntryPoint] = []  # installed, and neither loaded nor given up on
#: Guards those two. No plugin's code runs under it: that code may wait for an import that waits for the registry.
_LOCK = threading.Lock()
_LOADING: ContextVar[tuple[metadata.EntryPoint, ...]] = ContextVar("loading", default=())  # by this thread


def get_model(name: str | Model) -> Model:
    """Return the model registered under `name`. A model object is returned as it is."""
    if not isinstance(name, str):
        return _valid(name)
    entries = _entries()
    if name not in entries:
        text = "There is no model {name!r}.{hint} The models here are: {known}."
        known = Listed(sorted(entries), last=", ")
        raise refusal("unknown-model", text, name=name, hint=suggestion(name, entries), known=known)
    return _only(entries[name]).model


def register_model(model: Model, *, replace: bool = False) -> Model:
    """Make `model` available by name in this process, as in a notebook, and return it.

    With `replace`, it takes the place of a model that was registered this way before.
    """
    entry = Entry(_valid(model), f"{traits.package(model)} (at run time)", "")
    _load_plugins()
    with _LOCK:
        others = _REGISTRY.get(model.name, [])
        if replace:
            others = [other for other in others if other.version]
        if others and not others[0].version:
            text = "The name {name!r} is taken by {package}. Pass {replace} to replace it."
            fields = {"name": model.name, "package": others[0].package, "replace": Setting("replace", True)}
            raise PluginError(Message("model-name-taken", text, **fields))
        _REGISTRY[model.name] = [_only([*others, entry])]
    return model


def list_models() -> pd.DataFrame:
    """A table of the registered models: name, kind, package, version and description.

    A name that several packages provide has a row for each, whose description tells of the clash.
    """
    rows = [
        (name, entry.model.kind, entry.package, entry.version, _description(entries))
        for name, entries in _entries().items()
        for entry in entries
    ]
    return pd.DataFrame(rows, columns=["model", "kind", "package", "version", "description"])


def names() -> list[str]:
    """Return the names of all registered models."""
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


def _description(entries: list[Entry]) -> str:
    if len(entries) > 1:
        return f"Unusable, as its name clashes: {_clash(entries)}"
    return (type(entries[0].model).__doc__ or "").strip().partition("\n")[0]


def _valid(model: object) -> Model:
    """Return the object if it is a model with a usable name and kind."""
    if not isinstance(model, Model):
        text = "{option.model} must be a registered name or an instance of predint_py.Model, not {given}."
        raise refusal("not-a-model", text, given=repr(model))
    if not isinstance(getattr(model, "name", None), str) or not re.fullmatch(r"[\w.+-]+", model.name):
        text = "{name} needs a name made of letters, digits and hyphens."
        raise PluginError(Message("plugin-name", text, name=type(model).__name__))
    if model.kind not in ("count", "proportion"):
        text = "The kind of {model} must be 'count' or 'proportion', not {kind!r}."
        raise PluginError(Message("plugin-kind", text, model=traits.label(model), kind=model.kind))
    return model


def _only(entries: list[Entry]) -> Entry:
    """Return the one entry of a name. A clash makes that name unusable, and leaves the other models alone."""
    if len(entries) > 1:
        raise PluginError(_clash(entries))
    return entries[0]


def _clash(entries: list[Entry]) -> Message:
    text = "{packages} both provide a model {name!r}. Remove or rename one of them."
    packages = Listed([entry.package for entry in entries], separator=" and ")
    return Message("model-name-clash", text, packages=packages, name=entries[0].model.name)


def _entries() -> dict[str, list[Entry]]:
    _load_plugins()
    with _LOCK:
        return dict(_REGISTRY)


def _load_plugins() -> None:
    """Fill the registry at first use. The built-in models come first, so a plugin can ask for them as it loads."""
    with _LOCK:
        if not _REGISTRY:
            _PENDING[:] = metadata.entry_points(group=hookspecs.PROJECT)
            _add(_models_of(built_in), "predint-py", __version__)
        pending = [point for point in _PENDING if not _among(point, _LOADING.get())]
    for failure in list(filter(None, map(_load, pending))):
        warn(PluginWarning(failure))


def _load(point: metadata.EntryPoint) -> Message | None:
    """Load one plugin, or say why not. While it or what it needs is still being imported, it stays pending."""
    if not _among(point, _PENDING):
        return None
    package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "unknown")
    outer, models, failure = _LOADING.get(), [], None
    _LOADING.set((*outer, point))
    try:
        plugin = point.load()
        if _importing(point.module):
            return None
        models = _models_of(plugin)
    except (Exception, SystemExit) as error:
        packages = {other.module.partition(".")[0] for other in _PENDING}
        suspects = (
            name for name in list(sys.modules) if name.partition(".")[0] in packages or repr(name) in str(error)
        )
        if outer or any(map(_importing, suspects)):
            return None
        text = "The plugin {package} was not loaded ({error}). Update or uninstall it; all other models still work."
        failure = Message("plugin-not-loaded", text, package=package, error=f"{type(error).__name__}: {error}")
    finally:
        _LOADING.set(outer)
    with _LOCK:
        if not _among(point, _PENDING):  # another thread was quicker
            return None
        _PENDING[:] = [other for other in _PENDING if other is not point]
        _add(models, package, version)
    return failure


def _among(point: metadata.EntryPoint, points: Iterable[metadata.EntryPoint]) -> bool:
    """Return whether this very entry point is among them. Those of two packages can compare as equal."""
    return any(other is point for other in tuple(points))


def _importing(module: str) -> bool:
    """Whether this module's import has begun and not ended."""
    return bool(getattr(getattr(sys.modules.get(module), "__spec__", None), "_initializing", False))


def _add(models: list[Model], package: str, version: str) -> None:
    for model in models:
        _REGISTRY[model.name] = [*_REGISTRY.get(model.name, []), Entry(model, package, version)]


def _models_of(plugin: object) -> list[Model]:
    """Return a plugin's models. Each plugin has a manager of its own, so a failure leaves nothing half registered."""
    manager = pluggy.PluginManager(hookspecs.PROJECT)
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    manager.check_pending()
    models: list[Model] = []
    manager.hook.register_models(register=lambda model: models.append(_valid(model)))
    if not models:
        raise PluginError(
            Message("plugin-empty", "it registers no model; is its register_models marked with @hookimpl?")
        )
    return models
