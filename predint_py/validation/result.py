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
from predint_py.present import WIDTH
from predint_py.present.report.html import fill
from predint_py.validation.agreement import AGREES, DIFFERS, INTENDED, Comparison
from predint_py.validation.case import Case

_SHOWN_VALUES = 4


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
        """One row per case and quantity. `difference` is relative, and infinite where words or lengths differ."""
        return pd.DataFrame([row for _, rows in self._cases for row in rows])

    def report(self, path: PathLike) -> None:
        """Write the report, as .html or as .json."""
        check_output(path, VALIDATION)
        if Path(path).suffix.lower() == ".json":
            write_atomically(path, json.dumps(self._document(), indent=1, allow_nan=False) + "\n")
        else:
            cases = [(case, _verdict(rows), _readable(rows)) for case, rows in self._cases]
            context = {"headline": self._headline(), "passed": self.passed, "notes": self._notes}
            context |= {
                "title": "Validation against R's predint",
                "about": self._about(),
                "known": self._known_differences(),
            }
            write_atomically(path, fill("validation.html", cases=cases, **context))

    def __repr__(self) -> str:
        alone = len(self._cases) == 1
        shown = [row for _, rows in self._cases for row in rows if alone or row.verdict == DIFFERS]
        table = [_readable(shown).assign(case=[row.case for row in shown]).to_string(index=False)] if shown else []
        return "\n".join([*table, *self._notes, self._headline(), *self._known_in_lines()])

    def _known_differences(self) -> dict[str, str]:
        """Return why we differ from R on purpose, by the name of the case that shows it."""
        return {case.name: " ".join(case.intended.values()) for case, _ in self._cases if case.intended}

    def _known_in_lines(self) -> list[str]:
        reasons = self._known_differences().values()
        lines = [textwrap.fill(reason, WIDTH, initial_indent="- ", subsequent_indent="  ") for reason in reasons]
        return ["", "Intended differences:", *lines] if lines else []

    def _headline(self) -> str:
        verdicts = [_verdict(rows) for _, rows in self._cases]
        return (
            f"{'PASSED' if self.passed else 'FAILED'}: of {len(verdicts)} case{'s' * (len(verdicts) > 1)}, "
            f"{verdicts.count(AGREES)} agree with R, {verdicts.count(INTENDED)} differ as intended and "
            f"{verdicts.count(DIFFERS)} disagree ({self._facts['mode']}; R {self._facts['R']}, "
            f"predint {self._facts['predint']})."
        )

    def _about(self) -> dict[str, Any]:
        return self._facts | {"SHA-256 of the calls": checksum([asdict(case) for case, _ in self._cases])}

    def _document(self) -> dict[str, Any]:
        def plain(row: Comparison) -> dict[str, Any]:
            return row._asdict() | {"difference": row.difference if math.isfinite(row.difference) else None}

        return {
            "format": "predint-validation",
            "version": 1,
            "made": datetime.now().astimezone().isoformat(timespec="seconds"),
            "passed": self.passed,
            "about": self._about(),
            "notes": self._notes,
            "intended differences": self._known_differences(),
            "cases": [
                asdict(case) | {"verdict": _verdict(rows), "quantities": list(map(plain, rows))}
                for case, rows in self._cases
            ],
        }


def _verdict(rows: list[Comparison]) -> str:
    """Return the worst verdict of a case's quantities."""
    return next(word for word in (DIFFERS, INTENDED, AGREES) if any(row.verdict == word for row in rows))


def _readable(rows: list[Comparison]) -> pd.DataFrame:
    def values(found: list[Any] | None) -> str:
        if not found or isinstance(found[0], str):
            return ", ".join(found or ["none"])
        more = f", … ({len(found)} values)" * (len(found) > _SHOWN_VALUES)
        return ", ".join(f"{value:.10g}" for value in found[:_SHOWN_VALUES]) + more

    return pd.DataFrame(
        [(x.quantity, values(x.python), values(x.r), f"{x.difference:.1g}", x.tolerance, x.verdict) for x in rows],
        columns=["quantity", "Python", "R", "difference", "tolerance", "verdict"],
    )
