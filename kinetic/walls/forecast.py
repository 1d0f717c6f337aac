"""The steady state of the surrogate on a coarse mesh: it chooses the true mesh, and starts on it.

Newton's method follows it from an elastic gas without weight to the full cooling and gravity, and
the mesh follows the profiles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.interpolation import transformed
from kinetic.numerics.panels import Panels
from kinetic.progress import ProgressBar
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import MOMENTS, SHEAR, NearEquilibrium, Profiles, low_moments
from kinetic.walls.mesh import turned
from kinetic.walls.newton import Newton
from kinetic.walls.resolution import MESHES, fit_elements, fit_panels
from kinetic.walls.streaming import Streaming
from kinetic.walls.surrogate import Surrogate

_STEPS = 80
"""The most steps of the continuation."""
_PARTS = 0.6 ** np.arange(25)
"""The parts of a full step that are tried in turn."""
_STRIDE = 0.8
"""The largest `distance` between profiles over which a step is trusted."""
_SETTLED = 0.03
"""The forecast ends with a step of this `distance`."""
_MOVED = 0.5
"""Once the profiles have moved by this `distance`, the mesh is fitted to them again."""
_COLDEST, _THINNEST = 1e-4, 1e-8
"""Shares of the walls' temperature and of the peak density, below which no mesh fits in memory."""


@dataclass(frozen=True, eq=False)
class ReducedState:
    """A reduced f on its mesh, with its profiles."""

    y: Panels
    vy: Panels
    reduced: Array
    profiles: Profiles

    @classmethod
    def of(cls, streaming: Streaming, reduced: Array, dim: int) -> "ReducedState":
        profiles = Profiles.of(low_moments(streaming.vy, reduced), dim)
        return cls(streaming.y, streaming.vy, reduced, profiles)

    def resampled(self, streaming: Streaming) -> Array:
        """The reduced f on another mesh."""
        y, vy = self.y.interpolation(streaming.y.nodes), self.vy.interpolation(streaming.vy.nodes)
        return transformed(self.reduced, [y, vy, np.eye(3)])


class _Trial(NamedTuple):
    state: ReducedState
    share: float
    """The share of the cooling and of the weight for which it is meant."""


def forecast(surrogate: Surrogate, slab: Slab, bar: ProgressBar) -> ReducedState:
    """The surrogate's steady state in this slab."""
    now = _first_guess(surrogate, slab)
    streaming, meshed, share = Streaming(slab, now.y, now.vy), now.profiles, 0.0
    hottest = max(population.temperature for population in slab.populations)
    for _ in range(_STEPS):
        bar.update(text=f"forecast at {share:.0%} of the cooling and the weight")
        before = now.profiles
        for trial in _trials(surrogate, streaming, now, share):
            if before.distance(trial.state.profiles) < _STRIDE:
                now, share = trial
                break
        else:
            break
        density, _, temperature = now.profiles
        if temperature.min() < _COLDEST * hottest or density.min() < _THINNEST * density.max():
            break
        if meshed.distance(now.profiles) > _MOVED:
            streaming = _streaming(slab, now.y, now.profiles)
            now = ReducedState.of(streaming, now.resampled(streaming), surrogate.dim)
            meshed = now.profiles
        elif share == 1 and before.distance(now.profiles) < _SETTLED:
            return now
    density, _, temperature = np.abs(now.profiles)
    raise ConvergenceError(
        "No steady state was found between these walls. Followed from an elastic gas without "
        f"weight, the gas piles up, with T down to {temperature.min():.2g} and densities from "
        f"{density.min():.1e} to {density.max():.3g}, beyond what a mesh can hold. Such a state may "
        f"be unstable, or not exist: try a narrower channel{', less gravity' * bool(slab.gravity)} "
        "or a larger alpha."
    )


def _trials(
    surrogate: Surrogate, streaming: Streaming, now: ReducedState, share: float
) -> Iterator[_Trial]:
    """Ever shorter steps from this share of the cooling and the weight."""
    slab, reduced = streaming.slab, now.reduced
    eased = surrogate.eased(share)
    # Without a trace of gravity the slab might count as symmetric, and the step onward is not.
    lighter = Streaming(replace(slab, gravity=max(share, 1e-12) * slab.gravity), now.y, now.vy)
    newton = Newton(eased, lighter, reduced)
    missing = float(1 - now.y.mean(now.profiles.density))

    def taken(step: Array) -> ReducedState:
        """The step is taken in ln n and in f/n, which keeps a thin atmosphere positive."""
        growth = (step[..., 0] @ now.vy.weights / now.profiles.density)[:, None, None]
        moved = np.exp(growth) * (reduced + step - growth * reduced)
        if slab.symmetric:
            moved = (moved + turned(moved)) / 2
        return ReducedState.of(streaming, moved, surrogate.dim)

    correction = newton(eased(lighter, reduced), missing).change
    if share < 1:
        onward = newton(surrogate(streaming, reduced), missing).change - correction
        for part in _PARTS:
            yield _Trial(taken(correction + part * onward), 1 - (1 - part) * (1 - share))
    for part in _PARTS:
        yield _Trial(taken(part * correction), share)


def _first_guess(surrogate: Surrogate, slab: Slab) -> ReducedState:
    """Profiles that slip at the walls, with the viscous stress and heating of an elastic gas."""
    dim, width, (lower, upper) = surrogate.dim, slab.width, slab.walls
    difference = upper.velocity - lower.velocity
    heating = difference**2 * surrogate.heat_flux / surrogate.stress / (dim + 2)

    def guess(y: Panels) -> Profiles:
        # The walls and the gas are resistances in series, and `way` is the share that lies below y.
        way = upper.grip * (1 + lower.grip * (y.nodes + width / 2))
        way /= lower.grip + upper.grip + lower.grip * upper.grip * width
        temperature = lower.temperature + way * (upper.temperature - lower.temperature)
        temperature += way * (1 - way) * heating
        density = 1 / (temperature * y.mean(1 / temperature))
        return Profiles(density, lower.velocity + way * difference, temperature)

    y = Panels(np.array([-width, width]) / 2, 8)
    streaming = _streaming(slab, y, guess(y))
    density, velocity, temperature = guess(streaming.y)
    near_equilibrium = NearEquilibrium(streaming.vy, dim, velocity, temperature)
    stress = np.zeros((len(velocity), MOMENTS))
    shear_rate = np.gradient(velocity, streaming.y.nodes)
    stress[:, SHEAR] = -np.sqrt(temperature) * shear_rate / surrogate.stress
    reduced = near_equilibrium.equilibrium(density) + near_equilibrium(stress)
    return ReducedState.of(streaming, reduced, dim)


def _streaming(slab: Slab, y: Panels, profiles: Profiles) -> Streaming:
    mesh = MESHES["forecast"]
    if slab.gravity and not slab.lower.populations:  # Only the thin top touches a wall that sets T.
        mesh = replace(mesh, y_order=mesh.y_order + 2, vy_order=mesh.vy_order + 3)
    elements, panels = fit_elements(slab, y, profiles, mesh), fit_panels(slab, y, profiles, mesh)
    return Streaming(slab, elements, panels)
