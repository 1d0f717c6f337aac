"""The state from which the forecast starts: nearly a Maxwellian, with so little cooling that it can be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.models.base import Model
from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Container
from kinetic.walls.bulk import MOMENTS, SHEAR, NearEquilibrium, Profiles
from kinetic.walls.fineness import Fineness
from kinetic.walls.fitting import fit_streamings
from kinetic.walls.probe import fit_surrogate
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.surrogate import Surrogate

_RANGE, _HALVINGS = 40.0, 10
"""ln T is sought within this range of 0, in steps of 1 and then by so many halvings."""
_SPREAD = 12.0
"""The ln T of one species is sought within this range of the common one."""
_DEEPEST = 20.0
"""The guessed density falls by no more than this exponent."""
_HEAVY = 4.0
"""The start has the weight and the force of a fall that gives less than kick² over this."""
_REFITS = 4
"""How often the rates of a law α(u) are measured again, at the temperature that the last ones give."""


def typical_surrogate(gas: Model, method: Method, container: Container) -> Surrogate:
    """The surrogate of a gas at the temperature that it roughly has between these walls."""
    slab = container.slab
    if not slab.kick:
        shares = [wall.accommodation for wall in slab.walls]
        temperatures = [wall.temperature for wall in slab.walls]
        return fit_surrogate(gas, method, float(np.average(temperatures, weights=shares)))
    surrogate = fit_surrogate(gas, method, slab.kick**2)
    for _ in range(_REFITS if gas.composition.law else 0):
        surrogate = fit_surrogate(gas, method, _common_temperature(surrogate, container))
    return surrogate


def first_share(surrogate: Surrogate, container: Container) -> float:
    """The share of the cooling, the weight and the force with which to start.

    A gas that is shaken needs some cooling to be steady. It is still even if a particle loses no more
    than its energy while it diffuses across, and if the walls can throw it across.
    """
    gas, slab = container.gas, container.slab
    if not slab.kick:
        return 0.0
    weight = 0.0 if slab.is_bed else slab.gravity
    pull = max(abs(slab.force), weight) * slab.column_density / slab.kick**2
    opacity = gas.fractions @ gas.encounters.sum(axis=1)
    decay = gas.fractions @ (surrogate.cooling + 2 * surrogate.drag).sum(axis=1)
    return 1 / max(1.0, float(decay * opacity) * slab.column_density**2, _HEAVY * pull)


def first_guess(surrogate: Surrogate, container: Container, fineness: Fineness) -> GasState:
    """A state near the steady one at the `first_share`, with the viscous stress of its shear."""
    share = first_share(surrogate, container)
    dim = surrogate.dim
    eased = container.eased(share)
    slab = container.slab
    variances = np.zeros(len(container.gas))  # With 0, the walls alone set the temperature.
    if slab.kick or slab.is_bed:
        variances = _balanced_variances(surrogate.eased(share), eased)
    if slab.is_bed:  # An isothermal atmosphere keeps the allowed share above these heights.
        floor = 0.0
        tops = -variances * math.log(slab.allowed_above) / slab.gravity
    else:
        floor = -slab.column_density / 2
        tops = np.full(len(variances), -floor)

    def profiles(ys: Sequence[Panels]) -> list[Profiles]:
        return [_profiles(surrogate, eased, s, y, variances[s]) for s, y in enumerate(ys)]

    ys = [Panels(np.linspace(floor, top, 5), 8) for top in tops]
    streamings = fit_streamings(container, ys, profiles(ys), fineness)
    guessed = profiles([one.y for one in streamings])
    species = []
    for streaming, own, rates in zip(streamings, guessed, surrogate.stress, strict=True):
        density, velocity, temperature = own
        near_equilibrium = NearEquilibrium(streaming.vy, dim, velocity, temperature)
        stress = np.zeros((len(velocity), MOMENTS))
        shear_rate = np.gradient(velocity, streaming.y.nodes)
        stress[:, SHEAR] = -np.sqrt(temperature) * shear_rate / rates.sum()
        reduced = near_equilibrium.equilibrium(density) + near_equilibrium(stress)
        species.append(ReducedState(streaming, reduced, dim))
    return GasState(species)


def _profiles(
    surrogate: Surrogate, container: Container, species: int, y: Panels, level: float
) -> Profiles:
    """Profiles that slip at the walls. T/m is at this `level`, or if that is 0 follows from conduction."""
    gas = container.gas
    slab = container.slabs[species]
    lower, upper = slab.walls
    heights = y.nodes - y.edges[0]
    # The walls and the gas are resistances in series, and `way` is the share that lies below y.
    opacity = gas.fractions @ gas.encounters.sum(axis=1)
    series = lower.grip + upper.grip + lower.grip * upper.grip * opacity * slab.column_density
    way = upper.grip * (1 + lower.grip * opacity * heights) / (series or 1.0)
    difference = upper.velocity - lower.velocity
    prandtl = (
        gas.fractions
        @ surrogate.heat_flux.sum(axis=1)
        / (gas.fractions @ surrogate.stress.sum(axis=1))
    )
    heaviness = gas.fractions @ gas.masses / gas.masses[species]
    heating = heaviness * difference**2 * prandtl / (surrogate.dim + 2)
    temperature = lower.temperature + way * (upper.temperature - lower.temperature)
    if level:
        temperature = np.full(len(y), level)
    temperature += way * (1 - way) * heating
    density = np.exp(-np.minimum(slab.gravity * heights / temperature, _DEEPEST)) / temperature
    density *= slab.column_density / (y.weights @ density)
    return Profiles(density, lower.velocity + way * difference, temperature)


class _Powers(NamedTuple):
    """The balance of energy of each species, per unit of its mass."""

    gained: Array
    """What it gains from the walls and the collisions together."""
    colliding: Array
    """The energy that takes part in its collisions in unit time."""


def _powers(surrogate: Surrogate, container: Container, variances: Array) -> _Powers:
    """The powers in atmospheres of these uniform T/m."""
    slab, dim = container.slab, surrogate.dim

    def depth(slopes: Array) -> Array:
        """∫ exp(−slope·y) dy over the gap."""
        return 1 / slopes if slab.is_bed else -np.expm1(-slopes * slab.column_density) / slopes

    slopes = np.maximum(slab.gravity / variances, 1e-9 / slab.column_density)
    bottom = slab.column_density / depth(slopes)
    top = 0 * bottom if slab.is_bed else bottom * np.exp(-slopes * slab.column_density)
    given = [
        bottom[s] * own.lower.power(variances[s], dim) + top[s] * own.upper.power(variances[s], dim)
        for s, own in enumerate(container.slabs)
    ]
    overlaps = np.outer(bottom, bottom) * depth(slopes[:, None] + slopes)  # ∫ n_i n_j dy
    speeds = np.sqrt((variances[:, None] + variances) / 2)
    rates = surrogate.warming(variances) - 2 * surrogate.dragging(variances) * variances[:, None]
    encounters = dim / 2 * overlaps * speeds
    gained = given + np.sum(encounters * rates, axis=1)
    return _Powers(gained, variances * np.sum(encounters * surrogate.loss, axis=1))


def _common_temperature(surrogate: Surrogate, container: Container) -> float:
    """The T, alike for all species, at which the walls give the power that the collisions take."""
    gas = container.gas

    def gains(temperature: float) -> bool:
        powers = _powers(surrogate, container, temperature / gas.masses)
        return bool(gas.fractions * gas.masses @ powers.gained > 0)

    # A gas that lies cold on a mirror is steady too, so the search comes from above.
    low = _RANGE
    while low > -_RANGE and not gains(math.exp(low)):
        low -= 1
    high = low + 1
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if gains(math.exp(middle)) else (low, middle)
    return math.exp(low)


def _balanced_variances(surrogate: Surrogate, container: Container) -> Array:
    """The T/m of each species at which it keeps its energy. A vibrating wall heats heavy ones more."""
    common = _common_temperature(surrogate, container) / container.gas.masses
    if len(common) == 1:
        return common
    from scipy.optimize import least_squares

    def imbalances(logarithms: Array) -> Array:
        powers = _powers(surrogate, container, common * np.exp(logarithms))
        return np.arcsinh(powers.gained / powers.colliding)

    found = least_squares(imbalances, 0 * common, bounds=(-_SPREAD, _SPREAD), xtol=1e-3, gtol=None)
    return np.asarray(common * np.exp(found.x))
