"""Homogeneous states in time: the march from a start through all the times that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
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
    smaller_resolution,
    transient_resolution,
    wider_resolution,
)
from kinetic.homogeneous.observe import Examiner, Health, observe
from kinetic.homogeneous.refinement import GridRefinement, checked_against_law
from kinetic.homogeneous.solve import discretise
from kinetic.initial.start import Start
from kinetic.models.base import Model
from kinetic.models.forecast import transient_forecast, usable_symmetry
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.files import PathLike
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run, grid_record, stack
from kinetic.results.variables import Record
from kinetic.velocity.conservation import remap
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import NONE, Symmetry

_AT_REST = 1e-12
"""A smaller mean velocity is rounding."""
_STAY = 3
"""A smaller grid is considered every so many steps, if as many are left."""


Regrid = Callable[[Resolution, Marcher, int, Health], Resolution | None]
"""Sees each step since a given one, and may name another resolution at which to take it again."""


class Marched(NamedTuple):
    """What is kept of a march beside its snapshots."""

    equation: Equation
    first_f: Array
    share: float
    """The share of their usual length that the steps had which no error limits."""
    frozen: float
    """The most that the shape still had to change, when it was taken to have settled."""
    history: History | None


@dataclass(frozen=True)
class Transient:
    """One request to `evolve`, which can be run at any resolution."""

    gas: Model
    flow: Flow
    times: Array
    start: Start
    options: Options
    progress: bool | None
    checkpoint: PathLike | None

    def run(self) -> Run:
        """The run on the grid that it needs, or refined to the tolerance."""
        gas, flow, start, options = self.gas, self.flow, self.start, self.options
        spans = self._spans
        times, shapes = transient_forecast(gas, flow, start.covariance, spans[-1])
        resolution = transient_resolution(gas, flow, start, shapes, len(self.times), options)

        def regrid(old: Resolution, march: Marcher, first: int, now: Health) -> Resolution | None:
            """A wider box as soon as f reaches the edge, though none holds a power law. Or a smaller."""
            wider = wider_resolution(gas, flow, options, old, now, len(self.times))
            if wider and not gas.traits.algebraic:
                return wider
            here, state = march.position, march.now.state
            ending = spans[-1] - here.time < _STAY * here.step
            if here.steps % _STAY or here.steps < first + _STAY or ending:
                return None
            ahead = shapes[times.searchsorted(here.time) - 1 :]
            return smaller_resolution(gas, flow, options, old.grid, state, ahead)

        if options.tolerance:
            symmetry = self._symmetry(resolution.grid, start.sample(resolution.grid))
            refinement = GridRefinement(self._solve, gas, symmetry, options, len(self.times))
            run = refinement.from_resolution(resolution)
        else:
            run = self._solve(resolution, None, regrid)
            run = checked_against_law(run, self._solve, gas, flow, options)
        # Only the run that is returned pays for its values.
        history, run = run.solution.history, start.reported(run)
        return with_history(run, history, spans) if history else run

    @property
    def _spans(self) -> Array:
        """The times since the start."""
        if self.times[0] < (begin := self.start.time) * (1 - 1e-12):
            raise InputError(
                f"after ends at t = {begin:g}, and times go on from there on the same clock: "
                f"ask for none as early as {self.times[0]:g}, or select an earlier time of after."
            )
        return np.maximum(self.times - begin, 0)

    def _symmetry(self, grid: Grid, f: Array) -> Symmetry:
        if np.abs(self.start.velocity / np.sqrt(self.start.variance)[:, None]).max() > _AT_REST:
            return NONE
        return usable_symmetry(self.gas, self.flow) & self.start.symmetry(grid, f)

    def _solve(
        self, resolution: Resolution, coarser: Run | None, regrid: Regrid | None = None
    ) -> Run:
        """March on one grid after another, and report on the widest.

        A tighter tolerance than that of `coarser` also halves the steps that no error limits.
        """
        share = 1.0
        if coarser is not None:
            tighter = resolution.step_tolerance < coarser.resolution.step_tolerance
            share = coarser.solution.share / (2 if tighter else 1)
        gas, flow, start, options = self.gas, self.flow, self.start, self.options
        first_f = f = start.sample(first_grid := resolution.grid)
        symmetry, grid, gaussians = self._symmetry(first_grid, f), first_grid, None
        attributes = describe_problem("evolve", gas, flow)
        attributes |= {"initial": start.description, "isotropic": int(symmetry.isotropic)}
        velocity = np.zeros_like(start.velocity) if symmetry.inversion else start.velocity
        unknowns = Unknowns(f, np.log(start.variance), velocity)
        progress = Progress(Position(0.0, f))
        legs: dict[Resolution, Equation] = {}
        snapshots: list[tuple[Grid, Record, Array]] = []
        while True:
            discretisation = discretise(gas, resolution, options, symmetry)
            equation = legs[resolution] = Equation(gas, flow, discretisation, resolution.reach)
            rows = equation.storage.pack(remap(f, grid, resolution.grid))
            equation.conservation.normalise(rows)
            here = replace(progress.position, y=flatten(unknowns._replace(rows=rows)))
            spans, saved = self._spans[len(snapshots) :], None
            progress = Progress(here, [], progress.health[len(progress.snapshots) :], progress.log)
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
            watch = regrid and partial(regrid, resolution, marcher, here.steps)
            other = self._march(marcher, spans, progress, saved, bool(gaussians), watch)
            if other and not progress.position.steps:  # The start itself needs a wider box.
                return self._solve(other, coarser, regrid)
            for y, health in zip(progress.snapshots, progress.health, strict=False):
                snapshots.append((equation.grid, self._record(marcher, y, health), health))
            if not other:
                break
            unknowns, resolution = marcher.split(progress.position.y), other
            f, grid = equation.storage.unpack(unknowns.rows), equation.grid

        resolution = max(legs, key=lambda one: (one.grid.extent, one.grid.points))
        grid, (grids, records, healths) = resolution.grid, zip(*snapshots, strict=True)
        for own, record in zip(grids, records, strict=True):
            record["f"] = record["f"][0], remap(record["f"][1], own, grid)
        record = stack(records) | grid_record(grid) | {"time": (("time",), self.times)}
        if not all(np.isfinite(values).all() for _, values in record.values()):
            raise ConvergenceError(OUT_OF_RANGE)
        examiner, history = Examiner(grid, gas.traits, options.accuracy), None
        findings = examiner.findings(Health.unpack(np.max(healths, axis=0)))
        if gaussians and sources:
            history = History(gaussians, list(map(len, sources)), np.stack(progress.log))
        first_f = remap(first_f, first_grid, grid)
        marched = Marched(legs[resolution], first_f, share, marcher.frozen, history)
        attributes |= resolution.attributes(gas, options, "step_tolerance")
        attributes["steps"] = progress.position.steps
        return Run(record, attributes, tuple(findings), resolution, marched)

    def _record(self, marcher: Marcher, snapshot: Array, health: Array) -> Record:
        """What is reported of one time."""
        equation, start = marcher.equation, self.start
        record = observe(equation, now := marcher.evaluate(snapshot))
        flow = equation.gas.barycentric(start.velocity, start.variance)[0]
        moving = np.abs(flow).max() > _AT_REST or np.ptp(equation.friction)
        if moving and not equation.symmetry.inversion:
            drift = equation.gas.barycentric(now.state.centre, now.state.scale**2)[0]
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
        watch: Callable[[Health], Resolution | None] | None,
    ) -> Resolution | None:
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
            while (done := len(progress.snapshots)) < len(spans):
                reached = progress.position.time
                bar.update(reached, f"t = {self.start.time + reached:.4g} of {end:.4g}")
                if reached < spans[done]:
                    marcher.advance(spans[done])
                    # A leak does less harm while it has not yet lasted for a collision time.
                    health = marcher.health.lasting(marcher.position.time * marcher.now.frequency)
                    if watch and (other := watch(health)):
                        return other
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
