"""Collision terms that relax f to reference distributions: −Σ rate·(f − reference)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kinetic.models.term import Rates, Source, State, Term
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import gaussian, trace


class Reference(NamedTuple):
    """A distribution with this mean velocity and covariance, and the rate of relaxation to it."""

    rate: float
    velocity: Array
    covariance: Array


References = Callable[[State], list[list[Reference]]]
"""Gives each species' references."""


class Relaxation(Term):
    """Relaxation to Gaussians. A subclass may give its references another `shape`."""

    def __init__(self, references: References) -> None:
        self._references = references

    def __call__(self, state: State) -> Rates:
        rates = Rates(np.empty_like(state.f), np.zeros_like(state.centre), np.zeros(len(state.f)))
        for i, references in enumerate(self._references(state)):
            np.multiply(state.f[i], -sum(item.rate for item in references), out=rates.change[i])
            for item in references:
                shape = self.shape(state, i, _on_grid(state, i, item))
                rates.change[i] += item.rate * state.density[i] * shape
                slip = item.velocity - state.velocity[i]
                variance = (trace(item.covariance) + slip @ slip) / state.grid.dim
                rates.force[i] += item.rate * slip
                rates.heating[i] += item.rate * (variance - state.variance[i])
        return rates

    def shape(self, state: State, species: int, source: Source) -> Array:
        """The normalised reference on the grid of a species."""
        return gaussian(state.grid, source.covariance, source.mean)

    def frequency(self, state: State) -> Array:
        rates = [sum(item.rate for item in references) for references in self._references(state)]
        return np.reshape(rates, (-1, *[1] * state.grid.dim))

    def tagged(self, state: State, g: Array) -> Array:
        """Eqs. (4.7) and (4.18), in a homogeneous state, where the reference is f itself."""
        return self.frequency(state)[0] * (state.grid.integrate(g) * state.f[0] - g)

    def sources(self, state: State) -> list[list[Source]] | None:
        if type(self).shape is not Relaxation.shape:
            return None
        return [
            [_on_grid(state, i, item) for item in references]
            for i, references in enumerate(self._references(state))
        ]


def ellipsoidal(factor: float, prandtl: float = 1.0) -> References:
    """The reference (4.11)–(4.12) of a single gas, at the rate factor·Pr·ν₀."""

    def references(state: State) -> list[list[Reference]]:
        variance = state.variance[0]
        isotropic = variance * np.eye(state.grid.dim)
        covariance = (isotropic - (1 - prandtl) * state.covariance[0]) / prandtl
        rate = factor * prandtl * state.density[0] * np.sqrt(variance)
        return [[Reference(rate, state.velocity[0], covariance)]]

    return references


def _on_grid(state: State, species: int, reference: Reference) -> Source:
    scale = state.scale[species]
    mean = (reference.velocity - state.centre[species]) / scale
    return Source(reference.rate, mean, reference.covariance / scale**2)
