"""The flows: what is done to the gas from outside. Solvers and figures ask a flow what it does.

Rates are in units of the collision frequency ν₀ at the temperature T = 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, NamedTuple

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


class Forcing(NamedTuple):
    """The terms by which a flow heats a homogeneous gas."""

    shear: float
    """The shear rate."""
    noise: float
    """The dT/dt that white noise alone would cause."""


class Solvent(NamedTuple):
    """The fluid that surrounds the grains."""

    friction: Array
    """The friction of each species. It is 0 if there is no fluid."""
    temperature: float


@dataclass(frozen=True)
class Flow:
    """What is done to the gas from outside. By default that is nothing.

    A flow is data, which answers the questions of the solvers. Its class attributes say what kind
    of flow it is, and its fields hold the user's parameters.
    """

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

    # The rest describes the drive, if the flow can have one. `_Sheared` and `WhiteNoise` set it.
    rate_name: ClassVar[str] = ""
    """The name of the rate of the drive."""
    shears: ClassVar[bool] = False
    """The drive is uniform shear."""
    shakes: ClassVar[bool] = False
    """The drive is white noise."""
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
        return cls.rate_name if name == "rate" and cls.rate_name else name

    def with_rate(self, rate: float) -> "Flow":
        """The same flow, driven at this rate."""
        field_names = {self.keyword(item.name): item.name for item in fields(self)}
        return replace(self, **{field_names[self.rate_name]: rate})

    def forcing(self, rate: float) -> Forcing:
        """The shear rate and the noise's dT/dt, when the flow is driven at `rate`."""
        return Forcing(shear=rate if self.shears else 0.0, noise=rate if self.shakes else 0.0)

    def solvent(self, species: int) -> Solvent:
        """Each species' friction with a surrounding fluid, and that fluid's temperature."""
        return Solvent(np.zeros(species), 0.0)


class _Sheared(Flow):
    """A flow whose drive is uniform shear."""

    rate_name = "shear_rate"
    shears = True
    exponent = 0.5
    power = 2


class _Confined(Flow):
    """A flow that has a wall, and so depends on y."""

    symmetry = Symmetry(mirror=True)
    homogeneous = False


@dataclass(frozen=True)
class Cooling(Flow):
    """Free cooling: nothing heats the gas.

    For `steady` this is the homogeneous cooling state, the scaling solution of Eq. (1.11), whose f
    keeps its shape in units of the thermal speed. A gas whose α depends on the impact speed has no
    such state, but `evolve` follows it.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(0.8, dim=2), kn.Cooling())
    >>> print(f"{state.cooling_rate:.3f}")
    0.179
    """

    name, caption = "cooling", "free cooling"
    cools = True


@dataclass(frozen=True)
class Bath(Flow):
    """A heat bath: the last species is held at equilibrium, and the others are tracers in it.

    The gas must be a mixture in which every species but the last has the fraction 0. The bath keeps
    its Maxwellian and its temperature, however inelastic it is.

    Examples
    --------
    An inelastic tracer is colder than its bath:

    >>> import kinetic as kn
    >>> gas = kn.IHS(0.8, dim=2, masses=[1, 1], fractions=[0, 1])
    >>> kn.steady(gas, kn.Bath()).species_temperature.values.round(3)
    array([0.818, 1.   ])
    """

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
    """Heating by a random acceleration, which is equally strong for every particle.

    The kinetic equation gains the term (r/2m) ∂²f/∂V². In a mixture it heats each species in
    proportion to its mass.

    Parameters
    ----------
    rate : float, optional
        The rate r = dT/dt at which the noise alone would heat the whole gas, in Tν₀ at T = 1.
        `evolve` needs it. For `steady` at a constant α it only sets the temperature.

    Raises
    ------
    InputError
        If the rate is not a positive number.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(0.8, dim=2), kn.WhiteNoise(rate=0.5))
    >>> print(f"{state.temperature:.2f}")
    1.98
    """

    name, caption = "noise", "white noise"
    shakes = True
    rate_name = "heating_rate"
    exponent = 1.5


@dataclass(frozen=True)
class Shear(_Sheared, Driven):
    """Uniform shear flow, whose velocity along x is a·y: Eq. (4.20).

    Viscous heating balances the cooling in the steady state, and the shear stress P_xy is negative.

    Parameters
    ----------
    rate : float, optional
        The shear rate a, in ν₀ at T = 1. `evolve` needs it. For `steady` at a constant α it only
        sets the temperature.

    Raises
    ------
    InputError
        If the rate is not a positive number.

    Examples
    --------
    The steady state has a/ν₀(T) of its own:

    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(0.8, dim=2), kn.Shear())
    >>> print(f"{state.shear_rate:.3f}")
    0.489
    """

    name = "shear"
    symmetry = PLANAR


@dataclass(frozen=True)
class Suspension(_Sheared):
    """Grains in a fluid that is at rest or in uniform shear: dV = −γV dt + √(2γT_b/m) dW.

    The fluid slows each grain and kicks it at random. That gives the problem a scale, so `steady`
    always returns the temperature, and elastic grains have steady states too. Every model may be
    suspended. The result's cooling rate is that of the collisions alone, and its viscosity that of
    the grains alone.

    Parameters
    ----------
    friction : float or sequence of float
        The friction γ, in ν₀ at T = 1: one number, or one for each species.
    bath_temperature : float, default 1
        The temperature T_b of the fluid. It may be 0.
    shear_rate : float, default 0
        The rate of the uniform shear, in ν₀ at T = 1. Leave it 0 if `steady` is to find the rate
        that holds a given temperature.

    Raises
    ------
    InputError
        If a parameter is negative or not a number.

    Examples
    --------
    >>> import kinetic as kn
    >>> fluid = kn.Suspension(friction=0.3, bath_temperature=1)
    >>> print(f"{kn.steady(kn.IHS(0.9, dim=2), fluid).temperature:.3f}")
    0.871
    """

    friction: float | Sequence[float]
    bath_temperature: float = 1.0
    shear_rate: float = 0.0

    name = "suspension"
    has_fluid = True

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

    def solvent(self, species: int) -> Solvent:
        if isinstance(self.friction, tuple) and len(self.friction) != species:
            raise InputError(
                f"There are {len(self.friction)} frictions for {species} species: give one number, "
                "or one for each species."
            )
        return Solvent(np.full(species, self.friction), self.bath_temperature)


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
class Channel(_Confined):
    """The gas between two parallel walls, where v_y ∂f/∂y − g ∂f/∂v_y + F ∂f/∂v_x = J[f].

    The walls lie at y = ∓width/2, and every pair is (lower, upper). The mean density is 1,
    temperatures are in a reference T₀, velocities in √(T₀/m), lengths in √(T₀/m)/ν₀ and
    accelerations in √(T₀/m)·ν₀, with ν₀ at that density and temperature. At least one wall must
    vibrate, or have some accommodation. Only `steady` solves this flow, for a dilute gas.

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
        The mean free path over the width. It is 1.27662 over the width, or 1.25331 for disks.
    vibration : pair of float, default (0, 0)
        The peak speed U = Aω of each smooth surface. Its amplitude A vanishes and its frequency ω
        diverges, so the wall stays in place and the state is steady.
    waveform : {"sine", "sawtooth"}, default "sine"
        The motion of the surfaces that vibrate. A sawtooth always moves into the gas at U.
    wall_restitution : pair of float, default (1, 1)
        The normal coefficient of restitution of each smooth surface.
    force : float, default 0
        The acceleration F along x, which drives Poiseuille flow, or with `gravity` a chute. It needs
        a wall with some accommodation, which takes up the momentum.

    Raises
    ------
    InputError
        If both or neither of `width` and `knudsen` are given, or a parameter is out of its range.

    See Also
    --------
    Bed : A floor with no lid.
    experiment : Make the flow from the numbers of an experiment, in SI units.

    Examples
    --------
    Couette flow, in which the lower wall takes up x momentum:

    >>> import kinetic as kn
    >>> flow = kn.Channel(width=2, wall_velocities=(-1, 1))
    >>> state = kn.steady(kn.BGK(0.9, dim=2), flow)
    >>> print(f"{state.wall_stress.sel(wall='lower'):.2f}")
    -0.41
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
        """The distance between the walls, whether it was given as `width` or by `knudsen`.

        Parameters
        ----------
        dim : int
            The dimension of the gas, on which the mean free path depends.

        Returns
        -------
        float
            The width, in √(T₀/m)/ν₀.
        """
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
class Bed(_Confined):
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

    Raises
    ------
    InputError
        If a parameter is out of its range, or a thermal floor is given a restitution.

    See Also
    --------
    Channel : A cell with a lid.
    experiment : Make the flow from the numbers of an experiment, in SI units.

    Notes
    -----
    Only `steady` solves this flow, for a dilute gas. Its y runs from the floor to where about 1e-7
    of the mass is left. That top is no wall, so the fluxes and the density labelled "upper" are 0.

    Examples
    --------
    The floor carries the weight of the bed, which is 2√π for one layer of disks:

    >>> import kinetic as kn
    >>> bed = kn.steady(kn.BGK(0.9, dim=2), kn.Bed(layers=1), accuracy="quick")
    >>> print(f"{bed.wall_pressure.sel(wall='lower'):.1f}")
    3.5
    """

    layers: float
    floor: str = "sine"
    wall_restitution: float = 1.0

    name, caption = "bed", "open bed"
    open_above = True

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
        """The number of grains above a unit area of the floor, which is also their weight.

        Parameters
        ----------
        dim : int
            The dimension of the gas.

        Returns
        -------
        float
            ∫n dy, in the units of the bed.
        """
        return LAYER[dim] * self.layers

    @property
    def least_speed(self) -> float:
        return 1.0


def _pair(name: str, value: object, check: Callable[[str, object], float]) -> tuple[float, float]:
    try:
        lower, upper = checks.sequence(name, value)
    except ValueError:
        raise InputError(
            f"{name} must be two numbers, for the lower wall and then the upper, not {value!r}."
        ) from None
    return check(name, lower), check(name, upper)


def _share(name: str, value: object) -> float:
    share = checks.number(name, value)
    if not 0 <= share <= 1:
        raise InputError(f"{name} must lie between 0 (a mirror) and 1 (diffuse), not {share:g}.")
    return share


def _restitution(name: str, value: object) -> float:
    restitution = checks.number(name, value)
    if not 0 <= restitution <= 1:
        raise InputError(f"{name} must lie between 0 and 1 (elastic), not {restitution:g}.")
    return restitution


FLOWS: dict[str, type[Flow]] = {
    flow.name: flow for flow in (Cooling, WhiteNoise, Shear, Bath, Suspension, Channel, Bed)
}
