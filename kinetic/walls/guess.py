"""The state from which the forecast starts: nearly a Maxwellian, with so little cooling that it can be."""

import math

import numpy as np

from kinetic.collision.operator import Method
from kinetic.models.base import Model
from kinetic.numerics.panels import Panels
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import MOMENTS, SHEAR, NearEquilibrium, Profiles
from kinetic.walls.fitting import Fineness, fit_streaming
from kinetic.walls.state import ReducedState
from kinetic.walls.surrogate import Surrogate, fit_surrogate

_RANGE, _HALVINGS = 40.0, 10
"""ln T is sought within this range of 0, in steps of 1 and then by so many halvings."""
_DEEPEST = 20.0
"""The guessed density falls by no more than this exponent."""
_HEAVY = 4.0
"""The start has the weight and the force of a fall that gives less than kick² over this."""
_REFITS = 4
"""How often the rates of a law α(u) are measured again, at the temperature that the last ones give."""


def typical_surrogate(gas: Model, method: Method, slab: Slab) -> Surrogate:
    """The surrogate of a gas at the temperature that it roughly has in this slab."""
    if not slab.kick:
        shares = [wall.accommodation for wall in slab.walls]
        temperatures = [wall.temperature for wall in slab.walls]
        return fit_surrogate(gas, method, float(np.average(temperatures, weights=shares)))
    surrogate = fit_surrogate(gas, method, slab.kick**2)
    for _ in range(_REFITS if gas.composition.law else 0):
        surrogate = fit_surrogate(gas, method, _balanced_temperature(surrogate, slab))
    return surrogate


def first_share(surrogate: Surrogate, slab: Slab) -> float:
    """The share of the cooling, the weight and the force with which to start.

    A gas that is shaken needs some cooling to be steady. It is still even if a particle loses no more
    than its energy while it diffuses across, and if the walls can throw it across.
    """
    if not slab.kick:
        return 0.0
    weight = 0.0 if slab.open_above else slab.gravity
    pull = max(abs(slab.force), weight) * slab.mass / slab.kick**2
    return 1 / max(1.0, surrogate.decay * slab.mass**2, _HEAVY * pull)


def first_guess(surrogate: Surrogate, slab: Slab, fineness: Fineness) -> ReducedState:
    """A state near the steady one at the `first_share`, with the viscous stress of its shear."""
    share, dim = first_share(surrogate, slab), surrogate.dim
    eased, level = slab.eased(share), None
    if slab.kick or slab.open_above:
        level = _balanced_temperature(surrogate.eased(share), eased)
    ends = np.array([-slab.mass, slab.mass]) / 2
    if level and slab.open_above:
        ends = np.array([0, -level * math.log(slab.aloft) / slab.gravity])

    y = Panels(np.linspace(ends[0], ends[1], 5), 8)
    streaming = fit_streaming(slab, y, _profiles(surrogate, eased, y, level), fineness)
    density, velocity, temperature = _profiles(surrogate, eased, streaming.y, level)
    near_equilibrium = NearEquilibrium(streaming.vy, dim, velocity, temperature)
    stress = np.zeros((len(velocity), MOMENTS))
    shear_rate = np.gradient(velocity, streaming.y.nodes)
    stress[:, SHEAR] = -np.sqrt(temperature) * shear_rate / surrogate.stress
    reduced = near_equilibrium.equilibrium(density) + near_equilibrium(stress)
    return ReducedState(streaming, reduced, dim)


def _profiles(surrogate: Surrogate, slab: Slab, y: Panels, level: float | None) -> Profiles:
    """Profiles that slip at the walls. T is at this `level`, or else follows from the conduction."""
    (lower, upper), heights = slab.walls, y.nodes - y.edges[0]
    # The walls and the gas are resistances in series, and `way` is the share that lies below y.
    series = lower.grip + upper.grip + lower.grip * upper.grip * slab.mass
    way = upper.grip * (1 + lower.grip * heights) / (series or 1.0)
    difference = upper.velocity - lower.velocity
    heating = difference**2 * surrogate.heat_flux / surrogate.stress / (surrogate.dim + 2)
    temperature = lower.temperature + way * (upper.temperature - lower.temperature)
    if level:
        temperature = np.full(len(y), level)
    temperature += way * (1 - way) * heating
    density = np.exp(-np.minimum(slab.gravity * heights / temperature, _DEEPEST)) / temperature
    density *= slab.mass / (y.weights @ density)
    return Profiles(density, lower.velocity + way * difference, temperature)


def _balanced_temperature(surrogate: Surrogate, slab: Slab) -> float:
    """The T at which the walls give an isothermal atmosphere the power that its collisions take."""

    def gain(temperature: float) -> float:
        slope = max(slab.gravity / temperature, 1e-9 / slab.mass)
        thinning = 1.0 if slab.open_above else -math.expm1(-slope * slab.mass)
        bottom = slab.mass * slope / thinning
        top = bottom * (1 - thinning)
        squares = slab.mass * (bottom + top) / 2  # ∫n² dy
        given = bottom * slab.lower.power(temperature, dim) + top * slab.upper.power(
            temperature, dim
        )
        return given - dim / 2 * surrogate.decay * squares * temperature**1.5

    # A gas that lies cold on a mirror is steady too, so the search comes from above.
    dim, low = surrogate.dim, _RANGE
    while low > -_RANGE and gain(math.exp(low)) <= 0:
        low -= 1
    high = low + 1
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if gain(math.exp(middle)) > 0 else (low, middle)
    return math.exp(low)
