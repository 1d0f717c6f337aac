"""The reference of the site: a page for each public name, a table of them all, and links to them."""

import importlib
import inspect
import re
import shutil
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

MODULES = ["kinetic", "kinetic.plot", "kinetic.theory", "kinetic.modelling"]
FOLDER = Path(__file__).parents[1] / "reference" / "names"
"""The pages are written here before each build. They are not kept in the repository."""


def names_in(module):
    """The functions and classes of a module by their full names. `kinetic.plot` is itself a function."""
    found = importlib.import_module(module)
    values = {f"{module}.{name}": getattr(found, name) for name in found.__all__}
    values = {name: v for name, v in values.items() if callable(v) and not inspect.ismodule(v)}
    return {module: found} | values if callable(found) else values


PUBLIC = {name: value for module in MODULES for name, value in names_in(module).items()}


def page(name, value):
    """The source of the page of one name."""
    if inspect.ismodule(value):
        taken = inspect.signature(value.__call__).parameters.values()
        arguments = ", ".join(str(one.replace(annotation=one.empty)) for one in taken)
        directive = f".. autofunction:: {name}({arguments})"
    elif not inspect.isclass(value):
        directive = f".. autofunction:: {name}"
    elif issubclass(value, Exception):
        directive = f".. autoexception:: {name}\n   :show-inheritance:"
    else:
        directive = f".. autoclass:: {name}\n   :members:\n   :special-members: __call__"
    title = name.rpartition(".")[2]
    return f"{title}\n{'=' * len(title)}\n\n{directive}\n"


def file_name(name):
    """Names that differ only in their case must not share a file on any system."""
    return f"{name}-class" if inspect.isclass(PUBLIC[name]) else name


def write_pages(app):
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    for name, value in PUBLIC.items():
        (FOLDER / f"{file_name(name)}.rst").write_text(page(name, value), encoding="utf-8")


def heading(value):
    """The part of a table in which a name stands."""
    if not inspect.isclass(value):
        return "Solvers" if value.__module__.startswith("kinetic.solvers") else "Functions"
    if issubclass(value, Exception):
        return "Errors and warnings"
    if value.__module__ == "kinetic.flows":
        return "Flows"
    if issubclass(value, PUBLIC["kinetic.modelling.Model"]):
        return "Models"
    return "Classes"


def summary(value):
    """The first paragraph of a docstring, as Markdown in which no sign is markup but the backticks."""
    text = " ".join(NumpyDocString(value.__doc__)["Summary"])
    return re.sub(r"(`+[^`]+`+)|[*_<$|]", lambda match: match[1] or "\\" + match[0], text)


def tables(module):
    """The names of a module with their summaries, and the pages that this puts into the menu."""
    groups = {title: [] for title in ("Solvers", "Models", "Flows", "Functions", "Classes")}
    for name, value in names_in(module).items():
        groups.setdefault(heading(value), []).append(name)
    lines = []
    for title, names in groups.items():
        if names:
            lines += [f"\n## {title}\n", "| Name | Summary |", "|---|---|"]
            lines += [f"| {{py:obj}}`~{name}` | {summary(PUBLIC[name])} |" for name in names]
    pages = [f"names/{file_name(name)}" for names in groups.values() for name in names]
    return "\n".join(lines) + "\n", pages


def linked(text):
    """The Markdown with each link to `<page>.md#<public name>` turned to the page of that name."""

    def convert(match):
        label, name = match[1].replace("`", ""), match[2]
        if name not in PUBLIC:
            raise ValueError(f"A link leads to {name}, which is no public name.")
        role = "py:obj" if "`" in match[1] else "doc"
        target = name if "`" in match[1] else f"/docs/reference/names/{file_name(name)}"
        return f"{{{role}}}`{label} <{target}>`"

    return re.sub(r"\[([^\]]+)\]\([\w./-]*#(kinetic\.[\w.]+)\)", convert, text)


def resolve(app, env, node, content):
    """A name in backticks links to its page if it is public, and otherwise stays as code."""
    if node["refdomain"] != "py":
        return None
    target = node["reftarget"].removeprefix("kn.")
    for name in (f"kinetic.{target}", f"kinetic.modelling.{target}"):
        if name in PUBLIC:
            domain = env.get_domain("py")
            return domain.resolve_xref(env, node["refdoc"], app.builder, "obj", name, node, content)
    return content


def skip_attribute(app, what, name, value, skip, options):
    """Only methods get entries of their own. The docstring of a class lists its attributes."""
    return None if inspect.isfunction(value) else True


def setup(app):
    app.connect("autodoc-skip-member", skip_attribute)
    app.connect("builder-inited", write_pages)
    app.connect("missing-reference", resolve)
