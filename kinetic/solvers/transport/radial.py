"""The Chapman–Enskog equations of hard spheres, as equations in the speed alone."""

import math

import numpy as np
import xarray as xr

from kinetic.control.options import Options
from kinetic.control.resolution import Resolution
from kinetic.control.run import describe_run
from kinetic.control.settling import scale_of
from kinetic.errors import ConvergenceError
from kinetic.models.base import Model
from kinetic.models.isotropic import isotropic_term
from kinetic.radial.collisions import Counts
from kinetic.radial.newton import Solution
from kinetic.radial.observables import observe, reduced_profiles, shapes
from kinetic.radial.response import diffusion, navier_stokes
from kinetic.radial.state import MAX_ITERATIONS, Fineness, finer_states, radial_problem
from kinetic.results.dataset import Record, build_dataset
from kinetic.results.diagnostics import Health, Limits, diagnose, note
from kinetic.results.variables import AXES, PHYSICAL
from kinetic.solvers.transport.request import Request, distrust
from kinetic.values.storage import with_shapes

_FIRST = Fineness(0.125, Counts(12, 22))
# The relative change of the coefficients from one level to the next, at which refinement ends.
_CHANGES = {"quick": 1e-3, "standard": 2e-5, "fine": 1e-6}
# A coefficient that still changes by more is flagged.
_TRUSTED = 1e-3
# The fall of ln f along the mesh, and the part of it over which single values hold.
_DEPTH, _VALUES_DEPTH = 36.0, 27.0
# A finer level has an error of its own. Rounding and the cut of the integrals leave this much.
_SAFETY, _FLOOR = 1.5, 1e-10


def serves(gas: Model, options: Options) -> bool:
    """The grid's own options ask for the grid."""
    term = isotropic_term(gas)
    own = options.points, options.extent, options.directions, options.stencil
    if term is None or any(own):
        return False
    return term.hard and term.smooth and not term.relaxation


def solve(request: Request, options: Options, resolution: Resolution) -> xr.Dataset:
    """`resolution` only gives the nodes at which the result holds f."""
    gas, flow, forecast = request.gas, request.goal.flow, request.goal.forecast
    residual, limit = options.residual or 1e-6, options.max_iterations or MAX_ITERATIONS
    problem = radial_problem(gas, flow)
    states = finer_states(
        problem, forecast.variance, forecast.drive, _DEPTH, _FIRST, residual, limit
    )
    solution = next(states)
    record, messages = _observe(request, solution)
    errors: dict[str, np.ndarray] = {}
    try:
        for solution in states:
            coarse, (record, messages) = record, _observe(request, solution)
            errors = _errors(record, coarse)
            changes = {name: _change(record, errors, name) for name in request.names}
            if options.tolerance:
                if _largest(record, errors) <= options.tolerance:
                    break
            elif max(changes.values()) < _CHANGES[options.accuracy]:
                break
    except ConvergenceError:
        if not errors:
            raise
    gas.composition.check_law(solution.balance.variance)

    attributes = describe_run("transport", gas, flow, options, resolution)
    for name in ("directions", "stencil", "backend"):
        del attributes[name]
    attributes |= {"method": "radial", "residual": residual}
    if options.tolerance:
        record |= {f"{name}_error": (record[name][0], errors[name]) for name in errors}
        reached = _largest(record, errors)
        attributes |= {"tolerance": options.tolerance, "tolerance_reached": reached}
        if reached > options.tolerance:
            messages.append(
                f"The estimated error reached {reached:.1e}, not the tolerance "
                f"{options.tolerance:g}; it is absolute, and refinement ends here: loosen it."
            )
    result = note(_dataset(solution, record, attributes, resolution), *messages)
    request.note_poles(result)
    return distrust(
        result,
        [name for name in changes if changes[name] > _TRUSTED],
        f"It changed by {max(changes.values()):.0e} of itself in the last refinement: move away from "
        "the pole, or take less extreme masses.",
    )


def _observe(request: Request, solution: Solution) -> tuple[Record, list[str]]:
    balance = solution.balance
    state = observe(balance)
    temperature = state["temperature"][1]
    values = navier_stokes(balance) if len(request.names) > 1 else {}
    values["diffusion"] = diffusion(balance, request.species) / math.sqrt(temperature)
    scales, messages = scale_of(request.goal, request.gas, temperature, balance.estimate.drive)
    return request.record(state, values) | scales, messages


def _errors(fine: Record, coarse: Record) -> dict[str, np.ndarray]:
    """A coefficient that only the finer level finds before its pole is all error."""
    errors = {}
    for name in [name for name in fine if name in PHYSICAL]:
        value = np.asarray(fine[name][1])
        floor = _FLOOR * (np.abs(value) + (name not in ("temperature", "diffusion")))
        errors[name] = _SAFETY * np.abs(value - np.nan_to_num(coarse[name][1])) + floor
    return errors


def _change(record: Record, errors: dict[str, np.ndarray], name: str) -> float:
    """The relative error. μ vanishes in an elastic gas, and is measured against λ."""
    scale = record["conductivity" if name == "mu" else name][1]
    return float(np.nan_to_num(errors[name] / abs(scale)))


def _largest(record: Record, errors: dict[str, np.ndarray]) -> float:
    """The largest absolute error. That of the temperature counts relatively."""
    scales = {name: record[name][1] if name == "temperature" else 1.0 for name in errors}
    return max(float(np.nan_to_num(errors[name] / scales[name]).max()) for name in errors)


def _dataset(
    solution: Solution, record: Record, attributes: dict[str, object], resolution: Resolution
) -> xr.Dataset:
    """With f at the nodes of the grid. It has no edge, no ripples and no momentum to lose."""
    grid, balance = resolution.grid, solution.balance
    profiles = reduced_profiles(balance)
    tables = shapes(balance, _DEPTH)
    f = np.stack([np.exp(one(np.sqrt(grid.speed_squared))) for one in profiles])
    health = Health(solution.residual, solution.mass_defect, 0.0, 0.0, 0.0, 0.0, np.zeros(3))
    values: Record = {"f": (("species", *AXES[: grid.dim]), f)}
    values |= record | diagnose(grid, f, health, Limits(0, 0, 0, health.edge))
    floors = [math.exp(one.values.max() - _VALUES_DEPTH) for one in profiles]
    return with_shapes(build_dataset(grid, values, attributes), tables, floors, keep_moments=False)
