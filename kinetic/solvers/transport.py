"""Transport coefficients, from the linear Chapman–Enskog equations."""

from typing import Unpack

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.flows import Cooling, Flow
from kinetic.homogeneous.mesh import steady_resolution
from kinetic.homogeneous.response import grid_transport
from kinetic.models.base import Model, check_problem
from kinetic.models.states import aim, check_steady
from kinetic.numerics.compiled import reproducibly
from kinetic.parameters import Options
from kinetic.radial.transport import radial_transport
from kinetic.results.coefficients import Transport
from kinetic.solvers.options import Keywords, checked_options


def transport(gas: Model, flow: Flow | None = None, **options: Unpack[Keywords]) -> xr.Dataset:
    """The Navier–Stokes coefficients of a gas that cools, with no Sonine truncation.

    IHS and EHS may be dense, a mixture, or both; other models must be dilute single gases. The result
    has the pressure, both viscosities, λ, μ, the response of the cooling rate to expansion, the
    coefficients of diffusion, and the lengths beyond which vortices and clusters grow.

    In another `flow` (`WhiteNoise`, `Bath` or a `Suspension` at rest), or for a tracer (a species
    with the fraction 0), the result has the `diffusion` alone. The mean square displacement grows at
    the rate 2dD, and D is in T/(mν₀) of the gas.

    `<name>_sonine` is the first Sonine value. A coefficient at or past its pole is NaN, with a
    warning. The options are those of `steady`.
    """
    flow = Cooling() if flow is None else flow
    check_problem(gas, flow)
    settings = checked_options("transport", gas, options)
    _check(gas, flow, settings)
    check_steady(gas, flow)
    with reproducibly():
        request = Transport(goal := aim(gas, flow))
        if _is_radial(gas, settings):
            grid = steady_resolution(goal, settings).grid
            return radial_transport(request, settings, grid).dataset()
        return grid_transport(request, settings).dataset()


def _is_radial(gas: Model, options: Options) -> bool:
    """Whether the radial solver serves the model, and no option of the grid asks for the grid."""
    term = gas.radial_term()
    own = (options.points, options.extent, options.directions, options.stencil)
    return term is not None and term.hard and term.smooth and not (term.relaxation or any(own))


def _check(gas: Model, flow: Flow, options: Options) -> None:
    mix = gas.composition
    if not flow.symmetry.isotropic:
        raise InputError(
            "transport expands about a gas at rest, and this flow moves it: choose cooling, noise, "
            "a bath, or a suspension without a shear rate."
        )
    tracers, term = np.count_nonzero(mix.fractions == 0), gas.radial_term()
    if tracers > 1 or (len(mix) > 1 and not (tracers or flow.cools)):
        raise InputError(
            "transport gives the coefficients of a cooling mixture, or in any flow at rest the diffusion "
            "of one tracer: give no fraction of 0 and no flow, or fractions such as 0 and 1."
        )
    mixed = len(mix) > 1 and not tracers
    if (mixed or mix.packing_fraction) and not (term and term.hard and not term.relaxation):
        raise InputError(
            f"transport of the model {gas.name} needs a dilute single gas, or one tracer in a dilute "
            "gas: choose IHS or EHS for dense gases and mixtures."
        )
    if (
        (mixed or mix.packing_fraction)
        and flow.cools
        and not (tracers or mix.law or _is_radial(gas, options))
    ):
        raise InputError(
            "The coefficients of dense gases and mixtures need no velocity grid: omit points, extent, "
            "directions and stencil, and give an accuracy or a tolerance instead."
        )
    if not mix.fractions[-1]:
        raise InputError("The last species sets the units of D: list the tracer before the gas.")
