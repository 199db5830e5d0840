"""Run a command of predint_py while one piece of one module's source is replaced. No file is changed.

usage: python parity/with_fault.py MODULE OLD NEW COMMAND [ARGUMENT ...]

MODULE is a path within the package, such as stats/calibration.py. Installed plugins are left out, to save their time.
"""

import sys
from importlib import machinery, metadata
from pathlib import Path

module, old, new, *arguments = sys.argv[1:]
true_get_code = machinery.SourceFileLoader.get_code
true_entry_points = metadata.entry_points
planted = []


def get_code(loader, name):
    if not Path(loader.path).match(f"predint_py/{module}"):
        return true_get_code(loader, name)
    source = Path(loader.path).read_text("utf-8")
    planted.append(source.count(old))
    return compile(source.replace(old, new), loader.path, "exec")


def entry_points(**selection):
    return [] if selection.get("group") == "predint_py" else true_entry_points(**selection)


machinery.SourceFileLoader.get_code = get_code
metadata.entry_points = entry_points

from predint_py.cli import main  # noqa: E402  The loader must be changed first.

try:
    main(arguments)
finally:
    if planted != [1]:
        print(f"The fault was not planted exactly once: {planted}", file=sys.stderr)
        sys.exit(9)
