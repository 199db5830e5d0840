"""What a dose-response chart is drawn from: frozen, plain data. Nothing here needs matplotlib."""

from dataclasses import dataclass

from predint_py._typing import Floats


@dataclass(frozen=True)
class DoseGroup:
    """A control, a dose or a positive control. Its values are in the units that are shown."""

    x: float
    label: str
    role: str  # "control", "other control", "dose" or "positive".
    points: Floats  # The single plates, cultures or animals.
    mean: float
    lower: float  # The historical limits. They are NaN where there are none, and infinite on an open side.
    upper: float
    outside: bool
    significant: bool
    excluded: bool


@dataclass(frozen=True)
class DosePanel:
    """One stratum. The positive controls stand to the right of `divide`, on a scale of their own if they need one."""

    title: str
    call: str
    x_title: str
    y_title: str
    groups: tuple[DoseGroup, ...]
    y_range: tuple[float, float]
    positive_range: tuple[float, float]  # The values that the same height stands for beyond `divide`.
    divide: float | None
    thresholds: tuple[float, ...]  # The values that a dose must reach under the fold rule.
    threshold_label: str
    band_label: str

    def height(self, group: DoseGroup, values: Floats) -> Floats:
        """Return where on the main scale these values of a group are drawn."""
        (low, high), (own_low, own_high) = self.y_range, self.positive_range
        return low + (values - own_low) * (high - low) / (own_high - own_low) if group.role == "positive" else values


@dataclass(frozen=True)
class DoseChart:
    """The strata of one study."""

    title: str
    panels: tuple[DosePanel, ...]
