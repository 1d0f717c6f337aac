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
WAVEFORMS = ("sine", "sawtooth")

LAYER = {2: 2 * math.sqrt(math.pi), 3: 16 * math.sqrt(math.pi) / 5}
"""∫n dy of a layer with Nσ^(d−1) = 1 on a unit area: the inverse of nσ^(d−1) at ν₀ = 1, Eq. (2.14)."""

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
    open_above: ClassVar[bool] = False
    """The gas has a floor and no lid."""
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
        """Between walls, a velocity below this one is promised the error of this one."""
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


class Implied(tuple[float, ...]):
    """A pair that the user did not give. A changed copy of the flow works it out again."""


@dataclass(frozen=True)
class Channel(Flow):
    """The gas between two parallel walls, where v_y ∂f/∂y − g ∂f/∂v_y + F ∂f/∂v_x = J[f].

    The walls lie at y = ∓`width`/2, and every pair is (lower, upper). The mean density is 1,
    temperatures are in a reference T₀, velocities in √(T₀/m), and lengths in √(T₀/m)/ν₀.

    Parameters
    ----------
    width : float, optional
        The distance between the walls. Give either this or `knudsen`.
    wall_temperatures : pair of float, default (1, 1)
        The temperature of the Maxwellian that each wall emits.
    wall_velocities : pair of float, default (0, 0)
        The velocity of that Maxwellian along x.
    accommodation : pair of float, optional
        The share of the particles that each wall re-emits as its Maxwellian. The rest bounce off
        a smooth surface, which keeps v_x and v_z. The default is 0 for a wall that vibrates, and 1
        otherwise.
    gravity : float, default 0
        The acceleration g along −y.
    knudsen : float, optional
        The mean free path over the width.
    vibration : pair of float, default (0, 0)
        The peak speed U = Aω of each smooth surface. Its amplitude A vanishes and its frequency ω
        diverges, so the wall stays in place and the state is steady.
    waveform : {"sine", "sawtooth"}, default "sine"
        The motion of the surfaces that vibrate. A sawtooth always moves into the gas at U.
    wall_restitution : pair of float, default (1, 1)
        The normal coefficient of restitution of each smooth surface.
    force : float, default 0
        The acceleration F along x, which drives Poiseuille flow, or with `gravity` a chute.
    """

    width: float | None = None
    wall_temperatures: Sequence[float] = (1.0, 1.0)
    wall_velocities: Sequence[float] = (0.0, 0.0)
    accommodation: Sequence[float] = Implied((1.0, 1.0))
    gravity: float = 0.0
    knudsen: float | None = field(default=None, kw_only=True)
    vibration: Sequence[float] = field(default=(0.0, 0.0), kw_only=True)
    waveform: str = field(default="sine", kw_only=True)
    wall_restitution: Sequence[float] = field(default=(1.0, 1.0), kw_only=True)
    force: float = field(default=0.0, kw_only=True)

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
        vibration = _pair("vibration", self.vibration, checks.non_negative)
        accommodation: Sequence[float]
        if self.accommodation is None or isinstance(self.accommodation, Implied):
            accommodation = Implied(0.0 if speed else 1.0 for speed in vibration)
        else:
            accommodation = _pair("accommodation", self.accommodation, _share)
        checks.store(
            self,
            wall_temperatures=_pair("wall_temperatures", self.wall_temperatures, checks.positive),
            wall_velocities=_pair("wall_velocities", self.wall_velocities, checks.number),
            accommodation=accommodation,
            gravity=checks.number("gravity", self.gravity),
            vibration=vibration,
            waveform=checks.choice("waveform", self.waveform, WAVEFORMS),
            wall_restitution=_pair("wall_restitution", self.wall_restitution, _restitution),
            force=checks.number("force", self.force),
        )

    def gap(self, dim: int) -> float:
        """The width, however it was given."""
        return self.width or MEAN_FREE_PATH[dim] / (self.knudsen or math.nan)

    @property
    def least_speed(self) -> float:
        thermal = math.sqrt(min(self.wall_temperatures))
        if not self.force:
            return thermal
        # The flow that a weak force drives is wanted with relative accuracy.
        lower, upper = self.wall_velocities
        sliding = abs(upper - lower) / 2 if all(self.accommodation) else 0.0
        return min(thermal, sliding + abs(self.force) * self.gap(3) / thermal)

    @property
    def symmetric(self) -> bool:
        """Whether half a turn about the z axis, in a frame between the walls', changes nothing."""
        pairs = (self.wall_temperatures, self.accommodation, self.vibration, self.wall_restitution)
        return not (self.gravity or self.force) and all(lower == upper for lower, upper in pairs)


@dataclass(frozen=True)
class Bed(Flow):
    """Grains under gravity on a floor at y = 0, with nothing above them.

    Velocities are in the floor's peak speed U, or in √(T/m) of a thermal floor, and lengths in that
    speed squared over g. The unit of density makes ν₀ = g/U at T = mU², so the bed holds
    ∫n dy = C·`layers`, with C = 16√π/5 for spheres and 2√π for disks.

    Parameters
    ----------
    layers : float
        Nσ^(d−1) over the area of the floor, for N grains of diameter σ.
    floor : {"sine", "sawtooth", "thermal"}, default "sine"
        A smooth surface that vibrates, as in a `Channel`, or a wall that re-emits every grain as its
        own Maxwellian.
    wall_restitution : float, default 1
        The normal coefficient of restitution of a floor that vibrates.
    """

    layers: float
    floor: str = "sine"
    wall_restitution: float = 1.0

    name, caption = "bed", "open bed"
    symmetry, homogeneous, open_above = Symmetry(mirror=True), False, True

    def __post_init__(self) -> None:
        checks.store(
            self,
            layers=checks.positive("layers", self.layers),
            floor=checks.choice("floor", self.floor, (*WAVEFORMS, "thermal")),
            wall_restitution=_restitution("wall_restitution", self.wall_restitution),
        )
        if self.floor == "thermal" and self.wall_restitution != 1:
            raise InputError(
                "A thermal floor re-emits every grain, so none bounces: omit wall_restitution, or "
                "choose a floor that vibrates."
            )

    def column(self, dim: int) -> float:
        """∫n dy, which is also the weight of the bed on a unit area."""
        return LAYER[dim] * self.layers

    @property
    def least_speed(self) -> float:
        return 1.0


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


def _restitution(name: str, value: Any) -> float:
    restitution = checks.number(name, value)
    if not 0 <= restitution <= 1:
        raise InputError(f"{name} must lie between 0 and 1 (elastic), not {restitution:g}.")
    return restitution


FLOWS: dict[str, type[Flow]] = {
    flow.name: flow for flow in (Cooling, WhiteNoise, Shear, Bath, Suspension, Channel, Bed)
}
