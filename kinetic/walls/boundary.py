"""The walls: what each returns to the gas, and the slab of gas between two of them.

Nothing outside this module knows how a wall reflects. A wall works in speeds w = |v_y|, so the same
object serves as the floor and as the lid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic.flows import Channel
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.lines import AnyLines


class Population(NamedTuple):
    """Particles that a mesh must hold and resolve, with their mean velocity along x."""

    velocity: float
    temperature: float


@dataclass(frozen=True)
class Wall:
    """A wall that re-emits the share `accommodation` as its own Maxwellian, and mirrors the rest."""

    temperature: float
    velocity: float
    accommodation: float

    @property
    def populations(self) -> list[Population]:
        """What it sends into the gas that the gas did not bring. There f jumps at v_y = 0."""
        return [Population(self.velocity, self.temperature)] if self.accommodation else []

    @property
    def grip(self) -> float:
        """The flux of momentum or heat per unit of the slip or the jump of T, roughly, in n√T."""
        return self.accommodation / (2 - self.accommodation) / 1.5

    def kernel(self, speeds: Panels) -> "Kernel":
        """The wall on these nodes of the speed."""
        fluxes = speeds.nodes * speeds.weights
        maxwellian = np.exp(-(speeds.nodes**2) / (2 * self.temperature))
        emitted = self.accommodation * maxwellian / (fluxes @ maxwellian)
        reflection = (1 - self.accommodation) * np.eye(len(speeds))
        return Kernel(self, fluxes, reflection, emitted)


@dataclass(frozen=True, eq=False)
class Kernel:
    """The linear map from the f that arrives at a wall to the f that leaves it, both [speed, line].

    It is a reflection, which acts alike on all lines, plus an emission that depends only on the flux
    of particles. Together they return that flux exactly.
    """

    wall: Wall
    fluxes: Array
    """The flux of particles that a value of 1 carries at each speed."""
    reflection: Array
    """The matrix [speed of departure, speed of arrival]."""
    emitted: Array
    """The emission at each speed, summed over the lines, for a unit flux."""

    def __call__(self, arriving: Array, lines: AnyLines) -> Array:
        flux = self.fluxes @ arriving @ lines.areas
        return self.reflection @ arriving + flux * self.emission(lines)

    def emission(self, lines: AnyLines) -> Array:
        """The f that a unit flux of arrivals makes the wall emit."""
        return np.outer(self.emitted, lines.maxwellian(self.wall.velocity, self.wall.temperature))


@dataclass(frozen=True)
class Slab:
    """The space between two walls at y = ∓width/2, in the frame midway between their velocities."""

    width: float
    gravity: float
    lower: Wall
    upper: Wall
    drift: float = 0.0
    """The velocity of this frame along x, in the laboratory."""

    @classmethod
    def of(cls, flow: Channel, dim: int) -> "Slab":
        slow, fast = flow.wall_velocities
        velocities = (slow - fast) / 2, (fast - slow) / 2
        lower, upper = map(Wall, flow.wall_temperatures, velocities, flow.accommodation)
        return cls(flow.gap(dim), flow.gravity, lower, upper, drift=(slow + fast) / 2)

    @property
    def walls(self) -> tuple[Wall, Wall]:
        return self.lower, self.upper

    @property
    def populations(self) -> list[Population]:
        return self.lower.populations + self.upper.populations

    def narrowest_beam(self, temperature: Array) -> float:
        """The thermal speed of what a wall emits over that of the gas at it, for this profile of T."""
        touching = zip(self.walls, temperature[[0, -1]], strict=True)
        ratios = [one.temperature / gas for wall, gas in touching for one in wall.populations]
        return float(np.sqrt(min(ratios, default=1.0)))

    @property
    def falling_jump(self) -> bool:
        """Whether f jumps at the speed of a fall from the lid, and not only at v_y = 0."""
        return bool(self.gravity and self.upper.populations)

    @property
    def symmetric(self) -> bool:
        """Whether half a turn about the z axis changes nothing, so that f(−y, −v) = f(y, v)."""
        turned = Wall(self.upper.temperature, -self.upper.velocity, self.upper.accommodation)
        return not self.gravity and turned == self.lower
