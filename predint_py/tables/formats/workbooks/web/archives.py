"""A "single file web page", which is packed like an email."""

import email
import re

_LINK = re.compile(rb"<link\b[^<>]*>", re.I)


def pages_of_archive(content: bytes) -> bytes:
    """Return the pages as one, with the style sheets that were packed with them in place of their links."""
    pages, styles = [], []
    for part in email.message_from_bytes(content.lstrip()).walk():
        if not isinstance(payload := part.get_payload(decode=True), bytes):
            continue
        if part.get_content_type() == "text/html":
            pages.append(payload)
        elif part.get_content_type() == "text/css":
            styles.append(b"<style>" + payload + b"</style>")
    joined = b"".join(pages)
    return _LINK.sub(b"", joined) + b"".join(styles) if styles else joined
