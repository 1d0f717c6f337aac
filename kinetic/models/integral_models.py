"""The models with a collision integral: hard spheres or disks, and Maxwell particles."""

from dataclasses import dataclass
from functools import cached_property, partial

from kinetic import theory
from kinetic.docstrings import documented
from kinetic.flows import Flow
from kinetic.models.base import Frictional, FrictionalSpheres, Model, Spheres, Traits
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.knowledge import (
    ELASTIC_EQUATIONS,
    INELASTIC_EQUATIONS,
    MAXWELLIAN,
    Coefficients,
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
from kinetic.models.passages import PASSAGES
from kinetic.models.term import Discretisation, Gain, RadialTerm, Term
from kinetic.numerics import Array


@documented(PASSAGES)
@dataclass(frozen=True)
class IHS(Spheres):
    """Inelastic hard spheres or disks: the Boltzmann equation, or in a dense gas Enskog's.

    Parameters
    ----------
    alpha : float or array_like or callable
        The coefficient of normal restitution α, from 0 to 1. A mixture takes one number for all
        pairs, or the symmetric matrix α_ij. It may also be a law that serves all pairs:
        `Viscoelastic`, or any function of an array of normal impact speeds u, in units of √(T/m) at
        T = 1. A law must lie between 0 and 1 at least from u = 1e-4 to 100.
    {dim}
    {species}
    {dense}

    {attributes}

    {raises}

    See Also
    --------
    EHS : The elastic gas with drag that mimics this one.
    IMM : Inelastic collisions at a rate that does not depend on the velocities.

    Notes
    -----
    The collision term is Eq. (2.2). For spheres of diameter σ and relative velocity g = v − v₁ that
    touch in the direction n, it is::

        J = σ^(d−1) ∫dv₁ ∫dn Θ(g·n) (g·n) [f(v″) f(v₁″)/α² − f(v) f(v₁)].

    The double primes mark the velocities before the collision. A mixture has Eq. (A10), and a dense
    gas Eq. (B2). In a dense mixture each pair has its own χ_ij by default, and a `chi` that you
    give serves all pairs.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.IHS(0.8, dim=2), kn.Cooling())
    >>> print(f"{state.cooling_rate.item():.3f}")
    0.179

    A mixture, a dense gas, and a law of restitution:

    >>> mixture = kn.IHS([[0.9, 0.8], [0.8, 0.7]], masses=[4, 1], fractions=[0.3, 0.7])
    >>> dense = kn.IHS(0.9, packing_fraction=0.3)
    >>> beads = kn.IHS(lambda u: 1 / (1 + 0.3 * u**0.2))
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
        return Knowledge(
            cooling=self._cooling,
            state=self._state,
            stresses=Stresses(beta, exact=False, pace=gas.chi, remark=" with (3.20)"),
            transport=first_sonine(
                gas, "ihs", INELASTIC_EQUATIONS, exact=Coefficients.alike(False)
            ),
        )

    def _cooling(self, flow: Flow) -> Prediction:
        gas = self.composition
        if flow.cools:
            return self._state(flow)["cooling_rate"]
        return gaussian_cooling(gas, gas.elastic)

    def _state(self, flow: Flow) -> Predictions:
        gas = self.composition
        found = kurtosis(gas, "ihs", flow, exact=False, source="(3.6)")
        found = found | virial(gas, self.rate_factors.item())
        source = "(3.7)" if flow.cools else "(3.7), heated"
        excess = 1 + 3 / 16 * found["a2"].values
        return found | {"cooling_rate": gaussian_cooling(gas, gas.elastic, excess, source)}

    def _mixture(self, flow: Flow) -> Predictions:
        # Tracers in a bath are exactly Maxwellian.
        found = gaussian_mixture(self.composition, self.rate_factors, flow, exact=flow.holds_bath)
        return found | MAXWELLIAN if flow.holds_bath else found


@documented(PASSAGES)
@dataclass(frozen=True)
class EHS(FrictionalSpheres):
    """Elastic hard spheres or disks with a drag, which mimic inelastic ones.

    Parameters
    ----------
    {mimicked_alphas}
    {dim}
    {beta}
    {species}
    {dense}
    {drag}

    {attributes}

    {raises}

    See Also
    --------
    IHS : The inelastic gas that this one mimics.

    Notes
    -----
    The collision term is Eq. (2.19), with the Boltzmann term J⁽¹⁾ of `IHS` at α = 1::

        J = β J⁽¹⁾[f, f] + (ζ₀/2) ∂/∂v·(V f).

    {zeta}

    A mixture has Eq. (A23). A β that is given by name is then taken from each α_ij, which for the
    default is Eq. (A26), and the drag is Eq. (A27). A dense gas has Eq. (B11). In a dense mixture
    each pair has its own χ_ij by default, and a `chi` that you give serves all pairs.

    Examples
    --------
    The cooling state is Maxwellian, and cools at the rate ζ₀:

    >>> import kinetic as kn
    >>> state = kn.steady(kn.EHS(0.8, dim=2), kn.Cooling())
    >>> print(f"{state.cooling_rate.item():.3f}")
    0.180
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
        return self._knowledge("ehs", ELASTIC_EQUATIONS, exact=False)


@documented(PASSAGES)
@dataclass(frozen=True)
class IMM(Model):
    """The inelastic Maxwell model, whose rate of collisions does not depend on the velocities.

    Parameters
    ----------
    {alpha}
    {dim}

    {attributes}

    {raises}

    See Also
    --------
    EMM : The elastic gas with drag that mimics this one.

    Notes
    -----
    The collision term is Eq. (C1). With the collision frequency ν₀ of Eq. (2.14), the density n and
    the total solid angle Ω_d, it is an integral over all directions of contact::

        J = (d + 2)ν₀/(2nΩ_d) ∫dv₁ ∫dΩ [f(v″) f(v₁″)/α − f(v) f(v₁)].

    The double primes mark the velocities before the collision. The tails of f are power laws, so
    its high moments may diverge or reach far beyond the grid, and a result then warns.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.IMM(0.9, dim=2), kn.Cooling())
    >>> print(f"{state.cooling_rate.item():.3f}")
    0.095
    """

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
            cooling=lambda _: gaussian_cooling(gas),
            state=lambda flow: kurtosis(gas, "imm", flow, exact=True, source="(C4)"),
            stresses=Stresses(self.rate_factors.item()),
            transport=first_sonine(gas, "imm", INELASTIC_EQUATIONS, exact=Coefficients.alike(True)),
        )


@documented(PASSAGES)
@dataclass(frozen=True)
class EMM(Frictional):
    """Elastic Maxwell particles with a drag, which mimic the inelastic Maxwell model.

    Parameters
    ----------
    {mimicked_alpha}
    {dim}
    beta : float or {"diffusion", "viscosity", "conductivity"}, default "diffusion"
        The factor β of the collision rate: a positive number, or the transport coefficient of `IMM`
        that it is to match. "diffusion" is (1 + α)/2, Eq. (C9), and the other two are (1 + α)²/4,
        Eqs. (C7) and (C8).

    {attributes}

    {raises}

    See Also
    --------
    IMM : The inelastic gas that this one mimics.

    Notes
    -----
    The collision term is Eq. (C10), with the term J⁽¹⁾ of `IMM` at α = 1::

        J = β J⁽¹⁾[f, f] + (ζ₀/2) ∂/∂v·(V f).

    {zeta}

    Under shear the tails of f are power laws, so its high moments may diverge or reach far beyond
    the grid, and a result then warns.

    Examples
    --------
    >>> import kinetic as kn
    >>> gas = kn.EMM(0.8, dim=2, beta="viscosity")
    >>> print(f"{gas.rate_factors.item():.2f}")
    0.81
    >>> print(f"{kn.steady(gas, kn.Cooling()).cooling_rate.item():.3f}")
    0.180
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
        return self._knowledge("emm", ELASTIC_EQUATIONS, exact=True)
