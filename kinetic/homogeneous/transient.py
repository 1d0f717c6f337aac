"""Homogeneous states in time: the march from a start through all the times that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Flow
from kinetic.homogeneous.checkpoint import Checkpoint, Progress
from kinetic.homogeneous.equation import Equation, Unknowns
from kinetic.homogeneous.history import History, log_line, with_history
from kinetic.homogeneous.marching import OUT_OF_RANGE, Marcher, Position, flatten
from kinetic.homogeneous.mesh import Resolution, transient_resolution, wider_resolution
from kinetic.homogeneous.observe import Examiner, Health, observe
from kinetic.homogeneous.refinement import GridRefinement, checked_against_law
from kinetic.homogeneous.solve import discretise
from kinetic.initial.start import Start
from kinetic.models.base import Model
from kinetic.models.forecast import usable_symmetry
from kinetic.numerics import Array
from kinetic.parameters import Options
from kinetic.progress import ProgressBar
from kinetic.results.files import PathLike
from kinetic.results.problem import describe_problem
from kinetic.results.run import Run, grid_record, stack
from kinetic.velocity.grid import Grid
from kinetic.velocity.symmetry import NONE, Symmetry

_AT_REST = 1e-12
"""A smaller mean velocity is rounding."""


Watch = Callable[[Health], None] | None
"""Sees the state after each step."""


class _Outgrown(Exception):
    """Ends a march, and carries the resolution for the next."""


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
        gas, start, options = self.gas, self.start, self.options
        resolution = transient_resolution(gas, self.flow, start, self._spans, options)
        if options.tolerance:
            symmetry = self._symmetry(resolution.grid, start.sample(resolution.grid))
            refinement = GridRefinement(self._solve, gas, symmetry, options, len(self.times))
            run = refinement.from_resolution(resolution)
        else:
            run = self._in_wide_box(resolution)
            run = checked_against_law(run, self._solve, gas, self.flow, options)
        # Only the run that is returned pays for its values.
        history, run = run.solution.history, start.reported(run)
        return with_history(run, history, self._spans) if history else run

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

    def _in_wide_box(self, resolution: Resolution) -> Run:
        """The march starts again in a wider box as soon as f reaches the edge. None holds a power law."""

        def watch(health: Health) -> None:
            if wider := wider_resolution(
                self.gas, self.flow, self.options, resolution, health, len(self.times)
            ):
                raise _Outgrown(wider)

        while True:
            try:
                return self._solve(resolution, None, None if self.gas.traits.algebraic else watch)
            except _Outgrown as outgrown:
                (resolution,) = outgrown.args

    def _solve(self, resolution: Resolution, coarser: Run | None, watch: Watch = None) -> Run:
        """A tighter tolerance than that of `coarser` also halves the steps that no error limits."""
        share = 1.0
        if coarser is not None:
            tighter = resolution.step_tolerance < coarser.resolution.step_tolerance
            share = coarser.solution.share / (2 if tighter else 1)
        gas = self.gas
        flow = self.flow
        grid = resolution.grid
        start = self.start
        options = self.options
        symmetry = self._symmetry(grid, f := start.sample(grid))
        equation = Equation(
            gas, flow, discretise(gas, resolution, options, symmetry), resolution.reach
        )
        rows = equation.storage.pack(f)
        equation.conservation.normalise(rows)
        velocity = np.zeros_like(start.velocity) if symmetry.inversion else start.velocity
        y = flatten(Unknowns(rows, np.log(start.variance), velocity))

        attributes = describe_problem("evolve", gas, flow)
        attributes |= resolution.attributes(gas, options, "step_tolerance")
        attributes |= {"initial": start.description, "isotropic": int(symmetry.isotropic)}
        saved = None
        if self.checkpoint is not None:
            same = gas, flow, options, resolution, symmetry, self._spans, share, y
            saved = Checkpoint(self.checkpoint, attributes, *same)
        progress = (saved and saved.read()) or Progress(Position(0.0, y))
        if progress.position.time:
            attributes["resumed_at"] = start.time + progress.position.time

        marcher = Marcher(
            equation, resolution.step_tolerance, progress.position, self._spans, share
        )
        sources = equation.term.sources(marcher.now.state)
        sheared = marcher.now.state.shear_rate and symmetry.inversion
        gaussians = start.gaussians(grid, f) if sheared and sources else None
        self._march(equation, marcher, progress, saved, bool(gaussians), watch)

        examiner, records = Examiner(grid, gas.traits, options.accuracy), []
        moving = np.abs(equation.gas.barycentric(velocity, start.variance)[0]).max() > _AT_REST
        drifts = not symmetry.inversion and (moving or np.ptp(equation.friction))
        for snapshot, health in zip(progress.snapshots, progress.health, strict=False):
            record = observe(equation, now := marcher.evaluate(snapshot))
            if drifts:
                drift = equation.gas.barycentric(now.state.centre, now.state.scale**2)[0]
                record["flow_velocity"] = (("i",), drift / now.frequency)
            records.append(record | examiner.record(Health.unpack(health), now.state.f))
        record = stack(records) | grid_record(grid) | {"time": (("time",), self.times)}
        if not all(np.isfinite(values).all() for _, values in record.values()):
            raise ConvergenceError(OUT_OF_RANGE)
        findings = examiner.findings(Health.unpack(np.max(progress.health, axis=0)))
        history = None
        if gaussians and sources:
            history = History(gaussians, list(map(len, sources)), np.stack(progress.log))
        marched = Marched(equation, f, share, marcher.frozen, history)
        attributes["steps"] = progress.position.steps
        return Run(record, attributes, tuple(findings), resolution, marched)

    def _march(
        self,
        equation: Equation,
        marcher: Marcher,
        progress: Progress,
        saved: Checkpoint | None,
        logged: bool,
        watch: Watch,
    ) -> None:
        """Step to the last time. `progress` is whole wherever an interrupt could strike."""

        def log() -> None:
            if logged:
                line = log_line(equation, marcher.unknowns, marcher.now, marcher.position.time)
                progress.log[marcher.position.steps :] = [line]

        if not progress.health:
            log()
            progress.health.append(marcher.health.pack())
        spans, end = self._spans, self.times[-1]
        bar = ProgressBar("evolve", spans[-1], self.progress)
        try:
            while (done := len(progress.snapshots)) < len(spans):
                reached = progress.position.time
                bar.update(reached, f"t = {self.start.time + reached:.4g} of {end:.4g}")
                if reached < spans[done]:
                    marcher.advance(spans[done])
                    # A leak does less harm while it has not yet lasted for a collision time.
                    health = marcher.health.lasting(marcher.position.time * marcher.now.frequency)
                    if watch:
                        watch(health)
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
                saved.write(
                    replace(progress, health=progress.health[: len(progress.snapshots) + 1])
                )
