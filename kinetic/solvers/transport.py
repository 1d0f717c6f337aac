"""Transport coefficients, from the linear Chapman–Enskog equations."""

from typing import Unpack

import numpy as np
import xarray as xr

from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.flows import Cooling, Flow
from kinetic.homogeneous.mesh import steady_resolution
from kinetic.homogeneous.response import GridTransport
from kinetic.models.base import Model, check_problem
from kinetic.models.states import aim, check_steady
from kinetic.numerics.compiled import reproducibly
from kinetic.parameters import Options
from kinetic.radial.transport import RadialTransport
from kinetic.results.coefficients import Transport
from kinetic.solvers.options import Keywords, checked_options
from kinetic.solvers.passages import passages_of


@documented(passages_of("transport"))
def transport(gas: Model, flow: Flow | None = None, **options: Unpack[Keywords]) -> xr.Dataset:
    """Find the Navier–Stokes transport coefficients, with no Sonine truncation.

    They come from the linear Chapman–Enskog equations about the homogeneous cooling state. `IHS`
    and `EHS` may be dense, a mixture, or both. Other models must be a dilute single gas, or hold
    one tracer.

    Parameters
    ----------
    {gas}
    flow : Flow, optional
        The state about which to expand, by default `Cooling`. Under `WhiteNoise`, in a `Bath` or in
        a `Suspension` at rest, the only coefficient is ``diffusion``. So it is for a tracer, which
        is a species with the fraction 0 that is listed before the gas.
    {options}

    Returns
    -------
    xarray.Dataset
        The coefficients. Their units take the mass m and the diameter of the last species, and ν₀
        is that of Eq. (2.14), without the contact factor. The dimensions are those of a mixture.

        hydrostatic_pressure
            The kinetic and collisional pressure p, in nT.
        viscosity, bulk_viscosity
            The shear and bulk viscosities, in nT/ν₀.
        conductivity
            The thermal conductivity λ, in nT/mν₀.
        mu : (species)
            The coefficient μ of the density gradient in the heat flux, in T²/mν₀.
        cooling_rate, expansion_cooling
            The cooling rate in ν₀, and its derivative by the divergence of the flow velocity.
        diffusion
            The coefficient D of tagged particles in a single gas, or of a tracer, in T/mν₀. Their
            mean square displacement grows at the rate 2dD.
        diffusion_matrix : (species, partner)
            The coefficients of mutual diffusion, in T/mν₀.
        thermal_diffusion : (species)
            The coefficients of thermal diffusion, in T/mν₀.
        thermal_diffusion_factor
            For two species, Λ in ∇ln(n₁/n₂) = −Λ∇ln T, at uniform pressure and with no diffusion.
        vortex_length, cluster_length
            The shortest wavelengths at which vortices and clusters grow, in √(T/m)/ν₀.
        <name>_sonine
            The first Sonine value of a coefficient of a single gas or a tracer.
        f, a2, a3, species_temperature
            The state about which the coefficients are taken, as in `steady`.

        {diagnostics}

    Other Parameters
    ----------------
    {other_parameters}

    Raises
    ------
    InputError
        If an argument is invalid, if the flow moves the gas, or if the model has no such
        coefficients. Dense gases and mixtures at a constant α need no grid, and refuse its options.
    ConvergenceError
        If the state or its first linear equation does not converge.

    Warns
    -----
    {accuracy_warning}
        A coefficient at or past its pole is NaN, and warns too.

    See Also
    --------
    closures : Tabulate the coefficients against the packing fraction, in SI units.

    Notes
    -----
    The page "Transport coefficients" defines the fluxes. Here a `tolerance` is absolute.

    Examples
    --------
    The conductivity of inelastic hard disks, beside its first Sonine value:

    >>> import kinetic as kn
    >>> result = kn.transport(kn.IHS(alpha=0.7, dim=2))
    >>> print(f"{result.conductivity:.2f} {result.conductivity_sonine:.2f}")
    4.91 5.11
    """
    flow = Cooling() if flow is None else flow
    check_problem(gas, flow)
    settings = checked_options("transport", gas, options)
    _check(gas, flow, settings)
    check_steady(gas, flow)
    with reproducibly():
        goal = aim(gas, flow)
        request = Transport(goal)
        if _is_radial(gas, settings):
            grid = steady_resolution(goal, settings).grid
            return RadialTransport(request, settings, grid).run().dataset()
        return GridTransport(request, settings).run().dataset()


def _is_radial(gas: Model, options: Options) -> bool:
    """Whether the radial solver serves the model, and no option of the grid asks for the grid."""
    term = gas.radial_term()
    if options.points or options.extent or options.directions or options.stencil:
        return False
    return term is not None and term.hard and term.smooth and not term.relaxation


def _check(gas: Model, flow: Flow, options: Options) -> None:
    mix = gas.composition
    if not flow.symmetry.isotropic:
        raise InputError(
            "transport expands about a gas at rest, and this flow moves it: choose cooling, noise, "
            "a bath, or a suspension without a shear rate."
        )
    tracers = np.count_nonzero(mix.fractions == 0)
    term = gas.radial_term()
    if tracers > 1 or (len(mix) > 1 and not (tracers or flow.cools)):
        raise InputError(
            "transport gives the coefficients of a cooling mixture, or in any flow at rest the diffusion "
            "of one tracer: give no fraction of 0 and no flow, or fractions such as 0 and 1."
        )
    mixed = len(mix) > 1 and not tracers
    dense_or_mixed = mixed or mix.packing_fraction > 0
    hard_spheres = term is not None and term.hard and not term.relaxation
    if dense_or_mixed and not hard_spheres:
        raise InputError(
            f"transport of the model {gas.name} needs a dilute single gas, or one tracer in a dilute "
            "gas: choose IHS or EHS for dense gases and mixtures."
        )
    needs_radial = dense_or_mixed and flow.cools and not (tracers or mix.law)
    if needs_radial and not _is_radial(gas, options):
        raise InputError(
            "The coefficients of dense gases and mixtures need no velocity grid: omit points, extent, "
            "directions and stencil, and give an accuracy or a tolerance instead."
        )
    if not mix.fractions[-1]:
        raise InputError("The last species sets the units of D: list the tracer before the gas.")
