"""Error bars between walls: refine each part of the resolution alone, and go on with the worst."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.results.dataset import Record
from kinetic.velocity.grid import Array
from kinetic.walls.dataset import observe
from kinetic.walls.iteration import Solution
from kinetic.walls.problem import Problem, TooLargeError
from kinetic.walls.resolution import Resolution

Knob = Callable[[Resolution], Resolution]
Errors = dict[str, Array]

_ROUNDS = 7
# A finer run has an error of its own, so the change understates the coarser run's error.
_SAFETY = 1.5
_TIGHTEST = 1e-9
_SMALL = 0.02
"""Of the drive. A smaller stress or slip counts as this one, for it may be 0."""


class Refined(NamedTuple):
    solution: Solution
    resolution: Resolution
    errors: Record
    reached: float
    obstacle: str
    """What stopped the refinement, if the tolerance is not met."""


def refine(
    problem: Problem, solution: Solution, resolution: Resolution, tolerance: float
) -> Refined:
    knobs = _knobs(solution.terms[0].carries_f, problem.gas.traits.collides, problem.gas.dim)
    best: Refined | None = None
    changes: dict[str, Errors] = {}
    for _ in range(_ROUNDS):
        record = observe(solution, problem.drift)
        try:
            for name, knob in knobs.items():
                changes[name] = changes.get(name) or _changes(
                    problem, solution, record, knob(resolution)
                )
        except (TooLargeError, ConvergenceError) as error:
            if best is None:
                raise type(error)(
                    f"The error bars need a finer run than the result. {error}"
                ) from None
            return best._replace(obstacle=_obstacle(error))
        errors = _errors(record, list(changes.values()))
        bars = {f"{name}_error": (record[name][0], error) for name, error in errors.items()}
        reached = _largest(problem, record, errors)
        if best is None or reached < best.reached:
            best = Refined(solution, resolution, bars, reached, "it has stopped falling: loosen it")
        if reached <= tolerance or reached > best.reached:
            return best
        shares = {n: _largest(problem, record, _errors(record, [changes[n]])) for n in knobs}
        for name, share in shares.items():
            if share >= max(tolerance / len(knobs), max(shares.values()) / 10):
                resolution = knobs[name](resolution)
                del changes[name]
            else:  # Its small part is not measured again. The nodes may move, so it holds at all y.
                changes[name] = {
                    key: change.max(axis=0, keepdims=True) if "y" in record[key][0] else change
                    for key, change in changes[name].items()
                }
        try:
            solution = problem.solve(resolution, solution)
        except (TooLargeError, ConvergenceError) as error:
            return best._replace(obstacle=_obstacle(error))
    assert best is not None
    return best._replace(obstacle=f"it was not met in {_ROUNDS} rounds: loosen it")


def converged_to(resolution: Resolution, tolerance: float) -> Resolution:
    """With a residual that takes no noticeable part of the tolerance."""
    return replace(resolution, residual=min(resolution.residual, max(tolerance / 10, _TIGHTEST)))


def _obstacle(error: Exception) -> str:
    if isinstance(error, TooLargeError):
        return "a finer mesh does not fit: raise memory_limit"
    return "a finer run did not converge: loosen it"


def _knobs(has_grids: bool, collides: bool, dim: int) -> dict[str, Knob]:
    def elements(old: Resolution) -> Resolution:
        return old.meshed(y_order=old.mesh.y_order + 1, layer=old.mesh.layer / 8)

    def panels(old: Resolution) -> Resolution:
        return old.meshed(vy_order=old.mesh.vy_order + 1, grazing=old.mesh.grazing / 8)

    def axes(old: Resolution) -> Resolution:
        return old.meshed(spacing=0.85 * old.mesh.spacing, extent=old.mesh.extent + 1)

    def grids(old: Resolution) -> Resolution:
        grid = old.grid and replace(
            old.grid, points=old.grid.points + 12, extent=old.grid.extent + 1
        )
        finer = replace(old, cell=0.85 * old.cell, reach=old.reach + 1, spill=old.spill / 10)
        return replace(finer, grid=grid, most_points=old.most_points + 16)

    def directions(old: Resolution) -> Resolution:
        azimuths, elevations = old.directions
        return replace(
            old, directions=(azimuths + 4, elevations + 2) if dim == 3 else (azimuths + 8, 1)
        )

    knobs: dict[str, Knob] = {"elements": elements, "panels": panels, "axes": axes}
    return (
        knobs
        | ({"grids": grids} if has_grids else {})
        | ({"directions": directions} if collides else {})
    )


def _changes(problem: Problem, solution: Solution, record: Record, finer: Resolution) -> Errors:
    other = problem.solve(finer, solution)
    onto = other.equation.mesh.y.interpolation(solution.equation.mesh.y.nodes)
    return {
        name: np.abs((np.tensordot(onto, values, 1) if "y" in dims else values) - record[name][1])
        for name, (dims, values) in observe(other, problem.drift).items()
    }


def _errors(record: Record, changes: list[Errors]) -> Errors:
    errors = {}
    for name, (_, values) in record.items():
        total = sum((change[name] for change in changes), np.zeros(np.shape(values)))
        # One value may stand still by chance, while its neighbours show the error.
        errors[name] = _SAFETY * total + total.max() / 4 + 1e-13 * (1 + np.abs(values))
    return errors


def _largest(problem: Problem, record: Record, errors: Errors) -> float:
    """The largest error, in the local n and T. At the walls it is also relative to the drive.

    The shear rate does not count: it diverges at a wall.
    """
    flow, values = problem.flow, {name: np.asarray(entry[1]) for name, entry in record.items()}
    pressure, speed = values["wall_pressure"].max(), np.sqrt(values["wall_gas_temperature"].max())
    drives = np.ptp(flow.wall_velocities) / speed, np.ptp(flow.wall_temperatures) / speed**2
    drive = min(max(*drives, values["cooling_rate"].max() * (1 + flow.gap(problem.gas.dim))), 1.0)
    drive = drive if drive > 1e-9 else 1.0
    scales = {name: values[name] for name in values if name.endswith(("density", "temperature"))}
    scales |= {name: np.maximum(np.abs(values[name]), 1) for name in ("moment_ratio", "a2", "a3")}
    scales |= {
        "velocity": np.sqrt(values["temperature"]),
        "shear_rate": np.array(np.inf),
        "wall_pressure": pressure,
        "wall_stress": max(np.abs(values["wall_stress"]).max(), _SMALL * drive * pressure),
        "wall_energy_flux": drive * pressure * (speed + abs(problem.drift)),
        "wall_gas_velocity": max(np.ptp(values["wall_gas_velocity"]) / 2, _SMALL * drive * speed),
    }
    return max(float(np.max(error / scales.get(name, 1.0))) for name, error in errors.items())
