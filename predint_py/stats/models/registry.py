"""Finding models by name: built in, installed as plugins, or registered at run time."""

from collections.abc import Callable

from predint_py._arguments import suggestion
from predint_py._plugins import Registry, has_usable_name, hookimpl
from predint_py.errors import PluginError, refusal
from predint_py.messages import Listed, Message
from predint_py.stats.models import traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import NegativeBinomial, Poisson, QuasiPoisson
from predint_py.stats.models.proportions import BetaBinomial, QuasiBinomial


@hookimpl
def register_models(register: Callable[[Model], None]) -> None:
    """Register the built-in models, through the same hook as any plugin."""
    for family in (QuasiPoisson, NegativeBinomial, Poisson, QuasiBinomial, BetaBinomial):
        register(family())


def _valid(model: object) -> Model:
    """Return the object if it is a model with a usable name and kind, and raise if not."""
    if not isinstance(model, Model):
        text = "{option.model} must be a registered name or an instance of predint_py.Model, not {given}."
        raise refusal("not-a-model", text, given=repr(model))
    if not has_usable_name(model):
        text = "{name} needs a name made of letters, digits and hyphens."
        raise PluginError(Message("plugin-name", text, name=type(model).__name__))
    if model.kind not in ("count", "proportion"):
        text = "The kind of {model} must be 'count' or 'proportion', not {kind!r}."
        raise PluginError(Message("plugin-kind", text, model=traits.label(model), kind=model.kind))
    return model


MODELS = Registry("register_models", "model", register_models, _valid)


def get_model(name: str | Model) -> Model:
    """Return the model registered under `name`, or refuse an unknown name. A model object is checked and returned."""
    if not isinstance(name, str):
        return _valid(name)
    entries = MODELS.entries()
    if name not in entries:
        text = "There is no model {name!r}.{hint} The models here are: {known}."
        known = Listed(sorted(entries), last=", ")
        raise refusal("unknown-model", text, name=name, hint=suggestion(name, entries), known=known)
    return MODELS.only(entries[name]).item


def register_model(model: Model, *, replace: bool = False) -> Model:
    """Make `model` available by name in this process, as in a notebook, and return it.

    With `replace`, it takes the place of a model that was registered this way before.
    """
    MODELS.add(model, traits.package(_valid(model)), replace=replace)
    return model


def names() -> list[str]:
    """Return the names of all registered models."""
    return list(MODELS.entries())


def origin(model: Model) -> str:
    """Return the package and version that `model` comes from, as text. An unregistered model has only its package."""
    for entry in MODELS.entries().get(model.name, []):
        if type(entry.item) is type(model):
            return f"{entry.package} {entry.version}".strip()
    return traits.package(model)


def distribution(model: Model) -> tuple[str, str] | None:
    """Return the name and version of the installed package that provides `model`, if one does."""
    for entry in MODELS.entries().get(model.name, []):
        if entry.version and type(entry.item) is type(model):
            return entry.package, entry.version
    return None
