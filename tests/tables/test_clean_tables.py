"""Rules must earn their place: at most 1 in 100 clean tables may get a refusal or a warning about its data.

For a closer figure, run this file as a script with the number of tables.
"""

import io
import sys

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

NAMES = [
    "Pilot", "Repeat", "Extra run", "Main", "pre-study", "North", "St Mary's", "Köln", "Soma", "Media", "Max", "SD",
    "Total hip replacement", "Overall survival", "Mean arterial", "Sum of parts", "All Saints", "Range finder", "N",
    "Limit test", "ICU", "Other", "Unknown", "Control", "Validation", "東京", "Oak", "Elm", "Ash", "Yew", "Fir", "Teak",
    "Alder", "Birch", "Cedar", "Hazel", "Larch", "Maple", "Rowan", "Willow", "Min Lee", "Var", "Count check", "X",
]  # fmt: skip
CODES = [
    "S{:02}".format, "Study {}".format, "AM-22-{:03}".format, "{}".format, int, "{}b".format, "2024/{}".format,
    lambda number: chr(65 + number % 26) * (1 + number // 26),
    lambda number: f"{2000 + number // 12}-{number % 12 + 1:02}",
]  # fmt: skip
STRATA = [["TA98", "TA100", "TA1535", "WP2 uvrA"], ["M", "F"], ["SD", "Wistar", "F344"], ["-S9", "+S9"], [1, 2, 3],
          ["Total protein", "Albumin", "Total bilirubin", "Urea"], ["Ward 1", "Ward 2", "Ward 3", "ICU"]]  # fmt: skip
REMARKS = ["recounted", "total confirmed", "mean of two readings", "n", "see lab book", "max"]


def clean_table(seed):
    """Return a frame and the options that read it."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    studies, replicates = pick(3, 4, 5, 6, 8, 12, 12, 20, 30), pick(1, 1, 1, 2, 3, 5)
    names, code = rng.permutation(NAMES).tolist(), pick(*CODES)
    labels = [code(number) for number in range(1, studies + 1)]
    named = pick([], [-1], [-1], [0], [-2, -1], [0, -1], rng.integers(studies, size=3), range(studies))
    for place, name in zip(named, names, strict=False):
        labels[place] = name
    strata = pick(*STRATA) if rng.random() < 0.4 else [None]
    cells = [
        (study, stratum, at) for study in range(studies) for stratum in range(len(strata)) for at in range(replicates)
    ]
    study, stratum, replicate = np.transpose(sorted(cells, key=pick(lambda cell: cell, lambda cell: cell[1])))
    rows = len(study)
    level = rng.lognormal(0, pick(0, 0.7), len(strata))[stratum] * rng.lognormal(0, pick(0, 0.15, 0.5), studies)[study]
    table, options = {"study": [labels[at] for at in study]}, {}
    if strata != [None]:
        table["kind"], options["by"] = [strata[at] for at in stratum], "kind"
    if replicates > 1:
        table["replicate"], options["cluster"] = [pick(replicate + 1, np.array([*"ABCDE"])[replicate])][0], "study"
    if rng.random() < 0.3:
        table["date"], options["time"] = pd.Timestamp("2020-01-06") + pd.to_timedelta(14 * study, "D"), "date"

    mean = pick(0.2, 0.7, 2, 6, 25, 25, 120, 3000) * level
    match pick("counts", "offsets", "plates", "proportions", "measurements", "means"):
        case "counts":
            table["y"], options["count"] = rng.poisson(mean), "y"
        case "offsets":
            offsets = pick(np.full(rows, 3), rng.integers(1, 6, rows), rng.lognormal(0, 1, rows).round(2) + 0.01)
            table |= {"y": rng.poisson(mean * offsets), "exposure": offsets}
            options |= {"count": "y", "offset": "exposure"}
        case "plates":
            options["count"] = ["Plate 1", "Plate 2", "Plate 3"]
            table |= {name: rng.poisson(mean) for name in options["count"]}
            table["Mean"] = np.mean([table[name] for name in options["count"]], axis=0).round(1)
        case "proportions":
            sizes = pick(
                np.full(rows, 50), rng.integers(5, 15, rows), rng.choice([50, 60, 100], rows), np.ones(rows, int)
            )
            table |= {"y": rng.binomial(sizes, np.minimum(pick(0.01, 0.1, 0.5, 0.95) * level, 1)), "n": sizes}
            options |= {"count": "y", "size": "n"}
        case kind:
            values = (pick(0, 2.5, 140) + pick(0.3, 3) * rng.normal(np.log(level), 1)).round(pick(0, 1, 2, 6))
            table["y"], options["value"] = values, "y"
            if kind == "means":
                table |= {"sd": rng.uniform(1, 3, rows).round(1), "n": rng.choice([5, 5, 10, 20], rows)}
                options |= {"sd": "sd", "size": "n"}
    if rng.random() < 0.25:
        table["remark"] = [pick(*REMARKS) if rng.random() < 0.2 else None for _ in range(rows)]
    return pd.DataFrame(table), options


def troubles(frame, options, *, as_file):
    """Return the refusal or the warnings that a table gets, as a frame or as a CSV file."""
    recipe = pi.Recipe(**options)
    if as_file:
        look = pi.inspect_table(io.StringIO(frame.to_csv(index=False)), recipe=recipe, guess=False)
        return [look.problem] if look.problem else look.warnings
    try:
        return list(shape_history(Table.of(frame), recipe).notes)
    except pi.InputError as error:
        return [error]


def troubled_tables(number):
    found = {seed: troubles(*clean_table(seed), as_file=seed % 3 == 0) for seed in range(number)}
    return {seed: str(texts[0]) for seed, texts in found.items() if texts}


def test_at_most_one_clean_table_in_a_hundred_is_troubled():
    troubled = troubled_tables(200)
    assert len(troubled) <= 2, troubled


def test_a_last_study_with_a_name_is_data():
    labels, rng = [*(f"S{number:02}" for number in range(11)), "Pilot"], np.random.default_rng(1)
    tables = ({"study": labels, "y": rng.poisson(25, 12)} for _ in range(200))
    assert [texts for table in tables if (texts := troubles(table, {"count": "y"}, as_file=False))] == []


if __name__ == "__main__":
    troubled = troubled_tables(int(sys.argv[1]))
    print(*(f"{seed}: {text}" for seed, text in troubled.items()), f"{len(troubled)} of {sys.argv[1]}", sep="\n")
