"""The versions that a study's results depend on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from predint_py._version import __version__
from predint_py.stats.models import registry
from predint_py.stats.models.base import Model

Versions = dict[str, str]


def installed(models: Iterable[Model]) -> Versions:
    """Return this process's versions of this package, of NumPy, and of the plugins that provide these models."""
    plugins = dict(filter(None, map(registry.distribution, models)))
    return plugins | {"predint-py": __version__, "numpy": np.__version__}


def differences(one: Versions, other: Versions) -> list[str]:
    """Return each package that both have, in different versions."""
    return [f"{name} {one[name]} and {other[name]}" for name in one if other.get(name, one[name]) != one[name]]


@dataclass
class Software:
    """The versions that began a study, and any others that worked on it, with the cells that they ran."""

    first: Versions
    others: list[dict[str, Any]] = field(default_factory=list)

    def all(self) -> list[Versions]:
        return [self.first, *(other["versions"] for other in self.others)]

    def record(self, versions: Versions, cell: int) -> None:
        """Note that these versions worked on a cell."""
        if versions == self.first:
            return
        if versions not in self.all():
            self.others.append({"versions": versions, "cells": []})
        cells = self.others[self.all().index(versions) - 1]["cells"]
        cells[:] = sorted({*cells, cell})
