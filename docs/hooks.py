"""MkDocs hook: the site's first page is the README, and its reference has every public name."""

import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import predint_py as pi

#: The first of these that a name's module starts with gives its section.
_SECTIONS = {
    "results.limits": "Control limits",
    "results.check": "Control limits",
    "results.study": "Studies",
    "tables.formats": "Models and plugins",
    "tables": "Tables",
    "compat": "predint's interface",
    "stats.sampling": "predint's interface",
    "stats.models": "Models and plugins",
    "stats.methods": "Models and plugins",
    "stats.doses": "Models and plugins",
    "results.registries": "Models and plugins",
    "results.model_list": "Models and plugins",
    "testing": "Models and plugins",
    "simulation": "Simulation and validation",
    "validation": "Simulation and validation",
    "datasets": "Example data",
    "errors": "Errors and warnings",
}


def on_files(files: Files, config: Any) -> Files:
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    files.append(File.generated(config, "reference.md", content=_reference()))
    return files


def on_page_content(html: str, **_: Any) -> str:
    """Docstrings refer to other names in Sphinx's way."""
    return re.sub(r":(?:class|func|meth):(?=<code>)", "", html)


def _reference() -> str:
    public = [getattr(module, name) for module in (pi, pi.datasets, pi.testing) for name in module.__all__]
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS.values()}
    for each in sorted((x for x in public if inspect.isroutine(x) or inspect.isclass(x)), key=inspect.isclass):
        module = each.__module__.removeprefix("predint_py.")
        title = next(title for start, title in _SECTIONS.items() if module.startswith(start))
        sections[title].append(f"::: {each.__module__}.{each.__name__}")
    parts = ["\n\n".join([f"## {title}", *names]) for title, names in sections.items()]
    return "\n\n".join(
        ["# Reference", "These names are in `predint_py`, `predint_py.datasets` or `predint_py.testing`.", *parts]
    )
