"""Programs written against a release keep working: additions pass, and a removal or change fails.

Each JSON file here is the surface of one release. With that release installed, record it with
``python tests/released/test_surface.py > tests/released/COMMIT.json``.
"""

import contextlib
import copy
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import pytest
import typer

import predint_py as pi
from predint_py import cli

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
#: Users call or subclass these. The other classes are results, which only the package constructs.
CONSTRUCTED = ("RStream",)
#: Defaults that were changed to correct a wrong result, each with its new value. docs/upgrading.md explains them.
CORRECTED = [("control_limits/parameters/method/default", "None")]
PROTOCOLS = ("__bool__", "__getitem__", "__contains__", "__len__", "__iter__", "_repr_html_")
COLUMNS = "--count revertants --offset plates"
STUDY = "--history baseline.json --dose dose"
BY_WARD = "--count falls --offset days --by ward --time month --baseline 12 --method simple"
RUNS = [
    "--version",
    "demo --format csv",
    "models --format csv",
    "models --check nothing",
    f"limits history.csv {COLUMNS} --seed 1 --nboot 200 --save baseline.json --format csv",
    "limits history.csv",
    "limits nothing.csv",
    "limits history.csv --no-such-flag",
    "check baseline.json inside.csv --format csv",
    "check baseline.json above.csv --format csv",
    "check baseline.json above.csv --summary --format csv",
    "check baseline.json above.csv --exclude row=2",
    "check baseline.json gap.csv",
    "check baseline.json gap.csv --missing drop",
    "check history.csv inside.csv",
    "chart baseline.json --new above.csv -o chart.svg",
    "report baseline.json --new above.csv -o report.html",
    f"compare history.csv {COLUMNS} --model poisson --nboot 200 --format csv",
    f"overview history.csv {COLUMNS} --format csv",
    "simulate --clusters 5 --mean 5 --dispersion 2 --method c-chart --histories 5 --workers 1 --format csv",
    "validate --nboot 5",
    f"assess steady.csv {COLUMNS} --method simple --format csv",
    f"assess outlier.csv {COLUMNS} --method simple --format csv",
    f"assess steady.csv {COLUMNS} --no-assess",
    f"status wards.csv {BY_WARD} --format csv",
    f"status worse.csv {BY_WARD} --format csv",
    f"status wards.csv {BY_WARD} --target 5 --better lower --format csv",
    f"status wards.csv {BY_WARD} --target 5",
    "status baseline.json --new above.csv --format csv",
    f"study negative.csv {STUDY} --format csv",
    f"study positive.csv {STUDY} --summary --format csv",
    f"study negative.csv {STUDY} --error-rates --format csv",
    f"study positive.csv {STUDY} --report study.html --chart study.svg",
    f"study invalid.csv {STUDY}",
    "study negative.csv --history baseline.json",
]


def plates(top_dose=(8, 10, 7), positive_control=(210, 190, 230)):
    """A study of three plates in each group, which is negative and valid unless other counts are given."""
    doses = ["0", "10", "30", "100", "positive control"]
    counts = [7, 9, 8, 9, 7, 8, 8, 9, 7, *top_dose, *positive_control]
    return pd.DataFrame({"dose": [dose for dose in doses for _ in range(3)], "revertants": counts, "plates": 1})


def wards(last_count=6):
    """Fourteen months of two wards, which are steady unless another last count is given."""
    falls = [5, 7, 4, 6, 8, 5, 3, 7, 6, 4, 7, 5, 6, 5]
    months = [*range(1, 15)]
    counts = [*falls, *falls[:-1], last_count]
    return pd.DataFrame({"ward": ["A"] * 14 + ["B"] * 14, "month": months * 2, "falls": counts, "days": 100})


def write_tables():
    pi.datasets.tarone().to_csv("history.csv", index=False)
    for name, last in (("inside", 30), ("above", 99), ("gap", "")):
        Path(f"{name}.csv").write_text(f"revertants,plates\n25,3\n{last},3\n")
    steady = [24, 27, 21, 25, 30, 22, 26, 19, 28, 23, 25]
    further = {
        "steady": pd.DataFrame({"revertants": steady, "plates": 3}),
        "outlier": pd.DataFrame({"revertants": [*steady[:5], 99, *steady[5:]], "plates": 3}),
        "wards": wards(),
        "worse": wards(last_count=40),
        "negative": plates(),
        "positive": plates(top_dose=(40, 45, 38)),
        "invalid": plates(positive_control=(8, 7, 9)),
    }
    for name, table in further.items():
        table.to_csv(f"{name}.csv", index=False)


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return {
        each.name: {
            "kind": each.kind.name,
            "place": place if each.kind < each.VAR_POSITIONAL else None,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for place, each in enumerate(found)
    }


def describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if inspect.isfunction(thing) else {}
    inherited = dir(BaseException) if issubclass(thing, BaseException) else []
    members = [name for name in dir(thing) if (name[0] != "_" or name in PROTOCOLS) and name not in inherited]
    return {
        "bases": {base.__name__: True for base in thing.__mro__[1:] if base.__module__ != "abc"},
        "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
        "members": {name: describe(getattr(thing, name)) for name in members},
        **({"parameters": parameters(thing)} if thing.__name__ in CONSTRUCTED else {}),
    }


def names():
    found = {name: getattr(pi, name) for name in pi.__all__}
    for module in (pi.datasets, pi.testing):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return {name: describe(thing) for name, thing in found.items()}


def commands():
    found = {}
    for name, command in typer.main.get_command(cli._app([])).commands.items():
        found[name] = {"required": sum(each.required for each in command.params)}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] |= {f"argument {place}": {} for place, _ in enumerate(arguments, 1)}
        for each in command.params:
            for flag in [] if each in arguments else [*each.opts, *each.secondary_opts]:
                found[name][flag] = {"switch": each.is_flag, "default": str(each.default)}
                found[name][flag] |= {"repeats": True} if each.multiple else {}
    return found


def runs():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_tables()
        for line in RUNS:
            out = io.StringIO()
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
                try:
                    cli.main(line.split())
                except SystemExit as end:
                    found[line] = {"status": end.code or 0}
            if line.endswith("csv") and "--format" in line:
                found[line]["columns"] = out.getvalue().partition("\n")[0].split(",")
    return found


def tables():
    data = pi.datasets.tarone().assign(lab="a", trial="t", day=range(66))
    shaping = {"count": "revertants", "offset": "plates", "by": "lab", "time": "day"}
    limits = pi.control_limits(data, **shaping, group="trial", baseline=60, nboot=200, rng=1)
    interval = pi.quasi_pois_pi(data[["revertants", "plates"]], newoffset=3, nboot=200, rng=1)
    study = pi.simulate_coverage(clusters=5, mean=5, dispersion=2, methods=["c-chart"], histories=5, workers=1)
    evaluated = pi.evaluate_study(plates(), "dose", count="revertants", offset="plates")
    rats = {"weight": [9.1, 9.8, 10.4, 9.5, 10.9, 10.1, 8.8, 9.9, 10.2], "study": [*"AAABBBCCC"]}
    measured = pi.control_limits(rats, value="weight", cluster="study", assess=False)
    found = {
        "limits": limits.to_frame(),
        "limits.at": limits.at(2),
        "limits.data": limits.data,
        "limits.estimates": limits.estimates,
        "limits.ledger": limits.ledger,
        "limits.summary": limits.summary(),
        "limits.assess": limits.assess().to_frame(),
        "limits.runs": limits.runs(),
        "limits.status": limits.status(),
        "limits.status.target": limits.status(target=8, better="lower"),
        "measured": measured.to_frame(),
        "measured.data": measured.data,
        "measured.estimates": measured.estimates,
        "measured.check": measured.check().to_frame(),
        "study": evaluated.to_frame(),
        "study.summary": evaluated.summary(),
        "study.error_rates": evaluated.error_rates(),
        "study.ledger": evaluated.ledger,
        "check": limits.check().to_frame(),
        "check.summary": limits.check().summary(),
        "compare": pi.compare(data, **shaping, models=["poisson"], nboot=200),
        "overview": pi.overview(data, **shaping).to_frame(),
        "list_models": pi.list_models(),
        "interval": interval.to_frame(),
        "interval.summary": interval.summary(),
        "simulation": study.to_frame(),
        "kit": pi.testing.check_model("poisson", raise_on_failure=False),
        **{name: getattr(pi.datasets, name)() for name in pi.datasets.__all__},
    }
    return {name: {"columns": list(table.columns)} for name, table in found.items()}


PARTS = {part.__name__: part for part in (names, commands, runs, tables)}


def breaks(old, new, where=""):
    """What a program written against `old` would stumble over in `new`."""
    if where.endswith("/columns") and isinstance(old, list):
        return [] if [name for name in new if name in old] == old else [f"{where}: {old} became {new}"]
    if not isinstance(old, dict):
        return [] if old == new or (where.partition("/")[2], new) in CORRECTED else [f"{where}: {old!r} became {new!r}"]
    found = [f"{where}/{name} is gone" for name in old if name not in new]
    if where.endswith("/parameters"):
        needed = [name for name, each in new.items() if each["default"] is None and "VAR" not in each["kind"]]
        found += [f"{where}/{name} is new and has no default" for name in needed if name not in old]
    return found + [each for name in old if name in new for each in breaks(old[name], new[name], f"{where}/{name}")]


@pytest.mark.parametrize("part", PARTS)
def test_what_was_released_is_still_there(part):
    now = PARTS[part]()
    assert RELEASES
    assert [each for path in RELEASES for each in breaks(json.loads(path.read_text())[part], now, path.stem)] == []


def _arguments(surface):
    return surface["names"]["control_limits"]["parameters"]


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (lambda now: now["names"].update(more={}), True),
        (lambda now: _arguments(now).update(more={"kind": "KEYWORD_ONLY", "place": None, "default": "1"}), True),
        (lambda now: now["tables"]["check"]["columns"].insert(3, "more"), True),
        (lambda now: now["names"].pop("compare"), False),
        (lambda now: _arguments(now).update(more={"kind": "KEYWORD_ONLY", "place": None, "default": None}), False),
        (lambda now: _arguments(now)["nboot"].update(default="5"), False),
        (lambda now: _arguments(now)["offset"].update(place=3), False),
        (lambda now: now["names"]["Model"]["abstract"].append("log_pmf"), False),
        (lambda now: now["commands"]["limits"].pop("--seed"), False),
        (lambda now: now["commands"]["limits"]["--by"].pop("repeats"), False),
        (lambda now: now["runs"]["limits history.csv"].update(status=1), False),
        (lambda now: now["tables"]["check"]["columns"].reverse(), False),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(change, allowed):
    released = json.loads(RELEASES[0].read_text())
    now = copy.deepcopy(released)
    change(now)
    assert (breaks(released, now) == []) == allowed


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {name: part() for name, part in PARTS.items()}
    lines = {name: ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in parts[name].items()) for name in parts}
    print("{" + ",\n".join(f'"{name}": {{\n{text}\n}}' for name, text in lines.items()) + "}")
