"""Recognising rows that summarise other rows."""

import re
from collections.abc import Sequence

from predint_py._typing import Floats

_SUM = r"(?:grand |sub[- ]?)?totals?|sums?|(?:zwischen|gesamt)?summe|(?:ins)?gesamt|overall|totaal|totale|somme|i alt"
_TOTAL = re.compile(rf"(?:{_SUM})(?:\W.*)?|.*\s(?:total|sum)\W*", re.I)
_BARE_TOTAL = re.compile(rf"(?:{_SUM})\W*", re.I)
_AVERAGE = re.compile(r"(?:mean|average|avg|median|mittelwert|durchschnitt)\W*", re.I)
_STATISTIC = re.compile(r"(?:sd|s\.d|std|stdev|std\.? ?dev|sem?|cv|min|max|minimum|maximum|range|n|count|all)\W*", re.I)


def labelled_rows(labels: Sequence[object]) -> list[int]:
    """The places in one column whose text marks a total, a mean or the like.

    A label that fills much of the column is a category. "SD" is also a strain of rat and "Max" a name, so such
    words count only in the block that follows a total or a mean.
    """
    texts = [label.strip() if isinstance(label, str) else "" for label in labels]
    marking = {text for text in set(texts) if _TOTAL.fullmatch(text) or _AVERAGE.fullmatch(text)}
    if not marking:
        return []
    marked = [place for place, text in enumerate(texts) if text in marking]
    if len(marked) > max(len(texts) / 3, 2) or len(marked) == len(texts):
        return []
    # "Total protein" on many rows names an endpoint.
    repeated = {text for text in marking if not _BARE_TOTAL.fullmatch(text) and texts.count(text) > 1}
    marked = [place for place in marked if texts[place] not in repeated or _AVERAGE.fullmatch(texts[place])]
    for place in marked:  # grows as it goes
        after = place + 1
        if after < len(texts) and _STATISTIC.fullmatch(texts[after]) and after not in marked:
            marked.append(after)
    return sorted(marked)


def adds_up(values: Floats, place: int) -> bool:
    """Whether the value at `place` is the sum of all the others, up to rounding for display."""
    rest = values.sum() - values[place]
    slack = 0 if (values == values.round()).all() else 0.005 * abs(rest)
    return bool(values[place] > 0 and abs(values[place] - rest) <= slack)
