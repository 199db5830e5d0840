"""The Python side of the bridge. The R side has its tests in the R package, which `.ci/r-package` runs."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.messages import Message, Setting
from predint_py.r_package import r_door
from predint_py.r_package.bridge import call
from predint_py.r_package.conditions import R_WORDING
from predint_py.r_package.session_model import RError, as_log_pmf
from predint_py.r_package.values import from_r, to_r
from predint_py.stats.sampling.r_stream import from_random_seed, to_random_seed

R_NA = np.frombuffer(bytes.fromhex("a20700000000f07f"))[0]


def stream(random_seed, draw=None):
    return {"random_seed": bytearray(random_seed), "cache": "", "scratch": "", "draw": draw}


def test_the_state_is_rs():
    # set.seed(123); .Random.seed[1:4]
    assert to_random_seed(pi.RStream(123))[:4].tolist() == [10403, 624, -983674937, 643431772]


@pytest.mark.parametrize("drawn", [0, 1, 624, 700])
def test_a_stream_goes_on_from_its_state(drawn):
    first = pi.RStream(5)
    first.runif(drawn)
    assert from_random_seed(to_random_seed(first)).runif(700).tolist() == first.runif(700).tolist()


@pytest.mark.parametrize(("place", "value"), [(0, 10407), (0, 403), (1, 625), (1, -1), (slice(2, None), 0)])
def test_r_itself_draws_from_any_other_state(place, value):
    state = to_random_seed(pi.RStream(1))
    state[place] = value
    asked = []

    def draw(kind, parameters):
        asked.append([kind, *(np.frombuffer(parameter).tolist() for parameter in parameters)])
        return bytearray(np.array([7.0, 11.0]))

    answer = call("r_door", "counts", to_r({"name": "rqpois", "n": 2, "lambda": 8, "phi": 3}), stream(state, draw))
    assert asked == [["gamma_poisson", [8, 8], [0.25, 0.25], [1]]]
    assert (from_r(answer["value"]), "random_seed" in answer) == ([7, 11], False)


def test_a_call_draws_from_the_state_and_gives_it_back():
    ours = pi.RStream(3)
    arguments = to_r({"name": "rqpois", "n": 4.0, "lambda": 9.0, "phi": 2.0})
    answer = call("r_door", "counts", arguments, stream(to_random_seed(ours)))
    assert from_r(answer["value"]) == pi.rqpois(4, 9, 2, rng=ours)["y"].tolist()
    assert answer["random_seed"] == to_random_seed(ours).tobytes()


def test_a_short_r_script_waits_neither_for_pandas_nor_for_the_compiler():
    code = "import sys; from predint_py.r_package import bridge, r_door; print({'pandas', 'numba'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_model_crosses_to_r_once_for_each_call_and_never_from_another_thread():
    asked = []

    def callback(packed):
        asked.append({name: np.frombuffer(values).tolist() for name, values in packed.items()})
        return {"values": bytearray(np.array([-1, R_NA, -3, -4]))}

    log_pmf = as_log_pmf(callback)
    np.testing.assert_equal(log_pmf(np.array([0, 1]), np.array([[5], [6]]), k=2), [[-1, np.nan], [-3, -4]])
    with ThreadPoolExecutor(1) as pool, pytest.raises(RError, match="its own thread"):
        pool.submit(log_pmf, np.arange(4), 5).result()
    assert asked == [{"y": [0, 1, 0, 1], "mean": [5, 5, 6, 6], "k": [2]}]


def test_columns_keep_their_kinds_and_gaps():
    table = pd.DataFrame(
        {
            "number": [0.1, np.nan, np.inf],
            "whole": [1, -2, 3],
            "flag": pd.array([True, None, False]),
            "text": pd.Series(["β", None, "NA"], dtype=object),
            "day": pd.to_datetime(["1900-01-01", None, "2500-02-03"]).as_unit("us"),
            "time": pd.to_datetime(["2024-01-01 10:11:12", None, "2024-01-02 00:00:00"]).as_unit("us"),
        }
    )
    message = to_r(table)
    types = [column["type"] for column in message["values"]]
    assert types == ["double", "integer", "logical", "character", "date", "time"]
    back = from_r(message)
    pd.testing.assert_frame_equal(back.drop(columns="text"), table.drop(columns="text"))
    assert back["text"].fillna("gap").tolist() == ["β", "gap", "NA"]


def test_counts_past_rs_integers_become_doubles():
    assert to_r(pd.Series([1, 2**31]))["type"] == "double"


def test_rs_na_is_a_quiet_nan():
    column = {"type": "double", "values": bytearray(np.array([R_NA]))}
    table = from_r({"type": "frame", "names": ["y"], "values": [column], "rows": 1})
    assert np.isnan(table["y"].to_numpy() + 1).all()


def test_errors_come_as_conditions_in_rs_spelling():
    answer = call("r_door", "counts", to_r({"name": "rqpois", "n": 1, "lambda": -1, "phi": 2}), None)
    assert answer["error"]["message"] == "lambda must be greater than 0, not -1."
    assert answer["error"]["classes"] == ["predintpy_input_error", "predintpy_error"]


def test_a_fault_of_ours_has_no_traceback(monkeypatch):
    monkeypatch.setattr(r_door, "pi_rho_est", lambda: 1 / 0)
    error = call("r_door", "pi_rho_est", to_r({}), None)["error"]
    assert error["message"] == "Python reports ZeroDivisionError: division by zero"
    assert error["classes"] == ["predintpy_error"]


def test_warnings_come_every_time_with_their_bases():
    history = pd.DataFrame({"y": [0, 0, 0, 1, 0], "offset": 1})
    arguments = to_r({"name": "neg_bin_pi", "histdat": history, "newoffset": 1, "nboot": 200, "rng": 1})
    sparse = ["predintpy_sparse_history_warning", "predintpy_calibration_warning", "predintpy_warning"]
    for _ in range(2):
        answer = call("r_door", "interval", arguments, None)
        assert sparse in [warning["classes"] for warning in answer["warnings"]]


@pytest.mark.parametrize(
    ("value", "in_r"),
    [
        ("row=3", '"row=3"'),
        (["row=3", 'lab="O\'Hara", [2]: x'], r"""c("row=3", "lab=\"O'Hara\", [2]: x")"""),
        ({"lab": "a: b", "S9 mix": ["7", "β"], "if": True}, 'list(lab = "a: b", "S9 mix" = c("7", "β"), "if" = TRUE)'),
        ([np.float64(3), 0.95, np.nan], "c(3, 0.95, NA)"),
        (None, "NULL"),
    ],
)
def test_advice_is_r_code(value, in_r):
    message = Message("advice", "Use {setting}.", setting=Setting("exclude", value))
    assert R_WORDING.render(message) == f"Use exclude = {in_r}."


@pytest.mark.parametrize("label", ["k=['a', 'b']", "lambda_", "flag = True", "a dict"])
def test_a_users_label_is_never_rewritten(label):
    message = Message("finding", "{label}, or {label!r}, is high.", label=label)
    assert R_WORDING.render(message) == message
