"""The template environment that the report and the batch index share. It escapes everything."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from postspm.output.tables import cell, heading, is_missing


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context).encode("utf-8", "replace").decode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("postspm.output"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(cell=cell, heading=heading, is_missing=is_missing)
    environment.filters.update(italic_symbols=_italic_symbols)
    return environment


def _italic_symbols(text: str) -> Markup:
    """APA style sets the Latin symbols of statistics in italics."""
    return Markup(re.sub(r"(?<![\w&;-])([tFgprqnNz])(?=\(\d| (=|&lt;|&gt;) )", r"<i>\1</i>", escape(text)))
