"""The example data of R's predint, under its names."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from predint_py import _arguments as arguments
from predint_py.compat import installed_r
from predint_py.compat.resampling import rbbinom, rqbinom, rqpois
from predint_py.datasets._published import mortality
from predint_py.errors import RUnavailableError
from predint_py.messages import Message
from predint_py.stats.sampling.r_stream import RStream

#: The examples that are a published table, or that follow from a known seed.
_MADE_HERE: dict[str, Callable[[], pd.DataFrame]] = {
    "mortality_HCD": mortality,
    "qp_dat1": lambda: rqpois(10, 50, 3, rng=RStream(123)),
    "qp_dat2": lambda: rqpois(3, 50, 3, rng=RStream(123)),
    "bb_dat1": lambda: rbbinom(10, 50, 0.1, 0.06, rng=RStream(234)),
    "bb_dat2": lambda: rbbinom(3, [40, 50, 60], 0.1, 0.06, rng=RStream(234)),
    "qb_dat1": lambda: rqbinom(10, 50, 0.1, 3, rng=RStream(456)),
    "qb_dat2": lambda: rqbinom(3, [40, 50, 60], 0.1, 3, rng=RStream(456)),
}
#: The examples that are the work of predint's author, and so are read from an installed predint.
ONLY_IN_PREDINT = ("ames_HCD", "c2_dat1", "c2_dat2", "c2_dat3", "c2_dat4")
#: R code that saves the data set named by its first argument in the file named by its second.
_EXPORT = """
arguments <- commandArgs(TRUE)
data(list = arguments[1], package = "predint")
saveRDS(as.data.frame(get(arguments[1])), arguments[2])
"""


def data(name: str) -> pd.DataFrame:
    """Return an example data set of R's predint.

    `mortality_HCD`, `qp_dat1`, `qp_dat2`, `bb_dat1`, `bb_dat2`, `qb_dat1` and `qb_dat2` are always there. `ames_HCD`
    and `c2_dat1` to `c2_dat4` are the work of predint's author, and are read from an installed R predint.

    Examples
    --------
    >>> data("qp_dat2")["y"].tolist()
    [44, 74, 36]
    """
    arguments.choice("name", name, (*_MADE_HERE, *ONLY_IN_PREDINT))
    if name in _MADE_HERE:
        return _MADE_HERE[name]()
    return _read_from_predint(name)


def _read_from_predint(name: str) -> pd.DataFrame:
    """Return a data set of an installed R predint. R saves it in a temporary file, which is then read.

    Without R or its predint, a `RUnavailableError` says how else to get the data.
    """
    from predint_py.tables.formats.r_files import read_r_file
    from predint_py.tables.formats.reader import unpack

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "example.rds")
        try:
            installed_r.run_code(installed_r.find_program("Rscript"), _EXPORT, [name, path], "R could not save it")
        except RUnavailableError as error:
            text = (
                "{name} belongs to R's predint and is not shipped here, and {problem}. Install R and run "
                'install.packages("predint") in it; or, where R has predint, run saveRDS(predint::{name}, '
                '"{name}.rds") and open that file with read_table.'
            )
            problem = "R was not found" if error.code == "r-not-found" else "R did not find it in an installed predint"
            raise RUnavailableError(Message("data-only-in-predint", text, name=name, problem=problem)) from None
        return read_r_file(unpack(path.read_bytes()), None)
