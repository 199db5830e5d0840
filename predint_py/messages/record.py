"""A message as JSON data and back, so that a stored warning can still be put into any interface's words."""

import math
from collections.abc import Mapping
from typing import Any

from predint_py.messages.fields import Counted, Listed, Option, Row, Setting, Settings, Term
from predint_py.messages.message import Message

_FIELD_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (Counted, Listed, Option, Row, Setting, Settings, Term)}


def to_record(field: Any) -> Any:
    """Return a message, or one of its fields, as JSON data. A value that JSON has no type for becomes its text."""
    if isinstance(field, Message):
        return {"Message": [field.code, field.template, to_record(field.fields)]}
    if type(field) in _FIELD_TYPES.values():
        return {type(field).__name__: [to_record(item) for item in field]}
    if isinstance(field, Mapping):
        return {"dict": [[to_record(key), to_record(item)] for key, item in field.items()]}
    if isinstance(field, list | tuple):
        return [to_record(item) for item in field]
    if getattr(field, "shape", None) == () and field.dtype.kind in "biuf":
        field = field.item()
    if isinstance(field, float) and not math.isfinite(field):
        return {"float": [str(field)]}
    return field if field is None or isinstance(field, str | int | float) else str(field)


def from_record(record: Any) -> Any:
    """Return the message, or the field, that `to_record` was given."""
    if isinstance(record, list):
        return [from_record(item) for item in record]
    if not isinstance(record, dict):
        return record
    ((kind, stored),) = record.items()
    items = from_record(stored)
    if kind == "Message":
        return Message(items[0], items[1], **items[2])
    if kind == "dict":
        return dict(items)
    if kind == "float":
        return float(*items)
    return _FIELD_TYPES[kind](*items)
