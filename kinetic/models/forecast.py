"""A rough Gaussian closure of any problem. It supplies starting guesses and grids, never results."""

from typing import NamedTuple

import numpy as np

from kinetic.flows import Flow
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.steppers import integrated
from kinetic.velocity.moments import trace
from kinetic.velocity.symmetry import PLANAR, Symmetry

_ROUNDS = 200
"""The closure is iterated so often at most."""
_SETTLED = 1e-6
"""The closure has settled when ln T_i changes by less than this."""
_SHEAR_SETTLED = 1e3 * _SETTLED
"""In a dense gas the shear rate must also change by less than this share."""
_LONGEST_STEP = 0.1
"""The largest change of ln T_i in one round."""
_LEAST_ACROSS = 1e-4
"""The least P_yy/(n_i T_i) that the estimate of a restoring rate takes."""
_LOG_RANGE = 400
"""The range of ln(T_i/m_i) over which rates are computed, to each side of 0."""
_FAST_WORK, _FAST_LOSS = 0.57, 0.38
"""The fits that join slow and fast shear across a diameter, in the work and in Eq. (B10)."""
_SHARPEST = 0.25
"""Where drag packs V = 0 faster than this times the relaxation rate, splines in |V| ring."""


class GaussianRates(NamedTuple):
    """How fast each species relaxes, cools and exchanges energy, if all are Maxwellians."""

    relaxation: Array
    """The rate at which the stresses relax."""
    cooling: Array
    exchange: Array
    """The growth of ln T_i by elastic collisions with the other species."""
    stiffness: Array
    """How fast ln T_i returns after a disturbance."""
    feeding: Array
    """The part of the `exchange` that is the energy which the other species give."""

    def restoring(self, friction: Array, warming: Array, across: Array) -> Array:
        """The `stiffness` in a fluid and under shear, which multiplies all that is fed into P_yy.

        `warming` is the growth of ln T_i by the fluid's noise, and `across` is P_yy/(n_i T_i).
        """
        magnified = (1 / np.clip(across, _LEAST_ACROSS, 1) - 1) * (self.feeding + warming)
        return self.stiffness + np.maximum(warming, 2 * friction) + magnified + 1e-300


class Forecast(NamedTuple):
    """A Gaussian estimate of a steady state: each species' T_i/m_i and pressure, and the drive."""

    variance: Array
    pressure: Array
    """P_i/(n_i T_i), indexed [species, i, j]."""
    drive: float


class Closure(NamedTuple):
    """States in which all species heat up alike, with a leading axis of temperatures."""

    variance: Array
    strain: Array
    """The shear rate over the rate at which each species' stress decays."""
    strength: Array
    """The drive that holds T, to the flow's `power`. It is negative if T rises without any."""
    gain: Array
    """The growth of ln T that a unit of `strength` causes."""

    def forecast(self, index: int, dim: int, power: int) -> Forecast:
        strain = self.strain[index]
        pressure = np.tile(np.eye(dim), (len(strain), 1, 1))
        pressure[:, 0, 0] += 2 * strain**2
        pressure[:, 0, 1] = pressure[:, 1, 0] = -strain
        pressure *= (dim / trace(pressure))[:, None, None]
        drive = max(float(self.strength[index]), 0.0) ** (1 / power)
        return Forecast(self.variance[index], pressure, drive)


def gaussian_rates(model: Model, variance: Array) -> GaussianRates:
    """The rates of a gas whose species are Maxwellians with these T_i/m_i."""
    gas = model.composition.at(variance)
    return _rates(model, gas, variance)


def _rate_factors(model: Model, gas: Composition) -> Array:
    return model.rate_factors if model.composition.law is None else (1 + gas.alpha) / 2


def _rates(model: Model, gas: Composition, variance: Array) -> GaussianRates:
    frictions = 2 * _rate_factors(model, gas) * gas.frictions(variance)
    temperatures = gas.masses * variance
    ratios = temperatures[..., None, :] / temperatures[..., :, None]
    sharing = frictions * gas.mass_share * (1 - np.eye(len(gas)))
    cooling = gas.cooling_rates(variance).sum(-1)
    # Exact for equal masses, and to first order in the mass ratio for a much heavier species.
    light = np.minimum(gas.mass_share.T, 0.5)
    isotropising = 1 - 2 * light * (1 + 2 * light) / (gas.dim + 2)
    if model.traits.drag and not model.traits.collides:  # Each encounter wipes out the stress.
        isotropising = gas.dim / (gas.dim + 2) / (2 * gas.mass_share.T)
    return GaussianRates(
        relaxation=(isotropising * frictions).sum(-1),
        cooling=cooling,
        exchange=(sharing * (ratios - 1)).sum(-1),
        stiffness=(sharing * np.maximum(ratios, 1)).sum(-1) + cooling,
        feeding=(sharing * ratios).sum(-1),
    )


def _collisional_transfer(
    model: Model, gas: Composition, variance: Array, shear: Array | float
) -> tuple[Array | float, Array | float]:
    """Enskog's terms for each species: its gain in kinetic stress, and its growth of ln T over a²."""
    if not gas.packing_fraction:
        return 1.0, 0.0
    dim, alpha = gas.dim, gas.alpha
    beta = _rate_factors(model, gas)
    share = 2 * gas.mass_share.T
    rebound = 1.0 if model.traits.drag else (3 * alpha - 1) / 2
    speeds = np.sqrt((variance[..., None] + variance[..., None, :]) / 2)
    reach = gas.diameter * gas.sizes
    gap = np.asarray(shear)[..., None] * reach / (speeds * np.sqrt(dim * (dim + 2)))
    heating = beta * np.hypot(1, _FAST_WORK * gap)
    if not model.traits.drag or gas.nonlocal_drag:
        heating = heating - 3 / 8 * (1 - alpha**2) * np.hypot(1, _FAST_LOSS * gap)
    heating *= gas.encounters * (reach * share / dim) ** 2 * speeds / 2
    boost = 1 + np.sum(gas.crowding * share * beta * rebound, -1) / (dim + 2)
    return boost, heating.sum(-1) / variance


def closure(model: Model, flow: Flow, temperatures: Array, driven: bool = True) -> Closure:
    """Eqs. (4.27)–(4.29) for each species. Unless `driven`, the drive is taken to be absent."""
    dim = model.dim
    total = temperatures[:, None]  # The arrays below are indexed [temperature, species].
    variance = total / model.composition.masses
    gas = model.composition.at(variance)
    friction, bath = flow.solvent(len(gas))
    unit_shear, unit_noise = flow.forcing(1.0)
    strength = shear = np.zeros_like(total)
    for _ in range(_ROUNDS):
        rates = _rates(model, gas, variance)
        shares = gas.fractions * gas.masses * variance / total
        warming = 2 * friction * bath / (gas.masses * variance)
        decay = rates.relaxation + rates.cooling + 2 * friction
        growth = rates.exchange - rates.cooling + warming - 2 * friction
        # A hot species loses the energy across the flow, from which shear draws its stress.
        across = np.maximum(rates.relaxation + rates.exchange + warming, 0) / decay
        boost, transfer = _collisional_transfer(model, gas, variance, shear)
        gain = unit_shear * (2 / dim * boost**2 * across / decay + transfer)
        gain += unit_noise / (gas.fractions @ gas.masses * variance)
        sinks = np.sum(shares * (rates.cooling + 2 * friction - warming), 1, keepdims=True)
        mean_gain = np.sum(shares * gain, 1, keepdims=True)
        shear_before = shear
        if unit_shear or unit_noise:
            strength = sinks / mean_gain
        if driven:
            growth += np.maximum(strength, 0) * gain
            shear = unit_shear * np.sqrt(np.maximum(strength, 0))
        if flow.holds_bath:
            growth[:, -1] = 0
        growth -= np.sum(shares * growth, 1, keepdims=True)
        pressure_yy = 1 / (1 + 2 / dim * (shear / decay) ** 2)
        step = growth / rates.restoring(friction, warming, pressure_yy)
        settled = len(gas) == 1 or not np.abs(step).max() > _SETTLED
        if settled and gas.packing_fraction:
            settled = np.allclose(shear, shear_before, rtol=_SHEAR_SETTLED, atol=0)
        if settled:
            break
        variance = variance * np.exp(np.clip(step / 2, -_LONGEST_STEP, _LONGEST_STEP))
        variance *= total / (variance @ (gas.fractions * gas.masses))[:, None]
    strain = np.sqrt(np.abs(boost)) * shear / decay
    return Closure(variance, strain, strength[:, 0], mean_gain[:, 0])


def steady_forecast(model: Model, flow: Flow, temperature: float = 1.0) -> Forecast:
    """The state at this temperature, with the drive that holds it there."""
    driven = flow.driven
    found = closure(model, flow, np.array([temperature]), driven)
    forecast = found.forecast(0, model.dim, flow.power if driven else 1)
    return forecast if driven else forecast._replace(drive=0.0)


def usable_symmetry(model: Model, flow: Flow, forecast: Forecast | None = None) -> Symmetry:
    """The flow's symmetry, less its isotropy if some f has a peak too sharp to be fitted in |V|.

    A species that the others heat sheds that energy by drag, which packs it at V = 0 unless noise
    spreads it again.
    """
    gas = model.composition
    friction, bath = flow.solvent(len(gas))
    if len(gas) == 1 or not (flow.symmetry.isotropic and model.traits.collides):
        return flow.symmetry
    forecast = forecast or steady_forecast(model, flow)
    _, heating = flow.forcing(forecast.drive)
    noise = heating / (gas.fractions @ gas.masses) + 2 * friction * bath / gas.masses
    rates = gaussian_rates(model, forecast.variance)
    compression = rates.exchange - 2 * noise / forecast.variance
    if not model.traits.drag:
        compression = compression - rates.cooling
    sharp = gas.dim / 2 * compression > _SHARPEST * rates.relaxation
    if sharp.any() and (model.traits.drag or friction.any()):
        return PLANAR
    return flow.symmetry


def transient_forecast(model: Model, flow: Flow, start: Array, end: float) -> tuple[Array, Array]:
    """Times, and each species' P_i/(n_i T_i) at them, from the covariances `start`, by Eq. (4.22)."""
    dim = model.dim
    species = len(start)
    shear, noise = flow.forcing(flow.drive)
    friction, bath = flow.solvent(species)
    identity = np.eye(dim)
    gradient = shear * np.outer(identity[0], identity[1])

    def slope(_: float, y: Array) -> Array:
        """The state `y` is ln(T_i/m_i) of all species, and then the entries of all P_i/(n_i T_i)."""
        # A fluid at T_b = 0 cools beyond the range of numbers. The shape no longer changes there.
        variance = np.exp(y[:species].clip(-_LOG_RANGE, _LOG_RANGE))
        pressure = y[species:].reshape(start.shape)
        gas = model.composition.at(variance)
        rates = _rates(model, gas, variance)
        boost, transfer = _collisional_transfer(model, gas, variance, shear)
        heating = noise / (gas.fractions @ gas.masses * variance)
        heating += 2 * friction * bath / (gas.masses * variance)
        heating += shear * (transfer * shear - 2 / dim * (boost - 1) * pressure[:, 0, 1])
        work = gradient @ pressure + pressure @ gradient.T
        change = -np.sqrt(np.abs(boost))[..., None, None] * work
        change += np.multiply.outer(heating + rates.exchange, identity)
        change += rates.relaxation[:, None, None] * (identity - pressure)
        growth = trace(change) / dim
        change -= growth[:, None, None] * pressure
        growth -= rates.cooling + 2 * friction
        if flow.holds_bath:
            growth[-1] = 0
        return np.concatenate([growth, change.ravel()])

    variance = trace(start) / dim
    y = np.concatenate([np.log(variance), (start / variance[:, None, None]).ravel()])
    path = integrated(slope, (0, end), y, method="BDF", rtol=1e-3, atol=1e-4)
    pressures = path.y[species:].T  # Indexed [time, entry].
    return path.t, pressures.reshape(-1, *start.shape)
