"""What the site adds to the Markdown: its menu, and the text for each `<!-- generated: x -->`."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import reference

ROOT = Path(__file__).parents[2]


def toctree(pages, caption=""):
    options = [":hidden:"]
    if caption:
        options.append(f":caption: {caption}")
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
    paths = sorted((ROOT / "notebooks").glob("*.ipynb"), key=lambda p: int(p.name.split("-")[0]))
    cards = []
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


def generate(mark):
    """The text for a mark, which names the gallery, the commands or a public module."""
    if mark[1] == "gallery":
        return gallery()
    if mark[1] == "commands":
        return commands()
    text, pages = reference.tables(mark[1])
    return text + toctree(pages)


def fill(app, page, source):
    text = re.sub(r"<!-- generated: (\S+) -->", generate, source[0])
    if page == "README":
        text = text.replace("](notebooks)", "](docs/gallery.md)") + menu(text)
    source[0] = reference.linked(text)


def add_index(app, error):
    if not error:
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", fill)
    app.connect("build-finished", add_index)
