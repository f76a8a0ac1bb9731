"""Rendering templates. In HTML every value is escaped."""

import base64
from typing import Any

import jinja2

from ecgflow.io.latex import show


def render(template: str, **context: Any) -> str:
    """Fill a template of this package."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecgflow.reporting"),
        autoescape=template.endswith(".html"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["show"] = show
    environment.filters["png"] = lambda data: (
        f"data:image/png;base64,{base64.b64encode(data).decode()}"
    )
    return environment.get_template(template).render(context)
