"""Steady flows between walls."""

import xarray as xr

from kinetic.control.options import Options
from kinetic.control.run import numerics
from kinetic.errors import InputError
from kinetic.flows.channel import Channel
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.results.attributes import describe_problem
from kinetic.results.diagnostics import announce
from kinetic.walls.dataset import build_dataset, observe
from kinetic.walls.problem import Problem
from kinetic.walls.resolution import choose_resolution


def channel(gas: Model, flow: Channel, options: Options, progress: bool | None) -> xr.Dataset:
    """What `steady` does between walls."""
    _check(gas, flow, options)
    with numerics(), ProgressBar("steady", show=progress) as bar:
        resolution = choose_resolution(gas, flow, options)
        problem = Problem(gas, flow, options, resolution, bar)
        solution = problem.solve(resolution)
        record = observe(solution, problem.drift)
        attributes = describe_problem("steady", gas, flow)
        attributes |= {"accuracy": options.accuracy, "iterations": problem.iterations}
        return announce(build_dataset(solution, problem.drift, record, attributes))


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
