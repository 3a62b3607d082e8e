"""Pages from the Jinja templates in the folder `templates`."""

import json

import jinja2

from fdgen.support.text import markdown_block, markdown_text, printable, valid_text


def render(name: str, /, **values: object) -> str:
    """Fill in the template `name`.jinja.

    An HTML page escapes every value. Other pages pass users' words through the filters `text`, `block` and `yaml`.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fdgen"),
        autoescape=name.endswith(".html"),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(text=markdown_text, block=markdown_block, yaml=_yaml_string)
    return valid_text(environment.get_template(f"{name}.jinja").render(values))


def _yaml_string(text: object) -> str:
    """A JSON string is a YAML string too, if it has no escaped surrogates and no raw control characters."""
    return json.dumps(printable(text), ensure_ascii=False)
