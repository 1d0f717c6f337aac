"""The Chapman–Enskog equations on the velocity grid, which needs nothing of a model but its term."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from kinetic.control.options import Options
from kinetic.control.resolution import Resolution
from kinetic.control.run import describe_run
from kinetic.control.settling import report
from kinetic.equation import Equation, Evaluation
from kinetic.errors import ConvergenceError
from kinetic.results.dataset import build_dataset, observe
from kinetic.results.diagnostics import Examiner, Limits, complaints, diagnose, edge_window, note
from kinetic.schemes.linearised import Linearised
from kinetic.solvers.steady import MAX_ITERATIONS, converge, discretise
from kinetic.solvers.transport.request import Request, distrust
from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import Symmetry

SYMMETRY = Symmetry(mirror=True)
# The share of a flux that may lie near the edge of the box.
_EDGE_LIMIT = 3e-3
# Beyond this value, λ and μ of hard spheres may miss 1e-3 on the grid.
_NEAR_POLE = 150.0


def solve(
    request: Request, options: Options, resolution: Resolution, guess: xr.Dataset | None
) -> xr.Dataset:
    gas, goal, grid = request.gas, request.goal, resolution.grid
    tight = replace(resolution, residual=max(resolution.residual / 10, 1e-13))
    isotropic, (base, residual, _) = converge(gas, goal.flow, options, tight, guess, goal)
    discretisation = discretise(gas, resolution, options, SYMMETRY)
    equation = Equation(gas, goal.flow, discretisation, resolution.reach)
    limit = options.max_iterations or MAX_ITERATIONS
    linear = Linearised(equation, base, request.species, resolution.residual, limit)

    fluxes: dict[str, Array] = {}
    failures: dict[str, str] = {}
    for names, family in (
        (request.names[:-1], _navier_stokes),
        (request.names[-1:], _diffusion),
    ):
        try:
            for name, flux in family(request, equation, base, linear) if names else ():
                fluxes[name] = flux
        except ConvergenceError as error:
            if not fluxes:
                raise
            failures |= {name: str(error) for name in names if name not in fluxes}
        except NotImplementedError:
            failures["diffusion"] = "The model's term has no equation for tagged particles."

    scales, messages = report(goal, isotropic, base, None)
    values = {name: float(grid.integrate(flux)) for name, flux in fluxes.items()}
    record = request.record(observe(isotropic, base), values) | scales
    health = Examiner(grid)(base, max(residual, linear.residual))
    limits = Limits.of(gas.traits, options.accuracy)
    record |= diagnose(grid, base.state.f, health, limits)
    attributes = describe_run("transport", gas, goal.flow, options, resolution) | {"method": "grid"}
    result = build_dataset(grid, record, attributes)
    # Only the last run of a refinement needs its values.
    result.encoding["state"] = isotropic, base
    note(result, *messages, *complaints(grid, health, limits, gas.traits))
    request.note_poles(result, but=failures)
    for reason in dict.fromkeys(failures.values()):
        distrust(result, [name for name in failures if failures[name] == reason], reason)
    near = [name for name in ("conductivity", "mu") if values.get(name, 0) > _NEAR_POLE]
    if gas.traits.hard and not options.tolerance:
        distrust(
            result, near, "A pole is so near that it magnifies the grid's error: give a tolerance."
        )
    window = edge_window(grid)
    edges = {name: abs(grid.integrate(window * flux)) for name, flux in fluxes.items()}
    return distrust(
        result,
        [name for name in edges if edges[name] > _EDGE_LIMIT * max(abs(values[name]), 1)],
        f"The box does not hold the tail of the flux: raise extent above {grid.extent:g}, and "
        "points with it.",
    )


def _navier_stokes(
    request: Request, equation: Equation, base: Evaluation, linear: Linearised
) -> Iterator[tuple[str, Array]]:
    """The integrands of η, and of λ and μ if they exist."""
    grid, gradient = equation.grid, equation.advection.gradient
    f, (vx, vy, *_), zeta = base.state.f[0], grid.mesh, base.rates.dissipation
    slope = gradient(f, 0)
    viscous = linear.solve(lambda x: linear.whole(x) + zeta / 2 * x, vy * slope, True)
    yield "viscosity", -vx * vy * viscous

    def conduction(x: Array) -> Array:
        return linear.whole(x) - zeta / 2 * x

    if not request.exists("conductivity", lambda: linear.decays(conduction, True)):
        return
    divergence = sum(gradient(v * f, axis) for axis, v in enumerate(grid.mesh))
    thermal = linear.solve(conduction, vx / 2 * divergence - slope, True)
    energy_flux = vx * grid.speed_squared / 2
    # A few modes place a pole slightly late. Just past it, the sign still tells.
    if grid.integrate(energy_flux * thermal) < 0:
        yield "conductivity", -energy_flux * thermal
        yield "mu", -energy_flux * linear.solve(linear.whole, zeta * thermal - vx * f - slope, True)


def _diffusion(
    request: Request, equation: Equation, base: Evaluation, linear: Linearised
) -> Iterator[tuple[str, Array]]:
    """The integrand of D, if it exists."""
    grid, i = equation.grid, request.species
    if request.exists("diffusion", lambda: linear.decays(linear.tagged, False)):
        flux = grid.mesh[0] * linear.solve(linear.tagged, grid.mesh[0] * base.state.f[i], False)
        if grid.integrate(flux) > 0:
            yield "diffusion", flux * np.square(base.state.scale[i]) / base.frequency
