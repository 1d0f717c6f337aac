import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import kinetic as kn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_documented():
    """As code: a call, a name in backticks, or an attribute in an example. A word in prose is not."""
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"`(?:kn\.|kinetic\.)?(\w+)\(|\bkn\.(\w+)|^\| `(\w+)`", manual, re.M))
    shown = {name for names in shown for name in names}
    names = [*kn.__all__, *kn.theory.__all__, *kn.modelling.__all__]
    assert [name for name in names if name not in {*shown, "__version__"}] == []
