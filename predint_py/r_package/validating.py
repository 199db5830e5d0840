"""`validate` from R, which also covers the R package's own code. `predintpy/R/validate.R` is the other half.

The R package has code that the engine never sees: its samplers, the draws that R makes for the engine, and the making
of predint's objects. So predint's recorded cases are made again through its functions, in the user's session. Those
cases do not reach every kind of draw, and a calibration hardly feels a small fault in one. So each kind is also
compared by itself with the engine's copy of R's stream, which the recordings of base R vouch for.
"""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from predint_py.errors import PredintError
from predint_py.messages import Message
from predint_py.r_package import columns
from predint_py.r_package.packing import Packed, to_bytes
from predint_py.r_package.session_source import SessionSource
from predint_py.stats.sampling.r_stream import RSource, RStream
from predint_py.validation import predint, r_session, recordings, summary
from predint_py.validation.agreement import DIFFERS
from predint_py.validation.case import Answer, Case
from predint_py.validation.predint.answers import DRAWING, STREAM, r_answer
from predint_py.validation.record import Record
from predint_py.validation.reference import Outcome, Row, answer_or_crash

#: An R function that calls the function in a source text with packed arguments. It gives `values` or a `problem`.
Caller = Callable[[str, Packed], dict[str, Any]]

#: Who makes the draws that the engine needs, by the name that R has for each route.
_ROUTES = {"in R": "predintpy, drawing in R", "compiled": "predintpy, drawing by compiled samplers"}
#: The cases of these functions are about base R and lme4, and not about a function of the package.
_NOT_EXPORTED = (*STREAM, "lmer")

_MEANS = [0.3, 7.0, 45.0, 2500.0]
#: Each kind of draw that the engine asks of R, as the name of a method of `RSource` and its arguments.
_DRAWS = (
    Case("gamma-Poisson draws", "gamma_poisson", {"mean": _MEANS, "kappa": [2.0, 0.3, 0.05, 0.01], "total": 25}),
    Case("Poisson draws", "gamma_poisson", {"mean": _MEANS, "kappa": [0.0] * 4, "total": 25}),
    Case("gamma-Poisson draws in a trial", "shared_gamma_poisson", {"mean": _MEANS, "kappa": 0.2, "size": 25}),
    Case("Poisson draws in a trial", "shared_gamma_poisson", {"mean": _MEANS, "kappa": 0.0, "size": 25}),
    Case("beta-binomial draws", "beta_binomial", {"sizes": [9, 4000], "prob": 0.3, "weight": [0.8, 40], "total": 50}),
    Case("normal draws", "standard_normal", {"size": 25, "width": 4}),
    Case("random subsets", "subsets", {"population": 30, "width": 4, "size": 25}),
    Case("uniform draws", "uniforms", {"size": 25, "width": 4}),
)
#: R code that makes such draws from a seed, as it does for the engine.
_DRAW = """function(seed, kind, parameters) {
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  drawn <- predintpy:::draw_for_engine(kind, lapply(parameters, predintpy:::as_bytes))
  list(draws = predintpy:::from_bytes(drawn))
}"""


def through(caller: Caller) -> r_session.Runner:
    """Return a caller in R as `r_session.hosted` takes it."""

    def run(source: str, arguments: dict[str, Any]) -> Answer:
        answer = caller(source, _packed(arguments))
        if "problem" in answer:
            text = "R could not run a case of the validation: {problem}"
            raise PredintError(Message("r-failed", text, problem=answer["problem"]))
        return {name: _as_list(values) for name, values in answer["values"].items()}

    return run


def outcomes_of_package(in_session: Callable[[str, str, Packed], dict[str, Any]]) -> list[Outcome]:
    """Make predint's cases through the R package, and judge them by the recordings. One that draws takes both routes.

    `in_session` is a `Caller` that takes the name of a route first.
    """
    _, entries = recordings.load(predint.REFERENCE)
    row = Row("predintpy's functions", "predint, as recorded", counted_as="results through predintpy")
    outcomes = []
    for route, title in _ROUTES.items():
        for entry in entries:
            function = entry.case.function
            if function in _NOT_EXPORTED or (route == "compiled" and function not in DRAWING):
                continue
            with r_session.hosted(through(partial(in_session, route))):
                ours = answer_or_crash(partial(r_answer, entry.case, package="predintpy"))
            named = entry._replace(case=replace(entry.case, name=f"{entry.case.name} ({title})"))
            outcome = predint.REFERENCE.judge_recorded(named, ours)
            outcomes.append(outcome._replace(row=row))
    with r_session.hosted(through(partial(in_session, "in R"))):
        return outcomes + [_outcome_of_draws(case) for case in _DRAWS]


def _outcome_of_draws(case: Case) -> Outcome:
    """Compare one kind of the R package's draws with the engine's from the same seed. Only rounding may part them."""

    def draw_in_r(kind: str, packed: list[bytearray]) -> bytearray:
        parameters = [np.frombuffer(parameter).tolist() for parameter in packed]
        return to_bytes(r_session.call(_DRAW, seed=case.seed, kind=kind, parameters=parameters)["draws"])

    ours = answer_or_crash(lambda: _draws_from(SessionSource(draw_in_r), case))
    theirs = _draws_from(RSource(RStream(case.seed)), case)
    row = Row("predintpy's draws", "RStream", counted_as="kinds of predintpy's draws")
    return Outcome(row, case, predint.REFERENCE.compare(case, ours, theirs))


def _draws_from(source: RSource, case: Case) -> Answer:
    """Return the draws of a case. A method that takes a `total` returns a function, which is asked for them all."""
    arguments = dict(case.arguments)
    for name, value in arguments.items():
        if isinstance(value, list):
            arguments[name] = np.array(value, dtype=float)
    drawn = getattr(source, case.function)(**arguments)
    if "total" in arguments:
        drawn = drawn(arguments["total"])
    return {"outcome": ["result"], "draws": np.ravel(drawn).tolist()}


def facts_of_session(command: str, r_version: str, version: str, code: str) -> dict[str, str]:
    """Return the facts about the R session for the report. `code` is the package's code as the session has it."""
    return {
        "command": command,
        "R of this session": r_version,
        "predintpy": version,
        "SHA-256 of predintpy's R code": hashlib.sha256(code.encode()).hexdigest(),
    }


def failures(record: Record) -> list[str]:
    """Return a line for each case that differs unexplained, with the quantities that do."""
    lines = []
    for outcome in record.failures:
        quantities = [comparison.quantity for comparison in outcome.comparisons if comparison.verdict == DIFFERS]
        lines.append(f"{outcome.case.name} differs in: {', '.join(quantities)}.")
    return lines


def with_values_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a validation's frame with each list of values as one text, so that R can print it and write it as CSV."""

    def as_text(values: list[Any] | None) -> str:
        return summary.first_values(values, digits=15, most=len(values or ()))

    def ranges_as_text(ranges: list[tuple[float, float]] | None) -> str:
        return ", ".join(f"{lowest:.15g} to {highest:.15g}" for lowest, highest in ranges or ())

    texts = {side: frame[side].map(as_text) for side in ("python", "r")}
    return frame.assign(**texts, ranges=frame["ranges"].map(ranges_as_text))


def _packed(value: Any) -> Any:
    """Return plain data as R unpacks them, by the rules of `r_session.call`."""
    if value is None:
        return None
    if isinstance(value, dict):
        return {"type": "list", "names": list(value), "values": [_packed(item) for item in value.values()]}
    items = list(value) if isinstance(value, list | tuple) else [value]
    if any(isinstance(item, dict | list | tuple) for item in items):
        return {"type": "list", "names": None, "values": [_packed(item) for item in items]}
    if any(isinstance(item, str) for item in items):
        return columns.pack(items)
    are_truth_values = bool(items) and all(isinstance(item, bool) for item in items)
    return {"type": "logical" if are_truth_values else "double", "values": to_bytes(items)}  # None becomes NaN.


def _as_list(values: bytearray | list[str]) -> list[Any]:
    """Return a vector from R, which sends numbers as the bytes of doubles, and words as a list."""
    if isinstance(values, list):
        return values
    return list(np.frombuffer(values).tolist())
