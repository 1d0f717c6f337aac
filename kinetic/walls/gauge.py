"""The quantities that follow from a reduced f, and the size of their changes against the promise."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from kinetic.flows import Flow
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.accuracy import Promise, error_bound
from kinetic.results.variables import Record
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import LATERAL, NORMAL, SHEAR, Profiles, about, energy_flux, low_moments
from kinetic.walls.lines import ReducedLines
from kinetic.walls.streaming import Streaming

Shares = dict[str, float]
"""The largest error of each quantity, as a share of its bound."""


class Goal(NamedTuple):
    """The accuracy that a run in this flow is held to."""

    promise: Promise
    flow: Flow


class Gauge:
    """Measures the differences from one record, in the bounds that are promised for it."""

    def __init__(self, goal: Goal, record: Record) -> None:
        variables = {name: xr.Variable(*entry) for name, entry in record.items()}
        self.bounds = {
            name: error_bound(variables, name, goal.promise, goal.flow).values
            for name in record
            if name != "shear_rate"  # It diverges at a wall.
        }
        if goal.flow.open_above:
            untrusted = untrusted_nodes(record)
            for name in [name for name in self.bounds if "y" in record[name][0]]:
                self.bounds[name][untrusted] = np.inf

    def errors(self, record: Record, other: Record) -> dict[str, Array]:
        """Each difference between two records, over its bound."""
        differences = {name: np.abs(record[name][1] - other[name][1]) for name in self.bounds}
        return {name: differences[name] / bound for name, bound in self.bounds.items()}

    def shares(self, record: Record, other: Record) -> Shares:
        return largest(self.errors(record, other))


def untrusted_nodes(record: Record) -> np.ndarray:
    """Which nodes of an open bed lie above the height that is `TRUSTED`."""
    above = record["density"][1] * record["normal_temperature"][1] / record["wall_pressure"][1][0]
    return np.asarray(np.minimum.accumulate(above) < TRUSTED)


def largest(errors: dict[str, Array], factor: float = 1.0) -> Shares:
    """The largest error of each quantity, times a factor. One that is not a number counts as infinite."""
    found = {name: factor * float(np.max(values)) for name, values in errors.items()}
    return {name: np.inf if np.isnan(share) else share for name, share in found.items()}


def total(parts: Iterable[Shares]) -> Shares:
    """The sum of several errors."""
    found: Shares = {}
    for part in parts:
        found |= {name: found.get(name, 0.0) + share for name, share in part.items()}
    return found


def reduced_record(
    streaming: Streaming, reduced: Array, dim: int, onto: Panels | None = None
) -> Record:
    """The quantities in the laboratory frame, with profiles on the nodes of `onto` if that is given.

    A reduced f has only some elements of `pressure` and `heat_flux`. In `moment_ratio`, the moments of
    v_y²V² and v_y⁴V² stand for those of V⁴ and V⁶.
    """
    vy, drift = streaming.vy, streaming.slab.drift
    walls = low_moments(vy, streaming.at_walls(reduced, ReducedLines(dim)))
    touching, fluxes = Profiles.of(walls, dim), about(np.array(-drift), walls)
    moments = low_moments(vy, reduced)
    powers = vy.weights * vy.nodes ** np.arange(0, 7, 2)[:, None]
    even = powers @ reduced  # [y, half the power of v_y, line]
    totals = _totals(streaming, reduced, Profiles.of(moments, dim), dim)
    real = np.array([1.0, not streaming.slab.open_above])  # An open top is no wall.
    fluxes *= real[:, None]
    if onto is not None:
        interpolation = streaming.y.interpolation(onto.nodes)
        moments, even = interpolation @ moments, np.tensordot(interpolation, even, 1)

    density, velocity, temperature = Profiles.of(moments, dim)
    peculiar, u = about(velocity, moments), velocity[:, None]
    pressure = density * temperature
    lateral = even[:, :3, 2] - 2 * u * even[:, :3, 1] + u * u * even[:, :3, 0]
    maxwellian = [dim, dim + 2, 3 * (dim + 4)] * temperature[:, None] ** np.arange(3)
    ratios = (even[:, 1:, 0] + lateral) / (pressure[:, None] * maxwellian)
    return {
        "density": (("y",), density),
        "velocity": (("y",), velocity + drift),
        "temperature": (("y",), temperature),
        "normal_temperature": (("y",), peculiar[:, NORMAL] / density),
        "lateral_temperature": (("y",), peculiar[:, LATERAL] / density / (dim - 1)),
        "pressure": (("y", "i"), peculiar[:, [SHEAR, NORMAL]] / pressure[:, None]),
        "heat_flux": (("y",), energy_flux(peculiar) / (pressure * np.sqrt(temperature))),
        "moment_ratio": (("y", "degree"), ratios),
        "wall_stress": (("wall",), fluxes[:, SHEAR]),
        "wall_pressure": (("wall",), fluxes[:, NORMAL]),
        "wall_energy_flux": (("wall",), energy_flux(fluxes)),
        "wall_power": (("wall",), energy_flux(fluxes) * [1, -1]),
        "wall_density": (("wall",), real * touching.density),
        "wall_gas_velocity": (("wall",), touching.velocity + drift),
        "wall_gas_temperature": (("wall",), touching.temperature),
        **totals,
    }


def _totals(streaming: Streaming, reduced: Array, profiles: Profiles, dim: int) -> Record:
    """The means over all particles, with those above an open top."""
    y, slab = streaming.y, streaming.slab
    (number, _, lateral), (normal, *_) = streaming.aloft(reduced), streaming.aloft(reduced, 2)
    heat = y.weights @ (profiles.density * profiles.temperature) + (normal + lateral) / dim
    moment = y.weights @ (profiles.density * (y.nodes - y.edges[0]))
    if slab.open_above:  # In free flight the mean height is ⟨v_y²⟩/g.
        moment += number * (y.edges[-1] - y.edges[0]) + normal / slab.gravity
    return {"mean_temperature": ((), heat / slab.mass), "centre_of_mass": ((), moment / slab.mass)}
