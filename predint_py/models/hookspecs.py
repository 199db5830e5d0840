"""The hook through which a package adds models. Its entry-point group is ``predint_py``."""

from collections.abc import Callable

import pluggy

from predint_py.models.base import Model

PROJECT = "predint_py"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def register_models(register: Callable[[Model], None]) -> None:
    """Call ``register(model)`` once for each model that the plugin provides."""
