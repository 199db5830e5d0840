"""What an assessment gives. Every field is a plain Python value, so it can be stored as JSON."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from predint_py._typing import Array

#: The share of stable histories that get any finding: about this, and less for sparse or short ones.
#: Among k strata that were `tested`, chance gives a finding in up to about k times this.
ERROR_RATE = 0.02

Kind: TypeAlias = Literal["outlier", "step", "drift", "misfit"]
#: The kinds of finding about the history itself. A misfit is about its model, and only some methods have one.
KINDS: tuple[Kind, ...] = ("outlier", "step", "drift")
#: A smaller p-value is reported as this.
SMALLEST_P = 1e-12


@dataclass(frozen=True)
class Tally:
    """The evidence that limits are too narrow or too wide: how many results lie beyond them, and how many are due."""

    fault: Literal["narrow", "wide"]
    side: str  # "lower", "upper" or "both".
    #: The level of the limits that were counted against. It is None for a count of the results at the other end of the
    #: range, which are zeros where the upper limit is too wide.
    level: float | None
    outside: int
    due: float


@dataclass(frozen=True)
class Misfit:
    """How the limits of a model miss its history. One side can be too narrow while the other is too wide."""

    tallies: tuple[Tally, ...]
    clusters: int  # How many were tested.
    #: Whether the outliers were among them. That is so only where there is a heap of them.
    with_outliers: bool = False

    @property
    def has_heap(self) -> bool:
        """Whether the fault lies in a heap of results at one end of their range, such as zeros."""
        return any(tally.level is None for tally in self.tallies)


@dataclass(frozen=True)
class Finding:
    """One reason to doubt a history.

    Attributes
    ----------
    kind
        ``"outlier"``, ``"step"``, ``"drift"`` or ``"misfit"``.
    index
        A position in the arrays that were assessed: the outlier, or the first cluster after the step. For drift, which
        concerns the whole history, it is the first cluster of the later half. It never splits clusters of one time.
        For a misfit it is 0.
    rate, reference
        Counts per unit of offset, or means. For an outlier they are its own and what the other clusters give at its
        time. For a step they are those after and before it, and for drift those at its end and at its start.
        For a misfit, `rate` is how far the history reaches on its worst side, and the model's own reach is 1.
    p_value
        How often a stable history gives a finding this strong. It allows for the search over all clusters, all dates
        and all the tests, so it is at most `ERROR_RATE`. Very small values are rough: print ``p < 0.001``.
    misfit
        The evidence for a misfit, and None for any other kind.
    """

    kind: Kind
    index: int
    rate: float
    reference: float
    p_value: float
    misfit: Misfit | None = None

    @property
    def ratio(self) -> float:
        """The size of the effect, `rate` over `reference`. It is 0 or infinite where one of them has no events."""
        if not self.reference:
            return float("inf")
        return self.rate / self.reference

    def keep(self, clusters: int) -> Array:
        """Return a mask of the clusters that this finding leaves, in a history of so many.

        An outlier leaves all clusters but itself. Any other finding leaves those from `index` on.
        """
        positions = np.arange(clusters)
        if self.kind == "outlier":
            return np.asarray(positions != self.index)
        return np.asarray(positions >= self.index)


@dataclass(frozen=True)
class Untested:
    """Tests that could not be made. `reason` completes "... was not tested, because"; `cause` is for programs."""

    kinds: tuple[Kind, ...]
    cause: Literal[
        "no time", "too few clusters", "too few times", "no events", "too few events", "no variation", "no resamples"
    ]
    reason: str


@dataclass(frozen=True)
class Assessment:
    """The findings about a history of `clusters` clusters: a misfit, a step or drift, and outliers by position."""

    clusters: int
    findings: tuple[Finding, ...] = ()
    untested: tuple[Untested, ...] = ()

    @property
    def misfit(self) -> Misfit | None:
        """The evidence for the misfit among the findings, if there is one."""
        return self.findings[0].misfit if self.findings else None

    @property
    def outliers(self) -> int:
        """How many outliers were found."""
        return sum(finding.kind == "outlier" for finding in self.findings)

    @property
    def tested(self) -> bool:
        """Whether any test was made, so that this history counts towards the findings expected by chance."""
        skipped: set[Kind] = set()
        for gap in self.untested:
            skipped.update(gap.kinds)
        return not skipped.issuperset(KINDS)

    def keep(self, kind: Kind | None = None) -> Array:
        """Return a mask of the clusters that remain once all findings, or all of one kind, are acted on.

        An outlier is dropped, and so are the clusters before the `index` of a step or drift. Where there are several
        outliers, use ``keep("outlier")``: limits without only one are still spoilt by the rest.
        """
        mask = np.ones(self.clusters, dtype=bool)
        for finding in self.findings:
            if kind not in (None, finding.kind):
                continue
            if finding.kind == "outlier":
                mask[finding.index] = False
            else:
                mask[: finding.index] = False
        return mask
