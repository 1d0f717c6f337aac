"""What the site adds to the Markdown: its menu, and the text for each `<!-- generated: x -->`."""

import importlib
import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from sphinx.pycode import ModuleAnalyzer

import kinetic

ROOT = Path(__file__).parents[2]
MODULES = ["kinetic", "kinetic.plot", "kinetic.theory", "kinetic.modelling"]
PUBLIC = {
    f"{module}.{name}": getattr(importlib.import_module(module), name)
    for module in MODULES
    for name in importlib.import_module(module).__all__
}
CLASSES = {value: name for name, value in PUBLIC.items() if inspect.isclass(value)}


def toctree(pages, caption=""):
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["\n```{toctree}", *options, *pages, "```\n"])


def menu(readme):
    """The pages that the README lists under "Documentation", in its order and its groups."""
    listing = readme.split("\n## Documentation\n")[1].split("\n## ")[0]
    groups = [group.partition("\n") for group in listing.split("\n### ")]
    return "".join(
        toctree(re.findall(r"\]\((\S+\.md)\)", text), title) for title, _, text in groups
    )


def gallery():
    """A card for each notebook, with its first figure."""
    paths, cards = (
        sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda p: (len(p.name.split("-")[0]), p)),
        [],
    )
    for path in paths:
        cells = json.loads(path.read_text("utf-8"))["cells"]
        title = "".join(cells[0]["source"]).splitlines()[0].removeprefix("# ")
        data = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
        image = next(item["image/png"] for item in data if "image/png" in item).strip()
        cards.append(f"[![](data:image/png;base64,{image}){title}](../notebooks/{path.name})\n")
    pages = toctree(f"../notebooks/{path.name}" for path in paths)
    return "\n".join(["```{container} gallery\n", *cards, "```", pages])


def commands():
    text = ""
    for name in ["steady", "evolve", "transport", "sweep", "closures", "plot"]:
        command = [sys.executable, "-X", "utf8", "-m", "kinetic", name, "--help"]
        usage = subprocess.check_output(command, encoding="utf-8")
        text += f"## kinetic {name}\n\n```text\n{usage}```\n\n"
    return text


def prose(docstring):
    """A docstring as Markdown: stars are not emphasis, and classes in backticks are links."""
    links = {name.rpartition(".")[2]: name for name in CLASSES.values()}

    def convert(match):
        if match[1] in links:
            return f"{{py:class}}`~{links[match[1]]}`"
        return "\\" + match[0] if len(match[0]) == 1 else match[0]

    return re.sub(r"`([^`]+)`|^    .*|[*_<$]", convert, docstring or "", flags=re.M)


def signature(function):
    """Without `self` and the annotations, which name internal types."""
    found = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in found if p.name != "self"])


def entry(kind, head, body):
    fence = "~" * (4 if kind in ("class", "exception") else 3)
    return f"{fence}{{py:{kind}}} {head}\n\n{body}\n{fence}\n\n"


def members(cls):
    """The public fields and methods, less those that a public base class already describes."""
    kinds, texts, inherited = {}, {}, set()
    for owner in reversed([c for c in cls.__mro__ if c.__module__.startswith("kinetic")]):
        comments = ModuleAnalyzer.for_module(owner.__module__).find_attr_docs()
        for name in [*inspect.get_annotations(owner), *vars(owner)]:
            value = kinds[name] = vars(owner).get(name)
            text = "\n".join(comments.get((owner.__qualname__, name), []))
            if inspect.isfunction(value) or hasattr(value, "fget") or hasattr(value, "func"):
                text = inspect.cleandoc(value.__doc__ or "")
            texts[name] = text or texts.get(name)
            if owner is not cls and owner in CLASSES:
                inherited.add(name)
            elif text:
                inherited.discard(name)
    for name, value in kinds.items():
        if name not in inherited and (name == "__call__" or not name.startswith("_")):
            if inspect.isfunction(value):
                yield entry("method", f"{name}{signature(value)}", prose(texts[name]))
            else:
                yield entry("attribute", name, prose(texts[name]))


def describe(name, value):
    if not callable(value):
        return entry("data", name, f"`{value!r}`")
    text = prose(inspect.getdoc(value))
    if not inspect.isclass(value):
        return entry("function", f"{name}{signature(value)}", text)
    if issubclass(value, Exception):
        return entry("exception", name, f"{text}\n\nIt is a `{value.__base__.__name__}`.")
    if base := next((base for base in value.__mro__[1:] if base in CLASSES), None):
        text += prose(f"\n\nIt also has the members of `{base.__name__}`.")
    return entry("class", f"{name}{signature(value)}", text + "\n\n" + "".join(members(value)))


def reference(module):
    groups = {"Functions": "", "Classes": "", "Constants": ""}
    if module == "kinetic.plot":
        groups["Functions"] = describe(module, kinetic.plot.__call__)
    for name, value in PUBLIC.items():
        if name.rpartition(".")[0] == module and not inspect.ismodule(value):
            kind = "Functions" if callable(value) else "Constants"
            groups["Classes" if inspect.isclass(value) else kind] += describe(name, value)
    return "".join(f"## {title}\n\n{text}" for title, text in groups.items() if text)


def fill(app, page, source):
    def generate(match):
        special = {"gallery": gallery, "commands": commands}
        return reference(match[1]) if match[1] in MODULES else special[match[1]]()

    source[0] = re.sub(r"<!-- generated: (\S+) -->", generate, source[0])
    if page == "README":
        source[0] = source[0].replace("](notebooks)", "](docs/gallery.md)") + menu(source[0])


def add_index(app, error):
    if not error:
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", fill)
    app.connect("build-finished", add_index)
