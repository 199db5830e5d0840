"""What any history needs before a model is fitted to it."""

from predint_py._typing import Floats
from predint_py.errors import FitError


def check_history(counts: Floats, offsets: Floats, *, proportion: bool) -> None:
    if len(counts) < 2:
        raise FitError(
            f"The history has {'only one cluster' if len(counts) else 'no clusters'}, and at least 2 are needed to "
            "see how clusters vary. Give one row for each historical study or patient."
        )
    if not counts.any():
        raise FitError(
            "All historical counts are zero, so there is no rate to build limits on. "
            "Add history until it has some events."
        )
    if proportion and (counts == offsets).all():
        raise FitError(
            "Every historical count equals its size (all failures are zero), so there is no variation to build "
            "limits on. Add history until it has both outcomes."
        )
