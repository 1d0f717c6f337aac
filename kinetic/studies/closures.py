"""The Navier–Stokes coefficients against the packing fraction, in SI units, for a two-fluid code."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.analysis.selection import points
from kinetic.analysis.si import checked_energy, to_si
from kinetic.errors import ConvergenceError, InputError
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.models.states import check_steady
from kinetic.results.problem import problem_of
from kinetic.results.provenance import stamp
from kinetic.studies.coordinates import labels_of, listed_values
from kinetic.studies.export import CLOSURES
from kinetic.studies.plan import Plan
from kinetic.studies.sweep import RUNNING, Models, sweep
from kinetic.theory.contact import CLOSE_PACKING, FREEZING, RANDOM_PACKING

_STEP = 0.01
_GAPS = (0.005, 0.002, 0.001)
"""The last packing fractions of the default table lie so far below the packing limit."""
_TRACE = 1e-12
"""A mole fraction that gives the limit in which a species vanishes."""
_UNUSED = ("a2", "a3", "a2_error", "a3_error", "chi", "chi_slope")
"""The shape of f closes no equation, and `contact_factor` has χ at every point."""


def closures(
    model: Models = "ihs",
    *,
    diameter: float,
    granular_temperature: float,
    particle_density: float | None = None,
    mass: float | None = None,
    packing_fraction: Any = None,
    **parameters: Any,
) -> xr.Dataset:
    """A table of the Navier–Stokes coefficients against the packing fraction, in SI units.

    These are the closures that a two-fluid code needs for its granular phase.

    Parameters
    ----------
    model : str, Model or list, default "ihs"
        `IHS` or `EHS`, as a name or an object, or a list of them.
    diameter : float
        The diameter of a particle in m. In a mixture it is that of the last species.
    granular_temperature : float
        Θ = T/m in m²/s², with the mass of the last species.
    particle_density : float, optional
        The density of the material of the last species in kg/m³, for spheres. Species that have
        `diameters` and no `masses` are all of this material.
    mass : float, optional
        The mass of a particle of the last species in kg, in place of `particle_density`. Disks
        need it.
    packing_fraction : float or list of float, optional
        The packing fractions φ. By default they go from 0 in steps of 0.01, and end 0.001 below the
        pole of `chi`. Without a pole they end below random close packing, and with the default
        `chi` at freezing: 0.5, or 0.7 in 2D.
    **parameters
        The keywords of `sweep`, such as `alpha`, `dim`, `chi`, `packing_limit`, `mole_fraction`,
        `accuracy` and `workers`. A list becomes a dimension. The ends 0 and 1 of `mole_fraction`
        give the limits in which a species vanishes.

    Returns
    -------
    xarray.Dataset
        The table of a `sweep` of `transport` along `packing_fraction`, as `to_si` converts it. Each
        variable has its `units`. Beside the coefficients it holds these, whose units are given for
        spheres:

        contact_factor
            χ, or in a mixture χ_ij.
        mass_density
            The mass of the particles in a unit of volume, in kg/m³.
        granular_temperature
            Θ in m²/s².
        granular_conductivity
            mλ, the coefficient of −∇Θ in the heat flux, in kg/(m s).
        dissipation
            (d/2) nTζ, the power that collisions take from a unit of volume, in W/m³.

    Raises
    ------
    InputError
        If a value is invalid, if not exactly one of `particle_density` and `mass` is given, if the
        model has no dense closures, or if a species is a tracer.
    ConvergenceError
        If every point fails.

    Warns
    -----
    AccuracyWarning
        Once for the whole table, if points failed or had warnings.

    See Also
    --------
    transport : The coefficients of one gas, in reduced units.
    to_csv : Writes this table with its units and without its diagnostics.

    Notes
    -----
    At φ = 0, η and λ have their finite limits. μ, the coefficients of diffusion and the lengths go
    as 1/φ and are infinite there, unless they vanish.

    Examples
    --------
    Glass beads of 0.5 mm:

    >>> import kinetic as kn
    >>> beads = {"diameter": 5e-4, "particle_density": 2500, "granular_temperature": 0.01}
    >>> table = kn.closures(alpha=0.9, packing_fraction=0.3, **beads)
    >>> print(table.viscosity.values.round(3), table.viscosity.units)
    [0.045] Pa s
    """
    diameter = checks.positive("diameter", diameter)
    theta = checks.positive("granular_temperature", granular_temperature)
    if (mass is None) == (particle_density is None):
        raise InputError(
            "Give either particle_density, in kg/m³, or the mass of a particle, in kg."
        )
    given = {name: value for name, value in parameters.items() if value is not None}
    solved = _without_absent_species(given)
    gases = _checked_gases(model, solved, 0.0 if packing_fraction is None else packing_fraction)
    if mass is None:
        mass = _mass_of_sphere(gases[0], diameter, particle_density)
        solved |= _masses_of_one_material(model, given, gases[0].composition)
    mass = checks.positive("mass", mass)
    temperature = checked_energy(mass * theta, None, mass)
    _check_last_species(gases[0], "diameters", diameter)
    _check_last_species(gases[0], "masses", mass)
    if packing_fraction is None:
        packing_fraction = min((_packings(gas.composition) for gas in gases), key=max)
    elif not checks.is_list(packing_fraction):
        packing_fraction = [packing_fraction]

    table = sweep("transport", model, **solved, packing_fraction=packing_fraction)
    if "viscosity" not in table:
        raise ConvergenceError(f"Every point failed. {table['message'].values.flat[0]}")
    if "mole_fraction" in table.dims:
        labels = labels_of("mole_fraction", given["mole_fraction"])
        table = table.assign_coords(mole_fraction=table["mole_fraction"].copy(data=labels))
    table["contact_factor"], mean_mass = _gas_properties(table)
    table = table.drop_vars([name for name in _UNUSED if name in table.data_vars])
    table = to_si(table, mass=mass, diameter=diameter, temperature=temperature)
    table = table.assign(_two_fluid_variables(table, mass, mean_mass))
    return stamp(_without_idle_dimensions(table).assign_attrs(table=CLOSURES))


def _without_absent_species(parameters: dict[str, Any]) -> dict[str, Any]:
    """A mole fraction of 0 would make a tracer, which has no closures. A trace has their limits."""
    if "mole_fraction" not in parameters:
        return dict(parameters)

    def inside(value: Any) -> float:
        (label,) = labels_of("mole_fraction", [value])
        return {0.0: _TRACE, 1.0: 1 - _TRACE}.get(float(label), float(label))

    value = parameters["mole_fraction"]
    if checks.is_list(value):
        return parameters | {"mole_fraction": [*map(inside, listed_values("mole_fraction", value))]}
    return parameters | {"mole_fraction": inside(value)}


def _checked_gases(model: Models, parameters: dict[str, Any], packing: object) -> list[Model]:
    """Each gas of the table at these packing fractions, if all of them have closures."""
    problem = {name: value for name, value in parameters.items() if name not in RUNNING}
    tasks = Plan("transport", model, None, problem | {"packing_fraction": packing}).tasks().values()
    for task in tasks:
        term = task.gas.radial_term()
        if not (term and term.hard and not term.relaxation and hasattr(task.gas, "chi")):
            raise InputError(f"The model {task.gas.name} has no dense closures: choose IHS or EHS.")
        if not task.gas.composition.fractions.all():
            raise InputError(
                "A species with the fraction 0 is a tracer, which has no closures: give it 1e-9, or "
                "use mole_fraction, whose ends are limits."
            )
        check_steady(task.gas, task.flow)
    return [task.gas for task in tasks]


def _mass_of_sphere(gas: Model, diameter: float, density: object) -> float:
    if gas.dim == 2:
        raise InputError("A density does not give the mass of a disk: give mass, in kg, instead.")
    return checks.positive("particle_density", density) * math.pi / 6 * diameter**3


def _masses_of_one_material(
    model: Models, parameters: dict[str, Any], gas: Composition
) -> dict[str, Any]:
    """The masses that the diameters imply, unless the user has given some."""
    models = listed_values("model", model) if checks.is_list(model) else [model]
    given = parameters.keys() & {"masses", "mass_ratio"}
    if given or any(isinstance(one, Model) and len(one.composition) > 1 for one in models):
        if not given and np.ptp(gas.diameters) and not np.ptp(gas.masses):
            raise InputError(
                "These species have unequal diameters and equal masses, so no one particle_density: "
                "give the model its masses, or give mass instead."
            )
        return {}
    if checks.is_list(parameters.get("size_ratio")):
        raise InputError(
            "One particle_density gives each size_ratio other masses, which one table cannot hold: "
            "make a table for each size_ratio, or give the masses too."
        )
    return {"masses": (gas.diameters**3).tolist()} if len(gas) > 1 else {}


def _check_last_species(gas: Model, name: str, value: float) -> None:
    """Refuses a mass or a diameter that is listed for a species other than the last.

    The lists give only ratios, but one that is in SI units shows which species the user meant.
    """
    listed = getattr(gas, name) or [value]
    if value in listed and value not in (1, listed[-1]):
        raise InputError(
            f"{value:g} is not the last of the {name}, but the last species sets the units: "
            f"give {listed[-1]:g}."
        )


def _packings(gas: Composition) -> list[float]:
    """The default packing fractions: from 0 to near the end of the contact factor."""
    if not callable(gas.own_chi):
        return [k * _STEP for k in range(round(FREEZING[gas.dim] / _STEP) + 1)]
    end = gas.own_chi.end() or RANDOM_PACKING[gas.dim]
    end = round(min(end, CLOSE_PACKING[gas.dim]), 6)
    steps = np.arange(0, end - 1.01 * max(_GAPS), _STEP).tolist()
    return [*steps, *(end - gap for gap in _GAPS)]


def _gas_properties(table: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """At each point χ, which in a mixture is χ_ij, and the mean mass over the last species'."""
    pairs = table.get("diffusion_matrix", table["status"])
    meaning = {"long_name": "contact factor", "units": "1"}
    contacts = xr.Variable(pairs.dims, np.empty(pairs.shape), meaning)
    masses = xr.Variable(table["status"].dims, np.empty(table["status"].shape))
    for position, point in points(table):
        gas, _ = problem_of(point)
        contacts[position] = gas.composition.chi
        masses[position] = gas.composition.fractions @ gas.composition.masses
    return contacts, masses


def _two_fluid_variables(
    table: xr.Dataset, mass: float, mean_mass: xr.Variable
) -> dict[str, xr.Variable]:
    """What the equations for Θ = T/m hold, in which m is the last species' `mass`."""

    def described(values: xr.Variable, long_name: str, units: str) -> xr.Variable:
        return xr.Variable(values.dims, values.data, {"long_name": long_name, "units": units})

    dim = table.attrs["dim"]
    known = table.variables
    density = mass * mean_mass * known["density"]
    loss = known["cooling_rate"] * dim / 2 * known["density"] * known["temperature"]
    return {
        "mass_density": described(density, "mass of the particles in a volume", f"kg m-{dim}"),
        "granular_temperature": described(known["temperature"] / mass, "T/m", "m2 s-2"),
        "granular_conductivity": described(
            known["conductivity"] * mass,
            "coefficient of the gradient of T/m in the heat flux",
            "kg m-1 s-1" if dim == 3 else "kg s-1",
        ),
        "dissipation": described(loss, "energy that collisions take", f"W m-{dim}"),
    }


def _without_idle_dimensions(table: xr.Dataset) -> xr.Dataset:
    """One model becomes an attribute and one α a scalar, which is dropped if it stands for a matrix."""
    if table.sizes["model"] == 1:
        table = table.assign_attrs(model=table["model"].item()).squeeze("model", drop=True)
    if table.sizes["alpha"] == 1:
        table = table.squeeze("alpha", drop="alpha" in table.attrs)
    return table
