"""The functions with predint's names, against the R package predint from the same seed of R's default generator."""

from predint_py.validation.case import Case
from predint_py.validation.predint.answers import STREAM, python_answer, r_answer, tolerance
from predint_py.validation.predint.cases import all_cases
from predint_py.validation.predint.causes import CAUSES
from predint_py.validation.reference import RANDOM_NUMBERS, Reference, Row


def _row(case: Case) -> Row:
    if case.function in STREAM:
        return Row("RStream", "base R", counted_as=RANDOM_NUMBERS)
    if case.function == "lmer":
        return Row("lmer", "lme4")
    return Row(case.function, "predint")


REFERENCE = Reference(
    name="predint",
    packages=("predint", "MASS", "lme4"),
    cases=all_cases,
    python_answer=python_answer,
    r_answer=r_answer,
    tolerance=tolerance,
    row=_row,
    causes=CAUSES,
)
