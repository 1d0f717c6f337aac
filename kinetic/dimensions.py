"""The reduced units, each with its physical dimension. This module imports no numerical library."""

from typing import NamedTuple


class Unit(NamedTuple):
    """n^density · T^temperature · m^mass · ν₀^rate, written as `text`, and in SI as `si`.

    `si` is one name, or those in two and three dimensions. The `basis` says whose n, T and ν₀ are
    meant: the "local" ones, of that instant and place; the "reference" ones, at time 0 or T₀;
    those of a "species"; or those that scale the nodes of the "grid", now or at the "start".
    """

    text: str
    si: str | tuple[str, str] = "1"
    density: float = 0
    temperature: float = 0
    mass: float = 0
    rate: float = 0
    basis: str = "local"


def _reference(unit: Unit, text: str) -> Unit:
    return unit._replace(text=text, basis="reference")


NUMBER = Unit("1")
DENSITY = Unit("n", ("m-2", "m-3"), 1, basis="reference")
TEMPERATURE = Unit("T", "J", 0, 1)
SPEED = Unit("sqrt(T/m)", "m s-1", 0, 0.5, -0.5)
RATE = Unit("nu0(T)", "s-1", rate=1)
HEATING = Unit("T nu0(T)", "W", 0, 1, 0, 1)
PRESSURE = Unit("n T", ("N m-1", "Pa"), 1, 1)
ENERGY_FLUX = Unit("n T sqrt(T/m)", ("W m-1", "W m-2"), 1, 1.5, -0.5)
VISCOSITY = Unit("n T/nu0(T)", ("kg s-1", "Pa s"), 1, 1, 0, -1)
CONDUCTIVITY = Unit("n T/(m nu0(T))", ("s-1", "m-1 s-1"), 1, 1, -1, -1)
DUFOUR = Unit("T^2/(m nu0(T))", "J m2 s-1", 0, 2, -1, -1)
DIFFUSIVITY = Unit("T/(m nu0(T))", "m2 s-1", 0, 1, -1, -1)
FREE_PATH = Unit("sqrt(T/m)/nu0(T)", "m", 0, 0.5, -0.5, -1)
SPECIES_PRESSURE = PRESSURE._replace(text="n_i T_i", basis="species")

TIME = Unit("1/nu0(0)", "s", rate=-1, basis="reference")
LENGTH = Unit("sqrt(T(0)/m)/nu0(0)", "m", 0, 0.5, -0.5, -1, "reference")
ACCELERATION = Unit("sqrt(T(0)/m) nu0(0)", "m s-2", 0, 0.5, -0.5, 1, "reference")
REFERENCE_TEMPERATURE = _reference(TEMPERATURE, "T(0)")
REFERENCE_SPEED = _reference(SPEED, "sqrt(T(0)/m)")
REFERENCE_RATE = _reference(RATE, "nu0(0)")
REFERENCE_HEATING = _reference(HEATING, "T(0) nu0(0)")
REFERENCE_PRESSURE = _reference(PRESSURE, "n T(0)")
REFERENCE_ENERGY_FLUX = _reference(ENERGY_FLUX, "n T(0) sqrt(T(0)/m)")

# These follow the velocity unit of the grid, which may be a species' own.
NODE_SPEED = SPEED._replace(basis="grid")
DISTRIBUTION = Unit("n (T/m)^(-d/2)", ("s2 m-4", "s3 m-6"), 1, basis="grid")
"""Its power of T/m depends on the dimension of space."""

UNITS = {unit.text: unit for unit in reversed([*globals().values()]) if isinstance(unit, Unit)}
"""For variables that are known by the text of their units alone."""
