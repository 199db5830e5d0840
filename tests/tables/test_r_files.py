import shutil
import subprocess
import time

import pandas as pd
import pytest

from predint_py import InputError
from predint_py.tables import sizes
from predint_py.tables.r_files import RFile, read_r_file

SCRIPT = r"""
Sys.setenv(TZ = "Europe/Berlin")
d <- data.frame(
  y = c(1L, NA, 3L), x = c(1.5, 2, NA), s = c("a b?\\", NA, "\u00fc"), f = factor(c("u", NA, "v")),
  l = c(TRUE, NA, FALSE), k = 1:3, day = as.Date(c("2024-01-01", NA, "2024-02-01")), sorted = sort(c(2, 1, 3))
)
saveRDS(d, "plain", compress = FALSE)
saveRDS(d, "ascii", ascii = TRUE, compress = FALSE)
saveRDS(d, "old", version = 2, compress = FALSE)
saveRDS(list(first = d, n = 1, second = d), "list", compress = FALSE)
local <- as.POSIXct(c("2024-01-01", "2024-07-01", NA))
saveRDS(data.frame(local, whole = .POSIXct(c(0L, NA, 86400L), "Asia/Tokyo")), "times", compress = FALSE)
twice <- data.frame(y = 1, y = 2, check.names = FALSE)
save(d, twice, file = "twice", compress = FALSE)
wide <- data.frame(k = 1:2); wide$m <- diag(2)
saveRDS(wide, "matrix", compress = FALSE)
labels <- data.frame(i = as.character(c(100000L, NA, 12L)), x = as.character(c(1e5, NA, 0.1 + 0.2)))
saveRDS(labels, "labels", compress = FALSE)
write.csv(labels, "labels.csv", row.names = FALSE)
f <- compiler::cmpfun(function(x, n = 2) { for (i in 1:n) x <- x + 1; x })
counts <- table(a = c(1, 1, 2), b = 1:3)
model <- glm(k ~ sorted, poisson, d)
others <- list(mean, sum, as.raw(1:3), 1i, new.env(), 1:1e9, quote(a), expression(1), getClass("numeric"))
for (i in 1:1500) assign(paste0("v", i), i)
save(list = c("f", "counts", "model", "others", paste0("v", 1:1500), "d"), file = "mixed", compress = FALSE)
save(f, model, others, d, file = "mixed_ascii", ascii = TRUE, compress = FALSE)
"""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    folder = tmp_path_factory.mktemp("r")
    (folder / "save.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "save.R"], cwd=folder, check=True)
    return folder


def read_r_tables(content):
    file = RFile(content)
    return {name: file.table(name).frame for name in file.rows}


def values(table):
    return {name: [None if pd.isna(cell) else cell for cell in table[name]] for name in table}


@pytest.mark.parametrize("name", ["plain", "ascii", "old", "mixed", "mixed_ascii"])
def test_a_data_frame_is_read_whatever_stands_beside_it(saved, name):
    (table,) = read_r_tables((saved / name).read_bytes()).values()
    assert values(table) == {
        "y": [1, None, 3],
        "x": [1.5, 2, None],
        "s": ["a b?\\", None, "ü"],
        "f": ["u", None, "v"],
        "l": [True, None, False],
        "k": [1, 2, 3],
        "day": [pd.Timestamp("2024-01-01"), None, pd.Timestamp("2024-02-01")],
        "sorted": [1, 2, 3],
    }


def test_a_list_gives_its_data_frames(saved):
    assert list(read_r_tables((saved / "list").read_bytes())) == ["first", "second"]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs TZ")
@pytest.mark.parametrize("zone", ["Europe/Berlin", "CET-1CEST,M3.5.0,M10.5.0/3"])
def test_a_time_without_a_zone_is_local(saved, monkeypatch, zone):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", zone)
            time.tzset()
            table = read_r_file((saved / "times").read_bytes(), None)
    finally:
        time.tzset()
    assert values(table) == {
        "local": [pd.Timestamp("2024-01-01"), pd.Timestamp("2024-07-01"), None],
        "whole": [pd.Timestamp("1970-01-01 09:00"), None, pd.Timestamp("1970-01-02 09:00")],
    }


def test_numbers_made_into_labels_are_as_r_writes_them(saved):
    expected = pd.read_csv(saved / "labels.csv", dtype=str)
    assert values(read_r_file((saved / "labels").read_bytes(), None)) == values(expected)


@pytest.mark.parametrize(("name", "words"), [("twice", "'twice' has 2 columns named 'y'"), ("matrix", "column 'm'")])
def test_an_unfit_data_frame_is_refused(saved, name, words):
    with pytest.raises(InputError, match=words):
        read_r_tables((saved / name).read_bytes())


def test_an_unfit_data_frame_does_not_block_the_chosen_one(saved):
    assert len(read_r_file((saved / "twice").read_bytes(), "d")) == 3


def test_a_file_cut_anywhere_is_refused(saved):
    content = (saved / "plain").read_bytes()
    for size in range(4, len(content), 7):
        with pytest.raises(InputError, match="cut short"):
            read_r_tables(content[:size])


def test_the_limit_on_rows_counts_every_data_frame(saved, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read_r_tables((saved / "list").read_bytes())
