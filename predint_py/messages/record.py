"""A message as JSON data and back, so that a stored warning can still be put into any interface's words."""

import math
from collections.abc import Mapping
from typing import Any

from predint_py.messages.fields import Counted, Listed, Option, Row, Setting, Settings, Term
from predint_py.messages.message import Message

_FIELD_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (Counted, Listed, Option, Row, Setting, Settings, Term)}


def to_record(field: Any) -> Any:
    """Return a message, or one of its fields, as JSON data. A value that JSON has no type for becomes its text.

    Whatever is not a list or a simple value becomes a dict whose one key names its type, such as ``{"Option":
    ["count"]}`` or ``{"float": ["inf"]}``.
    """
    if isinstance(field, Message):
        return {"Message": [field.code, field.template, to_record(field.fields)]}
    if type(field) in _FIELD_TYPES.values():
        return {type(field).__name__: [to_record(item) for item in field]}
    if isinstance(field, Mapping):
        return {"dict": [[to_record(key), to_record(item)] for key, item in field.items()]}
    if isinstance(field, list | tuple):
        return [to_record(item) for item in field]
    is_numpy_scalar = getattr(field, "shape", None) == ()
    if is_numpy_scalar and field.dtype.kind in "biuf":  # A truth value, an integer of either kind, or a float.
        field = field.item()
    if isinstance(field, float) and not math.isfinite(field):
        return {"float": [str(field)]}
    has_json_type = field is None or isinstance(field, str | int | float)
    return field if has_json_type else str(field)


def from_record(record: Any) -> Any:
    """Return the message, or the field, that `to_record` was given."""
    if isinstance(record, list):
        return [from_record(item) for item in record]
    if not isinstance(record, dict):
        return record
    ((kind, stored),) = record.items()
    items = from_record(stored)
    if kind == "Message":
        code, template, fields = items
        return Message(code, template, **fields)
    if kind == "dict":
        return dict(items)
    if kind == "float":
        return float(*items)
    return _FIELD_TYPES[kind](*items)
