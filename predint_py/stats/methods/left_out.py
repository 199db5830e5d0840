"""How often a historical result lies outside the limits that the other results give.

A history's share outside its own limits flatters a method that follows the history closely. None of H results lies
outside their range, yet a new one does with a probability of up to 2 / (H + 1). A result that is left out of the fit is
like a new one, so this share estimates how often the method would flag a sound result.
"""

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.stats.endpoints import Totals
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.history import History, Within

_MOST_FOLDS = 100


def share_outside_when_left_out(history: Totals, options: Options, seed: int) -> Floats:
    """Return for each level the share of the clusters that lie outside the limits of a method without a model.

    Over 100 clusters are dealt into 100 folds, in the order of their offsets and values. The others keep their order in
    time, which a moving range needs. A cluster for which the others give no limits is not counted, and if that is so
    for all, the shares are NaN.
    """
    clusters = len(history.value)
    fold_of = np.empty(clusters, int)
    fold_of[np.lexsort((history.value, history.offset))] = np.arange(clusters) % _MOST_FOLDS
    is_outside = []  # A row for each cluster, and a column for each level.
    for fold in range(min(clusters, _MOST_FOLDS)):
        kept = fold_of != fold
        within = Within(float(history.within[kept].sum()), float(history.within_df[kept].sum()))
        try:
            forecast = choice.fit(History(history.value[kept], history.offset[kept], within), None, options, seed)
            _, limits = choice.with_limits(forecast, history.offset[~kept].tolist())
        except FitError:
            continue
        for value, levels in zip(history.value[~kept], limits, strict=True):
            covered = [limit.covered(options.endpoint) for limit in levels]
            is_outside.append([value < lowest or value > highest for lowest, highest in covered])
    if not is_outside:
        return np.full(len(options.levels), np.nan)
    return np.asarray(np.mean(is_outside, axis=0))
