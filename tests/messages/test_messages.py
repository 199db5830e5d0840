import json
import math
import pickle
import shlex

import numpy as np
import pytest

from predint_py.errors import DataWarning, refusal
from predint_py.messages import PYTHON, Counted, Listed, Message, Row, Setting, Settings, Wording, record, sentences
from predint_py.messages.terminal import TERMINAL

REMEDY = Message("leave-out", "Use {option.missing:drop} or {how}.", how=Setting("exclude", ["row=3", "lab=A B"]))
MISSING = Message(
    "missing-count", "{term.Cluster} {label!r} lacks a count in {rows}. {remedy}",
    label="k=2 {x} missing='drop'", rows=Listed([Row(3, 4, "a.csv"), Row(5)], 7), remedy=REMEDY,
)  # fmt: skip


def test_python_and_the_terminal_spell_options_in_their_own_way_and_leave_a_label_alone():
    start = "Cluster \"k=2 {x} missing='drop'\" lacks a count in row 3 (line 4 of a.csv), row 5 and 7 more. "
    assert start + "Use missing='drop' or exclude=['row=3', 'lab=A B']." == MISSING
    assert TERMINAL.render(MISSING) == start + "Use --missing drop or --exclude row=3 --exclude 'lab=A B'."


def test_an_interface_can_have_its_own_terms_and_templates():
    class Plain(Wording):
        terms = {"cluster": "result", "clusters": "results"}  # noqa: RUF012
        templates = {"leave-out": "Untick it."}  # noqa: RUF012

    assert Plain().render(MISSING).startswith("Result ")
    assert Plain().render(sentences([MISSING, "", "Done."])).endswith("7 more. Untick it. Done.")
    assert Plain().spell(Listed([Counted(1, "cluster"), Counted(1200, "cluster")])) == "1 result and 1,200 results"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rng": 1, "level": [0.95, 0.99]}, ["--seed", "1", "--level", "0.95", "--level", "0.99"]),
        ({"dayfirst": False, "assess": False, "all_sheets": True}, ["--monthfirst", "--no-assess", "--all-sheets"]),
        ({"new_offset": 3.0, "where": "a<'b c'"}, ["--new-offset", "3", "--where", "a<'b c'"]),
    ],
)
def test_flags_can_be_pasted_into_a_shell(values, words):
    assert shlex.split(TERMINAL.spell(Settings(values))) == words


def test_errors_and_warnings_carry_their_code_and_fields_through_a_pickle():
    error = pickle.loads(pickle.dumps(refusal("no-column", "{option.by} lacks {column!r}.", "by", column="x")))
    assert (error.code, error.fields, error.option) == ("no-column", {"column": "x"}, "by")
    assert (str(error), TERMINAL.render(error)) == ("by lacks 'x'.", "--by lacks 'x'.")
    assert pickle.loads(pickle.dumps(DataWarning(MISSING))).code == "missing-count"
    assert (DataWarning("Plain text.").code, TERMINAL.render(DataWarning("k=2"))) == ("", "k=2")


def test_a_stored_message_can_still_be_put_into_any_words():
    message = Message("x", "{a} {b:.2f} {c:g} {d}", a=MISSING, b=np.float32(0.5), c=math.inf, d=Settings({"k": 2}))
    again = record.from_record(json.loads(json.dumps(record.to_record(message), allow_nan=False)))
    for wording in (PYTHON, TERMINAL):
        assert wording.render(again) == wording.render(message)
    assert again.fields["a"].code == "missing-count"
