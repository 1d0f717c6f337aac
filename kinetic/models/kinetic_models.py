"""The kinetic models of Sec. IV: relaxation to a reference distribution, plus drag."""

from dataclasses import dataclass, field

import numpy as np

from kinetic import checks, theory
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.flows import Cooling, Flow
from kinetic.models.base import Frictional, FrictionalSpheres, Model, Traits, WithDrag
from kinetic.models.integral_models import IHS
from kinetic.models.knowledge import (
    INELASTIC_EQUATIONS,
    Coefficients,
    Knowledge,
    Predictions,
    Stresses,
    first_sonine,
    gaussian_cooling,
    kurtosis,
)
from kinetic.models.passages import PASSAGES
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

_IN_PLACE = 1e-11
"""A tabulated reference whose width and mean differ from the table's by less is not resampled."""


@documented(PASSAGES)
@dataclass(frozen=True)
class BGK(FrictionalSpheres):
    """The Bhatnagar–Gross–Krook model with a drag: relaxation to the local Maxwellian.

    Parameters
    ----------
    {mimicked_alphas}
    {dim}
    {beta}
    {species}
    {dense}
    {drag}
    reference : {"gross-krook", "garzo-santos-brey", "andries-aoki-perthame"}, optional
        The distributions f_ij that the species of a mixture relax to; see the Notes. The default is
        "gross-krook". A single gas takes none.

    {attributes}

    Raises
    ------
    InputError
        If a parameter is out of range, or does not go with the others. A mixture cannot be dense.

    See Also
    --------
    ES : Relaxation with a free Prandtl number.
    BDS : Relaxation to the cooling state of inelastic hard spheres.

    Notes
    -----
    The collision term is Eq. (4.2), with the local Maxwellian f₀::

        J = −βν₀ (f − f₀) + (ζ₀/2) ∂/∂v·(V f).

    {zeta}

    A dense gas has Eq. (B17), and relaxes at the rate βχν₀. In a mixture, Eq. (A34), species i
    relaxes to one f_ij for each partner j, and `reference` chooses it:

    - "gross-krook" is a Maxwellian with its own velocity u_ij and temperature T_ij.
    - "garzo-santos-brey" is the Maxwellian at the u and T of the mixture, times the quadratic
      polynomial that gives it the momentum and the energy of the Gross–Krook reference. It is
      negative in places if the temperatures differ widely.
    - "andries-aoki-perthame" is one Maxwellian for each species, with the rate, the momentum and
      the energy of all its Gross–Krook terms together.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.BGK(0.8, dim=2), kn.Shear())
    >>> print(f"{state.shear_rate.item():.3f}")
    0.483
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
        sources = Coefficients("(3.17)", "(4.5)", "(4.6)", "(4.9)")
        return self._knowledge("bgk", sources, exact=True, prandtl=1.0, gaussian=gaussian)


@documented(PASSAGES)
@dataclass(frozen=True)
class ES(Frictional):
    """The ellipsoidal statistical model with a drag: relaxation to an anisotropic Gaussian.

    Parameters
    ----------
    {mimicked_alpha}
    {dim}
    {beta}
    prandtl : float, optional
        The Prandtl number Pr of the elastic term. It is by default and at least (d − 1)/d, below
        which the Gaussian may not exist. With 1 the model is `BGK`.

    {attributes}

    {raises}

    Notes
    -----
    The collision term is Eq. (4.14)::

        J = −βν₀ Pr (f − f_R) + (ζ₀/2) ∂/∂v·(V f).

    {zeta}

    The Gaussian f_R, Eq. (4.11), has the density and the velocity of f. Its pressure tensor is
    [nT δ_ij − (1 − Pr) P_ij]/Pr, Eq. (4.12), where P_ij is that of f. So P_ij obeys the same
    equation as in BGK, and the higher moments differ.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.ES(0.9, dim=2), kn.Shear())
    >>> print(f"{state.a2.item():.2f}")
    0.28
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
        sources = Coefficients("(3.17)", "(4.16)", "(4.17)", "(4.19)")
        return self._knowledge("es", sources, exact=True, prandtl=self.prandtl)


@documented(PASSAGES)
@dataclass(frozen=True)
class BDS(Frictional):
    """The model of Brey, Dufty and Santos: relaxation to the cooling state of inelastic spheres.

    Parameters
    ----------
    alpha : float
        The coefficient of restitution α of the inelastic spheres, from 0 to 1. It sets their
        cooling state, the drag, and a β that is given by name.
    {dim}
    beta : float or {"diffusion", "viscosity", "conductivity"}, default "viscosity"
        The factor β of the collision rate: a positive number, or a name as for `EHS`.

    {attributes}

    {raises}

    See Also
    --------
    BGK : Relaxation to the Maxwellian.

    Notes
    -----
    The collision term is Eq. (4.3)::

        J = −βν₀ (f − f_hc) + (ζ/2) ∂/∂v·(V f).

    Here V = v − u is the peculiar velocity and ν₀ the collision frequency (2.14). The reference
    f_hc is the computed cooling state of `IHS`, at the local density, velocity and temperature. The
    cooling rate ζ is Eq. (3.7) with the a₂ of Eq. (3.6), as in `kinetic.theory.cooling_rate`.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.BDS(0.8, dim=2), kn.Cooling())
    >>> print(f"{state.cooling_rate.item():.3f}")
    0.179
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
        gas = self.composition
        beta = self.rate_factors.item()
        # λ and μ rest on an estimate of a₂.
        exact = Coefficients(
            viscosity=True, conductivity=gas.elastic, mu=gas.elastic, diffusion=True
        )

        def state(flow: Flow) -> Predictions:
            if gas.elastic or flow.cools:
                return kurtosis(gas, "bds", flow, exact=False, source="(3.6)")
            return {}

        return Knowledge(
            cooling=lambda _: gaussian_cooling(gas, excess=self._excess, source="(3.7)"),
            state=state,
            stresses=Stresses(beta / self._excess, pace=self._excess),
            transport=first_sonine(gas, "bds", INELASTIC_EQUATIONS, exact, beta=beta),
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
        if abs(width - 1) + np.abs(source.mean).max() < _IN_PLACE:
            return self._values
        targets = [(grid.nodes - u) / width for u in source.mean]
        return resample(self._values, grid.axes, targets) / width**grid.dim
