"""From the numbers of an experiment, in SI units, to a flow that remembers its scales."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import LAYER, WAVEFORMS, Bed, Channel, Flow

STROKES = {"sine": 2 * math.pi, "sawtooth": 2.0}
"""The peak speed over the amplitude times the frequency. A sawtooth rises by 2A in each period."""
GRAIN_VOLUME = {2: math.pi / 4, 3: math.pi / 6}
"""The area of a disk and the volume of a sphere of diameter 1."""
SPECIES = ("masses", "diameters", "fractions")
"""The keywords of a model that describe its kinds of grain."""
DENSE = 0.1
"""Beyond this ratio of the collisional to the kinetic pressure, a gas is not dilute."""


@dataclass(frozen=True)
class Scales:
    """What the reduced units of an experiment stand for, in SI units.

    They stay true when a sweep changes the flow's own parameters. With several kinds of grain, the
    `mass` and the `diameter` are those of the last, as in `to_si`.
    """

    dim: int
    mass: float
    diameter: float
    speed: float
    length: float
    frequency: float
    species: tuple[tuple[float, ...], ...] = ()
    """The lists that `SPECIES` names, if there are several kinds of grain."""

    @property
    def temperature(self) -> float:
        """The unit of temperature, in joules."""
        return self.mass * self.speed**2

    @property
    def density(self) -> float:
        """The unit of density, at which ν₀ is the `speed` over the `length`."""
        return 1 / (LAYER[self.dim] * self.diameter ** (self.dim - 1) * self.length)

    @property
    def attributes(self) -> dict[str, float]:
        """The scales as a result records them, without `dim`, which it records with the gas."""
        return {name: asdict(self)[scale] for scale, name in ATTRIBUTES.items()}

    @classmethod
    def recorded(cls, attributes: Mapping[Any, Any]) -> "Scales | None":
        """The scales in the attributes of a result, if it is that of an experiment."""
        if not all(name in attributes for name in ATTRIBUTES.values()):
            return None
        values: dict[str, Any] = {scale: float(attributes[n]) for scale, n in ATTRIBUTES.items()}
        return cls(int(attributes["dim"]), **values)


ATTRIBUTES = {
    one.name: f"experiment_{one.name}"
    for one in fields(Scales)
    if one.name not in ("dim", "species")
}
"""The attribute of a result that holds each scale. The rest is recorded with the gas."""


@dataclass(frozen=True)
class Experimental:
    """What a flow that `experiment` made knows beyond its reduced parameters."""

    scales: Scales = field(kw_only=True)

    @property
    def grains(self) -> dict[str, tuple[float, ...]]:
        """The `masses`, `diameters` and `fractions`, as keywords of a model. One kind needs none."""
        return dict(zip(SPECIES, self.scales.species, strict=False))

    def holding(self, *species: Sequence[float]) -> Self:
        """The same cell with as many grains, but of these `SPECIES`. The last kind stays as it is."""
        listed = tuple(tuple(map(float, values)) for values in species)
        return replace(self, scales=replace(self.scales, species=listed))


@dataclass(frozen=True)
class ExperimentalBed(Experimental, Bed):
    """A `Bed` that knows its size."""


@dataclass(frozen=True)
class ExperimentalBox(Experimental, Channel):
    """A `Channel` that knows its size."""


def scales_of(flow: Flow) -> Scales | None:
    """The scales of a flow that `experiment` made."""
    return flow.scales if isinstance(flow, Experimental) else None


def crowding(packing: float, dim: int) -> str:
    """The warning for a gas between walls with this largest packing fraction, or "" if it is dilute."""
    limit = DENSE / 2 ** (dim - 1)
    if packing <= limit:
        return ""
    return (
        f"The gas is not dilute: its packing fraction reaches {packing:.2g}, and the model holds up "
        f"to about {limit:g}. Fewer grains or stronger shaking would thin it."
    )


def experiment(
    *,
    diameter: float | Sequence[float],
    mass: float | Sequence[float],
    number: float | Sequence[float],
    area: float,
    amplitude: float | Sequence[float],
    frequency: float,
    gravity: float = 9.81,
    height: float | None = None,
    dim: int = 3,
    waveform: str = "sine",
    wall_restitution: float | Sequence[float] = 1.0,
) -> ExperimentalBed | ExperimentalBox:
    """The flow of grains that are shaken in a laboratory, from its numbers in SI units.

    `steady` solves it, and warns where the solution leaves the assumptions of the model. `to_si`
    then needs nothing but the result.

    Parameters
    ----------
    diameter, mass : float or list of float
        The diameter in m and the mass in kg of one grain, above 0: one value for each kind of
        grain, or one that all kinds share. The last kind sets the reduced units.
    number : float or list of float
        The number of grains, above 0, or a list with the number of each kind. In a list, a kind
        with the number 0 is a tracer.
    area : float
        The area of the floor in m², or for disks its length in m.
    amplitude : float or pair of float
        Half the distance from the lowest to the highest position of a wall, in m. The floor and the
        lid of a box have the same, unless you give a pair (floor, lid), of which one may be 0.
    frequency : float
        The cycles in a second, in Hz, above 0. This is not the angular frequency.
    gravity : float, default 9.81
        The acceleration of gravity in m/s². It may be 0 in a box.
    height : float, optional
        The height in m that the centres of the grains can reach in a closed box, which is the
        distance from the floor to the lid less one diameter. By default there is no lid.
    dim : {3, 2}, default 3
        The dimension of the gas: 3 for spheres and 2 for disks.
    waveform : {"sine", "sawtooth"}, default "sine"
        The motion of the walls. A sine has the peak speed U = 2π·amplitude·frequency. A sawtooth
        moves into the gas for the whole period and jumps back, so it has U = 2·amplitude·frequency.
    wall_restitution : float or pair of float, default 1
        The coefficient of normal restitution of the walls, from 0 to 1. In a box it may be a pair
        (floor, lid).

    Returns
    -------
    Bed or Channel
        A `Bed`, or with a `height` a `Channel` between smooth walls, in reduced units. It has two
        more attributes. ``grains`` is a dict of the ``masses``, ``diameters`` and ``fractions`` of
        several kinds, as keywords of a model. ``scales`` holds the ``mass``, ``speed``, ``length``,
        ``temperature`` and ``density`` that the reduced units stand for, in SI units.

    Raises
    ------
    InputError
        If a number is out of range, if the lists differ in length, if the grains do not fit in the
        cell, if nothing shakes it, or if it has neither gravity nor a lid.

    See Also
    --------
    to_si : A result in SI units.

    Notes
    -----
    The unit of speed is the peak speed U of the faster wall, also for the impact speeds of a law of
    restitution. Heights are measured from the lowest position of a grain's centre. The solver takes
    the limit of a small amplitude at fixed U, so the amplitude and the frequency enter the solution
    only through U.

    With several kinds of grain, `steady` and `sweep` make a single gas into their mixture, and
    refuse a gas that has other species. A matrix of restitutions needs the species at once, so give
    its model ``**flow.grains``.

    Examples
    --------
    >>> import kinetic as kn
    >>> shaker = {"area": 2.5e-3, "amplitude": 3e-4, "frequency": 200}
    >>> flow = kn.experiment(diameter=2e-3, mass=1e-5, number=300, **shaker)
    >>> print(f"{flow.layers:.2f} layers, U = {flow.scales.speed:.3f} m/s")
    0.48 layers, U = 0.377 m/s
    >>> mixed = kn.experiment(diameter=2e-3, mass=[4e-5, 1e-5], number=[60, 240], **shaker)
    >>> kn.IHS([[0.8, 0.85], [0.85, 0.9]], **mixed.grains).fractions
    (0.2, 0.8)
    """
    dim = checks.dimension(dim)
    waveform = checks.choice("waveform", waveform, WAVEFORMS)
    frequency = checks.positive("frequency", frequency)
    gravity = checks.non_negative("gravity", gravity)
    grains = _Grains.checked(diameter, mass, number)
    diameter, mass = grains.diameters[-1], grains.masses[-1]
    area = checks.positive("area", area)
    layers = grains.layers(area, dim)
    stroke = STROKES[waveform] * frequency

    if height is None:
        _check_open(gravity, amplitude=amplitude, wall_restitution=wall_restitution)
        speed = stroke * checks.positive("amplitude", amplitude)
        scales = Scales(dim, mass, diameter, speed, speed**2 / gravity, frequency, grains.species)
        restitution = checks.number("wall_restitution", wall_restitution)
        return ExperimentalBed(layers, waveform, restitution, scales=scales)

    height = checks.positive("height", height)
    _check_room(grains.volume(dim) / (area * height))
    speeds = [stroke * one for one in _of_both_walls("amplitude", amplitude)]
    speed = max(speeds)
    if not speed:
        raise InputError("Nothing shakes this box: give an amplitude greater than 0.")
    width = LAYER[dim] * layers  # The unit of density is the mean.
    length = height / width
    return ExperimentalBox(
        width,
        accommodation=(0.0, 0.0),
        gravity=gravity * length / speed**2,
        vibration=[one / speed for one in speeds],
        waveform=waveform,
        wall_restitution=_of_both_walls("wall_restitution", wall_restitution),
        scales=Scales(dim, mass, diameter, speed, length, frequency, grains.species),
    )


class _Grains(NamedTuple):
    """The diameter, the mass and the number of each kind of grain, in SI units."""

    diameters: list[float]
    masses: list[float]
    numbers: list[float]

    @classmethod
    def checked(cls, diameter: object, mass: object, number: object) -> "_Grains":
        given = {"diameter": diameter, "mass": mass, "number": number}
        lists = {n: checks.sequence(n, one) for n, one in given.items() if checks.is_list(one)}
        lengths = {len(values) for values in lists.values()}
        if len(lengths) > 1 or lengths == {0}:
            counts = " and ".join(f"{len(values)} for {name}" for name, values in lists.items())
            raise InputError(f"The lists have {counts}: give one value for each kind of grain.")
        kinds = max(lengths, default=1)
        if kinds > 1 and "number" not in lists:
            raise InputError(
                f"There are {kinds} kinds of grain: give a list with the number of each."
            )

        def each(name: str, check: Callable[[str, object], float]) -> list[float]:
            values = lists[name] if name in lists else [given[name]] * kinds
            return [check(name, one) for one in values]

        numbers = each("number", checks.non_negative if kinds > 1 else checks.positive)
        if not any(numbers):
            raise InputError("There are no grains: give at least one kind a number greater than 0.")
        return cls(each("diameter", checks.positive), each("mass", checks.positive), numbers)

    @property
    def species(self) -> tuple[tuple[float, ...], ...]:
        """The `SPECIES` of a mixture, in the units of the last kind."""
        if len(self.numbers) == 1:
            return ()
        return (
            tuple(mass / self.masses[-1] for mass in self.masses),
            tuple(diameter / self.diameters[-1] for diameter in self.diameters),
            tuple(number / sum(self.numbers) for number in self.numbers),
        )

    def layers(self, area: float, dim: int) -> float:
        """Nσ^(d−1) over the `area`, for all grains with the σ of the last kind."""
        largest = max(self.diameters)
        if largest ** (dim - 1) >= area:
            raise InputError(
                f"A grain of diameter {largest:g} m does not fit on a floor of {area:g} m^{dim - 1}: "
                "give both in SI units."
            )
        return sum(self.numbers) * self.diameters[-1] ** (dim - 1) / area

    def volume(self, dim: int) -> float:
        """The volume of all grains together."""
        kinds = zip(self.numbers, self.diameters, strict=True)
        return GRAIN_VOLUME[dim] * sum(number * diameter**dim for number, diameter in kinds)


def _check_open(gravity: float, **of_the_floor: object) -> None:
    if not gravity:
        raise InputError("Without gravity the grains need a lid: give the height of the box.")
    for name, value in of_the_floor.items():
        if checks.is_list(value):
            raise InputError(f"An open bed has only a floor: give one {name}, or a height too.")


def _check_room(packing: float) -> None:
    if packing >= 1:
        raise InputError(
            f"These grains would fill the box {packing:.3g} times: check their number, and give the "
            "diameter, the area and the height in SI units."
        )


def _of_both_walls(name: str, value: object) -> list[float]:
    values = checks.sequence(name, value) if checks.is_list(value) else [value, value]
    if len(values) != 2:
        raise InputError(f"{name} must be one number, or two for the floor and the lid.")
    return [checks.non_negative(name, one) for one in values]
