"""Homogeneous flows: steady states by time averages, transients by replicas."""

import math
from collections.abc import Callable

import numpy as np

from validation.reference.monte_carlo.gas import Gas
from validation.reference.monte_carlo.parameters import Params
from validation.reference.monte_carlo.statistics import Estimate, Row, averaged
from validation.reference.monte_carlo.system import System

# Durations, in units of the slowest relaxation time.
_WARM_UP = 15.0
_BLOCK = 10.0

_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 40
_FEWEST_REPLICAS = 16

# A driven gas that leaves this range of T has run away.
_COLDEST, _HOTTEST = 1e-12, 1e12


def estimate(params: Params, particles: int, collisions: int, rng: np.random.Generator) -> Estimate:
    """A gas whose only scale is its own temperature."""
    gas, state = Gas.of(params, particles), params["state"]
    if state == "transient":

        def observe(system: System) -> Row:
            transfer = system.sample_transfer() if gas.diameter else {}
            return {"T_over_T0": system.temperature} | system.moments(sheared=True) | transfer

        return _transient(lambda: System(gas, rng, params["a"]), observe, params, collisions)

    system = scaling_state(gas, state, rng)

    def measure(transfer: dict[str, float]) -> Row:
        return system.moments(sheared=state == "shear") | transfer

    return _steady(system, lambda: _scaling_step(system), measure, params, collisions)


def estimate_driven(
    params: Params, particles: int, collisions: int, rng: np.random.Generator
) -> Estimate:
    """A suspension, or grains with α(u): the driving is given, and the temperature follows."""
    gas = Gas.of({"model": "ihs", "alpha": 1.0, **params}, particles)
    noise = params["heating"] + 2 * params["friction"] * params["t_bath"]

    def start() -> System:
        return System(gas, rng, params["a"], noise, params["friction"], params.get("c", 0.0))

    def observe(system: System) -> dict[str, float]:
        moments = system.moments(sheared=True)
        return {"T": system.temperature} | {k: x for k, x in moments.items() if k[0] in "PM"}

    if params["state"] == "transient":
        return _transient(start, observe, params, collisions)
    system = start()

    def step() -> tuple[float, dict[str, float]]:
        duration = system.interval()
        transfer = system.advance(duration)
        if not _COLDEST < system.temperature < _HOTTEST:
            raise ValueError(f"no steady state: T has reached {system.temperature:.0e}")
        alpha = gas.restitution / (1 + system.softening)
        zeta = (gas.dim + 2) / (4 * gas.dim) * (1 - alpha**2)
        return duration * (min(_shape_rate(system), zeta) + system.friction), transfer

    def measure(transfer: dict[str, float]) -> Row:
        row = observe(system) | transfer
        heating = system.noise - 2 / gas.dim * system.shear_rate * row["Pxy"]
        return row | {"balance": heating - 2 * system.friction - row["zeta"]}

    return _steady(system, step, measure, params, collisions)


def scaling_state(gas: Gas, state: str, rng: np.random.Generator) -> System:
    """A Maxwellian, with the driving of `state`."""
    # Any driving reaches the same reduced state; these are of the size that keeps T near 1.
    zeta = gas.gaussian_cooling_rate(np.ones(len(gas.masses)))
    shear_rate = math.sqrt(gas.dim * zeta / 2) if state == "shear" else 0.0
    noise = zeta / (gas.fractions @ gas.masses) if state == "noise" else 0.0
    return System(gas, rng, shear_rate, noise)


def relax(system: System, relaxation_times: float = _WARM_UP) -> None:
    """Let a gas of constant α forget its past."""
    while relaxation_times > 0:
        relaxation_times -= _scaling_step(system)[0]


def _scaling_step(system: System) -> tuple[float, dict[str, float]]:
    """Advance by one interval. Returns it in relaxation times, and what the collisions did."""
    duration = system.interval()
    system.temperature = 1.0  # unused here, and endless cooling would underflow it
    transfer = system.advance(duration)
    rate = _shape_rate(system)
    if system.shear_rate or system.noise:  # A driven temperature relaxes at the cooling rate.
        rate = min(rate, system.gas.gaussian_cooling_rate(system.temperatures))
    return duration * (rate + system.friction), transfer


def _shape_rate(system: System) -> float:
    """A shape relaxes within five collisions, of which those with a lighter partner count for less."""
    gas = system.gas
    efficiency = np.minimum(2 * gas.masses / np.add.outer(gas.masses, gas.masses), 1)
    return np.sum(gas.frequencies(system.temperatures) * efficiency, axis=1).min() / 5


def _steady(
    system: System,
    step: Callable[[], tuple[float, dict[str, float]]],
    measure: Callable[[dict[str, float]], Row],
    params: Params,
    collisions: int,
) -> Estimate:
    age = 0.0
    while age < _WARM_UP:
        age += step()[0]
    age, system.collisions, rows = 0.0, 0, []
    while system.collisions < collisions or age < _FEWEST_BLOCKS * _BLOCK:
        elapsed, transfer = step()
        age += elapsed
        shapes = system.histograms(params["bins"], params["bin_width"]) if "bins" in params else {}
        rows.append({**measure(transfer), **shapes})
    block = math.ceil(len(rows) / min(age / _BLOCK, _MOST_BLOCKS))
    return averaged(rows, system.collisions, block)


def _transient(
    start: Callable[[], System], observe: Callable[[System], Row], params: Params, collisions: int
) -> Estimate:
    replicas: list[Row] = []
    count = 0
    while count < collisions or len(replicas) < _FEWEST_REPLICAS:
        system, rows = start(), []
        for time in np.diff(params["times"], prepend=0.0):
            system.advance_by(time)
            rows.append(observe(system))
        replicas.append({key: [row[key] for row in rows] for key in rows[0]})
        count += system.collisions
    return averaged(replicas, count)
