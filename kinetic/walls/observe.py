"""The physical quantities of a state between walls, in the laboratory frame."""

from collections.abc import Sequence

import numpy as np

from kinetic.numerics import Array
from kinetic.results.observables import speed_ratios
from kinetic.results.variables import DEGREES, Record
from kinetic.velocity.moments import Moments, skew_moment, speed_moment
from kinetic.walls.bulk import Profiles, low_moments, padded, whole_gas
from kinetic.walls.equation import Evaluation, System
from kinetic.walls.lines import ReducedLines
from kinetic.walls.local import LocalTerm, Neighbourhood
from kinetic.walls.mesh import Distribution, profiles_of
from kinetic.walls.mixture import mixture_record
from kinetic.walls.norm import Records, reduced_records
from kinetic.walls.state import GasState
from kinetic.walls.transfer import Frames


def observe(system: System, species: Sequence[Distribution], last: Sequence[Evaluation]) -> Records:
    """The quantities. The cooling rate is that of the `last` evaluation, which is near."""
    mesh, gas = system.tallest.mesh, system.gas
    cooling = cooling_rate(system, last)
    density, _, temperature = whole_gas(gas, Profiles.stacked(profiles_of(species)))
    losses = mesh.unfold_even(gas.dim / 2 * cooling * density**2 * temperature**1.5)
    found = moments_of(system, species)
    found.whole["cooling_rate"] = ("y",), mesh.unfold_even(cooling)
    found.whole["dissipation"] = (), mesh.y.weights @ losses
    return found


def moments_of(system: System, species: Sequence[Distribution]) -> Records:
    """The quantities that follow from the distributions alone."""
    found = reduced_records(system.gas, system.state(species))
    dim = system.gas.dim
    for record, at in zip(found.species, species, strict=True):
        table = _local_moments(at)
        record["pressure"] = ("y", "i", "j"), Moments.from_monomials(table, dim).second
        record["heat_flux"] = ("y", "i"), skew_moment(table, dim) / 2
        record |= speed_ratios((speed_moment(table, dim, k) for k in DEGREES), dim, "y")
    return found


def reported(system: System, state: GasState, records: Records) -> Record:
    """The quantities as a result has them."""
    gas = system.gas
    own = records.species[0] if len(gas) == 1 else mixture_record(gas, records.species, state.y)
    sums = {name: entry for name, entry in records.whole.items() if name != "mean_temperature"}
    return own | sums | {"shear_rate": (("y",), _shear_rate(system, state))}


def cooling_rate(system: System, last: Sequence[Evaluation]) -> Array:
    """ζ/ν₀ of the whole gas, at the `distinct` nodes. What its species exchange cancels in the sum."""
    gas = system.gas
    profiles = Profiles.stacked([one.at.profiles for one in last])
    whole = whole_gas(gas, profiles)
    count = profiles.density.shape[1]
    cooling = np.array([padded(one.term.cooling, count) for one in last])
    push = np.array([padded(one.term.acceleration, count) for one in last])
    slips = profiles.velocity - whole.velocity
    losses = profiles.density * (cooling * profiles.temperature - 2 * slips * push / gas.dim)
    rate = gas.fractions * gas.masses @ losses / (whole.density * whole.temperature)
    return 0 * rate if gas.elastic else rate / whole.frequency


def cusp_record(term: LocalTerm, last: Sequence[Evaluation]) -> Record:
    """The exponent of the cusp that a drag makes at the mean velocity, if there is a drag."""
    if not any(one.drag.max() > 0 for one in last):
        return {}
    around = Neighbourhood.of(term.gas.composition, [one.at for one in last])
    at_rest = around.density * around.speed * np.sqrt(term.local_losses(around).at_rest).sum(axis=2)
    drags = [np.max(one.drag / at_rest[s, : len(one.drag)]) for s, one in enumerate(last)]
    exponents = [1 / drag - term.grid.dim if drag > 0 else np.inf for drag in drags]
    return {"cusp_exponent": (("species",), np.array(exponents))}


def _local_moments(at: Distribution) -> Array:
    """⟨V_x^a V_y^b V_z^c⟩ in the local √T at all y, indexed [y, a, b, c]."""
    mesh = at.mesh
    frames = Frames.of(at.profiles)
    table = frames.moments(mesh, at.f, max(DEGREES) + 1).swapaxes(1, 2)
    table /= at.profiles.density.reshape(-1, *[1] * mesh.dim)
    if not mesh.symmetric:
        return table
    signs = (-1.0) ** np.indices(table.shape[1:])[:2].sum(axis=0)
    return np.concatenate([table, signs * table[::-1]])


def _shear_rate(system: System, state: GasState) -> Array:
    """du/dy over ν₀, with the velocity of the upwind f between the elements, where it is most accurate."""
    at_edges = []
    for one in state:
        y, vy = one.streaming.y, one.streaming.vy
        below, above = (np.tensordot(trace, one.reduced, 1) for trace in y.traces)
        upwind = np.where(vy.nodes[:, None] > 0, below, above)
        upwind[[0, -1]] = one.streaming.at_walls(one.reduced, ReducedLines(one.dim))
        at_edges.append(Profiles.of(low_moments(vy, upwind), one.dim))
    inside = whole_gas(system.gas, Profiles.stacked(state.profiles))
    between = whole_gas(system.gas, Profiles.stacked(at_edges))
    slopes = state.y.derivative(inside.velocity[:, None], between.velocity[:, None])
    return slopes[:, 0] / inside.frequency
