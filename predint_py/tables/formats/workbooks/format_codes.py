"""The sections of a number format's code, as ECMA-376, part 1, section 18.8.31 describes them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|[\\*](?P<escaped>.)|_.|\[(?P<bracket>[^\]]*)\]'
    r"|(?P<symbol>general|[0#?@dmyhs])|(?P<end>;)|(?P<plain>.)",
    re.I,
)
_CONDITION = re.compile(r" *(<=|>=|<>|<|>|=) *([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *", re.I)
_UNITS = {"h": "hours", "m": "mins", "s": "secs"}


class Section(NamedTuple):
    """A part of a format between semicolons."""

    kind: str  # "number", "percent", "date", the unit of a duration, or "" where it shows only its literal text.
    before: str = ""  # The literal text in front of the value, or all of it where no value is shown.
    after: str = ""
    condition: tuple[str, float] | None = None
    symbols: str = "0"  # What stands for the value, such as "#0.00", "mmss" or "@".
    is_elapsed: bool = False  # Whether its first unit counts on without end, as in [mm]:ss.

    @property
    def decimals(self) -> int:
        """How many decimals it always shows."""
        return self.symbols.partition(".")[2].count("0")


def sections_of(code: str) -> Iterator[Section]:
    """Yield the sections of a code such as ``[>300]">300";0``."""
    tokens: list[re.Match[str]] = []
    for token in _TOKEN.finditer(code):
        if token["end"]:
            yield _section(tokens)
            tokens = []
        else:
            tokens.append(token)
    yield _section(tokens)


def _section(tokens: list[re.Match[str]]) -> Section:
    """Sort the tokens of one section into its condition, the symbols for its value, and the text around those."""
    symbols = before = after = unit = ""
    condition, has_colour = None, False
    for token in tokens:
        bracket, symbol = (token["bracket"] or "").lower(), (token["symbol"] or "").lower()
        if comparison := _CONDITION.fullmatch(bracket):
            condition = comparison[1], float(comparison[2])
        elif re.fullmatch("h+|m+|s+", bracket):  # Elapsed time, as in [h]:mm.
            unit, symbols = _UNITS[bracket[0]], symbols + bracket
        elif bracket:
            has_colour |= not bracket.startswith("$")  # [$...] is a currency or a language, and the rest are colours.
        elif symbol or (symbols and token["plain"] == "."):
            # Text between two symbols, such as the colon in mm:ss, is not after the value, and is dropped.
            symbols, after = symbols + (symbol.replace("general", "0") or "."), ""
        elif symbols:
            after += _literal(token)
        else:
            before += _literal(token)
    if has_colour and all(token["bracket"] for token in tokens):  # [Red] alone shows the number in red
        symbols = symbols or "0"
    is_percent = any(token["plain"] == "%" for token in tokens)
    return Section(unit or _kind(symbols, is_percent), before, after, condition, symbols, is_elapsed=bool(unit))


def _literal(token: re.Match[str]) -> str:
    """Return the text that a token shows as it stands, or "" if it only leaves a space, as _) does."""
    return token["quoted"] or token["escaped"] or token["plain"] or ""


def _kind(symbols: str, is_percent: bool) -> str:
    """Return what a section shows: "number", "percent", "date", the unit of a duration, or "" if it shows no value.

    `symbols` are the characters of the section that stand for the value, in lower case and without the literal text
    between them: "#0.00" for a number, "ddmmyyyy" for a date, "mmss" for mm:ss. Without any, the section shows only its
    literal text. A time of day counts as a "date".
    """
    if not symbols:
        return ""
    if is_percent:
        return "percent"
    # No clock shows minutes and seconds without the hour. So mm:ss and ss are durations, in their first unit.
    if re.fullmatch(r"m*s+(?:\.0*)?", symbols):
        return _UNITS[symbols[0]]
    return "date" if re.search("[dmyhs]", symbols) else "number"
