import numpy as np
import pandas as pd

import predint_py as pi
from predint_py.tables.guess import guess_columns
from predint_py.tables.table import Table


def crossed(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=[*levels]).to_frame(index=False)


def test_a_column_of_rates_shows_the_count_and_its_offset_under_any_names():
    rng, table = np.random.default_rng(1), crossed(Monat=["2024-01", "2024-02", "2024-03"], Station=["Ost", "West"])
    table = table.assign(Belegung=rng.integers(600, 900, 6), Stürze=rng.poisson(9, 6))
    table["je 1000"] = (1000 * table["Stürze"] / table["Belegung"]).round(1)
    expected = {"time": "Monat", "count": ["Stürze"], "offset": "Belegung", "by": ["Station"]}
    assert guess_columns(Table.of(table), pi.Recipe()) == expected
    plain = table[["Stürze", "Belegung"]].rename(columns={"Belegung": "Occupied bed days"})
    assert guess_columns(Table.of(plain), pi.Recipe()) == {"count": ["Stürze"], "offset": "Occupied bed days"}


def test_conditions_that_recur_in_each_study_are_strata_but_replicates_and_technicians_are_not():
    table = crossed(Study=["A1", "A2", "A3", "A4"], Regime=["short", "long"], Flask=["A", "B"])
    table = table.assign(Who=np.repeat(["Ann", "Bo"], 8), Cells=2000, Events=np.random.default_rng(1).poisson(9, 16))
    expected = {"count": ["Events"], "size": "Cells", "by": ["Regime"], "cluster": ["Study"]}
    assert guess_columns(Table.of(table), pi.Recipe()) == expected


def test_fractions_beside_numbered_animals_are_measurements():
    table = crossed(Study=["A1", "A2", "A3"], Animal=[1, 2, 3, 4]).assign(OTM=np.linspace(0.31, 2.9, 12))
    assert guess_columns(Table.of(table), pi.Recipe()) == {"value": "OTM", "cluster": ["Study"], "subject": ["Animal"]}
    means = pd.DataFrame({"N": [5, 10, 5], "Mean": [251, 262, 240], "SD": [11.2, 9.1, 14.0]})
    assert guess_columns(Table.of(means), pi.Recipe()) == {"value": "Mean", "sd": "SD", "size": "N"}
    assert guess_columns(Table.of(means), pi.Recipe(value="Mean", size=5)) == {"sd": "SD"}
