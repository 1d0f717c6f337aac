"""The models as the radial solver needs them: encounters of pairs, a drag and a relaxation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinetic import theory
from kinetic.collision.directions import solid_angle
from kinetic.models.base import Model
from kinetic.models.composition import Composition
from kinetic.models.hard_spheres import EHS, IHS
from kinetic.models.kinetic_models import BDS
from kinetic.models.maxwell import EMM, IMM
from kinetic.velocity.grid import Array

# In ln u. The table of a law has narrower panels only where it bends sharply.
_NARROW_PANEL = 5e-3


class Encounter(NamedTuple):
    """The collisions of one species with a partner. The rate of `hard` ones goes as |u|."""

    species: int
    partner: int
    share: float
    """μ_ji, Eq. (A3)."""
    restitution: float | Callable[[Array], Array]
    hard: bool

    def alpha(self, u: Array) -> Array | float:
        return self.restitution(u) if callable(self.restitution) else self.restitution

    def transfer(self, u: Array) -> Array | float:
        """p: the species' normal velocity changes by p·u."""
        return self.share * (1 + self.alpha(u))


@dataclass(frozen=True)
class IsotropicTerm:
    """Σ_j β_ij J_ij[f_i, f_j] − `relaxation`·ν₀ (f − reference) + `drag`·(ζ₀/2) ∂/∂v·(V f).

    The reference is the model's `prerequisite`, at the temperature of f.
    """

    gas: Composition
    alpha: Array | Callable[[Array], Array]
    beta: Array | float
    hard: bool = True
    drag: float = 0.0
    relaxation: float = 0.0

    @property
    def encounters(self) -> list[Encounter]:
        alpha, share = self.alpha, self.gas.mass_share
        return [
            Encounter(i, j, share[j, i], alpha if callable(alpha) else alpha[i, j], self.hard)
            for i, j in np.argwhere(self.beta * self.gas.encounters).tolist()
        ]

    @property
    def smooth(self) -> bool:
        """False if α(u) has a jump or a corner, across which quadrature in u converges slowly."""
        law = self.gas.law
        return law is None or bool(np.diff(np.log(law.edges)).min() > _NARROW_PANEL)

    def rates(self, variance: Array) -> Array:
        """The factor before each pair's integral over directions: Eqs. (A10), (B2) and (C1)."""
        gas = self.gas
        maxwell = (gas.dim + 2) / solid_angle(gas.dim) * np.sqrt(variance)[:, None]
        return self.beta * gas.encounters * (gas.cross_section if self.hard else maxwell)

    def drags(self, variance: Array) -> Array:
        """ζ_i/2 of Eq. (A27). A dense gas with drag is Maxwellian, so Eq. (B10) gives the same."""
        if not self.drag:
            return np.zeros_like(variance)
        return self.drag / 2 * self.gas.cooling_rates(variance).sum(1)


def isotropic_term(model: Model) -> IsotropicTerm | None:
    """None for any other model, subclasses included, since those may have another `term`."""
    gas, kind = model.composition, type(model)
    if kind in (IHS, IMM):
        return IsotropicTerm(gas, gas.law or gas.alpha, 1.0, model.traits.hard)
    elastic = np.ones_like(gas.alpha)
    if kind in (EHS, EMM):
        return IsotropicTerm(gas, elastic, model.rate_factors, model.traits.hard, drag=1.0)
    if kind is BDS:
        drag = 1 + 3 / 16 * float(theory.a2(gas.alpha.item(), dim=gas.dim))  # Eq. (3.7)
        return IsotropicTerm(gas, elastic, 0.0, drag=drag, relaxation=model.rate_factors.item())
    return None
