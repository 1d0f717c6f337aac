"""Steady flows between walls."""

from typing import Any

import numpy as np
import xarray as xr

from kinetic.control.options import Options
from kinetic.control.run import numerics
from kinetic.errors import InputError
from kinetic.flows.channel import Channel
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.results.attributes import describe_problem
from kinetic.results.dataset import Record
from kinetic.results.diagnostics import announce, note
from kinetic.walls.dataset import build_dataset, observe
from kinetic.walls.diagnostics import Health
from kinetic.walls.problem import Problem, TooLargeError
from kinetic.walls.refinement import converged_to, refine
from kinetic.walls.resolution import Resolution, choose_resolution

_REFITS = 2


def channel(gas: Model, flow: Channel, options: Options, progress: bool | None) -> xr.Dataset:
    """What `steady` does between walls."""
    _check(gas, flow, options)
    resolution, tolerance = choose_resolution(gas, flow, options), options.tolerance
    resolution = converged_to(resolution, tolerance) if tolerance else resolution
    with numerics(), ProgressBar("steady", show=progress) as bar:
        problem = Problem(gas, flow, options, resolution, bar)
        solution = problem.solve(resolution)
        health = Health.of(solution, options.accuracy)
        # Only the solution shows how cold the gas is, and how far its tails reach.
        for _ in range(0 if resolution.grid else _REFITS):
            if not (better := health.mended(resolution)):
                break
            problem.fit(solution)
            try:
                resolution, solution = better, problem.solve(better, solution)
            except TooLargeError:
                break
            health = Health.of(solution, options.accuracy)

        errors: Record = {}
        attributes, messages = {}, []
        if tolerance:
            refined = refine(problem, solution, resolution, tolerance)
            solution, resolution, errors, reached, obstacle = refined
            health = Health.of(solution, options.accuracy)
            attributes = {"tolerance": tolerance, "tolerance_reached": reached}
            if reached > tolerance:
                messages.append(
                    f"The estimated error reached {reached:.1e}, not the tolerance {tolerance:g}; "
                    f"{obstacle}."
                )
        record = observe(solution, problem.drift) | errors | health.record
        for temperature in np.sort(record["temperature"][1])[[0, -1]]:
            gas.composition.check_law(np.array([temperature]))
        attributes = _describe(problem, flow, resolution) | attributes
        result = build_dataset(solution, problem.drift, record, attributes)
    return announce(note(result, *health.complaints(gas), *messages))


def _describe(problem: Problem, flow: Channel, resolution: Resolution) -> dict[str, Any]:
    """The attributes that repeat the run. The mesh itself is in the coordinates."""
    options = problem.options
    settings: dict[str, Any] = {"accuracy": options.accuracy, "residual": resolution.residual}
    if resolution.grid:
        settings |= {"points": resolution.grid.points, "extent": resolution.grid.extent}
    if problem.gas.traits.collides:
        method = resolution.method(options)
        settings |= {"directions": np.array(method.directions), "stencil": method.stencil}
        settings["backend"] = method.backend
    settings["iterations"] = problem.iterations
    return describe_problem("steady", problem.gas, flow) | settings


def _check(gas: Model, flow: Channel, options: Options) -> None:
    composition = gas.composition
    if len(composition) > 1:
        raise InputError(
            "Mixtures and tracers are not solved between walls: give a single species."
        )
    if composition.packing_fraction:
        raise InputError(
            "A dense gas is not solved between walls, where its collisions are not local: omit "
            "packing_fraction."
        )
    if gas.prerequisite is not None:
        raise InputError(
            f"The model {gas.name} rests on a homogeneous state, and is not solved between walls: "
            "choose another, such as bgk or es."
        )
    if not any(flow.accommodation):
        fate = (
            "an elastic gas keeps any temperature and velocity, so none is its steady state"
            if composition.elastic
            else "nothing heats an inelastic gas, so it has no steady state"
        )
        raise InputError(f"Between two mirrors {fate}: raise the accommodation of a wall above 0.")
    for name in ("stretch", "tails", "temperature"):
        if getattr(options, name):
            raise InputError(f"{name} does not apply between walls: omit it.")
