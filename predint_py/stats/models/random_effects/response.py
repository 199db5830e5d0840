"""The left side of a formula: one column, or a transformation such as ``log(y + 1)`` or ``I(100 * y / n)``.

The text is never run. It is cut into R's tokens, and Python's parser arranges those in a tree, since both languages
give the arithmetic operators the same precedence. Only the operators and functions that are listed here are computed.
"""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed

#: A column's name: anything in backticks, or a name that R allows without them.
NAME = r"`[^`]+`|[^\W\d][\w.]*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?"
_TOKEN = re.compile(rf"{NAME}|{_NUMBER}|\*\*|\S")
_MAX_TOKENS = 200  # More could nest deeper than Python's parser allows.

_FUNCTIONS = {
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "asin": np.arcsin,
    "I": np.positive,  # R's I() leaves its argument as it is.
}
_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_SIGNS = {ast.UAdd: np.positive, ast.USub: np.negative}


@dataclass(frozen=True)
class Transformation:
    """A response that is computed from columns, row by row."""

    name: str  # With R's spacing, as in the heading of its column in lme4's model frame.
    columns: tuple[str, ...]
    _tree: ast.expr  # In it, `column_0` stands for the first of the columns, and so on.

    @property
    def takes_logarithm(self) -> bool:
        """Whether any of its functions is a logarithm."""
        return any(isinstance(node, ast.Name) and node.id.startswith("log") for node in ast.walk(self._tree))

    def apply(self, columns: Mapping[str, Floats]) -> Floats:
        """Return the response of each row. As in R, it is NaN or infinite where it is undefined."""
        values = {_placeholder(place): columns[name] for place, name in enumerate(self.columns)}
        with np.errstate(all="ignore"):
            return np.asarray(self._compute(self._tree, values))

    def _compute(self, node: ast.expr, values: Mapping[str, Floats]) -> Floats | float:
        """Return the value of one branch of the tree, or refuse a branch that is not of a known form."""
        match node:
            case ast.Constant(float(number)):
                return number
            case ast.Name(name):
                return values[name]
            case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)](self._compute(operand, values))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](self._compute(left, values), self._compute(right, values))
            case ast.Call(ast.Name(function), [argument], []) if function in _FUNCTIONS:
                return _FUNCTIONS[function](self._compute(argument, values))
            case ast.Call(ast.Name("log"), [argument, base], []) | ast.Call(
                ast.Name("log"), [argument], [ast.keyword("base", base)]
            ):
                return np.divide(np.log(self._compute(argument, values)), np.log(self._compute(base, values)))
        raise _unsupported(self.name)


def parse_response(text: str) -> str | Transformation:
    """Return the name of the column if the response is just that, and otherwise its transformation.

    Examples
    --------
    >>> response = parse_response("log10( `tail length`+1 )")
    >>> response.name, response.apply({"tail length": np.array([9.0, 99.0])}).tolist()
    ('log10(`tail length` + 1)', [1.0, 2.0])
    """
    if re.fullmatch(NAME, text):
        return text.strip("`")
    tokens = _TOKEN.findall(text)
    columns: list[str] = []
    in_python = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if (token in _FUNCTIONS and following == "(") or (token == "base" and following == "="):
            in_python.append(token)
        elif re.fullmatch(NAME, token):
            if token.strip("`") not in columns:
                columns.append(token.strip("`"))
            in_python.append(_placeholder(columns.index(token.strip("`"))))
        elif re.fullmatch(_NUMBER, token) and np.isfinite(_number(token)):
            in_python.append(repr(_number(token)))
        elif token in ("+", "-", "*", "/", "^", "**", "(", ")", ",", "="):
            in_python.append(token.replace("^", "**"))
        else:
            raise _unsupported(text)
    if not columns or len(tokens) > _MAX_TOKENS:
        raise _unsupported(text)
    try:
        tree = ast.parse(" ".join(in_python), mode="eval").body
    except SyntaxError:
        raise _unsupported(text) from None
    transformation = Transformation(_as_r_writes(tokens), tuple(columns), tree)
    transformation.apply(dict.fromkeys(columns, np.empty(0)))  # An unknown form is refused before any data are read.
    return transformation


def _placeholder(place: int) -> str:
    return f"column_{place}"


def _number(token: str) -> float:
    """Return the value of a number in R's notation, where an L marks a whole one."""
    return float(token.removesuffix("L"))


def _as_r_writes(tokens: list[str]) -> str:
    """Join the tokens with spaces around + - * and =, and after a comma. A sign, / and ^ get none."""
    text = ""
    for previous, token in zip(["(", *tokens], tokens, strict=False):
        follows_a_value = previous == ")" or re.fullmatch(f"{NAME}|{_NUMBER}", previous)
        if token in ("+", "-", "*", "=") and follows_a_value:
            text += f" {token} "
        elif token == ",":
            text += ", "
        elif token == "**":
            text += "^"
        else:
            text += token
    return text


def _unsupported(response: str) -> InputError:
    text = (
        "The response {response!r} is not supported. It may have columns, numbers, + - * / ^ and the functions "
        "{functions}. Compute anything else as a column beforehand."
    )
    return refusal("unsupported-response", text, response=response, functions=Listed(list(_FUNCTIONS)))
