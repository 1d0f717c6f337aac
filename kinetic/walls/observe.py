"""What a state between walls reports: its quantities and its distribution, in the laboratory frame."""

import numpy as np

from kinetic.numerics import Array
from kinetic.results.observables import speed_ratios
from kinetic.results.variables import AXES, DEGREES, Record
from kinetic.velocity.moments import Moments, skew_moment, speed_moment
from kinetic.walls.bulk import Profiles, low_moments
from kinetic.walls.equation import Distribution, Equation, Evaluation
from kinetic.walls.gauge import reduced_record
from kinetic.walls.lines import LateralAxis, RadialAxis, ReducedLines
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.transfer import Frames

_RIPPLE, _PASSES = 1e-3, 4
"""A deeper dip beside the jump in a bed is filled, in so many passes."""


def observe(equation: Equation, at: Distribution, last: Evaluation) -> Record:
    """The physical quantities. The cooling rate is that of the `last` evaluation, which is near."""
    mesh, dim = equation.mesh, equation.mesh.dim
    reduced = mesh.unfold_reduced(at.reduced)
    table = _local_moments(mesh, at)
    cooling = last.term.cooling / last.at.profiles.frequency
    density, _, temperature = at.profiles
    losses = mesh.unfold_even(dim / 2 * cooling * at.profiles.frequency * density * temperature)
    return reduced_record(equation.streaming, reduced, dim) | {
        "pressure": (("y", "i", "j"), Moments.from_monomials(table, dim).second),
        "heat_flux": (("y", "i"), skew_moment(table, dim) / 2),
        **speed_ratios((speed_moment(table, dim, k) for k in DEGREES), dim, "y"),
        "shear_rate": (("y",), _shear_rate(equation, reduced)),
        "cooling_rate": (("y",), mesh.unfold_even(cooling)),
        "dissipation": ((), mesh.y.weights @ losses),
    }


def mesh_record(equation: Equation, at: Distribution) -> Record:
    """The distribution, and the nodes and weights that it is given on."""
    mesh, drift = equation.mesh, equation.slab.drift
    axes, f = AXES[: mesh.dim], mesh.unfold(at.f)
    filled = _without_ripple(mesh, f) if equation.slab.falling_jump else f
    record: Record = {
        "f": (("y", *axes), _spread(mesh, filled)),
        "wall_f": (("wall", *axes), _spread(mesh, equation.at_walls(f))),
    }
    (vx, dvx), *across = (axis.whole for axis in mesh.lines.cartesian)
    rules = [(mesh.y.nodes, mesh.y.weights), (vx + drift, dvx), (mesh.vy.nodes, mesh.vy.weights)]
    for name, (nodes, weights) in zip(("y", *axes), rules + across, strict=True):
        record[name], record[f"d{name}"] = ((name,), nodes.copy()), ((name,), weights.copy())
    for name, panels in (("y_edges", mesh.y), ("vy_edges", mesh.vy)):
        record[name] = (name,), panels.edges.copy()
    return record


def cusp_record(term: LocalTerm, last: Evaluation) -> Record:
    """The exponent of the cusp that a drag makes at the mean velocity, if there is a drag."""
    drag = np.max(last.drag / last.at.profiles.frequency)
    if not drag > 0:
        return {}
    return {"cusp_exponent": ((), term.loss(np.zeros(1)).item() / drag - term.grid.dim)}


def _without_ripple(mesh: Mesh, f: Array) -> Array:
    """Gravity moves the jump of f inside a panel of v_y, whose polynomial then swings below zero.

    That dip is filled from the panels around it, which keep their mass, momentum and energy.
    """
    vy, f = mesh.vy, f.copy()
    for falling in f[:, : len(vy) // 2]:
        lowest = falling.min(axis=1)
        if lowest.min() > -_RIPPLE * falling.max():
            continue
        first = max(lowest.argmin() // vy.order - 1, 0) * vy.order
        near = slice(first, min(first + 3 * vy.order, len(falling)))
        offsets = vy.nodes[near] - vy.nodes[lowest.argmin()]
        values = _filled(falling[near], offsets, vy.weights[near])
        mass = np.sum(mesh.volumes[near] * falling[near])
        falling[near] = values * mass / np.sum(mesh.volumes[near] * values)
    return f


def _filled(dipping: Array, nodes: Array, weights: Array) -> Array:
    """The positive part of values[node, line], times the parabola that restores its three moments."""
    powers = np.vander(nodes, 3)
    tests, values = powers.T * weights, dipping
    for _ in range(_PASSES):
        kept = np.maximum(values, 0)
        gram = np.tensordot(kept.T, tests.T[:, :, None] * powers[:, None], 1)  # [line, test, power]
        gram += 1e-7 * gram.max(axis=0) * np.eye(3)
        lost = (tests @ (values - kept)).T
        factors = np.linalg.solve(gram, lost[..., None])[..., 0]
        values = kept * (1 + powers @ factors.T)
    return np.where(values.min(axis=0) > dipping.min(axis=0), values, dipping)


def _spread(mesh: Mesh, f: Array) -> Array:
    """f indexed [y, v_x, v_y, v_z], with both signs of every component."""
    (first, *_), box = mesh.lines.axes, mesh.lines.boxed(f)
    if isinstance(first, RadialAxis):
        # The factor, which is 1 to a few millionths, makes the reported nodes integrate to the density.
        areas, rings = first.cartesian.whole[1], mesh.vy.weights @ f
        mass = first.on_plane(rings) @ areas @ areas
        box = first.on_plane(f * (rings @ first.weights / mass)[:, None, None])
    for place, axis in enumerate(mesh.lines.axes, 2):
        if isinstance(axis, LateralAxis) and axis.even:
            box = np.concatenate([np.flip(box, place), box], axis=place)
    return box.swapaxes(1, 2).copy()


def _local_moments(mesh: Mesh, at: Distribution) -> Array:
    """⟨V_x^a V_y^b V_z^c⟩ in the local √T at all y, indexed [y, a, b, c]."""
    frames = Frames(at.profiles.velocity, np.sqrt(at.profiles.temperature))
    table = frames.moments(mesh, at.f, max(DEGREES) + 1).swapaxes(1, 2)
    table /= at.profiles.density.reshape(-1, *[1] * mesh.dim)
    if not mesh.symmetric:
        return table
    signs = (-1.0) ** np.indices(table.shape[1:])[:2].sum(axis=0)
    return np.concatenate([table, signs * table[::-1]])


def _shear_rate(equation: Equation, reduced: Array) -> Array:
    """du/dy over ν₀, with the velocity of the upwind f between the elements, where it is most accurate."""
    y, vy, dim = equation.mesh.y, equation.mesh.vy, equation.mesh.dim
    below, above = (np.tensordot(trace, reduced, 1) for trace in y.traces)
    at_edges = np.where(vy.nodes[:, None] > 0, below, above)
    at_edges[[0, -1]] = equation.streaming.at_walls(reduced, ReducedLines(dim))
    inside, between = (Profiles.of(low_moments(vy, one), dim) for one in (reduced, at_edges))
    slopes = y.derivative(inside.velocity[:, None], between.velocity[:, None])
    return slopes[:, 0] / inside.frequency
