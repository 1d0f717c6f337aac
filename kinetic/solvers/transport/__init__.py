"""Transport coefficients, from the linear Chapman–Enskog equations.

With M the rescaled equation linearised about the cooling state f (Brey, Dufty, Kim and Santos,
Phys. Rev. E 58, 4638), and ζ its cooling rate, at n = T = m = ν₀ = 1:

    (M + ζ/2) C = V_y ∂f/∂V_x                       η = −∫ V_x V_y C
    (M − ζ/2) A = (V_x/2) ∇·(V f) − ∂f/∂V_x         λ = −∫ V_x (V²/2) A
    M B         = ζ A − V_x f − ∂f/∂V_x             μ = −∫ V_x (V²/2) B
    M_tagged G  = −V_x f                            D = −∫ V_x G

The last holds in any isotropic steady state, and for a tracer with its own f. It is the integral
over time of the velocity's autocorrelation.
"""

from functools import partial
from typing import Unpack

import xarray as xr

from kinetic.control.options import Keywords, checked_options
from kinetic.control.refinement import refine
from kinetic.control.run import numerics
from kinetic.equation import check_problem
from kinetic.flows import Cooling, Flow
from kinetic.models.base import Model
from kinetic.results.diagnostics import announce
from kinetic.schemes.states import aim, check_steady
from kinetic.solvers.steady import steady_resolution
from kinetic.solvers.transport import grid, radial
from kinetic.solvers.transport.request import Request, check_transport
from kinetic.values.steady import with_values


def transport(gas: Model, flow: Flow | None = None, **options: Unpack[Keywords]) -> xr.Dataset:
    """η, λ, μ and D of a dilute single gas that cools, with no Sonine truncation.

    In another `flow` (`WhiteNoise`, `Bath` or a `Suspension` at rest), or for a tracer (a species
    with the fraction 0), the result has the `diffusion` alone. The mean square displacement grows at
    the rate 2dD, and D is in T/(mν₀) of the gas.

    `<name>_sonine` is the first Sonine value. A coefficient at or past its pole is NaN, with a
    warning. The options are those of `steady`.
    """
    flow = Cooling() if flow is None else flow
    check_problem(gas, flow)
    check_transport(gas, flow)
    settings = checked_options("transport", gas, options)
    check_steady(gas, flow)
    with numerics():
        request = Request(gas, aim(gas, flow))
        resolution = steady_resolution(gas, flow, settings, request.goal)
        if radial.serves(gas, settings):
            return announce(radial.solve(request, settings, resolution))
        solve = partial(grid.solve, request, settings)
        if settings.tolerance:
            result = refine(solve, resolution, gas, grid.SYMMETRY, settings, "residual")
        else:
            result = solve(resolution, None)
        return announce(with_values(result, *result.encoding.pop("state")))
