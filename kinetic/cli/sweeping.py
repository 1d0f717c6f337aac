"""`kinetic sweep` keeps its points beside its output, and says what became of each."""

import sys
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from kinetic import checks
from kinetic.cli.console import say
from kinetic.cli.outputs import Outputs
from kinetic.errors import ConvergenceError, silently
from kinetic.parameters import FLOW
from kinetic.studies.sweep import sweep
from kinetic.studies.table import remarks


def sweep_and_deliver(
    output: str | None = None, csv: str | None = None, store: str | None = None, **keywords: Any
) -> None:
    outputs = Outputs.checked(output, csv, keywords)
    for name, words in keywords.items():
        if name in FLOW and FLOW[name].kind == "pair" and checks.is_list(words) and len(words) > 2:
            keywords[name] = [words[k : k + 2] for k in range(0, len(words), 2)]
    folder = store or (outputs.first and outputs.first.with_suffix(".points"))
    try:
        with (
            nullcontext(folder) if folder else TemporaryDirectory() as place,
            silently(),
        ):
            table = sweep(**keywords, store=place, progress=sys.stderr.isatty() or None)
    except KeyboardInterrupt as stop:
        if folder and Path(folder).is_dir():
            stop.add_note(f"The same command goes on from the points in {folder}.")
        raise
    names, failed = table["point_id"].values, table["status"].values == "failed"
    total, failures, reused = len(set(names.flat)), len(set(names[failed])), table.attrs["reused"]
    where = f" The full results are in {folder}." if folder and failures < total else ""
    say(f"Points: {total - reused - failures} computed, {reused} reused.{where}")
    try:
        outputs.deliver(table)
    finally:
        places: dict[tuple[str, str], list[str]] = {}
        for status, where, message in remarks(table):  # Each distinct message is given once.
            places.setdefault((status, message), []).append(where)
        for (status, message), points in places.items():
            say(f"{'Warning' if status == 'ok' else 'Failed'} at {', '.join(points)}: {message}")
    if failures:
        raise ConvergenceError(f"{failures} of {total} points failed, and are NaN in the table.")
