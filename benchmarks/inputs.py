"""The made-up tables that the benchmark runs on. They are the same in every run."""

import numpy as np
import pandas as pd

DATE_FORMAT = "%d.%m.%Y"


def history(clusters, *, equal=False, rate=8.35, phi=3.18):
    rng = np.random.default_rng(1)
    offsets = np.full(clusters, 3.0) if equal else rng.uniform(0.5, 4, clusters)
    return pd.DataFrame({"y": rng.poisson(rng.gamma(rate * offsets / (phi - 1), phi - 1)), "offset": offsets})


def half_zeros(*, equal):
    """40 clusters, of which about half have no event."""
    table = history(40, equal=equal, rate=2, phi=3)
    table["y"] *= np.random.default_rng(2).random(40) < 0.5
    return table


def plates(rows):
    """A laboratory's export: four plates to a study, with labels and dates, in five strains."""
    rng, study = np.random.default_rng(1), np.arange(rows) // 4
    studies = study[-1] + 1
    days = np.sort(rng.integers(0, 7000, studies))
    return pd.DataFrame({
        "study": np.array([f"S-{number:06}" for number in range(studies)])[study],
        "strain": np.array(["TA98", "TA100", "TA1535", "TA1537", "WP2 uvrA"])[study % 5],
        "vehicle": rng.choice(["DMSO", "water", "ethanol"], studies)[study],
        "date": pd.Timestamp("2005-01-03") + pd.to_timedelta(days[study], "D"),
        "revertants": rng.poisson(rng.gamma(20, 1.25, studies)[study]),
        "plates": 1,
    })  # fmt: skip


def write_plates(rows, path):
    plates(rows).to_csv(path, index=False, date_format=DATE_FORMAT)
    return path


def laboratory(rows, tests):
    """A long table of clinical chemistry: each study has 10 animals of each sex, and each animal has every test."""
    rng, row = np.random.default_rng(1), np.arange(rows)
    test, animal = row % tests, row // tests
    study = animal // 20
    logs = rng.normal(2, 2, tests)[test] + rng.normal(0, 0.1, (study[-1] + 1, tests))[study, test]
    return pd.DataFrame({
        "study": np.array([f"S-{number:05}" for number in range(study[-1] + 1)])[study],
        "animal": animal + 1,
        "sex": np.array(["F", "M"])[animal % 2],
        "specimen": np.array(["SERUM", "URINE", "WHOLE BLOOD"])[test % 3],
        "test": np.array([f"T{number:02}" for number in range(tests)])[test],
        "value": np.exp(logs + rng.normal(0, 0.15, rows)).round(4),
        "unit": np.array(["mmol/l", "U/l", "g/l", "%"])[test % 4],
    })  # fmt: skip


def departments(share=1.0):
    """Shaped like NHSRdatasets' `ae_attendances`: 428 strata of up to 36 months, 79 without a breach."""
    rng, parts = np.random.default_rng(1), []
    # The type, its strata, their median size and share of breaches, the spread of those, and that between months.
    kinds = [("1", 140, 8500, 0.16, 0.4, 0.3), ("2", 31, 1100, 0.005, 1, 0.9), ("other", 178, 2800, 0.004, 0.9, 1.1)]
    for kind, strata, size, prob, spread, variation in [*kinds, ("other", 79, 1000, 0, 1, 1)]:
        for _ in range(round(strata * share)):
            months = 36 if kind == "1" or rng.random() < 0.5 else rng.integers(6, 36)
            sizes = rng.lognormal(np.log(size) + rng.normal(0, spread), 0.08, months).astype(int) + 1
            chances = prob * rng.lognormal(0, spread) * rng.gamma(variation**-2, variation**2, months)
            parts.append(pd.DataFrame({
                "period": pd.date_range("2016-04-01", periods=months, freq="MS"),
                "org_code": f"R{len(parts):04}",
                "type": kind,
                "attendances": sizes,
                "breaches": rng.binomial(sizes, np.minimum(chances, 0.9)),
            }))  # fmt: skip
    return pd.concat(parts, ignore_index=True)
