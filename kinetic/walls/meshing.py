"""Fits the mesh to profiles of the gas: it must span the hottest part, and resolve the coldest."""

import math
from dataclasses import dataclass

import numpy as np

from kinetic.flows.channel import Channel
from kinetic.velocity.grid import Array
from kinetic.walls.axis import Axis
from kinetic.walls.bulk import Profiles
from kinetic.walls.mesh import Mesh
from kinetic.walls.panels import Panels

_CORE = 4.0
"""Cells are uniform out to this many thermal speeds, and grow in proportion beyond."""
_GROWTH = 4.0
"""From one element or panel to the next, towards a wall and towards v_y = 0."""


@dataclass(frozen=True)
class Fineness:
    """The settings of a mesh. Speeds are in the local √T, and depths in √T/ν₀."""

    y_order: int
    layer: float
    """The depth of the element at a wall."""
    variation: float
    """The change of ln n or ln T across one element."""
    vy_order: int
    grazing: float
    """The width of the panels next to v_y = 0."""
    panel: float
    """That of the others."""
    spacing: float
    """Along v_x and v_z."""
    extent: float


def fit_mesh(flow: Channel, dim: int, y: Panels, profiles: Profiles, fineness: Fineness) -> Mesh:
    """For a gas that has these `profiles` on `y`."""
    centres, speeds = populations(flow, profiles)
    lateral = [_axis(centres, speeds, fineness, even=False, mirrored=flow.symmetric)]
    lateral += [_axis(0 * centres, speeds, fineness, even=True, mirrored=True)] * (dim - 2)
    panels = fit_elements(flow, y, profiles, fineness), fit_panels(flow, y, profiles, fineness)
    return Mesh(*panels, tuple(lateral), flow.symmetric)


def populations(flow: Channel, profiles: Profiles) -> tuple[Array, Array]:
    """The velocities and thermal speeds of the gas at each y, and of what the walls emit."""
    emits = np.array(flow.accommodation) > 0
    centres = np.append(profiles.velocity, np.array(flow.wall_velocities)[emits])
    variances = np.append(profiles.temperature, np.array(flow.wall_temperatures)[emits])
    return centres, np.sqrt(variances)


def fit_elements(flow: Channel, y: Panels, profiles: Profiles, fineness: Fineness) -> Panels:
    """Elements that shrink geometrically towards a wall that emits, and follow the profiles."""
    width = y.edges[-1] - y.edges[0]
    near = np.geomspace(1e-10, 0.5, 400)
    shares = np.unique(np.r_[0, near, 1 - near, np.linspace(0, 1, 201)])
    places = y.edges[0] + width * shares

    def sampled(values: Array) -> Array:
        return np.interp(places, y.nodes, values)

    log_density, log_temperature = (sampled(np.log(profiles[k])) for k in (0, 2))
    slips = np.diff(sampled(profiles.velocity)) * np.exp(-log_temperature[1:] / 2) / 3
    steps = [np.diff(log_density), np.diff(log_temperature), slips, 2 * np.diff(shares)]
    squares = sum(step**2 for step in steps) / fineness.variation**2
    depths = np.append(0, np.cumsum(np.exp(log_density[1:]) * np.diff(places)))
    layer = fineness.layer * min(1.0, width / 2) / (_GROWTH - 1)
    for share, depth in zip(flow.accommodation, (depths, depths[-1] - depths), strict=True):
        if share:
            squares = squares + (np.diff(np.log(depth + layer)) / math.log(_GROWTH)) ** 2
    cells = np.append(0, np.cumsum(np.sqrt(squares)))
    count = 2 * math.ceil(cells[-1] / 2 - 0.2) if flow.symmetric else math.ceil(cells[-1] - 0.3)
    edges = np.interp(np.linspace(0, cells[-1], max(count, 2) + 1), cells, places)
    return Panels((edges - edges[::-1]) / 2 if flow.symmetric else edges, fineness.y_order)


def fit_panels(flow: Channel, y: Panels, profiles: Profiles, fineness: Fineness) -> Panels:
    """Panels of v_y that shrink geometrically towards 0, where f jumps."""
    speeds, width = populations(flow, profiles)[1], y.edges[-1] - y.edges[0]
    coldest, hottest = speeds.min(), speeds.max()
    # The thin top of a bed is made of the tail at its bottom, which needs relative accuracy.
    climb = min(2 * flow.gravity * width / hottest**2, 2 * np.ptp(np.log(profiles.density)))
    extent = hottest * math.sqrt(fineness.extent**2 + climb)
    edges = [0.0, fineness.grazing * coldest * min(1.0, width)]
    while edges[-1] < extent:
        v = edges[-1]
        step = min(
            (_GROWTH - 1) * v, fineness.panel * min(math.hypot(coldest, v / _CORE), 1.5 * hottest)
        )
        if climb > 1 and (v / hottest) ** 2 < climb + 9:
            step = min(step, fineness.panel * hottest * min(1.0, 2 * hottest / v))
        edges.append(v + step)
    half = np.array(edges) * max(extent / edges[-1], 0.9)
    return Panels(np.append(-half[:0:-1], half), fineness.vy_order)


def _axis(centres: Array, speeds: Array, fineness: Fineness, even: bool, mirrored: bool) -> Axis:
    if mirrored:
        centres, speeds = np.append(centres, -centres), np.append(speeds, speeds)
    low, high = (
        np.min(centres - fineness.extent * speeds),
        np.max(centres + fineness.extent * speeds),
    )
    samples = np.linspace(low, high, min(int(8 * (high - low) / speeds.min()), 20000))
    spacing = np.hypot(speeds, (samples[:, None] - centres) / _CORE).min(axis=1)
    return Axis.graded(samples, fineness.spacing * spacing, even)
