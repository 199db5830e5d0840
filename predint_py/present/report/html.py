"""Filling templates. Everything put into them is escaped, and messages are put into plain words."""

import base64
from datetime import datetime
from typing import Any

import jinja2
from markupsafe import Markup

from predint_py.messages import Message, Wording
from predint_py.present import DisplayTable
from predint_py.present.charts.drawing import printable
from predint_py.present.paper import PAPER


def fill(template: str, wording: Wording = PAPER, /, **context: Any) -> str:
    """Return a page. Its `table` macro takes a `DisplayTable`, or a frame, which it rounds."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: wording.render(value) if isinstance(value, Message) else value,
    )
    environment.filters["table"] = lambda rows: Markup(
        (rows if isinstance(rows, DisplayTable) else DisplayTable.of(rows)).html(wording)
    )
    made = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    return printable(environment.get_template(template).render(made=made, **context))


def image_source(svg: str | bytes) -> str:
    """Return an SVG image as the `src` of an img element, so that the page needs no other file."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode() if isinstance(svg, str) else svg).decode()
