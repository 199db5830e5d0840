"""The words "in line with the history" are earned, in the check and in the report."""

import html
import re
import shlex

import pandas as pd
import pytest

import predint_py as pi
from predint_py.present.paper import PAPER

IN_LINE = "in line with the history"
OPTIONS = {"count": "colonies", "offset": "plates", "cluster": "study", "time": "date", "method": "simple"}


def current(counts):
    dates = pd.date_range("2025-01-06", periods=len(counts), freq="7D")
    return pd.DataFrame(
        {"study": [f"N{n}" for n in range(len(counts))], "date": dates, "colonies": counts, "plates": 3}
    )


def top(limits, check):
    report = html.unescape(limits.report(new=check))
    assert check.headline[0] in re.search(r'<div class="verdict.*?</div>', report, re.S)[0]
    assert all(PAPER.render(sentence) in report for sentence in check.headline)
    return " ".join(check.headline)


def test_a_clean_check_is_in_line(stable):
    limits = pi.control_limits(stable, **OPTIONS)
    check = limits.check(current([70, 80]))
    assert check.unqualified
    assert top(limits, check) == f"All 2 current results are inside the 95 % limits, and so {IN_LINE}."


@pytest.mark.parametrize(
    ("history", "counts", "options", "words"),
    [
        ("mistyped", [225], {}, "but the history has an outlier"),
        ("doubled", [110], {}, "but the history has a step"),
        ("stable", [85, 90] * 6, {}, "but the results have shifted"),
        ("stable", [70, 400], {"exclude": "study=N1"}, "but 1 current row was left out"),
        ("stable", [70, 400], {"where": "study=N0"}, "but 1 current row was left out"),
        ("stable", [70, None], {"missing": "drop"}, "but 1 current row was left out"),
    ],
)
def test_a_pass_with_a_reservation_is_not_in_line(request, history, counts, options, words):
    limits = pi.control_limits(request.getfixturevalue(history), **OPTIONS)
    check = limits.check(current(counts), **options)
    assert (check.passed, check.unqualified) == (True, False)
    assert words in check.headline[0]
    assert IN_LINE not in top(limits, check)
    assert not limits.check(current(counts), strict=True, **options).passed


def test_a_row_without_limits_is_in_the_headline(stable):
    limits = pi.control_limits(stable.assign(lab="A"), by="lab", **OPTIONS)
    check = limits.check(current([70, 80]).assign(lab=["A", "B"]))
    assert "1 could not be checked" in check.headline[0]
    assert IN_LINE not in top(limits, check)


def test_the_report_says_what_was_not_tested_and_why(stable):
    limits = pi.control_limits(stable, "colonies", "plates", method="simple")
    assert "not tested for a step or drift, because" in top(limits, limits.check(current([70])))
    short = pi.control_limits(stable[:3], "colonies", "plates", method="simple")
    assert IN_LINE not in top(short, short.check(current([70])))


def test_the_report_has_the_whole_account(stable, tmp_path):
    history, new = tmp_path / "history.csv", tmp_path / "new.csv"
    history.write_text("Vehicle controls\n" + stable.to_csv(index=False) + f"Total,,{stable['colonies'].sum()},120\n")
    new.write_text(current([70, 80]).to_csv(index=False) + "# N9,2025-03-01,400,3\n")
    limits = pi.control_limits(pi.read_table(history), exclude="study=S07", reason="spilt <medium>", **OPTIONS)
    check = limits.check(limits.read_table(new))
    assert not check.passed
    account = html.unescape(limits.report(new=check).partition("What was read")[2])
    for words in ("Vehicle controls", "summary", "spilt <medium>", "N9", limits.ledger.attrs["account"]):
        assert words in account
    assert IN_LINE not in top(limits, check)


@pytest.mark.parametrize(
    "options", [{"exclude": {"study": "S07"}, "per": 2}, {"baseline": 30, "side": "upper"}], ids=str
)
def test_the_command_gives_the_same_limits(stable, predint, options):
    stable.to_csv("my history.csv", index=False)
    limits = pi.control_limits(pi.read_table("my history.csv"), "colonies", "plates", nboot=500, **options)
    run = predint(*shlex.split(limits.command())[1:], "--save", "again.json")
    assert run.status == 0
    pd.testing.assert_frame_equal(pi.load_limits("again.json").to_frame(), limits.to_frame())


def test_the_headline_names_the_side_and_the_phase(stable):
    limits = pi.control_limits(stable.assign(lot=["A"] * 20 + ["B"] * 20), phase="lot", side="lower", **OPTIONS)
    words = top(limits, limits.check(current([225])))
    assert "only the lower limit, so no result counts as too high" in words
    assert "last phase: lot 'B'" in words
    assert IN_LINE not in top(limits, limits.check(current([75]).assign(lot="A")))
