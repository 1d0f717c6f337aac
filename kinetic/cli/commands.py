"""What each command does. Each imports only what it needs, and only when it runs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kinetic import checks
from kinetic.cli.console import say
from kinetic.errors import InputError
from kinetic.startup import importing


def run(command: str, keywords: dict[str, Any]) -> None:
    flags = ("columns", "subtract_flow", "select")
    if reading := {n: keywords.pop(n) for n in flags if n in keywords}:
        keywords["initial"] = _particles(keywords.get("initial"), **reading)
    if command == "plot":
        _plot(**keywords)
    elif command in ("sweep", "closures"):
        from kinetic.studies import workers

        count = checks.integer("workers", keywords.get("workers", 1), 1)
        try:
            for worker in range(min(count - 1, os.cpu_count() or 1)):
                workers.submit(worker, os.getpid)  # It starts while this process imports.
            with importing():
                from kinetic.cli.delivery import sweep_and_deliver

            sweep_and_deliver(command, **keywords)
        finally:
            workers.dismiss(*range(count - 1))
    else:
        with importing():
            from kinetic.cli.delivery import solve_and_deliver

        solve_and_deliver(command, **keywords)


def _particles(file: str | None, subtract_flow: bool | None = None, **lists: Sequence[str]) -> Any:
    if file is None:
        raise InputError("--columns, --select and --subtract-flow apply to --initial: give it too.")
    from kinetic.initial import Particles

    given = {n: [int(w) if w.isdecimal() else w for w in words] for n, words in lists.items()}
    sample = Particles(file, columns=given.get("columns"), subtract_flow=subtract_flow)
    return sample.select(*given["select"]) if "select" in given else sample


def _plot(files: list[str], output: str | None = None) -> None:
    if not files or (output and len(files) > 1):
        raise InputError("plot takes one result file, or several without -o: kinetic plot run.nc")
    with importing():
        from kinetic.plot import save_figure
        from kinetic.results.files import check_writable, load

    for file in files:
        result = load(file)
        figure = Path(output or Path(file).with_suffix(".png")).expanduser()
        if figure.resolve() == Path(file).expanduser().resolve():
            raise InputError(f"The figure would overwrite {file}: give it another name with -o.")
        check_writable(figure)
        save_figure(result, figure)
        say(f"Wrote {figure}.")
