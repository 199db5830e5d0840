"""What a label says a row is. A word only tells which arithmetic to try; it proves nothing."""

import re
from collections.abc import Container, Sequence

_WORDS = {
    "sum": "total totals subtotal sum sums summe gesamt gesamtsumme zwischensumme insgesamt overall totaal totale "
    "totalt somme somma suma soma summa alt razem celkem yhteensä toplam összesen итого всего 合計 合计 总计 "
    "計 합계",
    "mean": "mean means average avg mittelwert mittel durchschnitt moyenne media média gemiddelde gennemsnit "
    "medelvärde średnia среднее 平均",
    "median": "median médiane mediana",
    "limit": "limit limits lcl ucl grenze limite",
    "sd": "sd std stdev stddev deviation stabw standardabweichung écart",
    "se": "se sem",
    "cv": "cv rsd vk",
    "variance": "var variance varianz",
    "min": "min minimum lowest",
    "max": "max maximum highest",
    "range": "range spannweite",
    "n": "n count anzahl all",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
#: The others are also names, strains or units, and count only beside a row that is a summary.
LEADING = ("sum", "mean", "median", "limit")
_FILLERS = {
    "grand", "sub", "of", "for", "the", "per", "i", "in", "rows", "studies", "historical", "group", "value", "standard",
    "dev", "lower", "upper", "control", "untere", "obere", "général", "general", "type",
}  # fmt: skip
#: These are also names of places and people.
_NAMES = {"alt", "soma", "suma", "summa", "somme", "media", "mediana"}
_TOKEN = re.compile(r"(?<![^\W_])[^\W\d_]+(?![^\W_])")  # a whole word, and so not the N of N1
_ONE_DIGIT = str.maketrans("123456789", "000000000")  # so that thousands of codes become a few


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(text.casefold().replace("s.d", "sd"))


def worded(texts: Sequence[str]) -> list[int]:
    """The places of the texts that have one of the words."""
    if _MEANING.keys().isdisjoint(tokens(" ".join({*"\n".join(texts).translate(_ONE_DIGIT).split()}))):
        return []
    return [place for place, text in enumerate(texts) if not _MEANING.keys().isdisjoint(tokens(text))]


def meanings(text: str) -> list[str]:
    found = [_MEANING[word] for word in tokens(text) if word in _MEANING]
    return list(dict.fromkeys(found))


def is_bare(text: str, known: Container[str]) -> bool:
    """Whether the label says nothing else, but for `known` words: "Total colonies", not "Total hip replacement"."""
    return all(word in _MEANING or word in _FILLERS or word in known for word in tokens(text))


def may_be_name(text: str) -> bool:
    return {*tokens(text)} <= _NAMES
