"""The outcome of a validation run, and the document to file."""

import json
import math
import textwrap
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from predint_py._files import PathLike, checksum, write_atomically
from predint_py._outputs import VALIDATION, check_output
from predint_py.present import WIDTH, DisplayTable, Document, as_page
from predint_py.present.document import Block, Code, Conclusion, Facts, Heading, Paragraph
from predint_py.present.table import SIGNAL
from predint_py.validation.agreement import AGREES, DIFFERS, INTENDED, Comparison
from predint_py.validation.case import Case

#: How many of a quantity's numbers people are shown.
_SHOWN_VALUES = 4
#: The report shows an argument of up to 65 characters in full. A longer one is cut to at most 57.
_LONGEST_ARGUMENT, _CUT_ARGUMENT = 65, 57


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """Both sides' values and a verdict for each case. Made by :func:`validate`."""

    _cases: list[tuple[Case, list[Comparison]]]
    _facts: dict[str, Any]
    _notes: list[str]

    @property
    def passed(self) -> bool:
        """Whether every case agrees with R, or differs as intended."""
        return all(_verdict(rows) != DIFFERS for _, rows in self._cases)

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each case and quantity. `difference` is relative, or infinite if words or lengths differ."""
        return pd.DataFrame(self._comparisons())

    def report(self, path: PathLike) -> None:
        """Write the report, as .html or as .json."""
        check_output(path, VALIDATION)
        if Path(path).suffix.lower() == ".json":
            content = json.dumps(self._as_json(), indent=1, allow_nan=False) + "\n"
        else:
            content = as_page(self._document())
        write_atomically(path, content)

    def __repr__(self) -> str:
        """Return the comparisons that disagree, or all of them for a single case, and then the conclusion."""
        shown = self._comparisons()
        if len(self._cases) != 1:
            shown = [row for row in shown if row.verdict == DIFFERS]
        lines = []
        if shown:
            lines.append(_readable(shown).assign(case=[row.case for row in shown]).to_string(index=False))
        lines += [*self._notes, self._headline()]
        reasons = self._known_differences().values()
        if reasons:
            lines += ["", "Intended differences:"]
            lines += [textwrap.fill(reason, WIDTH, initial_indent="- ", subsequent_indent="  ") for reason in reasons]
        return "\n".join(lines)

    def _comparisons(self) -> list[Comparison]:
        comparisons = []
        for _, rows in self._cases:
            comparisons += rows
        return comparisons

    def _known_differences(self) -> dict[str, str]:
        """Return why we differ from R on purpose, by the name of the case that shows it."""
        return {case.name: " ".join(case.intended.values()) for case, _ in self._cases if case.intended}

    def _headline(self) -> str:
        """Return the sentence that says PASSED or FAILED, with the number of cases that got each verdict."""
        verdicts = [_verdict(rows) for _, rows in self._cases]
        cases = "cases" if len(verdicts) > 1 else "case"
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: of {len(verdicts)} {cases}, "
            f"{verdicts.count(AGREES)} agree with R, {verdicts.count(INTENDED)} differ as intended and "
            f"{verdicts.count(DIFFERS)} disagree ({self._facts['mode']}; R {self._facts['R']}, "
            f"predint {self._facts['predint']})."
        )

    def _about(self) -> dict[str, Any]:
        """Return the facts that identify this run: the versions, any input file, and a checksum of the cases."""
        return self._facts | {"SHA-256 of the calls": checksum([asdict(case) for case, _ in self._cases])}

    def _document(self) -> Document:
        """Return the report for people. Its cases are sorted by their verdict, and those that disagree come first."""
        blocks: list[Block] = [Conclusion((self._headline(), *self._notes), "" if self.passed else SIGNAL)]
        known = self._known_differences()
        if known:
            blocks += [Heading("Intended differences"), Facts.of(known)]
        about = {name: str(value) for name, value in self._about().items()}
        blocks += [Heading("Versions and input"), Facts.of(about)]
        blocks += [Heading("Method"), _method(is_live=about["mode"] == "live"), Heading("Cases")]
        # The order is that of the verdicts' texts, in which the capitals of "DIFFERS" precede the other two.
        for case, rows in sorted(self._cases, key=lambda compared: _verdict(compared[1])):
            blocks.append(Heading(f"{case.name}: {_verdict(rows)}", level=2))
            blocks += [_call_in_words(case), DisplayTable.of(_readable(rows))]
        return Document.of(*blocks, title="Validation against R's predint")

    def _as_json(self) -> dict[str, Any]:
        """Return the report for programs, with every argument and every compared value."""
        cases = []
        for case, rows in self._cases:
            cases.append(asdict(case) | {"verdict": _verdict(rows), "quantities": [_row_as_json(row) for row in rows]})
        return {
            "format": "predint-validation",
            "version": 1,
            "made": datetime.now().astimezone().isoformat(timespec="seconds"),
            "passed": self.passed,
            "about": self._about(),
            "notes": self._notes,
            "intended differences": self._known_differences(),
            "cases": cases,
        }


def _verdict(rows: list[Comparison]) -> str:
    """Return the worst verdict of a case's quantities."""
    worst_first = (DIFFERS, INTENDED, AGREES)
    return min((row.verdict for row in rows), key=worst_first.index)


def _row_as_json(row: Comparison) -> dict[str, Any]:
    """Return a comparison as JSON can hold it: an infinite difference is null."""
    return row._asdict() | {"difference": row.difference if math.isfinite(row.difference) else None}


def _method(*, is_live: bool) -> Paragraph:
    """Return how the cases were run and compared."""
    if is_live:
        where = "Both ran on this machine."
    else:
        where = "Python ran on this machine; R's answers were recorded with the versions above."
    text = (
        f"Each case is one call, made in Python and in R from the same seed of R's default generator. {where} "
        "A difference is the largest over a quantity's values, relative to R's value (for a limit, to the size of its "
        "two terms). Of a long run of random draws, the last 8 are compared. The JSON form of this report holds every "
        "argument and every compared value. This validates the functions with R's names; "
    )
    return Paragraph((text, Code("control_limits"), " shares their engine, but differs from R on purpose."))


def _call_in_words(case: Case) -> Paragraph:
    """Return a case's function, its seed, its arguments other than tables, and what is special about it."""
    call = f", seed {case.seed}"
    for name, value in case.arguments.items():
        if not isinstance(value, dict):
            call += f", {name} = {_cut_short(str(value))}"
    parts: list[str | Code] = [Code(case.function), f"{call}."]
    if case.fresh_refits:
        parts += [" R fitted each resample with ", Code("lmer"), " anew, in place of lme4's ", Code("refit"), "."]
    parts += [f" {reason}" for reason in case.intended.values()]
    return Paragraph(tuple(parts))


def _cut_short(text: str) -> str:
    """Return the text of an argument. A long one is cut at a space, and ends in "..."."""
    if len(text) <= _LONGEST_ARGUMENT:
        return text
    return text[:_CUT_ARGUMENT].rsplit(" ", 1)[0] + "..."


def _readable(rows: list[Comparison]) -> pd.DataFrame:
    """Return comparisons with their values as short texts."""
    lines = []
    for row in rows:
        python, r = _first_values(row.python), _first_values(row.r)
        lines.append((row.quantity, python, r, f"{row.difference:.1g}", row.tolerance, row.verdict))
    return pd.DataFrame(lines, columns=["quantity", "Python", "R", "difference", "tolerance", "verdict"])


def _first_values(values: list[Any] | None) -> str:
    """Return a quantity's values as one text. Words are all shown, and of many numbers only the first few."""
    if not values:
        return "none"
    if isinstance(values[0], str):
        return ", ".join(values)
    text = ", ".join(f"{value:.10g}" for value in values[:_SHOWN_VALUES])
    if len(values) > _SHOWN_VALUES:
        text += f", … ({len(values)} values)"
    return text
