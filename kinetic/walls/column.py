"""The top of an open mesh: where it ends, and the column above, in which the particles fly freely."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import Record, values_of
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import padded
from kinetic.walls.equation import Equation, System
from kinetic.walls.fitting import refitted
from kinetic.walls.iteration import Iteration
from kinetic.walls.mesh import Distribution
from kinetic.walls.observe import moments_of, reported
from kinetic.walls.output import distribution_record
from kinetic.walls.problem import Attempt, Problem
from kinetic.walls.state import GasState
from kinetic.walls.streaming import Streaming

_CUTS, _LEAST_ALOFT, _MOST_ALOFT = 12, 0.12, 1.2
"""The top of the mesh moves so often at most, until the weight above it lies between these shares of
what is allowed."""
_UNSETTLED = 0.1
"""Above this residual the tail is still changing. A top that has moved before is then kept low, and
so is that of a sluggish species."""
_FALLS = np.array([0.7, 2.0, 4.0, 7.0])
"""The edges of the elements above the mesh, in the height T/g at its top."""
_RESOLVED = 5.0
"""The solved tail gives f up to this height above the top, in T/g. Higher up, only the density changes."""
_DEEPEST = 150.0
"""The density above a top falls by no more than this exponent, so that its square is still a number."""
_FILLING = 1e-3
"""So much of an isothermal atmosphere fills the far tail, where the solved f is noise."""


def adjust_top(problem: Problem, attempt: Attempt, refit: bool) -> Attempt:
    """An attempt near its solution, whose meshes end at the right heights. The elements in y are
    fitted again at each move, and with `refit` so are the panels in v_y.

    The tail of a heavy species takes many steps to shrink. While it does, the top is kept well below it.
    """
    container = problem.container
    for cuts in range(_CUTS):
        iteration, resolution = attempt.iteration, attempt.resolution
        iteration.approach(halt=partial(_top_misplaced, lowered=container.lowered))
        if not _top_misplaced(iteration):
            return attempt
        moved_before = cuts > 0
        sluggish = np.asarray(problem.container.lowered)
        unsettled = iteration.residual > _UNSETTLED
        container = container._replace(lowered=(moved_before | sluggish) & unsettled)
        fitted = refitted(container, iteration.state, resolution.mesh)
        if not refit:
            pairs = zip(fitted, iteration.system.streamings, strict=True)
            fitted = [Streaming(new.slab, new.y, old.vy) for new, old in pairs]
        attempt = problem.moved(iteration, fitted, iteration.system.lines, resolution)
    raise ConvergenceError(
        "The top of the bed did not settle at any height: try fewer layers or a larger alpha."
    )


def _top_misplaced(iteration: Iteration, lowered: np.ndarray | bool = False) -> bool:
    """Whether an open mesh ends so high that its top is noise, or too low without being `lowered`."""
    limits = np.where(np.broadcast_to(lowered, len(iteration.distributions)), np.inf, _MOST_ALOFT)
    for equation, at, most in zip(iteration.system, iteration.distributions, limits, strict=True):
        slab = equation.slab
        density, _, temperature = at.profiles
        if slab.open_above:
            above = density[-1] * temperature[-1] / (slab.gravity * slab.column_density)
            if not _LEAST_ALOFT < above / slab.allowed_above < most:
                return True
    return False


def whole_column(system: System, species: Sequence[Distribution], record: Record) -> Record:
    """The `record` of a gas with open meshes, and its distributions, continued to where no mass is left."""
    state = system.state(species)
    y = _taller_elements(state)
    taller = System(
        system.gas, [Streaming(one.slab, y, one.vy) for one in system.streamings], system.lines
    )
    whole = [_continued(*each) for each in zip(system, species, taller, strict=True)]
    observed = reported(taller, taller.state(whole), moments_of(taller, whole))

    found = record | {name: entry for name, entry in observed.items() if "y" in entry[0]}
    onto = state.y.interpolation(y.nodes[y.nodes < state.y.edges[-1]])
    found["cooling_rate"] = ("y",), padded(onto @ values_of(record, "cooling_rate"), len(y))
    for name, (dims, values) in record.items():
        if name.endswith("_error") and "y" in dims:
            found[name] = dims, _moved_errors(values, dims, state, y)
    return found | distribution_record(taller, whole, found) | _trusted_heights(system, state)


def _taller_elements(state: GasState) -> Panels:
    """The elements with further ones above each top, up to the lid if there is one."""
    added = [
        one.streaming.y.edges[-1]
        + _FALLS * one.profiles.temperature[-1] / one.streaming.slab.gravity
        for one in state
        if one.streaming.slab.open_above
    ]
    edges = reduce(np.union1d, added, state.y.edges)
    slab = state.streamings[0].slab
    if not slab.is_bed:
        edges = np.append(edges[edges < slab.column_density / 2], slab.column_density / 2)
    return Panels(edges, state.y.order, state.y.root)


def _continued(equation: Equation, at: Distribution, taller: Equation) -> Distribution:
    """f on taller elements. Those above its top hold just the mass that is missing below."""
    mesh, slab = equation.mesh, equation.slab
    temperature = at.profiles.temperature[-1]
    y = taller.mesh.y
    top = mesh.y.edges[-1]
    f = equation.streaming.moved(at.f, y)
    above = y.nodes > top
    if above.any():
        scale = temperature / slab.gravity
        falls = (y.nodes[above] - top) / scale
        flown = np.minimum(falls, _RESOLVED)
        slowest = np.abs(at.f[-1, len(mesh.vy) // 2])
        exponents = mesh.vy.nodes**2 / (2 * temperature) + flown[:, None]
        column = equation.streaming.continued(at.f, top + scale * flown)
        column = np.maximum(column, _FILLING * np.exp(-exponents)[..., None] * slowest)
        column *= np.exp(-np.minimum(falls - flown, _DEEPEST))[:, None, None]
        missing = slab.column_density - mesh.y.weights @ at.profiles.density
        f[above] = column * missing / np.sum(y.weights[above, None, None] * mesh.volumes * column)
    return Distribution.of(taller.mesh, f)


def _moved_errors(errors: Array, dims: tuple[str, ...], state: GasState, y: Panels) -> Array:
    """Error bars at the nodes of taller elements, each from the nearest node. Above a top there is none."""
    nearest = np.abs(y.nodes[:, None] - state.y.nodes).argmin(axis=1)
    found = errors.take(nearest, dims.index("y"))
    if dims[0] == "species":
        for own, streaming in zip(found, state.streamings, strict=True):
            own[y.nodes > streaming.y.edges[-1]] = np.inf
    else:
        found[y.nodes > state.y.edges[-1]] = np.inf
    return found


def _trusted_heights(system: System, state: GasState) -> Record:
    """The heights up to which the whole gas and each species keep their bounds."""
    slab, above = system.tallest.slab, state.weights_above

    def height(shares: Array) -> float:
        if shares[-1] > TRUSTED and not slab.is_bed:
            return slab.column_density / 2
        return float(np.interp(-np.log(TRUSTED), -np.log(shares.clip(1e-300)), state.y.nodes))

    found: Record = {"trusted_height": ((), height(system.gas.fractions @ above))}
    if len(above) > 1:
        found["species_trusted_height"] = ("species",), np.array([height(one) for one in above])
    return found
