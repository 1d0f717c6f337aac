"""Steady and scaling states, by a direct solve."""

from typing import Unpack

import xarray as xr

from kinetic.docstrings import documented
from kinetic.flows import Bed, Channel, Flow
from kinetic.homogeneous.solve import SteadyScheme, probe_state
from kinetic.homogeneous.values import with_values
from kinetic.models.base import Model, check_problem
from kinetic.models.states import aim, check_steady
from kinetic.numerics.compiled import reproducibly
from kinetic.progress import ProgressBar
from kinetic.solvers.assumptions import gas_in, with_assumptions
from kinetic.solvers.options import Keywords, checked_options
from kinetic.solvers.passages import passages_of
from kinetic.solvers.tails import check_tails, with_tails
from kinetic.walls.solve import WallsScheme


@documented(passages_of("steady"))
def steady(
    gas: Model, flow: Flow, *, progress: bool | None = None, **options: Unpack[Keywords]
) -> xr.Dataset:
    """Solve the kinetic equation for a steady state, or for the scaling state of a cooling gas.

    The state is found by a direct solve, with no steps in time. It may be homogeneous, or lie
    between the walls of a `Channel` or on the floor of a `Bed`.

    Parameters
    ----------
    {gas}
    flow : Flow
        What drives the gas: `Cooling`, `WhiteNoise`, `Shear`, `Bath`, `Suspension`, `Channel`,
        `Bed`, or an `experiment`. At a constant α, the reduced state under shear or noise does not
        depend on the rate, which may be left out.
    {progress}
    {options}

    Returns
    -------
    xarray.Dataset
        The state in reduced units, which are made of its n, T and ν₀(T), Eq. (2.14), and the mass
        m of the last species. A homogeneous state has these variables, with their dimensions.

        {homogeneous_variables}
        temperature
            T, if the problem sets it: by a rate, a fluid, or an α that depends on the impact speed.
        required_shear_rate, required_heating_rate
            With the option `temperature`, the rate that holds it, in the units at T = 1.
        steady_states
            With a fluid or such an α, how many states there are at this rate, stable or not.
        cusp_exponent
            Where a drag gives f a cusp, the power of the speed with which it goes at V = 0.

        Between walls the units are those of the `Channel` or the `Bed`, and these are the variables.

        y, dy
            The nodes across the gas and their weights, as coordinates.
        f : (y, vx, vy, vz)
            The distribution in the frame of the laboratory. It integrates to the density.
        density, velocity, temperature : (y)
            The number density n, the flow velocity along x, and T.
        normal_temperature, lateral_temperature : (y)
            The temperatures along y and along the walls.
        pressure, heat_flux, moment_ratio, a2, a3, shear_rate, cooling_rate : (y, ...)
            As in a homogeneous state, reduced with the local n and T.
        mean_temperature, centre_of_mass
            ∫nT dy/∫n dy, and the mean height above the lower wall.
        wall_stress, wall_pressure, wall_energy_flux : (wall)
            The fluxes along +y of x momentum, y momentum and energy, in the frame of the
            laboratory. The labels are "lower" and "upper".
        wall_power : (wall)
            The power that each wall puts into the gas, per unit area.
        dissipation
            The power that the collisions take out, per unit area.
        wall_f, wall_density, wall_gas_velocity, wall_gas_temperature : (wall, ...)
            The gas that touches a wall, with its slip and its jump of temperature.
        trusted_height
            In a bed, the height up to which the profiles keep their bounds. Above it lies 0.5% of
            the weight.
        species_density : (species, y)
            In a mixture, each species' n. That of a tracer is normalised as if its fraction were 1.
        species_temperature, species_pressure, species_velocity : (species, y, ...)
            As in a homogeneous mixture, reduced with the local values. ``moment_ratio``, ``a2``,
            ``a3``, ``f`` and ``wall_f`` then belong to each species, and the nodes of the last two
            are in its ``thermal_speed``.
        species_centre_of_mass, species_mean_temperature : (species)
            The mean height above the lower wall, and the mean temperature of the species' particles.
        species_trusted_height : (species)
            In a bed, or if gravity keeps a species from the lid, the y above which less than 0.5%
            of it lies. Its profiles have no bound there.

        {diagnostics}

    Other Parameters
    ----------------
    {other_parameters}

    Raises
    ------
    InputError
        If an argument is invalid, if the problem has no steady state, such as an elastic gas under
        shear, or if the run would exceed `memory_limit`.
    ConvergenceError
        If the iteration fails. The message says what to try.

    Warns
    -----
    {accuracy_warning}
        If several states are stable, the result is the coldest, or in a fluid at zero temperature
        the hottest, and the warning lists the others.

    See Also
    --------
    evolve : Follow a homogeneous gas in time.
    sweep : Solve for every value in a list.
    compare : Set a result beside the closed formulas.

    Notes
    -----
    The scaling state is that of Eq. (1.11), and uniform shear flow obeys Eq. (4.20). The pages
    "Flows and units" and "Flows between walls" give the equations of all flows.

    Examples
    --------
    Inelastic hard disks under uniform shear:

    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(alpha=0.7, dim=2), kn.Shear())
    >>> state.pressure.values.round(2)
    array([[ 1.26, -0.44],
           [-0.44,  0.74]])

    The kurtosis of the cooling state:

    >>> cooling = kn.steady(kn.IHS(alpha=0.5, dim=2), kn.Cooling())
    >>> print(f"{cooling.a2:.3f}")
    0.073
    """
    check_problem(gas, flow)
    gas = gas_in(flow, gas)
    settings = checked_options("steady", gas, options)
    if isinstance(flow, Channel | Bed):
        with reproducibly(), ProgressBar("steady", show=progress) as bar:
            between_walls = WallsScheme(gas, flow, settings, bar).run()
        return with_assumptions(between_walls, gas, flow).dataset()
    check_steady(gas, flow, settings.temperature)
    if settings.tails:
        check_tails(gas, flow, settings)
    with reproducibly():
        goal = aim(gas, flow, settings.temperature, probe_state)
        run = with_values(SteadyScheme(goal, settings).run())
        if settings.tails:
            run = with_tails(run, goal, settings, progress)
        return run.dataset()
