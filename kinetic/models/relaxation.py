"""Collision terms that relax f to reference distributions: −Σ rate·(f − reference)."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from kinetic.docstrings import documented
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.composition import Composition
from kinetic.models.passages import PASSAGES
from kinetic.models.term import Discretisation, Rates, Source, State, Term
from kinetic.numerics import Array
from kinetic.velocity.moments import gaussian, trace

REFERENCES = ("gross-krook", "garzo-santos-brey", "andries-aoki-perthame")


class Reference(NamedTuple):
    """A Gaussian that a species relaxes to, and the rate at which it does.

    It has the density of the species. All values are in the units at T = 1, not those of the grid.

    Parameters
    ----------
    rate : float
        The rate of relaxation, in units of ν₀.
    velocity : ndarray
        The mean velocity, of shape (d,), in units of √(T/m).
    covariance : ndarray
        The covariance of the velocity, of shape (d, d), in units of T/m.

    See Also
    --------
    Relaxation : The term that relaxes to such references.
    """

    rate: float
    velocity: Array
    covariance: Array


References = Callable[[State], list[list[Reference]]]
"""A function that gives a list of references for each species."""


class Relaxation(Term):
    """The collision term −Σ rate·(f − reference), which relaxes each species to its references.

    The references are Gaussians, unless a subclass gives them another `shape`.

    Parameters
    ----------
    references : callable
        A function of a `State` that returns, for each species, a list of `Reference`.

    See Also
    --------
    ellipsoidal : The references of BGK and ES.
    """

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

    @documented(PASSAGES)
    def shape(self, state: State, species: int, source: Source) -> Array:
        """The values of one reference on the grid of a species, normalised to integrate to 1.

        Parameters
        ----------
        {state}
        species : int
            The index of the species, from 0.
        source : Source
            The ``rate``, the ``mean`` and the ``covariance`` of the reference, with velocities in
            the units of that species' grid.

        Returns
        -------
        ndarray
            The values at the nodes, which must have that mean and that covariance.
        """
        return gaussian(state.grid, source.covariance, source.mean)

    def frequency(self, state: State) -> Array:
        rates = [sum(item.rate for item in references) for references in self._references(state)]
        return np.reshape(rates, (-1, *[1] * state.grid.dim))

    def tagged(self, state: State, g: Array) -> Array:
        # Eqs. (4.7) and (4.18), in a homogeneous state, where the reference is f itself.
        return self.frequency(state)[0] * (state.grid.integrate(g) * state.f[0] - g)

    def sources(self, state: State) -> list[list[Source]] | None:
        if type(self).shape is not Relaxation.shape:
            return None
        return [
            [_on_grid(state, i, item) for item in references]
            for i, references in enumerate(self._references(state))
        ]


def ellipsoidal(factor: float, prandtl: float = 1.0) -> References:
    """The reference of the BGK or ES model of a single gas, for a `Relaxation`.

    Parameters
    ----------
    factor : float
        The rate at which the stresses relax, in units of the local ν₀. In the paper's models it
        is β.
    prandtl : float, default 1
        The Prandtl number Pr, which should be at least (d − 1)/d. With 1 the reference is the
        Maxwellian.

    Returns
    -------
    callable
        A function of a `State` that gives the one `Reference` of the gas.

    Notes
    -----
    The reference is the Gaussian of Eqs. (4.11) and (4.12). It has the mean velocity of f and the
    covariance [(T/m) δ_ij − (1 − Pr) ⟨V_i V_j⟩]/Pr, and f relaxes to it at the rate
    ``factor`` · Pr · ν₀.
    """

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


def mixture_relaxation(name: str, gas: Composition, beta: Array) -> Term:
    """The elastic kinetic model for mixtures that Eq. (A34) turns into an inelastic one.

    All three exchange momentum and energy between species at the rates of hard spheres in the Gaussian
    approximation, Eq. (A25). They differ in the shape of the reference.
    """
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
        work = (2 * share[j, i] - pull) * slip @ slip / dim
        variance = state.variance[i] + pull * (exchange + work)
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
        gas, grid = self._gas, state.grid
        scale = state.scale[species]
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


class DenseRelaxation(Relaxation):
    """The kinetic model (B17) of the Enskog equation in homogeneous states, without the drag:

        −βχν₀(f − f₀) − (f₀/nT)[(mV²/dT − 1) P_c:∇u − A:D(V)].

    P_c is β times the elastic functional (B4) of f itself. The terms in ∇·P_c, ∇·q_c and B vanish.
    """

    def __init__(self, gas: Composition, discretisation: Discretisation, beta: float) -> None:
        super().__init__(ellipsoidal(beta * gas.chi))
        self._gas = gas
        self._beta = beta
        self._enskog = Boltzmann(gas, discretisation, 1.0, beta)

    def __call__(self, state: State) -> Rates:
        rates = super().__call__(state)
        pressure = self._enskog.pressure(state)
        rates.collisional_pressure = pressure
        if pressure is None or not state.shear_rate:
            return rates
        grid = state.grid
        variance = state.variance[0]
        work = -state.shear_rate * pressure[0, 1] / grid.dim
        # The bracket is a quadratic form in V, less its mean over f₀.
        form = (work * np.eye(grid.dim) + self._stress_source(state) / 2) / variance
        mean = state.moments.mean[0]
        grid_variance = variance / state.scale[0] ** 2
        width = math.sqrt(grid_variance)
        v = [(nodes - u) / width for nodes, u in zip(grid.mesh, mean, strict=True)]
        bracket = sum(form[i, j] * v[i] * v[j] for i, j in np.argwhere(form)) - trace(form)
        rates.change[0] += gaussian(grid, grid_variance, mean) * bracket
        rates.heating[0] += 2 * work
        return rates

    def sources(self, state: State) -> list[list[Source]] | None:
        return None if state.shear_rate else super().sources(state)

    def _stress_source(self, state: State) -> Array:
        """2T·A of Eq. (B15): the traceless stress that collisions draw from a Maxwellian."""
        gas, lines = self._gas, self._enskog.lines
        gap = state.shear_rate * gas.diameter * lines.vectors[..., 0] * lines.vectors[..., 1]
        spread = math.sqrt(2 * state.variance[0])
        z = gap / spread
        # The mean of u² over u > 0, for a Gaussian u of mean −gap.
        tail = np.vectorize(math.erfc)(z / math.sqrt(2)) / 2
        squares = (1 + z**2) * tail - z * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        tensor = lines.dyads(-2 * lines.weights * gap * spread**2 * squares)
        traceless = tensor - trace(tensor) / gas.dim * np.eye(gas.dim)
        return self._beta * gas.chi * gas.cross_section * state.density[0] ** 2 * traceless
