"""A function that a plugin's author wrote for a method, a study test or a reader, and calling it.

Such a function takes, by name, only those of the arguments on offer that it needs. So a later release can offer more
without breaking any plugin, and the arguments that a function leaves out tell what it cannot allow for.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import InputError, PluginError
from predint_py.messages import Listed, Message

#: The kinds of number that a method or a test can serve. They are the names of the endpoints.
KINDS = ("count", "proportion", "measurement")


class PluginFunction:
    """A plugin's function, whose faults become a `PluginError` that names it."""

    def __init__(self, function: Any, owner: str, *, offered: Sequence[str], needed: Sequence[str] = ()) -> None:
        """Refuse a function that asks for an argument which is not `offered`, or lacks one that is `needed`.

        `owner` is what messages call the object that the function belongs to, such as "the method 'range'".
        """
        self.owner = owner
        self._function: Callable[..., Any] = function
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise incomplete(owner, f"a function, not {function!r}") from None
        self._arguments = []
        for parameter in parameters:
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            if parameter.name in offered:
                self._arguments.append(parameter.name)
            elif parameter.default is parameter.empty:
                text = "The function of {owner} has the argument {name!r}. It may take {offered!r}, by these names."
                fields = {"owner": owner, "name": parameter.name, "offered": Listed(offered)}
                raise PluginError(Message("plugin-argument", text, **fields))
        for name in needed:
            if not self.takes(name):
                raise incomplete(owner, f"a function with the argument {name!r}")

    def takes(self, name: str) -> bool:
        """Return whether the function has this argument."""
        return name in self._arguments

    def __call__(self, **offered: Any) -> Any:
        """Call the function with the arguments that it takes. An `InputError` is its refusal, and passes unchanged."""
        try:
            return self._function(**{name: offered[name] for name in self._arguments})
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {type(error).__name__}: {error}") from error

    def numbers(self, answer: Any, shape: tuple[int, ...], wanted: str) -> Floats:
        """Return an answer as an array of this shape, or raise a `PluginError`. `wanted` says what it should be."""
        try:
            numbers = np.asarray(answer)
        except (TypeError, ValueError):
            raise self.fault(f"returned something other than {wanted}") from None
        if numbers.dtype.kind not in "iuf":  # NumPy would make numbers of text, of None and of True.
            raise self.fault(f"returned {answer!r:.60} in place of {wanted}")
        if numbers.shape != shape:
            raise self.fault(f"returned the shape {numbers.shape} in place of {wanted}")
        return numbers.astype(float)

    def fault(self, problem: str) -> PluginError:
        """Return the error for a wrong answer. `problem` continues "The function of the method 'range' ..."."""
        text = "The function of {owner} {problem}. Report this to its author."
        return PluginError(Message("plugin-fault", text, owner=self.owner, problem=problem.rstrip(".")))


def incomplete(owner: str, lacking: str) -> PluginError:
    """Return the error for an object that cannot be made, because it lacks something."""
    text = "{owner} needs {lacking}."
    return PluginError(Message("plugin-incomplete", text, owner=owner[0].upper() + owner[1:], lacking=lacking))


def checked_description(owner: str, description: object) -> str:
    """Return a description on one line and without its full stop, and refuse an empty one."""
    if not isinstance(description, str) or not description.strip(". \n"):
        raise incomplete(owner, "a description")
    return " ".join(description.split()).removesuffix(".")


def checked_kinds(owner: str, kinds: str | Sequence[str]) -> tuple[str, ...]:
    """Return the kinds of number that a method or a test serves, and refuse an unknown one."""
    if isinstance(kinds, str):
        kinds = [kinds]
    if not isinstance(kinds, list | tuple | set) or not kinds or any(kind not in KINDS for kind in kinds):
        raise incomplete(owner, f"kinds among 'count', 'proportion' and 'measurement', not {kinds!r}")
    return tuple(kind for kind in KINDS if kind in kinds)
