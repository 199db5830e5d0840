"""Running a simulation inside an R session.

The workers are new Python processes and never forks of R, so they cannot call a model that is an R function.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
from joblib.parallel import LokyBackend

import predint_py as pi
from predint_py.errors import refusal
from predint_py.results.limits.result import fitted_of
from predint_py.stats.models import registry, traits
from predint_py.tables.recipe import as_names


def run_from_r(like: Any, options: dict[str, Any]) -> pi.Simulation:
    """Return the result of `simulate_coverage`. A study with a model from R runs in this process alone."""
    model = _model_from_r(like, options)
    if model is not None:
        if options.get("workers", 1) != 1 or "scheduler" in options:
            text = (
                "The model {model!r} is an R function, which other processes cannot call. Leave out {option.workers} "
                "and {option.scheduler}, and the study runs in this session."
            )
            raise refusal("model-in-r", text, "workers", model=model)
        options = options | {"workers": 1}
    with _on_pythons_path(), joblib.parallel_config(backend=_WorkersForOneCall()):
        return pi.simulate_coverage(like=like, **options)


def _model_from_r(like: Any, options: dict[str, Any]) -> str | None:
    """Return the name of a model of the study that was registered from R, if it has one."""
    names = list(as_names(options.get("true_model")))
    names += [str(method).split(":", 1)[-1] for method in as_names(options.get("methods"))]
    if isinstance(like, pi.ControlLimits):
        names.append(fitted_of(like).model)
    for name in names:
        if name in registry.names() and traits.package(registry.get_model(name)) == "R":
            return str(name)
    return None


@contextmanager
def _on_pythons_path() -> Iterator[None]:
    """Let workers find this package. They inherit Python's path, and R may have loaded it from another folder."""
    home = str(Path(pi.__file__).parents[1])
    sys.path.insert(0, home)
    try:
        yield
    finally:
        sys.path.remove(home)


class _WorkersForOneCall(LokyBackend):  # type: ignore[misc]
    """joblib's processes, which end with the call.

    joblib would keep them for the next call, and end them when Python exits. But R never tells Python that it exits, so
    they would hold a script's output open for minutes. And a fork of R, as by `mclapply`, would wait for ever on
    workers that belong to its parent.
    """

    have_ended = False

    def terminate(self) -> None:
        """End the workers after their last task."""
        self.abort_everything()

    def abort_everything(self, ensure_ready: bool = False) -> None:
        """End the workers, unless a failure has ended them already."""
        if not self.have_ended:
            self.have_ended = True
            super().abort_everything(ensure_ready=False)
