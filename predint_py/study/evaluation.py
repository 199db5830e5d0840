"""All that the evaluation of a study consists of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from predint_py.errors import PredintWarning
from predint_py.history import ledger
from predint_py.history.recipe import Recipe
from predint_py.history.shaping.shape import Shaped
from predint_py.limits.fitting.fitted import Fitted
from predint_py.study import error_rates
from predint_py.study.error_rates import Rates
from predint_py.study.judging import Judged
from predint_py.study.options import Rules, StudyOptions
from predint_py.study.units import Units


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Plain data, which the frames, tables, charts and report are all made from."""

    name: str  # Of the study, from its table or else its file.
    item: str  # The name of the test item, where the table has one.
    strata: list[Judged]
    data: Shaped
    recipe: Recipe  # As the user gave it.
    options: StudyOptions
    rules: Rules
    units: Units
    dose_title: str
    history: Fitted | None
    positive_history: Fitted | None
    history_files: dict[str, Any]  # By option, the path that the user gave.
    reservations: tuple[str, ...]
    warnings: tuple[PredintWarning, ...]
    title: str | None = None

    def account(self) -> str:
        """Return one line on what was read."""
        groups = sum(not group.excluded for stratum in self.strata for group in stratum.design.groups)
        strata = f" in {len(self.strata):,} strata" * (len(self.strata) > 1)
        return ledger.in_one_line(self.data.ledger, f"as {groups:,} groups{strata}")

    @cached_property
    def rates(self) -> list[Rates]:
        """The error rates of each stratum. They are simulated when they are first needed."""
        return [error_rates.simulate(stratum) for stratum in self.strata]
