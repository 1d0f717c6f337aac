"""Many runs of one solver, as one dataset with their parameters as dimensions."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from typing import Any

import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.results.diagnostics import announce, note
from kinetic.results.files import PathLike
from kinetic.studies.plan import Plan
from kinetic.studies.recipe import write_recipe
from kinetic.studies.runners import dask_executor, run_locally, run_on
from kinetic.studies.store import open_store
from kinetic.studies.table import Table, remarks
from kinetic.studies.task import Failure, Task

Solver = Callable[..., xr.Dataset] | str
Models = Model | type[Model] | str | Iterable[Model | type[Model] | str]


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

    `parameters` are those of the models, the flow and the solver, and `mass_ratio`. A list becomes
    a dimension, and a single value is fixed; `masses`, `diameters`, `fractions`, `times` and a pair
    for the walls are fixed lists. A parameter applies to those of the models that take it.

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
    table, recipe = Table(plan, positions), write_recipe(plan)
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
            bar.update(
                done,
                f"{done} of {len(tasks)} points" + f", {len(failures)} failed" * bool(failures),
            )

    if len(failures) == len(tasks) and all(failure.refused for failure in failures.values()):
        raise InputError(failures[tasks[0].name].reason)
    result = table.dataset().assign_attrs(
        store=str(points.folder), reused=len(tasks) - len(missing)
    )
    result.attrs |= {"recipe": recipe} if recipe else {}
    return announce(note(result, *_summary(result, len(tasks))))


def _ease(task: Task) -> tuple[float, ...]:
    """Costly points go first, so that no worker is left with one at the end."""
    gas = task.gas
    points = checks.number("points", task.keywords.get("points", 0))
    return not gas.traits.collides, -points, float(gas.composition.alpha.min())


def _summary(table: xr.Dataset, total: int) -> Iterator[str]:
    """One sentence for the failures and one for the warnings, each with its first case."""
    for status, verb in (("failed", "failed"), ("ok", "had a warning")):
        if cases := [f"At {at}: {text}" for kind, at, text in remarks(table) if kind == status]:
            yield f"{len(cases)} of {total} points {verb} (see the variable message). {cases[0]}"
