"""Declaring an option once, for Python, the terminal, R and stored files alike.

An option is a field of a frozen dataclass, made with `option`. It is None where the user did not give it. Signatures,
docstrings and command-line flags are all built from those fields.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import field, fields
from typing import Any, NamedTuple, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: The flags that are not simply the option's name: for the option itself, and for switching it off.
_OTHER_FLAGS = {("rng", True): "--seed", ("dayfirst", False): "--monthfirst"}


class Declaration(NamedTuple):
    """All that is known about one option."""

    name: str
    part: str  # The group that the option belongs to. A function or command takes whole groups.
    flag_type: Any  # Its type on the command line. A list is a flag that repeats.
    about: str
    default: Any  # What holds where the option is not given.
    metavar: str | None
    from_flag: Callable[[Any], Any] | None  # Turns the flag's value into the keyword's, where the two differ.


def option(
    part: str,
    flag_type: Any,
    about: str,
    *,
    default: Any = None,
    metavar: str | None = None,
    from_flag: Callable[[Any], Any] | None = None,
) -> Any:
    """Return the dataclass field that declares an option. The arguments are those of `Declaration`."""
    return field(default=None, metadata={"declaration": (part, flag_type, about, default, metavar, from_flag)})


def declared(options: Any, *parts: str) -> list[Declaration]:
    """Return the options of a class, or of one of its instances. With `parts`, return only those in these groups."""
    every = _declarations(options if isinstance(options, type) else type(options))
    return [declaration for declaration in every if not parts or declaration.part in parts]


@functools.cache
def _declarations(options: type) -> tuple[Declaration, ...]:
    return tuple(Declaration(member.name, *member.metadata["declaration"]) for member in fields(options))


def given(options: Any, *parts: str) -> dict[str, Any]:
    """Return the options that the user gave, by name."""
    values = {declaration.name: getattr(options, declaration.name) for declaration in declared(options, *parts)}
    return {name: value for name, value in values.items() if value is not None}


def with_defaults(options: Any, *parts: str) -> dict[str, Any]:
    """Return every option by name, with its default where the user did not give it."""
    return {declaration.name: declaration.default for declaration in declared(options, *parts)} | given(options, *parts)


def take(keywords: dict[str, Any], declarations: Iterable[Declaration]) -> dict[str, Any]:
    """Remove these options from a function's keywords, and return them."""
    return {option.name: keywords.pop(option.name) for option in declarations if option.name in keywords}


def flag(name: str, switched_on: bool = True) -> str:
    """Return an option's flag on the command line, or the flag that switches it off."""
    return _OTHER_FLAGS.get((name, switched_on)) or ("--" if switched_on else "--no-") + name.replace("_", "-")


def described(declarations: Iterable[Declaration]) -> str:
    """Return the options as entries of a docstring's section on parameters."""
    return "\n".join(
        f"{option.name}\n{textwrap.indent(textwrap.fill(option.about, 100), '    ')}" for option in declarations
    )


def shows_options(*declarations: Declaration) -> Callable[[_Function], _Function]:
    """Spell out a function's ``**options`` in its signature, and in its docstring at ``{options}``."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD]
        more = [
            inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
            for option in declarations
            if option.name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=own + more)  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", described(declarations))
        return function

    return decorate
