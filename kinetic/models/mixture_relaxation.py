"""The elastic kinetic models for mixtures that Eq. (A34) turns into inelastic ones.

All three exchange momentum and energy between species at the same rates, those of hard spheres in
the Gaussian approximation, Eq. (A25). They differ in the shape of the reference.
"""

from functools import partial

import numpy as np

from kinetic.models.composition import Composition
from kinetic.models.relaxation import Reference, References, Relaxation
from kinetic.models.term import Source, State, Term
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import gaussian, trace

REFERENCES = ("gross-krook", "garzo-santos-brey", "andries-aoki-perthame")


def mixture_relaxation(name: str, gas: Composition, beta: Array) -> Term:
    pairwise = partial(_pairwise, gas, beta)
    if name == "garzo-santos-brey":
        return _Expanded(pairwise, gas)
    if name == "andries-aoki-perthame":
        return Relaxation(lambda state: [[_merged(items)] for items in pairwise(state)])
    return Relaxation(pairwise)


def _pairwise(gas: Composition, beta: Array, state: State) -> list[list[Reference]]:
    """Gross–Krook: one Maxwellian for each partner species.

    The rate d/(d+2)·λ_ij/μ_ji is x_j ν₀ for identical species, and keeps every variance positive.
    """
    dim, share = gas.dim, gas.mass_share
    frictions = beta * gas.frictions(state.variance) * state.density
    temperature = gas.masses * state.variance
    references: list[list[Reference]] = [[] for _ in gas.masses]
    for i, j in np.argwhere(frictions):
        pull = (dim + 2) / dim * share[j, i]
        slip = state.velocity[j] - state.velocity[i]
        exchange = 2 * share[i, j] * (temperature[j] - temperature[i]) / gas.masses[i]
        variance = state.variance[i] + pull * (
            exchange + (2 * share[j, i] - pull) * slip @ slip / dim
        )
        velocity = state.velocity[i] + pull * slip
        references[i].append(Reference(frictions[i, j] / pull, velocity, variance * np.eye(dim)))
    return references


def _merged(references: list[Reference]) -> Reference:
    """Andries–Aoki–Perthame: the one Maxwellian with the same rate, momentum and energy."""
    dim = len(references[0].velocity)
    rate = sum(item.rate for item in references)
    velocity = np.sum([item.rate * item.velocity for item in references], axis=0) / rate
    energy = sum(
        item.rate * (trace(item.covariance) + np.sum((item.velocity - velocity) ** 2))
        for item in references
    )
    return Reference(rate, velocity, energy / (rate * dim) * np.eye(dim))


class _Expanded(Relaxation):
    """Garzó–Santos–Brey: the Maxwellian of the whole mixture, times a quadratic polynomial."""

    def __init__(self, references: References, gas: Composition) -> None:
        super().__init__(references)
        self._gas = gas

    def shape(self, state: State, species: int, source: Source) -> Array:
        gas, grid, scale = self._gas, state.grid, state.scale[species]
        velocity, temperatures = gas.barycentric(state.velocity, state.variance, state.density)
        temperature = np.average(temperatures, weights=gas.fractions * state.density)
        mean = (velocity - state.centre[species]) / scale
        variance = temperature / (gas.masses[species] * scale**2)
        peculiar = [v - u for v, u in zip(grid.mesh, mean, strict=True)]
        slip = source.mean - mean
        excess = (trace(source.covariance) + slip @ slip) / (grid.dim * variance) - 1
        linear = sum(v * u for v, u in zip(peculiar, slip, strict=True)) / variance
        quadratic = excess * (sum(v**2 for v in peculiar) / variance - grid.dim) / 2
        return gaussian(grid, variance, mean) * (1 + linear + quadratic)
