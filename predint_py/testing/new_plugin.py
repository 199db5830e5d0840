"""Writing the package of a new plugin from the files in template/."""

import re
import shutil
from importlib import resources, util
from pathlib import Path
from string import Template

from predint_py._version import __version__
from predint_py.errors import refusal
from predint_py.results.registries import REGISTRIES

#: A name must serve as that of a package and, with underscores for its hyphens, as that of a module.
_NAME = re.compile(r"[a-z][a-z0-9]*(?:-[a-z0-9]+)*")
_LONGEST_NAME = 60
#: A simulation gives these words a meaning of their own, where it takes a model's name.
_RESERVED = ("default", "normal")
#: The template of each file, by its path in the new folder.
_FILES = {
    "pyproject.toml": "pyproject.template",
    "README.md": "readme.template",
    "$module.py": "module.template",
    "tests/test_$module.py": "test.template",
}


def write_plugin(name: str, parent: Path) -> list[Path]:
    """Write a plugin with a model of this name into the new folder predint-NAME, and return its files.

    A bad or taken name is refused, and so is a folder that exists. A failure leaves nothing behind.
    """
    module = "predint_" + name.replace("-", "_")
    _check_name(name, module)
    fields = {"name": name, "package": f"predint-{name}", "module": module, "version": __version__}
    folder = parent / fields["package"]
    try:
        folder.mkdir()
    except FileExistsError:
        text = "{path} exists, so nothing was written. Choose another name, or move it away."
        raise refusal("plugin-folder-exists", text, path=str(folder)) from None
    except OSError as error:
        raise refusal("cannot-write", "Cannot write {path}: {cause}.", path=str(folder), cause=error.strerror) from None

    written = []
    try:
        for place, template in _FILES.items():
            path = folder / Template(place).substitute(fields)
            text = resources.files(__package__).joinpath("template", template).read_text("utf-8")
            path.parent.mkdir(exist_ok=True)
            path.write_text(Template(text).substitute(fields), "utf-8")
            written.append(path)
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise refusal("cannot-write", "Cannot write {path}: {cause}.", path=str(folder), cause=error.strerror) from None
    return written


def _check_name(name: str, module: str) -> None:
    """Refuse a name that a package cannot have, or that would clash with something once the plugin is installed."""
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        text = (
            "A plugin's name has up to {most} small letters, digits and hyphens, and starts with a letter, as in "
            "'neyman-a'. It cannot be {name!r}."
        )
        raise refusal("plugin-name", text, name=name, most=_LONGEST_NAME)
    text = "The name {name!r} is taken by {owner}. Choose another."
    for registry in REGISTRIES.values():
        for entry in registry.entries().get(name, []):
            raise refusal("plugin-name-taken", text, name=name, owner=f"a {registry.noun} of {entry.package}")
    if name in _RESERVED:
        raise refusal("plugin-name-taken", text, name=name, owner="simulations")
    if util.find_spec(module) is not None:
        raise refusal("plugin-name-taken", text, name=name, owner=f"the installed module {module}")
