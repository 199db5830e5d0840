"""Plant faults at random in the code that decides a call, a check or a state, and count those that the tests catch.

python fuzz/planted_faults.py [--faults 30] [--seed 1] [--project FOLDER] [--only WORD]

Each fault is one small change, such as < for >=, `or` for `and`, or a `not` that is gone. It is made in a copy of the
project, and is caught if a test fails there. --only keeps the files whose path has the word.
"""

import argparse
import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

STUDY_TESTS = ["tests/results/study"]
CHECK_TESTS = ["tests/results/limits", "tests/tables", "tests/cli"]
#: Those of the tests that are tried first, as they catch most faults soonest.
LIKELY = {"study": "not clean", "status": "status", "": "check or left_out or outcome"}
#: The code that decides, with the tests that are meant to hold it. A project that lacks a file is tried without it.
DECIDING = {
    "results/study/criteria.py": STUDY_TESTS,
    "results/study/judging.py": STUDY_TESTS,
    "results/study/suitability.py": [*STUDY_TESTS, "tests/stats/doses"],
    "results/study/validity.py": STUDY_TESTS,
    "results/study/reference.py": STUDY_TESTS,
    "results/study/conclusion.py": STUDY_TESTS,
    "results/study/roles.py": STUDY_TESTS,
    "results/study/response.py": STUDY_TESTS,
    "results/study/left_out.py": STUDY_TESTS,
    "results/study/restored.py": STUDY_TESTS,
    "results/study/second_readings.py": STUDY_TESTS,
    "tables/unjudged.py": [*CHECK_TESTS, *STUDY_TESTS],
    "results/check/outcome.py": CHECK_TESTS,
    "results/check/checked.py": CHECK_TESTS,
    "results/check/judging.py": CHECK_TESTS,
    "results/check/left_out.py": CHECK_TESTS,
    "results/status/stratum_status.py": CHECK_TESTS,
    "results/status/states.py": CHECK_TESTS,
    "results/status/goals.py": CHECK_TESTS,
    "results/status/board.py": CHECK_TESTS,
}
NO_TESTS = 5  # The exit status of pytest where none was chosen.
OPPOSITE = {
    ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq,
    ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.And: ast.Or, ast.Or: ast.And,
    ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.Sub: ast.Add, ast.Div: ast.Mult,
}  # fmt: skip
OPPOSITE_NAME = {"min": "max", "max": "min", "any": "all", "all": "any", "argmin": "argmax", "argmax": "argmin"}


def plant(node):
    """Change a node of the syntax tree into a fault, and return whether there is one for a node of its kind."""
    if isinstance(node, ast.Compare):
        node.ops[0] = OPPOSITE[type(node.ops[0])]()
    elif isinstance(node, ast.BoolOp | ast.BinOp) and type(node.op) in OPPOSITE:
        node.op = OPPOSITE[type(node.op)]()
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        node.operand = ast.UnaryOp(node.op, node.operand)
    elif isinstance(node, ast.Name) and node.id in OPPOSITE_NAME:
        node.id = OPPOSITE_NAME[node.id]
    elif isinstance(node, ast.Attribute) and node.attr in OPPOSITE_NAME:
        node.attr = OPPOSITE_NAME[node.attr]
    elif isinstance(node, ast.Constant) and isinstance(node.value, bool):
        node.value = not node.value
    elif isinstance(node, ast.Constant) and isinstance(node.value, int):
        node.value += 1
    elif isinstance(node, ast.Constant) and isinstance(node.value, float):
        node.value = 2 * node.value + 0.1
    else:
        return False
    return True


def running_nodes(tree):
    """Return the nodes of a module, but for annotations, decorators and assertions, which decide nothing."""
    idle = set()
    for node in ast.walk(tree):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        parts += getattr(node, "decorator_list", [])
        if isinstance(node, ast.Assert):
            parts.append(node)
        for part in parts:
            if part is not None:
                idle.update(ast.walk(part))
    return [node for node in ast.walk(tree) if node not in idle]


def possible_faults(package, only):
    """Return each file with the number of each of its nodes that can take a fault."""
    faults = []
    for name in DECIDING:
        if only not in name:
            continue
        if not (package / name).exists():
            print(f"{name} does not exist, and gets no faults.")
            continue
        tree = ast.parse((package / name).read_text("utf-8"))
        for number, node in enumerate(running_nodes(tree)):
            if plant(node):
                faults.append((name, number))
    return faults


def tests_fail(project, tests):
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", *tests]
    environment = os.environ | {"PYTHONPATH": str(project), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run(command, cwd=project, env=environment, capture_output=True).returncode not in (0, NO_TESTS)


def is_caught(project, name, number):
    """Plant one fault, run its tests, and mend it again."""
    path = project / "predint_py" / name
    source = path.read_text("utf-8")
    tree = ast.parse(source)
    node = running_nodes(tree)[number]
    before = ast.unparse(node)
    plant(node)
    path.write_text(ast.unparse(tree), "utf-8")
    likely = next(words for folder, words in LIKELY.items() if folder in name)
    caught = any(tests_fail(project, [*DECIDING[name], "-k", words]) for words in (likely, f"not ({likely})"))
    path.write_text(source, "utf-8")
    print(
        "caught" if caught else "MISSED", f"{name}:{node.lineno}", before[:60], "->", ast.unparse(node)[:60], flush=True
    )
    return caught


def main():
    """Draw the faults, make sure that the tests pass without any, and try them one by one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--project", type=Path, default=Path(__file__).parents[1])
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        project = shutil.copytree(options.project, Path(folder) / "project", ignore=shutil.ignore_patterns(".*"))
        possible = possible_faults(project / "predint_py", options.only)
        faults = random.Random(options.seed).sample(possible, min(options.faults, len(possible)))
        tests = set()
        for name, _ in faults:
            tests.update(DECIDING[name])
        if tests_fail(project, sorted(tests)):
            sys.exit("The tests fail without any fault.")
        caught = sum(is_caught(project, name, number) for name, number in faults)
    print(f"{caught} of {len(faults)} faults were caught, drawn from {len(possible)}.")


if __name__ == "__main__":
    main()
