"""The models with a collision integral: hard spheres or disks, and Maxwell particles."""

from dataclasses import dataclass
from functools import cached_property, partial

from kinetic import theory
from kinetic.flows import Flow
from kinetic.models.base import Frictional, FrictionalSpheres, Model, Spheres, Traits
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.knowledge import (
    MAXWELLIAN,
    Knowledge,
    Prediction,
    Predictions,
    Stresses,
    first_sonine,
    gaussian_cooling,
    gaussian_mixture,
    kurtosis,
    tracer_sonine,
    virial,
)
from kinetic.models.term import Discretisation, Gain, RadialTerm, Term
from kinetic.numerics import Array


@dataclass(frozen=True)
class IHS(Spheres):
    """Inelastic hard spheres: the Boltzmann operator J^(α)[f, f] of Eq. (2.2).

    `alpha` is the coefficient of restitution: a number, `Viscoelastic`, or any function of an array
    of normal impact speeds, in √(T/m) at T = 1. `masses`, `diameters` and mole `fractions` make a
    mixture, Eq. (A10), where `alpha` may be a symmetric matrix. A `packing_fraction` gives the
    Enskog equation (B2). The contact factor `chi` serves all pairs. It is a number, a function of
    the packing fraction, or a name: "carnahan-starling", "henderson", or with a pole at
    `packing_limit` "torquato", "lun-savage" or "sinclair-jackson". `theory.contact_factor` has
    their formulas.
    """

    name = "ihs"
    takes_laws = True

    @property
    def traits(self) -> Traits:
        return Traits(collides=True, drag=False, hard=True)

    def term(self, discretisation: Discretisation) -> Term:
        gas = self.composition
        return Boltzmann(gas, discretisation, gas.law or gas.alpha)

    def radial_term(self) -> RadialTerm:
        return RadialTerm(self.composition, self.composition.law or self.composition.alpha)

    def tail_gain(self, flow: Flow) -> Gain:
        return Gain.COLLISIONS

    @property
    def knowledge(self) -> Knowledge:
        gas = self.composition
        if gas.law:
            return Knowledge()
        if len(gas) > 1:
            tracer = partial(tracer_sonine, gas, self.rate_factors, False)
            return Knowledge(state=self._mixture, transport=tracer, mixture_cooling=False)
        beta = float(theory.beta("viscosity", gas.alpha.item(), dim=gas.dim))
        stresses = Stresses(beta, False, gas.chi, " with (3.20)")
        sonine = first_sonine(gas, "ihs", "(3.3) (3.4) (3.5) (3.25)", (False,) * 4)
        return Knowledge(self._cooling, self._state, stresses, sonine)

    def _cooling(self, flow: Flow) -> Prediction:
        gas = self.composition
        if flow.cools:
            return self._state(flow)["cooling_rate"]
        return gaussian_cooling(gas, gas.elastic)

    def _state(self, flow: Flow) -> Predictions:
        gas = self.composition
        found = kurtosis(gas, "ihs", flow, False, "(3.6)") | virial(gas, self.rate_factors.item())
        source = "(3.7)" if flow.cools else "(3.7), heated"
        excess = 1 + 3 / 16 * found["a2"].values
        return found | {"cooling_rate": gaussian_cooling(gas, gas.elastic, excess, source)}

    def _mixture(self, flow: Flow) -> Predictions:
        held = flow.holds_bath
        found = gaussian_mixture(self.composition, self.rate_factors, flow, held)
        return found | MAXWELLIAN if held else found


@dataclass(frozen=True)
class EHS(FrictionalSpheres):
    """Elastic hard spheres with drag: β J^(1)[f, f] + (ζ₀/2) ∂/∂v·(V f), Eq. (2.19).

    ζ₀ is the cooling rate (2.13) of Maxwellian spheres with restitution `alpha`. `beta` is a number,
    or "diffusion" (3.31), "viscosity" (3.20) or "conductivity" (3.21). Mixtures, Eq. (A23), and
    dense gases, Eq. (B11), take the same arguments as `IHS`. There `drag="nonlocal"` takes ζ₀ from
    Eq. (B10).
    """

    name = "ehs"

    @property
    def traits(self) -> Traits:
        return Traits(collides=True, drag=True, hard=True)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        return Boltzmann(self.composition, discretisation, 1.0, self.rate_factors)

    def radial_term(self) -> RadialTerm:
        return RadialTerm(self.composition, beta=self.rate_factors, drag=1.0)

    def tail_gain(self, flow: Flow) -> Gain:
        return Gain.COLLISIONS

    @property
    def knowledge(self) -> Knowledge:
        return self._knowledge("ehs", "(3.17) (3.18) (3.19) (3.30)", exact=False)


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

    def radial_term(self) -> RadialTerm:
        return RadialTerm(self.composition, self.composition.alpha, hard=False)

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

    def radial_term(self) -> RadialTerm:
        return RadialTerm(self.composition, beta=self.rate_factors, hard=False, drag=1.0)

    @property
    def knowledge(self) -> Knowledge:
        return self._knowledge("emm", "(3.17) (3.18) (3.19) (3.30)", exact=True)
