"""What each command does. Each imports only what it needs, and only when it runs."""

from pathlib import Path
from typing import Any

import kinetic as kn
from kinetic import checks
from kinetic.cli.console import say
from kinetic.cli.flags import GAS
from kinetic.errors import InputError
from kinetic.startup import importing


def run(command: str, keywords: dict[str, Any]) -> None:
    if command == "plot":
        _plot(**keywords)
    elif command == "sweep":
        from kinetic.studies.workers import standby

        # The workers import their libraries while this process does.
        workers = checks.integer("workers", keywords.get("workers", 1), 1)
        with standby(0 if "scheduler" in keywords else workers - 1):
            with importing():
                from kinetic.cli.sweeping import sweep_and_deliver

            sweep_and_deliver(**keywords)
    else:
        _solve(command, **keywords)


def _solve(
    solver: str, model: str, output: str | None = None, csv: str | None = None, **keywords: Any
) -> None:
    with importing():
        from kinetic.cli.outputs import Outputs
        from kinetic.cli.resuming import evolve_and_deliver
        from kinetic.flows import build_flow
        from kinetic.models import build_model
        from kinetic.studies.coordinates import direction_counts

    parameters = {flag.name: keywords.pop(flag.name) for flag in GAS if flag.name in keywords}
    problem: list[Any] = [build_model(model, **parameters | {"alpha": _restitution(parameters)})]
    if solver != "transport":
        rates = {name: keywords.pop(name, None) for name in ("shear_rate", "heating_rate")}
        problem.append(build_flow(keywords.pop("flow"), **rates))
    if "directions" in keywords:
        keywords["directions"] = direction_counts(keywords["directions"])
    outputs = Outputs.checked(output, csv)
    if solver == "evolve":
        evolve_and_deliver(outputs, *problem, **keywords)
    else:
        outputs.deliver(getattr(kn, solver)(*problem, **keywords))


def _restitution(parameters: dict[str, Any]) -> Any:
    """One number, or the matrix α_ij from its rows."""
    values = parameters["alpha"]
    if isinstance(values, str):
        return values
    species = max(len(parameters.get(name, [1])) for name in ("masses", "diameters", "fractions"))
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


def _plot(file: str, output: str | None = None) -> None:
    with importing():
        from kinetic.plot import save_figure
        from kinetic.results.files import check_writable

    result = kn.load(file)
    figure = Path(output or Path(file).with_suffix(".png")).expanduser()
    if figure.resolve() == Path(file).expanduser().resolve():
        raise InputError(f"The figure would overwrite {file}: give it another name with -o.")
    check_writable(figure)
    save_figure(result, figure)
    say(f"Wrote {figure}.")
