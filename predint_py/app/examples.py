"""The examples on the page. Each becomes a file, and then goes the way of any other."""

from typing import NamedTuple

import predint_py as pi
from predint_py.app.choices import Values
from predint_py.app.uploads import Upload


class Example(NamedTuple):
    """A data set on the page, with what its controls hold."""

    title: str
    about: str
    values: Values


#: The examples, by their names in `pi.datasets`.
EXAMPLES = {
    "tarone": Example(
        "Ames test",
        "Revertants in 66 control groups of three plates, strain TA1537 (Tarone 1982).",
        {"count": ("revertants",), "offset": "column:plates"},
    ),
    "mortality": Example(
        "Mortality in mice",
        "Deaths in ten control groups of 50 mice (National Toxicology Program).",
        {"count": ("dead",), "endpoint": "proportion", "size": "number", "number": "50"},
    ),
    "simulated_registry": Example(
        "Relapses in a registry",
        "Simulated patients of three centres. Centre A is the history, and the others are judged by it.",
        {
            "count": ("relapses",),
            "offset": "column:years",
            "cluster": ("patient",),
            "group": "centre",
            "baseline": (("centre", "=", "A"),),
        },
    ),
}


def as_file(name: str) -> Upload:
    """Return an example's table as a CSV file."""
    return Upload(f"{name}.csv", getattr(pi.datasets, name)().to_csv(index=False).encode(), name)
