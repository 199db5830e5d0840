"""R's ``data(name)``."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from predint_py import _arguments as arguments
from predint_py.compat.resampling import rqpois
from predint_py.datasets._published import mortality
from predint_py.errors import RUnavailableError
from predint_py.sampling.r_stream import RStream

_DRAWN = {"qp_dat1": 10, "qp_dat2": 3}
_ONLY_IN_R = ("ames_HCD", "bb_dat1", "bb_dat2", "c2_dat1", "c2_dat2", "c2_dat3", "c2_dat4", "qb_dat1", "qb_dat2")
_EXPORT = "a <- commandArgs(TRUE); data(list = a[1], package = 'predint'); saveRDS(as.data.frame(get(a[1])), a[2])"


def data(name: str) -> pd.DataFrame:
    """An example data set of R's predint.

    `mortality_HCD`, `qp_dat1` and `qp_dat2` are always there. The others are the work of predint's author and are
    read from an installed R predint.
    """
    arguments.choice("name", name, ("mortality_HCD", *_DRAWN, *_ONLY_IN_R))
    if name == "mortality_HCD":
        return mortality()
    if name in _DRAWN:
        return rqpois(_DRAWN[name], 50, 3, rng=RStream(123))
    return _from_r(name)


def _from_r(name: str) -> pd.DataFrame:
    from predint_py.tables.r_files import read_r_file
    from predint_py.tables.reader import unpack

    rscript, problem = shutil.which("Rscript"), "Rscript is not on the PATH"
    if rscript:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "example.rds")
            run = subprocess.run([rscript, "-e", _EXPORT, name, path], capture_output=True, check=False)
            if run.returncode == 0:
                return read_r_file(unpack(path.read_bytes()), None)
        problem = "R did not find it in an installed predint"
    raise RUnavailableError(
        f"{name} belongs to R's predint and is not shipped here, and {problem}. Install R and run "
        f'install.packages("predint") in it; or, where R has predint, run saveRDS(predint::{name}, "{name}.rds") '
        "and open that file with read_table."
    )
