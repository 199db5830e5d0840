"""Each writer writes every kind of block."""

import html
import re
import subprocess
import sys
from typing import get_args

import pytest

from predint_py.messages import Message
from predint_py.present import DisplayTable, Document, as_html, as_page, as_text
from predint_py.present.charts.drawing import Drawing
from predint_py.present.document import (
    Appendix,
    Aside,
    Block,
    Bullets,
    Code,
    Conclusion,
    Emphasis,
    Facts,
    Gallery,
    Heading,
    Note,
    Paragraph,
    Picture,
    RoomToWrite,
    Signatures,
    Together,
)
from predint_py.present.paper import PAPER

TEXT = Message("example", '<b> & "{option.new_offset}"')
IN_WORDS = '<b> & "the option “new offset”"'
PICTURE = Picture(Drawing(""), TEXT, "large")
#: An example of each kind of block, and how often it holds the text.
BLOCKS = [
    (TEXT, 1),
    (Heading(TEXT), 1),
    (Paragraph((TEXT, Code(TEXT), Emphasis(TEXT))), 3),
    (Note(TEXT), 1),
    (Conclusion((TEXT, TEXT), "found"), 2),
    (Bullets((TEXT, TEXT)), 2),
    (Facts(((TEXT, TEXT),)), 2),
    (Code(TEXT), 1),
    (DisplayTable.of({IN_WORDS: [TEXT]}), 2),
    (PICTURE, 1),
    (Gallery((PICTURE,), legend=TEXT), 2),
    (RoomToWrite(), 0),
    (Signatures((TEXT,)), 1),
    (Together((TEXT,)), 1),
    (Aside(TEXT, (TEXT,)), 2),
    (Appendix((TEXT,), title=TEXT), 2),
]


def test_every_kind_of_block_has_an_example():
    assert all(isinstance(block, kind) for (block, _), kind in zip(BLOCKS, get_args(Block), strict=True))


@pytest.mark.parametrize(("block", "times"), BLOCKS, ids=[type(block).__name__ for block, _ in BLOCKS])
def test_both_writers_put_a_block_into_their_wording_and_html_escapes_it(block, times):
    document = Document.of(block)
    text, fragment = as_text(document, PAPER), as_html(document, PAPER)
    assert text
    assert text.count(IN_WORDS) == times
    assert html.unescape(fragment).count(IN_WORDS) == times
    assert "<b>" not in fragment
    assert fragment in as_page(document)


def test_a_description_cannot_leave_its_attribute():
    assert f'alt="{html.escape(IN_WORDS)}"' in as_html(Document.of(PICTURE), PAPER)


def test_a_page_has_its_title_and_says_when_it_was_made():
    document = Document.of("Text.", title="A < B", subtitle="From a.csv.")
    assert as_text(document) == "A < B\nFrom a.csv.\nText."
    page = as_page(document)
    assert page.count("A &lt; B") == 2
    assert re.search(r"From a\.csv\. Made \d{4}-\d\d-\d\d", page)


def test_reports_need_neither_matplotlib_nor_templates():
    script = """
import sys
import predint_py as pi
limits = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", method="simple")
plates = {"dose": [0] * 3 + [50] * 3, "revertants": [7, 9, 8, 12, 9, 14], "plates": [1] * 6}
assert "<img" in limits.report() and "<img" in pi.evaluate_study(plates, "dose", history=limits).report()
print(sorted({"matplotlib", "jinja2"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
