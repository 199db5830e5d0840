"""All that a set of limits consists of, and how it is fitted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Progress
from predint_py._version import __version__
from predint_py._vocabulary import BASELINE
from predint_py.errors import DataWarning, FitError, InputError, PredintWarning, warn
from predint_py.history.clusters import Clusters, Key, stratum_name
from predint_py.history.shaping import Shaped
from predint_py.limits.stratum import Stratum
from predint_py.methods import catalogue
from predint_py.methods.options import Options
from predint_py.models.base import Model
from predint_py.models.registry import origin

_FEW_CLUSTERS = 10


@dataclass(frozen=True, eq=False)
class Fitted:
    history: Shaped
    model: str  # empty for a heuristic
    options: Options
    seed: int
    new_offsets: list[float] | None  # as asked for
    strata: list[Stratum]
    notes: tuple[PredintWarning, ...]  # about the options
    software: dict[str, str]

    @property
    def by(self) -> tuple[Any, ...]:
        return self.history.recipe.by or ()

    def warnings(self, *, of_reader: bool = True) -> list[PredintWarning]:
        source = self.history.source
        found: list[PredintWarning] = [DataWarning(text) for text in source.get("warnings", []) if of_reader]
        found += [*self.history.notes, *self.notes]
        for stratum in self.strata:
            where = f"{stratum_name(self.by, stratum.key)}: " if self.by else ""
            found += [type(warning)(f"{where}{warning}") for warning in stratum.warnings]
            if stratum.problem:
                found.append(DataWarning(f"{where}No limits. {stratum.problem}"))
        return found

    @contextmanager
    def passing_on_warnings(self) -> Iterator[None]:
        """Issue the warnings that limits for further offsets add."""
        known = set(map(str, self.warnings()))
        yield
        for warning in self.warnings():
            if str(warning) not in known:
                warn(warning)


def new_offsets(new_offset: Any, new_size: Any, *, proportion: bool) -> Floats | None:
    if new_size is not None and (new_offset is not None or not proportion):
        raise InputError("new_size goes with size, and takes the place of new_offset. Give one of the two.")
    if new_offset is None and new_size is None:
        return None
    name, values = ("new_offset", new_offset) if new_size is None else ("new_size", new_size)
    result = arguments.exposures(name, values, sizes=proportion)
    arguments.check_workload(1, len(result))
    return result


def fit(
    history: Shaped,
    model: Model | None,
    options: Options,
    new: Floats | None,
    seed: int,
    progress: Progress | None = None,
) -> Fitted:
    """Fit every stratum, without issuing warnings. All use one seed, so a stratum run alone gives the same limits."""
    clusters, by = history.clusters, history.recipe.by
    largest = int(np.bincount(clusters.stratum[clusters.role == BASELINE], minlength=1).max())
    held = len(new) if options.simultaneous and new is not None else 1
    arguments.check_workload(options.nboot if options.method == "calibrated" else 1, largest, held)
    strata = []
    for place, key in enumerate(clusters.keys):
        strata.append(_stratum(key, clusters.history(place), model, options, new, seed))
        if progress:
            progress(place + 1, len(clusters.keys))
    if all(stratum.problem for stratum in strata):
        where = f"No stratum has limits. For {stratum_name(by, strata[0].key)}: " if by else ""
        raise FitError(where + strata[0].problem)
    software = {"predint-py": __version__, "numpy": np.__version__} | ({"model": origin(model)} if model else {})
    asked = None if new is None else new.tolist()
    return Fitted(history, model.name if model else "", options, seed, asked, strata, (*options.warnings(),), software)


def _stratum(
    key: Key, history: Clusters, model: Model | None, options: Options, new: Floats | None, seed: int
) -> Stratum:
    offsets = (np.unique(history.offset) if new is None else new).tolist()
    try:
        estimator = catalogue.fit(history.count, history.offset, model, options, seed)
        limits = Stratum(key, len(history), estimator).at(offsets, options.simultaneous)
    except FitError as error:
        return Stratum(key, len(history), None, problem=str(error))
    if len(history) < _FEW_CLUSTERS:
        estimator.note(
            DataWarning(
                f"The history has only {len(history)} clusters. With fewer than {_FEW_CLUSTERS} the dispersion is "
                "poorly known, so treat the limits as provisional."
            )
        )
    return Stratum(key, len(history), estimator, limits)
