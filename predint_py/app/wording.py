"""The Python door's messages, in the words of the page. A message that no rule knows is shown as it is."""

import functools
import re
from collections.abc import Sequence

from predint_py.app.controls import for_method, for_table
from predint_py.app.typed import FILE_NAME

_TYPED = rf" \(line \d+ of {re.escape(FILE_NAME)}\)"
#: In this order. <name> stands for the label of a control.
_RULES = {
    # Typed results have no file, and none of the controls for one.
    rf"^In row (\d+){_TYPED}, column ('.*?'),[^.]* (?:missing|empty)\b.*": r"Fill in \2 in row \1.",
    rf"^{re.escape(FILE_NAME)}: In line \d+, (.*)Name the file's decimal mark.*": (
        r"In \1Leave out a mark for thousands, or add a 0 to the decimals."
    ),
    rf"{_TYPED}(.*?)(?:, or (?:leave the row out|exclude the row|say what this is).*|\.)$": r"\1.",
    _TYPED: "",
    # The table on the page is numbered by lines, as in the spreadsheet.
    r"\b[Rr]ow \d+ \((line \d+ of .*?\.\w+)\)": r"\1",
    r"^line(?= \d)": "Line",
    r"Every row needs one for time; fill it in": "Fill it in, exclude the row, or choose None under <time>",
    r"Every row needs one for \w+; fill it in, or name another.*": "Fill it in, or choose another column.",
    r"^time needs(.*)leave time out to": r"<time> needs\1choose None to",
    r"Enter the number, or exclude the row\.": "Correct the file and drop it in again, or exclude the row.",
    # Arguments are controls here.
    r"\bdayfirst=True or False(?: in read_table)?(?: \(--dayfirst or --monthfirst\))?": "<dayfirst>",
    r"To get them, use exclude=.*": "If you know of a cause, exclude it from the history.",
    r"(?<=To get them, use )where=(?:\[.*, )?'([^']+)>=([^']+)'\]?": r"only the rows where \1 is from \2, in step 2",
    r"^Say which column holds the counts with count\..*": (
        "Choose the column that holds the counts, such as colonies or cases. Measurements, such as weights, cannot "
        "be judged here."
    ),
    r"^There is no column ('.*?') for \w+\. The columns are: .*": r"This table has no column \1. Choose the one that "
    "takes its place.",
    r"Choose with sheet, or stack them with all_sheets; by='sheet' then": "Choose one or more; “sheet” under <by>",
    **{rf"\bwith {name}(?=[.:, ]|$)": f"under <{name}>" for name in ("sheet", "count", "time", "header", "count_as")},
    r"\b(?:to|with) cluster\.": "under <cluster>.",
    r"\b([Gg]ive|name it with) (?:offset|size)\b": r"\1 <exposure>",
    r"count_as='mean' or count_as='percent'": "<count_as>",
    r"decimal='.' or decimal=','": "<decimal>",
    r"is above its size(.*)\. size is the number of trials.*": (
        r"is above its total\1. Correct it, or if it can be, choose “In that amount” under <kind> in step 2."
    ),
    r"^count and (?:offset|size) both": "<count> and <exposure> both",
    r", or size for proportions": "",
    r"^(?:baseline|where): no row": "No row",
    r"Use method 'calibrated' or 'laney-u-chart'": "Use method='' or method='laney-u-chart'",
    r"^where (?=.+[=<>])": "it does not meet ",
    r"(?<=no count or )(?:offset|size)": "amount",
    r"^period sums": "We add up",
    # The statistician's words.
    r"(\d|only one) cluster(s?)\b": r"\1 result\2",
    r"\b(the|how|historical) cluster(s?)\b": r"\1 result\2",
    r"^The rows of cluster": "The rows named",
    r"\blimits for offset (?=\d)": "limits for an amount of ",
    r"\blimits for size (?=\d)": "limits for a total of ",
    r"(?<=[Tt]he )offset\b|(?<=have no )offset\b|(?<=; )offset(?= from| assumed)": "amount",
    r"(?<=[Tt]he )size(?= [\di'])|(?<=new )size(?= of)|(?<=have no )size\b|(?<=; )size(?= from| assumed)": "total",
    r"\ball offsets\b": "all amounts",
    r"(\d|other) strata\b": r"\1 groups",
    r"(No|such|which|has a) stratum\b": r"\1 group",
    r"shows no overdispersion \(phi = [^)]*\), so phi was set to [\d.]+\d": "varies no more than chance alone would",
    r"the dispersion is poorly known": "their spread is poorly known",
}
_CHOICE = re.compile(r"(?<![\w'])(missing|totals|decimal|count_as|method|model|period)='([^']*)'")


def in_our_words(message: object) -> str:
    text = str(message)
    for pattern, words in _rules():
        text = pattern.sub(words, text)
    return _CHOICE.sub(_choice, text)


def without_repeats(findings: Sequence[str]) -> list[str]:
    """What the limits would be without a history's outliers is said with the first of them alone."""
    said, brief = set(), []
    for text in findings:
        finding, mark, limits = text.partition(" Without all ")
        key = finding.partition("The history has")[0], limits
        brief.append(finding if mark and key in said else text)
        said.add(key)
    return brief


@functools.cache
def _rules() -> list[tuple[re.Pattern[str], str]]:
    controls = for_table()
    return [
        (re.compile(pattern), re.sub(r"<(\w+)>", lambda found: f"“{controls[found[1]].label}”", words))
        for pattern, words in _RULES.items()
    ]


def _choice(found: re.Match[str]) -> str:
    control = (for_method() if found[1] in ("method", "model") else for_table())[found[1]]
    return f"“{control.label}: {dict(control.choices).get(found[2], found[2])}”"
