"""Time evolution from any initial distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import xarray as xr
from tqdm import tqdm

from kinetic import checks
from kinetic.control.checkpoint import Checkpoint, Progress
from kinetic.control.memory import check_memory, estimate_memory
from kinetic.control.options import Keywords, Options, checked_options
from kinetic.control.refinement import refine
from kinetic.control.resolution import LEVELS, Outlook, Resolution, choose_resolution
from kinetic.control.run import describe_run, numerics
from kinetic.equation import Equation, Unknowns, check_problem
from kinetic.errors import ConvergenceError, InputError
from kinetic.flows import Driven, Flow
from kinetic.initial import Start, read_start
from kinetic.models.base import Model
from kinetic.results.dataset import build_dataset, observe, stack
from kinetic.results.diagnostics import (
    Examiner,
    Health,
    Limits,
    announce,
    complaints,
    diagnose,
    note,
    roughness,
)
from kinetic.results.files import PathLike
from kinetic.results.variables import AXES
from kinetic.schemes.forecast import transient_forecast
from kinetic.schemes.marching import Marcher, Position, flatten
from kinetic.solvers.steady import discretise
from kinetic.velocity.grid import Array
from kinetic.velocity.symmetry import Symmetry


def evolve(
    gas: Model,
    flow: Flow,
    times: Sequence[float] | Array | float,
    initial: Any = None,
    *,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[Keywords],
) -> xr.Dataset:
    """The state at each of `times`, in units of 1/ν₀ at the initial temperature.

    `initial` is a Maxwellian by default. It may be a function of the velocity components, a pair
    (array, grid), an xarray object, an earlier result, or the path of a netCDF file; for a mixture,
    a list with one of these for each species. It is normalised to n = T = 1 and zero momentum.

    `progress` shows a bar on standard error, by default once the run has taken two seconds.
    `checkpoint` names a folder that keeps the run's progress: the same call resumes from it.
    The other options are those of `steady`, and `step_tolerance`.
    """
    check_problem(gas, flow)
    settings = checked_options("evolve", gas, options)
    if isinstance(flow, Driven) and flow.rate is None:
        raise InputError(
            f"evolve needs the {flow.rate_name.replace('_', ' ')}: give {type(flow).__name__}"
            f"(rate=0.1), or --{flow.rate_name.replace('_', '-')} 0.1 on the command line."
        )
    instants = _checked_times(times)
    with numerics():
        start = read_start(initial, gas.composition, flow.holds_bath)
        run = _Run(gas, flow, instants, start, settings, progress, checkpoint)
        resolution = run.resolution()
        if not settings.tolerance:
            return announce(run.solve(resolution, None))
        grid = resolution.grid
        symmetry = run.symmetry(resolution, start.sample(grid))
        return announce(
            refine(run.solve, resolution, gas, symmetry, settings, "step_tolerance", len(instants))
        )


def _checked_times(times: Any) -> Array:
    listed = (
        [times] if isinstance(times, str) or np.isscalar(times) else checks.sequence("times", times)
    )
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
    start: Start
    options: Options
    progress: bool | None
    checkpoint: PathLike | None

    @property
    def drive(self) -> float:
        return getattr(self.flow, "rate", 0.0)

    def resolution(self) -> Resolution:
        """A grid for the whole forecast path, made finer and wider if the start needs that."""
        gas, options, start, species = self.gas, self.options, self.start, len(self.gas.composition)
        shapes = transient_forecast(gas, self.flow, self.drive, start.covariance, self.times[-1])
        outlook = Outlook.of(gas, self.flow, start.variance, shapes, transient=True)
        resolution = choose_resolution(gas, options, outlook)
        check_memory(resolution.grid, species, options, len(self.times))
        if start.maxwellian or options.points:
            return resolution

        def fits(candidate: Resolution) -> bool:
            needed = estimate_memory(candidate.grid, species, options, len(self.times))
            most = LEVELS[options.accuracy].most_points[gas.dim]
            return candidate.grid.points <= most and needed <= options.memory_limit

        while not options.extent and resolution.grid.extent < start.reach:
            if not fits(resolution.wider(1.1)):
                break
            resolution = resolution.wider(1.1)
        rough = roughness(resolution.grid, start.sample(resolution.grid))
        while rough > 1e-2 and fits(finer := resolution.finer(1.2)):
            before, rough = rough, roughness(finer.grid, start.sample(finer.grid))
            if rough > 0.7 * before and rough < 0.1:  # A jump, which no grid resolves.
                break
            resolution = finer
        return resolution

    def symmetry(self, resolution: Resolution, f: Array) -> Symmetry:
        if np.abs(self.start.velocity).max() > 1e-12:
            return Symmetry()
        return self.flow.symmetry & Symmetry.of(resolution.grid, f)

    def solve(self, resolution: Resolution, _: xr.Dataset | None) -> xr.Dataset:
        gas, grid, start = self.gas, resolution.grid, self.start
        f = start.sample(grid)
        symmetry = self.symmetry(resolution, f)
        discretisation = discretise(gas, resolution, self.options, symmetry)
        equation = Equation(gas, self.flow, discretisation, resolution.reach)
        rows = equation.storage.pack(f)
        equation.conservation.normalise(rows)
        velocity = np.zeros_like(start.velocity) if symmetry.inversion else start.velocity
        y = flatten(Unknowns(rows, np.log(start.variance), velocity))
        attributes = describe_run("evolve", gas, self.flow, self.options, resolution)
        attributes["initial"] = start.description

        saved = (
            None
            if self.checkpoint is None
            else Checkpoint(self.checkpoint, attributes, self.times, y)
        )
        progress = (saved and saved.read()) or Progress(Position(0.0, y))
        if progress.position.time:
            attributes["resumed_at"] = progress.position.time
        marcher = Marcher(equation, self.drive, resolution.step_tolerance, progress.position)
        self._march(marcher, Examiner(grid), progress, saved)

        limits, records = Limits.of(gas.traits, self.options.accuracy), []
        for snapshot, health in zip(progress.snapshots, progress.health, strict=False):
            record = observe(equation, marcher.evaluate(snapshot))
            records.append(record | diagnose(grid, record["f"][1], Health.unpack(health), limits))
        record = stack(records)
        if not all(np.isfinite(values).all() for _, values in record.values()):
            raise ConvergenceError(
                "The temperature left the range of numbers: ask for earlier times."
            )
        if not start.maxwellian:
            record["initial_f"] = (("species", *AXES[: gas.dim]), f)
            if len(f) > 1:
                record["initial_speed"] = (("species",), np.sqrt(start.variance))
                record["initial_velocity"] = (("species", "i"), start.velocity)
        result = build_dataset(
            grid, record, attributes | {"steps": progress.position.steps}, self.times
        )
        worst = Health.unpack(np.max(progress.health, axis=0))
        return note(result, *complaints(grid, worst, limits, gas.traits))

    def _march(
        self, marcher: Marcher, examine: Examiner, progress: Progress, saved: Checkpoint | None
    ) -> None:
        """Fill `progress`. It is whole after every statement that an interrupt could follow."""
        if not progress.health:
            progress.health.append(examine(marcher.now, 0.0).pack())
        bar = tqdm(
            total=self.times[-1],
            initial=progress.position.time,
            disable=self.progress is False,
            delay=0 if self.progress else 2,
            mininterval=0.5,
            leave=False,
            bar_format="evolve {percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}]",
        )
        try:
            while (done := len(progress.snapshots)) < len(self.times):
                if progress.position.time < self.times[done]:
                    marcher.advance(self.times[done])
                    health = examine(marcher.now, marcher.error).pack()
                    progress.health[done] = np.maximum(progress.health[done], health)
                    progress.position = marcher.position
                    bar.update(
                        min(progress.position.time, bar.total) - bar.n if not bar.disable else 0
                    )
                else:
                    progress.health[done + 1 :] = [examine(marcher.now, 0.0).pack()]
                    progress.snapshots.append(progress.position.y)
                if saved and saved.due:
                    saved.write(progress)
        finally:
            bar.close()
            if saved:
                saved.write(
                    replace(progress, health=progress.health[: len(progress.snapshots) + 1])
                )
