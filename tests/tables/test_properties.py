"""Seeded walks through many layouts."""

import contextlib
import statistics

import numpy as np
import pytest

import predint_py as pi
from predint_py.tables.parsing.cells import read_numbers
from predint_py.tables.spelling.cells import MARKS, readings

REMARKS = [
    "", "total", "Total count confirmed", "sum", "mean", "Mean of recounts", "SD", "max", "n", "# see note", "// odd",
    "Source: lab book", "Summe", "12", "2024-03-01", "NA", "all", "upper limit", "subtotal",
    'a 5" plate, cracked', "assay",
]  # fmt: skip


def laid_out(lab, rng, plates, labels, remarks=None):
    """Files of these studies in a random layout, the options that read them, and the number of rows with content."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    shape, remarks = pick("totals", "wide", "two rows", "long", "means"), remarks or [""] * len(labels)
    options = {"count": "colonies", "offset": None}
    if shape in ("wide", "two rows"):
        head, options["count"] = [["assay", "P1", "P2", "P3", "remark"]], ["P1", "P2", "P3"]
        head = head if shape == "wide" else [["assay", "colonies", "", "", "remark"], ["", "P1", "P2", "P3", ""]]
        studies = [[[label, *own, remark]] for label, own, remark in zip(labels, plates, remarks, strict=True)]
    elif shape == "long":
        head, options["cluster"] = [["assay", "colonies", "remark"]], "assay"
        studies = [
            [[label, x, remark] for x in own] for label, own, remark in zip(labels, plates, remarks, strict=True)
        ]
    else:
        head, options["offset"] = [["assay", "colonies", "dishes", "remark"]], pick("dishes", 3)
        options["count_as"] = "mean" if shape == "means" else "count"
        values = [round(sum(own) / 3, 2) if shape == "means" else sum(own) for own in plates]
        studies = [[[label, x, 3, remark]] for label, x, remark in zip(labels, values, remarks, strict=True)]
    if rng.random() < 0.25:
        head.append(["", *pick(["(n)"], ["[count]"], ["n"]) * (len(head[0]) - 2), ""])

    tables = []
    for part in np.array_split(np.arange(len(studies)), min(pick(1, 1, 2, 3), len(studies))):
        rows = [row for place in part for row in studies[place]]
        columns = list(zip(*rows, strict=True))[1:-1]
        footers = {
            "sum": [[pick("Total", "Sum:", "Gesamt", "Kokku", ""), *(round(sum(each), 2) for each in columns), ""]],
            "statistics": [
                [name, *(round(function(each), 1) for each in columns), ""]
                for name, function in zip(
                    pick(("Mean", "SD"), ("Keskmine", "Hälve")), (np.mean, statistics.pstdev), strict=True
                )
            ],
            "prose": [[], ["Source: the laboratory's own records"]],
            "none": [],
        }
        if rng.random() < 0.2:
            rows.insert(rng.integers(len(rows)), pick([], ["# recounted"]))
        title = pick([], [["Vehicle controls"], []], [["Exported:", "2024-04-01"]])
        tables.append([*title, *head, *rows, *footers[pick(*footers)]])
    content = sum(any(cell != "" for cell in row) for rows in tables for row in rows)
    if rng.random() < 0.4:
        return (
            lab.xlsx({f"Part {number}": rows for number, rows in enumerate(tables)}),
            options | {"all_sheets": True},
            content,
        )
    return (
        [lab.csv(rows, f"{number}.csv", pick(",", ";", "\t")) for number, rows in enumerate(tables)],
        options,
        content,
    )


def test_every_layout_gives_the_clean_clusters_or_a_refusal_and_the_ledger_adds_up(make_lab):
    read = 0
    for seed in range(80):
        lab, rng = make_lab(seed), np.random.default_rng(seed)
        source, options, content = laid_out(lab, rng, lab.plates.tolist(), [row[0] for row in lab.rows])
        with contextlib.suppress(pi.InputError):
            limits = lab.fit(source, **options)
            assert (seed, lab.clusters(limits), len(limits.ledger)) == (seed, lab.expected, content)
            read += 1
    assert read >= 60  # a reader that refuses everything must not pass


def test_one_extreme_count_never_passes_whatever_stands_beside_it(lab):
    limits, passed, judged = lab.fit(), [], 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        plates = rng.integers(34, 39, (rng.integers(1, 7), 3)).tolist()
        labels, place = [f"N{number}" for number in range(len(plates))], rng.integers(len(plates))
        others = np.delete(plates, place, axis=0).sum(axis=0)
        # Half the time it is the sum of the others, which chance allows too.
        plates[place] = (
            others.tolist() if len(plates) > 2 and rng.random() < 0.5 else [36, int(rng.integers(200, 900)), 36]
        )
        remarks = [str(rng.choice(REMARKS)) if row == place or rng.random() < 0.3 else "" for row in range(len(plates))]
        source, options, _ = laid_out(lab, rng, plates, labels, remarks)
        with contextlib.suppress(pi.InputError):
            check = lab.check(
                limits, source, **options | {"offset": options["offset"] or (1 if "cluster" in options else 3)}
            )
            passed += [seed] * check.passed
            judged += "above" in lab.verdicts(check)
    assert passed == []
    assert judged >= 100


@pytest.mark.parametrize("alphabet", ["0123456789", "0019.", "0019,", "019.,", "19.-e"])
def test_numbers_read_at_once_are_those_read_one_by_one(alphabet):
    rng = np.random.default_rng(1)
    for _ in range(300):
        texts = ["".join(rng.choice(list(alphabet), rng.integers(1, 8))) for _ in range(2)]
        plain = [[readings(text).get(mark, np.nan) for text in texts] for mark in MARKS]
        np.testing.assert_array_equal(read_numbers(texts), plain, str(texts))
