"""What each command does. Each imports only what it needs, and only when it runs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kinetic import checks
from kinetic.cli.console import say
from kinetic.errors import InputError
from kinetic.parameters import FLOW, GAS
from kinetic.startup import importing


def run(command: str, keywords: dict[str, Any]) -> None:
    if reading := {n: keywords.pop(n) for n in ("columns", "subtract_flow") if n in keywords}:
        keywords["initial"] = _particles(keywords.get("initial"), **reading)
    if command == "plot":
        _plot(**keywords)
    elif command == "sweep":
        from kinetic.studies import workers

        count = checks.integer("workers", keywords.get("workers", 1), 1)
        try:
            for worker in range(min(count - 1, os.cpu_count() or 1)):
                workers.submit(worker, os.getpid)  # It starts while this process imports.
            with importing():
                from kinetic.cli.sweeping import sweep_and_deliver

            sweep_and_deliver(**keywords)
        finally:
            workers.dismiss(*range(count - 1))
    else:
        _solve(command, **keywords)


def _solve(
    solver: str, model: str, output: str | None = None, csv: str | None = None, **keywords: Any
) -> None:
    with importing():
        from kinetic.cli.outputs import Outputs
        from kinetic.flows import build_flow
        from kinetic.models import MODELS
        from kinetic.studies.problem import gas_from
        from kinetic.studies.task import solver_named

        solve = solver_named(solver)

    parameters = {name: keywords.pop(name) for name in GAS if name in keywords}
    kind = MODELS[checks.choice("model", model, MODELS)]
    problem: list[Any] = [gas_from(kind, parameters | {"alpha": _restitution(parameters)})]
    if flow := {name: keywords.pop(name) for name in FLOW if name in keywords}:
        problem.append(build_flow(flow.pop("flow", "cooling"), **flow))
    outputs = Outputs.checked(output, csv, keywords)
    if solver == "evolve":
        from kinetic.cli.resuming import evolve_and_deliver

        evolve_and_deliver(outputs, *problem, **keywords)
    else:
        outputs.deliver(solve(*problem, **keywords))


def _particles(file: str | None, columns: Sequence[str] = (), **more: Any) -> Any:
    if file is None:
        raise InputError("--columns and --subtract-flow tell how to read --initial: give that too.")
    from kinetic.initial import Particles

    return Particles(
        file, columns=[int(c) if c.isdecimal() else c for c in columns] or None, **more
    )


def _restitution(parameters: dict[str, Any]) -> Any:
    """One number, or the matrix α_ij from its rows."""
    values = parameters["alpha"]
    if isinstance(values, str):
        return values
    species = max(len(parameters.get(name, [1])) for name in ("masses", "diameters", "fractions"))
    species = 2 if "mass_ratio" in parameters else species
    if species == 1:
        raise InputError(
            f"A single gas has one alpha, not {len(values)}: give one, or use kinetic sweep."
        )
    if len(values) != species**2:
        raise InputError(
            f"For {species} species, --alpha takes one number or the {species**2} of the matrix row "
            f"by row, not {len(values)}."
        )
    return [values[row * species : (row + 1) * species] for row in range(species)]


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
