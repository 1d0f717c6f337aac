"""Time evolution from any initial distribution."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.homogeneous.transient import Transient
from kinetic.initial import read_start
from kinetic.initial.earlier import read_earlier
from kinetic.models.base import Model, check_problem
from kinetic.numerics import Array
from kinetic.numerics.compiled import reproducibly
from kinetic.results.files import PathLike
from kinetic.solvers.options import Keywords, checked_options


def evolve(
    gas: Model,
    flow: Flow,
    times: Sequence[float] | Array | float,
    initial: Any = None,
    *,
    after: xr.Dataset | PathLike | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[Keywords],
) -> xr.Dataset:
    """The state at each of `times`, in units of 1/ν₀ at the initial temperature.

    `initial` is a Maxwellian by default. It may be a function of the velocity components, a pair
    (array, grid), an xarray object, an earlier result, or the path of a netCDF file; for a mixture,
    a list with one of these for each species. It is normalised to n = T = 1 and zero momentum.

    `after` continues an earlier result of `evolve`, or its file, from its last time: on its clock
    and in its units, with the same or another gas and flow.

    `progress` shows a bar on standard error, by default once the run has taken two seconds.
    `checkpoint` names a folder that keeps the run's progress: the same call resumes from it.
    The other options are those of `steady`, and `step_tolerance`.
    """
    check_problem(gas, flow)
    if not flow.homogeneous:
        raise InputError(
            "A flow between walls or on a floor is not followed in time: use steady for a Channel "
            "or a Bed."
        )
    settings = checked_options("evolve", gas, options)
    if flow.driven and not flow.drive:
        raise InputError(
            f"evolve needs the {flow.rate_name.replace('_', ' ')}: give {type(flow).__name__}"
            f"(rate=0.1), or --{flow.rate_name.replace('_', '-')} 0.1 on the command line."
        )
    if after is not None and initial is not None:
        raise InputError("Give either initial, to start at t = 0, or after, to continue: not both.")
    instants = _checked_times(times)
    with reproducibly():
        if after is None:
            start = read_start(initial, gas.composition, flow.holds_bath)
        else:
            start = read_earlier(after, gas.composition, flow.holds_bath)
        return Transient(gas, flow, instants, start, settings, progress, checkpoint).run().dataset()


def _checked_times(times: Any) -> Array:
    single = np.isscalar(times) or getattr(times, "ndim", None) == 0
    listed = [times] if single else checks.sequence("times", times)
    values = np.array([checks.non_negative("each of the times", time) for time in listed])
    if not len(values) or np.any(np.diff(values) <= 0):
        raise InputError("times must be one or more increasing numbers: sort them, drop repeats.")
    return values
