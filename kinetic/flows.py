"""The flows: what is done to the gas from outside. Solvers and figures ask a flow what it does.

Rates are in units of the collision frequency ν₀ at the temperature T = 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.numerics import Array
from kinetic.velocity.symmetry import ISOTROPIC, PLANAR, Symmetry

WALLS = ("lower", "upper")

MEAN_FREE_PATH = {2: math.sqrt(math.pi / 2), 3: 16 / (5 * math.sqrt(2 * math.pi))}
"""1/(2√2 nσ) for disks and 1/(√2 π nσ²) for spheres, in √(T/m)/ν₀."""


@dataclass(frozen=True)
class Flow:
    """What is done to the gas from outside. By default that is nothing."""

    name: ClassVar[str]
    caption: ClassVar[str] = ""
    """The words for it in the title of a figure, where its name will not do."""
    symmetry: ClassVar[Symmetry] = ISOTROPIC
    homogeneous: ClassVar[bool] = True
    """The distribution of peculiar velocities is the same everywhere."""
    cools: ClassVar[bool] = False
    """Nothing makes up for the loss of energy, so a steady state is one of rescaled velocities."""
    holds_bath: ClassVar[bool] = False
    """The last species stays in equilibrium."""
    has_fluid: ClassVar[bool] = False
    """A fluid surrounds the grains, and gives the problem a scale of temperature."""
    rate_name: ClassVar[str] = ""
    """The name of the rate of its drive, which is uniform shear or noise, if it can have one."""
    shears: ClassVar[bool] = False
    shakes: ClassVar[bool] = False
    """Whether that drive is the shear, or the noise."""
    exponent: ClassVar[float] = 0.0
    """The rate is made dimensionless by T to this power."""
    power: ClassVar[int] = 1
    """A weak drive heats in proportion to this power of its rate."""

    @property
    def drive(self) -> float:
        """The rate of the drive, or 0 if none was given."""
        return 0.0

    @property
    def driven(self) -> bool:
        """Whether a drive acts, at a given rate or at one that is to be found."""
        return bool(self.drive)

    @property
    def least_speed(self) -> float | None:
        """The thermal speed of the colder wall, if there are walls."""
        return None

    @classmethod
    def keyword(cls, name: str) -> str:
        """The flag or the keyword of a sweep that stands for the field of this name."""
        return (name == "rate" and cls.rate_name) or name

    def with_rate(self, rate: float) -> "Flow":
        """The same flow, driven at this rate."""
        own = {self.keyword(item.name): item.name for item in fields(self)}
        return replace(self, **{own[self.rate_name]: rate})

    def forcing(self, rate: float) -> tuple[float, float]:
        """The shear rate and the noise's dT/dt, when the flow is driven at `rate`."""
        return rate if self.shears else 0.0, rate if self.shakes else 0.0

    def solvent(self, species: int) -> tuple[Array, float]:
        """Each species' friction with a surrounding fluid, and that fluid's temperature."""
        return np.zeros(species), 0.0


@dataclass(frozen=True)
class Cooling(Flow):
    """Free cooling: nothing heats the gas. Its steady state is the scaling solution of Eq. (1.11)."""

    name, caption = "cooling", "free cooling"
    cools = True


@dataclass(frozen=True)
class Bath(Flow):
    """A heat bath: the last species is held at equilibrium, and the others are tracers in it."""

    name, caption = "bath", "in a bath"
    holds_bath = True


@dataclass(frozen=True)
class Driven(Flow):
    """A flow that heats the gas. `evolve` needs its `rate`; for `steady` it sets T alone."""

    rate: float | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            checks.store(self, rate=checks.positive(self.rate_name.replace("_", " "), self.rate))

    @property
    def drive(self) -> float:
        return self.rate or 0.0

    @property
    def driven(self) -> bool:
        return True


@dataclass(frozen=True)
class WhiteNoise(Driven):
    """Heating by random kicks of the same strength on every particle, which alone give dT/dt = `rate`."""

    name, caption = "noise", "white noise"
    shakes = True
    rate_name = "heating_rate"
    exponent = 1.5


@dataclass(frozen=True)
class Shear(Driven):
    """Uniform shear flow, u = a y x̂, at the shear rate a = `rate` > 0: Eq. (4.20)."""

    name = "shear"
    symmetry, shears = PLANAR, True
    rate_name = "shear_rate"
    exponent = 0.5
    power = 2


@dataclass(frozen=True)
class Suspension(Flow):
    """Grains in a fluid that is at rest or in uniform shear: dV = −γV dt + √(2γT_b/m) dW.

    `friction` is γ: one number, or one for each species. `bath_temperature` is the fluid's T_b, and may
    be 0. These two and the `shear_rate` are in the units at T = 1.
    """

    friction: float | Sequence[float]
    bath_temperature: float = 1.0
    shear_rate: float = 0.0

    name = "suspension"
    rate_name = "shear_rate"
    exponent = 0.5
    power = 2
    has_fluid = shears = True

    def __post_init__(self) -> None:
        checks.store(
            self,
            friction=_checked_friction(self.friction),
            bath_temperature=checks.non_negative("bath_temperature", self.bath_temperature),
            shear_rate=checks.non_negative("shear_rate", self.shear_rate),
        )

    @property
    def symmetry(self) -> Symmetry:  # type: ignore[override]
        return PLANAR if self.shear_rate else ISOTROPIC

    @property
    def drive(self) -> float:
        return self.shear_rate

    rate = drive
    """The shear rate, under the name that the other driven flows give it."""

    def solvent(self, species: int) -> tuple[Array, float]:
        if isinstance(self.friction, tuple) and len(self.friction) != species:
            raise InputError(
                f"There are {len(self.friction)} frictions for {species} species: give one number, "
                "or one for each species."
            )
        return np.full(species, self.friction), self.bath_temperature


def _checked_friction(friction: object) -> float | tuple[float, ...]:
    if isinstance(friction, str) or not np.iterable(friction):
        return checks.non_negative("friction", friction)
    values = checks.sequence("friction", friction)
    if not values:
        raise InputError("friction is an empty list: give one number, or one for each species.")
    frictions = tuple(checks.non_negative("each friction", value) for value in values)
    return frictions if len(frictions) > 1 else frictions[0]


@dataclass(frozen=True)
class Channel(Flow):
    """The gas between two parallel walls, where v_y ∂f/∂y − g ∂f/∂v_y = J[f].

    The walls lie at y = ∓`width`/2 and move along x, and `gravity` points along −y. Pairs are (lower,
    upper). A wall re-emits the share `accommodation` of the particles as its own Maxwellian, and
    mirrors the rest. The mean density is 1, temperatures are in a reference T₀, velocities in √(T₀/m),
    and lengths in √(T₀/m)/ν₀. `knudsen`, the mean free path over the width, may replace `width`.
    """

    width: float | None = None
    wall_temperatures: Sequence[float] = (1.0, 1.0)
    wall_velocities: Sequence[float] = (0.0, 0.0)
    accommodation: Sequence[float] = (1.0, 1.0)
    gravity: float = 0.0
    knudsen: float | None = field(default=None, kw_only=True)

    name = "channel"
    symmetry, homogeneous = Symmetry(mirror=True), False

    def __post_init__(self) -> None:
        if (self.width is None) == (self.knudsen is None):
            raise InputError("A channel needs either its width or its knudsen number: give one.")
        size = "knudsen" if self.width is None else "width"
        checks.store(self, **{size: checks.positive(size, getattr(self, size))})
        if checks.number("gravity", self.gravity) < 0:
            raise InputError(
                f"gravity points along −y and must be 0 or greater, not {self.gravity}: to turn "
                "it round, exchange the walls."
            )
        checks.store(
            self,
            wall_temperatures=_pair("wall_temperatures", self.wall_temperatures, checks.positive),
            wall_velocities=_pair("wall_velocities", self.wall_velocities, checks.number),
            accommodation=_pair("accommodation", self.accommodation, _share),
            gravity=checks.number("gravity", self.gravity),
        )

    def gap(self, dim: int) -> float:
        """The width, however it was given."""
        return self.width or MEAN_FREE_PATH[dim] / (self.knudsen or math.nan)

    @property
    def least_speed(self) -> float:
        return math.sqrt(min(self.wall_temperatures))

    @property
    def symmetric(self) -> bool:
        """Whether half a turn about the z axis, in a frame between the walls', changes nothing."""
        pairs = (self.wall_temperatures, self.accommodation)
        return not self.gravity and all(lower == upper for lower, upper in pairs)


def _pair(name: str, value: Any, check: Callable[[str, Any], float]) -> tuple[float, float]:
    try:
        lower, upper = checks.sequence(name, value)
    except ValueError:
        raise InputError(
            f"{name} must be two numbers, for the lower wall and then the upper, not {value!r}."
        ) from None
    return check(name, lower), check(name, upper)


def _share(name: str, value: Any) -> float:
    share = checks.number(name, value)
    if not 0 <= share <= 1:
        raise InputError(f"{name} must lie between 0 (a mirror) and 1 (diffuse), not {share:g}.")
    return share


FLOWS: dict[str, type[Flow]] = {
    flow.name: flow for flow in (Cooling, WhiteNoise, Shear, Bath, Suspension, Channel)
}
