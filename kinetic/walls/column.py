"""The top of an open bed: where its mesh ends, and the column above, in which the particles fly freely."""

from dataclasses import replace

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import Record
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.equation import Distribution, Equation, Evaluation
from kinetic.walls.fitting import fit_streaming
from kinetic.walls.iteration import Iteration
from kinetic.walls.observe import mesh_record, observe
from kinetic.walls.problem import Attempt, Problem

_CUTS, _LEAST_ALOFT, _MOST_ALOFT = 12, 0.12, 1.2
"""The top of the mesh moves so often at most, until the weight above it lies between these shares of
what is allowed."""
_FALLS = np.array([0.7, 2.0, 4.0, 7.0])
"""The edges of the elements above the mesh, in the height T/g at its top."""
_FILLING = 1e-3
"""So much of an isothermal atmosphere fills the far tail, where the solved f is noise."""


def cut_to_height(problem: Problem, attempt: Attempt, refit: bool) -> Attempt:
    """An attempt near its solution, whose mesh ends at the right height. It may `refit` its panels."""
    for _ in range(_CUTS):
        iteration, _, resolution = attempt
        iteration.approach(halt=_ill_cut)
        if not _ill_cut(iteration):
            return attempt
        mesh = iteration.equation.mesh
        fitted = fit_streaming(problem.slab, mesh.y, iteration.now.profiles, resolution.mesh)
        vy = fitted.vy if refit else mesh.vy
        attempt = problem.moved(iteration, fitted.y, vy, mesh.lines, resolution)
    raise ConvergenceError(
        "The top of the bed did not settle at any height: try fewer layers or a larger alpha."
    )


def _ill_cut(iteration: Iteration) -> bool:
    """Whether the mesh ends too low, or so high that its top is noise."""
    slab, (density, _, temperature) = iteration.equation.slab, iteration.now.profiles
    above = density[-1] * temperature[-1] / (slab.gravity * slab.mass)
    return not _LEAST_ALOFT < above / slab.aloft < _MOST_ALOFT


def whole_column(equation: Equation, at: Distribution, last: Evaluation, record: Record) -> Record:
    """The `record` of a bed with its distribution and mesh, continued to where no mass is left."""
    taller, whole = _continued(equation, at)
    nodes = len(whole.f)
    cooling = _padded(last.term.cooling / last.at.profiles.frequency, nodes)
    term = replace(last.term, cooling=cooling * whole.profiles.frequency)
    observed = observe(taller, whole, replace(last, at=whole, term=term))

    found = record | {name: entry for name, entry in observed.items() if "y" in entry[0]}
    for name, (dims, values) in record.items():
        if name.endswith("_error") and "y" in dims:
            found[name] = dims, _padded(values, nodes, np.inf)
    found |= mesh_record(taller, whole)
    _, at_walls = found["wall_f"]
    at_walls[1] = 0  # The top is no wall.
    scale_heights = -np.log(equation.state(at).weight_above.clip(1e-300))
    trusted = np.interp(-np.log(TRUSTED), scale_heights, equation.mesh.y.nodes)
    return found | {"trusted_height": ((), trusted)}


def _continued(equation: Equation, at: Distribution) -> tuple[Equation, Distribution]:
    """The mesh with further elements on top, and f on it. They hold just the mass that is missing below."""
    mesh, slab, temperature = equation.mesh, equation.slab, at.profiles.temperature[-1]
    top, solved = mesh.y.edges[-1], len(mesh.y)
    y = Panels(np.append(mesh.y.edges, top + _FALLS * temperature / slab.gravity), mesh.y.order)
    heights, weights = y.nodes[solved:], y.weights[solved:]

    energies = mesh.vy.nodes**2 / 2 + slab.gravity * (heights[:, None] - top)
    slowest = np.abs(at.f[-1, len(mesh.vy) // 2])
    atmosphere = np.exp(-energies / temperature)[..., None] * slowest
    above = np.maximum(equation.streaming.continued(at.f, heights), _FILLING * atmosphere)
    missing = slab.mass - mesh.y.weights @ at.profiles.density
    above *= missing / np.sum(weights[:, None, None] * mesh.volumes * above)

    taller = Equation(slab, replace(mesh, y=y))
    return taller, taller.distribution(np.concatenate([at.f, above]))


def _padded(values: Array, length: int, fill: float | None = None) -> Array:
    """With further rows up to this length, which hold `fill` or else repeat the last."""
    row = values[-1] if fill is None else fill
    return np.concatenate([values, np.full((length - len(values), *values.shape[1:]), row)])
