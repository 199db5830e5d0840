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

#: The flags that are not simply the option's name, by that name and by whether the flag switches the option on.
_OTHER_FLAGS = {("rng", True): "--seed", ("dayfirst", False): "--monthfirst"}


class Declaration(NamedTuple):
    """All that is known about one option."""

    name: str
    part: str  # The group that the option belongs to. A function or command takes whole groups.
    flag_type: Any  # Its type on the command line. A list is a flag that repeats.
    about: str  # Its help text.
    default: Any  # What holds where the option is not given.
    metavar: str | None  # What stands for its value in the help, such as FILE.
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
    if not isinstance(options, type):
        options = type(options)
    declarations = _declarations(options)
    if not parts:
        return list(declarations)
    return [declaration for declaration in declarations if declaration.part in parts]


@functools.cache
def _declarations(options: type) -> tuple[Declaration, ...]:
    """Return all options of a dataclass, from what `option` has stored in each of its fields."""
    return tuple(Declaration(member.name, *member.metadata["declaration"]) for member in fields(options))


def given(options: Any, *parts: str) -> dict[str, Any]:
    """Return the options that the user gave, by name."""
    values = {}
    for declaration in declared(options, *parts):
        value = getattr(options, declaration.name)
        if value is not None:
            values[declaration.name] = value
    return values


def with_defaults(options: Any, *parts: str) -> dict[str, Any]:
    """Return every option by name, with its default where the user did not give it."""
    defaults = {declaration.name: declaration.default for declaration in declared(options, *parts)}
    return defaults | given(options, *parts)


def take(keywords: dict[str, Any], declarations: Iterable[Declaration]) -> dict[str, Any]:
    """Remove these options from a function's keywords, and return them."""
    taken = {}
    for declaration in declarations:
        if declaration.name in keywords:
            taken[declaration.name] = keywords.pop(declaration.name)
    return taken


def flag(name: str, switched_on: bool = True) -> str:
    """Return an option's flag on the command line, or the flag that switches it off."""
    if (name, switched_on) in _OTHER_FLAGS:
        return _OTHER_FLAGS[name, switched_on]
    prefix = "--" if switched_on else "--no-"
    return prefix + name.replace("_", "-")


def described(declarations: Iterable[Declaration]) -> str:
    """Return the options as entries of a docstring's section on parameters."""
    lines = []
    for declaration in declarations:
        lines.append(declaration.name)
        lines.append(textwrap.indent(textwrap.fill(declaration.about, 100), "    "))
    return "\n".join(lines)


def shows_options(*declarations: Declaration) -> Callable[[_Function], _Function]:
    """Return a decorator that lists these options for the readers of a function that takes ``**options``.

    They appear as keywords in its signature, and in its docstring in place of the text ``{options}``. What the function
    accepts does not change.
    """

    def decorate(function: _Function) -> _Function:
        signature = _with_keywords(inspect.signature(function), declarations)
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", described(declarations))
        return function

    return decorate


def _with_keywords(signature: inspect.Signature, declarations: Iterable[Declaration]) -> inspect.Signature:
    """Return the signature with a keyword for each option that it does not name yet, in place of ``**options``."""
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.kind is not inspect.Parameter.VAR_KEYWORD:
            parameters.append(parameter)
    for declaration in declarations:
        if declaration.name not in signature.parameters:
            keyword = inspect.Parameter(declaration.name, inspect.Parameter.KEYWORD_ONLY, default=declaration.default)
            parameters.append(keyword)
    return signature.replace(parameters=parameters)
