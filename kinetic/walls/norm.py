"""The quantities that follow from a reduced f, and the size of their changes against the promise."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from kinetic.flows import Flow
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.accuracy import Promise, error_bound
from kinetic.results.variables import AT_WALLS, Record
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import LATERAL, NORMAL, SHEAR, Profiles, about, energy_flux, low_moments
from kinetic.walls.lines import ReducedLines
from kinetic.walls.state import GasState
from kinetic.walls.streaming import Streaming

Shares = dict[str, float]
"""The largest error of each quantity, divided by the bound that is promised for it."""
FLUXES = "wall_stress", "wall_pressure", "wall_energy_flux", "wall_power"
_DIRECTED = "normal_temperature", "lateral_temperature"


class Goal(NamedTuple):
    """The accuracy that each species of a gas is held to in a flow."""

    promise: Promise
    gas: Composition
    flow: Flow


class Records(NamedTuple):
    """The quantities of each species, as if it were a single gas of unit mass, and those of the whole."""

    species: list[Record]
    whole: Record
    """The fluxes at the walls and the loss of energy, with the mean temperature that scales them."""


class Errors(NamedTuple):
    """The errors of the quantities in `Records`, each over its bound."""

    species: list[dict[str, Array]]
    whole: dict[str, Array]

    def largest(self, factor: float = 1.0) -> Shares:
        """The largest of each quantity, times a factor. One that is not a number counts as infinite."""
        found: Shares = {}
        for errors in (*self.species, self.whole):
            for name, values in errors.items():
                share = factor * float(np.max(values))
                found[name] = max(found.get(name, 0.0), np.inf if np.isnan(share) else share)
        return found


class ErrorNorm:
    """Divides the difference between two records by the bound that is promised for each quantity."""

    def __init__(self, goal: Goal, records: Records, state: GasState) -> None:
        self._species = []
        # A result has these only for the whole gas.
        summed = FLUXES if len(records.species) == 1 else (*FLUXES, *_DIRECTED)
        for record, one in zip(records.species, state, strict=True):
            names = [name for name in record if name not in summed]
            bounds = _bounds(goal, record, names, one.trusted)
            if one.streaming.slab.open_above:  # The top is no wall.
                for name in AT_WALLS:
                    bounds[name][1] = np.inf
            self._species.append(bounds)
        trusted = np.all(state.weights_above[goal.gas.fractions > 0] > TRUSTED, axis=0)
        self._whole = _bounds(goal, records.whole, list(records.whole), trusted)

    def errors(self, records: Records, other: Records) -> Errors:
        """Each difference between two records, over its bound."""
        species = zip(self._species, records.species, other.species, strict=True)
        return Errors(
            [_errors(*each) for each in species], _errors(self._whole, records.whole, other.whole)
        )

    def shares(self, records: Records, other: Records) -> Shares:
        return self.errors(records, other).largest()


def _bounds(goal: Goal, record: Record, names: list[str], trusted: np.ndarray) -> dict[str, Array]:
    """The bounds on some quantities. They are infinite at the nodes in y that are not `trusted`."""
    variables = {name: xr.Variable(*entry) for name, entry in record.items()}
    bounds = {name: error_bound(variables, name, goal.promise, goal.flow).values for name in names}
    for name in names:
        if "y" in variables[name].dims:
            bounds[name][~trusted] = np.inf
    return bounds


def _errors(bounds: dict[str, Array], record: Record, other: Record) -> dict[str, Array]:
    return {name: np.abs(record[name][1] - other[name][1]) / one for name, one in bounds.items()}


def total(parts: Iterable[Shares]) -> Shares:
    """The sum of several errors."""
    found: Shares = {}
    for part in parts:
        found |= {name: found.get(name, 0.0) + share for name, share in part.items()}
    return found


def reduced_records(gas: Composition, state: GasState, onto: Panels | None = None) -> Records:
    """The quantities of a state, with profiles on the nodes of `onto` if that is given."""
    species = []
    for one in state:
        nodes = None if onto is None else onto.below(one.streaming.y.edges[-1])
        species.append(reduced_record(one.streaming, one.reduced, one.dim, nodes))
    whole: Record = {}
    for name in (*FLUXES, "mean_temperature"):
        values = [record[name][1] for record in species]
        whole[name] = species[0][name][0], (gas.fractions * gas.masses) @ values
    return Records(species, whole)


def reduced_record(
    streaming: Streaming, reduced: Array, dim: int, onto: Panels | None = None
) -> Record:
    """The quantities of one species in the laboratory frame, on the nodes of `onto` if that is given.

    A reduced f has only some elements of `pressure` and `heat_flux`. In `moment_ratio`, the moments of
    v_y²V² and v_y⁴V² stand for those of V⁴ and V⁶.
    """
    vy, drift = streaming.vy, streaming.slab.drift
    walls = low_moments(vy, streaming.at_walls(reduced, ReducedLines(dim)))
    touching = Profiles.of(walls, dim)
    fluxes = about(np.array(-drift), walls)
    moments = low_moments(vy, reduced)
    powers = vy.weights * vy.nodes ** np.arange(0, 7, 2)[:, None]
    even = powers @ reduced  # [y, half the power of v_y, line]
    totals = _totals(streaming, reduced, Profiles.of(moments, dim), dim)
    is_wall = np.array([1.0, 0.0 if streaming.slab.open_above else 1.0])
    fluxes *= is_wall[:, None]
    if onto is not None:
        interpolation = streaming.y.interpolation(onto.nodes)
        moments = interpolation @ moments
        even = np.tensordot(interpolation, even, 1)

    density, velocity, temperature = Profiles.of(moments, dim)
    peculiar = about(velocity, moments)
    u = velocity[:, None]
    pressure = density * temperature
    # ∫ v_y^(2k) V_⊥² f for k = 0, 1 and 2, from the lines 1, v_x and v_⊥².
    lateral = even[:, :3, 2] - 2 * u * even[:, :3, 1] + u * u * even[:, :3, 0]
    # A Maxwellian has ⟨V²⟩ = dT, ⟨v_y²V²⟩ = (d + 2)T² and ⟨v_y⁴V²⟩ = 3(d + 4)T³.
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
        "wall_density": (("wall",), is_wall * touching.density),
        "wall_gas_velocity": (("wall",), touching.velocity + drift),
        "wall_gas_temperature": (("wall",), touching.temperature),
        **totals,
    }


def _totals(streaming: Streaming, reduced: Array, profiles: Profiles, dim: int) -> Record:
    """The means over all particles, with those above an open top."""
    y, slab = streaming.y, streaming.slab
    number, _, lateral = streaming.integral_above(reduced)
    normal, *_ = streaming.integral_above(reduced, 2)
    heat = y.weights @ (profiles.density * profiles.temperature) + (normal + lateral) / dim
    moment = y.weights @ (profiles.density * (y.nodes - y.edges[0]))
    if slab.open_above:  # In free flight the mean height is ⟨v_y²⟩/g.
        moment += number * (y.edges[-1] - y.edges[0]) + normal / slab.gravity
    return {
        "mean_temperature": ((), heat / slab.column_density),
        "centre_of_mass": ((), moment / slab.column_density),
    }
