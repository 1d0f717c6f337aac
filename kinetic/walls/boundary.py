"""The walls: what each returns to the gas, and the slab of gas between two of them.

Only this module and `bounces` know how a wall reflects, and others ask it for its scales. A wall works in
speeds w = |v_y|, so the same object serves as the floor and as the lid.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kinetic.flows import Bed, Channel
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.bounces import sawtooth, sine
from kinetic.walls.lines import AnyLines

TRUSTED = 5e-3
"""The profiles of an open bed keep their bounds up to where this share of its weight lies above."""
_CHATTERS = 0.9
"""Below this restitution, particles chatter on a sine wall."""
_DISTINCT = 1 + 1e-6
"""Gaps that are closer than this factor count as one."""
_ECHOES = 2
"""The mesh follows the gap of a sawtooth through so many further bounces."""


class Population(NamedTuple):
    """Particles that a mesh must hold and resolve, with their mean velocity along x."""

    velocity: float
    temperature: float


@dataclass(frozen=True)
class Wall:
    """A wall that re-emits the share `accommodation` as its own Maxwellian.

    The rest bounces off a smooth surface with this normal `restitution`, whose peak speed is `vibration`.
    By default a wall is a mirror.
    """

    temperature: float = 1.0
    velocity: float = 0.0
    accommodation: float = 0.0
    vibration: float = 0.0
    restitution: float = 1.0
    waveform: str = "sine"

    @property
    def populations(self) -> list[Population]:
        """The Maxwellians that it sends into the gas."""
        return [Population(self.velocity, self.temperature)] if self.accommodation else []

    @property
    def kick(self) -> float:
        """The most that its surface adds to the speed of a particle, apart from repeated bounces."""
        return (1 + self.restitution) * self.vibration if self.accommodation < 1 else 0.0

    @property
    def absorbs(self) -> bool:
        """Whether it takes energy from a gas that is hot enough."""
        return bool(self.accommodation or self.restitution < 1)

    @property
    def jumps(self) -> bool:
        """Whether f jumps at v_y = 0 there, as it does at any wall but a mirror."""
        return self.absorbs or bool(self.kick)

    @property
    def grip(self) -> float:
        """The flux of momentum or heat per unit of the slip or the jump of T, roughly, in n√T."""
        return self.accommodation / (2 - self.accommodation) / 1.5

    @property
    def chatters(self) -> bool:
        """Whether enough particles chatter to rest on it for their beam at its peak speed to show."""
        return bool(self.kick) and self.waveform == "sine" and self.restitution < _CHATTERS

    def reflected_jump(self, speed: float) -> float | None:
        """The speed to which it moves a jump of the arriving f, or None if it wipes that out."""
        if self.accommodation == 1 or (self.kick and self.waveform == "sine"):
            return None
        return self.restitution * speed + self.kick

    def power(self, temperature: float, dim: int) -> float:
        """About the power that it puts into a Maxwellian gas of unit density that moves with it."""
        e, speed = self.restitution, self.vibration
        bounce = (e**2 - 1) * temperature
        if self.waveform == "sine":
            bounce += (1 + e) * (1 + 3 * e) * speed**2 / 4
        else:
            bounce += e * self.kick * math.sqrt(math.pi * temperature / 2) + self.kick**2 / 2
        emission = (dim + 1) / 2 * (self.temperature - temperature)
        gain = self.accommodation * emission + (1 - self.accommodation) * bounce
        return math.sqrt(temperature / (2 * math.pi)) * gain

    def kernel(self, speeds: Panels) -> "Kernel":
        """The wall on these nodes of the speed."""
        fluxes = speeds.nodes * speeds.weights
        squares = speeds.nodes**2 - speeds.nodes[0] ** 2
        maxwellian = np.exp(-squares / (2 * self.temperature))
        emitted = self.accommodation * maxwellian / (fluxes @ maxwellian)
        bounces = np.eye(len(speeds))
        if self.kick and self.waveform == "sine":
            bounces = sine(speeds, self.restitution, self.vibration)
        elif self.kick or self.restitution < 1:
            bounces = sawtooth(speeds, self.restitution, self.vibration)
        reflection = (1 - self.accommodation) * bounces * fluxes / fluxes[:, None]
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
    """One species and its walls, in the frame midway between the velocities of those that grip it.

    Its density is normalised as if it were the whole gas, and its temperatures are T/m.
    """

    column_density: float
    """∫n dy. The mean density in a channel is 1, so there it is also the width."""
    gravity: float
    lower: Wall
    upper: Wall
    force: float = 0.0
    drift: float = 0.0
    """The velocity of this frame along x, in the laboratory."""
    allowed_above: float = 0.0
    """If the mesh is open above, the largest share of the weight that may lie beyond it. The upper wall
    is then a mirror that stands for the free flight up there."""
    is_bed: bool = False
    """Whether there is no lid at all. Under a lid, only a species that never gets there is open above."""
    opacity: float = 1.0
    """The cross-section with which the species meets the gas, over that of a single gas."""

    @classmethod
    def of(cls, flow: Channel | Bed, dim: int, error: float = 1e-3) -> "Slab":
        """The slab of a flow that is to be solved to this relative error."""
        if isinstance(flow, Bed):
            floor = Wall(accommodation=1.0)
            if flow.floor != "thermal":
                floor = Wall(vibration=1.0, restitution=flow.wall_restitution, waveform=flow.floor)
            return cls(flow.column(dim), 1.0, floor, Wall(), is_bed=True).opened(error)
        gripping = [
            u for u, share in zip(flow.wall_velocities, flow.accommodation, strict=True) if share
        ]
        drift = sum(gripping) / max(len(gripping), 1)
        half = (gripping[1] - gripping[0]) / 2 if len(gripping) == 2 else 0.0
        lower, upper = (
            Wall(
                temperature=flow.wall_temperatures[side],
                velocity=velocity,
                accommodation=flow.accommodation[side],
                vibration=flow.vibration[side],
                restitution=flow.wall_restitution[side],
                waveform=flow.waveform,
            )
            for side, velocity in enumerate((-half, half))
        )
        return cls(flow.gap(dim), flow.gravity, lower, upper, flow.force, drift)

    def for_particles(self, mass: float, opacity: float) -> "Slab":
        """The same walls, as particles of this mass see them."""
        lower, upper = (replace(wall, temperature=wall.temperature / mass) for wall in self.walls)
        return replace(self, lower=lower, upper=upper, opacity=opacity)

    def opened(self, error: float) -> "Slab":
        """The slab with an open top, above which collisions cause less than this relative error."""
        # If the share s of the grains is above the mesh, each would make about s·∫n dy collisions there,
        # and they are the share s/TRUSTED of the highest gas that is trusted.
        allowed_above = min(math.sqrt(TRUSTED * error / self.column_density), TRUSTED / 5)
        return replace(self, upper=Wall(velocity=self.upper.velocity), allowed_above=allowed_above)

    @property
    def open_above(self) -> bool:
        return self.allowed_above > 0

    @property
    def thickness(self) -> float:
        """About the number of collisions in a crossing."""
        return self.opacity * self.column_density

    @property
    def walls(self) -> tuple[Wall, Wall]:
        return self.lower, self.upper

    @property
    def populations(self) -> list[Population]:
        return self.lower.populations + self.upper.populations

    @property
    def kick(self) -> float:
        return max(self.lower.kick, self.upper.kick)

    @property
    def at_rest(self) -> bool:
        """Whether nothing moves the gas along x, so that f depends on v_y and |v_⊥| alone."""
        return not (self.force or self.upper.velocity)

    @property
    def passive(self) -> bool:
        """Whether an elastic gas is in equilibrium in it."""
        lossless = all(wall.restitution == 1 or wall.accommodation == 1 for wall in self.walls)
        return lossless and not (self.kick or self.force) and len(set(self.populations)) == 1

    @property
    def symmetric(self) -> bool:
        """Whether half a turn about the z axis changes nothing, so that f(−y, −v) = f(y, v)."""
        turned = replace(self.upper, velocity=-self.upper.velocity)
        return not (self.gravity or self.force) and turned == self.lower

    @property
    def falling_jump(self) -> bool:
        """Whether f jumps at the speed of a fall from the lid, and not only at v_y = 0."""
        return bool(self.gravity and self.upper.jumps)

    @property
    def jump_speeds(self) -> list[float]:
        """The speeds above 0 at which f is discontinuous.

        They are the least speed at which a sawtooth sends particles off, and its images under the next
        bounces.
        """
        found = []
        for first in (0, 1):
            speed = self.walls[first].reflected_jump(0.0)
            # Gravity changes a speed on the way across, so that no panel can follow the later images.
            for bounce in range(1, 2 if self.gravity else _ECHOES + 2):
                if not speed:
                    break
                found.append(speed)
                speed = self.walls[(first + bounce) % 2].reflected_jump(speed)
        ordered = sorted(found)
        return [
            gap
            for gap, lower in zip(ordered, [0.0, *ordered], strict=False)
            if gap > _DISTINCT * lower
        ]

    def eased(self, share: float) -> "Slab":
        """The slab with this share of the force, and of the weight on a channel. A trace of each
        remains."""
        share = max(share, 1e-12)  # Without it the slab might count as symmetric.
        gravity = self.gravity if self.is_bed else share * self.gravity
        return replace(self, gravity=gravity, force=share * self.force)

    def narrowest_beam(self, temperature: Array) -> float:
        """The thermal speed of what a wall emits over that of the gas at it, for this profile of T."""
        touching = zip(self.walls, temperature[[0, -1]], strict=True)
        ratios = [one.temperature / gas for wall, gas in touching for one in wall.populations]
        return float(np.sqrt(min(ratios, default=1.0)))


class Container(NamedTuple):
    """A gas of one or more species between walls, which is to be solved to the relative `error`."""

    gas: Composition
    slab: Slab
    """The slab as the last species sees it, whose mass is the unit."""
    error: float
    lowered: np.ndarray | bool = False
    """Whether the open top of each species is kept low, while its far tail is not to be trusted."""

    @classmethod
    def of(cls, gas: Composition, flow: Channel | Bed, error: float) -> "Container":
        return cls(gas, Slab.of(flow, gas.dim, error), error)

    @property
    def slabs(self) -> list[Slab]:
        """The slab as each species sees it."""
        opacities = self.gas.encounters.sum(axis=1)
        species = zip(self.gas.masses.tolist(), opacities.tolist(), strict=True)
        return [self.slab.for_particles(mass, opacity) for mass, opacity in species]

    def eased(self, share: float) -> "Container":
        return self._replace(slab=self.slab.eased(share))
