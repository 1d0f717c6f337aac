"""The Brownian limit: a heavy tracer in a Maxwellian bath of light particles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kinetic import checks, theory
from kinetic.docstrings import documented
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.base import Model, Traits
from kinetic.models.composition import Composition, checked_restitution, checked_species
from kinetic.models.integral_models import IHS
from kinetic.models.knowledge import MAXWELLIAN, Knowledge, Prediction, Predictions, by_species
from kinetic.models.passages import PASSAGES
from kinetic.models.term import Discretisation, Rates, State, Term
from kinetic.numerics import Array
from kinetic.velocity.moments import gaussian


@documented(PASSAGES)
@dataclass(frozen=True)
class Brownian(Model):
    """The Fokker–Planck limit: a heavy tracer in a Maxwellian bath of light particles.

    Parameters
    ----------
    alpha : float or array_like
        The coefficient of restitution, from 0 to 1: one number for all pairs, or the symmetric 2 by
        2 matrix α_ij.
    {dim}
    masses : pair of float, default None
        The mass of the tracer and then that of a particle of the bath. They must be given, and only
        their ratio matters.
    diameters : pair of float, optional
        The two diameters, in the same order. By default they are equal.
    fractions : pair of float, default (0.0, 1.0)
        The mole fractions. No others are taken, because the tracer does not act on the bath.
    frictional : bool, default False
        Whether a drag takes the energy that inelasticity costs the tracer, Eq. (A32).

    {attributes}

    {raises}

    See Also
    --------
    IHS : With ``fractions=[0, 1]``, a tracer of any mass in any flow.

    Notes
    -----
    The collision term of the tracer (1) in the bath (2) is Eq. (A28)::

        J = (1 + α)/2 · γ₁₂ ∂/∂v·[v f + (T₂/m₁) ∂f/∂v] − ζ₁₂T₁/(2m₁) ∂²f/∂v².

    The friction γ₁₂ and the cooling rate ζ₁₂ are `kinetic.theory.brownian_friction` and
    `kinetic.theory.brownian_cooling_rate`. With `frictional`, the drag (ζ₁₂/2) ∂/∂v·[(v − u₁) f]
    replaces the last term.

    `Bath` holds the bath at its temperature. In the other flows its own collisions cool it at the
    rate ζ₀ of Eq. (2.13). The equation needs an isotropic bath, so shear and walls are refused.

    Examples
    --------
    >>> import kinetic as kn
    >>> state = kn.steady(kn.Brownian(0.8, dim=2, masses=[100, 1]), kn.Bath())
    >>> state.species_temperature.values.round(3).tolist()
    [0.9, 1.0]
    """

    masses: Sequence[float] | None = field(default=None, kw_only=True)
    diameters: Sequence[float] | None = field(default=None, kw_only=True)
    fractions: Sequence[float] = field(default=(0.0, 1.0), kw_only=True)
    frictional: bool = field(default=False, kw_only=True)

    name = "brownian"

    def _check_composition(self) -> None:
        if self.masses is None or len(checks.sequence("masses", self.masses)) != 2:
            raise InputError("The Brownian model needs two masses, the tracer's, then the bath's.")
        checks.store(self, **checked_species(self.masses, self.diameters, self.fractions))
        if self.fractions[0]:
            raise InputError("A Brownian particle is a tracer: give fractions 0 and 1, or none.")
        if self.frictional not in (True, False):
            raise InputError(f"frictional must be True or False, not {self.frictional!r}.")
        checks.store(self, alpha=checked_restitution(self.alpha, 2))
        checks.store(self, frictional=bool(self.frictional))

    @cached_property
    def composition(self) -> Composition:
        species = {"masses": self.masses, "diameters": self.diameters, "fractions": self.fractions}
        return IHS(self.alpha, self.dim, **species).composition  # type: ignore[arg-type]

    @property
    def traits(self) -> Traits:
        return Traits(collides=False, drag=False, hard=True)

    def check_flow(self, flow: Flow) -> None:
        if not flow.symmetry.isotropic:
            raise InputError(
                "Eq. (A28) needs an isotropic bath, which a gas under shear or between walls is not: use "
                "IHS or EHS with the fractions 0 and 1 for such a tracer."
            )

    def term(self, discretisation: Discretisation) -> Term:
        return _FokkerPlanck(self.composition, self.frictional)

    @property
    def knowledge(self) -> Knowledge:
        return Knowledge(state=self._state)

    def _state(self, flow: Flow) -> Predictions:
        """The energy moment of Eq. (A28): dT₁/dt = 2βγ(βT₂ − T₁), with β = (1 + α)/2."""
        gas = self.composition
        beta = (1 + gas.alpha[0, 1]) / 2
        mass = gas.masses[0]
        friction = theory.brownian_friction(mass, size_ratio=gas.diameters[0], dim=gas.dim)
        zeta = 0.0 if flow.holds_bath else theory.cooling_rate(gas.alpha[1, 1], dim=gas.dim)
        lag = zeta / (2 * beta * friction)
        if flow.shakes:
            ratio = beta + mass * lag
        elif lag < 1:
            ratio = beta / (1 - lag)
        else:  # The tracer cools more slowly than the bath for ever.
            ratio = np.nan
        exact = Prediction(by_species([ratio, 1]), True, "(A28)")
        return MAXWELLIAN | {"species_temperature": exact}


@dataclass(frozen=True)
class _FokkerPlanck(Term):
    """Eq. (A28) or (A32) for the tracer, which is species 0, and the cooling of the bath, species 1."""

    gas: Composition
    frictional: bool

    def __call__(self, state: State) -> Rates:
        gas = self.gas
        friction = self._friction(state)
        alpha = gas.alpha[0, 1]
        mass = gas.masses[0]
        tracer, bath = state.variance
        rates = Rates(np.zeros_like(state.f), np.zeros_like(state.centre), np.zeros(2))
        rates.drag[0] = (1 + alpha) / 2 * friction
        rates.diffusion[0] = rates.drag[0] * bath / mass
        rates.acceleration[0] = rates.drag[0] * (state.velocity[1] - state.velocity[0])
        cooling = friction / 2 * bath / (mass * tracer) * (1 - alpha**2)  # Eq. (A31)
        if self.frictional:
            rates.drag[0] += cooling / 2
        else:
            rates.diffusion[0] -= cooling / 2 * tracer
        # The bath returns to a Maxwellian, as in the BGK model.
        maxwellian = gaussian(state.grid, bath / state.scale[1] ** 2, state.moments.mean[1])
        rates.change[1] = np.sqrt(bath) * (state.density[1] * maxwellian - state.f[1])
        rates.drag[1] = gas.cooling_rates(state.variance)[1, 1] * state.density[1] / 2
        rates.dissipation = 2 * rates.drag[1] * bath
        return rates

    def frequency(self, state: State) -> Array:
        rates = [self._friction(state), np.sqrt(state.variance[1])]
        return np.reshape(rates, (-1, *[1] * self.gas.dim))

    def _friction(self, state: State) -> float:
        """γ₁₂ of Eq. (A30)."""
        gas = self.gas
        speed = np.sqrt(2 * state.variance[1]) * state.density[1]
        return float((gas.dim + 2) / (2 * gas.dim) * gas.encounters[0, 1] * speed / gas.masses[0])
