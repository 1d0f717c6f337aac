"""The first mesh for a gas of given profiles. It spans the hottest part, and resolves the coldest.

Its elements and panels are a guess, which `mesh_error` then measures and refines.
"""

import math
from collections.abc import Sequence

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Container, Slab
from kinetic.walls.bulk import Profiles
from kinetic.walls.elements import fit_columns, fit_elements
from kinetic.walls.fineness import Fineness
from kinetic.walls.lines import LateralAxis, Lines, RadialAxis
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.streaming import Streaming

_CORE = 4.0
"""Cells are uniform out to this many thermal speeds, and grow in proportion beyond."""
_PANEL_GROWTH = 4.0
"""The ratio of neighbouring panels near v_y = 0."""
_FALLING_GRAZING, _FALLING_PANEL = 3.0, 1.4
"""Gravity carries the jump of f from a lid through the panels, which are then this much narrower."""
_FREE_FALL = 8.0
"""Collisions have wiped that jump out at this depth."""
_CLIMBING_PANEL = 2.0
"""The panels of the particles that climb to the top of an open bed are this much narrower."""
_WIDEST_PANEL = 1.5
"""No panel is fitted to more than this multiple of the highest thermal speed."""
_BULK = 3.0
"""The particles at the top of a bed move at no more than so many thermal speeds."""
_TURNED = 0.35
"""The lines reach as far as if the gas had a thermal speed of this share of a wall's kick."""
_RING, _RING_ORDER = 2.7, 7
"""A panel of v_⊥ is as wide as so many cells along v_z, and has so many nodes."""
_CLOSE = 0.4
"""An edge within this share of its panels from a jump of f moves there."""
_LEAST_SHRINK = 0.9
"""The panels shrink so that they end at the extent, but by no smaller factor than this."""
_ANISOTROPY, _FLATTEST = 1.5, 0.01
"""The lines are fitted to T, but to no more than the first multiple of its part along the walls, and to
no less than the second share of it."""
_SAMPLES = 8, 20_000
"""The spacing of a lateral axis is sampled so often in a thermal speed, and at most so often in all."""


def fit_streamings(
    container: Container, ys: Sequence[Panels], profiles: Sequence[Profiles], fineness: Fineness
) -> list[Streaming]:
    """The elements and panels for species that have these `profiles` on the elements `ys`."""
    columns = fit_columns(container, ys, profiles)
    elements = fit_elements(columns, fineness)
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
        centres = np.append(centres, 0)
        speeds = np.append(speeds, turned)
    if slab.symmetric:
        centres = np.append(centres, -centres)
        speeds = np.append(speeds, speeds)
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


def _fit_speeds(slab: Slab, height: float, profiles: Profiles, fineness: Fineness) -> Panels:
    """Panels of |v_y| that shrink geometrically towards 0, where f jumps."""
    _, speeds = _populations(slab, profiles)
    coldest, hottest = speeds.min(), speeds.max()
    # The thin top of a bed is made of the tail at its bottom, which needs relative accuracy.
    # `climb` is twice the fall of ln n over the height.
    climb = min(2 * slab.gravity * height / hottest**2, 2 * np.ptp(np.log(profiles.density)))
    headroom = 2 * climb if slab.open_above else climb
    extent = hottest * math.sqrt(fineness.extent**2 + headroom) + slab.kick
    # These are the speeds at the floor of what makes up the top of a channel, and of an open bed.
    channel_launch_speed = hottest * math.sqrt(_BULK**2 + climb) if climb > 1 else 0.0
    top_thermal_speed = math.sqrt(profiles.temperature[-1])
    bed_launch_speed = math.sqrt(2 * slab.gravity * height + (_BULK * top_thermal_speed) ** 2)
    grazing = fineness.grazing * min(1.0, slab.thickness)
    falling = 0.0
    if slab.falling_jump:
        fall = min(height, _FREE_FALL / (slab.opacity * profiles.density[-1]))
        grazing = grazing / _FALLING_GRAZING
        falling = math.sqrt(2 * slab.gravity * fall)
    edges = [0.0, grazing * coldest]
    while edges[-1] < extent:
        speed = edges[-1]
        panel = fineness.panel / (_FALLING_PANEL if speed < falling else 1)
        scale = min(math.hypot(coldest, speed / _CORE), _WIDEST_PANEL * hottest)
        if slab.open_above:
            scale = min(
                scale, top_thermal_speed * max(1, speed / bed_launch_speed) ** 3 / _CLIMBING_PANEL
            )
        elif speed < channel_launch_speed:  # A Maxwellian falls by a factor e within T/v.
            scale = min(scale, hottest, 2 * hottest**2 / speed)
        edges.append(speed + min((_PANEL_GROWTH - 1) * speed, panel * scale))
    fitted = np.array(edges) * max(extent / edges[-1], _LEAST_SHRINK)
    return Panels(with_edges(fitted, slab.jump_speeds), fineness.vy_order)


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
    edges = [0.0]
    extent = (fineness.extent + 1) * speeds.max()
    while edges[-1] < extent:
        cell = fineness.across * fineness.spacing * math.hypot(speeds.min(), edges[-1] / _CORE)
        edges.append(edges[-1] + _RING * cell)
    return Panels(np.array(edges), _RING_ORDER)
