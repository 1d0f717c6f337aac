"""Homogeneous states in time: the march from a start through all the times that were asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Flow
from kinetic.homogeneous.checkpoint import Checkpoint, Progress
from kinetic.homogeneous.equation import Equation, Unknowns
from kinetic.homogeneous.history import History, log_line, with_history
from kinetic.homogeneous.marching import OUT_OF_RANGE, Marcher, Position, flatten
from kinetic.homogeneous.mesh import (
    Resolution,
    covering,
    smaller_resolution,
    transient_resolution,
    wider_resolution,
)
from kinetic.homogeneous.moves import keeps_course, moved, resolves
from kinetic.homogeneous.observe import Examiner, Health, observe
from kinetic.homogeneous.refinement import GridRefinement, GridScheme, checked_against_law
from kinetic.homogeneous.solve import discretise
from kinetic.initial.start import Start
from kinetic.models.base import Model
from kinetic.models.forecast import transient_forecast, usable_symmetry
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.accuracy import Promise, homogeneous_kind, promise_of
from kinetic.results.files import PathLike
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run, grid_record, stack
from kinetic.results.variables import Record
from kinetic.values.storage import record_origins
from kinetic.velocity.conservation import remap
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import NONE, Symmetry

_AT_REST = 1e-12
"""A smaller mean velocity is rounding."""
_STAY = 3
"""A smaller grid is considered every so many steps, if as many are left."""


class Snapshot(NamedTuple):
    """What a run keeps of one of its times."""

    grid: Grid
    record: Record
    health: Array


class Leg(NamedTuple):
    """A resolution and the equation on its grid. A run goes through one or more of them."""

    resolution: Resolution
    equation: Equation


class Marched(NamedTuple):
    """What is kept of a march beside its snapshots."""

    equation: Equation
    """The equation of the last leg."""
    first_f: Array
    """The initial f, on the grid of the result."""
    share: float
    """The share of their usual length that the steps had which no error limits."""
    frozen: float
    """The most that the shape still had to change, when it was taken to have settled."""
    history: History | None


TransientRun = Run[Resolution, Marched]


@dataclass
class Transient(GridScheme[Marched]):
    """One request to `evolve`, which can be run at any resolution."""

    gas: Model
    flow: Flow
    times: Array
    start: Start
    options: Options
    progress: bool | None
    checkpoint: PathLike | None

    def run(self) -> TransientRun:
        """The run on the grid that it needs, or refined to the tolerance."""
        gas, flow, start, options = self.gas, self.flow, self.start, self.options
        _, shapes = self._forecast
        promise = self._promise(flow.symmetry)
        count = len(self.times)
        resolution = transient_resolution(gas, flow, start, shapes, count, options, promise)
        if options.tolerance:
            symmetry = self._symmetry(resolution.grid, start.sample(resolution.grid))
            run = GridRefinement(self, symmetry, count).from_resolution(resolution)
        else:
            run = self.solve(resolution, None, may_move=True)
            run = checked_against_law(run, self, flow)
        marched = run.solution
        run = start.reported(run, run.resolution.grid, marched.first_f)
        if marched.history:  # Only the run that is returned pays for its values.
            return with_history(run, marched.equation, marched.history, self._spans)
        return run

    def neglected_change(self, run: TransientRun) -> float:
        return run.solution.frozen

    @cached_property
    def _forecast(self) -> tuple[Array, Array]:
        return transient_forecast(self.gas, self.flow, self.start.covariance, self._spans[-1])

    def _promise(self, symmetry: Symmetry) -> Promise:
        kind = homogeneous_kind(self.gas.traits, symmetry.isotropic)
        return promise_of(self.gas, kind, self.options.accuracy, in_time=True)

    @property
    def _spans(self) -> Array:
        """The times since the start."""
        begin = self.start.time
        if self.times[0] < begin * (1 - 1e-12):
            raise InputError(
                f"after ends at t = {begin:g}, and times go on from there on the same clock: "
                f"ask for none as early as {self.times[0]:g}, or select an earlier time of after."
            )
        return np.maximum(self.times - begin, 0)

    def _symmetry(self, grid: Grid, f: Array) -> Symmetry:
        if np.abs(self.start.velocity / np.sqrt(self.start.variance)[:, None]).max() > _AT_REST:
            return NONE
        return usable_symmetry(self.gas, self.flow) & self.start.symmetry(grid, f)

    def _leg(self, resolution: Resolution, symmetry: Symmetry) -> Leg:
        discretisation = discretise(self.gas, resolution, self.options, symmetry)
        return Leg(resolution, Equation(self.gas, self.flow, discretisation, resolution.reach))

    def solve(
        self, resolution: Resolution, near: TransientRun | None, may_move: bool = False
    ) -> TransientRun:
        """March from this resolution, and if the run `may_move`, on one grid after another.

        A tighter tolerance than that of `near` also halves the steps that no error limits.
        """
        share = 1.0
        if near is not None:
            tighter = resolution.step_tolerance < near.resolution.step_tolerance
            share = near.solution.share / (2 if tighter else 1)
        gas, flow, start, options = self.gas, self.flow, self.start, self.options
        first_grid = resolution.grid
        first_f = start.sample(first_grid)
        symmetry = self._symmetry(first_grid, first_f)
        attributes = describe_problem("evolve", gas, flow)
        attributes |= {"initial": start.description, "isotropic": int(symmetry.isotropic)}

        legs = [self._leg(resolution, symmetry)]
        rows = legs[0].equation.storage.pack(first_f)
        legs[0].equation.conservation.normalise(rows)
        velocity = np.zeros_like(start.velocity) if symmetry.inversion else start.velocity
        unknowns = Unknowns(rows, np.log(start.variance), velocity)
        progress = Progress(Position(0.0, flatten(unknowns)))
        snapshots: list[Snapshot] = []
        gaussians = None
        while True:
            leg = legs[-1]
            resolution, equation = leg.resolution, leg.equation
            here = replace(progress.position, y=flatten(unknowns))
            spans = self._spans[len(snapshots) :]
            saved = None
            pending = progress.health[len(progress.snapshots) :]
            progress = Progress(here, health=pending, log=progress.log)
            if self.checkpoint is not None:
                same = gas, flow, options, resolution, symmetry, spans, share, here.y
                saved = Checkpoint(self.checkpoint, attributes, *same)
                progress = saved.read() or progress
            if progress.position.time > here.time:
                attributes["resumed_at"] = start.time + progress.position.time
            marcher = Marcher(equation, resolution.step_tolerance, progress.position, spans, share)
            sources = equation.term.sources(marcher.now.state)
            if sources and marcher.now.state.shear_rate and symmetry.inversion:
                gaussians = start.gaussians(first_grid, first_f)
            watch = partial(self._next_leg, leg, marcher, here.steps) if may_move else None
            following = self._march(marcher, spans, progress, saved, bool(gaussians), watch)
            if following and not progress.position.steps:  # The start itself needs a wider box.
                return self.solve(following.resolution, near, may_move)
            for y, health in zip(progress.snapshots, progress.health, strict=False):
                snapshots.append(Snapshot(equation.grid, self._record(marcher, y, health), health))
            if not following:
                break
            if following.equation.grid.points < equation.grid.points:
                # This is the state whose move was measured. A wider box takes the last step again.
                progress.position = marcher.position
            unknowns = moved(marcher.split(progress.position.y), equation, following.equation)
            legs.append(following)

        resolution = covering([one.resolution for one in legs])
        grid = resolution.grid
        record = self._joined(snapshots, grid)
        worst = Health.unpack(np.max([one.health for one in snapshots], axis=0))
        findings = Examiner(grid, gas.traits, options.accuracy).findings(worst)
        history = None
        if gaussians and sources:
            history = History(gaussians, list(map(len, sources)), np.stack(progress.log))
        first_f = remap(first_f, first_grid, grid)
        marched = Marched(equation, first_f, share, marcher.frozen, history)
        attributes |= resolution.attributes(gas, options, "step_tolerance")
        attributes["steps"] = progress.position.steps
        return Run(record, attributes, tuple(findings), resolution, marched)

    def _next_leg(self, leg: Leg, marcher: Marcher, first_step: int, health: Health) -> Leg | None:
        """The leg to go on with after a step of this `health`, or None to stay on the present one.

        The box widens as soon as f reaches its edge, unless the tail is a power law, which none holds.
        """
        gas, flow, options, equation = self.gas, self.flow, self.options, leg.equation
        here, now = marcher.position, marcher.now
        wider = wider_resolution(gas, flow, options, leg.resolution, health, len(self.times))
        if wider and not gas.traits.algebraic:
            # In a suspension the widest box has wider cells too.
            same_cells = wider.grid.spacing < (1 + 1e-9) * equation.grid.spacing
            if same_cells or resolves(equation.grid, now.state.f, wider.grid):
                return self._leg(wider, equation.symmetry)
            return None

        ending = self._spans[-1] - here.time < _STAY * here.step
        if here.steps % _STAY or here.steps < first_step + _STAY or ending:
            return None
        times, shapes = self._forecast
        ahead = shapes[times.searchsorted(here.time) - 1 :]
        promise = self._promise(equation.symmetry)
        smaller = smaller_resolution(gas, flow, options, now.state, ahead, promise)
        if smaller is None:
            return None
        trial = self._leg(smaller, equation.symmetry)
        unknowns = moved(marcher.unknowns, equation, trial.equation)
        arrived = trial.equation(unknowns, now.drive, here.accuracy)
        return trial if keeps_course(equation, now, trial.equation, arrived, promise) else None

    def _joined(self, snapshots: list[Snapshot], grid: Grid) -> Record:
        """The records of all times as one, with f on a grid that covers those of the snapshots."""
        records = []
        for one in snapshots:
            dims, f = one.record["f"]
            records.append(one.record | {"f": (dims, remap(f, one.grid, grid))})
        record = stack(records) | grid_record(grid) | {"time": (("time",), self.times)}
        if not all(np.isfinite(values).all() for _, values in record.values()):
            raise ConvergenceError(OUT_OF_RANGE)
        if any(not math.isclose(one.grid.spacing, grid.spacing) for one in snapshots):
            record |= record_origins([one.grid for one in snapshots])
        return record

    def _record(self, marcher: Marcher, snapshot: Array, health: Array) -> Record:
        """What is reported of one time."""
        equation, start = marcher.equation, self.start
        now = marcher.evaluate(snapshot)
        record = observe(equation, now)
        flow, _ = equation.gas.barycentric(start.velocity, start.variance)
        moving = np.abs(flow).max() > _AT_REST or np.ptp(equation.friction)
        if moving and not equation.symmetry.inversion:
            drift, _ = equation.gas.barycentric(now.state.centre, now.state.scale**2)
            record["flow_velocity"] = (("i",), drift / now.frequency)
        examiner = Examiner(equation.grid, self.gas.traits, self.options.accuracy)
        return record | examiner.record(Health.unpack(health), now.state.f)

    def _march(
        self,
        marcher: Marcher,
        spans: Array,
        progress: Progress,
        saved: Checkpoint | None,
        logged: bool,
        watch: Callable[[Health], Leg | None] | None,
    ) -> Leg | None:
        """Step to the last time, or to another grid. `progress` is whole wherever an interrupt strikes."""

        def log() -> None:
            if logged:
                progress.log[marcher.position.steps :] = [log_line(marcher)]

        if not progress.health:
            log()
            progress.health.append(marcher.health.pack())
        end = self.times[-1]
        bar = ProgressBar("evolve", spans[-1], self.progress)
        try:
            while len(progress.snapshots) < len(spans):
                done = len(progress.snapshots)
                reached = progress.position.time
                bar.update(reached, f"t = {self.start.time + reached:.4g} of {end:.4g}")
                if reached < spans[done]:
                    marcher.advance(spans[done])
                    # A leak does less harm while it has not yet lasted for a collision time.
                    health = marcher.health.lasting(marcher.position.time * marcher.now.frequency)
                    following = watch(health) if watch else None
                    if following:
                        return following
                    progress.health[done] = np.maximum(progress.health[done], health.pack())
                    log()
                    progress.position = marcher.position
                else:
                    progress.health[done + 1 :] = [marcher.health._replace(residual=0.0).pack()]
                    progress.snapshots.append(progress.position.y)
                if saved and saved.due:
                    saved.write(progress)
        finally:
            bar.close()
            if saved:
                begun = len(progress.snapshots) + 1
                saved.write(replace(progress, health=progress.health[:begun]))
        return None
