"""The kinetic models of Sec. IV: relaxation to a reference distribution, plus drag."""

from dataclasses import dataclass, field

import numpy as np

from kinetic import checks, theory
from kinetic.errors import InputError
from kinetic.flows import Cooling, Flow
from kinetic.models.base import Frictional, FrictionalSpheres, Model, Traits, WithDrag
from kinetic.models.integral_models import IHS
from kinetic.models.knowledge import (
    Knowledge,
    Predictions,
    Stresses,
    first_sonine,
    gaussian_cooling,
    kurtosis,
)
from kinetic.models.relaxation import (
    REFERENCES,
    DenseRelaxation,
    References,
    Relaxation,
    ellipsoidal,
    mixture_relaxation,
)
from kinetic.models.term import Discretisation, Gain, RadialTerm, Source, State, Term
from kinetic.numerics import Array
from kinetic.numerics.interpolation import resample
from kinetic.velocity.grid import Grid
from kinetic.velocity.moments import trace


@dataclass(frozen=True)
class BGK(FrictionalSpheres):
    """The BGK model: −βν₀(f − f₀) + (ζ₀/2) ∂/∂v·(V f), Eq. (4.2), with f₀ the local Maxwellian.

    `alpha` and `beta` are as for `EHS`. A mixture, Eq. (A34), relaxes to the `reference`
    distributions "gross-krook" (the default), "garzo-santos-brey" or "andries-aoki-perthame".
    A `packing_fraction` gives Eq. (B17), with the `drag` of `EHS`.
    """

    reference: str | None = field(default=None, kw_only=True)

    name = "bgk"

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.composition) > 1 and self.packing_fraction:
            raise InputError("BGK has no dense mixtures: omit packing_fraction, or use IHS or EHS.")
        if len(self.composition) > 1:
            name = REFERENCES[0] if self.reference is None else self.reference
            checks.store(self, reference=checks.choice("reference", name, REFERENCES))
        elif self.reference is not None:
            raise InputError("reference applies to a mixture only: give masses too, or omit it.")

    @property
    def traits(self) -> Traits:
        signed = self.reference == "garzo-santos-brey"
        return Traits(collides=self.packing_fraction > 0, drag=True, hard=False, signed=signed)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        if self.reference:
            return mixture_relaxation(self.reference, self.composition, self.rate_factors)
        if self.packing_fraction:
            return DenseRelaxation(self.composition, discretisation, self.rate_factors.item())
        return Relaxation(ellipsoidal(self.rate_factors.item()))

    def tail_gain(self, flow: Flow) -> Gain:
        sheared_dense = self.packing_fraction and not flow.symmetry.isotropic
        return Gain.EXPANDED if sheared_dense or self.traits.signed else Gain.GAUSSIAN

    @property
    def knowledge(self) -> Knowledge:
        # Species exchange energy at the rate of inelastic spheres if β is Eq. (A26).
        gaussian = np.allclose(self.rate_factors, (1 + self.composition.alpha) / 2, rtol=1e-12)
        return self._knowledge("bgk", "(3.17) (4.5) (4.6) (4.9)", True, 1.0, gaussian)


@dataclass(frozen=True)
class ES(Frictional):
    """The ellipsoidal statistical model: −βν₀Pr(f − f_R) + (ζ₀/2) ∂/∂v·(V f), Eq. (4.14).

    f_R is the Gaussian (4.11). `prandtl` is Pr, by default and at least (d − 1)/d.
    """

    prandtl: float | None = None

    name = "es"

    def __post_init__(self) -> None:
        super().__post_init__()
        least = (self.dim - 1) / self.dim
        prandtl = least if self.prandtl is None else checks.number("prandtl", self.prandtl)
        if prandtl < least - 1e-12:
            raise InputError(
                f"prandtl must be at least (d − 1)/d = {self.dim - 1}/{self.dim}, the default, or "
                f"the reference distribution may not exist; it is {prandtl:g}."
            )
        checks.store(self, prandtl=prandtl)

    @property
    def traits(self) -> Traits:
        return Traits(collides=False, drag=True, hard=False, loss=self.prandtl or 1.0)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        return Relaxation(ellipsoidal(self.rate_factors.item(), self.traits.loss))

    def tail_gain(self, flow: Flow) -> Gain:
        return Gain.GAUSSIAN

    @property
    def knowledge(self) -> Knowledge:
        return self._knowledge("es", "(3.17) (4.16) (4.17) (4.19)", True, self.prandtl)


@dataclass(frozen=True)
class BDS(Frictional):
    """The model of Brey, Dufty and Santos: −βν₀(f − f_hc) + (ζ/2) ∂/∂v·(V f), Eq. (4.3).

    f_hc is the computed cooling state of `IHS` at the local density, velocity and temperature, and
    ζ is Eq. (3.7).
    """

    beta: float | str = "viscosity"

    name = "bds"

    @property
    def traits(self) -> Traits:
        return Traits(collides=False, drag=True, hard=False)

    @property
    def prerequisite(self) -> tuple[Model, Flow]:
        return IHS(self.alpha, self.dim), Cooling()

    @property
    def _excess(self) -> float:
        """ζ/ζ₀, Eq. (3.7)."""
        return 1 + 3 / 16 * float(theory.a2(self.composition.alpha.item(), dim=self.dim))

    @property
    def knowledge(self) -> Knowledge:
        gas, beta = self.composition, self.rate_factors.item()
        exact = (True, gas.elastic, gas.elastic, True)  # λ and μ rest on an estimate of a₂.

        def state(flow: Flow) -> Predictions:
            known = gas.elastic or flow.cools
            return kurtosis(gas, "bds", flow, False, "(3.6)") if known else {}

        return Knowledge(
            lambda _: gaussian_cooling(gas, True, self._excess, "(3.7)"),
            state,
            Stresses(beta / self._excess, pace=self._excess),
            first_sonine(gas, "bds", "(3.3) (3.4) (3.5) (3.25)", exact, beta=beta),
        )

    def term(self, discretisation: Discretisation) -> Term:
        return WithDrag(self.elastic_term(discretisation), self.composition, self._excess)

    def elastic_term(self, discretisation: Discretisation) -> Term:
        assert discretisation.reference is not None
        references = ellipsoidal(self.rate_factors.item())
        return _Tabulated(references, discretisation.grid, discretisation.reference)

    def radial_term(self) -> RadialTerm:
        rate = self.rate_factors.item()
        return RadialTerm(self.composition, beta=0.0, drag=self._excess, relaxation=rate)

    def tail_gain(self, flow: Flow) -> Gain:
        return Gain.REFERENCE


class _Tabulated(Relaxation):
    """Relaxation to a given shape, moved and scaled to the reference's velocity and temperature."""

    def __init__(self, references: References, grid: Grid, values: Array) -> None:
        super().__init__(references)
        self._grid, self._values = grid, values

    def shape(self, state: State, species: int, source: Source) -> Array:
        grid = self._grid
        width = float(np.sqrt(trace(source.covariance) / grid.dim))
        if abs(width - 1) + np.abs(source.mean).max() < 1e-11:
            return self._values
        targets = [(grid.nodes - u) / width for u in source.mean]
        return resample(self._values, grid.axes, targets) / width**grid.dim
