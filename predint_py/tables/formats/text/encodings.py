"""From the bytes of a text file to UTF-8."""

import codecs
from contextlib import suppress
from typing import NamedTuple

from predint_py.errors import refusal
from predint_py.messages import Message

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
#: The encodings that browsers read as another, or as a larger one.
_READ_AS = {"gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949", "big5": "big5hkscs", "x-user-defined": "cp1252"}


class Decoded(NamedTuple):
    """A file's text, and what is to be said about its encoding."""

    utf8: bytes
    encoding: str | None  # the one that was named or guessed
    warnings: list[Message]


def to_utf8(content: bytes, encoding: str | None, fallback: str | None) -> Decoded:
    """Return a file's text as UTF-8, with the encoding that was used and any warning about it.

    An `encoding` that is named, or that a byte order mark or the zeros of UTF-16 show, must fit, or the file is
    refused. Otherwise these are tried in order: UTF-8; UTF-8 with a few damaged characters, with a warning; the
    `fallback`; and a guessed code page, with a warning.
    """
    if known := encoding or _evident(content):
        try:
            return Decoded(_recode(content, known), encoding, [])
        except UnicodeError as error:
            text = "The file is not valid {encoding} ({cause}). Name its encoding with {option.encoding}."
            raise refusal("wrong-encoding", text, "encoding", encoding=known, cause=str(error)) from None
    if content.isascii():
        return Decoded(content, None, [])
    with suppress(UnicodeError):
        content.decode()
        return Decoded(content, None, [])
    undamaged = content.decode("utf-8", "ignore")
    # The text is taken for UTF-8 if its valid characters beyond ASCII are over twice as many as its invalid bytes.
    if 2 * (len(content) - len(undamaged.encode())) < len(undamaged) - len(undamaged.encode("ascii", "ignore")):
        note = Message("damaged-text", "The file is UTF-8 but for a few damaged characters, which are shown as \ufffd.")
        return Decoded(content.decode("utf-8", "replace").encode(), None, [note])
    if fallback:
        with suppress(UnicodeError):
            return Decoded(_recode(content, fallback), fallback, [])
    from predint_py.tables.formats.text.code_pages import guess_code_page

    guess = guess_code_page(content)
    text = "The file is not UTF-8, and was read as {encoding}. If its labels look wrong, set {option.encoding}."
    return Decoded(_recode(content, guess), guess, [Message("guessed-encoding", text, encoding=guess)])


def web_encoding(label: str) -> str | None:
    """Return Python's name for the encoding that a web page means by a label, or None if there is no such encoding.

    The labels are those of the WHATWG Encoding Standard, where "iso-8859-1" means Windows' larger code page.
    """
    import webencodings

    standard = webencodings.lookup(label)
    if standard is not None and standard.name != "replacement":  # which stands for those that browsers gave up
        return _READ_AS.get(standard.name, str(standard.codec_info.name))
    return label if _is_known(label) else None


def _is_known(encoding: str) -> bool:
    try:
        codecs.lookup(encoding)
    except LookupError:
        return False
    return True


def _evident(content: bytes) -> str | None:
    """Return the encoding that a byte order mark shows, or UTF-16 if over a fifth of the bytes are 0, or else None.

    In UTF-16 each ASCII character has a zero byte: the second in little-endian order, and the first in big-endian.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and b"\0" in content and content.count(0) > len(content) / 5:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    return marked


def _recode(content: bytes, encoding: str) -> bytes:
    """Return text as UTF-8 without a byte order mark. Refuse an encoding that neither Python nor a browser knows."""
    try:
        name = encoding if _is_known(encoding) else web_encoding(encoding) or encoding
        return content.decode(name).lstrip("\ufeff").encode()
    except LookupError:
        text = "There is no encoding {encoding!r}. Try one like 'utf-8' or 'cp1252'."
        raise refusal("no-such-encoding", text, "encoding", encoding=encoding) from None
