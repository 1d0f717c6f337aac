"""What a gas is made of. A single gas is a mixture of one species."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.models.restitution import Law, checked_law
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle

Restitution = float | tuple[tuple[float, ...], ...] | Callable[[Array], Any]

# About where the fluid freezes, and with it the range of the Henderson and Carnahan–Starling formulas.
_FREEZING = {2: 0.70, 3: 0.50}
_CLOSE_PACKING = {2: math.pi / math.sqrt(12), 3: math.pi / math.sqrt(18)}


@dataclass(frozen=True, eq=False)
class Composition:
    """Masses and diameters in units of the last species', mole fractions, and the matrix α_ij.

    Under a `law`, which serves all pairs, `alpha` is only its value at an impact speed of 1. The rates
    take T_i/m_i along the last axis of `variance`.
    """

    dim: int
    alpha: Array
    masses: Array
    diameters: Array
    fractions: Array
    packing_fraction: float = 0.0
    chi: float = 1.0
    law: Law | None = None
    nonlocal_drag: bool = False

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def mass_share(self) -> Array:
        """μ_ij, Eq. (A3)."""
        return self.masses[:, None] / (self.masses[:, None] + self.masses)

    @cached_property
    def encounters(self) -> Array:
        """χ n_j σ_ij^(d−1), in units of n σ^(d−1)."""
        sizes = (self.diameters[:, None] + self.diameters) / 2
        return self.chi * self.fractions * sizes ** (self.dim - 1)

    @property
    def cross_section(self) -> float:
        """The value of n σ^(d−1) that makes ν₀ = 1 at T = m = 1, Eq. (2.14)."""
        return math.sqrt(math.pi) * (self.dim + 2) / (4 * solid_angle(self.dim))

    @property
    def diameter(self) -> float:
        """σ in units of √(T/m)/ν₀. It vanishes in a dilute gas."""
        volume = solid_angle(self.dim) / (2**self.dim * self.dim)
        return self.packing_fraction / (volume * self.cross_section)

    @property
    def elastic(self) -> bool:
        """Whether the species that carry the gas's energy lose none of it."""
        present = self.fractions > 0
        return self.law is None and bool(np.all(self.alpha[np.ix_(present, present)] == 1))

    def at(self, variance: Array) -> "Composition":
        """The gas of constant restitution whose Gaussians lose as much energy at this T_i/m_i."""
        if self.law is None:
            return self
        return replace(self, alpha=self.law.effective(_spreads(variance)), law=None)

    def check_law(self, variance: Array) -> None:
        """Raise if the law of restitution is not valid at the impact speeds of this state."""
        if self.law is not None:
            for spread in _spreads(variance)[self.encounters > 0]:
                self.law.check_reach(spread)

    def barycentric(
        self, velocity: Array, variance: Array, density: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """The flow velocity (A7), and the temperatures T_i about it, Eq. (A8)."""
        flow = np.average(velocity, axis=0, weights=self.masses * self.fractions * density)
        return flow, self.masses * (variance + np.sum((velocity - flow) ** 2, axis=1) / self.dim)

    def collision_frequencies(self, variance: Array) -> Array:
        """ν_ij of Eq. (A21), for `variance` = T_i/m_i."""
        own = variance[..., :, None]
        speeds = np.sqrt(2 * own) * (1 + variance[..., None, :] / own) ** 1.5
        return self.encounters * self.mass_share.T**2 * speeds

    def cooling_rates(self, variance: Array) -> Array:
        """ζ_ij of Eq. (A27), which is ζ₀ of Eq. (2.13) for a single gas."""
        reduced = (self.dim + 2) / (4 * self.dim) * (1 - self.at(variance).alpha ** 2)
        return reduced * self.collision_frequencies(variance)

    def frictions(self, variance: Array) -> Array:
        """λ_ij in du_i/dt = −λ_ij (u_i − u_j), for elastic collisions between Gaussians.

        The same collisions change T_i at the rate 2 λ_ij μ_ij (T_j − T_i), which is Eq. (A25).
        """
        speeds = math.sqrt(2) * _spreads(variance)
        return (self.dim + 2) / (2 * self.dim) * self.encounters * self.mass_share.T * speeds


def _spreads(variance: Array) -> Array:
    """The standard deviation of the normal relative velocity of each pair."""
    return np.sqrt(variance[..., :, None] + variance[..., None, :])


def checked_restitution(alpha: Any, species: int = 1, laws: bool = False) -> Restitution:
    """A number or a matrix, or with `laws` a `Law` too."""
    if callable(alpha):
        if not laws:
            raise InputError(
                "Only IHS takes an alpha that depends on the impact speed, and then one law for all "
                "pairs: give a number here."
            )
        return checked_law(alpha)
    if isinstance(alpha, list | tuple) or np.ndim(alpha):
        return _checked_matrix(alpha, species)
    value = checks.number("alpha", alpha)
    if not 0 <= value <= 1:
        raise InputError(f"alpha must lie between 0 and 1 (elastic), not {value:g}.")
    return value


def _checked_matrix(alpha: Any, species: int) -> Restitution:
    rows = checks.sequence("alpha", alpha)
    rows = [checks.sequence("a row of alpha", row) if np.ndim(row) else [] for row in rows]
    if species == 1 or [len(row) for row in rows] != [species] * species:
        matrix = f" or a {species} × {species} matrix" if species > 1 else " (sweep takes a list)"
        raise InputError(f"alpha must be one number{matrix}, not {alpha!r}.")
    values = np.array([[checked_restitution(value) for value in row] for row in rows])
    for i, j in np.argwhere(values != values.T)[:1]:
        raise InputError(
            f"alpha must be symmetric, but it is {values[i, j]:g} for species {i + 1} with {j + 1} "
            f"and {values[j, i]:g} the other way round: make the two equal."
        )
    return tuple(tuple(row) for row in values.tolist())


def checked_species(masses: Any, diameters: Any, fractions: Any) -> dict[str, Any]:
    """The three lists, with equal values for those that were left out."""
    given = {"masses": masses, "diameters": diameters, "fractions": fractions}
    lists = {name: checks.sequence(name, v) for name, v in given.items() if v is not None}
    if not lists:
        return given
    lengths = {len(values) for values in lists.values()}
    if len(lengths) > 1 or lengths == {0}:
        counts = " and ".join(f"{len(values)} {name}" for name, values in lists.items())
        raise InputError(f"There are {counts}: the lists need equal lengths, one value a species.")
    species = lengths.pop()
    result = {}
    for name in given:
        check = checks.non_negative if name == "fractions" else checks.positive
        default = [1 / species if name == "fractions" else 1.0] * species
        result[name] = tuple(check(f"each of the {name}", v) for v in lists.get(name, default))
    if abs(sum(result["fractions"]) - 1) > 1e-6:
        raise InputError(
            f"The fractions sum to {sum(result['fractions']):.7g}: give mole fractions that sum to 1."
        )
    return result


def checked_density(packing_fraction: Any, chi: Any, dim: int, species: int) -> dict[str, Any]:
    packing = checks.non_negative("packing_fraction", packing_fraction)
    if packing and species > 1:
        raise InputError(
            "Dense mixtures are not supported: give either a packing fraction or several species."
        )
    if chi is not None and not packing:
        raise InputError(
            "chi applies to a dense gas only: give a packing_fraction too, or omit it."
        )
    if packing >= _CLOSE_PACKING[dim]:
        raise InputError(
            f"packing_fraction must be below close packing, {_CLOSE_PACKING[dim]:.4f} in {dim}D, "
            f"not {packing:g}."
        )
    if chi is None and packing > _FREEZING[dim]:
        raise InputError(
            f"packing_fraction {packing:g} is past {_FREEZING[dim]}, where the {dim}D fluid freezes "
            "and the formula for χ ends: lower it, or give your own chi."
        )
    return {
        "packing_fraction": packing,
        "chi": None if chi is None else checks.positive("chi", chi),
    }
