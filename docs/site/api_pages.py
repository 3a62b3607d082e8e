"""Writing the pages of the API and command references, from the public names and from click."""

import inspect
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import fdgen

FOLDER = "docs/generated"

# A page for each package. A name is listed under the longest of these prefixes that its module has.
TITLES = {
    "fdgen.model": "Graphs and flows",
    "fdgen.finders": "Finding flow",
    "fdgen.rewrites": "Rewrites",
    "fdgen.generators": "Random graphs",
    "fdgen.interop": "Files and other libraries",
    "fdgen.corpus": "Datasets",
    "fdgen.bench": "Benchmarks",
    "fdgen.learning": "Learning",
    "fdgen.testing": "Testing",
    "fdgen.errors": "Errors",
    "fdgen": "Setting up",
}


def public_names() -> dict[str, object]:
    """Each public function and class, under the name by which a program imports it."""
    named = {}
    for module in (fdgen, fdgen.testing):
        for name in module.__all__:
            named[f"{module.__name__}.{name}"] = getattr(module, name)
    return named


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    names_by_package: dict[str, dict[str, object]] = {package: {} for package in TITLES}
    for name, named in public_names().items():
        package = max((prefix for prefix in TITLES if named.__module__.startswith(prefix)), key=len)
        names_by_package[package][name] = named
    for package, names in names_by_package.items():
        (folder / f"{package}.rst").write_text(package_page(TITLES[package], names), "utf-8")
    (folder / "api.rst").write_text(index_page(names_by_package), "utf-8")
    (folder / "commands.rst").write_text(commands_page(), "utf-8")


def heading(title: str, underline: str = "=") -> str:
    return f"{title}\n{underline * len(title)}\n"


def index_page(names_by_package: dict[str, dict[str, object]]) -> str:
    lines = [heading("API reference"), "These are all the public names. :doc:`/docs/library` is a tour of them.\n"]
    lines += [".. toctree::", "   :hidden:", ""]
    lines += [f"   {title} <{package}>" for package, title in TITLES.items()]
    lines.append("")
    for package, names in names_by_package.items():
        lines += [heading(TITLES[package], "-"), ".. autosummary::", "   :signatures: none", ""]
        lines += [f"   ~{name}" for name in names]
        lines.append("")
    return "\n".join(lines)


def package_page(title: str, names: dict[str, object]) -> str:
    lines = [heading(f"API: {title}")]
    for name, named in names.items():
        if inspect.isclass(named):
            lines += class_entry(name, named)
        else:
            lines.append(f".. autofunction:: {name}\n")
    return "\n".join(lines)


def class_entry(name: str, kind: type) -> list[str]:
    """The class with its own public methods and properties. Its fields are listed by its docstring."""
    is_made_by_users = "\nParameters\n" in docstring_of(kind)
    signature = "" if is_made_by_users else "()"  # An empty one hides the parameters.
    lines = [f".. autoclass:: {name}{signature}", ""]
    for member_name, member in vars(kind).items():
        if member_name.startswith("_") or overrides(kind, member_name):
            continue
        if inspect.isfunction(member):
            lines.append(f"   .. automethod:: {member_name}\n")
        elif isinstance(member, property) and not is_listed(kind, member_name):
            lines.append(f"   .. autoproperty:: {member_name}\n")
    return lines


def docstring_of(kind: type) -> str:
    """Empty if there is none. `docstrings.py` then fails the build, as for any other public name."""
    return inspect.getdoc(kind) or ""


def is_listed(kind: type, member_name: str) -> bool:
    """Whether the class's docstring has an entry for the member, alone or together with others."""
    return re.search(rf"^(\w+, )*{member_name}(, \w+)* :", docstring_of(kind), re.MULTILINE) is not None


def overrides(kind: type, member_name: str) -> bool:
    """Whether a base class has the member, and so documents it."""
    return any(hasattr(base, member_name) for base in kind.__bases__)


def commands_page() -> str:
    lines = [heading("Command reference"), ".. click:: fdgen.cli:main", "   :prog: fdgen", "   :nested: full", ""]
    return "\n".join(lines)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
