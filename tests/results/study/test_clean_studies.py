"""At most 1 clean study in 100 may get a refusal, a warning about its data, or a reservation on its rows or doses.

For a closer figure, run this file as a script with the number of studies.
"""

import functools
import io
import sys
import warnings

import numpy as np
import pandas as pd

import predint_py as pi

#: The concurrent control of one clean study in twenty lies outside its 95 % limits, and many have no positive control.
EXPECTED = {"control-outside", "no-positive-control"}
KINDS = {
    "sparse": ({"count": "y"}, 2.0),
    "counts": ({"count": "y"}, 25.0),
    "proportions": ({"count": "y", "size": "cells"}, 14.0),
    "measurements": ({"value": "y"}, 100.0),
    "logarithms": ({"value": "y", "transform": "log"}, 3.0),
}
STRATA = ["TA98", "TA100", "TA102"]


def draw(kind, means, rng):
    if kind == "measurements":
        return rng.normal(means, 8).round(1)
    if kind == "logarithms":
        return (means * rng.lognormal(0, 0.3, len(means))).round(2)
    return rng.binomial(2000, means / 2000) if kind == "proportions" else rng.poisson(rng.gamma(means * 3, 1 / 3))


@functools.cache
def history_of(kind, by):
    rng, (options, mean) = np.random.default_rng(len(kind)), KINDS[kind]
    study = np.repeat(np.arange(30 * 3), 4)
    table = {"study": study // 3, "y": draw(kind, mean * rng.lognormal(0, 0.06, 90)[study], rng)}
    table |= {"strain": np.array(STRATA)[study % 3]} if by else {"study": study}
    table |= {"cells": 2000} if "size" in options else {}
    return pi.control_limits(pd.DataFrame(table), **options, by=by, cluster="study", method="predictive", assess=False)


def clean_study(seed):
    """Return a study without any fault, with or without an effect that rises with the dose, and its options."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind, by, doses, size = pick(*KINDS), pick(None, None, None, "strain"), pick(3, 3, 4, 5), pick(2, 3, 3, 4, 6, 10)
    names = pick(["X-12"] * 5, ["Test item"] * 5, ["Low", "Mid", "High", "Higher", "Limit dose"], [*"BCDEF"])
    effect = pick(0, 0, 0, 0.3, 1.5) * np.linspace(0, 1, doses + 1)
    groups = pd.DataFrame(
        {
            "treatment": [pick("Vehicle", "DMSO", "Control"), *names[-doses:], pick("MMC", "Positive control", "PC")],
            "dose": [0, *[10, 30, 100, 300, 1000][:doses], 0.5],
            "fold": [*(1 + effect), 12],
        }
    )
    table = groups.loc[groups.index[: pick(None, None, -1)].repeat(size)]
    table = pd.concat([table.assign(strain=name) for name in STRATA] if by else [table], ignore_index=True)
    rows, at = len(table), np.arange(len(table))
    table["y"] = draw(kind, KINDS[kind][1] * rng.lognormal(0, 0.06) * table.pop("fold").to_numpy(), rng)
    if "size" in KINDS[kind][0]:
        table = table.assign(cells=2000, **{"% MN": table["y"] / 20} if rng.random() < 0.5 else {})
    side_columns = {
        "Animal": pick(at + 101, at % size + 1),
        "Cage": at // 2 + 1,
        "Operator": np.array(["AB", "CD"])[at % 2],
        "Date": pd.Timestamp("2026-03-02"),
        "Solvent": "DMSO",
        "Body weight": rng.normal(250, 12, rows).round(),
        "Length": rng.integers(18, 26, rows),
        "Comments": np.where(rng.random(rows) < 0.1, "recounted", None),
    }
    table = table.assign(**{name: cells for name, cells in side_columns.items() if rng.random() < 0.3})
    options = {"history": history_of(kind, by)} if rng.random() < 0.8 else KINDS[kind][0] | {"by": by}
    options |= pick({}, {}, {"fold": 2}, {"direction": "both"})
    return pi.read_table(io.StringIO(table.to_csv(index=False))) if seed % 3 == 0 else table, options


def troubles(seed):
    """Return what a clean study is told beyond its call. A change the other way counts too."""
    table, options = clean_study(seed)
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            study = pi.evaluate_study(table, "dose", **options)
        except pi.InputError as error:
            return [error.code]
    codes = [warning.message.code for warning in heard if warning.category is pi.DataWarning]
    codes += [text.code for text in study.reservations if text.code not in EXPECTED]
    return codes + (["other-way"] if "But there is a clear" in study.conclusion else [])


def troubled_studies(number):
    return {seed: codes for seed in range(number) if (codes := troubles(seed))}


def test_at_most_one_clean_study_in_a_hundred_is_troubled():
    troubled = troubled_studies(200)
    assert len(troubled) <= 2, troubled


if __name__ == "__main__":
    troubled = troubled_studies(int(sys.argv[1]))
    print(*(f"{seed}: {codes}" for seed, codes in troubled.items()), f"{len(troubled)} of {sys.argv[1]}", sep="\n")
