import shutil
import subprocess

import pandas as pd
import pytest
import rdata

import predint_py as pi


@pytest.fixture
def without_r(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)


@pytest.mark.usefixtures("without_r")
@pytest.mark.parametrize(
    ("name", "counts", "sizes"),
    [  # Base R's rbeta and rbinom give these from the seeds 234 and 456.
        ("bb_dat1", [11, 0, 2, 8, 7, 0, 1, 2, 5, 6], [50] * 10),
        ("bb_dat2", [11, 1, 3], [40, 50, 60]),
        ("qb_dat1", [0, 9, 13, 1, 4, 5, 13, 7, 7, 6], [50] * 10),
        ("qb_dat2", [0, 6, 8], [40, 50, 60]),
    ],
)
def test_proportions_that_follow_from_a_seed_need_no_r(name, counts, sizes):
    table = pi.data(name)
    assert (table["succ"].tolist(), table.sum(axis=1).tolist()) == (counts, sizes)


@pytest.mark.usefixtures("without_r")
def test_counts_and_the_published_table_need_no_r():
    assert pi.data("qp_dat1")["y"].tolist() == [46, 62, 30, 59, 74, 53, 32, 27, 59, 47]  # as R draws them
    assert pi.data("mortality_HCD").sum().to_dict() == {"dead": 138, "alive": 362}


@pytest.mark.usefixtures("without_r")
def test_the_authors_own_examples_say_how_to_get_them():
    with pytest.raises(pi.RUnavailableError, match="R was not found.*install.packages"):
        pi.data("ames_HCD")


def test_an_example_that_r_hands_over_is_unpacked(monkeypatch):
    """R compresses what it saves."""
    table = pd.DataFrame({"y": [3.0, 5.0], "plates": [2.0, 3.0]})

    def rscript(command, **_):
        rdata.write_rds(command[-1], table, compression="gzip")
        return subprocess.CompletedProcess(command, 0, "")

    monkeypatch.setattr(shutil, "which", lambda name, **_: name)
    monkeypatch.setattr(subprocess, "run", rscript)
    assert pi.data("ames_HCD").to_numpy().tolist() == table.to_numpy().tolist()
