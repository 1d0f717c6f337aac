"""From reduced units to SI."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.constants import Boltzmann, speed_of_light

from kinetic import checks, theory
from kinetic.analysis.points import parameter
from kinetic.analysis.reading import require_reduced
from kinetic.collision.directions import solid_angle
from kinetic.errors import InputError, warn
from kinetic.results.variables import AXES

_PACKING_MISMATCH = 1e-2
_DENSE = 0.1
"""Beyond this ratio of the collisional to the kinetic pressure, a gas is not dilute."""


class _Unit(NamedTuple):
    size: Any
    name: str
    power: float = 0.0
    """The size goes as the current T to this power, and so shares its error."""


def to_si(
    result: xr.Dataset,
    *,
    mass: float,
    diameter: float,
    density: float | None = None,
    temperature: float | None = None,
    temperature_kelvin: float | None = None,
) -> xr.Dataset:
    """A copy of a result in SI units, with every temperature as an energy in joules.

    `mass` (kg) and `diameter` (m) are those of a particle; in a mixture, of the last species.
    `density` counts all particles in a cubic metre, or in 2D a square metre. A dense result
    implies it. Give `temperature` in joules, or else `temperature_kelvin`. If the result has a
    `temperature` of its own, yours is the T(0) to which that and the flow's rate refer.

    Where the thermal speed varies with time or species, so do `vx` and `dvx`, and the dimension
    along which they run is named `node_x`; likewise for y and z.
    """
    require_reduced(result)
    mass, diameter = checks.positive("mass", mass), checks.positive("diameter", diameter)
    initial = _energy(temperature, temperature_kelvin, mass)
    dim, n = int(result.attrs["dim"]), _density(result, density, diameter)
    if "temperature" not in result and ("time" in result.coords or _has_rate(result)):
        raise InputError("This result has lost its variable temperature: convert the whole result.")
    now = initial * result.get("temperature", xr.DataArray(1.0))
    frequency = theory.collision_frequency(
        density=n, diameter=diameter, temperature=initial, mass=mass, dim=dim
    )
    by_text, by_name = _units(result, mass, n, initial, now, frequency)

    converted = {}
    for name, variable in result.variables.items():
        text = variable.attrs.get("units", "1")
        unit = by_name.get(str(name).removesuffix("_error").removesuffix("_change"))
        if unit is None and text not in (*by_text, "1"):
            raise InputError(f"The units {text!r} of {name} are unknown: drop that variable first.")
        if unit := unit or by_text.get(text):
            values = (xr.DataArray(variable) + _inherited_error(result, str(name), unit)).variable
            size = xr.DataArray(unit.size).variable
            scaled = (values * size).transpose(*_order(values, size))
            converted[name] = xr.Variable(scaled.dims, scaled.data, variable.attrs)
            converted[name].attrs["units"] = unit.name

    speed = by_name["vx"].size
    extras = {
        "temperature": (now, "temperature", "J"),
        "density": (n, "number density", f"m-{dim}"),
        "collision_frequency": (frequency * np.sqrt(now / initial), "nu0 of Eq. (2.14)", "s-1"),
        "thermal_speed": (speed, "thermal speed sqrt(T/m)", "m s-1"),
    }
    if "initial_f" in result:
        extras["initial_speed"] = (
            by_name["initial_speed"].size,
            "thermal speed at time 0",
            "m s-1",
        )
    for name, (values, long_name, units) in extras.items():
        if name not in result:
            one = xr.DataArray(values).variable
            converted[name] = xr.Variable(
                one.dims, one.data, {"long_name": long_name, "units": units}
            )
    si = _assemble(result, converted)
    si.attrs |= {"unit_system": "SI", "si_mass": mass, "si_diameter": diameter}
    si.attrs["si_temperature"] = initial
    return si


def _units(
    result: xr.Dataset, mass: float, n: Any, initial: float, now: Any, frequency: Any
) -> tuple[dict[str, _Unit], dict[str, _Unit]]:
    """The units by their reduced text, and those that belong to a species by variable name."""
    d = int(result.attrs["dim"])
    speed, rate = np.sqrt(now / mass), frequency * np.sqrt(now / initial)
    pressure, viscosity, flux, conductivity = {
        3: ("Pa", "Pa s", "W m-2", "m-1 s-1"),
        2: ("N m-1", "kg s-1", "W m-1", "s-1"),
    }[d]
    first_speed = np.sqrt(initial / mass)
    by_text = {
        "n T": _Unit(n * now, pressure, 1),
        "n T sqrt(T/m)": _Unit(n * now * speed, flux, 1.5),
        "nu0(T)": _Unit(rate, "s-1", 0.5),
        "T nu0(T)": _Unit(now * rate, "W", 1.5),
        "n T/nu0(T)": _Unit(n * now / rate, viscosity, 0.5),
        "n T/(m nu0(T))": _Unit(n * now / (mass * rate), conductivity, 0.5),
        "T^2/(m nu0(T))": _Unit(now**2 / (mass * rate), "J m2 s-1", 1.5),
        "T/(m nu0(T))": _Unit(now / (mass * rate), "m2 s-1", 0.5),
        "T": _Unit(now, "J", 1),
        "T(0)": _Unit(initial, "J"),
        "sqrt(T/m)": _Unit(speed, "m s-1", 0.5),
        "sqrt(T(0)/m)": _Unit(first_speed, "m s-1"),
        "1/nu0(0)": _Unit(1 / frequency, "s"),
    }
    own_n, own_speed, own_temperature = n, speed, now
    fractions = np.atleast_1d(result.attrs.get("fractions", 1.0))
    if fractions.size > 1 or "species" in result.coords:
        needed = {"species", "thermal_speed", "species_temperature"}
        if fractions.size == 1 or not needed <= set(result.variables):
            raise InputError(
                "This dataset does not tell its species apart: convert a whole result of one mixture."
            )
        own_n = n * result.species.copy(data=fractions[result.species.values - 1])
        own_speed, own_temperature = speed * result.thermal_speed, now * result.species_temperature
    start = first_speed * result.get("initial_speed", 1.0)
    velocities = [*AXES, *(f"d{axis}" for axis in AXES), "trusted_speed"]
    by_name = dict.fromkeys(velocities, _Unit(own_speed, "m s-1")) | {
        "f": _Unit(own_n / own_speed**d, f"s{d} m-{2 * d}"),
        "initial_f": _Unit(own_n / start**d, f"s{d} m-{2 * d}"),
        "initial_speed": by_text["sqrt(T(0)/m)"],
        "species_pressure": _Unit(own_n * own_temperature, pressure, 1),
        "extent": _Unit(1.0, "thermal speeds"),
    }
    if result.attrs["flow"] == "noise":
        by_name["rate"] = _Unit(initial * frequency, "W")
    else:
        by_name["rate"] = _Unit(frequency, "s-1")
    return by_text, by_name


def _inherited_error(result: xr.Dataset, name: str, unit: _Unit) -> Any:
    """What the errors of the temperatures in a unit add to the error of a reduced value."""
    quantity = name.removesuffix("_error")
    if quantity == name or quantity not in result:
        return 0
    sources = ["temperature", *["species_temperature"] * (quantity == "species_pressure")]
    known = [source for source in sources if f"{source}_error" in result]
    relative = sum(result[f"{source}_error"].variable / result[source].variable for source in known)
    return abs(result[quantity].variable) * unit.power * relative


def _order(values: xr.Variable, size: xr.Variable) -> list[Any]:
    return [*(dim for dim in size.dims if dim not in values.dims), *values.dims]


def _assemble(result: xr.Dataset, converted: dict[Any, xr.Variable]) -> xr.Dataset:
    variables = {name: one.to_base_variable().copy() for name, one in result.variables.items()}
    variables |= converted
    coords = list(result.coords)
    # An index has one dimension, so a coordinate that gained more leaves the index to another.
    for name in [dim for dim in result.dims if dim in variables and variables[dim].ndim > 1]:
        index = f"node_{str(name)[1]}" if name in AXES else f"reduced_{name}"
        variables[index] = result.variables[name].to_base_variable().copy()
        if name in AXES:
            variables[index].attrs["units"] = "thermal speeds"
        for one in variables.values():
            one.dims = tuple(index if dim == name else dim for dim in one.dims)
        coords.append(index)
    data = {name: one for name, one in variables.items() if name not in coords}
    return xr.Dataset(data, {name: variables[name] for name in coords}, dict(result.attrs))


def _has_rate(result: xr.Dataset) -> bool:
    return "rate" in result.attrs or "rate" in result.coords


def _energy(temperature: Any, kelvin: Any, mass: float) -> float:
    if (temperature is None) == (kelvin is None):
        raise InputError("Give either temperature, an energy in joules, or temperature_kelvin.")
    if kelvin is None:
        energy = checks.positive("temperature", temperature)
    else:
        energy = Boltzmann * checks.positive("temperature_kelvin", kelvin)
    if energy / mass > (speed_of_light / 10) ** 2:
        raise InputError(
            f"A temperature of {energy:g} J gives the thermal speed {np.sqrt(energy / mass):.2g} m/s: "
            "give it in joules, or as temperature_kelvin, and the mass in kilograms."
        )
    return energy


def _density(result: xr.Dataset, density: Any, diameter: float) -> Any:
    """The number density, which must agree with how dense a gas was solved."""
    d, solved = int(result.attrs["dim"]), parameter(result, "packing_fraction", 0.0)
    volume = solid_angle(d) / d * (diameter / 2) ** d
    if density is None:
        if not (solved > 0).all():
            raise InputError(f"A dilute gas needs a density: give the particles per m^{d}.")
        return solved / volume
    n = checks.positive("density", density)
    sizes = np.atleast_1d(result.attrs.get("diameters", 1.0))
    packing = n * volume * np.sum(result.attrs.get("fractions", 1.0) * (sizes / sizes[-1]) ** d)
    for dense in solved.values[solved.values > 0]:
        if abs(packing / dense - 1) > _PACKING_MISMATCH:
            raise InputError(
                f"This density and diameter give the packing fraction {packing:.4g}, but the result "
                f"is for {dense:g}: omit density, or give {dense / volume:.6g}."
            )
    if packing >= 1:
        raise InputError(
            f"This density and diameter give the packing fraction {packing:.3g}, which is impossible: "
            f"give the diameter in metres and the density in particles per m^{d}."
        )
    if (solved == 0).any() and 2 ** (d - 1) * packing > _DENSE:
        warn(
            f"The result is for a dilute gas, but this density and diameter give the packing fraction "
            f"{packing:.2g}: solve with packing_fraction, which adds the collisional transfer."
        )
    return n
