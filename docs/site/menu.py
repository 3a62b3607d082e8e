"""The site's menu, which is taken from the README's tables of pages, so that there is only one list of them."""

import re
import shutil
from pathlib import Path

from api_pages import FOLDER
from sphinx.application import Sphinx

_MANUAL = re.compile(r"^## Manual\n(.*?)(?=^## |\Z)", re.DOTALL | re.MULTILINE)
_GROUP = re.compile(r"^### (.+)\n((?:(?!#).*\n)*)", re.MULTILINE)
_ROW = re.compile(r"^\| \[(.+?)\]\((.+?)\.md\)", re.MULTILINE)

# The README does not list these, since they exist only on the site.
_GENERATED_BY_GROUP = {"Look things up": [f"{FOLDER}/api", f"{FOLDER}/commands"]}


def toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *entries, "```", ""])


def main_menu(readme: str) -> str:
    menu = ""
    for caption, table in _GROUP.findall(_MANUAL.search(readme)[1]):
        entries = [f"{title} <{page}>" for title, page in _ROW.findall(table)]
        entries += _GENERATED_BY_GROUP.get(caption, [])
        menu += toctree(entries, f":caption: {caption}")
    return menu


def add_menus(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += main_menu(source[0])
    elif page == "reports/reference/README":
        source[0] += toctree(["*", "*/report"], ":glob:")


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A browser looks for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menus)
    app.connect("build-finished", add_index)
