"""Time evolution from any initial distribution."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.docstrings import documented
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
from kinetic.solvers.passages import passages_of


@documented(passages_of("evolve"))
def evolve(
    gas: Model,
    flow: Flow,
    times: Sequence[float] | Array | float,
    initial: object = None,
    *,
    after: xr.Dataset | PathLike | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[Keywords],
) -> xr.Dataset:
    """Follow a homogeneous gas in time, from any initial distribution.

    Parameters
    ----------
    {gas}
    flow : Flow
        What drives the gas: `Cooling`, `Bath`, `Suspension`, or `WhiteNoise` or `Shear` with a rate.
    times : float or sequence of float
        The increasing times at which to report the state, in 1/ν₀ at the initial temperature.
    initial : callable, tuple, xarray object, Particles, path or list, optional
        The distribution at t = 0, which is a Maxwellian by default. It is shifted and scaled to
        n = T = 1 and no momentum. It may be:

        - a function ``f(vx, vy, vz)`` or ``f(v)``, which gets arrays and may be discontinuous;
        - a pair ``(array, grid)`` of values and their `Grid`;
        - an earlier result, also in SI units, of which the last time is taken;
        - any other xarray object that tabulates f, or a netCDF file with one;
        - `Particles`, an array of velocities, or a file of them;
        - for a mixture, a list with one of these or a `Maxwellian` for each species.
    after : xarray.Dataset or path, optional
        An earlier result of `evolve` to continue from its last time, in place of `initial`. Times
        stay on its clock, and T and the rates in its units. The gas and the flow may differ from
        its own, but not the dimension, the masses or the fractions.
    {progress}
    checkpoint : path, optional
        A folder that keeps the progress of the run. The same call resumes from it, and you delete
        it when it is no longer needed.
    {options}

    Returns
    -------
    xarray.Dataset
        The states, in reduced units that are made of n, and of T and ν₀(T) at each instant. These
        variables have the leading dimension ``time``, and the further ones that are listed.

        temperature
            T over its initial value.
        {homogeneous_variables}
        flow_velocity : (i)
            The velocity relative to the fluid, of a mixture that unequal frictions have set moving.

        Unless the start is the default, ``initial_f`` holds it, and for a mixture
        ``initial_speed`` and ``initial_velocity`` hold its units and origins.

        {diagnostics}

    Other Parameters
    ----------------
    {other_parameters}

    Raises
    ------
    InputError
        If an argument is invalid, if the flow has walls or lacks its rate, if the start cannot be
        read, or if the run would exceed `memory_limit`.
    ConvergenceError
        If the grid cannot represent the state, or the temperature leaves the range of numbers.

    Warns
    -----
    {accuracy_warning}

    See Also
    --------
    steady : Find the final state directly.

    Notes
    -----
    The grid follows each species' thermal speed, and the steps follow the collision time, so the
    gas may cool or heat over many decades. The page "Transients and your own data" tells how
    tables and samples of particles are read.

    Examples
    --------
    A gas that cools freely:

    >>> import kinetic as kn
    >>> run = kn.evolve(kn.IHS(alpha=0.8, dim=2), kn.Cooling(), times=[0, 1, 10])
    >>> run.temperature.values.round(2)
    array([1.  , 0.84, 0.28])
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
        scheme = Transient(gas, flow, instants, start, settings, progress, checkpoint)
        return scheme.run().dataset()


def _checked_times(times: object) -> Array:
    single = np.isscalar(times) or getattr(times, "ndim", None) == 0
    listed = [times] if single else checks.sequence("times", times)
    values = np.array([checks.non_negative("each of the times", time) for time in listed])
    if not len(values) or np.any(np.diff(values) <= 0):
        raise InputError("times must be one or more increasing numbers: sort them, drop repeats.")
    return values
