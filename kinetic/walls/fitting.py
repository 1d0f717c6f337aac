"""The first mesh for a gas of given profiles. It spans the hottest part, and resolves the coldest.

Its elements and panels are a guess, which `mesh_error` then measures and refines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Container, Slab, Wall
from kinetic.walls.bulk import Profiles, padded
from kinetic.walls.lines import LateralAxis, Lines, RadialAxis
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.streaming import Streaming

_CORE = 4.0
"""Cells are uniform out to this many thermal speeds, and grow in proportion beyond."""
_GROWTH, _PANEL_GROWTH = 6.0, 4.0
"""The ratio of neighbouring elements near a wall, and of neighbouring panels near v_y = 0."""
_FALLING_GRAZING, _FALLING_PANEL = 3.0, 1.4
"""Gravity carries the jump of f from a lid through the panels, which are then this much narrower."""
_FREE_FALL = 8.0
"""Collisions have wiped that jump out at this depth."""
_CLIMBING_PANEL = 2.0
"""The panels of the particles that climb to the top of an open bed are this much narrower."""
_LEAST_REACH = 1e-3
"""The gap of a vibrating floor thins the element there by this factor at most."""
_LEAST_JUMP = 0.2
"""Fluxes need relative accuracy however weak the flow, so a smaller jump counts as this one."""
_SLIP = 3.0
"""A change of u by so many thermal speeds needs as many elements as a change of ln T by 1."""
_WIDEST_PANEL = 1.5
"""No panel is fitted to more than this multiple of the highest thermal speed."""
_BULK = 3.0
"""In thermal speeds: how fast the particles at the top of a bed are, at most."""
_TURNED = 0.35
"""The lines reach as far as if the gas had a thermal speed of this share of a wall's kick."""
_RING, _RING_ORDER = 2.7, 7
"""A panel of v_⊥ is as wide as so many cells along v_z, and has so many nodes."""
_CLOSE = 0.4
"""An edge within this share of its panels from a jump of f moves there."""
_ANISOTROPY, _FLATTEST = 1.5, 0.01
"""The lines are fitted to T, but to no more than the first multiple of its part along the walls, and to
no less than the second share of it."""
_LOWERED = 16.0
"""A top that is lowered leaves so many times its usual weight above it."""
_NEVER = 1e-6
"""A species of which less than this share would rise above the lid gets a mesh that ends below it."""
_SAMPLES = 8, 20_000
"""The spacing of a lateral axis is sampled so often in a thermal speed, and at most so often in all."""


@dataclass(frozen=True)
class Fineness:
    """The settings of a mesh. Speeds are in the local √T, and depths in √T/ν₀."""

    y_order: int
    layer: float
    """The depth of the element at a wall, times the relative jump of f there."""
    variation: float
    """The change of ln n or ln T across one element."""
    vy_order: int
    grazing: float
    """The width of the panels next to v_y = 0."""
    panel: float
    """The width of the other panels."""
    spacing: float
    """The width of a cell along v_x."""
    extent: float
    across: float = 1.3
    """No beam is displaced along v_z, so its cells may be this much wider than those along v_x."""


# fmt: off
MESHES = {
    #                    y_order  layer  variation  vy_order  grazing  panel  spacing  extent
    "forecast": Fineness(3,       0.5,   0.9,       4,        0.4,     1.8,   1.0,     5.5),
    "bed":      Fineness(3,       0.5,   0.9,       5,        0.4,     2.1,   1.0,     5.0),
    "quick":    Fineness(3,       0.3,   0.7,       4,        0.3,     1.8,   0.7,     5.5),
    "standard": Fineness(4,       0.06,  0.75,      5,        0.15,    2.1,   0.56,    6.0),
    "fine":     Fineness(5,       0.02,  0.8,       6,        0.05,    1.8,   0.45,    6.8),
}
# fmt: on


def fit_streamings(
    container: Container, ys: Sequence[Panels], profiles: Sequence[Profiles], fineness: Fineness
) -> list[Streaming]:
    """The elements and panels for species that have these `profiles` on the elements `ys`."""
    columns = _columns(container, ys, profiles)
    elements = _fit_elements(columns, fineness)
    found = []
    for slab, y, own, top in columns:
        speeds = _fit_speeds(slab, top - y.edges[0], own, fineness)
        found.append(Streaming(slab, elements.below(top), speeds.mirrored()))
    return found


def refitted(container: Container, state: GasState, fineness: Fineness) -> list[Streaming]:
    """The elements and panels for the profiles of this state."""
    ys = [one.y for one in state.streamings]
    return fit_streamings(container, ys, state.profiles, fineness)


def fit_lines(state: ReducedState, fineness: Fineness) -> Lines:
    """The axes along the walls, for a species in this state."""
    slab, dim, profiles = state.streaming.slab, state.dim, state.profiles
    # A heavy species on a vibrating wall is far colder along it than across.
    variances = np.clip(
        _ANISOTROPY * state.lateral_variance, _FLATTEST * profiles.temperature, profiles.temperature
    )
    centres, speeds = _populations(slab, profiles._replace(temperature=variances))
    if slab.kick:  # Collisions turn the fast particles of a vibrating wall.
        turned = max(speeds.min(), _TURNED * slab.kick)
        centres, speeds = np.append(centres, 0), np.append(speeds, turned)
    if slab.symmetric:
        centres, speeds = np.append(centres, -centres), np.append(speeds, speeds)
    across = _fit_axis(
        0 * centres, speeds, fineness.across * fineness.spacing, fineness.extent, even=True
    )
    if slab.at_rest and dim == 3:
        return Lines((RadialAxis(_fit_rings(speeds, fineness), across),))
    # The force leaves a tail of the particles that have flown long without a collision.
    flight = slab.force / (slab.opacity * profiles.frequency.mean())
    tail = np.sign(flight) * min(abs(flight), math.sqrt(abs(flight) * speeds.max()))
    along = _fit_axis(centres, speeds, fineness.spacing, fineness.extent, slab.at_rest, tail)
    push = along.push(slab.force) if slab.force else None
    return Lines((along, across)[: dim - 1], push)


def _populations(slab: Slab, profiles: Profiles) -> tuple[Array, Array]:
    """The velocities and thermal speeds of the gas at each y, and of what the walls emit."""
    centres = np.append(profiles.velocity, [one.velocity for one in slab.populations])
    variances = np.append(profiles.temperature, [one.temperature for one in slab.populations])
    return centres, np.sqrt(variances)


class _Column(NamedTuple):
    """A species that has these profiles on the elements `y`, and whose new mesh ends at the `top`."""

    slab: Slab
    y: Panels
    profiles: Profiles
    top: float

    def height_under(self, share: float) -> float:
        """The height above which this share of its weight would lie, if there were no lid."""
        slab, y, (density, _, temperature), _ = self
        scale = temperature[-1] / slab.gravity
        above = np.cumsum((density * y.weights)[::-1])[::-1] + density[-1] * scale
        excess = np.log(above / (share * slab.mass))
        if excess[-1] > 0:
            return float(max(y.nodes[-1] + scale * excess[-1], y.edges[-1]))
        return float(np.interp(0, -excess, y.nodes))


def _columns(
    container: Container, ys: Sequence[Panels], profiles: Sequence[Profiles]
) -> list[_Column]:
    """Where the mesh of each species ends. Tops that are close to each other become one.

    Under gravity a heavy species may vanish far below a light one, and no mesh can follow it up there.
    """
    lid, columns = container.slab.mass / 2, []
    factors = np.where(np.broadcast_to(container.lowered, len(ys)), _LOWERED, 1.0)
    for slab, y, own, factor in zip(container.slabs, ys, profiles, factors, strict=True):
        column = _Column(slab, y, own, lid)
        if len(ys) > 1 and slab.gravity and not slab.is_bed and column.height_under(_NEVER) < lid:
            column = column._replace(slab=slab.opened(container.error))
        if column.slab.open_above:
            column = column._replace(top=column.height_under(factor * column.slab.aloft / 2))
        columns.append(column)
    higher = np.inf
    for s in sorted(range(len(columns)), key=lambda s: -columns[s].top):
        column = columns[s]
        if (
            column.slab.open_above
            and column.height_under(factors[s] * column.slab.aloft / 5) > higher
        ):
            columns[s] = column._replace(top=higher)
        higher = columns[s].top
    return columns


def _fit_elements(columns: Sequence[_Column], fineness: Fineness) -> Panels:
    """Elements that suit every species, and have an edge at the top of each."""
    near = np.geomspace(1e-10, 0.5, 400)
    shares = np.concatenate([near, 1 - near, np.linspace(0, 1, 201)[:-1]])
    floor, tops = columns[0].y.edges[0], sorted({column.top for column in columns})
    places = np.union1d(floor + (tops[-1] - floor) * shares, tops)
    demands = [_demands(column, places[places <= column.top], fineness) for column in columns]
    most = np.max([padded(one, len(places) - 1, 0.0) for one in demands], axis=0)
    cells = np.append(0, np.cumsum(most))

    symmetric, edges = columns[0].slab.symmetric, np.array([floor])
    multiple, least = 2 if symmetric else 1, 2
    for top in tops:
        first, last = np.interp([edges[-1], top], places, cells)
        count = max(multiple * math.ceil((last - first) / multiple - 0.25), least)
        inner = np.interp(np.linspace(first, last, count + 1)[1:-1], cells, places)
        edges, least = np.concatenate([edges, inner, [top]]), 1
    if symmetric:
        edges = (edges - edges[::-1]) / 2
    rooted = any(column.slab.falling_jump for column in columns)
    return Panels(edges, fineness.y_order, tops[-1] if rooted else None)


def _demands(column: _Column, places: Array, fineness: Fineness) -> Array:
    """How many elements a species needs between neighbouring places.

    They shrink geometrically towards a wall at which f jumps, and follow the profiles.
    """
    slab, y, profiles, top = column
    height = top - places[0]
    shares = (places - places[0]) / height
    log_density = np.interp(places, y.nodes, np.log(profiles.density))
    if slab.open_above or top > y.edges[-1]:
        log_density -= slab.gravity * np.maximum(places - y.nodes[-1], 0) / profiles.temperature[-1]
    log_temperature = np.interp(places, y.nodes, np.log(profiles.temperature))
    velocity = np.interp(places, y.nodes, profiles.velocity)

    # Each row says how many elements one cause asks for between neighbouring places.
    slips = np.diff(velocity) * np.exp(-log_temperature[1:] / 2) / _SLIP
    changes = np.diff(log_density), np.diff(log_temperature), slips, 2 * np.diff(shares)
    demands = [change / fineness.variation for change in changes]
    depths = slab.opacity * np.append(0, np.cumsum(np.exp(log_density[1:]) * np.diff(places)))
    if slab.lower.jumps:
        layer = fineness.layer / _jump(slab.lower, profiles, 0)
        if slab.gravity and slab.lower.kick:
            # The gap that the floor leaves in f closes at the height kick²/2g.
            reach = slab.opacity * profiles.density[0] * slab.lower.kick**2 / (2 * slab.gravity)
            layer = min(layer, max(reach, _LEAST_REACH * layer))
        demands.append(_grading(depths, layer))
    if slab.upper.jumps:
        layer = fineness.layer / _jump(slab.upper, profiles, -1)
        # What leaves the lid falls at √(2g·depth) at least, so the profiles go as that root.
        falls = np.sqrt(slab.gravity * (top - places) / profiles.temperature[-1])
        demands.append(np.maximum(_grading(depths[-1] - depths, layer), _grading(falls, layer)))
    return np.asarray(np.linalg.norm(demands, axis=0))


def _grading(distances: Array, first: float) -> Array:
    """The number of elements between neighbouring distances from a wall, if the first has this depth."""
    return np.abs(np.diff(np.log(distances + first / (_GROWTH - 1)))) / math.log(_GROWTH)


def _jump(wall: Wall, profiles: Profiles, node: int) -> float:
    """Roughly the relative size of the jump of f at a wall, to which the error there is in proportion."""
    velocity, temperature = profiles.velocity[node], profiles.temperature[node]
    jump = min(wall.kick / math.sqrt(temperature), 2.0) + 1 - wall.restitution
    for one in wall.populations:
        jump += abs(one.velocity - velocity) / math.sqrt(one.temperature)
        jump += abs(math.log(temperature / one.temperature))
    return max(jump, _LEAST_JUMP)


def _fit_speeds(slab: Slab, height: float, profiles: Profiles, fineness: Fineness) -> Panels:
    """Panels of |v_y| that shrink geometrically towards 0, where f jumps."""
    _, speeds = _populations(slab, profiles)
    coldest, hottest = speeds.min(), speeds.max()
    # The thin top of a bed is made of the tail at its bottom, which needs relative accuracy.
    climb = min(2 * slab.gravity * height / hottest**2, 2 * np.ptp(np.log(profiles.density)))
    headroom = 2 * climb if slab.open_above else climb
    extent = hottest * math.sqrt(fineness.extent**2 + headroom) + slab.kick
    # These are the speeds at the floor of what makes up the top of a channel, and of an open bed.
    climbing = hottest * math.sqrt(_BULK**2 + climb) if climb > 1 else 0.0
    topmost = math.sqrt(profiles.temperature[-1])
    reaching = math.sqrt(2 * slab.gravity * height + (_BULK * topmost) ** 2)
    grazing, falling = fineness.grazing * min(1.0, slab.thickness), 0.0
    if slab.falling_jump:
        fall = min(height, _FREE_FALL / (slab.opacity * profiles.density[-1]))
        grazing, falling = grazing / _FALLING_GRAZING, math.sqrt(2 * slab.gravity * fall)
    edges = [0.0, grazing * coldest]
    while (speed := edges[-1]) < extent:
        panel = fineness.panel / (_FALLING_PANEL if speed < falling else 1)
        scale = min(math.hypot(coldest, speed / _CORE), _WIDEST_PANEL * hottest)
        if slab.open_above:
            scale = min(scale, topmost * max(1, speed / reaching) ** 3 / _CLIMBING_PANEL)
        elif speed < climbing:  # A Maxwellian falls by a factor e within T/v.
            scale = min(scale, hottest, 2 * hottest**2 / speed)
        edges.append(speed + min((_PANEL_GROWTH - 1) * speed, panel * scale))
    fitted = np.array(edges) * max(extent / edges[-1], 0.9)
    return Panels(with_edges(fitted, slab.gaps), fineness.vy_order)


def with_edges(edges: Array, wanted: list[float]) -> Array:
    """Edges that include the `wanted` ones, each in the place of one that is close to it."""
    added = np.array([edge for edge in wanted if edge < edges[-2]])
    reach = np.minimum(np.diff(edges)[:-1], np.diff(edges)[1:]) * _CLOSE
    close = (np.abs(edges[1:-1, None] - added) < reach[:, None]).any(axis=1)
    return np.union1d(np.delete(edges, 1 + np.flatnonzero(close)), added)


def _fit_axis(
    centres: Array, speeds: Array, spacing: float, extent: float, even: bool, tail: float = 0.0
) -> LateralAxis:
    """An axis for these Maxwellians, with room for an exponential `tail` on the side of its sign."""
    low = np.min(centres - extent * speeds) + extent * min(tail, 0)
    high = np.max(centres + extent * speeds) + extent * max(tail, 0)
    if even:
        low, high = -max(-low, high), max(-low, high)
    density, most = _SAMPLES
    samples = np.linspace(low, high, min(int(density * (high - low) / speeds.min()), most))
    widths = np.hypot(speeds, (samples[:, None] - centres) / _CORE).min(axis=1)
    return LateralAxis.graded(samples, spacing * widths, even)


def _fit_rings(speeds: Array, fineness: Fineness) -> Panels:
    """Panels of v_⊥ whose nodes are as close as those of an even axis would be, or closer."""
    edges, extent = [0.0], (fineness.extent + 1) * speeds.max()
    while edges[-1] < extent:
        cell = fineness.across * fineness.spacing * math.hypot(speeds.min(), edges[-1] / _CORE)
        edges.append(edges[-1] + _RING * cell)
    return Panels(np.array(edges), _RING_ORDER)
