"""The name, meaning, dimension and symbol of everything in a dataset, each declared here alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from kinetic import dimensions as unit
from kinetic.dimensions import Unit
from kinetic.flows import FLOWS

AXES = ("vx", "vy", "vz")
DEGREES = (2, 4, 6)
"""The moments of the speed that every result has."""
AT_WALLS = "wall_density", "wall_gas_velocity", "wall_gas_temperature"
"""The state of the gas that touches a wall."""
SEGREGATION = "species_centre_of_mass", "species_mean_temperature"
"""What sums up each species of a mixture between walls."""
Record = dict[str, tuple[tuple[str, ...], Any]]
"""The dimensions and the values of each variable, by its name."""
Variables = Mapping[Any, xr.Variable]
"""The variables of a dataset, whose names xarray allows to be of any type."""


def values_of(record: Record, name: str) -> Any:
    """The values of one variable of a record, without their dimensions."""
    _, values = record[name]
    return values


class Quantity(NamedTuple):
    """The description of a variable: its `long_name`, its unit, and its symbol in figures."""

    long_name: str
    unit: Unit = unit.NUMBER
    symbol: str = ""
    """The symbol in mathtext, for figures. An index follows each #."""


TRANSPORT = {
    "viscosity": Quantity("shear viscosity", unit.VISCOSITY, r"\eta\,\nu_0/nT"),
    "conductivity": Quantity("thermal conductivity", unit.CONDUCTIVITY, r"\lambda\,m\nu_0/nT"),
    "mu": Quantity(
        "coefficient of the density gradient in the heat flux", unit.DUFOUR, r"\mu\,m\nu_0/T^2"
    ),
    "diffusion": Quantity("diffusion coefficient", unit.DIFFUSIVITY, r"D\,m\nu_0/T"),
    "bulk_viscosity": Quantity("bulk viscosity", unit.VISCOSITY, r"\eta_b\,\nu_0/nT"),
    "hydrostatic_pressure": Quantity("pressure, kinetic and collisional", unit.PRESSURE, "p/nT"),
    "expansion_cooling": Quantity("cooling rate over div u", symbol=r"\zeta_U"),
    "diffusion_matrix": Quantity("mutual diffusion", unit.DIFFUSIVITY, r"D_{#s#p}\,m\nu_0/T"),
    "thermal_diffusion": Quantity("thermal diffusion", unit.DIFFUSIVITY, r"D^T_{#s}\,m\nu_0/T"),
    "thermal_diffusion_factor": Quantity("thermal diffusion factor", symbol=r"\Lambda"),
    "vortex_length": Quantity("shortest vortex that grows", unit.FREE_PATH, r"L_v\nu_0/\sqrt{T/m}"),
    "cluster_length": Quantity(
        "shortest cluster that grows", unit.FREE_PATH, r"L_c\nu_0/\sqrt{T/m}"
    ),
}

QUANTITIES = {
    "pressure": Quantity("kinetic pressure tensor", unit.PRESSURE, "P_{#i#j}/nT"),
    "collisional_pressure": Quantity(
        "collisional pressure tensor", unit.PRESSURE, r"P^\mathrm{c}_{#i#j}/nT"
    ),
    "heat_flux": Quantity("heat flux", unit.ENERGY_FLUX, r"q_{#i}/(nT\sqrt{T/m})"),
    "moment_ratio": Quantity(
        "moment of the speed over its Maxwellian value",
        symbol=r"\langle V^{#k}\rangle/\langle V^{#k}\rangle_0",
    ),
    "a2": Quantity("second Sonine coefficient", symbol="a_2"),
    "a3": Quantity("third Sonine coefficient", symbol="a_3"),
    "shear_rate": Quantity("shear rate", unit.RATE, r"a/\nu_0"),
    "cooling_rate": Quantity("cooling rate", unit.RATE, r"\zeta/\nu_0"),
    "heating_rate": Quantity("heating rate dT/dt of the noise", unit.HEATING, r"\dot T/(T\nu_0)"),
    **TRANSPORT,
    "temperature": Quantity("temperature", unit.REFERENCE_TEMPERATURE, "T/T(0)"),
    "required_shear_rate": Quantity(
        "shear rate that holds the temperature", unit.REFERENCE_RATE, r"a/\nu_0(0)"
    ),
    "required_heating_rate": Quantity(
        "heating rate that holds the temperature", unit.REFERENCE_HEATING, r"\dot T/(T\nu_0)_0"
    ),
    "species_temperature": Quantity("partial temperature", unit.TEMPERATURE, "T_{#s}/T"),
    "species_pressure": Quantity(
        "partial pressure tensor", unit.SPECIES_PRESSURE, "P_{#s,#i#j}/n_{#s}T_{#s}"
    ),
    "species_velocity": Quantity(
        "mean velocity of a species relative to the flow",
        unit.SPEED,
        r"(u_{#s}-u)_{#i}/\sqrt{T/m}",
    ),
    "density": Quantity("number density", unit.DENSITY, r"n/\bar n"),
    "species_density": Quantity("number density of a species", unit.DENSITY, r"n_{#s}/\bar n"),
    "species_mean_temperature": Quantity(
        "mean temperature of a species", unit.REFERENCE_TEMPERATURE, r"\bar T_{#s}/T_0"
    ),
    "species_centre_of_mass": Quantity(
        "height of a species' centre of mass above the lower wall",
        unit.LENGTH,
        r"h_{#s}\nu_0/\sqrt{T_0/m}",
    ),
    "velocity": Quantity("flow velocity along x", unit.REFERENCE_SPEED, r"u_x/\sqrt{T_0/m}"),
    "mean_temperature": Quantity("mean temperature", unit.REFERENCE_TEMPERATURE, r"\bar T/T_0"),
    "normal_temperature": Quantity(
        "temperature along y, normal to the walls", unit.REFERENCE_TEMPERATURE, "T_y/T_0"
    ),
    "lateral_temperature": Quantity(
        "temperature along the walls", unit.REFERENCE_TEMPERATURE, r"T_\parallel/T_0"
    ),
    "centre_of_mass": Quantity(
        "height of the centre of mass above the lower wall", unit.LENGTH, r"h\nu_0/\sqrt{T_0/m}"
    ),
    "dissipation": Quantity(
        "power that the collisions take out, per unit area",
        unit.REFERENCE_ENERGY_FLUX,
        r"W_\mathrm{c}/(\bar nT_0\sqrt{T_0/m})",
    ),
    "wall_power": Quantity(
        "power that a wall puts in, per unit area",
        unit.REFERENCE_ENERGY_FLUX,
        r"W/(\bar nT_0\sqrt{T_0/m})",
    ),
    "wall_stress": Quantity(
        "flux along y of x momentum at a wall", unit.REFERENCE_PRESSURE, r"P_{xy}/\bar nT_0"
    ),
    "wall_pressure": Quantity(
        "flux along y of y momentum at a wall", unit.REFERENCE_PRESSURE, r"P_{yy}/\bar nT_0"
    ),
    "wall_energy_flux": Quantity(
        "flux along y of energy at a wall",
        unit.REFERENCE_ENERGY_FLUX,
        r"Q_y/(\bar nT_0\sqrt{T_0/m})",
    ),
    "wall_density": Quantity("density of the gas at a wall", unit.DENSITY, r"n_w/\bar n"),
    "wall_gas_velocity": Quantity(
        "velocity of the gas at a wall", unit.REFERENCE_SPEED, r"u_w/\sqrt{T_0/m}"
    ),
    "wall_gas_temperature": Quantity(
        "temperature of the gas at a wall", unit.REFERENCE_TEMPERATURE, "T_w/T_0"
    ),
}
"""The results that have an error, and a place in a table."""


DIAGNOSTICS = {
    "residual": Quantity("size of the last correction, or of the largest local error of a step"),
    "mass_defect": Quantity("rate of change of the mass that had to be corrected", unit.RATE),
    "momentum_defect": Quantity(
        "rate of change of the momentum that had to be corrected", unit.RATE
    ),
    "energy_defect": Quantity("rate of change of the energy that had to be corrected", unit.RATE),
    "negativity": Quantity("most negative f over the largest f"),
    "edge_weight": Quantity("share of the sixth moment near the edge of the box"),
    "unresolved": Quantity("share of f in the shortest waves of the grid"),
    "trusted_speed": Quantity(
        "speed up to which the distribution of speeds can be trusted", unit.NODE_SPEED
    ),
    "steady_states": Quantity("number of steady states at this rate, unstable ones included"),
    "moment_converged": Quantity("1 if the box holds this moment, 0 if it does not or it diverges"),
    "momentum_balance": Quantity("relative imbalance of the momentum between the walls"),
    "energy_balance": Quantity("relative imbalance of the energy between the walls"),
    "collision_edge_weight": Quantity("weight near the edge of the collision grid"),
    "trusted_height": Quantity(
        "height up to which a bed's profiles keep their bounds", unit.LENGTH
    ),
    "species_trusted_height": Quantity(
        "height up to which the profiles of a species keep their bounds", unit.LENGTH
    ),
    "peak_packing_fraction": Quantity("largest packing fraction of an experiment"),
    "amplitude_over_free_path": Quantity("amplitude of a wall over the mean free path there"),
    "period_over_free_time": Quantity("period of a wall over the time between collisions there"),
    "coarseness": Quantity("widest cell over the local thermal speed"),
}

_OTHERS = {
    "f": Quantity("velocity distribution", unit.DISTRIBUTION),
    "initial_f": Quantity(
        "velocity distribution at time 0", unit.DISTRIBUTION._replace(basis="start")
    ),
    "initial_speed": Quantity("velocity unit of initial_f", unit.REFERENCE_SPEED),
    "initial_velocity": Quantity("mean velocity of a species at time 0", unit.REFERENCE_SPEED),
    "thermal_speed": Quantity("velocity unit of a species' f", unit.SPEED),
    "flow_velocity": Quantity("mean velocity of a mixture relative to its solvent", unit.SPEED),
    "frame_velocity": Quantity("velocity along x at which vx is 0", unit.REFERENCE_SPEED),
    "values_defect": Quantity("share of the mass or the temperature that the values of f miss"),
    "cusp_exponent": Quantity("exponent p of the part of f that goes as |V|^p at V = 0"),
    "wall_f": Quantity("velocity distribution at a wall", unit.DISTRIBUTION),
    "y": Quantity("distance from the middle of a channel, or from the floor of a bed", unit.LENGTH),
    "dy": Quantity("quadrature weight along y", unit.LENGTH),
    "y_edges": Quantity("edges of the elements along y", unit.LENGTH),
    "vy_edges": Quantity("edges of the panels along vy", unit.NODE_SPEED),
    "wall": Quantity("wall"),
    "time": Quantity("time", unit.TIME),
    "degree": Quantity("degree of the moment"),
    "species": Quantity("species"),
    "i": Quantity("component"),
    "j": Quantity("component"),
    **{v: Quantity(f"velocity along {v[1]}", unit.NODE_SPEED) for v in AXES},
    **{f"d{v}": Quantity(f"quadrature weight along {v[1]}", unit.NODE_SPEED) for v in AXES},
}

_TABLES = {
    "log_f": "logarithm of f",
    "log_gain": "logarithm of the gain term, per unit of nu0(T)",
    "loss_rate": "rate of the loss term, over nu0(T)",
}
VALUES = {
    name: Quantity(text)
    for name, text in {
        **{kind + name: text for kind in ("", "own_", "radial_") for name, text in _TABLES.items()},
        **{f"w{v}": f"velocity along {v} in the tables, in thermal speeds" for v in "xyz"},
        "radial_speed": "speed in the radial tables, in thermal speeds",
        "table_node": "velocity that this node stands for in the tables, in thermal speeds",
        "node": "node of a radial table, or term of a sum of Gaussians",
        "gaussian_rate": "rate of relaxation to a Gaussian, over nu0(T)",
        "gaussian_weight": "weight of a Gaussian",
        **{f"gaussian_{n}": f"covariance {n} of a Gaussian" for n in ("xx", "xy", "yy", "zz")},
        **{f"flow_{n}": f"{n} of the rescaled flow" for n in ("shear", "drag", "diffusion")},
        "age_refinement": "refinement of the integral along the characteristics",
        "computed_points": "points of the grid on which f was computed",
        "computed_extent": "extent of the grid on which f was computed, in thermal speeds",
        "trusted_f": "value of f down to which it is right in the relative sense",
        "f_checksum": "checksum of f",
        "values_checksum": "checksum of the variables that give f between its nodes",
    }.items()
}
"""What gives f between its nodes, always in reduced units."""

SUFFIXES = {
    "_error": "estimated absolute error of the {}",
    "_sonine": "first Sonine {}",
    "_change": "difference of the {} from the finest run",
}

VARIABLES = QUANTITIES | DIAGNOSTICS | VALUES | _OTHERS
VARIABLES |= {
    name + suffix: Quantity(pattern.format(one.long_name), one.unit)
    for name, one in QUANTITIES.items()
    for suffix, pattern in SUFFIXES.items()
}

# In a mixture, each species has its own velocity unit.
_OWN = {
    unit.NODE_SPEED: "thermal_speed",
    unit.DISTRIBUTION: "n_i thermal_speed^(-d)",
    _OTHERS["initial_f"].unit: "n_i initial_speed^(-d)",
}
# Between walls, velocities are those of the laboratory.
_LABORATORY = {unit.NODE_SPEED: unit.REFERENCE_SPEED.text, unit.DISTRIBUTION: "n (T(0)/m)^(-d/2)"}
_MIXTURE_BETWEEN_WALLS = _OWN | {unit.DISTRIBUTION: "n thermal_speed^(-d)"}


def annotate(dataset: xr.Dataset) -> xr.Dataset:
    """Give every variable of ours its `long_name` and `units`, in place."""
    own = _OWN if "species" in dataset.dims else {}
    bounded = not FLOWS[dataset.attrs["flow"]].homogeneous
    if bounded:
        own = _MIXTURE_BETWEEN_WALLS if "species" in dataset.dims else _LABORATORY
    for name, variable in dataset.variables.items():
        if one := VARIABLES.get(str(name)):
            variable.attrs.update(long_name=one.long_name, units=own.get(one.unit, one.unit.text))
    if bounded and "thermal_speed" in dataset.variables:
        dataset.variables["thermal_speed"].attrs["units"] = unit.REFERENCE_SPEED.text
    return dataset
