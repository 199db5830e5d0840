import io
import shutil
import subprocess
import time
import warnings

import pandas as pd
import pytest
import rdata

import predint_py as pi
from predint_py import InputError
from predint_py.tables.formats import sizes
from predint_py.tables.formats.r_files import RFile, read_r_file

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
clock <- data.frame(k = 1:11); clock$at <- as.POSIXlt(ISOdate(2024, 1:11, 5, 13, 30, 15)); clock$at[2] <- NA
saveRDS(clock, "posixlt", compress = FALSE)
zones <- data.frame(a = .POSIXct(1.7e9, "CEST"), b = .POSIXct(1.7e9, "UTC+2"), c = .POSIXct(1.69e9, "CET-1CEST"))
saveRDS(zones, "zones", compress = FALSE)
writeLines(sapply(zones, format), "zones.txt")
saveRDS(data.frame(born = as.POSIXct(c("1960-05-02 08:00", "1960-12-02 08:00"))), "born", compress = FALSE)
spss <- data.frame(y = structure(c(3, 99, 5, -2), na_values = 99, na_range = c(-9, -1)))
spss$s <- structure(c("a", "X", "b", "c"), na_values = "X")
saveRDS(spss, "spss", compress = FALSE)
saveRDS(data.frame(y = c(20, 25, 22, 18), t = as.difftime(rep(2, 4), units = "weeks")), "weeks")
saveRDS(data.frame(y = 21, t = as.difftime(7, units = "days")), "days")
save(d, wide, file = "bzip", compress = "bzip2", compression_level = 6)
nested <- data.frame(y = 1:2); nested$cells <- list(1, 1:2)
saveRDS(nested, "nested"); saveRDS(d[0, ], "empty")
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


def test_the_library_rdata_reads_the_same(saved):
    ours = read_r_file((saved / "plain").read_bytes(), None).drop(columns="day")
    with warnings.catch_warnings(action="ignore"):  # it has no converter for dates
        theirs = rdata.read_rds(saved / "plain").drop(columns="day")
    assert values(ours) == values(theirs)


def test_a_workspace_gives_the_chosen_frame_whatever_its_compression_and_neighbours(saved):
    assert pi.read_table(saved / "bzip", sheet="d")["k"].tolist() == [1, 2, 3]


def test_a_text_form_with_the_line_ends_of_windows(saved):
    assert pi.read_table(io.BytesIO((saved / "ascii").read_bytes().replace(b"\n", b"\r\n")))["k"].tolist() == [1, 2, 3]


def test_times_kept_as_their_parts(saved):
    expected = [None if month == 2 else pd.Timestamp(2024, month, 5, 13, 30, 15) for month in range(1, 12)]
    assert values(pi.read_table(saved / "posixlt"))["at"] == expected


def test_zones_that_have_no_entry_in_the_database_are_as_r_prints_them(saved):
    assert [*map(str, pi.read_table(saved / "zones").iloc[0])] == (saved / "zones.txt").read_text().splitlines()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs TZ")
def test_a_time_before_1970_is_read_where_the_system_refuses_it_as_windows_does(saved, monkeypatch):
    def localtime(seconds, real=time.localtime):
        if seconds < 0:
            raise OSError(22, "Invalid argument")
        return real(seconds)

    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1")
            patch.setattr(time, "localtime", localtime)
            time.tzset()
            table = read_r_file((saved / "born").read_bytes(), None)
    finally:
        time.tzset()
    assert values(table) == {"born": [pd.Timestamp("1960-05-02 08:00"), pd.Timestamp("1960-12-02 08:00")]}


def test_the_codes_that_spss_declares_as_missing_are_empty(saved):
    assert values(pi.read_table(saved / "spss")) == {"y": [3, None, 5, None], "s": ["a", None, "b", "c"]}


def test_time_differences_are_brought_to_one_unit(saved, tmp_path):
    pi.control_limits(pi.read_table(saved / "weeks"), "y", "t", method="simple").save(tmp_path / "weeks.json")
    check = pi.load_limits(tmp_path / "weeks.json").check(pi.read_table(saved / "days"))
    assert check.to_frame()[["offset", "verdict"]].to_numpy().tolist() == [[1, "above"]]
    assert pi.read_table([saved / "weeks", saved / "days"])["t"].tolist() == [2, 2, 2, 2, 1]


def test_a_list_column_or_an_empty_frame_can_be_offered_for_stacking(saved):
    assert pi.read_table(saved / "nested", all_sheets=True)["y"].tolist() == [1, 2]
    with pytest.raises(InputError, match="has no rows"):
        pi.read_table(saved / "empty", all_sheets=True)


def test_a_file_cut_anywhere_is_refused(saved):
    content = (saved / "plain").read_bytes()
    for size in range(4, len(content), 7):
        with pytest.raises(InputError, match="cut short"):
            read_r_tables(content[:size])


def test_the_limit_on_rows_counts_every_data_frame(saved, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read_r_tables((saved / "list").read_bytes())
