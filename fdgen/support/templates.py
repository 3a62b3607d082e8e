"""Pages from the Jinja templates in a package's `templates` folder."""

import json
from typing import Any

import jinja2

from fdgen.support.text import markdown_block, markdown_text, printable


def render(package: str, name: str, /, **values: Any) -> str:
    layout: dict[str, Any] = dict.fromkeys(["trim_blocks", "lstrip_blocks", "keep_trailing_newline"], True)
    environment = jinja2.Environment(loader=jinja2.PackageLoader(package), autoescape=name.endswith(".html"), **layout)
    # A JSON string is a YAML string too, if it has no escaped surrogates and no raw control characters.
    environment.filters.update(
        text=markdown_text, block=markdown_block, yaml=lambda text: json.dumps(printable(text), ensure_ascii=False)
    )
    return environment.get_template(f"{name}.jinja").render(values)
