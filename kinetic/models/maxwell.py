"""Maxwell particles, whose collision rate does not depend on their relative velocity."""

from dataclasses import dataclass
from functools import cached_property

from kinetic.models.base import Frictional, Model, Traits
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.knowledge import (
    Knowledge,
    Stresses,
    first_sonine,
    gaussian_cooling,
    kurtosis,
)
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

    @property
    def knowledge(self) -> Knowledge:
        gas = self.composition
        return Knowledge(
            lambda _: gaussian_cooling(gas),
            lambda flow: kurtosis(gas, "imm", flow, True, "(C4)"),
            Stresses(self.rate_factors.item()),
            first_sonine(gas, "imm", "(3.3) (3.4) (3.5) (3.25)", (True,) * 4),
        )


@dataclass(frozen=True)
class EMM(Frictional):
    """Elastic Maxwell particles with drag: β J^(1)[f, f] + (ζ₀/2) ∂/∂v·(V f), Eq. (C10).

    `beta` is a number, or "diffusion" (C9), "viscosity" (C7) or "conductivity" (C8).
    """

    name = family = "emm"

    @property
    def traits(self) -> Traits:
        return Traits(collides=True, drag=True, hard=False, algebraic=True)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        return Boltzmann(self.composition, discretisation, 1.0, self.rate_factors, hard=False)

    @property
    def knowledge(self) -> Knowledge:
        return self._knowledge("emm", "(3.17) (3.18) (3.19) (3.30)", exact=True)
