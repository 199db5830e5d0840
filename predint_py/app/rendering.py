"""The page's templates. They escape everything, so users' text stays text."""

import functools
from typing import Any

import jinja2

from predint_py.app import controls, wording
from predint_py.app.examples import EXAMPLES


def render(template: str, **view: Any) -> str:
    return _environment().get_template(template).render(view)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("predint_py.app"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals |= {"EXAMPLES": EXAMPLES, "SIGNS": controls.SIGNS, "MOST_PANELS": controls.MOST_PANELS}
    environment.filters |= {"plain": wording.in_our_words, "settling": controls.settling}
    return environment
