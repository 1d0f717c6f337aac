"""A relaxation model that stands in for the gas: it forecasts the flow and speeds the iteration up.

It relaxes f at the rate `loss`·ν₀ to a bulk that gives the stress, the heat flux and the temperature
their true rates near equilibrium, and it has the gas's drag. It closes on the reduced f.
"""

from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.velocity.grid import Grid
from kinetic.walls import bulk
from kinetic.walls.equation import reduced_contraction
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.mesh import turned
from kinetic.walls.streaming import Streaming, StreamingInverse

_FAST = 5.0
"""In thermal speeds. Beyond this v_y, particles come from a hotter place, and collide more often."""
_OBLIQUE = 1.5
"""Their V² over their v_y²."""
_NUDGE = 1e-3
"""The amplitude of the stress and the heat flux whose decay is measured, small enough to be linear."""
_IMAGINARY = 1e-30
"""An imaginary step this small gives a derivative that is exact to rounding."""


class Surrogate(NamedTuple):
    """The rates of the relaxation model, in units of ν₀."""

    dim: int
    loss: float
    stress: float
    heat_flux: float
    cooling: float
    """The part of the cooling rate that collisions cause."""
    drag: float
    hardness: float
    """The collision frequency grows with speed as √(1 + hardness·V²/T)."""

    def eased(self, share: float) -> "Surrogate":
        return self._replace(cooling=share * self.cooling, drag=share * self.drag)

    def colliding(self, vy: Panels, reduced: Array) -> tuple[Array, Array]:
        """How much more often than the bulk each v_y collides, and f with its excess weighted so."""
        if not self.hardness:
            return np.ones(reduced.shape[:2]), reduced
        profiles = bulk.Profiles.of(bulk.low_moments(vy, reduced), self.dim)
        squares = vy.nodes**2 / profiles.temperature[:, None]
        ratio = np.sqrt(
            (1 + self.hardness * (_OBLIQUE * squares + self.dim)) / (1 + self.hardness * self.dim)
        )
        # Half of the excess rate: a fast particle keeps part of its speed in a collision.
        weights = 1 + (ratio - 1) / 2 / (1 + (_FAST**2 / squares) ** 3)
        excess = reduced - bulk.NearEquilibrium(vy, self.dim, *profiles[1:]).equilibrium(
            profiles.density
        )
        return weights, reduced + (weights - 1)[..., None] * excess

    def gain(self, vy: Panels, moments: Array) -> Array:
        """The reduced distribution that f relaxes to, times the rate."""
        dim, profiles = self.dim, bulk.Profiles.of(moments, self.dim)
        own = bulk.about(profiles.velocity, moments)
        temperature, flux = profiles.temperature, own[..., bulk.FLUX]
        cooled = temperature * (1 - self.cooling / self.loss)
        heat = own[..., bulk.SKEW] + own[..., bulk.CARRIED] - (dim + 2) * temperature * flux
        carried = cooled * flux + (1 - self.heat_flux / self.loss) * heat / (dim + 2)
        kept = 1 - self.stress / self.loss
        isotropic = profiles.density * (cooled - kept * temperature)
        target = own.copy()
        target[..., [bulk.NORMAL, bulk.SHEAR, bulk.LATERAL]] *= kept
        target[..., bulk.NORMAL] += isotropic
        target[..., bulk.LATERAL] += (dim - 1) * isotropic
        target[..., bulk.SKEW], target[..., bulk.CARRIED] = 3 * carried, (dim - 1) * carried
        rate = self.loss * profiles.frequency[..., None]
        return bulk.NearEquilibrium(vy, dim, profiles.velocity, cooled)(rate * target)

    def rest(self, vy: Panels, profiles: bulk.Profiles, reduced: Array, colliding: Array) -> Array:
        """The loss and the drag."""
        dragged = vy.contraction @ reduced + reduced @ reduced_contraction(profiles.velocity)
        return profiles.frequency[..., None, None] * (self.drag * dragged - self.loss * colliding)

    def spreads(self, streaming: Streaming) -> Array:
        """The reduced form of each wall's Maxwellian."""
        u, variance = np.array([streaming.flow.wall_velocities, streaming.flow.wall_temperatures])
        return np.stack([np.ones(2), u, u * u + (self.dim - 1) * variance], axis=1)

    def __call__(self, streaming: Streaming, reduced: Array) -> Array:
        """∂f/∂t."""
        vy, colliding = streaming.vy, self.colliding(streaming.vy, reduced)[1]
        moments = bulk.low_moments(vy, colliding)
        rest = self.rest(vy, bulk.Profiles.of(moments, self.dim), reduced, colliding)
        walls = streaming.at_walls(reduced, np.eye(3)[0], self.spreads(streaming))
        return streaming(reduced, walls) + self.gain(vy, moments) + rest


def probe(gas: Model, method: Method, temperature: float) -> tuple[Surrogate, bool]:
    """The surrogate at this temperature, and whether the model only relaxes to Gaussians."""
    dim, speed = gas.dim, float(np.sqrt(temperature))
    local = LocalTerm(gas, Grid(dim, 16, 6.0), method)
    grid, maxwellian = local.grid, local.maxwellian
    vx, vy, *_ = grid.mesh
    modes = np.array(np.broadcast_arrays(vx * vy, vy * (grid.speed_squared - dim - 2)))
    state = local.state(maxwellian * (1 + _NUDGE * modes.sum(axis=0)), Frame(0.0, speed))
    rates = local.term(state)
    if rates.diffusion.any() or rates.acceleration.any():
        raise InputError(
            f"The model {gas.name} has a diffusion or a force in velocity space, which is not "
            "solved between walls: choose a model of collisions and drag."
        )
    decay = -grid.integrate(modes * rates.change[0]) / grid.integrate(modes**2 * maxwellian)
    at_rest, slope = local.loss_terms
    stress, heat_flux = decay / (_NUDGE * speed)
    cooling = 0.0 if gas.composition.elastic else -rates.heating[0] / speed**3
    loss = max(grid.integrate(local.loss(grid.speed_squared) * maxwellian), 1.5 * cooling)
    measured = np.array([loss, stress, heat_flux, cooling, rates.drag[0] / speed, slope / at_rest])
    surrogate = Surrogate(dim, *measured.tolist())
    return surrogate, local.term.sources(state) is not None


class SurrogateStep(NamedTuple):
    """The change of the reduced f, and what it does to the gain, the other terms and the arrivals."""

    change: Array
    gain: Array
    rest: Array
    fluxes: Array


class SurrogateNewton:
    """Newton's step for the surrogate.

    Its term depends on eight moments at each y, and the walls' emission on two fluxes. One solve of the
    streaming for each of these leaves a small dense system. Solving that removes the slow hydrodynamic
    modes of a wide channel: a synthetic acceleration (Su et al., J. Comput. Phys. 407, 109245).
    `caution` damps those modes, as a finite step in time would.
    """

    def __init__(
        self, surrogate: Surrogate, streaming: Streaming, reduced: Array, caution: float = 0.0
    ) -> None:
        self._streaming, self.reduced, vy = streaming, reduced, streaming.vy
        self._weights, colliding = surrogate.colliding(vy, reduced)
        moments = bulk.low_moments(vy, colliding)
        self.profiles = bulk.Profiles.of(moments, surrogate.dim)
        self.loss = surrogate.loss * self.profiles.frequency[:, None] * self._weights
        self.drag = surrogate.drag * self.profiles.frequency
        self.invert = StreamingInverse(streaming, self.loss, self.drag)
        losses = [self.loss + k * self.drag[:, None] for k in (1, 2) if surrogate.drag]
        self._lateral = [StreamingInverse(streaming, loss, self.drag) for loss in losses]
        self._spreads = surrogate.spreads(streaming)

        self._count = count = len(reduced) // 2 if streaming.flow.symmetric else len(reduced)
        nudged = moments[:count] + 1j * _IMAGINARY * np.eye(bulk.MOMENTS)[:, None]
        rest = surrogate.rest(
            vy, bulk.Profiles.of(nudged, surrogate.dim), reduced[:count], colliding[:count]
        )
        self._slopes = np.array([surrogate.gain(vy, nudged).imag, rest.imag]) / _IMAGINARY
        columns = [self._local_response(slope) for slope in self._slopes.sum(axis=0)]
        # The equations conserve mass, so one is redundant. A source in the shape of f, whose
        # strength comes out as 0, makes room for the condition on the mean density.
        emissions = [
            streaming.emit(np.zeros_like(reduced), unit, self._spreads) for unit in np.eye(2)
        ]
        columns.append(self._observe(self._solve(np.concatenate([*emissions, reduced], axis=-1))))
        unknown = np.append(np.full(bulk.MOMENTS * count + 2, 1 + caution), 0.0)
        self._inverse = np.linalg.inv(np.diag(unknown) - np.hstack(columns))

    def __call__(self, residual: Array, missing: float) -> SurrogateStep:
        """The step that cancels a reduced residual, and adds the `missing` mean density."""
        seen = self._observe(self._solve(residual.copy()))[:, 0]
        seen[-1] -= missing
        amounts = self._inverse @ seen
        moments, fluxes = amounts[:-3].reshape(bulk.MOMENTS, -1), amounts[-3:-1]
        gain, rest = map(self._whole, np.einsum("ky,skyvl->syvl", moments, self._slopes))
        rest += amounts[-1] * self.reduced
        source = self._streaming.emit(residual + gain + rest, fluxes, self._spreads)
        return SurrogateStep(self._solve(source), gain, rest, fluxes)

    def _whole(self, sources: Array) -> Array:
        """Between like walls, a source in the lower half acts together with its image."""
        like = self._streaming.flow.symmetric
        return np.concatenate([sources, turned(sources)]) if like else sources

    def _solve(self, sources: Array) -> Array:
        """Stream reduced sources that stand side by side. Drag leads each line into the next."""
        if not self._lateral:
            return self.invert(sources)
        pull = (self.drag * self.profiles.velocity)[:, None, None]
        sources[..., ::3] = line = self.invert(sources[..., ::3].copy())
        for k, invert in enumerate(self._lateral, 1):
            sources[..., k::3] = line = invert(sources[..., k::3] + k * pull * line)
        return sources

    def _local_response(self, slope: Array) -> Array:
        """What is observed of this source, when it acts at one y at a time."""
        nodes = np.arange(len(slope))
        sources = np.zeros((*slope.shape[:2], len(nodes), 3))
        sources[nodes, :, nodes] = slope
        return self._observe(self._solve(self._whole(sources).reshape(*self.reduced.shape[:2], -1)))

    def _observe(self, columns: Array) -> Array:
        """The moments, the fluxes onto the walls and the mean density of reduced f's side by side."""
        y, vy = self._streaming.y, self._streaming.vy
        moments = bulk.stacked_moments(
            vy, columns[: self._count], self._weights[: self._count, None]
        )
        mean = y.mean((vy.weights @ columns)[:, ::3])
        arrivals = self._streaming.arrivals(columns)[:, ::3]
        return np.vstack([moments.transpose(2, 0, 1).reshape(-1, len(mean)), arrivals, mean])
