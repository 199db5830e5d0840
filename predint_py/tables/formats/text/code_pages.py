"""Guessing the Windows code page of a text, even from one or two words.

Each reading is scored by how likely its bytes are in some language: as letters of one alphabet, by their frequency, or
as characters in common use. Sequences that no language writes, such as a capital within a word, cost extra.
A "cost" is the negative logarithm of a rough probability, so costs add up and the lowest total wins.
"""

import re
import unicodedata
from collections import Counter
from functools import cache
from math import log
from operator import itemgetter

# ruff: noqa: RUF001
# For each language: its code page, its rarity (a negative log), and its letters beyond ASCII, the commonest first.
_LANGUAGES = [
    ("cp1252", 0.0, "äüöß"), ("cp1252", 0.0, "éèàêôçîâùûëïœ"), ("cp1252", 0.0, "óíáéñúüºª"),
    ("cp1252", 0.5, "ãçéáíóêõúâôàºª"),
    ("cp1252", 0.5, "àèùòéì"), ("cp1252", 0.5, "äåöé"), ("cp1252", 0.5, "øåæé"), ("cp1252", 0.5, "ëéïèöü"),
    ("cp1252", 3.0, "ðáíþóæöúéý"), ("cp1252", 3.0, "äõüöšž"), ("cp1252", 2.0, "óéàíèçòúïü"),
    ("cp1252", 0.0, "éüöäáèóíøåñçãàêæúôßâëïõîòùûšžìœðý"),  # names from several Western countries
    ("cp1250", 1.5, "łęąóżśćńź"), ("cp1250", 1.5, "íáéěýřčžšůúňťďó"), ("cp1250", 2.0, "áíýčéžšúľťôóňäďĺŕ"),
    ("cp1250", 2.0, "éáóöőíüúű"), ("cp1250", 2.0, "čšžćđ"), ("cp1250", 2.0, "ăţşîâ"),
    ("cp1254", 1.5, "ıüşçğöİâî"), ("cp1257", 3.0, "ėšųžūįąčę"), ("cp1257", 3.0, "āēīšūņļžķģč"),
    ("cp1258", 3.0, "\u0301\u0323\u0300ôêưđ\u0309àâáơă\u0303óíúéùè"),
    ("cp1251", 1.5, "оаеинтрсвлкмдпуяыьгзбчйхжшюцщэфъё"), ("cp1251", 2.5, "оаніивтрескулдмпязьбгчхцйжюїшєщфґ"),
    ("cp1251", 3.5, "аиоенртсјвудклмпзгбчшцњжћљхфђџѓќѕ"),
    ("cp1253", 2.5, "αοτιενρσκμπςηλυίάέόγδήωχθύφώβξζψϊΐϋ"), ("cp1255", 3.0, "יוהלמרתבאשנדקעםחפכסןגצטזךףץ"),
    ("cp1256", 3.0, "اليمنورتةبدعسفهقكحجأشصطىخإزضثذغئظءآؤپگچکژ"),
]  # fmt: skip
_LATIN = {"cp1250", "cp1252", "cp1254", "cp1257", "cp1258"}
# For each code page of two bytes a character: its rarity, and the ranges in common use with the cost of a character.
_EAST_ASIAN = {
    "cp936": (1.5, [(0xB0A1, 0xD7F9, 7.5), (0xA1A1, 0xA3FE, 8.0)]),
    "cp932": (1.5, [(0x829F, 0x8396, 5.5), (0x889F, 0x9872, 7.5), (0x8140, 0x829A, 7.5), (0xA6, 0xDF, 6.5)]),
    "cp949": (2.0, [(0xB0A1, 0xC8FE, 8.5), (0xA1A1, 0xA3FE, 8.0)]),
    "cp950": (2.0, [(0xA440, 0xC67E, 8.2), (0xA140, 0xA343, 8.0)]),
}
# Frequent in any text, or in tables from laboratories and hospitals.
_FREQUENT = frozenset(
    "的一是不了在人有我他中大来上国个到为子和地出道也时年得就要下以生会自之过家学对可里后小心多天而能好都然日起发成事作当"
    "方行长见前用所同面体法高十三二四五六七八九月分点定数量名称号类别组期间病院科室内外医者死亡例次总计合平均值率试实验检"
    "测结果照阴阳性剂菌株落板批样本品编序备注单位部门区市省县北京海广州深东西南山新男女龄周季度感染手术症急诊儿妇产重入住"
    "來國個為時會對裡後發當長見體點數稱號類別組間醫總計試實驗檢測結陰陽劑樣編備單門區縣廣東齡術診兒婦產內臺台雄"
    "対験検総剤県断患者件設施棟阪都"
    "이다는의에가을를하고지한로기사서도자리시대인수어아일있정적나부해전구상주제국과장소원보성그라동여연위비우경용스화중공"
    "개무신문계치회내관마생학만거유조실요세물오모분교간방선산명안미진영재발통업식행체당결단금터년월날짜병환망험검료균군평"
    "합번호값횟건율률외술감염응급울천광남북강양음량농플레트집락종류름역품목험차총입퇴약독접"
)
_SYMBOLS = "\xa0°µ±²³×–—‘’“”„«»…€£§·®©™‰½¼№،؛؟´•"
# Where Western letters are mistaken for Central European ones, or the other way round.
_UNSPELLED = re.compile(r"č[rvgcdq]|čs\b|ę[mn]|ůt\b|ř[rnljy]|[ìù][a-z]|[a-z]è[aiouk]|\bè[a-z]|ıch|æ[aeiou]")
#: The cost of a character that the language does not use, and of a sequence that no language writes.
_RARE, _ODD = 13.0, 6.0
#: The cost of one of the `_SYMBOLS` or of the `_FREQUENT` characters, and what a capital adds to its letter's cost.
_SYMBOL_COST, _FREQUENT_COST, _CAPITAL_COST = 5.5, 5.5, 0.7
#: A sample has up to so many distinct words, from about so many bytes.
_SAMPLED_WORDS, _SAMPLED_BYTES = 150, 2**15
#: Bytes beyond ASCII with a few of the letters around them.
_WORDS = re.compile(rb"[A-Za-z]{0,2}(?:[\x80-\xff]+[\x40-\x7e]{0,4})+")


def guess_code_page(content: bytes) -> str:
    """Return the code page under which the text looks most like some language.

    A code page is judged by a sample, but must decode the whole text. If none does, it is Latin-1, which decodes all.
    """
    words = _sample(content)
    costs: list[tuple[float, str]] = []
    for page, rarity, letters in _LANGUAGES:
        text = words.decode(page, "replace")
        costs.append((rarity + _letters_cost(text, letters) + _ODD * _oddities(text, page in _LATIN), page))
    for page, (rarity, ranges) in _EAST_ASIAN.items():
        costs.append((rarity + _characters_cost(words.decode(page, "replace"), page, ranges), page))
    for _, page in sorted(costs, key=itemgetter(0)):
        if _decodes(content, page):
            return page
    return "latin-1"


def _sample(content: bytes) -> bytes:
    """Return the first distinct words that are not ASCII."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 2, 0) if first else 0  # A word may begin with two ASCII letters.
    end = content.find(b"\n", start + _SAMPLED_BYTES)
    words = _WORDS.findall(content, start, end if end > 0 else len(content))
    return b"\n".join(list(dict.fromkeys(words))[:_SAMPLED_WORDS])


def _decodes(content: bytes, page: str) -> bool:
    try:
        content.decode(page)
    except UnicodeError:
        return False
    return True


@cache
def _letter_costs(letters: str) -> dict[str, float]:
    """Return the cost of each of a language's `letters`, of their capitals, and of the common symbols.

    The letters come commonest first. Their weights fall by a constant factor, so that the last is about 30 times as
    rare as the first; an alphabet of fewer than 12 letters falls only as fast as one of 12. No letter costs under 2.
    """
    weights = [30 ** (-rank / max(len(letters), 12)) for rank in range(len(letters))]
    costs = {letter: max(-log(weight / sum(weights)), 2.0) for letter, weight in zip(letters, weights, strict=True)}
    return (
        dict.fromkeys(_SYMBOLS, _SYMBOL_COST)
        | {letter.upper(): cost + _CAPITAL_COST for letter, cost in costs.items()}
        | costs
    )


def _letters_cost(text: str, letters: str) -> float:
    """Return the total cost of a text's characters, in the language that has these letters beyond ASCII."""
    costs = _letter_costs(letters)
    return sum(
        n * (_ascii_cost(mark) if mark.isascii() else costs.get(mark, _RARE)) for mark, n in Counter(text).items()
    )


def _ascii_cost(mark: str) -> float:
    """Return the cost of an ASCII character. A newline is free, since it only separates the words of the sample."""
    if mark == "\n":
        return 0.0
    return 3.0 if mark.isalpha() or mark == "_" else 8.0


@cache
def _kind(mark: str) -> str:
    """Return one letter for the class of a character, so that the patterns in `_oddities` can be written in those.

    "a" and "A" are small and capital ASCII letters, "b" and "B" other small and capital letters, and "c" letters
    without case. "f" is a letter that only ends words, "m" a combining accent, and "s" a symbol. A space stands for all
    other ASCII, and for punctuation that may stand between letters.
    """
    if mark.isascii():
        if mark.islower():
            return "a"
        return "A" if mark.isupper() else " "
    if mark in "ςםןץףךةى":
        return "f"
    if unicodedata.combining(mark):
        return "m"
    if mark in "’´\xa0–—·":
        return " "
    if mark in "µºª" or not mark.isalpha():
        return "s"
    if mark.isupper():
        return "B"
    return "b" if mark.islower() else "c"


def _oddities(text: str, latin: bool) -> float:
    """Count the sequences of characters that no language writes. `latin` says whether the alphabet is a Latin one.

    The patterns use the classes of `_kind`. In any alphabet they find a capital after a small letter, a small letter
    after two capitals, a symbol between letters, two symbols, a final form within a word, and an accent without a
    letter. In a Latin alphabet they also find three accented letters in a row, and a word of only such letters. In any
    other they find its letters beside ASCII ones, or standing alone. A match of `_UNSPELLED` counts half.
    """
    kinds = "".join(map(_kind, text))
    patterns = ["[ab](?=B)", "b(?=A)", "[AB]B(?=b)", "[abAB]s(?=[abcAB])", "s(?=s)", "f(?=[bcf])", "(?<![abAB])m"]
    if latin:  # accented letters stand among plain ones
        patterns += ["[bB](?=[bB]{2})", "(?<![aAbBm])[bB]{2,}(?![aAbBm])"]
    else:
        patterns += ["[aA](?=[bBcf])", "[bBcf](?=[aA])", "(?<![bBcf])[bBcf](?![bBcf])"]
    return sum(len(re.findall(pattern, kinds)) for pattern in patterns) + len(_UNSPELLED.findall(text)) / 2


def _characters_cost(text: str, page: str, ranges: list[tuple[int, int, float]]) -> float:
    """Return the cost of a text in an East Asian code page.

    `ranges` has the first code, the last code and the cost of each range of characters in common use. A character
    outside them costs most, and a `_FREQUENT` one least. An ASCII letter beside another character is half an oddity.
    """
    total = _ODD / 2 * len(re.findall(r"[a-zA-Z](?=[^\0-\x7f])|[^\0-\x7f](?=[a-z])", text))
    for mark, n in Counter(text).items():
        if mark.isascii():
            total += n * _ascii_cost(mark)
            continue
        code = int.from_bytes(mark.encode(page, "ignore"))
        cost = next((cost for low, high, cost in ranges if low <= code <= high), None)
        if cost is None:
            total += n * (_RARE + 2)
        elif mark in _FREQUENT:
            total += n * _FREQUENT_COST
        else:
            total += n * (cost + 1)
    return total
