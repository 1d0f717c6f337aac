"""From reduced units to SI."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.constants import Boltzmann, speed_of_light

from kinetic import checks, dimensions, theory
from kinetic.analysis.passages import PASSAGES
from kinetic.analysis.profiles import at_walls
from kinetic.analysis.selection import checked, parameter_of, require_variables
from kinetic.docstrings import documented
from kinetic.errors import InputError, warn
from kinetic.laboratory import ATTRIBUTES, DENSE, GRAIN_VOLUME, Scales, crowding
from kinetic.parameters import FLOW
from kinetic.results.coefficients import magnitude
from kinetic.results.problem import COMPOSITIONS, flow_class, fractions_of, solver_of
from kinetic.results.provenance import require_shared, stamp
from kinetic.results.species import is_mixture
from kinetic.results.variables import AXES, TRANSPORT, VALUES, VARIABLES

_PACKING_MISMATCH = 1e-2
"""The user's density may miss the result's packing fraction by this share, as rounded inputs do."""
_VANISHING = 1e-5
"""A coefficient below this share of its like is 0 within its error, even in a unit that is infinite."""


class _Scales(NamedTuple):
    """The mass and the diameter of a particle, and the units of temperature and density, in SI."""

    mass: float
    diameter: float
    temperature: float
    density: float | xr.DataArray
    """In a sweep of dense gases, it varies with the packing fraction."""


class _Basis(NamedTuple):
    """The density, temperature and collision frequency to which a unit refers.

    The first and the last are those at a mean number density of 1, since both grow in proportion to
    it. So a unit such as nT/ν₀ has its finite limit where the density is 0.
    """

    density: Any
    temperature: Any
    rate: Any


@documented(PASSAGES)
def to_si(
    result: xr.Dataset,
    *,
    mass: float | None = None,
    diameter: float | None = None,
    density: float | None = None,
    temperature: float | None = None,
    temperature_kelvin: float | None = None,
    gravity: float | None = None,
) -> xr.Dataset:
    """A copy of a result in SI units, with every temperature as an energy in joules.

    Give the `mass`, the `diameter`, the `density` and one of the two temperatures. The result of
    an `experiment` knows its scales, and takes none of them.

    Parameters
    ----------
    result : xarray.Dataset
        The result of a solver or the table of a `sweep`, in reduced units.
    mass : float, optional
        The mass of a particle in kg. In a mixture it is that of the last species.
    diameter : float, optional
        The diameter of that particle in m.
    density : float, optional
        The number of particles, of all species, in a cubic metre, or in 2D a square metre. The
        packing fraction of a dense gas implies it, and a value that is over 1% off is refused. In a
        sweep, a packing fraction of 0 gives the limit of zero density, in which η and λ are finite
        and D is infinite. For a `Channel` it is the mean. For a `Bed` it is the unit of density,
        which `gravity` gives more simply.
    temperature : float, optional
        The granular temperature in J. If the result has a `temperature` of its own, yours is the
        T(0) to which that and the flow's rate refer. For a `Bed` it is mU², with the peak speed U
        of the floor, or the temperature of a thermal floor.
    temperature_kelvin : float, optional
        The temperature in K, in place of `temperature`.
    gravity : float, optional
        For a `Bed`, g in m/s², in place of the `density`.

    Returns
    -------
    xarray.Dataset
        Every variable, error and coordinate, converted and with its `units`. The attributes stay
        reduced, and so do labels of a sweep that are text. These are added if they are missing:

        temperature, density, collision_frequency, thermal_speed
            T in J, n in m⁻³ or m⁻², ν₀ in 1/s and √(T/m) in m/s.
        packing_fraction
            Between walls, its profile along y.
        si_mass, si_diameter, si_temperature
            Attributes with the scales. Between walls, each parameter of the flow that has a unit
            gets one too, such as `si_gravity` or `si_vibration`.

    Raises
    ------
    InputError
        If a scale is missing, superfluous or impossible, if the result is in SI units already, or
        if it has lost a variable on which a unit rests.

    Warns
    -----
    AccuracyWarning
        If the gas was solved as a dilute one, but at these scales its collisional pressure would be
        over a tenth of the kinetic one.

    See Also
    --------
    experiment : A flow from the numbers of an experiment.
    closures : Transport coefficients in SI units.

    Notes
    -----
    The unit of time is 1/ν₀, with the collision frequency of Eq. (2.14) in Santos and Astillero,
    Phys. Rev. E 72, 031308 (2005)::

        ν₀ = 8 π^((d−1)/2) / [(d + 2) Γ(d/2)] · n σ^(d−1) √(T/m)

    Since temperatures are energies, multiply `conductivity` by Boltzmann's constant for W/(m K).

    f integrates to the number density of its species, which in a homogeneous gas is zero for a
    tracer. Between walls, a tracer keeps the density that it would have at a fraction of 1, and
    the nodes of every species are velocities in the laboratory.

    Where the thermal speed varies with time or species, so do `vx` and `dvx`, and the dimension
    along which they run is named `node_x`; likewise for y and z. `initial_f` lies at the velocities
    ``node_x * initial_speed``.

    `compare`, the plots and the functions that read f refuse a converted result: give them the
    reduced one.

    Examples
    --------
    Disks of 10 mg and 3 mm, at a thermal speed of 0.1 m/s:

    {sheared_state}
    >>> disks = kn.to_si(state, mass=1e-5, diameter=3e-3, density=2000, temperature=1e-7)
    >>> print(f"{disks.shear_rate:.2f}", disks.shear_rate.units)
    1.03 s-1
    """
    result = checked(result).drop_vars(VALUES, errors="ignore")
    require_shared(result, "flow", "fractions", "diameters", "packing_fraction")
    require_shared(result, *ATTRIBUTES.values())
    dim = int(result.attrs["dim"])
    flow = flow_class(result)
    given = (mass, diameter, density, temperature, temperature_kelvin, gravity)
    if recorded := Scales.recorded(result.attrs):
        require_variables(result, "provenance")  # The values alone do not tell experiments apart.
        if any(one is not None for one in given):
            raise InputError("The result of an experiment knows its scales: give to_si no others.")
        scales = _Scales(recorded.mass, recorded.diameter, recorded.temperature, recorded.density)
    else:
        scales = _given_scales(result, *given)
    if "temperature" not in result and ("time" in result.coords or _has_rate(result)):
        raise InputError("This result has lost its variable temperature: convert the whole result.")
    now = scales.temperature * result.get("temperature", xr.DataArray(1.0))
    frequency = theory.collision_frequency(
        density=1.0,
        diameter=scales.diameter,
        temperature=scales.temperature,
        mass=scales.mass,
        dim=dim,
    )
    bases = _bases(result, _Basis(1.0, scales.temperature, frequency), now)

    def size(unit: dimensions.Unit) -> xr.Variable:
        basis = bases[unit.basis]
        # f is a density in velocity space too.
        spread = dim / 2 if unit.text == dimensions.DISTRIBUTION.text else 0
        powers = (unit.density, unit.temperature - spread, unit.rate)
        factors = (scale**power for scale, power in zip(basis, powers, strict=True) if power)
        product = math.prod(factors, start=scales.mass ** (unit.mass + spread))
        if unit.density + unit.rate:
            with np.errstate(divide="ignore"):
                product = scales.density ** (unit.density + unit.rate) * product
        return xr.DataArray(product).variable

    def named(unit: dimensions.Unit, **more: str) -> dict[str, str]:
        return more | {"units": unit.si if isinstance(unit.si, str) else unit.si[dim - 2]}

    converted = {}
    for name, variable in result.variables.items():
        unit = _unit_of(result, str(name))
        is_text = variable.dtype.kind in "UO"  # The label of a pair keeps its reduced units.
        if unit != dimensions.NUMBER and not is_text:
            values = (xr.DataArray(variable) + _inherited_error(result, str(name), unit)).variable
            scaled = _scaled(result, str(name), values, size(unit))
            converted[name] = xr.Variable(scaled.dims, scaled.data, variable.attrs | named(unit))

    extras = {
        "temperature": ("temperature", dimensions.TEMPERATURE),
        "density": ("number density", dimensions.DENSITY),
        "collision_frequency": ("nu0 of Eq. (2.14)", dimensions.RATE),
        "thermal_speed": ("thermal speed sqrt(T/m)", dimensions.NODE_SPEED),
    }
    if flow.open_above and "temperature" not in result:
        extras = {}  # They would be the units of a bed, which no part of it has.
    if "initial_f" in result:
        extras["initial_speed"] = ("thermal speed at time 0", dimensions.REFERENCE_SPEED)
    for name, (long_name, unit) in extras.items():
        if name not in result:
            one = size(unit)
            converted[name] = xr.Variable(one.dims, one.data, named(unit, long_name=long_name))
    if not flow.homogeneous and is_mixture(result) and "vx" in converted:
        require_variables(result, "frame_velocity")
        converted["vx"] = _shifted(converted["vx"], converted["frame_velocity"])
    si = _assemble(result, converted).drop_vars("frame_velocity", errors="ignore")
    si.attrs |= {"unit_system": "SI", "si_mass": scales.mass, "si_diameter": scales.diameter}
    si.attrs["si_temperature"] = scales.temperature
    if not flow.homogeneous:
        for name, value in _wall_parameters(result).items():
            si.attrs[f"si_{name}"] = value * size(dimensions.UNITS[FLOW[name].units]).values.item()
        si = _with_packing(si, result, scales.density * scales.diameter**dim)
    return stamp(si)


def _given_scales(
    result: xr.Dataset,
    mass: object,
    diameter: object,
    density: object,
    temperature: object,
    kelvin: object,
    gravity: object,
) -> _Scales:
    """The scales from the arguments of `to_si`."""
    if mass is None or diameter is None:
        raise InputError(
            "to_si needs the mass and the diameter of a particle, unless the flow was made by "
            "kinetic.experiment: give both."
        )
    mass = checks.positive("mass", mass)
    diameter = checks.positive("diameter", diameter)
    energy = checked_energy(temperature, kelvin, mass)
    if not flow_class(result).open_above:
        if gravity is not None:
            raise InputError("gravity sets the scale of a Bed only: omit it, and give the density.")
        return _Scales(mass, diameter, energy, _density(result, density, diameter))
    if (gravity is None) == (density is None):
        raise InputError(
            "A bed needs either its gravity, in m/s^2, or its unit of density: give one."
        )
    if gravity is None:
        return _Scales(mass, diameter, energy, checks.positive("density", density))
    rate = checks.positive("gravity", gravity) / math.sqrt(energy / mass)
    per_density = theory.collision_frequency(
        diameter=diameter, temperature=energy, mass=mass, dim=int(result.attrs["dim"])
    )
    return _Scales(mass, diameter, energy, rate / per_density)


def _wall_parameters(result: xr.Dataset) -> dict[str, Any]:
    """The parameters of a channel or a bed that have a unit, and one value in the whole dataset."""
    if flow_class(result).open_above:
        return {"gravity": 1.0}
    names = [name for name, one in FLOW.items() if one.units != "1" and name in result.attrs]
    return {name: np.asarray(result.attrs[name], float)[()] for name in names}


def _shifted(nodes: xr.Variable, drift: xr.Variable) -> xr.Variable:
    velocities = nodes + drift
    return xr.Variable(velocities.dims, velocities.data, nodes.attrs)


def _with_packing(si: xr.Dataset, result: xr.Dataset, unit: float | xr.DataArray) -> xr.Dataset:
    """Adds the profile of the packing fraction to `si`, and warns if the gas is anywhere not dilute.

    The `unit` is nσ^d, for the units of density and of diameter of the reduced `result`.
    """
    inside, touching = _filled_volumes(result)
    known = [unit * one for one in (inside, touching) if one is not None]
    peak = max((float(one.fillna(0).max()) for one in known), default=0.0)
    if text := crowding(peak, int(si.attrs["dim"])):
        warn(text)
    if inside is None or "y" not in inside.coords:
        return si
    meaning = {"long_name": "local packing fraction", "units": "1"}
    packing = (unit * inside).transpose(*inside.dims)
    return si.assign(packing_fraction=(packing.dims, packing.values, meaning))


def _filled_volumes(result: xr.Dataset) -> tuple[xr.DataArray | None, xr.DataArray | None]:
    """Σ n_i times the volume of a grain, along y and at the walls, as far as the result tells."""
    volumes = _volumes(result)
    fractions = _fractions(result)
    mean = (fractions * volumes).sum("component")
    inside, touching = (
        result[name] * mean if name in result else None for name in ("density", "wall_density")
    )
    if (volumes == volumes.isel(component=-1)).all():
        return inside, touching
    if "species_density" not in result or result.sizes.get("species") != volumes.sizes["component"]:
        return None, touching  # The mean composition still serves for a warning.
    present = volumes.where(fractions > 0, 0.0).isel(component=result["species"] - 1)
    inside = xr.dot(result["species_density"], present, dim="species")
    densities = at_walls(result, "species_density")
    return inside, None if densities is None else xr.dot(densities, present, dim="species")


def _bases(result: xr.Dataset, reference: _Basis, now: xr.DataArray) -> dict[str, _Basis]:
    local = _Basis(reference.density, now, reference.rate * np.sqrt(now / reference.temperature))
    if not flow_class(result).homogeneous:
        return _bases_between_walls(result, reference, local)
    species = grid = local
    fractions = _fractions(result)
    mixed = fractions.sizes["component"] > 1
    if mixed or "species" in result.coords:
        needed = {"species", "thermal_speed", "species_temperature"}
        if not mixed or not needed <= set(result.variables):
            raise InputError(
                "This dataset does not tell its species apart: convert a whole result of one mixture."
            )
        densities = local.density * fractions.isel(component=result.species - 1)
        species = _Basis(densities, now * result.species_temperature, local.rate)
        grid = species._replace(temperature=now * result.thermal_speed**2)
    start = grid._replace(temperature=reference.temperature * result.get("initial_speed", 1.0) ** 2)
    return dict(reference=reference, local=local, species=species, grid=grid, start=start)


def _bases_between_walls(result: xr.Dataset, reference: _Basis, mean: _Basis) -> dict[str, _Basis]:
    """The bases of a channel or a bed. `mean` has the local temperature, but the mean density."""
    if result.keys() & {"pressure", "heat_flux", "shear_rate", "cooling_rate"}:
        require_variables(result, "density", "temperature")
    if result.keys() & {"species_temperature", "species_velocity", "species_pressure"}:
        require_variables(result, "temperature")
    n = result.get("density", 1.0)
    local = _Basis(n * mean.density, mean.temperature, n * mean.rate)
    bases = {"reference": reference, "local": local, "grid": reference}
    if "species_pressure" in result:
        require_variables(result, "species_density", "species_temperature")
        temperatures = local.temperature * result["species_temperature"]
        bases["species"] = _Basis(result["species_density"], temperatures, local.rate)
    if is_mixture(result) and result.variables.keys() & {*AXES, "vy_edges"}:
        require_variables(result, "thermal_speed")
        of_nodes = reference.temperature * result["thermal_speed"] ** 2
        bases["grid"] = reference._replace(temperature=of_nodes)
    return bases


def _unit_of(result: xr.Dataset, name: str) -> dimensions.Unit:
    if name == "thermal_speed" and not flow_class(result).homogeneous:
        return dimensions.REFERENCE_SPEED
    if name in VARIABLES:
        return VARIABLES[name].unit
    if name == "extent":
        return dimensions.Unit("", "thermal speeds")
    text = result.variables[name].attrs.get("units", "1")
    if text not in dimensions.UNITS:
        raise InputError(f"The units {text!r} of {name} are unknown: drop that variable first.")
    return dimensions.UNITS[text]


def _inherited_error(result: xr.Dataset, name: str, unit: dimensions.Unit) -> Any:
    """What the errors of the temperatures in a unit add to the error of a reduced value."""
    quantity = name.removesuffix("_error")
    if quantity == name or quantity not in result or unit.basis == "reference":
        return 0
    sources = ["temperature"]
    if quantity == "species_pressure":
        sources.append("species_temperature")
    known = [source for source in sources if f"{source}_error" in result]
    relative: Any = sum(result[f"{n}_error"].variable / result[n].variable for n in known)
    relative *= unit.temperature + unit.rate / 2
    density = "species_density" if unit.basis == "species" else "density"
    if unit.density + unit.rate and {density, f"{density}_error"} <= result.keys():
        spread = result[f"{density}_error"].variable / result[density].variable
        relative = relative + abs(unit.density + unit.rate) * spread
    size = abs(result[quantity].variable)
    return (size * relative).where(size != 0, 0.0)  # An error may be infinite.


def _scaled(result: xr.Dataset, name: str, values: xr.Variable, size: xr.Variable) -> xr.Variable:
    """The values times the size of their unit. At zero density that may be infinite, and 0 stays 0."""
    with np.errstate(invalid="ignore"):
        scaled = values * size
    if np.isinf(size.values).any():
        least = _VANISHING * magnitude(result.variables, name) if name in TRANSPORT else 0.0
        vanishes = np.isfinite(values) & (abs(values) <= least)
        scaled = scaled.where(~(vanishes & np.isinf(size)), 0.0)
    return scaled.transpose(*(dim for dim in size.dims if dim not in values.dims), *values.dims)


def _fractions(result: xr.Dataset) -> xr.DataArray:
    """The mole fractions of all species along `component`, for each composition of a sweep."""
    swept = () if "fractions" in result.attrs else COMPOSITIONS
    for name in [name for name in swept if name in result.coords]:
        labels = result[name]
        rows = [fractions_of(name, label) for label in labels.values.ravel().tolist()]
        values = np.reshape(rows, (*labels.shape, -1))
        return xr.DataArray(values, labels.coords, (*labels.dims, "component"))
    return xr.DataArray(np.atleast_1d(result.attrs.get("fractions", 1.0)), dims="component")


def _volumes(result: xr.Dataset) -> xr.DataArray:
    """The volume of a grain of each species along `component`, if the last has the diameter 1."""
    dim = int(result.attrs["dim"])
    listed = np.atleast_1d(result.attrs.get("diameters", 1.0))
    sizes = xr.DataArray(listed / listed[-1], dims="component")
    if "size_ratio" in result.coords and "diameters" not in result.attrs:
        ratios = result["size_ratio"].reset_coords(drop=True)
        sizes = ratios ** xr.DataArray([1, 0], dims="component")
    if sizes.sizes["component"] != _fractions(result).sizes["component"]:
        raise InputError("This dataset has lost its composition: select without drop=True.")
    return GRAIN_VOLUME[dim] * sizes**dim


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


def checked_energy(temperature: object, kelvin: object, mass: float) -> float:
    """The temperature in joules, from whichever of the two was given."""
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


def _density(result: xr.Dataset, density: object, diameter: float) -> float | xr.DataArray:
    """The number density, which must agree with how dense a gas was solved."""
    d = int(result.attrs["dim"])
    solved = parameter_of(result, "packing_fraction", 0.0)
    volume = diameter**d * (_fractions(result) * _volumes(result)).sum("component")
    if density is None:
        # A sweep labels its dilute end by φ = 0. A history would take for ever there.
        has_limit = "packing_fraction" in result.coords and solver_of(result) != "evolve"
        if not (has_limit or (solved > 0).all()):
            raise InputError(f"A dilute gas needs a density: give the particles per m^{d}.")
        return solved / volume
    n = checks.positive("density", density)
    for grain, dense in itertools.product(volume.values.flat, solved.values[solved.values > 0]):
        if abs(n * grain / dense - 1) > _PACKING_MISMATCH:
            raise InputError(
                f"This density and diameter give the packing fraction {n * grain:.4g}, but the result "
                f"is for {dense:g}: omit density, or give {dense / grain:.6g}."
            )
    packing = n * float(volume.max())
    if packing >= 1:
        raise InputError(
            f"This density and diameter give the packing fraction {packing:.3g}, which is impossible: "
            f"give the diameter in metres and the density in particles per m^{d}."
        )
    homogeneous = flow_class(result).homogeneous  # Between walls, the profile is tested.
    if homogeneous and (solved == 0).any() and 2 ** (d - 1) * packing > DENSE:
        warn(
            f"The result is for a dilute gas, but this density and diameter give the packing fraction "
            f"{packing:.2g}: solve with packing_fraction, which adds the collisional transfer."
        )
    return n
