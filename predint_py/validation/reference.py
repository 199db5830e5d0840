"""What an outside reference provides, and how one case is judged against it.

A difference is never assumed to be R's. It is put down to a `Cause` only if R gives our answer, in every quantity, once
that cause is taken away. Any other difference is unexplained, and fails.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from predint_py.errors import PredintWarning
from predint_py.validation.agreement import (
    AGREES,
    DIFFERS,
    INTENDED,
    Comparison,
    Tolerance,
    all_agree,
    compare_answers,
)
from predint_py.validation.case import REFUSED, Answer, Case

#: What the cases of most rows are counted as, and those that test a sampler alone.
RESULTS, RANDOM_NUMBERS = "results", "runs of random numbers"


class Row(NamedTuple):
    """The line of the report's first page in which a case counts."""

    function: str
    against: str  # What it is compared with.
    counted_as: str = RESULTS  # Cases that only support the results, such as runs of random numbers, count apart.


class Cause(NamedTuple):
    """A known reason for which we differ from R on purpose."""

    name: str
    reason: str
    could_explain: Callable[[Case], bool]
    #: What R answers once this cause is taken away.
    repaired_answer: Callable[[Case], Answer]


class Outcome(NamedTuple):
    """One case with its comparisons. If it differs as intended, `cause` is the reason that the run has shown."""

    row: Row
    case: Case
    comparisons: list[Comparison]
    cause: str = ""

    @property
    def verdict(self) -> str:
        """The worst verdict of its quantities."""
        worst_first = (DIFFERS, INTENDED, AGREES)
        return min((comparison.verdict for comparison in self.comparisons), key=worst_first.index)

    @property
    def both_refuse(self) -> bool:
        """Whether the case has no numbers, since both sides refuse the call."""
        return all(comparison.python == comparison.r == REFUSED for comparison in self.comparisons)


#: The work on one case.
Step: TypeAlias = Callable[[], Outcome]


def answer_or_crash(answer: Callable[[], Answer]) -> Answer:
    """Return Python's answer, without its warnings, which are about the case and not for the user.

    A crash is an outcome that no reference has, so it fails this case and no other.
    """
    try:
        with warnings.catch_warnings(action="ignore", category=PredintWarning):
            return answer()
    except Exception as error:
        return {"outcome": [f"{type(error).__name__}: {error}"]}


class Recorded(NamedTuple):
    """R's stored answer to a case. One of an intended difference also has the answer without its cause."""

    case: Case
    answer: Answer
    repaired: Answer | None = None


@dataclass(frozen=True)
class Reference:
    """A set of cases, and the two independent ways to answer them. Its name is that of its folder."""

    name: str
    packages: tuple[str, ...]  # Those that R needs.
    cases: Callable[[], list[Case]]
    python_answer: Callable[[Case], Answer]
    r_answer: Callable[[Case], Answer]
    tolerance: Callable[[Case, str], Tolerance]
    row: Callable[[Case], Row]
    #: Pairs of what this reference cannot confirm, and the evidence that takes its place.
    without_reference: tuple[tuple[str, str], ...] = ()
    causes: tuple[Cause, ...] = ()

    def run_recorded(self, recorded: Recorded) -> Outcome:
        """Make a call in Python, and judge it by R's stored answers."""
        return self.judge_recorded(recorded, answer_or_crash(lambda: self.python_answer(recorded.case)))

    def run_live(self, case: Case) -> Outcome:
        """Make a call in both languages, and judge it."""
        return self.judge_live(case, answer_or_crash(lambda: self.python_answer(case)))

    def compare(self, case: Case, ours: Answer, theirs: Answer) -> list[Comparison]:
        """Compare two answers with this reference's tolerances."""
        return compare_answers(case, ours, theirs, self.tolerance)

    def record(self, case: Case) -> Recorded:
        """Ask R for all that `judge_recorded` needs."""
        if not case.intended:
            return Recorded(case, self.r_answer(case))
        return Recorded(case, self.r_answer(case), self._cause_of(case).repaired_answer(case))

    def judge_recorded(self, recorded: Recorded, ours: Answer) -> Outcome:
        """Judge our answer by R's stored ones.

        A case of an intended difference must equal R's repaired answer, so it also fails if we come to share R's fault.
        """
        case = recorded.case
        comparisons = self.compare(case, ours, recorded.answer)
        if recorded.repaired is None:
            return Outcome(self.row(case), case, comparisons)
        return self._with_repair(case, comparisons, self.compare(case, ours, recorded.repaired), self._cause_of(case))

    def judge_live(self, case: Case, ours: Answer) -> Outcome:
        """Judge our answer by the installed R's. If they differ, try each cause that could explain it."""
        if case.intended:
            return self.judge_recorded(self.record(case), ours)
        comparisons = self.compare(case, ours, self.r_answer(case))
        if not all_agree(comparisons):
            for cause in self.causes:
                if not cause.could_explain(case):
                    continue
                after_repair = self.compare(case, ours, cause.repaired_answer(case))
                if all_agree(after_repair):
                    return self._with_repair(case, comparisons, after_repair, cause)
        return Outcome(self.row(case), case, comparisons)

    def _cause_of(self, case: Case) -> Cause:
        """Return the cause that a case of an intended difference is there to show."""
        return next(cause for cause in self.causes if cause.name == case.intended)

    def _with_repair(
        self, case: Case, comparisons: list[Comparison], after_repair: list[Comparison], cause: Cause
    ) -> Outcome:
        """Return the outcome of both comparisons. The first one's differences are intended if the second has none."""
        evidence = [row._replace(quantity=f"{row.quantity}, without the cause") for row in after_repair]
        if all_agree(comparisons) or not all_agree(after_repair):
            return Outcome(self.row(case), case, comparisons + evidence)
        explained = [row._replace(verdict=INTENDED) if row.verdict == DIFFERS else row for row in comparisons]
        return Outcome(self.row(case), case, explained + evidence, cause.reason)
