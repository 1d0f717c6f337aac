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
from kinetic.studies.coordinates import DIMENSIONS, Label, labels_of, varies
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
    """Run a solver for every combination of the listed values, and gather the results in a table.

    Each combination is called a point.

    Parameters
    ----------
    solver : callable or str
        `steady`, `evolve` or `transport`, or its name.
    model : str, Model, type or list
        A model, as a name such as "ihs", a class or an object, or a list of them. An object brings
        its own parameters, which `parameters` override.
    flow : Flow or str, optional
        The flow, as an object or as a name such as "shear". An object brings its own parameters,
        which `parameters` override. Only `transport` needs none, and then takes `Cooling`.
    workers : int, default 1
        The number of local processes that share the points, this one included.
    executor : concurrent.futures.Executor, optional
        An executor or a Dask client that computes the points, in place of `workers`.
    scheduler : str, optional
        The address of a Dask scheduler whose workers compute the points, such as
        ``"tcp://host:8786"``, in place of `workers`. It needs the extra ``granular-kinetic[cluster]``.
    store : str or path-like, optional
        The folder in which each point is saved as it ends. A later sweep computes only what is
        missing there. By default it is a temporary folder.
    progress : bool, optional
        Whether to show a bar on standard error. By default one appears after two seconds.
    **parameters
        The parameters of the models and of the flow, and the arguments and options of the solver:
        see `steady`, `evolve` and `transport`. `alpha` is needed, unless the model objects share
        one. A single value is fixed, and a list becomes a dimension of the same name. A parameter
        applies to those of the models that take it. These keywords are special:

        mass_ratio, size_ratio, mole_fraction
            A binary mixture with the masses (ratio, 1), the diameters (ratio, 1) or the fractions
            (x, 1 − x).
        fractions
            A list is one composition. A list of such lists is a dimension, labelled as "0.3 0.7".
        wall_temperatures, wall_velocities, accommodation, vibration, wall_restitution
            For a `Channel`, two numbers are one pair. A list of pairs is a dimension, labelled as
            "-1 1".
        chi, packing_limit
            `chi` may list names or numbers, and a function is one fixed value. `packing_limit`
            applies to the names that take one.
        rate, shear_rate, heating_rate
            Each gives the dimension `rate`, since the variable `shear_rate` is a/ν₀(T).
        friction
            An item of its list may itself be a list, with one friction for each species.
        temperature
            The variable `rate` holds the shear rate that was found.
        residual
            Its dimension is named `residual_limit`.
        directions
            It may list totals, or pairs, labelled as "8x6". A tuple of two numbers is one pair.
        masses, diameters, times, initial, after
            A list is one fixed value.
        dim, threads, memory_limit
            A list is refused.

    Returns
    -------
    xarray.Dataset
        The quantities and diagnostics of the results, along `model`, `alpha` and every other listed
        parameter. f and the profiles between walls are left out, since their nodes differ from
        point to point: `full_result` has them. Parameters that are the same wherever they apply are
        attributes, and the attribute `reused` counts the points that were found in the `store`. The
        table also has these variables:

        status
            "ok", or "failed". A point that fails is NaN, and the others go on.
        message, findings
            The reason for the failure or the point's warnings, and the codes of those warnings.
        unconverged
            For `transport`, the coefficients that cannot be trusted.
        points, extent, iterations, steps
            What each run used, as far as it has them.
        beta, chi, restitution, model_class
            Their values, where those differ from point to point.
        point_id
            The name of the point's file in the store.

    Raises
    ------
    InputError
        Before anything is computed, if a value is invalid or no model takes a parameter. Also if
        the solver refuses every point.
    ConnectionError
        If no `scheduler` answers at that address.

    Warns
    -----
    AccuracyWarning
        Once for the whole sweep, if points failed or had warnings.

    See Also
    --------
    full_result : The whole result of one point.
    to_csv : The table as a CSV file.
    convergence : A sweep over numerical settings.
    kinetic.plot.curves : A variable along a sweep.

    Notes
    -----
    Each point equals a single solve bit for bit, because none starts from its neighbour.

    Examples
    --------
    >>> import kinetic as kn
    >>> table = kn.sweep(kn.steady, "bgk", kn.Shear(), alpha=[0.7, 0.9], dim=2)
    >>> print(table.viscosity.sel(model="bgk").values.round(3))
    [0.696 0.87 ]
    """
    workers = checks.integer("workers", workers, 1)
    runners_given = [workers > 1, executor is not None, scheduler is not None]
    if runners_given.count(True) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    if hasattr(executor, "get_executor"):  # A Dask client, whose own futures cannot be waited on.
        executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    plan = Plan(solver, model, flow, parameters)
    positions = plan.tasks()
    tasks = list({task.name: task for task in positions.values()}.values())
    table = SweepTable(plan, positions)
    recipe = write_recipe(plan)
    failures: dict[str, Failure] = {}

    with ExitStack() as stack:
        points = stack.enter_context(open_store(store, keep=recipe is None))

        def gather(task: Task) -> bool:
            result = points.read(task.name)
            if result is not None:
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
            failed = f", {len(failures)} failed" if failures else ""
            bar.update(done, f"{done} of {len(tasks)} points{failed}")

    if len(failures) == len(tasks) and all(failure.refused for failure in failures.values()):
        raise InputError(failures[tasks[0].name].reason)
    reused = len(tasks) - len(missing)
    result = table.dataset().assign_attrs(store=str(points.folder), reused=reused)
    if recipe:
        result.attrs["recipe"] = recipe
    return announce(result, _summary(result, len(tasks)))


def _ease(task: Task) -> tuple[float, ...]:
    """A key that sorts costly points first, so that no worker is left with one at the end."""
    gas = task.gas
    points = checks.number("points", task.keywords.get("points", 0))
    return not gas.traits.collides, -points, float(gas.composition.alpha.min())


def _summary(table: xr.Dataset, total: int) -> Iterator[Finding]:
    """One sentence for the failures and one for the warnings, each with its first case."""
    for status, verb in (("failed", "failed"), ("ok", "had a warning")):
        cases = [
            f"At {one.labels}: {one.message}" for one in remarks(table) if one.status == status
        ]
        if cases:
            text = f"{len(cases)} of {total} points {verb} (see the variable message). {cases[0]}"
            yield Finding(Code.POINTS, text)


def convergence(
    gas: Model, flow: Flow | str | None = None, *, solver: Solver | None = None, **options: Any
) -> xr.Dataset:
    """Solve one problem at several resolutions, and give each run's distance from the finest.

    Parameters
    ----------
    gas : Model
        The gas, such as ``IHS(alpha=0.7)``.
    flow : Flow or str, optional
        The flow, as an object or a name. Only `transport` needs none.
    solver : callable or str, optional
        `steady`, `evolve` or `transport`, or its name. By default it is `evolve` if there are
        `times`, `transport` if there is no flow, and otherwise `steady`.
    **options
        The keywords of the solver and of `sweep`, except `tolerance`. At least one of `points`,
        `extent`, `directions`, `stencil`, `accuracy`, `step_tolerance` and `residual` must be a
        list. Each such list becomes a dimension, ordered from coarse to fine.

    Returns
    -------
    xarray.Dataset
        The table of a `sweep`, in which `model` and `alpha` are scalars. Beside each quantity it
        has ``<name>_change``, the absolute difference from the run that is finest in every setting.
        That is NaN at the finest run itself, whose error the study does not know.

    Raises
    ------
    InputError
        If no setting is a list, if there is a `tolerance`, or for any reason that `sweep` has.

    Warns
    -----
    AccuracyWarning
        Once for the whole study, if runs failed or had warnings.

    See Also
    --------
    kinetic.plot.convergence : A figure of the changes.
    full_result : The whole result of one run.

    Notes
    -----
    Settings that you leave out are chosen for each run. So give `extent` to change the spacing of
    the nodes alone, and leave out `points` to widen the box at about the same spacing.

    Examples
    --------
    >>> import kinetic as kn
    >>> study = kn.convergence(kn.BGK(alpha=0.8, dim=2), kn.Shear(), points=[48, 64])
    >>> print(study.viscosity.values.round(4))
    [0.7716 0.7716]
    >>> float(study.viscosity_change.sel(points=48)) < 1e-5
    True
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
        solver = _default_solver(flow, options)

    table = sweep(solver, gas, flow, **options)
    table = table.squeeze([dim for dim in ("model", "alpha") if table.sizes[dim] == 1])
    finest = {DIMENSIONS.get(name, name): -1 for name in varied}
    itself = table["point_id"] == table["point_id"].isel(finest, drop=True)
    for name in [name for name in QUANTITIES if name in table]:
        change = abs(table[name] - table[name].isel(finest, drop=True)).where(~itself)
        table[f"{name}_change"] = change
    return annotate(table)


def _default_solver(flow: Flow | str | None, options: dict[str, Any]) -> str:
    if "times" in options:
        return "evolve"
    return "transport" if flow is None else "steady"


def _fineness(name: str, value: Label) -> float:
    """A key that sorts the values of a setting from coarse to fine."""
    if name == "accuracy":
        return ACCURACIES.index(checks.choice(name, value, ACCURACIES))
    size = math.prod(map(float, str(value).split("x")))  # Directions may be a pair, as in "8x6".
    return -size if name in _LIMITS else size
