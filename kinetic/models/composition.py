"""What a gas is made of. A single gas is a mixture of one species."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from kinetic import checks
from kinetic.errors import InputError
from kinetic.models.restitution import Law, checked_law
from kinetic.numerics import Array
from kinetic.numerics.rules import gauss, solid_angle
from kinetic.theory.contact import (
    CLOSE_PACKING,
    FREEZING,
    ContactFactor,
    Slope,
    check_limit_applies,
    checked_name,
    is_name,
)
from kinetic.theory.dense import factor_of, nonlocal_cooling_factor
from kinetic.theory.own_contact import mean_contact

Restitution = float | tuple[tuple[float, ...], ...] | Callable[[Array], Any]

# These two serve the default χ_ij alone, which is smooth, and leave errors of 1e-9.
_STEP = 1e-3
"""The step of a derivative by a density."""
_ISOTHERM = 16
"""The number of nodes of the quadrature along an isotherm."""
_FRACTIONS_SUM = 1e-6
"""Mole fractions may miss the sum 1 by this much."""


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
    own_chi: float | ContactFactor | None = None
    """The contact factor that the user chose, which serves all pairs."""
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
        return self.chi * self.fractions * self.sizes ** (self.dim - 1)

    @cached_property
    def sizes(self) -> Array:
        """σ_ij, the mean diameter of each pair."""
        return (self.diameters[:, None] + self.diameters) / 2

    @cached_property
    def bulk(self) -> float:
        """⟨σ^d⟩."""
        return float(self.fractions @ self.diameters**self.dim)

    @cached_property
    def crowding(self) -> Array:
        """The weight of each pair in the collisional transfer, which is 2^d φχ in a single gas."""
        return 2**self.dim * self.packing_fraction / self.bulk * self.encounters * self.sizes

    @cached_property
    def chi(self) -> Any:
        """The pair correlation at contact: one number if all pairs share it, or else the matrix χ_ij."""
        if self.own_chi is not None and self.packing_fraction:
            return self.own_chi(self.packing_fraction) if callable(self.own_chi) else self.own_chi
        found = self._default_contacts(self.fractions)
        return found if np.ptp(found) else found.item(0)

    @cached_property
    def own_slope(self) -> Slope:
        """φχ′/χ of `own_chi`. It is 0 for a number, or if there is none."""
        if callable(self.own_chi) and self.packing_fraction:
            return self.own_chi.slope(self.packing_fraction)
        return Slope(0.0)

    def _default_contacts(self, densities: Array) -> Array:
        """χ_ij at these densities of the species, in units of n.

        For spheres it is that of Boublík and of Mansoori et al., and for disks Henderson's.
        """
        share = self.packing_fraction / self.bulk
        packing = share * float(densities @ self.diameters**self.dim)
        reduced = np.outer(self.diameters, self.diameters) / self.sizes
        z = share * (densities @ self.diameters ** (self.dim - 1)) * reduced / (1 - packing)
        if self.dim == 3:
            return (1 + 3 / 2 * z + z * z / 2) / (1 - packing)
        return (1 + 9 / 16 * z) / (1 - packing)

    def _slopes(self, function: Callable[[Array], Array], densities: Array) -> Array:
        """The derivatives of a smooth function of the densities by each of them, along a new first axis."""
        steps = _STEP * np.minimum(self.bulk / self.diameters**self.dim, 1)
        weights = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
        ends = [[function(densities + k * step) for step in np.diag(steps)] for k in weights]
        differences = np.tensordot(list(weights.values()), ends, 1)  # Indexed [density, ...].
        return (differences.T / steps).T

    @cached_property
    def contact_slopes(self) -> Array:
        """∂ ln χ_ij/∂ ln n_l, indexed [l, i, j]."""
        if self.own_chi is None:
            slopes = self._slopes(self._default_contacts, self.fractions)
            return self.fractions[:, None, None] * slopes / self.chi
        volume_shares = self.fractions * self.diameters**self.dim / self.bulk
        return np.multiply.outer(self.own_slope.value * volume_shares, np.ones_like(self.sizes))

    @cached_property
    def contact_offsets(self) -> Array:
        """a_i − a_j, by which the slope of ln χ_ij along the line of centres exceeds the mean of its ends'.

        They make the collisional force on each species of an elastic gas at rest −n_i ∇μ_i, with the
        excess chemical potential of the equation of state that χ_ij gives.
        """
        x = self.fractions
        volumes = self.sizes**self.dim
        if not (np.ptp(self.diameters) and self.packing_fraction):
            return np.zeros((len(self),) * 3)
        hessian = self._default_hessian() if self.own_chi is None else self._own_hessian()
        pairs = np.outer(x, x) * volumes * self.chi
        forces = np.outer(x, x) * hessian
        forces -= pairs + np.sum(pairs * self.contact_slopes, axis=2) / 2
        # One species is held at 0, and the balance of total momentum makes its equation redundant.
        laplacian = np.diag(pairs.sum(1)) - pairs
        free = np.arange(len(x)) != x.argmax()
        a = np.zeros_like(pairs)  # Indexed [l, i], for a gradient of the density of species l.
        a[:, free] = np.linalg.solve(laplacian[free][:, free], forces[:, free].T).T
        return a[:, :, None] - a[:, None, :]

    def _default_hessian(self) -> Array:
        """∂²F/∂n_i∂n_j of the excess free energy F = ½ Σ n_i n_j σ_ij^d M_ij.

        M_ij is the mean of χ_ij as all densities grow from 0 in proportion.
        """
        nodes, weights, _ = gauss(_ISOTHERM)

        def free_energy(n: Array) -> Array:
            mean = np.tensordot(weights, [self._default_contacts(k * n) for k in nodes], 1)
            return n @ (self.sizes**self.dim * mean) @ n / 2

        return self._slopes(partial(self._slopes, free_energy), self.fractions)

    def _own_hessian(self) -> Array:
        """∂²F/∂n_i∂n_j of the excess free energy F = ½ M Σ n_i n_j σ_ij^d, if one χ(φ) serves all pairs.

        M is the mean of χ from 0 to φ, and χ need not be smooth. From φM = ∫χ dφ follow φM′ = χ − M
        and φ²M″ = φχ′ − 2φM′, so M is never differentiated.
        """
        mean = self.chi
        if callable(self.own_chi):
            mean = mean_contact(self.own_chi, self.packing_fraction)
        first = self.chi - mean
        second = self.chi * self.own_slope.value - 2 * first
        volumes = self.sizes**self.dim
        excluded = volumes @ self.fractions
        growth = self.diameters**self.dim / self.bulk  # ∂ ln φ/∂n_i.
        mixed = np.outer(excluded, growth) + np.outer(growth, excluded)
        curvature = self.fractions @ excluded / 2 * np.outer(growth, growth)
        return np.asarray(volumes * mean + mixed * first + curvature * second)

    @property
    def cross_section(self) -> float:
        """The value of n σ^(d−1) that makes ν₀ = 1 at T = m = 1, Eq. (2.14)."""
        return math.sqrt(math.pi) * (self.dim + 2) / (4 * solid_angle(self.dim))

    @property
    def diameter(self) -> float:
        """The last species' σ in units of √(T/m)/ν₀. It vanishes in a dilute gas."""
        volume = solid_angle(self.dim) / (2**self.dim * self.dim)
        return self.packing_fraction / (volume * self.bulk * self.cross_section)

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

    def nonlocal_factors(self, variance: Array, shear_rate: Array | float) -> Array:
        """By how much shear raises each ζ_ij: Eq. (B10), with each pair's size and speed."""
        speeds = _spreads(variance) / math.sqrt(2)
        reduced = np.asarray(shear_rate)[..., None, None] * self.sizes / (self.bulk * speeds)
        return np.asarray(nonlocal_cooling_factor(reduced, self.packing_fraction, dim=self.dim))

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


def _checked_matrix(alpha: object, species: int) -> Restitution:
    rows = checks.sequence("alpha", alpha)
    rows = [checks.sequence("a row of alpha", row) if np.ndim(row) else [] for row in rows]
    if species == 1 or [len(row) for row in rows] != [species] * species:
        matrix = f" or a {species} × {species} matrix" if species > 1 else " (sweep takes a list)"
        raise InputError(f"alpha must be one number{matrix}, not {alpha!r}.")
    values = np.array([[checked_restitution(value) for value in row] for row in rows])
    asymmetric = np.argwhere(values != values.T)
    if len(asymmetric):
        i, j = asymmetric[0]
        raise InputError(
            f"alpha must be symmetric, but it is {values[i, j]:g} for species {i + 1} with {j + 1} "
            f"and {values[j, i]:g} the other way round: make the two equal."
        )
    return tuple(tuple(row) for row in values.tolist())


def checked_species(masses: object, diameters: object, fractions: object) -> dict[str, Any]:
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
        if name == "fractions":
            check = checks.non_negative
            default = 1 / species
        else:
            check, default = checks.positive, 1.0
        values = lists.get(name, [default] * species)
        result[name] = tuple(check(f"each of the {name}", value) for value in values)
    if abs(sum(result["fractions"]) - 1) > _FRACTIONS_SUM:
        raise InputError(
            f"The fractions sum to {sum(result['fractions']):.7g}: give mole fractions that sum to 1."
        )
    return result


def checked_density(packing_fraction: object, chi: Any, limit: object, dim: int) -> dict[str, Any]:
    """The packing fraction, the contact factor and its packing limit."""
    packing = checks.non_negative("packing_fraction", packing_fraction)
    check_limit_applies(chi, limit)
    if limit is not None:
        limit = checks.positive("packing_limit", limit)
    if is_name(chi):
        chi = checked_name(chi)
    elif not (chi is None or callable(chi)):
        if not packing:
            raise InputError(
                "A number as chi applies to a dense gas only: give a packing_fraction, or omit it."
            )
        chi = checks.positive("chi", chi)
    factor = own_factor(chi, limit, dim)
    if callable(factor) and packing:
        factor.check(packing)
    if packing >= CLOSE_PACKING[dim]:
        raise InputError(
            f"packing_fraction must be below close packing, {CLOSE_PACKING[dim]:.4f} in {dim}D, "
            f"not {packing:g}."
        )
    if chi is None and packing > FREEZING[dim]:
        raise InputError(
            f"packing_fraction {packing:g} is past {FREEZING[dim]}, where the {dim}D fluid freezes "
            "and the formula for χ ends: lower it, or give your own chi, or a name such as torquato."
        )
    return {"packing_fraction": packing, "chi": chi, "packing_limit": limit}


def own_factor(chi: Any, limit: float | None, dim: int) -> float | ContactFactor | None:
    """What a model's `chi` and `packing_limit` stand for."""
    return factor_of(chi, dim, limit) if is_name(chi) or callable(chi) else chi
