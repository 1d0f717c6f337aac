"""The steady state on one mesh, by preconditioned steps with Anderson acceleration."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.bulk import distance
from kinetic.walls.equation import Balanced, Equation, Evaluation, System
from kinetic.walls.local import LocalTerm
from kinetic.walls.mesh import Distribution, profiles_of
from kinetic.walls.newton import Newton
from kinetic.walls.norm import ErrorNorm, Goal, Records, Shares
from kinetic.walls.observe import observe
from kinetic.walls.preconditioner import Preconditioner
from kinetic.walls.resolution import ANDERSON_DEPTH
from kinetic.walls.state import GasState
from kinetic.walls.surrogate import Surrogate

MAX_ITERATIONS = 300
_PATIENCE = 15
"""Iterations without a smaller residual, after which a run is given up."""
_SETTLED = 0.2
"""The share of each bound that the iteration may leave."""
_RATIOS = 0.4, 0.75
"""The range in which the ratio of two successive steps is believed."""
_SLUGGISH_PATIENCE, _SLUGGISH_RATIOS = 40, (0.6, 0.85)
"""The patience and the range of ratios in a gas with a species that takes many collisions to change
its shape. Its steps are always accelerated, for they are large without being wild, and its problem
is nearly linear."""
_FUTILE = 1e-3
"""The iteration ends at this share of its residual in any case."""
_NEAR_RESIDUAL, _NEAR = 6e-2, 2.0
"""Within this residual and so many error bounds of the solution, J_fine − J_coarse may be evaluated."""
_FAR = 0.15
"""Above this residual, or this size of a step, the solution is still far."""
_SLACK = 1.5e-2
"""The relative error that the collision term may have while the solution is far."""
_STALE = 0.25
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
_STUCK = 0.9
"""Larger steps are accelerated too if they stay alike to this factor."""
_MOST_LOST, _LEAST_MENDED = 0.7, 0.5
"""In a large step that is not accelerated, a positive f loses at most the first share of itself, and
a negative f at least the second."""
_WILD = 2.0
"""A step above this size that also exceeds the last one shows that Newton's matrix is nearly singular."""
_DAMPING, _CALM = 0.2, 0.02
"""After a wild step, the matrix gets this damping until the steps are below this size."""
_HALVINGS = 10
"""A step that is still too long after so many halvings ends the iteration."""
_LEAST_WEIGHT = 0.05
"""No node of an open bed counts for less than the square of this."""
_AMPLITUDE = 10
"""The amplitude of a flow is this multiple of the change of f in one collision time, up to 1."""
_EQUILIBRIUM = 1e-5
"""A smaller departure from equilibrium counts as this one, for rounding would swamp it."""
_WEAK, _WEAK_RESIDUAL = 5e-2, 5e-4
"""Below this departure the bounds ask too little of a linear response, so it goes on to this residual."""


class Linearisation:
    """What the iteration keeps while the state stays near these `evaluations`."""

    def __init__(self, system: System, newton: Newton, evaluations: Sequence[Evaluation]) -> None:
        self.precondition = Preconditioner(system, newton, evaluations)
        self.profiles = [one.at.profiles for one in evaluations]
        self._measures = [
            _measure(species, one.at) for species, one in zip(system, evaluations, strict=True)
        ]
        scales = []
        for measure, profiles, equation in zip(self._measures, self.profiles, system, strict=True):
            mesh = equation.mesh
            cells = mesh.volumes / profiles.temperature[:, None, None] ** (mesh.dim / 2)
            scales.append(measure / np.sqrt(cells))
        self._anderson = Anderson(_joined(scales), ANDERSON_DEPTH, np.float32)
        departure = self.size([one.term.change / one.loss for one in evaluations])
        self.amplitude = min(max(_AMPLITUDE * departure, _EQUILIBRIUM), 1.0)
        """The size of the departure from equilibrium, by which small residuals are measured."""

    def size(self, values: Sequence[Array]) -> float:
        """The largest L¹ norm at any y, in which V⁴ counts as 1 does, and each species has size 1."""
        pairs = zip(self._measures, values, strict=True)
        return max(float(np.einsum("yvl,yvl->y", one, np.abs(f)).max()) for one, f in pairs)

    def accelerated(self, values: Sequence[Array], steps: Sequence[Array]) -> list[Array]:
        """The steps from these values of f, combined with the earlier ones."""
        now = _joined(values)
        return self._apart(self._anderson(now, _joined(steps)) - now)

    def shifted(self, steps: Sequence[Array]) -> list[Array]:
        """Add these to every step from now on, and return what that adds to the latest f."""
        return self._apart(self._anderson.shift(_joined(steps)))

    def _apart(self, joined: Array) -> list[Array]:
        parts = np.split(joined, np.cumsum([one.size for one in self._measures[:-1]], dtype=int))
        return [part.reshape(one.shape) for part, one in zip(parts, self._measures, strict=True)]


def _measure(equation: Equation, at: Distribution) -> Array:
    """The weights of the norm of one species."""
    mesh = equation.mesh
    velocity, temperature = at.profiles.velocity, at.profiles.temperature
    squares = mesh.speed_squared(velocity) / temperature[:, None, None]
    weights = mesh.volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2)))
    weights /= np.sum(weights * np.abs(at.f), axis=(1, 2), keepdims=True)
    if equation.slab.open_above:  # The thin top is not trusted, and counts for less.
        above = equation.state(at).weight_above
        weights *= np.clip(above / TRUSTED, _LEAST_WEIGHT, 1)[:, None, None] ** 2
    return weights


def _joined(arrays: Sequence[Array]) -> Array:
    return np.concatenate([one.ravel() for one in arrays])


class Iteration:
    """Ever better solutions of the equations with one term, from the distributions `start`.

    `report` hears the residual of each step. A `newton` that belongs to the start saves building one.
    """

    last: list[Evaluation]
    """The evaluation from which the last step was taken."""
    _before: list[Distribution]
    """The distributions at which the last evaluation was made."""
    shares: Shares
    """The error that the iteration has left, once it has converged."""

    def __init__(
        self,
        system: System,
        surrogate: Surrogate,
        term: LocalTerm,
        start: list[Distribution],
        goal: Goal,
        report: Callable[[float], None],
        most: int | None = None,
        newton: Newton | None = None,
    ) -> None:
        self.system, self.term, self.distributions, self.goal = system, term, start, goal
        self.surrogate, self._report, self._newton = surrogate, report, newton
        self._most = most or MAX_ITERATIONS
        self.sluggish = bool(surrogate.sluggish.any())
        """Whether any species keeps its shape through many collisions."""
        self._linearisation: Linearisation | None = None
        self._defects: Sequence[Balanced] = ()
        self._damping, self._size, self._near = 0.0, np.inf, False
        self.spill = 0.0
        """The share of ⟨V³⟩ near the edge of the collision grid that the result rests on, or beyond it."""
        self._inexact = False
        """Whether the last evaluation was allowed the error `_SLACK`."""
        self._recorded: list[Distribution] | None = None
        """The distributions to which `_records` belong."""
        self._ratio = 1.0
        """The size of the last step over that of the one before."""
        self.residual = np.inf
        """The size of the last step, relative to the departure from equilibrium if this is small."""

    def approach(self, halt: Callable[["Iteration"], bool] | None = None) -> None:
        """Step until the solution is near, unless it is already, or until `halt` says so."""
        if not self._near:
            self._until(_NEAR_RESIDUAL, _NEAR, halt)

    def converge(self, residual: float) -> None:
        """Step until the residual is below this, and the quantities have settled."""
        self._until(residual, _SETTLED)
        if self.weak and self.residual > _WEAK_RESIDUAL:
            self._until(_WEAK_RESIDUAL, _SETTLED)

    @property
    def weak(self) -> bool:
        """Whether the gas is so near equilibrium that its fluxes may be under the floor of their bounds."""
        gas = self.system.gas
        passive = all(one.slab.passive for one in self.system)
        if passive and gas.law is None and np.all(gas.alpha == 1):
            return False  # It is in equilibrium, and its departure is only noise.
        return self._linearisation is not None and self._linearisation.amplitude < _WEAK

    @property
    def state(self) -> GasState:
        """The reduced f's as they are now."""
        return self.system.state(self.distributions)

    def records(self) -> Records:
        """The physical quantities as they are now."""
        return self._observed(self.distributions)

    def _observed(self, at: list[Distribution]) -> Records:
        """The records of distributions. The last are kept, since each serves in two comparisons."""
        if self._recorded is not at:
            self._records = observe(self.system, at, self.last)
            self._recorded = at
        return self._records

    @cached_property
    def norm(self) -> ErrorNorm:
        """The bounds on the errors of the quantities. It is first asked for when the solution is near."""
        return ErrorNorm(self.goal, self.records(), self.state)

    def correct(self, defects: Sequence[Balanced]) -> float:
        """Put these defects in the place of the last, and return the size of the step to them."""
        linear = self._linearisation
        assert linear is not None
        added = defects
        if self._defects:
            added = [new.minus(old) for new, old in zip(defects, self._defects, strict=True)]
        steps = linear.precondition([one.change for one in added])
        self.distributions = self._trusted(self.distributions, linear.shifted(steps))
        self._defects, self._near = defects, False
        self.last = [one.with_rates(more) for one, more in zip(self.last, added, strict=True)]
        size = linear.size(steps)
        self._size = math.hypot(self._size, size)
        return size / linear.amplitude

    def _until(
        self, residual: float, share: float, halt: Callable[["Iteration"], bool] | None = None
    ) -> None:
        """Step until the residual is below this, and no more than this share of a bound is left."""
        history: list[float] = []
        patience = _SLUGGISH_PATIENCE if self.sluggish else _PATIENCE
        while len(history) < self._most and all(
            one.profiles.physical for one in self.distributions
        ):
            self._step()
            self._report(self.residual)
            if halt and halt(self):
                return
            if self.residual < residual and not self._inexact:
                self.shares = self._remaining_error()
                # A flux that all but vanishes may never settle, and is then reported as inaccurate.
                if max(self.shares.values()) < share or self.residual < _FUTILE * residual:
                    self._near = True
                    return
            history.append(self.residual)
            if len(history) - np.argmin(history) > patience:
                break
        reached = f"the residual is {self.residual:.1e} after {len(history)} iterations"
        raise _failure(f"{reached}, and {residual:.0e} is needed")

    def _remaining_error(self) -> Shares:
        """The error of each quantity, if the steps to come add up as a geometric series."""
        before = self._observed(self._before)
        after = self.records()
        moved = self.norm.shares(before, after)
        least, most = _SLUGGISH_RATIOS if self.sluggish else _RATIOS
        ratio = float(np.clip(self._ratio, least, most))
        return {name: ratio / (1 - ratio) * share for name, share in moved.items()}

    def _step(self) -> None:
        """Evaluate the equations, and move f by the preconditioned residual."""
        self._before = at = self.distributions
        self._inexact = self.residual > _FAR and not self._defects and self.term.cheaper_with_slack
        slack = _SLACK if self._inexact else 0.0
        self.last = evaluations = self.system(self.term, at, self._defects, slack)
        residuals = [one.residual for one in evaluations]
        missing = self.state.missing
        if self._damping and self._size < _CALM:
            self._damping, self._linearisation = 0.0, None
        linear = self._linearised(evaluations)
        steps = linear.precondition(residuals, missing)
        size = linear.size(steps)
        if size > max(_WILD, self._size) and not (self._damping or self.sluggish):
            self._damping, self._linearisation = _DAMPING, None
            linear = self._linearised(evaluations)
            steps = linear.precondition(residuals, missing)
            size = linear.size(steps)
        self._ratio = size / self._size
        self._size = size
        # A damped step understates the error, so the damping is added to keep the iteration going.
        self.residual = size / linear.amplitude + self._damping
        stagnating = _STUCK < self._ratio < 1 / _STUCK
        accelerated = size < _LINEAR or self.sluggish or stagnating
        tail_may_overshoot = self.sluggish and self.system.open_above and size > _FAR
        if accelerated:
            steps = linear.accelerated([one.f for one in at], steps)
        if not accelerated or tail_may_overshoot:
            steps = [_limited(step, one.f) for step, one in zip(steps, at, strict=True)]
        self.distributions = self._trusted(at, steps)

    def _linearised(self, evaluations: list[Evaluation]) -> Linearisation:
        """The last linearisation if it still serves, or else one about this evaluation."""
        linear = self._linearisation
        if linear is None or distance(profiles_of(self.distributions), linear.profiles) > _STALE:
            newton = self._newton or Newton(self.surrogate, self.state, self._damping)
            linear = Linearisation(self.system, newton, evaluations)
            self._linearisation, self._newton = linear, None
        return linear

    def _trusted(self, at: list[Distribution], steps: list[Array]) -> list[Distribution]:
        """The distributions after as much of the steps as can be trusted."""
        for _ in range(_HALVINGS):
            values = [one.f + step for one, step in zip(at, steps, strict=True)]
            moved = self.system.distributions(values)
            if distance(profiles_of(at), profiles_of(moved)) < _STRIDE:
                return moved
            steps = [step / 2 for step in steps]
        raise _failure("no step keeps the density and the temperature positive")


def _limited(step: Array, f: Array) -> Array:
    """A large step, in which a tail that must shrink manyfold does not overshoot and turn negative."""
    return np.maximum(step, -np.where(f > 0, _MOST_LOST, _LEAST_MENDED) * f)


def _failure(cause: str) -> ConvergenceError:
    return ConvergenceError(
        f"The flow between the walls did not converge: {cause}. Try a higher accuracy, or more "
        "max_iterations if they ran out. A gas that is far colder than a wall is the hardest case: a "
        "narrower channel, fewer layers or a larger alpha warm it."
    )
