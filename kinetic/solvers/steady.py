"""Steady and scaling states, by a direct solve."""

from typing import Unpack, cast

import xarray as xr

from kinetic.flows import Bed, Channel, Flow
from kinetic.homogeneous.solve import probe_state, steady_run
from kinetic.homogeneous.values import with_values
from kinetic.models.base import Model, check_problem
from kinetic.models.states import aim, check_steady
from kinetic.numerics.compiled import reproducibly
from kinetic.progress import ProgressBar
from kinetic.solvers.assumptions import gas_in, with_assumptions
from kinetic.solvers.options import Keywords, checked_options
from kinetic.solvers.tails import check_tails, with_tails
from kinetic.walls.solve import walls_run


def steady(
    gas: Model, flow: Flow, *, progress: bool | None = None, **options: Unpack[Keywords]
) -> xr.Dataset:
    """The steady state of a driven gas, or the scaling state of a cooling one.

    In reduced units that state does not depend on the flow's `rate`. If you give one, the result
    also has the `temperature` at which the gas settles.

    A `Suspension`, or an `alpha` that depends on the impact speed, has a scale of its own, so the result
    always has the `temperature`. Of several states it is the coldest stable one, with a warning. Give
    the `temperature` in place of the rate, and the result has the `required_shear_rate`, stable or not.

    `accuracy` ("quick", "standard" or "fine") chooses all numerical settings, and `tolerance`
    refines them until the estimated errors are that small. `tails`, such as 1e-12, makes f right in
    the relative sense down to that share of its peak. `progress` shows a bar on standard error, by
    default once a solve has taken two seconds. The page "Options" of the manual lists them all.
    """
    check_problem(gas, flow)
    gas = gas_in(flow, gas)
    settings = checked_options("steady", gas, options)
    if not flow.homogeneous:
        bounded = cast(Channel | Bed, flow)
        with reproducibly(), ProgressBar("steady", show=progress) as bar:
            run = walls_run(gas, bounded, settings, bar)
        return with_assumptions(run, gas, bounded).dataset()
    check_steady(gas, flow, settings.temperature)
    if settings.tails:
        check_tails(gas, flow, settings)
    with reproducibly():
        goal = aim(gas, flow, settings.temperature, probe_state)
        run = with_values(steady_run(goal, settings))
        return (with_tails(run, goal, settings, progress) if settings.tails else run).dataset()
