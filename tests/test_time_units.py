"""NumPy 2.5 deprecates dates and durations without a unit. Earlier versions say nothing, so the source is searched."""

import ast
import re
from pathlib import Path

import pytest

import predint_py as pi

KINDS = ("datetime64", "timedelta64")
TAKING_A_TYPE = ("array", "asarray", "astype", "dtype", "empty", "full", "to_numpy", "view", "zeros")


def lines_without_unit(source):
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        arguments = [ast.unparse(node) for node in [*call.args, *(keyword.value for keyword in call.keywords)]]
        is_date = len(arguments) == 1 and re.match(r"'\d{4}", arguments[0])  # which shows its unit
        is_bare_value = name in KINDS and len(arguments) < 2 and not is_date
        types = {argument.strip("'<").removeprefix("np.") for argument in arguments}
        if is_bare_value or (name in TAKING_A_TYPE and types & {*KINDS, "M8", "m8"}):
            yield call.lineno


def test_no_date_or_duration_lacks_its_unit():
    sources = {path: path.read_text("utf-8") for path in Path(pi.__file__).parent.rglob("*.py")}
    with_times = {path: source for path, source in sources.items() if re.search("time64|delta64|[Mm]8", source)}
    assert len(with_times) > 5
    assert [(path.name, line) for path, source in with_times.items() for line in lines_without_unit(source)] == []


@pytest.mark.parametrize("source", ['np.datetime64("NaT")', "np.timedelta64(0)", 'x.astype("datetime64")'])
def test_the_search_finds_each_spelling(source):
    assert list(lines_without_unit(source)) == [1]
