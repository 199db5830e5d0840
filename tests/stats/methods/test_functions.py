"""A method that is made of one function: what it gets, what it may answer, and baselines without it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.app import controls
from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.methods.registry import METHODS

pytestmark = pytest.mark.usefixtures("fresh_registry")

COUNTS = [12, 20, 15, 28, 16, 19, 22, 17, 21, 30]  # The mean is 20.
TABLE = pd.DataFrame({"y": COUNTS, "n": 1})


def markov(values, offsets, new_offset, share):
    return 0, values.sum() / offsets.sum() * new_offset / share


def added(function, **options):
    return pi.register(pi.method_from_function("mine", function, description="My rule.", **options), replace=True)


def test_the_function_gets_what_it_asks_for():
    calls = []

    def limits(kind, share, new_offset, offsets, values, unknown_with_default=7):
        calls.append((values.tolist(), offsets.tolist(), new_offset, share, kind))
        values[:] = 0  # This must not reach the history.
        return 1, 9

    added(limits)
    table = TABLE.assign(n=50)
    pi.control_limits(table, count="y", size="n", new_size=[40, 60], method="mine", side="upper", assess=False)
    assert calls == [(COUNTS, [50] * 10, size, 0.05, "proportion") for size in (40, 60)]


def test_totals_and_runs_are_judged_as_beside_predictive_limits():
    added(markov)
    new = [27, 26, 29, 31, 25, 28, 30, 27]
    mine, predictive = (pi.control_limits(COUNTS, method=name).check(new) for name in ("mine", "predictive"))
    columns = ["expected_total", "tail_probability", "shift"]
    pd.testing.assert_frame_equal(mine.summary()[columns], predictive.summary()[columns])
    assert mine.summary()["shift"].item()
    assert mine.to_frame()["tail_probability"].tolist() == pytest.approx(predictive.to_frame()["tail_probability"])


def test_a_function_that_resamples_follows_the_seed():
    added(lambda values, rng, nboot: (0, rng.choice(values, nboot).mean()))
    uppers = [pi.control_limits(COUNTS, method="mine", rng=seed).to_frame()["upper"].item() for seed in (1, 1, 2)]
    assert uppers[0] == uppers[1] != uppers[2]
    assert "seed 2" in str(pi.control_limits(COUNTS, method="mine", rng=2))


def test_a_function_without_the_new_offset_is_refused_where_offsets_differ():
    added(lambda values: (values.min(), values.max()))
    limits = pi.control_limits(TABLE, count="y", offset="n", method="mine")
    check = limits.check(pd.DataFrame({"y": [25, 25], "n": [1, 0.5]}))
    assert check.to_frame()["verdict"].tolist() == ["inside", "no limits"]
    assert not check.passed


def test_its_own_refusal_leaves_the_other_strata_their_limits():
    def limits(values):
        if values.max() > 100:
            raise pi.FitError("These {counts} are too large.")
        return 0, 50

    added(limits)
    table = pd.concat([TABLE.assign(lab="A"), TABLE.assign(lab="B", y=TABLE["y"] * 10)])
    frame = pi.control_limits(table, count="y", by="lab", method="mine").to_frame()
    assert frame["note"].tolist() == ["", "These {counts} are too large."]


@pytest.mark.parametrize("data", [{"count": "y"}, {"value": "y"}])
@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda values: (0, np.nan), "NaN or infinite"),
        (lambda values: (-np.inf, 50), "NaN or infinite"),
        (lambda values: (30, 10), "a lower limit above the upper"),
        (lambda values: 30, r"the shape \(\)"),
        (lambda values: (1, 2, 3), r"the shape \(3,\)"),
        (lambda values: (1, values), "something other than"),
        (lambda values: None, "None in place of"),
        (lambda values: ("1", "50"), "in place of a lower and an upper limit"),
        (lambda values: values[99], "raised IndexError"),
        (lambda values, share: (0, 1000 * share), "a narrower upper limit for a higher level"),
    ],
)
def test_a_wrong_answer_names_the_method(function, problem, data):
    added(function)
    with pytest.raises(pi.PluginError, match=f"the method 'mine' .*{problem}"):
        pi.control_limits(TABLE, **data, method="mine", level=[0.99, 0.95])


def test_a_wrong_answer_for_a_new_offset_is_no_pass(predint):
    added(lambda values, new_offset: (0, 50 if new_offset == 1 else np.nan))
    pi.control_limits(TABLE, count="y", offset="n", method="mine").save("limits.json")
    pd.DataFrame({"y": [500], "n": [2]}).to_csv("new.csv", index=False)
    for command in (["check", "limits.json", "new.csv"], ["status", "limits.json", "--new", "new.csv"]):
        run = predint(*command)
        assert run.status == 2
        assert "the method 'mine'" in " ".join(run.err.split())


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda counts: (0, 1), {}, "has the argument 'counts'. It may take 'values', 'offsets'"),
        (lambda share: (0, 1), {}, "needs a function with the argument 'values'"),
        (lambda values, rng: (0, 1), {}, "both 'rng' and 'nboot'"),
        (lambda values: (0, 1), {"holds_level": True}, "'share', if it is to hold a level"),
        (markov, {"kinds": ["counts"]}, "needs kinds among"),
        (markov, {"description": " "}, "needs a description"),
        ("markov", {}, "needs a function"),
    ],
)
def test_an_incomplete_method_is_not_made(function, options, words):
    with pytest.raises(pi.PluginError, match=words):
        pi.method_from_function("mine", function, **({"description": "My rule."} | options))


def test_register_refuses_a_taken_name_and_anything_else():
    method = added(markov)
    with pytest.raises(pi.PluginError, match="replace=True"):
        pi.register(method)
    with pytest.raises(pi.PluginError, match="both provide a method 'simple'"):
        pi.register(pi.method_from_function("simple", markov, description="Mine."), replace=True)
    with pytest.raises(pi.PluginError, match="not 'two words'"):
        pi.register(pi.method_from_function("two words", markov, description="Mine."))
    with pytest.raises(pi.InputError, match="register needs"):
        pi.register(markov)


def test_it_is_offered_only_for_its_kinds():
    added(markov, kinds="count")
    assert "mine" in controls.for_limits(COUNT)["method"].choices
    assert "mine" not in controls.for_limits(PROPORTION)["method"].choices
    with pytest.raises(pi.InputError, match="method must be one of .* not 'mine'"):
        pi.control_limits(TABLE.assign(n=50), count="y", size="n", method="mine")


def test_only_a_method_that_claims_its_level_is_said_to_hold_it():
    for holds_level in (True, False):
        added(markov, holds_level=holds_level)
        limits = pi.control_limits(COUNTS, method="mine")
        assert ("their level holds" in limits.report()) == holds_level
        assert ("By chance alone" in str(limits.check([9000]))) == holds_level


@pytest.mark.parametrize("data", [{"count": "y", "offset": "n"}, {"value": "y", "size": "n"}])
def test_a_baseline_opens_whole_without_its_method(tmp_path, data):
    method = added(lambda values, new_offset: (10, 30 * new_offset))
    made = pi.control_limits(TABLE.assign(n=2), **data, method="mine")
    made.save(tmp_path / "limits.json")
    del METHODS._entries["mine"]

    limits = pi.load_limits(tmp_path / "limits.json")
    pd.testing.assert_frame_equal(limits.to_frame(), made.to_frame())
    new = pd.DataFrame({"y": [60, 61], "n": 2})
    pd.testing.assert_frame_equal(limits.check(new).to_frame(), made.check(new).to_frame())
    assert limits.check(new).to_frame()["verdict"].tolist() == ["inside", "above"]
    assert "My rule. They have no level" in limits.report(new=new)
    limits.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "limits.json").read_text()
    assert str(pickle.loads(pickle.dumps(limits))) == str(made)

    with pytest.raises(pi.InputError, match="needs the baseline's method 'mine', which is not installed"):
        limits.check(new.assign(n=3))
    pi.register(method)
    assert limits.check(new.assign(n=3)).to_frame()["upper"].tolist() == pytest.approx([90, 90])


def test_a_changed_method_is_noticed_beside_the_saved_limits(tmp_path):
    added(markov)
    pi.control_limits(TABLE, count="y", offset="n", method="mine").save(tmp_path / "limits.json")
    added(lambda values, new_offset, share: (0, 5000))
    with pytest.warns(pi.CalibrationWarning, match="does not reproduce the saved limits"):
        pi.load_limits(tmp_path / "limits.json").check(pd.DataFrame({"y": [20], "n": [2]}))
