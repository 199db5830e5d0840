"""Telling when measurements should be judged on the log scale."""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import BASELINE
from predint_py.messages import Counted, Listed, Message, Settings
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.clusters import Clusters, Replicates, stratum_name

#: Under this skewness, normal limits miss the upper tail by little more than their level.
_SMALLEST_SKEW = 0.7
#: Twice the log of the likelihood ratio. Normal values pass it in under 1 history of 1,000.
_SMALLEST_GAIN = 10.0
_MOST_NAMES = 4


def skew_warnings(clusters: Clusters, replicates: Replicates, recipe: Recipe) -> list[Message]:
    """Return a warning that names the strata whose values are clearly skewed, and whose logarithms are not."""
    if recipe.value is None or recipe.transform is not None or not len(replicates.row):
        return []
    clusters = clusters.where(clusters.role == BASELINE)
    cluster = replicates.places_in(clusters)
    values, cluster = replicates.totals.value[cluster >= 0], cluster[cluster >= 0]
    stratum = clusters.stratum[cluster]
    order = np.argsort(stratum, kind="stable")
    names, zeros = [], False
    for key, rows in zip(clusters.keys, np.split(order, np.bincount(stratum).cumsum()[:-1]), strict=False):
        if len(rows) > 2 and _logarithm_helps(values[rows], cluster[rows]):
            names.append(stratum_name(recipe.by, key))
            zeros |= not values[rows].all()
    if not names:
        return []
    text = (
        "The values{where} are skewed, and their logarithms are not. On this scale the upper limit is too low and the "
        "lower one too lax. Use {remedy}" + ", and give {option.add} for the zeros" * zeros + "."
    )
    strata, listed = Counted(len(names), "stratum", "strata"), Listed.first(names, _MOST_NAMES, separator="; ")
    where = Message("in-strata", " of {strata} ({names})", strata=strata, names=listed) if recipe.by else ""
    return [Message("skewed", text, where=where, remedy=Settings({"transform": "log"}))]


def _logarithm_helps(values: Floats, cluster: Array) -> bool:
    if values.min() < 0 or (skew := _skewness(values)) < _SMALLEST_SKEW:
        return False
    logs = np.log(values if values.all() else values + values[values > 0].min())
    if abs(_skewness(logs)) > skew / 2:
        return False
    # In units of the geometric mean, the logarithms' likelihood can be compared with that of the values.
    cluster = np.unique(cluster, return_inverse=True)[1]
    return _deviance(values, cluster) - _deviance(logs * np.exp(logs.mean()), cluster) > _SMALLEST_GAIN


def _skewness(values: Floats) -> float:
    deviations = values - values.mean()
    spread = deviations.std()
    return float(((deviations / spread) ** 3).mean()) if spread else 0.0


def _deviance(values: Floats, cluster: Array) -> float:
    """Return minus twice the log-likelihood of normal variation within and between clusters, but for a constant."""
    means = np.bincount(cluster, values) / np.bincount(cluster)
    parts = ((len(values) - len(means), values - means[cluster]), (len(means) - 1, means - means.mean()))
    return float(sum(df * np.log(max(deviations @ deviations, 1e-300)) for df, deviations in parts))
