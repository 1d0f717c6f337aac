"""The first elements in y, which all species share, and the top at which each of them ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Container, Slab, Wall
from kinetic.walls.bulk import Profiles, padded
from kinetic.walls.fineness import Fineness

_GROWTH = 6.0
"""The ratio of neighbouring elements near a wall."""
_LEAST_REACH = 1e-3
"""The gap of a vibrating floor thins the element there by this factor at most."""
_LEAST_JUMP = 0.2
"""Fluxes need relative accuracy however weak the flow, so a smaller jump counts as this one."""
_SLIP = 3.0
"""A change of u by so many thermal speeds needs as many elements as a change of ln T by 1."""
_LOWERED = 16.0
"""A top that is lowered leaves so many times its usual weight above it."""
_NEVER = 1e-6
"""A species of which less than this share would rise above the lid gets a mesh that ends below it."""


class Column(NamedTuple):
    """A species that has these profiles on the elements `y`, and whose new mesh ends at the `top`."""

    slab: Slab
    y: Panels
    profiles: Profiles
    top: float

    def height_under(self, share: float) -> float:
        """The height above which this share of its weight would lie, if there were no lid."""
        slab, y = self.slab, self.y
        density, temperature = self.profiles.density, self.profiles.temperature
        scale = temperature[-1] / slab.gravity
        above = np.cumsum((density * y.weights)[::-1])[::-1] + density[-1] * scale
        excess = np.log(above / (share * slab.column_density))
        if excess[-1] > 0:
            return float(max(y.nodes[-1] + scale * excess[-1], y.edges[-1]))
        return float(np.interp(0, -excess, y.nodes))


def fit_columns(
    container: Container, ys: Sequence[Panels], profiles: Sequence[Profiles]
) -> list[Column]:
    """Where the mesh of each species ends. Tops that are close to each other become one.

    Under gravity a heavy species may vanish far below a light one, and no mesh can follow it up there.
    """
    lid = container.slab.column_density / 2
    columns = []
    factors = np.where(np.broadcast_to(container.lowered, len(ys)), _LOWERED, 1.0)
    for slab, y, own, factor in zip(container.slabs, ys, profiles, factors, strict=True):
        column = Column(slab, y, own, lid)
        if len(ys) > 1 and slab.gravity and not slab.is_bed and column.height_under(_NEVER) < lid:
            column = column._replace(slab=slab.opened(container.error))
        if column.slab.open_above:
            column = column._replace(
                top=column.height_under(factor * column.slab.allowed_above / 2)
            )
        columns.append(column)
    higher = np.inf
    for s in sorted(range(len(columns)), key=lambda s: -columns[s].top):
        column = columns[s]
        if (
            column.slab.open_above
            and column.height_under(factors[s] * column.slab.allowed_above / 5) > higher
        ):
            columns[s] = column._replace(top=higher)
        higher = columns[s].top
    return columns


def fit_elements(columns: Sequence[Column], fineness: Fineness) -> Panels:
    """Elements that suit every species, and have an edge at the top of each."""
    near = np.geomspace(1e-10, 0.5, 400)
    shares = np.concatenate([near, 1 - near, np.linspace(0, 1, 201)[:-1]])
    floor = columns[0].y.edges[0]
    tops = sorted({column.top for column in columns})
    places = np.union1d(floor + (tops[-1] - floor) * shares, tops)
    demands = [_demands(column, places[places <= column.top], fineness) for column in columns]
    most = np.max([padded(one, len(places) - 1, 0.0) for one in demands], axis=0)
    cells = np.append(0, np.cumsum(most))

    symmetric = columns[0].slab.symmetric
    edges = np.array([floor])
    multiple = 2 if symmetric else 1
    least = 2
    for top in tops:
        first, last = np.interp([edges[-1], top], places, cells)
        count = max(multiple * math.ceil((last - first) / multiple - 0.25), least)
        inner = np.interp(np.linspace(first, last, count + 1)[1:-1], cells, places)
        edges = np.concatenate([edges, inner, [top]])
        least = 1
    if symmetric:
        edges = (edges - edges[::-1]) / 2
    rooted = any(column.slab.falling_jump for column in columns)
    return Panels(edges, fineness.y_order, tops[-1] if rooted else None)


def _demands(column: Column, places: Array, fineness: Fineness) -> Array:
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
    velocity = profiles.velocity[node]
    temperature = profiles.temperature[node]
    jump = min(wall.kick / math.sqrt(temperature), 2.0) + 1 - wall.restitution
    for one in wall.populations:
        jump += abs(one.velocity - velocity) / math.sqrt(one.temperature)
        jump += abs(math.log(temperature / one.temperature))
    return max(jump, _LEAST_JUMP)
