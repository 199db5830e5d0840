"""`predint install-r`: installing the R package."""

from pathlib import Path
from typing import Annotated

from typer import Option


def install_r(
    library: Annotated[
        Path | None, Option(metavar="DIR", help="The R library to install into. Default: where R installs packages.")
    ] = None,
) -> None:
    """Install the R package predintpy, which stands in for R's predint and runs on this Python."""
    from predint_py.cli.output import say
    from predint_py.r_package.install import install

    print(install(library, say))
