"""Sphinx's settings. `make docs` gives it the whole repository as its source, so that links between pages hold."""

import sys
from pathlib import Path

import fdgen

sys.path.insert(0, str(Path(__file__).parent))

project = "fdgen"
version = release = fdgen.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_click",
    # These are the files beside this one.
    "api_pages",
    "docstrings",
    "menu",
    "name_links",
]

root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**", "reports/reference/**"]
# Without this, Sphinx would walk through every file of the virtual environments and the datasets.
exclude_patterns = [".*", "site", "datasets", "fdgen", "tests"]

myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

default_role = "literal"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # The usual style allows only one name to an entry.
napoleon_use_rtype = False
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "fdgen"
html_static_path = ["static"]
html_css_files = ["fdgen.css"]
html_copy_source = False
html_show_copyright = False
