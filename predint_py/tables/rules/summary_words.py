"""Words that name a statistic. They tell which arithmetic to try; totals under other labels are found without them."""

import re
from collections.abc import Container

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
_STATISTIC_OF: dict[str, str] = {}
for _statistic, _words in _WORDS.items():
    _STATISTIC_OF |= dict.fromkeys(_words.split(), _statistic)
#: The words for other statistics are also names, strains or units, such as Max, SD and n.
_UNMISTAKABLE = {"sum", "mean", "median", "limit"}
#: These are also names of places and people.
_ALSO_NAMES = {"alt", "soma", "suma", "summa", "somme", "media", "mediana"}
#: These may stand beside a statistic without saying what else the row is.
_FILLERS = {
    "grand", "sub", "of", "for", "the", "per", "i", "in", "rows", "studies", "historical", "group", "value", "standard",
    "dev", "lower", "upper", "control", "untere", "obere", "général", "general", "type",
}  # fmt: skip
_WHOLE_WORD = re.compile(r"(?<![^\W_])[^\W\d_]+(?![^\W_])")  # The N of N1 is none.


def words_of(label: str) -> list[str]:
    """Return the words of a label in lower case, without codes such as TA98."""
    return _WHOLE_WORD.findall(label.casefold().replace("s.d", "sd"))


def statistics_in(label: str) -> list[str]:
    """Return the statistics that the words of a label name."""
    return list(dict.fromkeys(_STATISTIC_OF[word] for word in words_of(label) if word in _STATISTIC_OF))


def is_unmistakable(label: str) -> bool:
    """Return whether a label has a word such as "Total" or "Mean", which is nobody's name."""
    no_names = set(words_of(label)) - _ALSO_NAMES
    return any(_STATISTIC_OF.get(word) in _UNMISTAKABLE for word in no_names)


def says_nothing_else(label: str, known_words: Container[str]) -> bool:
    """Return whether a label has only known words beside the statistic: "Total colonies", not "Total hip"."""
    further_words = set(words_of(label)).difference(_STATISTIC_OF, _FILLERS)
    return all(word in known_words for word in further_words)
