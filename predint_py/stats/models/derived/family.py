"""The user's function, as a family of distributions that can be asked about many members at once.

A *member* is a row of numbers: its mean, and then its parameters. Members of proportions also have a size.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.stats.models.derived.bounds import Bounds

#: What one call of the function can handle: many members, many counts of one member, or one count.
Reach: TypeAlias = Literal["members", "counts", "count"]
REACHES: tuple[Reach, ...] = ("members", "counts", "count")

_BLOCK = 2**14  # Values in one call, so that a function with large temporaries still fits into memory.


@dataclass(frozen=True)
class Function:
    """The user's `distribution` or `log_pmf`, with the argument that takes each value.

    The values are called y, mean, size, and by the parameters' names.
    """

    function: Callable[..., Any]
    option: Literal["distribution", "log_pmf"]  # What the user gave it as.
    by_position: tuple[str, ...]
    by_keyword: dict[str, str]  # From the function's name for an argument to ours.

    def log_pmf(self, values: dict[str, Any]) -> Any:
        positional = [values[name] for name in self.by_position]
        keywords = {argument: values[name] for argument, name in self.by_keyword.items()}
        result = self.function(*positional, **keywords)
        if self.option == "log_pmf":
            return result
        if not hasattr(result, "logpmf"):
            raise TypeError(f"it returns a {type(result).__name__}, where a discrete SciPy distribution is needed")
        return result.logpmf(values["y"])


def arguments_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Return a function's arguments. One that does not tell them is taken to accept any."""
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return list(inspect.signature(lambda *args, **keywords: None).parameters.values())


def _is_required(argument: inspect.Parameter) -> bool:
    return argument.default is argument.empty and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)


def matched(function: Callable[..., Any], option: Literal["distribution", "log_pmf"], values: list[str]) -> Function:
    """Match the function's arguments to these values, and refuse a function that does not take just those.

    An argument with the name of a value takes that value. The other required arguments take the other values, in order.
    """
    arguments = arguments_of(function)
    names = [argument.name for argument in arguments]
    left = [value for value in values if value not in names]
    by_position, by_keyword = [], {}
    for argument in arguments:
        if argument.name in values:
            value = argument.name
        elif not _is_required(argument):
            continue
        elif left:
            value = left.pop(0)
        else:
            text = (
                "{function} has the arguments {names}, but gets only {values}. List each parameter in "
                "{option.parameters}, with its bounds. A number of trials must be called size."
            )
            if option == "distribution":
                text += " A function of the counts themselves is given as {option.log_pmf}."
            raise refusal("unlisted-argument", text, function=option, names=Listed(names), values=Listed(values))
        if argument.kind is argument.POSITIONAL_ONLY:
            by_position.append(value)
        else:
            by_keyword[argument.name] = value

    kinds = {argument.kind for argument in arguments}
    for value in left:
        if value in ("y", "mean") and inspect.Parameter.VAR_POSITIONAL in kinds:
            by_position.append(value)
        elif inspect.Parameter.VAR_KEYWORD in kinds:
            by_keyword[value] = value
        else:
            text = "{function} must take the arguments {values}, and has none for {value!r}."
            raise refusal("missing-argument", text, function=option, values=Listed(values), value=value)
    return Function(function, option, tuple(by_position), by_keyword)


@dataclass(frozen=True)
class Family:
    """The distributions that the user's function gives, for any mean and any parameters within their bounds."""

    function: Function
    bounds: dict[str, Bounds]
    has_trials: bool
    reach: Reach = "members"

    def ceilings(self, offsets: Any) -> Floats:
        """Return the highest possible count at each offset: the nearest whole number of trials, or infinity."""
        if self.has_trials:
            return np.asarray(np.maximum(np.rint(offsets), 1))
        return np.full(np.shape(offsets), math.inf)

    def by_ceiling(self, ceilings: Floats) -> Iterator[tuple[float, Array]]:
        """Yield each distinct ceiling, with the rows that have it."""
        if not self.has_trials:
            yield math.inf, np.arange(len(ceilings))
            return
        for ceiling in np.unique(ceilings).tolist():
            yield ceiling, np.flatnonzero(ceilings == ceiling)

    def members_at(self, places: Floats, ceiling: float) -> Floats:
        """Return the members at these places. The place of a mean is its logarithm, or the logit of its share."""
        mean = np.exp(places[:, 0])
        if self.has_trials:
            mean *= ceiling / (1 + mean)
        parameters = [bounds.value_at(places[:, axis]) for axis, bounds in enumerate(self.bounds.values(), start=1)]
        return np.column_stack([mean, *parameters])

    def places_of(self, members: Floats, ceiling: float) -> Floats:
        """Return the places of these members."""
        mean = members[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            of_mean = np.log(mean / (ceiling - mean)) if self.has_trials else np.log(mean)
        parameters = [bounds.place_of(members[:, axis]) for axis, bounds in enumerate(self.bounds.values(), start=1)]
        return np.column_stack([of_mean, *parameters])

    def describe(self, member: Floats, ceiling: float) -> str:
        """Return a member in words, such as "mean = 8, k = 1"."""
        values = dict(zip(["mean", *self.bounds], member, strict=True))
        if self.has_trials:
            values["size"] = ceiling
        return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())

    def log_pmf(self, counts: Floats, members: Floats, ceilings: Floats) -> Floats:
        """Return the log-probabilities of a row of `counts` for each member, with NaN where the function gives none.

        A search may try values at which the function raises an error, and that counts as giving none. A mean of 0, or
        of all trials, leaves only one possible count, and the function is not asked about it.
        """
        mean = members[:, :1]
        result = np.where(counts == mean, 0.0, -np.inf)
        rows = np.flatnonzero((mean[:, 0] != 0) & (mean[:, 0] != ceilings))
        per_call = max(_BLOCK // max(counts.shape[1], 1), 1) if self.reach == "members" else 1
        blocks = [rows[start : start + per_call] for start in range(0, len(rows), per_call)]
        while blocks:
            block = blocks.pop()
            try:
                result[block] = self.ask(counts[block], members[block], ceilings[block])
            except Exception:
                result[block] = np.nan
                if len(block) > 1:  # The members at fault are found by halving.
                    blocks += np.array_split(block, 2)
        result[result == np.inf] = np.nan
        result[counts > ceilings[:, None]] = -np.inf
        return result

    def ask(self, counts: Floats, members: Floats, ceilings: Floats) -> Floats:
        """Call the function as its `reach` allows, and let its errors through. Arguments are those of `log_pmf`."""
        columns = dict(zip(["mean", *self.bounds], members.T, strict=True))
        if self.has_trials:
            columns["size"] = ceilings
        with np.errstate(all="ignore"):
            if self.reach == "members":
                values = {name: column[:, None].copy() for name, column in columns.items()}
                given = self.function.log_pmf({"y": counts.copy(), **values})
            else:
                given = []
                for row, its_counts in enumerate(counts):
                    given.append(self._ask_one_member(its_counts, {name: columns[name][row] for name in columns}))
        result = np.asarray(given, dtype=float)
        if result.shape != counts.shape:
            raise ValueError("it does not return one number for each count")
        return result

    def _ask_one_member(self, counts: Floats, member: dict[str, Any]) -> Any:
        if self.has_trials:
            member["size"] = int(member["size"])
        if self.reach == "counts":
            return self.function.log_pmf({"y": counts.copy(), **member})
        values = []
        for count in counts:
            try:
                values.append(self.function.log_pmf({"y": int(count), **member}))
            except OverflowError:  # As Python's own arithmetic does, far out in a tail.
                values.append(math.nan)
        return values
