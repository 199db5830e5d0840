import subprocess

import pandas as pd
import rdata

import predint_py as pi


def test_an_example_that_r_hands_over_is_unpacked(monkeypatch):
    """R compresses what it saves."""
    table = pd.DataFrame({"succ": [3.0, 5.0], "fail": [47.0, 45.0]})

    def rscript(command, **_):
        rdata.write_rds(command[-1], table, compression="gzip")
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr(subprocess, "run", rscript)
    assert pi.data("bb_dat1").to_numpy().tolist() == table.to_numpy().tolist()
