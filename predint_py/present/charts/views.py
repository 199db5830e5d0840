"""What control charts, funnels, rootograms and overviews are drawn from: frozen, plain data."""

from dataclasses import dataclass, fields, replace

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, percent

KINDS = ("auto", "history", "steps", "funnel", "rootogram", "overview")
MOST_PANELS = 100


@dataclass(frozen=True)
class Points:
    """Checked clusters. Each array has an item for each cluster.

    `expected`, `lower`, `upper` and `verdicts` have a row of these for each level, the lowest level first.
    """

    levels: tuple[float, ...]  # from the lowest up
    current: bool
    slot: Array  # the place in the stratum; the excluded rows of a cluster share that cluster's slot
    group: Array
    phase: Array
    label: Array
    row: Array  # in the table
    time: Array  # dates, numbers, or NaN throughout
    value: Floats  # as in the table
    offset: Floats
    y: Floats  # the value in the unit of the axis. The centre and the limits are in that unit too.
    expected: Floats
    lower: Floats
    upper: Floats
    verdicts: Array
    outlier: Array  # found by the assessment
    run: Array  # part of a signal of the run rules

    def __len__(self) -> int:
        return len(self.value)

    def where(self, mask: Array) -> "Points":
        """Return the points that a mask or an array of indices selects."""
        arrays = [field.name for field in fields(self) if field.name not in ("levels", "current")]
        return replace(self, **{name: getattr(self, name)[..., mask] for name in arrays})

    def in_words(self, index: int, names: "Names") -> str:
        """Return one point's name, value and verdict, such as "study S3: 70 (plates 3), inside the 95 % limits"."""
        value = f"{self.value[index]:.7g} ({names.offset} {self.offset[index]:.6g})"
        text = f"{self._name(index, names)}: {value}, {self._verdict(index)}"
        if self.outlier[index]:
            text += ", an outlier"
        if self.run[index]:
            text += ", in a run"
        return text

    def _name(self, index: int, names: "Names") -> str:
        """Return what a point is called, such as "study S3, date 2024-05-01".

        Where no column names the clusters, a point's label is its time or its row, so no time is added.
        """
        cluster, time = names.cluster, names.time
        if self.current:
            cluster, time = names.current_cluster, names.current_time
        name = f"{cluster or time or 'row'} {self.label[index]}"
        moment = self.time[index]
        if not cluster or np.isnan(moment):
            return name
        if self.time.dtype.kind == "M":  # The times are dates, and not numbers.
            return f"{name}, {time} {str(moment).removesuffix('T00:00:00')}"
        return f"{name}, {time} {moment:.10g}"

    def _verdict(self, index: int) -> str:
        """Return a point's verdict, such as "above the 99 % limit", with the highest level at which it is outside."""
        words = self.verdicts[:, index].tolist()
        outside = [level for level, word in zip(self.levels, words, strict=True) if word in (ABOVE, BELOW)]
        verdict = str(words[0])
        if outside:
            verdict += f" the {percent(outside[-1])} limit"
        if words[0] == INSIDE:
            verdict += f" the {percent(self.levels[0])} limits"
        return verdict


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

    axis: str  # the title of the y axis
    offset: str
    cluster: str  # empty where each row is a cluster
    current_cluster: str
    time: str | None
    current_time: str | None
    whole: bool  # whether the points are whole numbers
    limits_of: str = ""  # what the limits are for, where a panel has two kinds: "mean"


@dataclass(frozen=True)
class Change:
    """A step or drift in a history, with the heights on the y axis before and after it."""

    kind: str
    times: Array  # of the first cluster, of the first after the step, and of the last
    before: float
    after: float


@dataclass(frozen=True)
class Subjects:
    """The single measurements behind a panel's means, and the limits for one of them."""

    cluster_row: Array  # the `Points.row` of the mean that each belongs to
    y: Floats
    limits: dict[str, tuple[float, float]]  # by phase, at the lowest level


@dataclass(frozen=True)
class Panel:
    """The results that one panel of a control chart shows."""

    kind: str  # history, steps or funnel
    title: str
    names: Names
    points: Points
    current: Points | None = None  # shown beside `points`
    rates: Lines | None = None  # the funnel itself
    changes: tuple[Change, ...] = ()
    subjects: Subjects | None = None  # of `points`
    current_subjects: Subjects | None = None
    target: float | None = None
    caption: str = ""


@dataclass(frozen=True)
class Strata:
    """The mean and dispersion of each stratum; NaN where there is no estimate."""

    names: tuple[str, ...]
    mean: Floats
    dispersion: Floats
    mean_title: str
    dispersion_title: str = "Estimated dispersion"
    no_overdispersion: float | None = 1.0  # where a line marks pure chance, if anywhere


@dataclass(frozen=True)
class Bins:
    """How many of a history's counts lie in each of two or more bins, and how many its model expects there."""

    title: str
    count_title: str
    highest: Floats  # A bin holds the `width` counts up to this one.
    width: int
    last_is_open: bool  # Whether the last bin also holds all higher counts.
    observed: Floats
    expected: Floats
    level: float  # Of the band from `lower` to `upper`, which are frequencies too.
    lower: Floats
    upper: Floats
