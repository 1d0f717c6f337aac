"""The steady state of the surrogate on a coarse mesh: it chooses the true mesh, and starts on it.

Implicit time steps grow into Newton's method as the profiles settle, and the mesh follows them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.flows.channel import Channel
from kinetic.velocity.advection import along
from kinetic.velocity.grid import Array
from kinetic.walls.bulk import LATERAL, MASS, MOMENTS, NORMAL, SHEAR, Bulk, Profiles, low_moments
from kinetic.walls.mesh import turned
from kinetic.walls.meshing import Fineness, fit_elements, fit_panels
from kinetic.walls.panels import Panels
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Linearised, Surrogate

_COARSE = Fineness(3, 0.5, 1.0, 4, 0.4, 1.8, 1.0, 5.5)
_STEPS = 60
_STRIDE = 0.8
"""The largest `distance` of one step that is trusted."""
_SETTLED = 0.03
_PARTS = 0.6 ** np.arange(30)
COLDEST = 1e-5
"""Of the walls' temperature. No mesh that fits in memory reaches further."""


class Forecast(NamedTuple):
    y: Panels
    vy: Panels
    reduced: Array
    profiles: Profiles


def forecast(surrogate: Surrogate, flow: Channel) -> Forecast:
    dim, width = surrogate.dim, flow.gap(surrogate.dim)
    y = Panels(np.array([-width, width]) / 2, 8)
    streaming = _streaming(flow, y, _first_guess(flow, y))
    meshed = profiles = _first_guess(flow, streaming.y)
    moments = np.zeros((len(streaming.y), MOMENTS))
    moments[:, MASS] = 1
    moments[:, [NORMAL, LATERAL]] = profiles.temperature[:, None] * [1, dim - 1]
    shear = np.gradient(profiles.velocity, streaming.y.nodes)
    moments[:, SHEAR] = -np.sqrt(profiles.temperature) * shear / surrogate.stress
    reduced = Bulk(streaming.vy, dim, profiles.velocity, profiles.temperature)(moments)
    share = 0.0
    for _ in range(_STEPS):
        y, vy = streaming.y, streaming.vy
        eased = surrogate._replace(cooling=share * surrogate.cooling)
        lighter = Streaming(replace(flow, gravity=share * flow.gravity), y, vy)
        linear, missing = Linearised(eased, lighter, reduced), 1 - y.mean(profiles.density)
        step = linear.reduced_step(eased(lighter, reduced), missing)
        whole = linear.reduced_step(surrogate(streaming, reduced), missing) if share < 1 else step
        # The longest trusted step: on towards the full problem, or else part of the correction.
        trials = [(part, step + part * (whole - step)) for part in _PARTS[: 40 * (share < 1)]]
        for part, trial in [*trials, *((0.0, part * step) for part in _PARTS)]:
            moved = _advance(vy, reduced, trial, flow.symmetric)
            after = Profiles.of(low_moments(vy, moved), dim)
            if (stride := profiles.distance(after)) < _STRIDE:
                break
        else:
            break
        reduced, profiles, share = moved, after, 1 - (1 - part) * (1 - share)
        if profiles.temperature.min() < COLDEST * max(flow.wall_temperatures):
            break
        if meshed.distance(profiles) > 0.5:
            streaming = _streaming(flow, y, profiles)
            reduced = along(y.interpolation(streaming.y.nodes), reduced, 0)
            reduced = along(vy.interpolation(streaming.vy.nodes), reduced, 1)
            meshed = profiles = Profiles.of(low_moments(streaming.vy, reduced), dim)
            if not profiles.physical:
                break
        elif stride < _SETTLED and share == 1:
            return Forecast(y, vy, reduced, profiles)
    raise ConvergenceError(_failure(flow, profiles))


def _failure(flow: Channel, profiles: Profiles) -> str:
    coldest, (thinnest, densest) = profiles.temperature.min(), np.sort(profiles.density)[[0, -1]]
    less = ", less gravity" * bool(flow.gravity)
    return (
        "No steady state was found between these walls. Followed from an elastic gas without "
        f"weight, the gas cools to T = {abs(coldest):.1e} and piles up, with densities from "
        f"{abs(thinnest):.1e} to {densest:.3g}, beyond what a mesh can hold. Such a state may be "
        f"unstable, or not exist: try a narrower channel{less}, a larger alpha or faster walls."
    )


def _advance(vy: Panels, reduced: Array, step: Array, symmetric: bool) -> Array:
    """Take a step in ln n and in f/n, which keeps a thin atmosphere positive."""
    growth = ((step[..., 0] @ vy.weights) / (reduced[..., 0] @ vy.weights))[:, None, None]
    moved = np.exp(growth) * (reduced + step - growth * reduced)
    return (moved + turned(moved)) / 2 if symmetric else moved


def _first_guess(flow: Channel, y: Panels) -> Profiles:
    """Uniform density, and linear profiles that slip at the walls."""
    width = np.ptp(y.edges)
    lower, upper = np.array(flow.accommodation) / (2 - np.array(flow.accommodation))
    share = (
        upper
        * (1.5 + lower * (y.nodes + width / 2))
        / (1.5 * (lower + upper) + lower * upper * width)
    )
    velocity, temperature = (
        a + share * (b - a) for a, b in (flow.wall_velocities, flow.wall_temperatures)
    )
    return Profiles(np.ones(len(y)), velocity, temperature)


def _streaming(flow: Channel, y: Panels, profiles: Profiles) -> Streaming:
    return Streaming(flow, *(fit(flow, y, profiles, _COARSE) for fit in (fit_elements, fit_panels)))
