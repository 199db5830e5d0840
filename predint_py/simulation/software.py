"""The versions that a study's results depend on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from predint_py._version import __version__
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.registry import METHODS
from predint_py.stats.models import registry
from predint_py.stats.models.base import Model

#: The version of each package, by its name.
Versions = dict[str, str]


def installed(models: Iterable[Model], methods: Iterable[Options]) -> Versions:
    """Return this process's versions of this package, of NumPy, and of the plugins with these models and methods."""
    versions = {}
    for options in methods:
        if options.plugin is None:
            continue
        for entry in METHODS.entries().get(options.method, []):  # In a worker the method is a copy, so its name counts.
            if not entry.is_from_run_time:
                versions[entry.package] = entry.version
    for model in models:
        provider = registry.distribution(model)
        if provider is not None:
            package, version = provider
            versions[package] = version
    return versions | {"predint-py": __version__, "numpy": np.__version__}


def differences(one: Versions, other: Versions) -> list[str]:
    """Return a phrase such as "numpy 2.0.0 and 2.1.0" for each package that both have, in different versions."""
    phrases = []
    for package, version in one.items():
        if package in other and other[package] != version:
            phrases.append(f"{package} {version} and {other[package]}")
    return phrases


@dataclass
class Software:
    """The versions that began a study, and any others that worked on it, with the cells that they ran."""

    first: Versions
    others: list[dict[str, Any]] = field(default_factory=list)  # Each has its "versions" and its "cells".

    def all(self) -> list[Versions]:
        """Return the first versions, and then the others."""
        return [self.first] + [other["versions"] for other in self.others]

    def record(self, versions: Versions, cell: int) -> None:
        """Note that these versions worked on the cell of this number."""
        if versions == self.first:
            return
        for other in self.others:
            if other["versions"] == versions:
                other["cells"] = sorted(set(other["cells"]) | {cell})
                return
        self.others.append({"versions": versions, "cells": [cell]})
