"""The report in Markdown, its numbers in JSON, and its summary in the documentation."""

import json
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import kinetic as kn
from validation.cases import Check
from validation.runner import Outcome, group

Results = dict[str, list[Outcome]]

DOCS = Path(__file__).parents[1] / "docs"
_MARKED = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)


def save(results: Results, folder: Path) -> None:
    numbers = {name: [asdict(outcome) for outcome in results[name]] for name in results}
    (folder / "report.json").write_text(json.dumps(numbers), encoding="utf-8")
    parts = [f"# Validation of kinetic {kn.__version__}", summary(results)]
    for name, outcomes in results.items():
        parts += [f"## {group(name).__doc__.strip()}", *_section(outcomes)]
    (folder / "report.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def load(folder: Path) -> Results:
    """The results of the last report in this folder, if there is one."""
    path = folder / "report.json"
    numbers = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    return {
        name: [Outcome(**item | {"checks": [Check(*c) for c in item["checks"]]}) for item in items]
        for name, items in numbers.items()
    }


def summary(results: Results) -> str:
    """For each group, the check that comes closest to its bound."""
    rows = []
    for name, outcomes in results.items():
        checks = [c for outcome in outcomes for c in outcome.checks if c.bound is not None]
        worst = max(checks, key=lambda check: (check.load, bool(check.bound)), default=None)
        closest = _cells(worst)[:3] if worst else [""] * 3
        misses = sum(len(outcome.misses) for outcome in outcomes)
        rows.append([f"`{name}`", len(outcomes), len(checks), misses, *closest])
    header = ["Group", "Cases", "Checks", "Misses", "Closest to its bound", "Value", "Bound"]
    outcomes = [outcome for items in results.values() for outcome in items]
    notes = [
        f"- `{name}`, {check.quantity}: {check.value:.4g}."
        for name, items in results.items()
        for outcome in items
        if outcome.case == "all cases"
        for check in outcome.checks
    ]
    minutes = sum(outcome.seconds for outcome in outcomes) / 60
    return "\n".join([_table(header, rows), "", *notes, f"- Processor time: {minutes:.1f} min."])


def fill_page(name: str, text: str) -> None:
    """Rewrite the marked part of a page of the docs."""
    page = DOCS / name
    filled = _MARKED.sub(lambda _: text + "\n", page.read_text(encoding="utf-8"))
    page.write_text(filled, encoding="utf-8")


def update_docs(results: Results, folder: Path) -> None:
    """Rewrite the marked part of validation.md, and copy the paper's figures beside it."""
    fill_page("methods/validation.md", summary(results))
    for outcome in results["figures"]:
        for name in outcome.plots:
            shutil.copyfile(folder / name, DOCS / "figures" / name)


def line(check: Check) -> str:
    quantity, value, bound, _ = _cells(check)
    return f"{quantity}: {value} (bound {bound})"


def _section(outcomes: list[Outcome]) -> Iterable[str]:
    rows = [
        [outcome.case if k == 0 else "", *_cells(check)]
        for outcome in outcomes
        for k, check in enumerate(outcome.checks)
    ]
    yield _table(["Case", "Quantity", "Value", "Bound", ""], rows)
    for outcome in outcomes:
        for name, caption in outcome.plots.items():
            yield f"![{name}]({name})\n\n{caption}"


def _cells(check: Check) -> list[str]:
    verdict = "**MISS**" if check.load > 1 else ""
    if check.bound == 0:
        return [check.quantity, "false" if check.value else "true", "true", verdict]
    bound = "none" if check.bound is None else "≥ " * check.at_least + _number(check.bound)
    return [check.quantity, _number(check.value), bound, verdict]


def _number(value: float) -> str:
    return (
        f"{value:.1e}".replace("e-0", "e-")
        if 0 < abs(value) < 0.01
        else f"{float(f'{value:.3g}'):g}"
    )


def _table(header: list[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in lines
    )
