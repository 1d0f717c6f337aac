"""Time evolution from any initial distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.control.checkpoint import Checkpoint, Progress
from kinetic.control.earlier import Earlier, read_earlier
from kinetic.control.error_bars import inherit_errors
from kinetic.control.options import Keywords, Options, checked_options
from kinetic.control.refinement import refine
from kinetic.control.resolution import Resolution
from kinetic.control.run import describe_run, numerics
from kinetic.control.transient_grid import transient_resolution
from kinetic.equation import Equation, Unknowns, check_problem
from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Channel, Driven, Flow
from kinetic.initial import Start, read_start
from kinetic.models.base import Model
from kinetic.progress import ProgressBar
from kinetic.results.dataset import build_dataset, observe, stack
from kinetic.results.diagnostics import (
    Health,
    Limits,
    announce,
    complaints,
    diagnose,
    note,
)
from kinetic.results.files import PathLike
from kinetic.results.variables import AXES
from kinetic.schemes.forecast import usable_symmetry
from kinetic.schemes.marching import OUT_OF_RANGE, Marcher, Position, flatten
from kinetic.solvers.steady import discretise
from kinetic.values.history import gaussian_start, log_line, with_history
from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import ISOTROPIC, Symmetry


def evolve(
    gas: Model,
    flow: Flow,
    times: Sequence[float] | Array | float,
    initial: Any = None,
    *,
    after: xr.Dataset | PathLike | None = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[Keywords],
) -> xr.Dataset:
    """The state at each of `times`, in units of 1/ν₀ at the initial temperature.

    `initial` is a Maxwellian by default. It may be a function of the velocity components, a pair
    (array, grid), an xarray object, an earlier result, or the path of a netCDF file; for a mixture,
    a list with one of these for each species. It is normalised to n = T = 1 and zero momentum.

    `after` continues an earlier result of `evolve`, or its file, from its last time: on its clock
    and in its units, with the same or another gas and flow.

    `progress` shows a bar on standard error, by default once the run has taken two seconds.
    `checkpoint` names a folder that keeps the run's progress: the same call resumes from it.
    The other options are those of `steady`, and `step_tolerance`.
    """
    check_problem(gas, flow)
    if isinstance(flow, Channel):
        raise InputError("A flow between walls is not followed in time: use steady for a Channel.")
    settings = checked_options("evolve", gas, options)
    if isinstance(flow, Driven) and flow.rate is None:
        raise InputError(
            f"evolve needs the {flow.rate_name.replace('_', ' ')}: give {type(flow).__name__}"
            f"(rate=0.1), or --{flow.rate_name.replace('_', '-')} 0.1 on the command line."
        )
    if after is not None and initial is not None:
        raise InputError("Give either initial, to start at t = 0, or after, to continue: not both.")
    instants = _checked_times(times)
    with numerics():
        start: Start | Earlier
        if after is None:
            start = read_start(initial, gas.composition, flow.holds_bath)
        else:
            start = read_earlier(after, gas.composition, flow.holds_bath)
        run = _Run(gas, flow, instants, start, settings, progress, checkpoint)
        resolution = transient_resolution(gas, flow, start, run.spans, settings)
        if settings.tolerance:
            symmetry = run.symmetry(resolution, start.sample(resolution.grid))
            result = refine(
                run.solve, resolution, gas, symmetry, settings, "step_tolerance", len(instants)
            )
            result = inherit_errors(result, start.state) if isinstance(start, Earlier) else result
        else:
            result = run.solve(resolution, None)
        with_values, result.encoding = result.encoding.get("values"), {}
        return announce(with_values(result) if with_values else result)


def _checked_times(times: Any) -> Array:
    single = np.isscalar(times) or getattr(times, "ndim", None) == 0
    listed = [times] if single else checks.sequence("times", times)
    values = np.array([checks.non_negative("each of the times", time) for time in listed])
    if not len(values) or np.any(np.diff(values) <= 0):
        raise InputError(
            "times must be one or more increasing numbers: sort them, and drop repeats."
        )
    return values


@dataclass(frozen=True)
class _Run:
    gas: Model
    flow: Flow
    times: Array
    start: Start | Earlier
    options: Options
    progress: bool | None
    checkpoint: PathLike | None

    @property
    def begin(self) -> float:
        return self.start.time if isinstance(self.start, Earlier) else 0.0

    @property
    def spans(self) -> Array:
        """The times since the start."""
        if self.times[0] < self.begin * (1 - 1e-12):
            raise InputError(
                f"after ends at t = {self.begin:g}, and times go on from there on the same clock: "
                f"ask for none as early as {self.times[0]:g}, or select an earlier time of after."
            )
        return np.maximum(self.times - self.begin, 0)

    def symmetry(self, resolution: Resolution, f: Array) -> Symmetry:
        start, usable = self.start, usable_symmetry(self.gas, self.flow)
        if np.abs(start.velocity / np.sqrt(start.variance)[:, None]).max() > 1e-12:
            return Symmetry()
        if isinstance(start, Earlier):
            return usable & start.symmetry
        return usable & (ISOTROPIC if start.maxwellian else Symmetry.of(resolution.grid, f))

    def solve(self, resolution: Resolution, coarser: xr.Dataset | None) -> xr.Dataset:
        """A tighter tolerance than that of `coarser` also halves the steps that no error limits."""
        share = 1.0
        if coarser is not None:
            tighter = resolution.step_tolerance < coarser.attrs["step_tolerance"]
            share = coarser.encoding["share"] / (2 if tighter else 1)
        gas, flow, grid, start = self.gas, self.flow, resolution.grid, self.start
        f = start.sample(grid)
        symmetry = self.symmetry(resolution, f)
        discretisation = discretise(gas, resolution, self.options, symmetry)
        equation = Equation(gas, flow, discretisation, resolution.reach)
        rows = equation.storage.pack(f)
        equation.conservation.normalise(rows)
        velocity = np.zeros_like(start.velocity) if symmetry.inversion else start.velocity
        y = flatten(Unknowns(rows, np.log(start.variance), velocity))
        attributes = describe_run("evolve", gas, flow, self.options, resolution)
        attributes |= {"initial": start.description, "isotropic": int(symmetry.isotropic)}
        if isinstance(start, Earlier):
            attributes["continued_at"] = start.time

        saved = None
        if self.checkpoint is not None:
            same = gas, flow, self.options, resolution, symmetry, self.spans, share, y
            saved = Checkpoint(self.checkpoint, attributes, *same)
        progress = (saved and saved.read()) or Progress(Position(0.0, y))
        if progress.position.time:
            attributes["resumed_at"] = self.begin + progress.position.time
        drive = getattr(flow, "rate", 0.0)
        marcher = Marcher(
            equation, drive, resolution.step_tolerance, progress.position, self.spans, share
        )
        gaussians = None
        if (
            flow.forcing(drive)[0]
            and symmetry.inversion
            and equation.term.sources(marcher.now.state)
        ):
            gaussians = (isinstance(start, Earlier) and start.gaussians) or gaussian_start(grid, f)
        self._march(equation, marcher, progress, saved, logged=bool(gaussians))

        limits, records = Limits.of(gas.traits, self.options.accuracy), []
        for snapshot, health in zip(progress.snapshots, progress.health, strict=False):
            record = observe(equation, now := marcher.evaluate(snapshot))
            if np.ptp(equation.friction) and not symmetry.inversion:  # The mixture may drift.
                drift = equation.gas.barycentric(now.state.centre, now.state.scale**2)[0]
                record["flow_velocity"] = (("i",), drift / now.frequency)
            records.append(record | diagnose(grid, record["f"][1], Health.unpack(health), limits))
        record = stack(records)
        if not all(np.isfinite(values).all() for _, values in record.values()):
            raise ConvergenceError(OUT_OF_RANGE)
        if isinstance(start, Start) and not start.maxwellian:
            record["initial_f"] = (("species", *AXES[: gas.dim]), f)
            if len(f) > 1:
                record["initial_speed"] = (("species",), np.sqrt(start.variance))
                record["initial_velocity"] = (("species", "i"), start.velocity)
        result = build_dataset(
            grid, record, attributes | {"steps": progress.position.steps}, self.times
        )
        worst = Health.unpack(np.max(progress.health, axis=0))
        found = start.complaints(grid, f)
        result.encoding |= {"share": share, "frozen": marcher.frozen}
        if gaussians:  # Only the run that is returned pays for its values.
            result.encoding["values"] = lambda final: with_history(
                final, equation, marcher.now, gaussians, np.stack(progress.log), self.spans
            )
        return note(result, *complaints(grid, worst, limits, gas.traits), *found)

    def _march(
        self,
        equation: Equation,
        marcher: Marcher,
        progress: Progress,
        saved: Checkpoint | None,
        logged: bool,
    ) -> None:
        """Fill `progress`. It is whole after every statement that an interrupt could follow."""

        def log() -> None:
            if logged:
                line = log_line(equation, marcher.unknowns, marcher.now, marcher.position.time)
                progress.log[marcher.position.steps :] = [line]

        if not progress.health:
            log()
            progress.health.append(marcher.health.pack())
        spans, end = self.spans, self.times[-1]
        bar = ProgressBar("evolve", spans[-1], self.progress)
        try:
            while (done := len(progress.snapshots)) < len(spans):
                reached = progress.position.time
                bar.update(reached, f"t = {self.begin + reached:.4g} of {end:.4g}")
                if reached < spans[done]:
                    marcher.advance(spans[done])
                    health = marcher.health.pack()
                    progress.health[done] = np.maximum(progress.health[done], health)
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
