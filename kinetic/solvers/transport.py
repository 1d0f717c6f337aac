"""Navier–Stokes coefficients, from the linear Chapman–Enskog equations on the grid.

With M the rescaled equation linearised about the cooling state f (Brey, Dufty, Kim and Santos,
Phys. Rev. E 58, 4638), and ζ its cooling rate, at n = T = m = ν₀ = 1:

    (M + ζ/2) C = V_y ∂f/∂V_x                       η = −∫ V_x V_y C
    (M − ζ/2) A = (V_x/2) ∇·(V f) − ∂f/∂V_x         λ = −∫ V_x (V²/2) A
    M B         = ζ A − V_x f − ∂f/∂V_x             μ = −∫ V_x (V²/2) B
    M_tagged G  = −V_x f                            D = −∫ V_x G
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from kinetic import theory
from kinetic.control.options import Keywords, Options, checked_options
from kinetic.control.refinement import refine
from kinetic.control.resolution import Resolution
from kinetic.control.run import describe_run, numerics
from kinetic.equation import Equation, Evaluation, Unknowns, check_problem
from kinetic.errors import ConvergenceError, InputError, silently
from kinetic.flows import Cooling
from kinetic.models.base import Model
from kinetic.results.dataset import Record, build_dataset, observe
from kinetic.results.diagnostics import (
    Examiner,
    Limits,
    announce,
    complaints,
    diagnose,
    edge_window,
    note,
)
from kinetic.schemes.anderson import Anderson
from kinetic.schemes.fixed_point import DEPTH
from kinetic.schemes.preconditioner import Preconditioner
from kinetic.solvers.steady import MAX_ITERATIONS, converge, discretise, steady_resolution
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import Symmetry

COEFFICIENTS = ("viscosity", "conductivity", "mu", "diffusion")
_SYMMETRY = Symmetry(mirror=True)
_AMPLITUDE = 1e-4
_EDGE_LIMIT = 3e-3


def transport(gas: Model, **options: Unpack[Keywords]) -> xr.Dataset:
    """η, λ, μ and D of a dilute single gas, with no Sonine truncation.

    `<name>_sonine` is the paper's first Sonine value. A coefficient at or past its pole is NaN,
    with a warning. The options are those of `steady`.
    """
    check_problem(gas, Cooling())
    settings = checked_options("transport", gas, options)
    if len(gas.composition) > 1 or gas.composition.packing_fraction:
        raise InputError(
            "transport needs a dilute single gas: omit the species and the packing fraction."
        )
    with numerics():
        resolution = steady_resolution(gas, Cooling(), settings)
        solve = partial(_solve, gas, settings)
        if settings.tolerance:
            return announce(refine(solve, resolution, gas, _SYMMETRY, settings, "residual"))
        return announce(solve(resolution, None))


def _solve(
    gas: Model, options: Options, resolution: Resolution, guess: xr.Dataset | None
) -> xr.Dataset:
    grid, flow = resolution.grid, Cooling()
    tight = replace(resolution, residual=max(resolution.residual / 10, 1e-13))
    isotropic, cooling = converge(gas, flow, options, tight, guess)
    base = cooling.evaluation
    equation = Equation(
        gas, flow, discretise(gas, resolution, options, _SYMMETRY), resolution.reach
    )
    linear = _Linearised(equation, base, resolution.residual, options.max_iterations)
    sonine = _first_sonine(gas)
    # Unless the collision rate depends on the speed, the Sonine values' poles are exact.
    exists = {name: gas.traits.hard or np.isfinite(sonine[name]) for name in COEFFICIENTS}

    f, (vx, vy, *_), zeta = base.state.f[0], grid.mesh, base.rates.dissipation
    slope = equation.advection.gradient(f, 0)
    divergence = sum(equation.advection.gradient(v * f, axis) for axis, v in enumerate(grid.mesh))
    energy_flux = vx * grid.speed_squared / 2
    fluxes = {"viscosity": -vx * vy * linear.solve(vy * slope, zeta / 2)}
    if exists["conductivity"]:
        thermal = linear.solve(vx / 2 * divergence - slope, -zeta / 2)
        if grid.integrate(energy_flux * thermal) < 0:
            fluxes["conductivity"] = -energy_flux * thermal
            fluxes["mu"] = -energy_flux * linear.solve(zeta * thermal - vx * f - slope, 0.0)
    if exists["diffusion"]:
        flux = -vx * linear.solve_tagged(-vx * f)
        fluxes |= {"diffusion": flux} if grid.integrate(flux) > 0 else {}

    observed = observe(isotropic, base)
    record: Record = {name: observed[name] for name in ("f", "a2", "a3", "cooling_rate")}
    for name in COEFFICIENTS:
        record[name] = ((), float(grid.integrate(fluxes[name])) if name in fluxes else np.nan)
        record[f"{name}_sonine"] = ((), sonine[name])
    health = Examiner(grid)(base, max(cooling.residual, linear.residual))
    limits = Limits.of(gas.traits, options.accuracy)
    record |= diagnose(grid, base.state.f, health, limits)
    result = build_dataset(grid, record, describe_run("transport", gas, flow, options, resolution))
    note(result, *complaints(grid, health, limits, gas.traits))
    if missing := [name for name in COEFFICIENTS if name not in fluxes]:
        note(result, f"There is no {' or '.join(missing)}: alpha is at or past the pole.")
    window = edge_window(grid)
    edges = {name: abs(grid.integrate(window * flux)) for name, flux in fluxes.items()}
    if lost := [n for n in edges if edges[n] > _EDGE_LIMIT * max(abs(record[n][1]), 1)]:
        result.attrs["unconverged"] = " ".join(lost)
        note(
            result,
            f"The {' and '.join(lost)} cannot be trusted, because the box does not hold the tail of "
            f"the flux: raise extent above {grid.extent:g}, and points with it.",
        )
    return result


def _first_sonine(gas: Model) -> dict[str, float]:
    arguments: dict[str, Any] = {
        k: v for k, v in gas.parameters.items() if k in ("beta", "prandtl")
    }
    with silently():
        formulas = {name: getattr(theory, name) for name in COEFFICIENTS}
        return {
            n: float(f(gas.name, gas.alpha, dim=gas.dim, **arguments)) for n, f in formulas.items()
        }


class _Linearised:
    """Solves linear equations about the cooling state, for functions that are odd in V_x."""

    def __init__(self, equation: Equation, base: Evaluation, tolerance: float, limit: int | None):
        self._equation, self._base = equation, base
        self._tolerance, self._limit = tolerance, limit or MAX_ITERATIONS
        self._precondition = Preconditioner(equation, base)
        self.residual = 0.0

    def solve(self, source: Array, shift: float) -> Array:
        """The x with (M + shift) x = source that carries no momentum."""
        equation, f = self._equation, self._base.state.f
        at_rest = np.zeros(1), np.zeros((1, equation.grid.dim))

        def apply(x: Array) -> Array:
            # The mirror image of f + x is f − x, so the odd part is a centred difference.
            amplitude = _AMPLITUDE / max(np.abs(x).max() / f.max(), 1e-300)
            slope = equation(
                Unknowns(equation.storage.pack(f + amplitude * x), *at_rest), 0.0
            ).slope
            return shift * x - equation.storage.unpack(slope.rows)[0] / amplitude

        return self._iterate(apply, source, conserve=True)

    def solve_tagged(self, source: Array) -> Array:
        """Eqs. (3.22), (3.27), (4.7) and (4.18). Drag acts about the tagged particles' mean."""
        equation, base = self._equation, self._base
        grid, advection = equation.grid, equation.advection
        recoil = base.rates.drag[0] * advection.gradient(base.state.f[0], 0)
        motion = Motion(drag=base.motions[0].drag)

        def apply(g: Array) -> Array:
            current = grid.integrate(grid.mesh[0] * g)
            return current * recoil - equation.term.tagged(base.state, g) - advection(g, motion)

        return self._iterate(apply, source, conserve=False)

    def _iterate(self, apply: Callable[[Array], Array], source: Array, conserve: bool) -> Array:
        equation, storage = self._equation, self._equation.storage
        accelerate = Anderson(self._precondition.weights, 2 * DEPTH)
        x = np.zeros(len(storage.volumes))
        for iteration in range(self._limit):
            defect = source - apply(storage.unpack(x[None])[0]) if iteration else source
            rows = storage.pack((defect - defect[::-1])[None] / 2)
            if conserve:
                equation.conservation.project(rows)
            step = self._precondition(rows, conserve)
            size = equation.size(step) / max(equation.size(x), 1.0)
            if size < self._tolerance:
                self.residual = max(self.residual, size)
                return storage.unpack(x + step)[0]
            x = accelerate(x, step[0])
        raise ConvergenceError(
            f"A Chapman–Enskog equation did not converge: the residual is {size:.1e} after "
            f"{self._limit} iterations. If alpha is close to a pole, move away from it; otherwise "
            "try more max_iterations or points."
        )
