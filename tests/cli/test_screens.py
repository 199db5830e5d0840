"""What the commands, `print` and a notebook show to people."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

FALLS = ("--count", "Falls", "--offset", "Bed days", "--by", "Ward", "--time", "Month", "--per", 1000)
QUICK = ("--method", "simple", "--missing", "drop")


@pytest.fixture
def saved(predint, wards):
    wards.loc[[250, 287], "Falls"] = 30
    wards.to_csv("falls.csv", index=False)
    assert predint("limits", "falls.csv", *FALLS, *QUICK, "--baseline", 20, "--save", "b.json").status == 0


def lines_of(run):
    return [line for line in (run.out + run.err).splitlines() if not re.match(r"\w+: (working|\d+ of \d+)$", line)]


def test_twelve_wards_fit_one_screen_in_the_users_words(predint, wards):
    wards.to_csv("falls.csv", index=False)
    run = predint("limits", "falls.csv", *FALLS, *QUICK)
    assert len(lines_of(run)) <= 30
    assert max(map(len, lines_of(run))) <= 100
    assert run.out.startswith("Control limits for Falls per 1,000 Bed days")
    assert [line[:8].strip() for line in run.out.splitlines() if re.match(r"Ward \d", line)] == [
        *wards["Ward"].unique()
    ]
    assert not re.search(r"(?<!\w)-\d|\d\.\d{3}|overdispersion|Ward Ward", run.out + run.err)
    assert "Left out" in run.err


def test_the_screen_has_the_frames_numbers_and_the_details_every_offset(predint, wards):
    wards.to_csv("falls.csv", index=False)
    frame = pd.read_csv(io.StringIO(predint("limits", "falls.csv", *FALLS, *QUICK, "--format", "csv").out))
    assert frame["lower"].min() < 0
    details = predint("limits", "falls.csv", *FALLS, *QUICK, "--details").out
    rows = re.findall(r"^(Ward \d+) +\d+ +(\S+) +(\S+) to (\S+) +(\d+) +(\d+) to (\d+)", details, re.M)
    assert [row[0] for row in rows] == frame["Ward"].tolist()
    wanted = frame[["expected_rate", "lower_rate", "upper_rate", "offset", "lowest_count", "highest_count"]]
    assert np.array([row[1:] for row in rows], float) == pytest.approx(wanted.clip(lower=0).to_numpy(), abs=0.05)


@pytest.mark.usefixtures("saved")
def test_a_long_check_starts_with_its_verdict_and_lists_what_is_outside(predint):
    frame = pd.read_csv(io.StringIO(predint("check", "b.json", "--format", "csv").out))
    run, outside = predint("check", "b.json"), frame[frame["verdict"] != "inside"]
    assert run.out.startswith(f"{len(outside)} of {len(frame)} current results are outside")
    assert re.findall(r"^(Ward \d+) +(\S+)", run.out, re.M) == [*zip(outside["Ward"], outside["cluster"], strict=True)]
    assert max(map(len, lines_of(run))) <= 100
    assert len(re.findall(r" (inside|above|below)$", predint("check", "b.json", "--details").out, re.M)) == len(frame)


def test_many_warnings_of_one_kind_are_counted_unless_the_details_are_asked_for(predint):
    labels = [f"{letter}={number}" for number in range(5) for letter in "kK"]
    pd.DataFrame({"lab": np.repeat(labels, 6), "y": [20, 29, 13, 21, 35, 17] * 10}).to_csv("a.csv", index=False)
    command = ("limits", "a.csv", "--count", "y", *(f"--exclude=lab={label}" for label in labels[::2]), *QUICK)
    brief, full = predint(*command), predint(*command, "--details")
    assert (brief.err.count("as written"), full.err.count("as written")) == (1, 5)
    assert "4 more warnings like this. Add --details" in brief.err
    assert all(label in full.err for label in labels)


def test_strata_that_differ_in_their_method_each_name_it():
    table = {"lab": ["full"] * 30 + ["sparse"] * 10, "y": [21, 25, 30, 24, 27, 19] * 5 + [0, 2, 0, 0, 1, 0, 5, 0, 0, 2]}
    text = repr(pi.control_limits(table, "y", by="lab", nboot=300, rng=1))
    assert re.findall(r"^(full|sparse) .* (calibrated|predictive)", text, re.M) == [
        ("full", "calibrated"),
        ("sparse", "predictive"),
    ]


def test_compare_gives_a_line_to_each_stratum(predint, wards):
    wards[wards["Ward"].isin(["Ward 1", "Ward 2"])].to_csv("falls.csv", index=False)
    command = ("compare", "falls.csv", *FALLS[:-2], "--model", "quasi-poisson", "--nboot", 200, "--seed", 1)
    frame = pd.read_csv(io.StringIO(predint(*command, "--format", "csv").out)).dropna(subset="upper")
    shown = [
        re.findall(r"\d+ to (\d+)", line) for line in predint(*command).out.splitlines() if re.match(r"Ward \d", line)
    ]
    assert [int(upper) for line in shown for upper in line] == np.floor(frame["upper"]).tolist()
    assert len(shown) == 2


def test_measurements_show_both_kinds_of_limits_on_the_original_scale(animals):
    limits = pi.control_limits(animals, value="Weight", cluster="Study", transform="log")
    frame, text = limits.to_frame(), repr(limits)
    assert frame["limits_for"].tolist() == ["one subject", "mean of 5"]
    assert not {"lowest_count", "upper_rate"} & {*frame.columns}
    assert re.search(r"one subject .* mean of 5", text)
    assert re.findall(r"(\d+) to (\d+)", text) == [
        (f"{row.lower:.0f}", f"{row.upper:.0f}") for row in frame.itertuples()
    ]
    assert f" {100 * limits.estimates['between_share'].item():.0f} %" in text
    assert limits.summary()["subject_upper"].item() == frame["upper"][0]
    assert "<td" in limits._repr_html_()


def test_plates_are_shown_per_plate_with_their_comments():
    plates = pd.DataFrame(np.random.default_rng(1).poisson(30, (20, 3)), columns=["Plate 1", "Plate 2", "Plate 3"])
    limits = pi.control_limits(plates, [*plates.columns], method="simple")
    new = pd.DataFrame({"Study": "AM-7", "Plate 1": [9, 30], "Plate 2": [10, 30], "Plate 3": [12, 30]})
    check = limits.check(new.assign(Comments=["thin <lawn>", None]))
    assert f" {plates.to_numpy().mean():.1f} " in repr(limits)
    assert re.search(r" 31 +10\.3 .* below +thin <lawn>", repr(check))
    assert "thin &lt;lawn&gt;" in check._repr_html_()
    assert all(text in limits.report(new=check) for text in ("Study: AM-7", "thin &lt;lawn&gt;", "Count per Plate"))
