"""Many runs of one solver, as one dataset with their parameters as dimensions."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from typing import Any

import xarray as xr

from kinetic import checks
from kinetic.errors import Code, Finding, InputError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.parameters import ACCURACIES
from kinetic.progress import ProgressBar
from kinetic.results.files import PathLike
from kinetic.results.run import announce
from kinetic.results.variables import QUANTITIES, annotate
from kinetic.studies.coordinates import DIMENSIONS, labels_of, varies
from kinetic.studies.plan import Plan
from kinetic.studies.points import Failure, Task, open_store
from kinetic.studies.retrieval import write_recipe
from kinetic.studies.runners import dask_executor, run_locally, run_on
from kinetic.studies.table import SweepTable, remarks

Solver = Callable[..., xr.Dataset] | str
Models = Model | type[Model] | str | Iterable[Model | type[Model] | str]
RUNNING = ("workers", "executor", "scheduler", "store", "progress")
"""The keywords that say how the points are run, and not what they are."""
_LIMITS = ("step_tolerance", "residual")
"""The smaller these are, the finer the run. For the other settings it is the reverse."""
_SETTINGS = ("points", "extent", "directions", "stencil", "accuracy", *_LIMITS)


def sweep(
    solver: Solver,
    model: Models,
    flow: Flow | str | None = None,
    *,
    workers: int = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Run `steady`, `evolve` or `transport` for every combination of the listed values.

        sweep(steady, model=["ihs", "ehs"], flow=Shear(), alpha=[0.5, 0.7, 0.9])

    `parameters` are those of the models, the flow and the solver, and for two species `mass_ratio`,
    `size_ratio` and `mole_fraction`. A list becomes a dimension, and a single value is fixed; `masses`,
    `diameters`, `fractions`, `times` and a pair for the walls are fixed lists. A list of such
    `fractions` is a dimension. A parameter applies to those of the models that take it.

    The table has every variable of the results but f and the profiles between walls:
    `full_result` gives the rest. A point that
    fails is NaN, with `status` "failed" and the reason in `message`.

    Each point is saved in the folder `store` as it ends, and a later sweep computes only what is
    missing there. The points run in `workers` local processes, this one included, or on an
    `executor`, or on the workers of the Dask `scheduler` at that address. `progress` shows a bar on
    standard error, by default once the sweep has taken two seconds.
    """
    workers = checks.integer("workers", workers, 1)
    if (workers > 1) + (executor is not None) + (scheduler is not None) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    if hasattr(executor, "get_executor"):  # A Dask client, whose own futures cannot be waited on.
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    plan = Plan(solver, model, flow, parameters)
    positions = plan.tasks()
    tasks = list({task.name: task for task in positions.values()}.values())
    table, recipe = SweepTable(plan, positions), write_recipe(plan)
    failures: dict[str, Failure] = {}

    with ExitStack() as stack:
        points = stack.enter_context(open_store(store, keep=recipe is None))

        def gather(task: Task) -> bool:
            if (result := points.read(task.name)) is not None:
                table.add(task, result)
            return result is not None

        missing = sorted((task for task in tasks if not gather(task)), key=_ease)
        if scheduler is not None and missing:
            executor = stack.enter_context(dask_executor(scheduler))
        if executor is None:
            outcomes = run_locally(missing, plan.start, points, workers)
        else:
            outcomes = run_on(executor, missing, plan.start, points)
        bar = stack.enter_context(ProgressBar("sweep", len(tasks), progress))
        done = len(tasks) - len(missing)
        bar.update(done, f"{done} of {len(tasks)} points")
        for task, failure in stack.enter_context(closing(outcomes)):
            if failure or not gather(task):
                failures[task.name] = failure or Failure("Its file vanished from the store.")
                table.fail(task, failures[task.name].reason)
            done += 1
            failed = f", {len(failures)} failed" * bool(failures)
            bar.update(done, f"{done} of {len(tasks)} points{failed}")

    if len(failures) == len(tasks) and all(failure.refused for failure in failures.values()):
        raise InputError(failures[tasks[0].name].reason)
    reused = len(tasks) - len(missing)
    result = table.dataset().assign_attrs(store=str(points.folder), reused=reused)
    result.attrs |= {"recipe": recipe} if recipe else {}
    return announce(result, _summary(result, len(tasks)))


def _ease(task: Task) -> tuple[float, ...]:
    """Costly points go first, so that no worker is left with one at the end."""
    gas = task.gas
    points = checks.number("points", task.keywords.get("points", 0))
    return not gas.traits.collides, -points, float(gas.composition.alpha.min())


def _summary(table: xr.Dataset, total: int) -> Iterator[Finding]:
    """One sentence for the failures and one for the warnings, each with its first case."""
    for status, verb in (("failed", "failed"), ("ok", "had a warning")):
        if cases := [f"At {at}: {text}" for kind, at, text in remarks(table) if kind == status]:
            text = f"{len(cases)} of {total} points {verb} (see the variable message). {cases[0]}"
            yield Finding(Code.POINTS, text)


def convergence(
    gas: Model, flow: Flow | str | None = None, *, solver: Solver | None = None, **options: Any
) -> xr.Dataset:
    """Solve one problem at each of the listed resolutions.

        convergence(IHS(alpha=0.7), Shear(), points=[24, 32, 40])

    Lists of `points`, `extent`, `directions`, `stencil`, `accuracy`, `step_tolerance` or `residual`
    become dimensions, ordered from coarse to fine. `<name>_change` is the absolute difference from
    the finest run, and NaN at that run itself, whose error the study does not know.

    The `solver` is `evolve` if there are `times`, `transport` if there is no flow, and otherwise
    `steady`. The other options are those of the solver and of `sweep`.
    """
    if not isinstance(gas, Model):
        raise InputError(f"The gas must be a model, such as kinetic.IHS(alpha=0.7), not {gas!r}.")
    if options.get("tolerance") is not None:
        raise InputError("tolerance would change the resolutions that you list: omit it.")
    varied = [name for name in options if name in _SETTINGS and varies(name, options[name])]
    if not varied:
        raise InputError(
            f"Give a list of values for one of {', '.join(_SETTINGS)}, as in points=[24, 32, 40]."
        )
    for name in varied:
        options[name] = sorted(labels_of(name, options[name]), key=lambda v: _fineness(name, v))
    if solver is None:
        solver = "evolve" if "times" in options else "transport" if flow is None else "steady"

    table = sweep(solver, gas, flow, **options)
    table = table.squeeze([dim for dim in ("model", "alpha") if table.sizes[dim] == 1])
    finest = {DIMENSIONS.get(name, name): -1 for name in varied}
    itself = table["point_id"] == table["point_id"].isel(finest, drop=True)
    for name in [name for name in QUANTITIES if name in table]:
        change = abs(table[name] - table[name].isel(finest, drop=True)).where(~itself)
        table[f"{name}_change"] = change
    return annotate(table)


def _fineness(name: str, value: Any) -> float:
    if name == "accuracy":
        return ACCURACIES.index(checks.choice(name, value, ACCURACIES))
    return math.prod(map(float, str(value).split("x"))) * (-1 if name in _LIMITS else 1)
