"""The steady state on one mesh, by preconditioned steps with Anderson acceleration."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.numerics import Array
from kinetic.numerics.anderson import Anderson
from kinetic.results.variables import Record
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.equation import Balanced, Distribution, Equation, Evaluation
from kinetic.walls.gauge import Gauge, Goal, Shares
from kinetic.walls.local import LocalTerm
from kinetic.walls.newton import Newton
from kinetic.walls.observe import observe
from kinetic.walls.preconditioner import Preconditioner
from kinetic.walls.resolution import ANDERSON_DEPTH
from kinetic.walls.state import ReducedState
from kinetic.walls.surrogate import Surrogate

MAX_ITERATIONS = 300
_PATIENCE = 15
"""Iterations without a smaller residual, after which a run is given up."""
_SETTLED = 0.2
"""The share of each bound that the iteration may leave."""
_RATIOS = 0.4, 0.75
"""The range in which the ratio of two successive steps is believed."""
_FUTILE = 1e-3
"""The iteration ends at this share of its residual in any case."""
_NEAR_RESIDUAL, _NEAR = 6e-2, 2.0
"""Within this residual and so many bounds of the solution, the defect of f serves for that too."""
_FAR, _SLACK = 0.15, 1.5e-2
"""After a residual above the first, the term may have the relative error of the second."""
_STALE = 0.25
"""The `distance` over which a preconditioner stays good."""
_STRIDE = 0.5
"""The largest `distance` of one step that is trusted."""
_LINEAR = 0.5
"""The size of a step below which the problem is nearly linear."""
_STUCK = 0.9
"""Larger steps are accelerated too if they stay alike to this factor."""
_MOST_LOST, _LEAST_MENDED = 0.7, 0.5
"""In other large steps, f loses at most the first share of it, or if negative at least the second."""
_WILD, _DAMPING, _CALM = 2.0, 0.2, 0.02
"""Steps that grow beyond the first show a fold of the surrogate. They are damped until they are calm."""
_HALVINGS = 10
"""A step that is still too long after so many halvings ends the iteration."""
_LEAST_WEIGHT = 0.05
"""No node of an open bed counts for less than the square of this."""
_EQUILIBRIUM = 1e-5
"""A smaller departure from equilibrium counts as this one, for rounding would swamp it."""
_WEAK, _WEAK_RESIDUAL = 5e-2, 5e-4
"""Below this departure the bounds ask too little of a linear response, so it goes on to this residual."""


class Linearisation:
    """What the iteration keeps while the state stays near the evaluation `now`."""

    def __init__(self, equation: Equation, newton: Newton, now: Evaluation) -> None:
        mesh, (_, velocity, temperature) = equation.mesh, now.at.profiles
        self.precondition = Preconditioner(equation, newton, now)
        self.profiles = now.at.profiles
        squares = mesh.speed_squared(velocity) / temperature[:, None, None]
        weights = mesh.volumes * (1 + squares**2 / (mesh.dim * (mesh.dim + 2)))
        self._measure = weights / np.sum(weights * np.abs(now.at.f), axis=(1, 2), keepdims=True)
        if equation.slab.open_above:  # The thin top is not trusted, and counts for less.
            above = equation.state(now.at).weight_above
            self._measure *= np.clip(above / TRUSTED, _LEAST_WEIGHT, 1)[:, None, None] ** 2
        cells = mesh.volumes / temperature[:, None, None] ** (mesh.dim / 2)
        scales = (self._measure / np.sqrt(cells)).ravel()
        self.accelerate = Anderson(scales, ANDERSON_DEPTH, np.float32)
        departure = self.size(now.term.change / now.loss)
        self.amplitude = min(max(10 * departure, _EQUILIBRIUM), 1.0)

    def size(self, f: Array) -> float:
        """The largest L¹ norm at any y, in which V⁴ counts as 1 does, and the distribution has size 1."""
        return float(np.einsum("yvl,yvl->y", self._measure, np.abs(f)).max())


class Iteration:
    """Ever better solutions of the equation with one term, from the distribution `start`.

    `report` hears the residual of each step. A `newton` that belongs to the start saves building one.
    """

    last: Evaluation
    """The evaluation from which the last step was taken."""
    shares: Shares
    """The error that the iteration has left, once it has converged."""

    def __init__(
        self,
        equation: Equation,
        surrogate: Surrogate,
        term: LocalTerm,
        start: Distribution,
        goal: Goal,
        report: Callable[[float], None],
        most: int | None = None,
        newton: Newton | None = None,
    ) -> None:
        self.equation, self.term, self.now, self.goal = equation, term, start, goal
        self._surrogate, self._report, self._newton = surrogate, report, newton
        self._most = most or MAX_ITERATIONS
        self._linearisation: Linearisation | None = None
        self._defect: Balanced | None = None
        self._damping, self._size, self._near = 0.0, np.inf, False
        self.spill = 0.0
        """The share of ⟨V³⟩ near the edge of the collision grid that the result rests on, or beyond it."""
        self._hasty = False
        """Whether the last evaluation had that error."""
        self._record: tuple[Distribution, Record] | None = None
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
        return self._linearisation is not None and self._linearisation.amplitude < _WEAK

    @property
    def state(self) -> ReducedState:
        """The reduced f as it is now."""
        return self.equation.state(self.now)

    def record(self) -> Record:
        """The physical quantities as they are now."""
        return self._observed(self.now)

    def _observed(self, at: Distribution) -> Record:
        """The record of a distribution. The last one is kept, since each serves in two comparisons."""
        if self._record is None or self._record[0] is not at:
            self._record = at, observe(self.equation, at, self.last)
        return self._record[1]

    @cached_property
    def gauge(self) -> Gauge:
        """The bounds on their errors. It is first asked for when the solution is near."""
        return Gauge(self.goal, self.record())

    def correct(self, defect: Balanced) -> float:
        """Put this defect in the place of the last, and return the size of the step to it."""
        linear, earlier = self._linearisation, self._defect
        assert linear is not None
        change, cooling = defect.change, defect.cooling
        if earlier:
            change, cooling = change - earlier.change, cooling - earlier.cooling
        step = linear.precondition(change, 0.0)
        moved = linear.accelerate.shift(step.ravel()).reshape(step.shape)
        self.now = self._trusted(self.now, moved)
        self._defect, self._near = defect, False
        term = replace(self.last.term, cooling=self.last.term.cooling + cooling)
        self.last = replace(self.last, term=term)
        size = linear.size(step)
        self._size = math.hypot(self._size, size)
        return size / linear.amplitude

    def _until(
        self, residual: float, share: float, halt: Callable[["Iteration"], bool] | None = None
    ) -> None:
        """Step until the residual is below this, and no more than this share of a bound is left."""
        history: list[float] = []
        while len(history) < self._most and self.now.profiles.physical:
            self._step()
            self._report(self.residual)
            if halt and halt(self):
                return
            if self.residual < residual and not self._hasty:
                self.shares = self._left()
                # A flux that all but vanishes may never settle, and is then reported as inaccurate.
                if max(self.shares.values()) < share or self.residual < _FUTILE * residual:
                    self._near = True
                    return
            history.append(self.residual)
            if len(history) - np.argmin(history) > _PATIENCE:
                break
        reached = f"the residual is {self.residual:.1e} after {len(history)} iterations"
        raise _failure(f"{reached}, and {residual:.0e} is needed")

    def _left(self) -> Shares:
        """The error of each quantity, if the steps to come add up as a geometric series."""
        before, after = self._observed(self.last.at), self.record()
        moved = self.gauge.shares(before, after)
        ratio = float(np.clip(self._ratio, *_RATIOS))
        return {name: ratio / (1 - ratio) * share for name, share in moved.items()}

    def _step(self) -> None:
        at = self.now
        self._hasty = self.residual > _FAR and self._defect is None and self.term.can_save
        self.last = now = self.equation(self.term, at, self._defect, _SLACK if self._hasty else 0.0)
        missing = self.state.missing
        if self._damping and self._size < _CALM:
            self._damping, self._linearisation = 0.0, None
        linear = self._linearised(now)
        step = linear.precondition(now.residual, missing)
        size = linear.size(step)
        if size > max(_WILD, self._size) and not self._damping:
            self._damping, self._linearisation = _DAMPING, None
            linear = self._linearised(now)
            step = linear.precondition(now.residual, missing)
            size = linear.size(step)
        self._ratio, self._size = size / self._size, size
        self.residual = size / linear.amplitude + self._damping
        if size < _LINEAR or _STUCK < self._ratio < 1 / _STUCK:
            step = linear.accelerate(at.f.ravel(), step.ravel()).reshape(step.shape)
            step -= at.f
        else:  # A tail that must shrink manyfold would overshoot, and turn negative.
            step = np.maximum(step, -np.where(at.f > 0, _MOST_LOST, _LEAST_MENDED) * at.f)
        self.now = self._trusted(at, step)

    def _linearised(self, now: Evaluation) -> Linearisation:
        """The last linearisation if it still serves, or else one about this evaluation."""
        equation, linear = self.equation, self._linearisation
        if linear is None or now.at.profiles.distance(linear.profiles) > _STALE:
            newton = self._newton
            if newton is None:
                reduced = equation.state(now.at).reduced
                newton = Newton(self._surrogate, equation.streaming, reduced, self._damping)
            linear = Linearisation(equation, newton, now)
            self._linearisation, self._newton = linear, None
        return linear

    def _trusted(self, at: Distribution, step: Array) -> Distribution:
        """The distribution after as much of the step as can be trusted."""
        for _ in range(_HALVINGS):
            moved = self.equation.distribution(at.f + step)
            if at.profiles.distance(moved.profiles) < _STRIDE:
                return moved
            step = step / 2
        raise _failure("no step keeps the density and the temperature positive")


def _failure(cause: str) -> ConvergenceError:
    return ConvergenceError(
        f"The flow between the walls did not converge: {cause}. Try a higher accuracy, or more "
        "max_iterations if they ran out. A gas that is far colder than a wall is the hardest case: a "
        "narrower channel, fewer layers or a larger alpha warm it."
    )
