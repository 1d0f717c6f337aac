"""What all models share: their parameters, and the paper's construction of an inelastic gas."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kinetic import checks, theory
from kinetic.collision.gain import Collisions
from kinetic.docstrings import documented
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
    Coefficients,
    Knowledge,
    Stresses,
    first_sonine,
    gaussian_cooling,
    gaussian_mixture,
    tracer_sonine,
    virial,
)
from kinetic.models.passages import PASSAGES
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
    """What the solvers need to know of a model to choose a grid and to judge a result.

    Parameters
    ----------
    collides : bool
        Whether the term sums over contact directions, which needs a uniform grid.
    drag : bool
        Whether the term has a drag, which piles particles up at V = 0.
    hard : bool
        Whether fast particles collide more often, which keeps the tails light.
    loss : float, default 1
        The rate of the loss term over the rate at which the stresses relax. For `kinetic.ES` it is
        the Prandtl number.
    algebraic : bool, default False
        Whether the tails are power laws, so that high moments may diverge.
    signed : bool, default False
        Whether the equation itself can make f negative.
    """

    collides: bool
    drag: bool
    hard: bool
    loss: float = 1.0
    algebraic: bool = False
    signed: bool = False


DEFINED: dict[str, type["Model"]] = {}
"""The latest definition of every model that this process has seen, by its `class_name`."""


def class_name(model: type) -> str:
    return f"{model.__module__}.{model.__qualname__}"


@documented(PASSAGES)
@dataclass(frozen=True)
class Model(ABC):
    """The base class of all models: the collision term of a kinetic equation.

    A model is a frozen dataclass, whose fields are its parameters. A subclass must give a ``name``,
    its ``traits`` and its `term`. It need not be registered.

    Parameters
    ----------
    {alpha}
    {dim}

    {attributes}
    takes_laws : bool
        Whether `alpha` may be a function of the impact speed. Only `kinetic.IHS` takes one.

    {raises}

    See Also
    --------
    Frictional : The base class of a model that is an elastic term plus a drag.

    Notes
    -----
    A subclass inherits no ``knowledge``, since it may change the equation. It inherits
    `radial_term` and `tail_gain` unless it replaces `term` or ``elastic_term``.
    """

    alpha: Restitution
    dim: int = 3

    name: ClassVar[str]
    takes_laws: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        DEFINED[class_name(cls)] = cls
        # A subclass may change the equation, so it inherits no closed formula.
        if "knowledge" not in vars(cls):
            cls.knowledge = Model.knowledge  # type: ignore[method-assign]
        # Nor does it inherit a description of a term that it has replaced.
        for name in ("radial_term", "tail_gain"):
            related = {name, "term", "elastic_term"}
            nearest = next(base for base in cls.__mro__ if related & vars(base).keys())
            default = vars(Model)[name]
            if name not in vars(nearest) and getattr(cls, name) is not default:
                setattr(cls, name, default)

    def __post_init__(self) -> None:
        checks.store(self, dim=checks.dimension(self.dim))
        self._check_composition()

    def _check_composition(self) -> None:
        checks.store(self, alpha=checked_restitution(self.alpha))

    @cached_property
    def composition(self) -> Composition:
        """The masses, diameters, mole fractions and coefficients of restitution of the species."""
        alpha = np.full((1, 1), self.alpha)
        return Composition(
            self.dim, alpha, masses=np.ones(1), diameters=np.ones(1), fractions=np.ones(1)
        )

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
    @documented(PASSAGES)
    def term(self, discretisation: Discretisation) -> Term:
        """The model's collision term on a velocity grid.

        {discretisation}

        Returns
        -------
        Term
            The whole right-hand side J[f], with any drag, but without the terms of the flow.
        """

    def radial_term(self) -> RadialTerm | None:
        """A description of the collision term for the radial solver, which follows isotropic states.

        That solver then gives isotropic tails, and `kinetic.transport` of hard spheres. The
        description must be of the same equation as `term`.

        Returns
        -------
        RadialTerm or None
            The description, or None if the model has none, which is the default.
        """
        return None

    def tail_gain(self, flow: Flow) -> Gain | None:
        """What the gain term consists of. A model that tells this takes the option ``tails``.

        Parameters
        ----------
        flow : Flow
            The flow that is solved, such as `kinetic.Shear`.

        Returns
        -------
        Gain or None
            The kind of gain term, or None if the model does not tell, which is the default.
        """
        return None

    def check_flow(self, flow: Flow) -> None:  # noqa: B027
        """Refuse a flow in which the model is not defined. By default every flow is taken.

        Parameters
        ----------
        flow : Flow
            The flow that is to be solved, such as `kinetic.Shear`.

        Raises
        ------
        InputError
            If the model is not defined in this flow.
        """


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
        return Composition(
            self.dim,
            alpha,
            masses=masses / masses[-1],
            diameters=diameters / diameters[-1],
            fractions=fractions / fractions.sum(),
            packing_fraction=self.packing_fraction,
            own_chi=own_factor(self.chi, self.packing_limit, self.dim),
            law=law,
        )


@documented(PASSAGES)
@dataclass(frozen=True)
class Frictional(Model):
    """The base class of the paper's models of an inelastic gas: β × an elastic term + a drag.

    A subclass must give a ``name``, its ``traits`` and its `elastic_term`. The drag is added here.

    Parameters
    ----------
    {mimicked_alpha}
    {dim}
    {beta}

    {attributes}
    family : str
        The ``model`` of `kinetic.theory.beta` that turns a named β into a number. It is "ehs"
        unless a subclass sets another.

    {raises}

    Notes
    -----
    The collision term is that of Eqs. (2.19), (A23) and (B11), with any elastic term J⁽¹⁾::

        J = β J⁽¹⁾[f] + (ζ₀/2) ∂/∂v·(V f).

    {zeta}

    Examples
    --------
    A model that relaxes twice as fast as BGK:

    >>> import kinetic as kn
    >>> from kinetic.modelling import Frictional, Relaxation, Traits, ellipsoidal
    >>> class Brisk(Frictional):
    ...     name = "brisk"
    ...     traits = Traits(collides=False, drag=True, hard=False)
    ...     def elastic_term(self, discretisation):
    ...         return Relaxation(ellipsoidal(2 * self.rate_factors.item()))
    >>> state = kn.steady(Brisk(0.8, dim=2), kn.Shear())
    >>> print(f"{state.shear_rate.item():.3f}")
    0.626
    """

    beta: float | str = "diffusion"

    family: ClassVar[str] = "ehs"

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

    @documented(PASSAGES)
    def term(self, discretisation: Discretisation) -> Term:
        """The model's collision term on a velocity grid: its `elastic_term` plus the drag.

        {discretisation}

        Returns
        -------
        Term
            The whole right-hand side J[f], without the terms of the flow.
        """
        return WithDrag(self.elastic_term(discretisation), self.composition)

    @abstractmethod
    @documented(PASSAGES)
    def elastic_term(self, discretisation: Discretisation) -> Term:
        """The elastic collision term times β, on a velocity grid.

        {discretisation}

        Returns
        -------
        Term
            β J⁽¹⁾[f]. The term itself must multiply by β, which is ``self.rate_factors``.
        """

    def _knowledge(
        self,
        family: str,
        sources: Coefficients[str],
        exact: bool,
        prandtl: float | None = None,
        gaussian: bool = False,
    ) -> Knowledge:
        """What follows if the elastic term keeps a Maxwellian and the drag is ζ₀.

        `family` is the model's name in `theory`, and `sources` are the equations of its coefficients.
        If `exact`, the term relaxes the fluxes exactly at its first Sonine rates. If `gaussian`, its
        species exchange energy as Gaussian inelastic spheres do.
        """
        gas = self.composition
        if len(gas) > 1:
            return Knowledge(
                state=partial(gaussian_mixture, gas, self.rate_factors, exact=gaussian),
                transport=partial(tracer_sonine, gas, self.rate_factors, exact),
                mixture_cooling=True,
            )
        beta = self.rate_factors.item()
        all_four = Coefficients.alike(exact)
        return Knowledge(
            cooling=lambda _: gaussian_cooling(gas),
            state=lambda _: MAXWELLIAN | virial(gas, beta),
            stresses=Stresses(beta, exact, pace=gas.chi, prandtl=prandtl),
            transport=first_sonine(gas, family, sources, all_four, beta=beta, prandtl=prandtl),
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
        unhyphenated = str(self.drag).replace("-", "")
        checks.store(self, drag=checks.choice("drag", unhyphenated, DRAGS))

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
    flow.solvent(len(gas))  # It raises unless the frictions suit the number of species.
    model.check_flow(flow)


def scale_free(model: Model, flow: Flow) -> bool:
    """Whether the problem looks the same at every temperature, once its rate is reduced."""
    return not flow.has_fluid and model.composition.law is None
