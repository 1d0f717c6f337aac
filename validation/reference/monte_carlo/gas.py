"""A record's parameters, turned into the coefficients of the kinetic equation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from validation.reference.units import cross_section, solid_angle

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Gas:
    """One or two species, in units where ν₀ = 1 at T = 1. Matrices run over pairs of species."""

    dim: int
    counts: NDArray[np.int64]  # particles of each species
    masses: Array
    restitution: float  # of the simulated collisions: 1 for EHS
    sections: Array  # β χ n σ_ij^(d−1)
    cooling: Array  # ζ_ij θ_i/(θ_i + θ_j)^(3/2) with θ = T/m, by Eqs. (A21) and (A27)
    has_drag: bool
    diameter: float  # σ in the Enskog equation, else 0

    @classmethod
    def of(cls, params: Mapping[str, Any], particles: int) -> "Gas":
        dim, alpha, chi = int(params["d"]), params["alpha"], params.get("chi", 1.0)
        counts, masses, sizes = np.array([particles]), np.ones(1), np.ones(1)
        if "x1" in params:
            first = round(params["x1"] * particles)
            counts = np.array([first, particles - first])
            masses = np.array([params["mass_ratio"], 1.0])
            sizes = np.array([params["size_ratio"], 1.0])
        if counts.min() < 100:
            raise ValueError("every species needs at least 100 particles: raise `particles`")
        elastic = params["model"] == "ehs"
        areas = chi * (np.add.outer(sizes, sizes) / 2) ** (dim - 1)
        partner = masses / np.add.outer(masses, masses)
        frequency = math.sqrt(2) * counts / particles * partner**2 * areas
        volume = params.get("phi", 0.0) * dim * 2**dim / solid_angle(dim)  # n σ^d
        return cls(
            dim=dim,
            counts=counts,
            masses=masses,
            restitution=1.0 if elastic else float(alpha),
            sections=((1 + alpha) / 2 if elastic else 1.0) * cross_section(dim) * areas,
            cooling=(dim + 2) / (4 * dim) * (1 - alpha**2) * frequency,
            has_drag=elastic,
            diameter=volume / cross_section(dim),
        )

    @property
    def fractions(self) -> Array:
        return self.counts / self.counts.sum()

    def gaussian_cooling_rate(self, temperatures: Array) -> float:
        """ζ₀ of Eq. (A22), times χ."""
        theta = temperatures / self.masses
        rates = np.sum(self.cooling * np.add.outer(theta, theta) ** 1.5, axis=1) / theta
        return float(np.average(rates, weights=self.fractions * temperatures))

    def frequencies(self, temperatures: Array) -> Array:
        """How often a particle of species i meets species j, if both are Maxwellian."""
        theta = temperatures / self.masses
        flux = np.sqrt(np.add.outer(theta, theta) / (2 * np.pi))
        return solid_angle(self.dim) * self.sections * self.fractions * flux
