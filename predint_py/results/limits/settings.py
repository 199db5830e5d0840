"""The options of `control_limits` that leave the limits as they are."""

from dataclasses import dataclass, replace
from typing import Any

from predint_py import _arguments as arguments
from predint_py.stats.stability.runs import DEFAULT_RULES, RULES


@dataclass(frozen=True)
class Settings:
    """How a history is assessed and shown, and how many cores work on it."""

    assess: bool = True
    rules: str = DEFAULT_RULES
    per: float | None = None
    workers: int | None = None

    def changed(self, *, assess: Any = None, rules: Any = None, per: Any = None, workers: Any = None) -> "Settings":
        """Return these settings with the user's values in their place, where any are given."""
        return replace(
            self,
            assess=self.assess if assess is None else bool(assess),
            rules=self.rules if rules is None else arguments.choice("rules", rules, RULES),
            per=self.per if per is None else arguments.number("per", per, above=0),
            workers=self.workers if workers is None else arguments.whole("workers", workers),
        )
