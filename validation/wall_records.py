"""Monte Carlo records of channels and beds in the solver's terms, and the margin between the two."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

import kinetic as kn
from kinetic.analysis.profiles import axis_interpolation
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from validation.cases import Check
from validation.reference.monte_carlo.parameters import Params, between_walls
from validation.reference.tables import Record

MODELS = {"ihs": kn.IHS, "ehs": kn.EHS}
WALL_FLUXES = {"Pxy": "wall_stress", "Pyy": "wall_pressure", "Q": "wall_energy_flux"}
_PAIRS = {
    "wall_temperatures": "t",
    "wall_velocities": "u",
    "accommodation": "acc",
    "vibration": "vib",
    "wall_restitution": "e",
}


def request(params: Params) -> tuple[Model, kn.Channel | kn.Bed]:
    """The gas and the flow that a record's parameters describe."""
    given = between_walls(params)
    species = {key: params[key] for key in ("masses", "diameters", "fractions") if key in params}
    gas = MODELS[given["model"]](given["alpha"], given["d"], **species)
    if "layers" in given:
        return gas, kn.Bed(given["layers"], given["floor"], given["e_lower"])
    pairs = {name: (given[f"{key}_lower"], given[f"{key}_upper"]) for name, key in _PAIRS.items()}
    others = {"gravity": given["g"], "waveform": given["waveform"], "force": given["force"]}
    return gas, kn.Channel(given["width"], **pairs, **others)


def within_margin(
    computed: Mapping[str, ArrayLike], record: Record, share: float
) -> Iterator[Check]:
    """The margin is three standard errors, any bias of the record, and `share` of the value."""
    for key, values in computed.items():
        value, stderr = np.ravel(record["values"][key]), np.ravel(record["stderr"][key])
        bias = np.ravel(record["bias"][key]) if "bias" in record else 0.0
        error, bound = np.abs(values - value), 3 * stderr + bias + share * np.abs(value) + 1e-9
        worst = np.argmax(error / bound)
        yield Check(key, float(error[worst]), float(bound[worst]))


def against_record(record: Record) -> Iterator[Check]:
    """The solver beside a record's wall fluxes, means and totals, with a `share` of 1e-3."""
    result = kn.steady(*request(record["params"]), progress=False)
    totals = {"T_mean": result.mean_temperature.values, "dissipation": result.dissipation.values}
    computed = wall_fluxes(result) | {k: v for k, v in totals.items() if k in record["values"]}
    yield from within_margin(computed, record, 1e-3)
    for suffix, own in each_species(result).items():
        means = {key + suffix: value for key, value in particle_means(own).items()}
        yield from within_margin(means, record, 1e-3)
        for check in within_margin({f"y{suffix}": own.centre_of_mass.values}, record, 1e-3):
            yield check._replace(quantity=f"centre of mass{suffix}")


def each_species(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """By the suffix of its keys, each species as a single gas: its f in the laboratory's velocities."""
    if "species" not in result.dims:
        return {"": result}
    found = {}
    for index in range(result.sizes["species"]):
        own = result.isel(species=index)
        speed, axes = float(own.thermal_speed), own.f.dims[1:]
        nodes = {axis: speed * own[axis].values for axis in axes}
        nodes["vx"] += float(own.frame_velocity)
        own = own.assign(centre_of_mass=own.species_centre_of_mass)
        found[f"_{index + 1}"] = own.assign_coords(nodes)
    return found


def wall_fluxes(result: xr.Dataset) -> dict[str, Array]:
    return {
        f"{key}_{wall}": result[name].sel(wall=wall).values
        for key, name in WALL_FLUXES.items()
        for wall in ("lower", "upper")
    }


def binned(result: xr.Dataset) -> dict[str, Array]:
    """The table's raw moments, averaged over ten equal bins."""
    bins = Panels(np.linspace(*result.y_edges.values[[0, -1]], 11), 40)
    points = bins.weights[:, None] * axis_interpolation(result, "y", bins.nodes)
    means = points.reshape(10, bins.order, -1).sum(axis=1) / np.diff(bins.edges)[:, None]
    return {key: means @ values for key, values in _raw_moments(result).items() if key != "n_vy4"}


def particle_means(result: xr.Dataset) -> dict[str, float]:
    """Means over all particles, with y from the lower wall and v in the laboratory frame."""
    moments = _raw_moments(result)
    y = result.y.values - result.y_edges.values[0]
    profiles = {key: moments[f"n_{key}"] for key in ("vx", "vxvx", "vyvy", "vy4")}
    profiles |= {"y": y * moments["n"], "yy": y**2 * moments["n"], "y_v2": y * moments["n_v2"]}
    weights = result.dy.values / (result.dy.values @ moments["n"])
    return {key: float(weights @ values) for key, values in profiles.items()}


def _raw_moments(result: xr.Dataset) -> dict[str, Array]:
    """Integrals of f over the velocities, at each y."""
    vx, vy, *_ = velocities = [result[v] for v in result.f.dims[1:]]
    squares = sum(v**2 for v in velocities)
    factors = {"n": 1, "n_vx": vx, "n_vxvx": vx**2, "n_vyvy": vy**2, "n_v2": squares}
    factors |= {"n_vxvy": vx * vy, "energy_flux": vy * squares / 2, "n_vy4": vy**4}
    masses = math.prod((result[f"d{v.name}"] for v in velocities), start=result.f)
    return {key: (masses * factor).sum(masses.dims[1:]).values for key, factor in factors.items()}
