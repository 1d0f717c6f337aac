"""From the numbers of an experiment, in SI units, to a flow that remembers its scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from kinetic import checks
from kinetic.errors import InputError
from kinetic.flows import LAYER, WAVEFORMS, Bed, Channel, Flow

STROKES = {"sine": 2 * math.pi, "sawtooth": 2.0}
"""The peak speed over the amplitude times the frequency. A sawtooth rises by 2A in each period."""
GRAIN_VOLUME = {2: math.pi / 4, 3: math.pi / 6}
"""Of a disk and a sphere of diameter 1."""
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
        """The scales as a result records them. It has a `dim` of its own."""
        return {name: asdict(self)[scale] for scale, name in ATTRIBUTES.items()}

    @classmethod
    def recorded(cls, attributes: Mapping[Any, Any]) -> "Scales | None":
        """Those in the attributes of a result, if it is that of an experiment."""
        if not all(name in attributes for name in ATTRIBUTES.values()):
            return None
        values = {scale: float(attributes[name]) for scale, name in ATTRIBUTES.items()}
        return cls(int(attributes["dim"]), **values)


ATTRIBUTES = {one.name: f"experiment_{one.name}" for one in fields(Scales) if one.name != "dim"}
"""The attribute of a result that holds each scale."""


@dataclass(frozen=True)
class ExperimentalBed(Bed):
    """A `Bed` that knows its size."""

    scales: Scales = field(kw_only=True)


@dataclass(frozen=True)
class ExperimentalBox(Channel):
    """A `Channel` that knows its size."""

    scales: Scales = field(kw_only=True)


def scales_of(flow: Flow) -> Scales | None:
    """The scales of a flow that `experiment` made."""
    return flow.scales if isinstance(flow, ExperimentalBed | ExperimentalBox) else None


def crowding(packing: float, dim: int) -> str:
    """The words for a gas between walls whose largest packing fraction this is, unless it is dilute."""
    limit = DENSE / 2 ** (dim - 1)
    if packing <= limit:
        return ""
    return (
        f"The gas is not dilute: its packing fraction reaches {packing:.2g}, and the model holds up "
        f"to about {limit:g}. Fewer grains or stronger shaking would thin it."
    )


def experiment(
    *,
    diameter: float,
    mass: float,
    number: float,
    area: float,
    amplitude: float | Sequence[float],
    frequency: float,
    gravity: float = 9.81,
    height: float | None = None,
    dim: int = 3,
    waveform: str = "sine",
    wall_restitution: float | Sequence[float] = 1.0,
) -> Bed | Channel:
    """The flow of grains that are shaken in a laboratory, from its numbers in SI units.

    `steady` solves it, and warns where the solution leaves the assumptions of the model. `to_si`
    then needs nothing but the result. Speeds, also the impact speeds of a law of restitution, are
    reduced with the peak speed U of the faster wall.

    Parameters
    ----------
    diameter, mass : float
        Those of one grain, in m and kg.
    number : float
        The number of grains.
    area : float
        The area of the floor in m², or for disks its length in m.
    amplitude : float or pair of float
        Half the distance from the lowest to the highest position, in m. The floor and the lid of a
        box have the same, unless you give a pair (floor, lid), of which one may be 0.
    frequency : float
        The cycles in a second, in Hz. This is not the angular frequency.
    gravity : float, default 9.81
        In m/s². It may be 0 in a box.
    height : float, optional
        The height in m that the centres of the grains can reach in a closed box, which is the
        distance from the floor to the lid less one diameter. By default there is no lid.
    dim : {3, 2}, default 3
        Spheres or disks, as for the gas.
    waveform : {"sine", "sawtooth"}, default "sine"
        A sine has U = 2π·amplitude·frequency. A sawtooth moves into the gas for the whole period
        and jumps back, so it has U = 2·amplitude·frequency.
    wall_restitution : float or pair of float, default 1
        The normal coefficient of restitution of the walls; in a box it may be a pair (floor, lid).

    Returns
    -------
    Bed or Channel
        A `Bed`, or with a `height` a `Channel` between smooth walls, in reduced units.

    Examples
    --------
    >>> import kinetic as kn
    >>> flow = kn.experiment(
    ...     diameter=2e-3, mass=1e-5, number=300, area=2.5e-3, amplitude=3e-4, frequency=200
    ... )
    >>> round(flow.layers, 2)
    0.48
    """
    dim = checks.dimension(dim)
    waveform = checks.choice("waveform", waveform, WAVEFORMS)
    frequency = checks.positive("frequency", frequency)
    gravity = checks.non_negative("gravity", gravity)
    diameter, mass, layers = _grains(diameter, mass, number, area, dim)
    stroke = STROKES[waveform] * frequency

    if height is None:
        _check_open(gravity, amplitude=amplitude, wall_restitution=wall_restitution)
        speed = stroke * checks.positive("amplitude", amplitude)
        scales = Scales(dim, mass, diameter, speed, speed**2 / gravity, frequency)
        restitution = checks.number("wall_restitution", wall_restitution)
        return ExperimentalBed(layers, waveform, restitution, scales=scales)

    height = checks.positive("height", height)
    _check_room(GRAIN_VOLUME[dim] * layers * diameter / height)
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
        scales=Scales(dim, mass, diameter, speed, length, frequency),
    )


def _grains(
    diameter: Any, mass: Any, number: Any, area: Any, dim: int
) -> tuple[float, float, float]:
    """The diameter and the mass that are the units, and the layers that the grains make."""
    if any(map(checks.is_list, (diameter, mass, number))):
        raise InputError("An experiment has one kind of grain: give one diameter, mass and number.")
    diameter, area = checks.positive("diameter", diameter), checks.positive("area", area)
    footprint = diameter ** (dim - 1)
    if footprint >= area:
        raise InputError(
            f"A grain of diameter {diameter:g} m does not fit on a floor of {area:g} m^{dim - 1}: "
            "give both in SI units."
        )
    layers = checks.positive("number", number) * footprint / area
    return diameter, checks.positive("mass", mass), layers


def _check_open(gravity: float, **of_the_floor: Any) -> None:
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


def _of_both_walls(name: str, value: Any) -> list[float]:
    values = checks.sequence(name, value) if checks.is_list(value) else [value, value]
    if len(values) != 2:
        raise InputError(f"{name} must be one number, or two for the floor and the lid.")
    return [checks.non_negative(name, one) for one in values]
