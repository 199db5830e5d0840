"""The table of the installed models."""

import pandas as pd

from predint_py.stats.models.registry import MODELS


def list_models() -> pd.DataFrame:
    """A table of the registered models: name, kind, package, version and description.

    A name that several packages provide has a row for each, whose description tells of the clash.
    """
    rows = []
    for name, entries in MODELS.entries().items():
        if len(entries) > 1:
            description = f"Unusable, as its name clashes: {MODELS.clash(entries)}"
        else:
            docstring = entries[0].item.__doc__ or ""
            description, _, _ = docstring.strip().partition("\n")  # Its first line.
        for entry in entries:
            rows.append((name, entry.item.kind, entry.package, entry.version, description))
    return pd.DataFrame(rows, columns=["model", "kind", "package", "version", "description"])
