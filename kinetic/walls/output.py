"""The distributions as a result holds them: with both signs of each velocity, and on one set of nodes.

The species of a mixture are solved on meshes of their own. They are reported on a common one, whose unit
of velocity is each species' `thermal_speed`, as in a homogeneous mixture.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.interpolation import along
from kinetic.numerics.panels import Panels
from kinetic.results.variables import AXES, Record, values_of
from kinetic.walls.equation import Equation, System
from kinetic.walls.fitting import with_edges
from kinetic.walls.lines import Axis, LateralAxis, Lines, RadialAxis
from kinetic.walls.mesh import Distribution, Mesh

_RIPPLE, _PASSES = 1e-3, 4
"""A deeper dip beside the jump of f under a lid is filled, in so many passes."""
_SAMPLES = 2000
"""The spacing of a common axis along the walls is sampled so often."""


def distribution_record(system: System, species: Sequence[Distribution], record: Record) -> Record:
    """The distributions with their nodes and weights. All reach the same top, and have this `record`."""
    gas, slab, y = system.gas, system.tallest.slab, system.tallest.mesh.y
    axes = AXES[: gas.dim]
    if len(gas) == 1:
        mesh, drift = system.tallest.mesh, slab.drift
        f, wall_f = _reported(system.tallest, species[0], mesh)
        found: Record = {"f": (("y", *axes), f), "wall_f": (("wall", *axes), wall_f)}
    else:
        speeds = np.sqrt(values_of(record, "species_mean_temperature") / gas.masses)
        mesh = _common_mesh(system, speeds)
        drift = 0.0
        f, wall_f = _in_common(system, species, mesh, speeds)
        found = {
            "f": (("species", "y", *axes), f),
            "wall_f": (("species", "wall", *axes), wall_f),
            "thermal_speed": (("species",), speeds),
            "frame_velocity": ((), slab.drift),
        }
    (vx, dvx), *across = (axis.whole for axis in mesh.lines.cartesian)
    rules = [(y.nodes, y.weights), (vx + drift, dvx), (mesh.vy.nodes, mesh.vy.weights)]
    for name, (nodes, weights) in zip(("y", *axes), rules + across, strict=True):
        found[name], found[f"d{name}"] = ((name,), nodes.copy()), ((name,), weights.copy())
    for name, panels in (("y_edges", y), ("vy_edges", mesh.vy)):
        found[name] = (name,), panels.edges.copy()
    return found


def _reported(equation: Equation, at: Distribution, target: Mesh) -> tuple[Array, Array]:
    """f at all y and at the walls, on the velocities of the `target`."""
    mesh = at.mesh
    f = at.mesh.unfold(at.f)
    wall_f = equation.at_walls(f)
    if equation.slab.open_above:  # The top is no wall.
        wall_f[1] = 0
    if equation.slab.falling_jump:
        f = _without_ripple(mesh, f)
    return _spread(target, _carried(f, mesh, target)), _spread(
        target, _carried(wall_f, mesh, target)
    )


def _in_common(
    system: System, species: Sequence[Distribution], common: Mesh, speeds: Array
) -> tuple[Array, Array]:
    """f and f at the walls of all species, on a mesh in units of these thermal speeds."""
    gas = system.gas
    first, *across = common.lines.cartesian
    shape = len(first.whole[0]), len(common.vy), *(len(axis.whole[0]) for axis in across)
    f = np.empty((len(gas), len(common.y), *shape))
    wall_f = np.empty((len(gas), 2, *shape))
    factors = np.where(gas.fractions > 0, gas.fractions, 1.0) * speeds**gas.dim
    for s, (equation, speed) in enumerate(zip(system, speeds, strict=True)):
        pairs = zip(equation.mesh.lines.axes, common.lines.cartesian, strict=False)
        axes = tuple(_in_place_of(own, shared.scaled(speed)) for own, shared in pairs)
        vy = Panels(speed * common.vy.edges, common.vy.order)
        target = replace(equation.mesh, vy=vy, lines=Lines(axes))
        inside, at_walls = _reported(equation, species[s], target)
        np.multiply(inside, factors[s], out=f[s])
        np.multiply(at_walls, factors[s], out=wall_f[s])
    return f, wall_f


def _in_place_of(own: Axis, shared: LateralAxis) -> Axis:
    """Rings keep their nodes, and go straight to the shared axis."""
    return RadialAxis(own.panels, shared) if isinstance(own, RadialAxis) else shared


def _carried(f: Array, mesh: Mesh, target: Mesh) -> Array:
    """f on other velocities. Its best fit along v_y keeps the low moments, and a factor the density."""
    if target is mesh:
        return f
    both = Panels(np.union1d(mesh.vy.edges, target.vy.edges), max(mesh.vy.order, target.vy.order))
    tests = target.vy.interpolation(both.nodes).T * both.weights / target.vy.weights[:, None]
    found = mesh.lines.boxed(tests @ mesh.vy.interpolation(both.nodes) @ f)
    for place, (old, new) in enumerate(zip(mesh.lines.axes, target.lines.axes, strict=True), 2):
        found = along(old.interpolation(new.nodes), found, place)
    found = found.reshape(len(f), *target.shape[1:])
    return _with_density(found, np.tensordot(found, target.volumes), np.tensordot(f, mesh.volumes))


def _with_density(f: Array, density: Array, wanted: Array) -> Array:
    """f times the factor at each y, which is 1 to a few millionths, that gives it the wanted density."""
    factors = np.divide(wanted, density, out=np.ones_like(wanted), where=density != 0)
    return f * factors[:, None, None]


def _common_mesh(system: System, speeds: Array) -> Mesh:
    """Velocities that are as fine and reach as far as those of any species, each in its thermal speed."""
    meshes = list(zip(system.meshes, speeds, strict=True))
    halves = [mesh.vy.upper_half().edges / speed for mesh, speed in meshes]
    places = reduce(np.union1d, halves)
    counts = [np.interp(places, edges, np.arange(len(edges))) for edges in halves]
    cells = np.append(0, np.cumsum(np.diff(counts).max(axis=0)))
    edges = np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1] - 0.1)) + 1), cells, places)
    gaps = [
        gap / speed
        for one, speed in zip(system, speeds, strict=True)
        for gap in one.slab.jump_speeds
    ]
    vy = Panels(with_edges(edges, gaps), system.meshes[0].vy.order).mirrored()
    scaled = [[axis.scaled(1 / speed) for axis in mesh.lines.cartesian] for mesh, speed in meshes]
    lines = Lines(tuple(_common_axis(axes) for axes in zip(*scaled, strict=True)))
    return replace(system.tallest.mesh, vy=vy, lines=lines)


def _common_axis(axes: Sequence[LateralAxis]) -> LateralAxis:
    rules = [axis.whole for axis in axes]
    low = min(nodes[0] for nodes, _ in rules)
    high = max(nodes[-1] for nodes, _ in rules)
    samples = np.linspace(low, high, _SAMPLES)
    spacing = np.min([np.interp(samples, *rule, np.inf, np.inf) for rule in rules], axis=0)
    return LateralAxis.graded(samples, spacing, axes[0].even)


def _without_ripple(mesh: Mesh, f: Array) -> Array:
    """Gravity moves the jump of f inside a panel of v_y, whose polynomial then swings below zero.

    That dip is filled from the panels around it, which keep their mass, momentum and energy.
    """
    vy = mesh.vy
    f = f.copy()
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
    tests = powers.T * weights
    values = dipping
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
    first, *_ = mesh.lines.axes
    box = mesh.lines.boxed(f)
    if isinstance(first, RadialAxis):
        areas = first.cartesian.whole[1]
        rings = mesh.vy.weights @ f
        mass = first.on_plane(rings) @ areas @ areas
        box = first.on_plane(_with_density(f, mass, rings @ first.weights))
    for place, axis in enumerate(mesh.lines.axes, 2):
        if isinstance(axis, LateralAxis) and axis.even:
            box = np.concatenate([np.flip(box, place), box], axis=place)
    return box.swapaxes(1, 2).copy()
