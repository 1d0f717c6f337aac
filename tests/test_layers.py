"""A part of the package imports only from those on a lower line of the manual's table."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = (ROOT / "docs" / "methods" / "layout.md").read_text("utf-8").split("| In `kinetic/`")[1]
LINES = [line.split("|")[1] for line in TABLE.split("\n\n")[0].splitlines()[2:]]
RANK = {name: k for k, line in enumerate(LINES) for name in re.findall(r"`(\w+)/?`", line)}


def imports():
    for path in (ROOT / "kinetic").rglob("*.py"):
        home = path.relative_to(ROOT / "kinetic").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kinetic"):
                for part in node.module.split(".")[1:2] or [one.name for one in node.names]:
                    yield home, part, str(path.relative_to(ROOT))


def test_every_folder_has_its_line():
    folders = {path.parent.name for path in (ROOT / "kinetic").glob("*/__init__.py")}
    assert folders - RANK.keys() == set()


def test_imports_point_downwards():
    ranked = [one for one in imports() if one[0] in RANK and one[1] in RANK]
    assert len(ranked) > 500
    assert {(file, part) for home, part, file in ranked if RANK[part] < RANK[home]} == set()


def test_no_modules_import_each_other():
    def name(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    trees = {name(p): ast.parse(p.read_text("utf-8")) for p in (ROOT / "kinetic").rglob("*.py")}
    graph = {
        module: {
            inner if (inner := f"{node.module}.{one.name}") in trees else node.module
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for one in node.names
        }
        for module, tree in trees.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= trees.keys()
