"""Measures the rates of a gas near equilibrium, which its surrogate then takes over."""

from typing import NamedTuple

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.models.term import Term
from kinetic.numerics import Array
from kinetic.velocity.grid import Grid
from kinetic.walls.collisions import LocalCollisions
from kinetic.walls.local import LossTerms
from kinetic.walls.surrogate import Surrogate

_LEAST_LOSS = 1.5
"""The loss is at least this multiple of the cooling rate, so that f relaxes to a positive temperature."""
_MOST_LOSS = 4.0
"""Between unlike species it is at most this multiple of the rate of the stress. Weaker collisions would
hand the moments of a fast beam to the cold bulk, where the true ones leave them in the beam."""
_POINTS, _EXTENT = 16, 6.0
"""The grid on which the rates are measured."""
_NUDGE = 1e-3
"""The amplitude of the disturbances whose decay is measured, small enough to be linear."""


class _Response(NamedTuple):
    """The rates of change of each species' moments per particle. The first five are per unit nudge."""

    stress: Array
    heat_flux: Array
    skewness: Array
    velocity: Array
    flux: Array
    variance: Array
    drag: Array


def fit_surrogate(gas: Model, method: Method, temperature: float) -> Surrogate:
    """The surrogate of a gas, from its collisions with one species at a time at this temperature."""
    composition, dim = gas.composition, gas.dim
    local = LocalCollisions(gas, Grid(dim, _POINTS, _EXTENT), method)
    variance = temperature / composition.masses
    speeds = np.sqrt(variance)
    same = np.eye(len(variance), dtype=bool)
    both = variance[:, None] + variance
    units = np.sqrt(both / 2)

    def responses(nudged: np.ndarray, moving: bool) -> _Response:
        """All are indexed [species, partner], as is the choice of the species that are `nudged`."""
        terms = zip(local.partner_terms, nudged.T, strict=True)
        found = [_response(local, term, speeds, chosen, moving) for term, chosen in terms]
        return _Response(*np.stack(found, axis=-1) / units)

    def exchanged(rates: Array) -> Array:
        """The rates between unlike species, made to conserve momentum exactly."""
        forces = composition.masses[:, None] * np.where(same, 0.0, rates)
        return (forces + forces.T) / 2 / composition.masses[:, None]

    # In `passed` the partner is nudged, and in `own` the species itself. In a single gas they are one.
    passed = responses(same, moving=False)
    own = passed
    if len(same) > 1:
        among_others = responses(~same, moving=True)
        pairs = zip(passed, among_others, strict=True)
        own = _Response(*(np.where(same, alike, unlike) for alike, unlike in pairs))
    # A nudge of 1 gives a species this stress and this heat flux.
    stresses = variance
    heats = 2 * (dim + 2) * speeds**3
    stress = -own.stress / stresses[:, None]
    inelastic = (composition.alpha < 1) | (composition.law is not None)
    cooling = np.where(inelastic, -2 * passed.variance / both, 0.0)

    losses = local.losses(np.ones((len(speeds), 1)), speeds[:, None]).at(slice(None), 0)
    loss = _mean_frequencies(local, losses) * speeds[:, None] / units
    fractions = composition.fractions
    memory = loss @ fractions / (stress @ fractions)
    loss = np.where(same, loss, np.minimum(loss, _MOST_LOSS * stress))
    # These are √a and √b of ν = Σ √(a + bV²), averaged over the partners.
    at_rest, growth = np.sqrt(losses) @ fractions
    return Surrogate(
        dim,
        share=composition.mass_share.T,
        loss=fractions * np.maximum(loss, _LEAST_LOSS * cooling),
        friction=fractions * exchanged(-own.velocity / speeds[:, None]),
        thermophoresis=fractions * exchanged(-own.flux * both / heats[:, None]),
        cooling=fractions * cooling,
        drag=fractions * passed.drag * 2 * variance[:, None] / both,
        stress=fractions * stress,
        passed_stress=fractions * np.where(same, 0.0, passed.stress) / stresses,
        heat_flux=fractions * -own.heat_flux / heats[:, None],
        passed_heat_flux=fractions * np.where(same, 0.0, passed.heat_flux) / heats,
        skewness=fractions * -own.skewness,
        hardness=(growth / at_rest) ** 2,
        memory=memory,
    )


def _mean_frequencies(local: LocalCollisions, losses: LossTerms) -> Array:
    """The mean of each pair's collision frequency over a Maxwellian."""
    squares = local.grid.speed_squared.ravel()
    frequencies = np.sqrt(losses.at_rest[..., None] + losses.slope[..., None] * squares)
    return np.asarray(np.average(frequencies, axis=-1, weights=local.maxwellian.ravel()))


def _response(
    local: LocalCollisions, term: Term, speeds: Array, nudged: np.ndarray, moving: bool
) -> _Response:
    """The rates if some species have a stress, a heat flux along y, and if `moving` a velocity."""
    grid = local.grid
    vx, vy, *_ = grid.mesh
    stress = vx * vy
    heat_flux = vy * (grid.speed_squared - grid.dim - 2)
    skewness = vy**3 - 3 * vy * (grid.speed_squared - vy**2) / (grid.dim - 1)
    f = local.maxwellians.copy()
    f[nudged] *= 1 + _NUDGE * (stress + heat_flux + skewness + moving * vx)
    rates = term(local.state(f, speeds))
    if rates.diffusion.any() or rates.acceleration.any():
        raise InputError(
            f"The model {local.gas.name} has a diffusion or a force in velocity space, which is not "
            "solved between walls: choose a model of collisions and drag."
        )
    return _Response(
        stress=grid.integrate(stress * rates.change) * speeds**2 / _NUDGE,
        heat_flux=grid.integrate(heat_flux * rates.change) * speeds**3 / _NUDGE,
        skewness=grid.integrate(skewness * rates.change)
        / grid.integrate(skewness**2 * local.maxwellian)
        / _NUDGE,
        velocity=rates.force[:, 0] / _NUDGE,
        flux=rates.force[:, 1] / _NUDGE,
        variance=rates.heating,
        drag=rates.drag,
    )
