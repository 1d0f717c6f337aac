"""Maxwell particles, whose collision rate does not depend on their relative velocity."""

from dataclasses import dataclass
from functools import cached_property

from kinetic.models.base import Frictional, Model, Traits
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.term import Discretisation, Term
from kinetic.velocity.grid import Array


@dataclass(frozen=True)
class IMM(Model):
    """The inelastic Maxwell model, Eq. (C1), with coefficient of restitution `alpha`."""

    name = "imm"

    @cached_property
    def rate_factors(self) -> Array:
        return (1 + self.composition.alpha) ** 2 / 4  # Eq. (C7)

    @property
    def traits(self) -> Traits:
        return Traits(collides=True, drag=False, hard=False, algebraic=True)

    def term(self, discretisation: Discretisation) -> Term:
        return Boltzmann(self.composition, discretisation, self.composition.alpha, hard=False)


@dataclass(frozen=True)
class EMM(Frictional):
    """Elastic Maxwell particles with drag: β J^(1)[f, f] + (ζ₀/2) ∂/∂v·(V f), Eq. (C10).

    `beta` is a number, or "diffusion" (C9), "viscosity" (C7) or "conductivity" (C8).
    """

    name = "emm"

    @property
    def traits(self) -> Traits:
        return Traits(collides=True, drag=True, hard=False, algebraic=True)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        return Boltzmann(self.composition, discretisation, 1.0, self.rate_factors, hard=False)
