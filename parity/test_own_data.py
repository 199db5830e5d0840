"""`validate` on a user's own history, with the installed R."""

import hashlib
import html
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.validation import r_session
from predint_py.validation.predint.answers import r_answer
from predint_py.validation.predint.own_history import Asked, case_for

pytestmark = pytest.mark.usefixtures("base_r")

COLUMNS = ["--count", "Revertants", "--offset", "Plates", "--nboot", 200]
HALVED_IN_NEG_BIN_PI = ("compat/interval_numbers.py", "centre + upper_q * se}", "(centre + upper_q * se) / 2}")
HALVED_IN_CONTROL_LIMITS = (
    "stats/calibration.py",
    "Bound(expected + SIGNS[side] * q.q * se,",
    "Bound((expected + SIGNS[side] * q.q * se) / 2,",
)
DOUBLED_IN_CONTROL_LIMITS = ("stats/calibration.py", "SIGNS[side] * q.q * se,", "SIGNS[side] * 2 * q.q * se,")
#: R's glm.nb does not reach the maximum of these counts, which show no overdispersion.
EVEN = pd.DataFrame({"Revertants": [20, 21, 19, 22, 18, 20, 23, 17], "Plates": 1})


@pytest.fixture
def ames(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {"Study": [f"S{n}" for n in range(1, 26)] * 3, "Strain": np.repeat(["TA98", "TA100", "WP2"], 25)}
    )
    table["Revertants"] = rng.negative_binomial(20, 20 / (20 + np.repeat([70, 330, 90], 25)))
    table.assign(Plates=3).to_csv(tmp_path / "ames.csv", index=False)
    return tmp_path / "ames.csv"


@pytest.fixture
def without_predint(monkeypatch):
    call = r_session.call
    monkeypatch.setattr(
        r_session,
        "call",
        lambda code, **given: call(
            code, **given | {"package": "notThere"} if given == {"package": "predint"} else given
        ),
    )


def test_the_report_says_which_data_and_its_command_gives_it_again(predint, ames, tmp_path):
    chosen = ["--by", "Strain", "--where", "Strain!=WP2", "--exclude", "Study=S7", "--reason", "contaminated agar"]
    run = predint("validate", "ames.csv", *COLUMNS, *chosen, "--report", "v.html", "--report", "v.json")
    assert run.returncode == 0, run.stdout + run.stderr
    assert max(map(len, run.stdout.splitlines())) <= 100
    assert all(words in run.stdout for words in ("PASSED", "Strain TA98", "Strain TA100"))

    text = html.unescape(re.sub(r"<[^>]+>", " ", (tmp_path / "v.html").read_text("utf-8")))
    for words in ("Revertants", "Plates", "Strain!=WP2", "Study=S7", "contaminated agar", "lines 8, 33", "lines 52–76"):
        assert words in text
    assert hashlib.sha256(ames.read_bytes()).hexdigest() in text

    report = json.loads((tmp_path / "v.json").read_text("utf-8"))
    assert [row["fate"] for row in report["ledger"]].count("used") == 48
    assert predint(*shlex.split(report["about"]["command"])[1:]).returncode == 0
    assert json.loads((tmp_path / "v.json").read_text("utf-8"))["cases"] == report["cases"]


@pytest.mark.usefixtures("without_predint")
def test_other_rows_of_one_file_give_another_checksum_of_the_calls(ames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    about = []
    for strain in ("TA98", "WP2"):
        pi.validate("ames.csv", "Revertants", "Plates", where=f"Strain={strain}", method="simple").report("v.json")
        about.append(json.loads((tmp_path / "v.json").read_text("utf-8"))["about"])
    assert about[0]["SHA-256 of the calls"] != about[1]["SHA-256 of the calls"]
    assert eval(about[1]["command"], {"predint_py": pi}).passed


def test_measurements_in_strata_on_the_log_scale(predint, tmp_path):
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"Study": np.tile(np.arange(10).repeat(5), 2), "Sex": np.repeat(["F", "M"], 50)})
    table["ALT"] = np.exp(3.5 + rng.normal(0, 0.2, 20).repeat(5) + rng.normal(0, 0.3, 100)).round(1)
    table.to_csv(tmp_path / "alt.csv", index=False)
    options = ["--value", "ALT", "--by", "Sex", "--cluster", "Study", "--transform", "log"]
    run = predint("validate", "alt.csv", *options, "--format", "json")
    rows = pd.DataFrame(json.loads(run.stdout)).set_index(["case", "quantity"])
    limits = pi.control_limits(table, value="ALT", by="Sex", cluster="Study", transform="log").to_frame()
    assert run.returncode == 0
    for sex, of_sex in limits.groupby("Sex"):
        assert rows.loc[(f"control_limits, Sex {sex}", "upper"), "r"] == pytest.approx(of_sex["upper"].tolist(), 1e-3)


@pytest.mark.usefixtures("without_predint")
def test_what_was_not_compared_stands_in_the_first_sentence():
    table = {"y": [3, 9, 5, 14, 7], "lab": ["A"] * 4 + ["B"]}
    said = " ".join(repr(pi.validate(table, "y", by="lab")).split())
    assert said.startswith(
        "PASSED: 1 result agrees with its reference, and none differs unexplained, but nothing was compared with "
        "predint; and there are no limits to compare for lab B."
    )


@pytest.mark.usefixtures("without_predint")
def test_the_first_page_says_which_limits_of_which_rows(tmp_path):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"month": np.arange(1000), "y": np.exp(rng.normal(size=1000))})
    with pytest.warns(pi.PredintWarning, match="skewed"):
        validation = pi.validate(
            table, value="y", time="month", baseline=40, exclude=table["month"] < 3, reason="a trial run", level=0.9
        )
    validation.report(tmp_path / "v.html")
    first_page, record, _ = (tmp_path / "v.html").read_text("utf-8").split('<div class="appendix">')
    for words in ("37, those of the history", "3 of 1,000 rows, chosen by a mask", "predictive", "0.9, both"):
        assert words in first_page
    assert "skewed" in record


@pytest.mark.usefixtures("without_predint")
@pytest.mark.parametrize(("method", "cases"), [(None, 2), ("simple", 1)])
def test_several_new_offsets_are_compared_singly_and_where_possible_at_once(method, cases):
    validation = pi.validate(pi.datasets.tarone(), "revertants", "plates", new_offset=[2, 3], method=method, seed=-2.0)
    assert validation.passed
    assert list(validation.to_frame()["case"].unique()) == ["control_limits", "control_limits, simultaneous"][:cases]


@pytest.mark.usefixtures("predint_r")
def test_limits_that_our_r_code_cannot_work_out_are_still_compared_with_predint():
    validation = pi.validate({"y": [0, 1, 0, 3, 0, 2, 1, 0]}, "y", size=20_000_000, nboot=100)
    assert "but control_limits was not compared" in " ".join(repr(validation).split())


@pytest.mark.parametrize(("level", "fault"), [(0.95, HALVED_IN_CONTROL_LIMITS), (0.999, DOUBLED_IN_CONTROL_LIMITS)])
def test_a_fault_in_control_limits_fails_however_few_resamples_are_asked_for(predint, ames, level, fault):
    run = predint("validate", ames, *COLUMNS, "--where", "Strain=TA98", "--level", level, fault=fault)
    assert (run.returncode, run.stdout[:6]) == (1, "FAILED")
    assert re.search(r"control_limits +upper .* DIFFERS", run.stdout)


@pytest.mark.usefixtures("predint_r")
@pytest.mark.parametrize(("fault", "status", "names_r"), [((), 0, True), (HALVED_IN_NEG_BIN_PI, 1, False)])
def test_glm_nb_is_named_only_where_it_is_the_whole_cause(predint, tmp_path, fault, status, names_r):
    EVEN.to_csv(tmp_path / "even.csv", index=False)
    run = predint("validate", "even.csv", *COLUMNS, "--model", "negative-binomial", fault=fault)
    assert (run.returncode, "glm.nb" in run.stdout) == (status, names_r), run.stdout + run.stderr


@pytest.mark.usefixtures("predint_r")
def test_the_exact_fits_are_those_of_glm_nb_where_it_converges():
    tarone = pi.datasets.tarone()
    offsets = np.resize([2.0, 3, 4], len(tarone))
    case = case_for("", "neg_bin_pi", "count", tarone["revertants"].to_numpy(), offsets, Asked(nboot=100))
    plain, repaired = r_answer(case), r_answer(case, repair="exact_fits.R")
    for quantity in ("lambda", "kappa", "lower", "upper"):
        assert repaired[quantity] == pytest.approx(plain[quantity], rel=1e-5)
    assert r_answer(case) == plain  # The repair has been taken out again.
