"""The steady state of the surrogate on a coarse mesh: it chooses the true mesh, and starts on it.

Newton's method follows it from an elastic gas without weight to the full cooling and gravity, and
the mesh follows the profiles.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.flows import Channel
from kinetic.numerics import Array
from kinetic.numerics.interpolation import transformed
from kinetic.numerics.panels import Panels
from kinetic.progress import ProgressBar
from kinetic.walls.bulk import MOMENTS, SHEAR, NearEquilibrium, Profiles, low_moments
from kinetic.walls.mesh import turned
from kinetic.walls.resolution import MESHES, fit_elements, fit_panels
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate, SurrogateNewton

_STEPS = 80
"""The most steps of the continuation. Each tries the `_PARTS` of a full one in turn."""
_PARTS = 0.6 ** np.arange(25)
# Distances between profiles: of a step that is trusted, of the last one, and for a new mesh.
_STRIDE, _SETTLED, _MOVED = 0.8, 0.03, 0.5
# Of the walls' temperature, and of the peak density. No mesh that fits in memory reaches further.
_COLDEST, _THINNEST = 1e-4, 1e-8


class Forecast(NamedTuple):
    """A reduced f of the surrogate on a coarse mesh, with its profiles."""

    y: Panels
    vy: Panels
    reduced: Array
    profiles: Profiles

    @classmethod
    def of(cls, streaming: Streaming, reduced: Array, dim: int) -> "Forecast":
        profiles = Profiles.of(low_moments(streaming.vy, reduced), dim)
        return cls(streaming.y, streaming.vy, reduced, profiles)

    def resampled(self, streaming: Streaming) -> Array:
        y, vy = self.y.interpolation(streaming.y.nodes), self.vy.interpolation(streaming.vy.nodes)
        return transformed(self.reduced, [y, vy, np.eye(3)])


def forecast(surrogate: Surrogate, flow: Channel, bar: ProgressBar) -> Forecast:
    """The surrogate's steady state in this channel."""
    streaming, now = _first_guess(surrogate, flow)
    meshed, share = now.profiles, 0.0
    hottest = np.max(flow.wall_temperatures, where=np.greater(flow.accommodation, 0), initial=0)
    for _ in range(_STEPS):
        bar.update(text=f"forecast at {share:.0%} of the cooling and the weight")
        trials = _trials(surrogate, streaming, now, share)
        found = next((t for t in trials if now.profiles.distance(t[0].profiles) < _STRIDE), None)
        if found is None:
            break
        before, (now, share) = now, found
        density, _, temperature = now.profiles
        if temperature.min() < _COLDEST * hottest or density.min() < _THINNEST * density.max():
            break
        if meshed.distance(now.profiles) > _MOVED:
            streaming = _streaming(flow, now.y, now.profiles)
            now = Forecast.of(streaming, now.resampled(streaming), surrogate.dim)
            meshed = now.profiles
        elif share == 1 and before.profiles.distance(now.profiles) < _SETTLED:
            return now
    density, _, temperature = np.abs(now.profiles)
    raise ConvergenceError(
        "No steady state was found between these walls. Followed from an elastic gas without "
        f"weight, the gas piles up, with T down to {temperature.min():.2g} and densities from "
        f"{density.min():.1e} to {density.max():.3g}, beyond what a mesh can hold. Such a state may "
        f"be unstable, or not exist: try a narrower channel{', less gravity' * bool(flow.gravity)} "
        "or a larger alpha."
    )


def _trials(
    surrogate: Surrogate, streaming: Streaming, now: Forecast, share: float
) -> Iterator[tuple[Forecast, float]]:
    """Ever shorter steps from this share of the cooling and the weight, and the share of each."""
    flow, reduced, weights = streaming.flow, now.reduced, now.vy.weights
    eased = surrogate.eased(share)
    # Without a trace of gravity the flow might count as symmetric, and the step onward is not.
    lighter = Streaming(replace(flow, gravity=max(share, 1e-12) * flow.gravity), now.y, now.vy)
    linear, missing = SurrogateNewton(eased, lighter, reduced), 1 - now.y.mean(now.profiles.density)

    def taken(step: Array) -> Forecast:
        """In ln n and in f/n, which keeps a thin atmosphere positive."""
        growth = (step[..., 0] @ weights / now.profiles.density)[:, None, None]
        moved = np.exp(growth) * (reduced + step - growth * reduced)
        moved = (moved + turned(moved)) / 2 if flow.symmetric else moved
        return Forecast.of(streaming, moved, surrogate.dim)

    correction = linear(eased(lighter, reduced), float(missing)).change
    if share < 1:
        onward = linear(surrogate(streaming, reduced), float(missing)).change - correction
        for part in _PARTS:
            yield taken(correction + part * onward), 1 - (1 - part) * (1 - share)
    for part in _PARTS:
        yield taken(part * correction), share


def _first_guess(surrogate: Surrogate, flow: Channel) -> tuple[Streaming, Forecast]:
    """Profiles that slip at the walls, with the viscous stress and heating of an elastic gas."""
    dim, width = surrogate.dim, flow.gap(surrogate.dim)
    grips = np.array(flow.accommodation) / (2 - np.array(flow.accommodation)) / 1.5

    def guess(y: Panels) -> Profiles:
        way = grips[1] * (1 + grips[0] * (y.nodes + width / 2))
        way /= grips.sum() + grips.prod() * width
        pairs = flow.wall_velocities, flow.wall_temperatures
        velocity, temperature = (lower + way * (upper - lower) for lower, upper in pairs)
        heating = np.ptp(flow.wall_velocities) ** 2 * surrogate.heat_flux / surrogate.stress
        temperature += way * (1 - way) * heating / (dim + 2)
        return Profiles(1 / (temperature * y.mean(1 / temperature)), velocity, temperature)

    y = Panels(np.array([-width, width]) / 2, 8)
    streaming = _streaming(flow, y, guess(y))
    density, velocity, temperature = guess(streaming.y)
    bulk = NearEquilibrium(streaming.vy, dim, velocity, temperature)
    stress = np.zeros((len(velocity), MOMENTS))
    shear = np.gradient(velocity, streaming.y.nodes)
    stress[:, SHEAR] = -np.sqrt(temperature) * shear / surrogate.stress
    reduced = bulk.equilibrium(density) + bulk(stress)
    return streaming, Forecast.of(streaming, reduced, dim)


def _streaming(flow: Channel, y: Panels, profiles: Profiles) -> Streaming:
    mesh = MESHES["forecast"]
    if flow.gravity and not flow.accommodation[0]:  # Only the thin top touches a wall that sets T.
        mesh = replace(mesh, y_order=mesh.y_order + 2, vy_order=mesh.vy_order + 3)
    return Streaming(flow, *(fit(flow, y, profiles, mesh) for fit in (fit_elements, fit_panels)))
