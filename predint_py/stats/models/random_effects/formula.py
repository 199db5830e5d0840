"""The part of lme4's formula syntax that describes random intercepts."""

import re
from dataclasses import dataclass

from predint_py.errors import refusal
from predint_py.stats.models.random_effects.response import NAME, Transformation, parse_response

#: A random intercept, such as (1|a), (1|a:b) or (1|a/b). The group is what follows the bar.
_GROUPING = re.compile(rf"\(\s*1\s*\|\s*((?:{NAME})(?:\s*[:/]\s*(?:{NAME}))*)\s*\)")


@dataclass(frozen=True)
class Term:
    """A random intercept: its name as lme4 spells it, and the columns whose combinations are its levels."""

    name: str
    columns: tuple[str, ...]


def parse(formula: str) -> tuple[str | Transformation, list[Term]]:
    """Return the response and the grouping terms. ``a/b`` stands for ``b:a`` and ``a``.

    Anything but an intercept and random intercepts is refused. So is a formula with no random term, or with one twice.
    """
    if not isinstance(formula, str) or formula.count("~") != 1:
        text = "The formula must be text like 'y ~ (1|a) + (1|a:b)', not {formula!r}."
        raise refusal("not-a-formula", text, formula=formula)
    left, right = (side.strip() for side in formula.split("~"))
    response = parse_response(left)
    terms: list[Term] = []
    for text in _summands(right):
        match = _GROUPING.fullmatch(text)
        if match:
            terms += _expand(match[1])
        elif text != "1":  # "1" is the intercept, which the model has in any case.
            raise refusal(
                "unsupported-term",
                "The term {name!r} is not supported. The model may have only an intercept and random intercepts: "
                "(1|a), (1|a:b) or (1|a/b).",
                name=text,
            )
    if not terms:
        raise refusal("no-random-term", "The formula has no random term. Add one, such as (1|study).")
    column_sets = [frozenset(term.columns) for term in terms]
    for term, columns in zip(terms, column_sets, strict=True):
        if column_sets.count(columns) > 1:
            raise refusal("repeated-term", "The formula has the term (1|{name}) twice. Remove one.", name=term.name)
    return response, terms


def _summands(text: str) -> list[str]:
    """Split a formula's right side at each + or - outside brackets and backticks. A minus stays with its term."""
    parts = [""]
    depth = 0
    quoted = False
    for character in text:
        if character == "`":
            quoted = not quoted
        elif character == "(" and not quoted:
            depth += 1
        elif character == ")" and not quoted:
            depth -= 1

        if character in "+-" and depth == 0 and not quoted:
            parts.append("-" if character == "-" else "")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _expand(grouping: str) -> list[Term]:
    """Return the terms that a grouping stands for, the innermost first. ``a/b/c`` gives c:(b:a), b:a and a."""
    levels: list[list[str]] = [[]]  # The columns between one slash and the next.
    for token in re.findall(rf"{NAME}|/", grouping):
        if token == "/":
            levels.append([])
        else:
            levels[-1].append(token.strip("`"))
    terms = [Term(":".join(levels[0]), tuple(levels[0]))]
    for inner in levels[1:]:
        outer = terms[0]
        name = f"({outer.name})" if len(outer.columns) > 1 else outer.name
        terms.insert(0, Term(":".join([*inner, name]), (*inner, *outer.columns)))
    return terms
