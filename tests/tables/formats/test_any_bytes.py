"""Any bytes give a table or an InputError. fuzz/run.py searches for longer, and what it has found is here."""

import io
import random
import warnings

import oversized
import pytest
import samples
import workbooks

import predint_py as pi

_INSERTS = [b"0", b"-1", b"99999999999", b"nan", b"1e400", b'"', b"\n", b"<", b",", b"\xff\xff\xff\x7f", bytes(4)]


def outcome(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pi.DataWarning)
        try:
            return pi.read_table(io.BytesIO(content), **options).shape
        except pi.InputError as error:
            return error.code


def damaged(sample, rng):
    for _ in range(rng.choice([1, 1, 3])):
        at = rng.randrange(len(sample))
        new = rng.choice([b"", rng.randbytes(1), rng.choice(_INSERTS), sample[rng.randrange(len(sample)) :][:20]])
        sample = sample[:at] + new + sample[at + rng.choice([0, 1, len(new), len(new)]) :]
    return sample


@pytest.mark.parametrize("kind", samples.KINDS)
def test_a_damaged_file_gives_a_table_or_a_refusal_with_a_code(kind, capfd):
    if not (sound := samples.of_kind(kind)):
        pytest.skip("needs R")
    rng = random.Random(kind)
    outcomes = [
        outcome(samples.as_file(damaged(rng.choice(sound), rng)), **rng.choice(samples.OPTIONS)) for _ in range(30)
    ]
    assert all(outcomes)
    assert isinstance(outcome(samples.as_file(sound[0]), all_sheets=True), tuple)
    assert str in map(type, outcomes)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", oversized.QUICK)
def test_a_file_that_declares_a_vast_table_is_refused_or_stays_small(name):
    code = outcome(oversized.QUICK[name](), all_sheets=True)
    assert code in {"sheet-too-large", "line-too-wide", "too-many-rows", "too-many-cells", "too-much-text"} | {
        "damaged-sheet", "damaged-workbook", "damaged-r-file", (2, 4),
    }  # fmt: skip


def test_two_sheets_of_one_name_can_be_told_apart():
    content = workbooks.xml(workbooks.Book({"A": [["y"], [1], [2]], "B": []})).replace(b'"B"', b'"A"')
    assert (outcome(content, sheet=1), outcome(content, sheet="A (2)")) == ((2, 1), "empty-file")


def test_a_ragged_table_with_gaps_and_few_numbers():
    """The search for rows of totals once divided by zero here."""
    name = b"study,;?at" + b"\xff" * 13
    content = b'Tity,n2,024-02-17,0,9;\nK\xf6ln 24-01-05,12,1234.5\n"S,2"212,1234.5\n"S,2"2,024-,0,le\n\n'
    content += b"%b2,02-17,0,le\n\n%b,024-,0,le\n\n%b2,02-17,0,le\n\n" % (name, name[:-8], name)
    content += name + b'2,024-02-17,0,9;80\n# S3,1,2\nS3,"1,500",NA\n'
    assert outcome(content, all_sheets=True) == (8, 7)
