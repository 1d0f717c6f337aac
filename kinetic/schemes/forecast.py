"""A rough Gaussian closure of any problem. It supplies starting guesses and grids, never results."""

from typing import NamedTuple

import numpy as np

from kinetic.flows import Driven, Flow
from kinetic.models.base import Model
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import trace


class Balance(NamedTuple):
    """Each species' rates at given temperatures."""

    relaxation: Array
    """Of the stresses."""
    cooling: Array
    exchange: Array
    """Of ln T_i, by elastic collisions with the other species."""
    stiffness: Array
    """How fast ln T_i returns after a disturbance."""


class Forecast(NamedTuple):
    variance: Array
    pressure: Array
    """P_i/(n_i T_i), indexed [species, i, j]."""
    drive: float


def balance(model: Model, variance: Array) -> Balance:
    gas = model.composition
    frictions = 2 * model.rate_factors * gas.frictions(variance)
    temperatures = gas.masses * variance
    ratios = temperatures / temperatures[:, None]
    sharing = frictions * gas.mass_share * (1 - np.eye(len(gas)))
    cooling = gas.cooling_rates(variance).sum(1)
    # Exact for equal masses, and for a much heavier species.
    isotropising = (gas.dim + 2 * np.maximum(2 * gas.mass_share - 1, 0)) / (gas.dim + 2)
    return Balance(
        (isotropising * frictions).sum(1),
        cooling,
        (sharing * (ratios - 1)).sum(1),
        (sharing * np.maximum(ratios, 1)).sum(1) + cooling,
    )


def _collisional_transfer(model: Model) -> tuple[float, float]:
    """Enskog's terms for weak shear: the gain in stress, and the viscosity at T = 1 of a Maxwellian."""
    gas, dim = model.composition, model.dim
    impulse = gas.chi * float(model.rate_factors[-1, -1])
    boost = 1 + 2**dim / (dim + 2) * gas.packing_fraction * impulse
    return boost, impulse * gas.diameter**2 / (4 * dim)


def steady_forecast(model: Model, flow: Flow) -> Forecast:
    """Eqs. (4.27)–(4.29) for each species, at the temperatures where all heat up alike."""
    gas, dim = model.composition, model.dim
    variance, drive = 1 / gas.masses, 0.0
    unit_shear, unit_noise = flow.forcing(1.0)
    boost, viscosity = _collisional_transfer(model)
    for _ in range(200):
        rates = balance(model, variance)
        energy = gas.fractions * gas.masses * variance
        decay = rates.relaxation + rates.cooling
        growth = rates.exchange - rates.cooling
        if isinstance(flow, Driven):
            # A hot species loses the energy across the flow, from which shear draws its stress.
            across = np.maximum(rates.relaxation + rates.exchange, 0) / decay
            gain = unit_shear * 2 / dim * (boost**2 * across / decay + viscosity)
            gain += unit_noise / (gas.fractions @ gas.masses * variance)
            strength = float((energy @ rates.cooling) / (energy @ gain))
            growth, drive = growth + strength * gain, strength ** (1 / flow.power)
        if flow.holds_bath:
            growth[-1] = 0
        step = (growth - energy @ growth) / (rates.stiffness + 1e-300)
        if len(gas) == 1 or np.abs(step).max() < 1e-6:
            break
        variance = variance * np.exp(np.clip(step / 2, -0.1, 0.1))
        variance /= gas.fractions @ (gas.masses * variance)
    strain = boost**0.5 * flow.forcing(drive)[0] / decay
    pressure = np.tile(np.eye(dim), (len(gas), 1, 1))
    pressure[:, 0, 0] += 2 * strain**2
    pressure[:, 0, 1] = pressure[:, 1, 0] = -strain
    return Forecast(variance, pressure * (dim / trace(pressure))[:, None, None], drive)


def transient_forecast(model: Model, flow: Flow, drive: float, start: Array, end: float) -> Array:
    """Each species' P_i/(n_i T_i) along the way, from the covariances `start`, by Eq. (4.22)."""
    from scipy.integrate import solve_ivp

    gas, dim = model.composition, model.dim
    shear, noise = flow.forcing(drive)
    identity = np.eye(dim)
    boost, viscosity = _collisional_transfer(model)
    gradient = shear * np.outer(identity[0], identity[1])

    def slope(_: float, y: Array) -> Array:
        variance, pressure = np.exp(y[: len(gas)]), y[len(gas) :].reshape(start.shape)
        rates = balance(model, variance)
        heating = noise / (gas.fractions @ gas.masses * variance)
        heating += (
            2
            / dim
            * shear
            * (viscosity * shear / np.sqrt(variance) - (boost - 1) * pressure[:, 0, 1])
        )
        change = -(boost**0.5) * (gradient @ pressure + pressure @ gradient.T)
        change += np.multiply.outer(heating + rates.exchange, identity)
        change += rates.relaxation[:, None, None] * (identity - pressure)
        growth = trace(change) / dim
        change -= growth[:, None, None] * pressure
        growth -= rates.cooling
        if flow.holds_bath:
            growth[-1] = 0
        return np.concatenate([growth, change.ravel()])

    variance = trace(start) / dim
    y = np.concatenate([np.log(variance), (start / variance[:, None, None]).ravel()])
    path = solve_ivp(slope, (0, end), y, method="LSODA", rtol=1e-3, atol=1e-4).y
    return path[len(gas) :].T.reshape(-1, *start.shape)
