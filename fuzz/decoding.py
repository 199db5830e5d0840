"""The sheets of a file before any table is looked for in them, for the tests of the decoders."""

from predint_py.tables.formats.reader import File, TextOptions
from predint_py.tables.formats.registry import reader_of


def read_sheets(content, **options):
    """Return what the reader that recognises this content makes of it."""
    file = File("sample", content)
    return reader_of(file).read(file, TextOptions(**options))
