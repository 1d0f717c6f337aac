"""What all models share: their parameters, and the paper's construction of an inelastic gas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kinetic import checks, theory
from kinetic.collision.gain import Collisions
from kinetic.errors import InputError
from kinetic.flows import Flow
from kinetic.models.composition import (
    Composition,
    Restitution,
    checked_density,
    checked_restitution,
    checked_species,
    own_factor,
)
from kinetic.models.knowledge import (
    MAXWELLIAN,
    Knowledge,
    Stresses,
    first_sonine,
    gaussian_cooling,
    gaussian_mixture,
    tracer_sonine,
    virial,
)
from kinetic.models.restitution import Law
from kinetic.models.term import (
    Discretisation,
    Gain,
    Likeness,
    RadialTerm,
    Rates,
    Source,
    State,
    Term,
)
from kinetic.numerics import Array

BETAS = ("diffusion", "viscosity", "conductivity")
DRAGS = ("local", "nonlocal")


class Traits(NamedTuple):
    """What the choice of a grid and the diagnostics need to know of a model."""

    collides: bool
    """It sums over contact directions, which needs a uniform grid."""
    drag: bool
    """Drag piles particles up at V = 0."""
    hard: bool
    """Fast particles collide more often, which keeps the tails light."""
    loss: float = 1.0
    """The rate of the loss term over the rate at which stresses relax."""
    algebraic: bool = False
    """The tails are power laws, so that high moments may diverge."""
    signed: bool = False
    """The equation itself can make f negative."""


DEFINED: dict[str, type["Model"]] = {}
"""The latest definition of every model that this process has seen, by its `class_name`."""


def class_name(model: type) -> str:
    return f"{model.__module__}.{model.__qualname__}"


@dataclass(frozen=True)
class Model(ABC):
    """The base class of all models: a gas with coefficient of restitution `alpha` in `dim` dimensions.

    A model is a frozen dataclass. It must have a `name`, its `traits` and its `term`.
    """

    alpha: Restitution
    dim: int = 3

    name: ClassVar[str]
    """The name of the model in files, tables and figures."""
    takes_laws: ClassVar[bool] = False
    """`alpha` may be a function of the impact speed."""

    def __init_subclass__(cls) -> None:
        DEFINED[class_name(cls)] = cls
        # A subclass may change the equation, so it inherits no closed formula.
        if "knowledge" not in vars(cls):
            cls.knowledge = Model.knowledge  # type: ignore[method-assign]
        # Nor does it inherit a description of a term that it has replaced.
        for name in ("radial_term", "tail_gain"):
            nearest = next(k for k in cls.__mro__ if {*vars(k)} & {name, "term", "elastic_term"})
            if name not in vars(nearest) and getattr(cls, name) is not vars(Model)[name]:
                setattr(cls, name, vars(Model)[name])

    def __post_init__(self) -> None:
        checks.store(self, dim=checks.dimension(self.dim))
        self._check_composition()

    def _check_composition(self) -> None:
        checks.store(self, alpha=checked_restitution(self.alpha))

    @cached_property
    def composition(self) -> Composition:
        """The masses, diameters, mole fractions and coefficients of restitution of the species."""
        return Composition(self.dim, np.full((1, 1), self.alpha), *np.ones((3, 1)))

    @cached_property
    def rate_factors(self) -> Array:
        """β_ij: the rate of the equivalent elastic collisions, Eq. (A26)."""
        return (1 + self.composition.alpha) / 2

    @property
    def prerequisite(self) -> "tuple[Model, Flow] | None":
        """A problem whose steady distribution the model needs."""
        return None

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that rebuild this model."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def knowledge(self) -> Knowledge:
        """What is known of the model in closed form, for `compare`. By default that is nothing."""
        return Knowledge()

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """What kind of grid and of diagnostics the model needs."""

    @abstractmethod
    def term(self, discretisation: Discretisation) -> Term:
        """The model's right-hand side on a velocity grid."""

    def radial_term(self) -> RadialTerm | None:
        """The same for the radial solver, which then serves `transport` and isotropic `tails`."""
        return None

    def tail_gain(self, flow: Flow) -> Gain | None:
        """What the gain term consists of in this flow. A model that tells can take `tails`."""
        return None

    def check_flow(self, flow: Flow) -> None:  # noqa: B027
        """Raise if the model is not defined in this flow."""


@dataclass(frozen=True)
class Spheres(Model):
    """A model that extends to mixtures and to dense gases."""

    masses: Sequence[float] | None = field(default=None, kw_only=True)
    diameters: Sequence[float] | None = field(default=None, kw_only=True)
    fractions: Sequence[float] | None = field(default=None, kw_only=True)
    packing_fraction: float = field(default=0.0, kw_only=True)
    chi: float | str | Callable[[float], float] | None = field(default=None, kw_only=True)
    packing_limit: float | None = field(default=None, kw_only=True)

    def _check_composition(self) -> None:
        checks.store(self, **checked_species(self.masses, self.diameters, self.fractions))
        species = len(self.masses or [1])
        checks.store(self, alpha=checked_restitution(self.alpha, species, self.takes_laws))
        dense = checked_density(self.packing_fraction, self.chi, self.packing_limit, self.dim)
        checks.store(self, **dense)

    @cached_property
    def composition(self) -> Composition:
        masses, diameters, fractions = (
            np.array(values or [1.0]) for values in (self.masses, self.diameters, self.fractions)
        )
        law = self.alpha if isinstance(self.alpha, Law) else None
        alpha = np.full((len(masses),) * 2, self.alpha if law is None else law.nominal)
        species = masses / masses[-1], diameters / diameters[-1], fractions / fractions.sum()
        chi = own_factor(self.chi, self.packing_limit, self.dim)
        return Composition(self.dim, alpha, *species, self.packing_fraction, chi, law)


@dataclass(frozen=True)
class Frictional(Model):
    """The paper's model of an inelastic gas: β × an elastic collision term + drag.

    These are Eqs. (2.19), (A23) and (B11). `beta` is a number, or names the coefficient of the
    inelastic gas that it matches: "diffusion", "viscosity" or "conductivity". A subclass gives its
    `elastic_term`.
    """

    beta: float | str = "diffusion"

    family: ClassVar[str] = "ehs"
    """The model of `theory` whose named choices of β apply."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.beta, str) and self.beta.strip().isalpha():
            checks.store(self, beta=checks.choice("beta", self.beta, BETAS))
        else:
            checks.store(self, beta=checks.positive("beta", self.beta))

    @cached_property
    def rate_factors(self) -> Array:
        alpha = self.composition.alpha
        if not isinstance(self.beta, str):
            return np.full_like(alpha, self.beta)
        return np.asarray(theory.beta(self.beta, alpha, dim=self.dim, model=self.family))

    def term(self, discretisation: Discretisation) -> Term:
        return WithDrag(self.elastic_term(discretisation), self.composition)

    @abstractmethod
    def elastic_term(self, discretisation: Discretisation) -> Term:
        """The elastic collision term, times β."""

    def _knowledge(
        self,
        family: str,
        sources: str,
        exact: bool,
        prandtl: float | None = None,
        gaussian: bool = False,
    ) -> Knowledge:
        """What follows if the elastic term keeps a Maxwellian and the drag is ζ₀.

        `exact`: it relaxes the fluxes exactly at its first Sonine rates. `gaussian`: species
        exchange energy as Gaussian inelastic spheres do.
        """
        gas = self.composition
        if len(gas) > 1:
            return Knowledge(
                state=partial(gaussian_mixture, gas, self.rate_factors, exact=gaussian),
                transport=partial(tracer_sonine, gas, self.rate_factors, exact),
                mixture_cooling=True,
            )
        beta = self.rate_factors.item()
        return Knowledge(
            lambda _: gaussian_cooling(gas),
            lambda _: MAXWELLIAN | virial(gas, beta),
            Stresses(beta, exact, gas.chi, prandtl=prandtl),
            first_sonine(gas, family, sources, (exact,) * 4, beta=beta, prandtl=prandtl),
        )


@dataclass(frozen=True)
class WithDrag(Term):
    """Adds (ζ_i/2) ∂/∂v·[(v − u_i) f_i], with ζ_i = `strength`·Σ_j ζ_ij of Eq. (A27)."""

    elastic: Term
    composition: Composition
    strength: float = 1.0

    def __call__(self, state: State) -> Rates:
        gas = self.composition
        rates = self.elastic(state)
        pairs = self.strength * gas.cooling_rates(state.variance)
        if gas.nonlocal_drag and gas.packing_fraction:
            pairs *= gas.nonlocal_factors(state.variance, state.shear_rate)
        cooling = pairs @ state.density
        rates.drag += cooling / 2
        temperatures = gas.masses * state.variance
        rates.dissipation += float(np.sum(gas.fractions * state.density * temperatures * cooling))
        return rates

    def frequency(self, state: State) -> Array:
        return self.elastic.frequency(state)

    def likeness(self, state: State) -> Likeness:
        return self.elastic.likeness(state)

    def tagged(self, state: State, g: Array) -> Array:
        return self.elastic.tagged(state, g)

    def collisions(self, state: State) -> Collisions | None:
        return self.elastic.collisions(state)

    def sources(self, state: State) -> list[list[Source]] | None:
        return self.elastic.sources(state)


@dataclass(frozen=True)
class FrictionalSpheres(Frictional, Spheres):
    """Elastic spheres with drag, whose `drag` is "local", χ times Eq. (2.13), or "nonlocal", Eq. (B10).

    The two differ only in a dense gas under shear.
    """

    drag: str = field(default="local", kw_only=True)

    def _check_composition(self) -> None:
        super()._check_composition()
        checks.store(self, drag=checks.choice("drag", str(self.drag).replace("-", ""), DRAGS))

    @cached_property
    def composition(self) -> Composition:
        return replace(super().composition, nonlocal_drag=self.drag == "nonlocal")


def check_problem(model: Model, flow: Flow) -> None:
    """Raise unless this is a model and a flow that go together."""
    if not isinstance(model, Model):
        raise InputError(f"The gas must be a model, such as kinetic.IHS(alpha=0.7), not {model!r}.")
    if not isinstance(flow, Flow):
        raise InputError(f"The flow must be an object such as kinetic.Shear(), not {flow!r}.")
    gas = model.composition
    if flow.holds_bath and (len(gas) == 1 or gas.fractions[:-1].any()):
        raise InputError(
            "A bath needs tracers in it: list them before the bath, with fractions such as 0 and 1."
        )
    flow.solvent(len(gas))
    model.check_flow(flow)


def scale_free(model: Model, flow: Flow) -> bool:
    """Whether the problem looks the same at every temperature, once its rate is reduced."""
    return not flow.has_fluid and model.composition.law is None
