"""Rows with words in a column of codes or plate numbers, which are statistics of the rows next to them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.history.rules.arithmetic import Block
from predint_py.history.rules.footers import as_footer
from predint_py.history.rules.row_labels import LabelColumn, form_of
from predint_py.history.rules.suspects import Evidence, Suspect

_MOST_LABELS = 5000
_TESTED_RUNS = 30
_CHANCE = 0.005


def find_interludes(column: LabelColumn, numbers: Floats, rows: Array) -> Iterator[Suspect]:
    """None is proven, so a history is refused and a current row is checked."""
    if not column.is_text or len(column.rows_with) > _MOST_LABELS:
        return
    coded = np.array([*(bool(re.fullmatch(r"\S*\d\S*", text)) for text in column.texts), True])[column.codes[rows]]
    if coded.all() or coded.mean() < 0.5:
        return
    names = [re.sub(r"\d+", "", text) for text in column.texts]
    edges = [0, *(np.flatnonzero(np.diff(coded)) + 1).tolist(), len(rows)]
    runs = range(int(coded[0]), len(edges) - 1, 2)
    chances: dict[tuple[str, str], list[float]] = defaultdict(list)
    for at in runs[:_TESTED_RUNS]:
        run, data = (rows[edges[part] : edges[part + 1]] for part in (at, at - 1 if at else 1))
        block = Block(numbers[data])
        if len({form_of(column.text(row)) for row in data[:50]}) == 1:
            _, suspects = as_footer(block, {row: numbers[row] for row in run[:12].tolist()}, odd=True)
            yield from (_unproven(each) for each in suspects if each.evidence > Evidence.POSSIBLE)
        for row in run[:12].tolist():
            for statistic in ("sum", "mean", "sd"):
                hit = len(block) > 1 and block.hits(numbers[row], statistic) and numbers[row, 0] > 1
                chances[names[column.codes[row]], statistic].append(block.chance(numbers[row], statistic) if hit else 1)
    repeated = {
        name: statistic
        for (name, statistic), own in chances.items()
        if len(own) > 1 and 5 * own.count(1) <= len(own) and math.prod(own) < _CHANCE
    }
    for at in runs if repeated else ():
        run = rows[edges[at] : edges[at + 1]]
        found = {row: repeated.get(names[column.codes[row]]) for row in run.tolist()}
        for row, named in found.items() if any(found.values()) else ():
            what = f"it is the {named} of the rows above, as is each such row" if named else "it stands among such rows"
            yield Suspect(row, Evidence.LIKELY, what, stands_out=False)


def _unproven(suspect: Suspect) -> Suspect:
    return Suspect(suspect.row, Evidence.LIKELY, suspect.reason.replace("rows above", "rows next to it"), False)
