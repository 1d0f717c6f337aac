import re
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import kinetic as kn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    page: re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S) for page in PAGES
}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLES[page]], ids=lambda page: page.stem
)
def test_the_examples_run_without_a_warning(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {"__name__": "__main__"}
    for example in EXAMPLES[page]:
        exec(compile(example, page.name, "exec"), names)
    pyplot.close("all")
    assert names.get("kn") is kn or names.get("theory") is kn.theory


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w.-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor.startswith("kinetic."):  # The site leads this to the page of a public name.
            (module,) = re.findall(r"<!-- generated: (\S+) -->", target.read_text("utf-8"))
            assert anchor in [module, *(f"{module}.{n}" for n in import_module(module).__all__)]
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    """That list is the menu of the site."""
    listed = re.findall(r"\]\((docs/\S+\.md)\)", PAGES[0].read_text("utf-8"))
    assert {ROOT / path for path in listed} == set(PAGES[1:])


@pytest.mark.parametrize("module", [kn, kn.plot, kn.theory, kn.modelling], ids=lambda m: m.__name__)
def test_every_public_name_reaches_the_reference(module):
    """The site puts a table of the module's `__all__` in place of this mark."""
    mark = f"<!-- generated: {module.__name__} -->"
    assert sum(mark in page.read_text("utf-8") for page in PAGES) == 1
