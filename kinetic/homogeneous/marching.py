"""Error-controlled time steps of the rescaled equation.

Every rate goes as √T, so the steps follow the collision time as the gas cools or heats.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.homogeneous.iteration import Preconditioner
from kinetic.homogeneous.observe import Examiner
from kinetic.homogeneous.substeps import LinearPart, StepError
from kinetic.models.base import scale_free
from kinetic.models.forecast import GaussianRates, gaussian_rates
from kinetic.numerics import Array
from kinetic.numerics.steppers import DIAGONAL, ORDER, implicit_step, integrated, multirate_step

# Each fitted number, what it protects, and in brackets the validation group that would notice.
_FIRST_STEP = 4
"""Over the fastest physical rate, and times tolerance^¼: a step that is seldom rejected [orders]."""
_IMPLICIT_COST = 8
"""Explicit steps that cost as much as an implicit one; keeps long runs affordable [transport]."""
_DIFFUSIVE_COST = 1.5
"""An implicit step's cost where diffusion forces many substeps and collisions are cheap [random_study]."""
_HELD_BACK = 2
"""Accuracy must allow this many usual steps before an implicit one is tried [transport]."""
_SLOW_CHECK, _SLOW_CHANGE = 24, 0.3
"""Every so many steps, so small a change over an implicit step also earns it a try [tracers]."""
_STAGE_MARGIN = 100
"""Stages are solved to this part of the tolerance, or their noise fakes an error [error_bars]."""
_SETTLED_MARGIN = 100
"""The shape is frozen once this part of the tolerance is all its change to come [transients]."""
_SAFETY, _SHRINK, _GROW = 0.9, 0.2, 4
"""Aim below the tolerance and bound each change of step, so that few are rejected [orders]."""
_SPEED_MOMENT = 6
"""The error of ⟨V⁶⟩ over what the measure of a step counts of it [random_study]."""
_STRETCH = 1.08
"""The last steps may be this much longer than wanted, which the safety factor covers [orders]."""
_SLOPES = 0.8
"""The error of an explicit step's slopes, as a share of the least that any moment may have [error_bars]."""
_TRIES = 20
"""Rejections in a row, which shrink a step up to 1e14 times, before it has collapsed [transients]."""
_LOG_RANGE = 450
"""Beyond this |ln T|, rates that go as T^(3/2) leave the range of numbers [transients]."""

OUT_OF_RANGE = "The temperature left the range of numbers: ask for earlier times."

Stepper = Callable[[float], tuple[Array, Array]]
"""A function from the length of a step to the next state and an estimate of its error."""


@dataclass
class Position:
    """All that the next step needs."""

    time: float
    y: Array
    step: float = math.inf
    steps: int = 0
    accuracy: float = 0.0
    """The relative error that the slope may have here."""


class _Evaluated(NamedTuple):
    """The right-hand side at the flat unknowns `y`, with the accuracy that was asked of it."""

    y: Array
    accuracy: float
    evaluation: Evaluation


class Marcher:
    """Steps towards the increasing times `stops`.

    A `share` below 1 bounds the steps that no error limits: by that share of the stable step, and
    of half the interval between two stops, which a coarser run may have split already.
    """

    def __init__(
        self,
        equation: Equation,
        tolerance: float,
        start: Position,
        stops: Array,
        share: float = 1.0,
    ) -> None:
        self._intervals = dict(zip(stops, np.diff(stops, prepend=0), strict=True))
        self._share = share
        self.equation, self._drive, self._tolerance = equation, equation.flow.drive, tolerance
        self._species = len(equation.gas)
        self._values = self._species * len(equation.storage.volumes)
        self._measure = StepError(equation, tolerance)
        self._free = scale_free(equation.model, equation.flow) and not equation.flow.driven
        """Whether a shape that has settled stays so at every temperature."""
        self.position = start
        self._latest: _Evaluated | None = None
        self.now = self.evaluate(start.y, start.accuracy)
        if not np.isfinite(flatten(self.now.slope)).all():
            raise ConvergenceError(
                "The grid cannot represent the initial state: try more points or another extent."
            )
        self._examine = Examiner(equation.grid, equation.model.traits)
        self.health = self._examine(self.now, 0.0)
        """The health of the present state, with the local error of the last step as its residual."""
        self.frozen = 0.0
        """The most that the shape still had to change, when it was taken to have settled."""

    def evaluate(self, y: Array, accuracy: float = 0.0) -> Evaluation:
        # An explicit step ends by evaluating its result, which then starts the next step.
        latest = self._latest
        if latest is None or accuracy != latest.accuracy or not np.array_equal(y, latest.y):
            evaluation = self.equation(self.split(y), self._drive, accuracy)
            latest = _Evaluated(y.copy(), accuracy, evaluation)
        self._latest = latest
        return latest.evaluation

    @property
    def unknowns(self) -> Unknowns:
        return self.split(self.position.y)

    def advance(self, end: float) -> None:
        """Take one step, to the stop `end` at the furthest."""
        here, equation = self.position, self.equation
        rows, log_variance, _ = self.unknowns
        if np.abs(log_variance).max() > _LOG_RANGE:
            raise ConvergenceError(OUT_OF_RANGE)
        self._rates, self._collisional = self._balances()
        self._measure.focus(rows, self.now, self._rates.relaxation, self.health.unresolved)
        if self._settled():
            y = self._coast(end - here.time)
            self._arrive(Position(end, y, here.step, here.steps + 1), self.health.residual)
            return
        share = self._share
        longest = share * self._intervals[end] / 2 if share < 1 else math.inf
        explicit = min(here.step if here.steps else self._first_step(), longest)
        wanted = min(explicit, end - here.time)
        linear = LinearPart(equation, self.now, self._tolerance, wanted, share)
        # An implicit step costs as much as several explicit ones. So try one only now and then,
        # when stability holds the explicit ones back, or the state changes little over several.
        cheap = not (equation.symmetry.isotropic or equation.model.traits.collides)
        cost = _DIFFUSIVE_COST if linear.diffusive and cheap else _IMPLICIT_COST
        worthwhile = cost * linear.usual
        hopeful = here.step > _HELD_BACK * linear.usual and here.steps % _IMPLICIT_COST == 0
        if here.steps % _SLOW_CHECK == 0:
            hopeful |= self._size(worthwhile * flatten(self.now.slope)) < _SLOW_CHANGE
        if here.steps and (here.step > worthwhile or hopeful):
            wanted = here.step if here.step > worthwhile else _HELD_BACK * worthwhile
            if self._step(self._implicit, end, min(wanted, longest), shortest=worthwhile):
                return
        wanted = min(explicit, share * linear.stable)
        accuracy = _SLOPES * self._measure.least_error if equation.costly else 0.0
        if not self._step(partial(self._explicit, linear, accuracy), end, wanted, 0.0, accuracy):
            raise ConvergenceError(
                f"The time step collapsed at t = {here.time:g}, because the grid cannot represent the "
                "state: try more points, a larger extent, or a looser step_tolerance."
            )

    def _step(
        self, stepper: Stepper, end: float, wanted: float, shortest: float, accuracy: float = 0.0
    ) -> bool:
        """Try shorter and shorter steps, until one is accurate or they are too short."""
        here = self.position
        for _ in range(_TRIES):
            remaining = end - here.time
            # The last two steps share what is left, so that neither is a sliver.
            count = math.ceil(min(remaining / (wanted * _STRETCH), 3))
            step = remaining / max(count, 1) if count < 3 else wanted
            if step < shortest or not here.time + step > here.time:
                break
            try:
                y, difference = stepper(step)
                error = self._size(difference)
            except (np.linalg.LinAlgError, ValueError, OverflowError):  # A wild trial state.
                error = math.inf
            factor = _SAFETY * (self._tolerance / max(error, 1e-300)) ** (1 / ORDER)
            factor = min(max(factor, _SHRINK), _GROW)
            if error <= self._tolerance:
                time = end if step == remaining else here.time + step
                # A step that was cut short to land on a time says little about the next.
                proposal = max(step * factor, wanted if factor >= 1 else 0)
                self._arrive(Position(time, y, proposal, here.steps + 1, accuracy), error)
                return True
            wanted = step * factor
        return False

    def _arrive(self, position: Position, error: float) -> None:
        self.now = self.evaluate(position.y, position.accuracy)
        self.equation.gas.check_law(self.now.state.scale**2)
        self.position, self.health = position, self._examine(self.now, error)

    def _size(self, difference: Array) -> float:
        return self._measure(self.split(difference))

    def _first_step(self) -> float:
        now = self.now
        rate = self._rates.relaxation.max() + now.state.shear_rate
        rate += np.abs(now.slope.log_variance).max()
        return _FIRST_STEP * self._tolerance ** (1 / ORDER) / max(rate, 1e-300)

    def _balances(self) -> tuple[GaussianRates, GaussianRates]:
        """The rates of return to balance: with the kicks of a fluid, and by collisions alone."""
        equation = self.equation
        variance = self.now.state.scale**2
        rates = gaussian_rates(equation.model, variance)
        warming = 2 * equation.friction * equation.bath_temperature / equation.gas.masses / variance
        names = "relaxation", "cooling", "stiffness"
        kicked = rates._replace(**{name: getattr(rates, name) + warming for name in names})
        return kicked, rates

    def _explicit(self, linear: LinearPart, accuracy: float, step: float) -> tuple[Array, Array]:
        now = self.now
        slope = partial(self._slope, accuracy=accuracy)
        y, error = multirate_step(slope, linear, self.position.y, flatten(now.slope), step)
        # The embedded estimate is blind to the error of Simpson's rule, with which a step sums
        # rates that go as √T. That matters where a fluid, and not they, changes T.
        exponents = step * now.slope.log_variance / 2
        rates = self._collisional.cooling + self._measure.values(now.slope.rows)
        blind = self.split(error).log_variance
        blind[:] = np.abs(blind) + step * rates * exponents**4 / 2880
        return y, error

    def _implicit(self, step: float) -> tuple[Array, Array]:
        equation, now = self.equation, self.now
        span = DIAGONAL * step
        gas = equation.gas
        variance = now.state.scale**2
        precondition = Preconditioner(equation, now, shift=1 / span)
        rates = self._rates
        shares = gas.fractions * gas.masses * variance / now.frequency**2
        frictions = equation.model.rate_factors * gas.frictions(variance)
        slowing = np.diag(1 + span * (frictions.sum(1) + equation.friction)) - span * frictions

        def invert(defect: Array) -> Array:
            rows, growth, velocity = self.split(defect)
            common = shares @ growth
            growth = (growth - common) / (1 + span * rates.stiffness)
            growth += common / (1 + span * shares @ rates.cooling)
            velocity = np.linalg.solve(slowing, velocity)
            return flatten(Unknowns(precondition(rows) / span, growth, velocity))

        # Over a long step, shear turns a small error in the stress into a large one in T.
        limit = self._tolerance / (_STAGE_MARGIN + step * now.state.shear_rate)
        weights = np.ones(len(self.position.y))
        weights[: self._values] = np.tile(precondition.weights, self._species)
        return implicit_step(
            self._slope, invert, self.position.y, step, weights, lambda x: self._size(x) < limit
        )

    def _slope(self, y: Array, accuracy: float = 0.0) -> Array:
        return flatten(self.evaluate(y, accuracy).slope)

    def _settled(self) -> bool:
        """Whether only the overall temperature still changes, if anything does."""
        equation, now = self.equation, self.now
        rates, growth = self._rates, now.slope.log_variance
        slack = self._tolerance / _SETTLED_MARGIN
        reshaping = Unknowns(now.slope.rows, 0 * growth, 0 * now.slope.velocity)
        to_come = self._measure(reshaping, resolved=True) / rates.relaxation.min()
        if not to_come <= slack:
            return False
        if self._species > 1:
            slips = np.ptp(now.state.centre, axis=0).max() / now.state.scale.min()
            drift = 0.0
            if equation.friction.any():
                drift = abs(now.state.centre).max() / now.state.scale.min()
            if max(slips, drift) > slack or np.ptp(growth) > slack * rates.stiffness.min():
                return False
        if not self._free:
            to_come += np.abs(growth).max() / max(rates.cooling.min(), 1e-300)
        settled = bool(to_come <= slack)
        if settled:
            self.frozen = max(self.frozen, _SPEED_MOMENT * to_come)
        return settled

    def _coast(self, span: float) -> Array:
        """Integrate the temperature alone, with the reduced cooling rate of the settled state."""
        y = self.position.y.copy()
        gas, now = self.equation.gas, self.now
        if self._free:
            rate = -now.rates.dissipation / now.frequency**2
            exact = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
            path = integrated(lambda _, x: rate * np.exp(x / 2), (0, span), [0.0], **exact)
            unknowns = self.split(y)  # These are views of y.
            unknowns.log_variance[:] += path.y[0, -1]
            flow, _ = gas.barycentric(unknowns.velocity, now.state.scale**2)
            unknowns.velocity[:] = flow
        return y

    def split(self, y: Array) -> Unknowns:
        """The inverse of `flatten`, as views of y."""
        species = self._species
        first = self._values
        second = self._values + species
        rows = y[:first].reshape(species, -1)
        velocity = y[second:].reshape(species, -1)
        return Unknowns(rows, y[first:second], velocity)


def flatten(unknowns: Unknowns) -> Array:
    return np.concatenate([part.ravel() for part in unknowns])
