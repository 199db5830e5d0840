"""From a user's table to validated clusters, and the ledger of its rows."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT, MISSING
from predint_py.errors import DataWarning, PredintWarning, refusal
from predint_py.messages import Counted, Listed, Message, Term
from predint_py.stats.endpoints import Endpoint
from predint_py.tables import ledger as ledgers
from predint_py.tables import other_columns
from predint_py.tables.ledger import Entry, Ledger
from predint_py.tables.new_data import table_profile
from predint_py.tables.new_data.table_profile import TableProfile
from predint_py.tables.origin import source_of
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import READING, Recipe, as_names, endpoint_of, exposure, exposure_word, options
from predint_py.tables.rules.fates import decide
from predint_py.tables.shaping import measurements, selection, treated_groups
from predint_py.tables.shaping.clustering import BaselineConstraints as BaselineConstraints
from predint_py.tables.shaping.clustering import make_clusters
from predint_py.tables.shaping.clusters import Clusters, Replicates
from predint_py.tables.shaping.counts import read_counts
from predint_py.tables.shaping.empty_periods import absent_months
from predint_py.tables.shaping.skew import skew_warnings

_READERS = {"discrete": read_counts, "normal": measurements.read_measurements}


@dataclass(frozen=True)
class Observations:
    """A table as clusters, with how it was made."""

    clusters: Clusters
    recipe: Recipe  # with its columns named, and its selections as plain data
    ledger: Ledger
    notes: tuple[PredintWarning, ...] = ()
    source: dict[str, Any] = field(default_factory=dict)  # what is known of the files
    profile: TableProfile = field(default_factory=TableProfile)  # of a history, to hold new data to
    unlike: tuple[str, ...] = ()  # of new data, those notes that say how they differ from their history
    replicates: Replicates | None = None  # a saved baseline keeps only their spread within each cluster
    comments: dict[int, str] = field(default_factory=dict)  # of new data, by the row of each cluster that has any
    name: str = ""  # of new data: the study that all its rows belong to
    new_columns: tuple[Any, ...] = ()  # of new data, the unused columns that their history did not have

    @property
    def endpoint(self) -> Endpoint:
        """The kind of number that the table holds."""
        return endpoint_of(self.recipe)

    def ledger_frame(self) -> pd.DataFrame:
        """Return the ledger as users see it, with its account in one line among the `attrs`."""
        table = ledgers.to_frame(self.ledger)
        table.attrs["account"] = self.account()
        return table

    def account(self) -> str:
        """Return one line on what was read, and what was assumed."""
        clusters, name = self.clusters, exposure(self.recipe)
        text = "as {clusters}" + " in {strata}" * (len(clusters.keys) > 1)
        if name is not None:
            text += "; {word} " + (
                "assumed to be {name:g} for each row" if arguments.is_number(name) else "from column {name!r}"
            )
        elif self.endpoint.has_rates:
            unit = "filled cell of the counts" if len(as_names(self.recipe.count)) > 1 else "row"
            text += "; {word} assumed to be 1 for each " + unit
        use = Message(
            "rows-used",
            text + "; new columns, not used: {columns!r}" * bool(self.new_columns),
            clusters=Counted(int(np.isin(clusters.role, [BASELINE, CURRENT]).sum()), "cluster"),
            strata=Counted(len(clusters.keys), "stratum", "strata"),
            word=Term(exposure_word(self.recipe)),
            name=name,
            columns=Listed(self.new_columns, last=", "),
        )
        return ledgers.in_one_line(self.ledger, use)


def shape(
    data: Any, recipe: Recipe, constraints: BaselineConstraints | None = None, known_rows: Array | None = None
) -> Observations:
    """Give each row its fate, validate those in use, and combine them by cluster.

    New data come with their baseline's `constraints`, and with the `known_rows` that the baseline has already.
    """
    frame = frames.as_frame(data)
    recipe, source = _name_columns(frame, recipe), source_of(frame)
    arguments.choice("missing", recipe.missing or "error", ("error", "drop"))
    if not len(frame):
        raise refusal("no-rows", "The table has no rows.")
    dayfirst = (
        recipe.dayfirst
        if recipe.dayfirst is not None or not constraints
        else constraints.profile.reading.get("dayfirst")
    )
    fates = decide(frame, recipe, new=constraints is not None, dayfirst=dayfirst, dose=constraints and constraints.dose)
    if known_rows is not None:
        fates.leave_out(known_rows, ledgers.IN_BASELINE)
    values = _READERS[endpoint_of(recipe).family](frame, recipe, fates.used)
    fates.warnings += values.warnings
    if values.missing.any():
        text, rows = "Left out for a missing value ({number:,} in all): {rows}.", frames.rows(frame, values.missing, 20)
        fates.warnings.append(Message("missing-left-out", text, number=values.missing.sum(), rows=rows))
        fates.leave_out(values.missing, Entry(MISSING, "it has no count or offset"))
    if constraints is None:
        fates.warnings += other_columns.about_history(frame, recipe, fates.used, values.totals.offset)
    else:
        fates.unlike += constraints.columns(fates, values.totals.offset)
    clusters, replicates, profile = make_clusters(frame, recipe, fates, values, constraints, dayfirst)
    if constraints is None:
        fates.warnings += treated_groups.warnings(frame, recipe, fates.ledger)
        fates.warnings += skew_warnings(clusters, replicates, recipe) + absent_months(clusters, recipe)
    for name in ("exclude", "baseline"):
        fates.warnings += selection.near_misses(frame, getattr(recipe, name), name)
    profile = table_profile.learn(frame, recipe, fates, profile) if constraints is None else constraints.profile
    plain = {name: selection.as_record(getattr(recipe, name)) for name in ("where", "baseline", "exclude")}
    read = {each.name: source["options"].get(each.name) for each in options(READING) if source}
    notes = tuple(map(DataWarning, fates.warnings + fates.unlike))
    return Observations(
        clusters, replace(recipe, **plain, **read), fates.ledger, notes, source, profile, (*fates.unlike,), replicates
    )


def _name_columns(frame: pd.DataFrame, recipe: Recipe) -> Recipe:
    """Fill in the names that an array or a single column makes plain."""
    offset, counts = exposure(recipe), as_names(recipe.count if recipe.value is None else recipe.value)
    numbers = len(counts) > 1 and all(map(arguments.is_number, counts)) and not all(x in frame.columns for x in counts)
    if numbers or any(np.ndim(name) for name in (*counts, offset, recipe.time, recipe.group, recipe.phase)):
        text = (
            "{option.count}, {option.offset}, {option.size}, {option.time} and {option.group} name columns of the "
            "data. Put the values in the table, and give their column's name, such as {option.count:y}."
        )
        raise refusal("values-for-a-name", text)
    if isinstance(offset, int | np.integer) and offset in frame.columns:
        label: dict[str, Any] = {exposure_word(recipe): str(offset)}  # a column's, and not an offset for all rows
        recipe = replace(recipe, **label)
    if recipe.subject and not (recipe.cluster or recipe.period):
        recipe = replace(recipe, cluster=recipe.subject)  # without studies, each subject stands alone
    if counts:
        return recipe
    if frame.shape[1] == 1:
        return replace(recipe, count=frame.columns[0])
    if list(frame.columns) == [0, 1] and offset is None:
        return replace(recipe, count=0, offset="1")
    text = (
        "Say which column holds the counts with {option.count}, or the measurements with {option.value}. "
        "There are: {names}."
    )
    raise refusal("no-count-column", text, "count", names=Listed([*map(str, frame.columns)], last=", "))
