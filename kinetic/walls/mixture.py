"""The quantities of a mixture and of its species, from those that each species has as a gas by itself."""

from collections.abc import Sequence

import numpy as np

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import Record, values_of
from kinetic.velocity.moments import outer, trace
from kinetic.walls.bulk import ABSENT, Profiles, padded, whole_gas


def mixture_record(gas: Composition, species: Sequence[Record], y: Panels) -> Record:
    """The definitions are those of a homogeneous mixture, Eqs. (A7) and (A8), at each node of `y`."""
    count = len(y)

    def each(name: str) -> Array:
        return np.array([values_of(record, name) for record in species])

    def profiles(name: str, factor: float = 1.0) -> Array:
        return np.array([padded(values_of(record, name), count, factor) for record in species])

    own = Profiles(profiles("density", ABSENT), profiles("velocity"), profiles("temperature"))
    density, velocity, temperature = whole_gas(gas, own)
    shares = gas.fractions[:, None] * own.density / density  # [species, y]

    # These are per particle, about the velocity of the whole gas and in its √T.
    speeds = np.sqrt(own.temperature / temperature)[..., None]
    slips = np.multiply.outer((own.velocity - velocity) / np.sqrt(temperature), np.eye(gas.dim)[0])
    thermal = speeds[..., None] ** 2 * profiles("pressure")
    second = thermal + outer(slips)
    fluxes = speeds**3 * profiles("heat_flux") + np.einsum("syij,syj->syi", thermal, slips)
    fluxes += trace(second)[..., None] * slips / 2
    stresses = gas.masses[:, None, None, None] * second
    ratios = trace(stresses) / gas.dim
    pressure = np.einsum("sy,syij->yij", shares, stresses)

    # A species that does not reach a wall still tells the temperature there, if no other does.
    touching = np.maximum(each("wall_density"), np.finfo(float).tiny ** 0.5)
    walls = whole_gas(
        gas, Profiles(touching, each("wall_gas_velocity"), each("wall_gas_temperature"))
    )
    weights = gas.fractions * gas.masses
    normalised = np.where(gas.fractions > 0, gas.fractions, 1.0)
    # Only the motion relative to the whole gas is missing from a species' own mean temperature.
    slipping = np.average((own.velocity - velocity) ** 2, 1, own.density * y.weights) / gas.dim
    mean_temperatures = gas.masses * (each("mean_temperature") + slipping)
    return {
        "density": (("y",), density),
        "velocity": (("y",), velocity),
        "temperature": (("y",), temperature),
        "normal_temperature": (("y",), temperature * pressure[:, 1, 1]),
        "lateral_temperature": (
            ("y",),
            temperature * (gas.dim - pressure[:, 1, 1]) / (gas.dim - 1),
        ),
        "pressure": (("y", "i", "j"), pressure),
        "heat_flux": (("y", "i"), np.einsum("s,sy,syi->yi", gas.masses, shares, fluxes)),
        "moment_ratio": (("species", "y", "degree"), profiles("moment_ratio")),
        "a2": (("species", "y"), profiles("a2")),
        "a3": (("species", "y"), profiles("a3")),
        "wall_density": (("wall",), gas.fractions @ each("wall_density")),
        "wall_gas_velocity": (("wall",), walls.velocity),
        "wall_gas_temperature": (("wall",), walls.temperature),
        "mean_temperature": ((), gas.fractions @ mean_temperatures),
        "centre_of_mass": ((), np.average(each("centre_of_mass"), weights=weights)),
        "species_density": (("species", "y"), normalised[:, None] * own.density),
        "species_temperature": (("species", "y"), ratios),
        "species_pressure": (("species", "y", "i", "j"), stresses / ratios[..., None, None]),
        "species_velocity": (("species", "y", "i"), slips),
        "species_mean_temperature": (("species",), mean_temperatures),
        "species_centre_of_mass": (("species",), each("centre_of_mass")),
    }
