"""The hooks through which a package adds models, methods, study tests and readers, and the registries behind them.

A plugin is a module in the entry-point group ``predint_py``. Hooks only register objects. What is built in is
registered through the same hooks, before any plugin.
"""

import re
import sys
import threading
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import metadata
from types import SimpleNamespace
from typing import Any, Generic, Protocol, TypeVar

import pluggy

from predint_py._version import __version__
from predint_py.errors import PluginError, PluginWarning, warn
from predint_py.messages import Listed, Message, Setting

PROJECT = "predint_py"
#: The package that the built-in objects are listed under.
THIS_PACKAGE = "predint-py"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


class Hooks:
    """The functions that a plugin may have. Each is marked with `hookimpl`, and calls `register` for each object."""

    @hookspec
    def register_models(self, register: Callable[[Any], None]) -> None:
        """Register each `Model`: a family of distributions for counts or proportions."""

    @hookspec
    def register_methods(self, register: Callable[[Any], None]) -> None:
        """Register each result of `method_from_function`: a way from a history to its limits."""

    @hookspec
    def register_study_tests(self, register: Callable[[Any], None]) -> None:
        """Register each result of `study_test_from_function`: a test of each dose, or of a trend."""

    @hookspec
    def register_readers(self, register: Callable[[Any], None]) -> None:
        """Register each result of `reader_from_functions`: a way from the bytes of a file to its cells."""


_HOOK_NAMES = [name for name in vars(Hooks) if name.startswith("register_")]


class Named(Protocol):
    """Anything that can be registered."""

    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Named)


def has_usable_name(item: object) -> bool:
    """Return whether an object has a name that can be typed as an option: letters, digits, hyphens and the like."""
    name = getattr(item, "name", None)
    return isinstance(name, str) and re.fullmatch(r"[\w.+-]+", name) is not None


@dataclass(frozen=True)
class Registered(Generic[Item]):
    """A registered object, and the package that provides it."""

    item: Item
    package: str
    version: str  # It is empty for an object that was registered at run time.

    @property
    def is_from_run_time(self) -> bool:
        """Whether the object came through `Registry.add`, and not from an installed package."""
        return not self.version


#: The entry points that this thread is importing. A plugin may ask a registry for something while it loads.
_LOADING: ContextVar[tuple[metadata.EntryPoint, ...]] = ContextVar("loading", default=())


class Installed:
    """The entry points of the installed plugins, which all registries share."""

    def __init__(self) -> None:
        self._points: list[metadata.EntryPoint] | None = None
        #: Plugins that failed to load. The user has been told once, and no registry tries them again.
        self.broken: list[metadata.EntryPoint] = []

    def points(self) -> list[metadata.EntryPoint]:
        """Return all entry points. Looking for them takes time, so it is done once, at first use."""
        if self._points is None:
            self._points = list(metadata.entry_points(group=PROJECT))
        return self._points


_INSTALLED = Installed()
#: The lock of all registries. No plugin's code runs while it is held. That code could wait for an import in another
#: thread, while that thread waits for this lock.
_LOCK = threading.Lock()


class Registry(Generic[Item]):
    """The objects that one hook registers, by name. It is filled at first use."""

    def __init__(self, hook: str, noun: str, built_in: Callable[..., None], check: Callable[[Any], Item]) -> None:
        """Make an empty registry for the hook of this name, such as "register_models".

        `noun` is what messages call its objects, such as "model". `built_in` is this package's own `hookimpl`. `check`
        returns an object if it is valid, and raises if not.
        """
        self._hook, self.noun, self._check = hook, noun, check
        self._built_in_plugin = SimpleNamespace(**{hook: built_in})
        self._built_in: dict[str, Item] | None = None
        self._entries: dict[str, list[Registered[Item]]] = {}
        self._pending: list[metadata.EntryPoint] = []  # Installed, and neither loaded nor given up on.

    def built_in(self) -> dict[str, Item]:
        """Return this package's own objects by name. No plugin is loaded for that."""
        if self._built_in is None:
            self._built_in = {item.name: item for item in self._items_of(self._built_in_plugin)}
        return self._built_in

    def is_built_in(self, item: Item) -> bool:
        """Return whether this is one of this package's own objects, and not a plugin's."""
        return self.built_in().get(item.name) is item

    def entries(self) -> dict[str, list[Registered[Item]]]:
        """Return everything by name, the built-in objects first. A name has several entries if packages clash."""
        self._load_plugins()
        with _LOCK:
            return dict(self._entries)

    def find(self, name: str) -> Item | None:
        """Return the object of this name, or None. A built-in name always means the built-in object.

        Any other name that several packages provide raises `PluginError`.
        """
        if name in self.built_in():
            return self.built_in()[name]
        entries = self.entries().get(name)
        if entries is None:
            return None
        return self.only(entries).item

    def items(self) -> list[Item]:
        """Return every object that `find` finds, in the order in which they were registered.

        A name that several plugins provide is left out, unless it is built in. The built-in object is its first entry.
        """
        usable = []
        for name, entries in self.entries().items():
            if name in self.built_in() or len(entries) == 1:
                usable.append(entries[0].item)
        return usable

    def entry_of(self, item: Item) -> Registered[Item] | None:
        """Return the entry of this very object, which says where it comes from, or None if it is not registered."""
        for entry in self.entries().get(item.name, []):
            if entry.item is item:
                return entry
        return None

    def only(self, entries: list[Registered[Item]]) -> Registered[Item]:
        """Return the one entry of a name, or raise `PluginError` if several packages provide that name."""
        if len(entries) > 1:
            raise PluginError(self.clash(entries))
        return entries[0]

    def clash(self, entries: list[Registered[Item]]) -> Message:
        """Return the sentence on a name that several packages provide."""
        return Message(
            f"{self.noun.replace(' ', '-')}-name-clash",
            "{packages} both provide a {noun} {name!r}. Remove or rename one of them.",
            packages=Listed([entry.package for entry in entries], separator=" and "),
            noun=self.noun,
            name=entries[0].item.name,
        )

    def add(self, item: Item, package: str, *, replace: bool) -> None:
        """Register an object for this process only.

        A name that an installed package provides raises `PluginError`. So does one that was added in this way before,
        unless `replace` allows the new object to take its place.
        """
        entry = Registered(self._check(item), f"{package} (at run time)", "")
        self._load_plugins()
        with _LOCK:
            others = self._entries.get(item.name, [])
            if replace:
                others = [other for other in others if not other.is_from_run_time]
            if others and others[0].is_from_run_time:
                text = "The name {name!r} is taken by {package}. Pass {replace} to replace it."
                fields = {"name": item.name, "package": others[0].package, "replace": Setting("replace", True)}
                raise PluginError(Message(f"{self.noun.replace(' ', '-')}-name-taken", text, **fields))
            self._entries[item.name] = [self.only([*others, entry])]

    def _load_plugins(self) -> None:
        """Load the plugins that are pending, and warn of each that fails.

        The first call enters the built-in objects before any plugin, so that a plugin can ask for them as it loads. A
        plugin that this thread is in the middle of loading is skipped.
        """
        built_in = self.built_in().values()
        with _LOCK:
            if not self._entries:
                self._pending = list(_INSTALLED.points())
                self._enter(built_in, THIS_PACKAGE, __version__)
            pending = [point for point in self._pending if not _is_among(point, _LOADING.get())]
        failures = [self._load(point) for point in pending]
        for failure in failures:
            if failure is not None:
                warn(PluginWarning(failure))

    def _load(self, point: metadata.EntryPoint) -> Message | None:
        """Load one plugin and enter its objects. Return the message to warn with if it fails, and otherwise None.

        A plugin can be asked for too early, while its own module or one that it needs is still being imported. Then
        nothing is entered, and it stays pending for the next call. The same holds for one that fails while another
        plugin is loading, since it may need that other one.
        """
        if not _is_among(point, self._pending) or _is_among(point, _INSTALLED.broken):
            return None
        package, version = point.name, "unknown"
        if point.dist:
            package, version = point.dist.name, point.dist.version
        items, failure = [], None
        already_loading = _LOADING.get()
        _LOADING.set((*already_loading, point))
        try:
            plugin = point.load()
            if _is_being_imported(point.module):
                return None
            items = self._items_of(plugin)
        except (Exception, SystemExit) as error:
            if already_loading or self._may_come_from_unfinished_import(error):
                return None
            text = "The plugin {package} was not loaded ({error}). Update or uninstall it; everything else still works."
            failure = Message("plugin-not-loaded", text, package=package, error=f"{type(error).__name__}: {error}")
        finally:
            _LOADING.set(already_loading)
        with _LOCK:
            if not _is_among(point, self._pending):  # Another thread was quicker.
                return None
            self._pending = [other for other in self._pending if other is not point]
            self._enter(items, package, version)
            if failure is not None:
                _INSTALLED.broken.append(point)
        return failure

    def _may_come_from_unfinished_import(self, error: BaseException) -> bool:
        """Return whether a plugin may have failed only because some import has not finished yet.

        That is so if a module is still being imported which belongs to a pending plugin's package, or which the error
        names.
        """
        packages = {point.module.partition(".")[0] for point in self._pending}
        for module in list(sys.modules):
            is_suspect = module.partition(".")[0] in packages or repr(module) in str(error)
            if is_suspect and _is_being_imported(module):
                return True
        return False

    def _items_of(self, plugin: object) -> list[Item]:
        """Call a plugin's hook, and return the objects that it registers, each of them checked.

        A plugin with none of our hooks raises `PluginError`, and so does one that has this hook and registers nothing
        in it. Each call has a pluggy manager of its own, so that a failure leaves nothing half registered.
        """
        manager = pluggy.PluginManager(PROJECT)
        manager.add_hookspecs(Hooks)
        manager.register(plugin, "plugin")
        manager.check_pending()  # It raises for a hook whose name we do not know.
        items: list[Item] = []
        getattr(manager.hook, self._hook)(register=lambda item: items.append(self._check(item)))
        hooks = [name for name in _HOOK_NAMES if getattr(manager.hook, name).get_hookimpls()]
        if not hooks:
            text = "it registers nothing; is its {hooks} marked with @hookimpl?"
            raise PluginError(Message("plugin-empty", text, hooks=Listed(_HOOK_NAMES, last=" or ")))
        if self._hook in hooks and not items:
            text = "it registers no {noun}; does its {hook} call register?"
            raise PluginError(Message("plugin-empty", text, noun=self.noun, hook=self._hook))
        return items

    def _enter(self, items: Iterable[Item], package: str, version: str) -> None:
        """Add an entry for each object, after any that have its name already. The caller holds the lock."""
        for item in items:
            self._entries[item.name] = [*self._entries.get(item.name, []), Registered(item, package, version)]


def _is_among(point: metadata.EntryPoint, points: Iterable[metadata.EntryPoint]) -> bool:
    """Return whether this very entry point is among them. `in` would not do, as two packages' can compare as equal."""
    return any(other is point for other in tuple(points))


def _is_being_imported(module: str) -> bool:
    """Return whether this module's import has begun and not ended, which Python notes in the module's spec."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    return bool(getattr(spec, "_initializing", False))
