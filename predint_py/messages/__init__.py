"""Refusals, warnings and findings as data, which each interface puts into its own words."""

from predint_py.messages.fields import Counted, Listed, Option, Row, Setting, Settings, Term
from predint_py.messages.message import PYTHON, Message, Wording, message_of, sentences

__all__ = [
    "PYTHON",
    "Counted",
    "Listed",
    "Message",
    "Option",
    "Row",
    "Setting",
    "Settings",
    "Term",
    "Wording",
    "message_of",
    "sentences",
]
