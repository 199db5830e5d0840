"""What the charts are drawn from: frozen, plain data. Nothing here needs matplotlib."""

from dataclasses import dataclass, fields, replace

from predint_py._typing import Array, Floats

KINDS = ("auto", "history", "steps", "funnel", "overview")
MOST_PANELS = 100


@dataclass(frozen=True)
class Points:
    """Checked clusters. The last axis of each array is the cluster, and a first one the level."""

    levels: tuple[float, ...]  # from the lowest up
    current: bool
    slot: Array  # the place in the stratum; the excluded rows of a cluster share that cluster's slot
    group: Array
    phase: Array
    label: Array
    row: Array  # in the table
    time: Array  # dates, numbers, or NaN throughout
    count: Floats
    offset: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    verdicts: Array
    outlier: Array  # found by the assessment
    run: Array  # part of a signal of the run rules

    def __len__(self) -> int:
        return len(self.count)

    def where(self, mask: Array) -> "Points":
        arrays = [field.name for field in fields(self) if field.name not in ("levels", "current")]
        return replace(self, **{name: getattr(self, name)[..., mask] for name in arrays})


@dataclass(frozen=True)
class Lines:
    """The centre and the limits along an axis, each by level and place."""

    x: Floats
    expected: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Names:
    """The user's words for what is on the axes."""

    count: str
    axis: str  # what a point is
    exposure: str
    cluster: str  # empty where each row is a cluster
    current_cluster: str
    time: str | None
    current_time: str | None
    proportion: bool
    per: float | None  # the points are rates per so many units; or else counts


@dataclass(frozen=True)
class Change:
    """A step or drift in a history, with its rates per unit of offset."""

    kind: str
    times: Array  # of the first cluster, of the first after the step, and of the last
    before: float
    after: float


@dataclass(frozen=True)
class Panel:
    kind: str  # history, steps or funnel
    title: str
    names: Names
    points: Points
    current: Points | None = None  # shown beside `points`
    rates: Lines | None = None  # the funnel itself
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True)
class ControlChart:
    title: str
    panels: tuple[Panel, ...]


@dataclass(frozen=True)
class Strata:
    """The mean and dispersion of each stratum; NaN where there is no estimate."""

    names: tuple[str, ...]
    mean: Floats
    dispersion: Floats
    mean_title: str


@dataclass(frozen=True)
class Interval:
    """An interval of the R door."""

    heading: str
    centre: Floats
    limits: dict[str, Floats]  # by side
    history: Floats | None
    observed: Floats | None
    covered: Array | None
