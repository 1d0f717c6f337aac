"""The refinement of a homogeneous state: its spacing, extent, directions, and iteration or time step."""

import math
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kinetic.errors import TOO_COARSE, ConvergenceError
from kinetic.flows import Flow
from kinetic.homogeneous.mesh import Resolution
from kinetic.models.base import Model
from kinetic.parameters import Options
from kinetic.results.accuracy import measured
from kinetic.results.refinement import SAFETY, Changes, Parts, Refinement, changes
from kinetic.results.run import Run, SolutionT
from kinetic.results.scheme import Scheme
from kinetic.velocity.resolution import check_memory, estimate_memory, more_directions
from kinetic.velocity.symmetry import Symmetry

GridRun = Run[Resolution, SolutionT]

# The validation group `error_bars` would notice a change in any of these.
_FINER, _WIDER, _COARSER = 1.25, 1.2, 0.85
"""The factors on the points of a finer grid, of a wider one, and of a cheaper stand-in for either."""
_MOST_POINTS, _BEYOND_GIVEN = {2: 512, 3: 128}, 1.6
"""Refinement stops at so many points, or at this multiple of the user's own if that is more."""
_LEAST_SAFETY, _MOST_SAFETY = 1.1, 4.0
"""Two changes in a row give the ratio of a geometric series, whose sum is held between these."""
_TIGHTER, _TIGHTEST = 30, 1e-13
"""The solver's own tolerance falls this far below what it attained, or nothing might change."""
_STEP_MARGIN, _HALF_STEPS = 3, 16
"""Steps start this far below the tolerance, and are probed at half their length."""
_ADDITIVE = 0.3
"""Settings count as independent while their changes add up to within this share."""
_ROUGH, _ROUGHEST = 4, 3e-4
"""A costly probe stops at a residual of so many changes, or this: ripples, not moments, make it."""
_PROBE_WIDER, _PROBE_FINER = 1.05, 1.2
"""The grid that checks a run under a law is so much wider, and so much finer."""
_ROUNDS, _PROBE_SAFETY = {2: 4, 3: 2}, 2.0
"""The most refinements of a run under a law, and the factor on the change that they make. The error
at a law's corner swings: see `invariance_study`."""
_NEGLIGIBLE = 0.05
"""Below this share of the error, the solver's own tolerance is not probed on a new grid."""


class GridScheme(Scheme[Resolution, SolutionT]):
    """A homogeneous problem on the velocity grid, which can also be solved without an earlier run."""

    gas: Model
    options: Options

    @abstractmethod
    def solve(self, resolution: Resolution, near: GridRun[SolutionT] | None) -> GridRun[SolutionT]:
        """The run at exactly this resolution, from the solution of `near` or else from a forecast."""

    def neglected_change(self, run: GridRun[SolutionT]) -> float:
        """The most that the shape of f still had to change, when the run took it to have settled."""
        return 0.0


class GridRefinement(Refinement[Resolution, SolutionT]):
    """The refinement of a steady state, or of a run in time that keeps so many `snapshots`.

    The inner setting is the solver's own tolerance: the residual, or the error of a time step.
    """

    scheme: GridScheme[SolutionT]

    def __init__(
        self, scheme: GridScheme[SolutionT], symmetry: Symmetry, snapshots: int = 0
    ) -> None:
        gas, options = scheme.gas, scheme.options
        self._options, self._snapshots = options, snapshots
        self._inner = "step_tolerance" if snapshots else "residual"
        self._directed = gas.traits.collides and not symmetry.isotropic
        self._costly = self._directed and gas.dim == 3 and not snapshots
        self._runs: dict[Resolution, GridRun[SolutionT]] = {}
        settings = ["spacing", "extent", self._inner]
        if self._directed:
            settings.append("directions")
        super().__init__(scheme, gas, settings, options.tolerance or math.inf)

    def from_resolution(self, first: Resolution) -> GridRun[SolutionT]:
        """The refined run, with the solver's own tolerance well below the user's from the start."""
        if self._snapshots:
            margin = _STEP_MARGIN
        elif self._costly:
            margin = _ROUGH
        else:
            margin = _TIGHTER
        inner = min(getattr(first, self._inner), self.tolerance / margin)
        return self(self.solve(self._with_inner(first, inner), None))

    def solve(self, resolution: Resolution, near: GridRun[SolutionT] | None) -> GridRun[SolutionT]:
        if resolution not in self._runs:
            self._runs[resolution] = self.scheme.solve(resolution, near)
        return self._runs[resolution]

    def finer(self, setting: str, resolution: Resolution, run: GridRun[SolutionT]) -> Resolution:
        if setting == "spacing":
            return resolution.finer(_FINER)
        if setting == "extent":  # By as much as in the probe, whatever the spacing is by now.
            more = resolution.grid.points / run.resolution.grid.points
            return replace(resolution, grid=run.resolution.wider(_WIDER).finer(more).grid)
        if setting == "directions":
            directions = more_directions(resolution.directions, self.gas.dim)
            return replace(resolution, directions=directions)
        attained = min(getattr(resolution, setting), float(run["residual"].max()))
        if self._snapshots:  # A state that had settled attains 0, which no steps could.
            attained = max(attained, resolution.step_tolerance / _HALF_STEPS)
        factor = _HALF_STEPS if self._snapshots else _TIGHTER
        return self._with_inner(resolution, attained / factor)

    def obstacle(self, resolution: Resolution, run: GridRun[SolutionT]) -> str:
        grid, options, limit = resolution.grid, self._options, self._options.memory_limit
        species = len(self.gas.composition)
        kept = 3 * max(self._snapshots, 1)
        needed = estimate_memory(grid, species, options, kept)
        if needed > limit:
            return f"a finer grid needs {needed:.2f} GB: raise memory_limit above {limit:g}"
        if grid.points > max(_MOST_POINTS[grid.dim], _BEYOND_GIVEN * (options.points or 0)):
            return f"refinement stops at {_MOST_POINTS[grid.dim]} points: start it from more points"
        return ""

    def parts(self, run: GridRun[SolutionT]) -> Parts:
        parts = {name: self.part(name, run) for name in ("spacing", "extent", self._inner)}
        # The ripples of a coarse grid make the directions look worse than they are.
        coarse = self.size(run, parts["spacing"]) > self.tolerance
        if self._directed and (not coarse or self.obstacle(self._refined("spacing", run), run)):
            parts["directions"] = self.part("directions", run, self.size(run, *parts.values()))
        return parts

    def part(self, setting: str, run: GridRun[SolutionT], known: float = 0.0) -> Changes:
        """The errors that one setting causes. They need be no sharper than the `known` ones."""
        here = run.resolution
        refined = self._refined(setting, run)
        if setting != self._inner:
            if self.obstacle(refined, run):  # A coarser run then gives a pessimistic estimate.
                refined = here.finer(_COARSER) if setting == "spacing" else here.wider(_COARSER)
            return changes(run, self._probe(refined, run, known), SAFETY)
        if refined != here:
            with suppress(ConvergenceError):
                found = changes(run, self.solve(refined, run), SAFETY)
                # Both runs in time may have frozen a shape that had this much left to change.
                if neglected := self.scheme.neglected_change(run):
                    return {n: found[n] + neglected * self.scale(run, n) for n in found}
                return found
        # Nothing tighter can be had, so look the other way.
        looser = self._with_inner(here, _TIGHTER * getattr(here, setting))
        return changes(run, self.solve(looser, None), SAFETY)

    def advance(
        self, run: GridRun[SolutionT], parts: Parts, finer: Resolution
    ) -> tuple[GridRun[SolutionT], Parts]:
        old, new = run.resolution.grid, finer.grid
        differs = {"spacing": new.spacing < 0.99 * old.spacing, "extent": new.extent > old.extent}
        probes = {n: self._probe(self._refined(n, run), run) for n in differs if differs[n]}
        # Ripples depend on the spacing, and take longest to settle.
        better = self.solve(finer, probes.get("spacing", run))
        ahead = self._look_ahead(run, parts, probes, better) if probes else None
        if ahead:
            return better, ahead
        self._runs = {r: one for r, one in self._runs.items() if r.grid.points > new.points}
        return better, self.parts(better)

    def _look_ahead(
        self,
        run: GridRun[SolutionT],
        parts: Parts,
        probes: dict[str, GridRun[SolutionT]],
        better: GridRun[SolutionT],
    ) -> Parts | None:
        """The errors of `better`, if they meet the tolerance and need no grid finer in every way.

        Each setting of the `probes` is refined once more, with the others left coarse.
        """
        ahead = dict(parts)
        for name, probe in probes.items():
            further = self._refined(name, probe)
            if self.obstacle(further, probe):
                return None
            second = changes(probe, self._probe(further, probe))
            ratio = self.largest(run, second) / max(self._distance(run, probe), 1e-300)
            safety = max(1 / max(1 - ratio, 1 / _MOST_SAFETY), _LEAST_SAFETY)
            ahead[name] = {quantity: safety * change for quantity, change in second.items()}
        known = self.size(better, ahead["spacing"], ahead["extent"])
        if known > self.tolerance:
            return None
        if len(probes) == 2:
            first, other = probes.values()
            gaps = {n: abs(first[n] + other[n] - run[n] - better[n]) for n in parts["spacing"]}
            if self.largest(run, gaps) > _ADDITIVE * self._distance(run, better):
                return None
        same_directions = better.resolution.directions == run.resolution.directions
        if self._directed and not ("directions" in parts and same_directions):
            ahead["directions"] = self.part("directions", better, known)
        if self.size(better, parts[self._inner]) > _NEGLIGIBLE * self.size(better, *ahead.values()):
            ahead[self._inner] = self.part(self._inner, better)
        return ahead if self.size(better, *ahead.values()) <= self.tolerance else None

    def _probe(
        self, resolution: Resolution, near: GridRun[SolutionT], known: float = 0.0
    ) -> GridRun[SolutionT]:
        """A solve that is only good enough to measure its difference from `near`."""
        loose = min(max(self.tolerance, _ROUGH / 2 * known), _ROUGHEST)
        if self._costly and resolution.residual < loose:
            rough = self.solve(replace(resolution, residual=loose), near)
            if rough["residual"] < _ROUGH * max(known, self._distance(near, rough)):
                return replace(rough, resolution=resolution)
            near = rough
        return self.solve(resolution, near)

    def _refined(self, setting: str, run: GridRun[SolutionT]) -> Resolution:
        """The resolution of the run, with one setting a step finer."""
        return self.finer(setting, run.resolution, run)

    def _distance(self, run: GridRun[SolutionT], other: GridRun[SolutionT]) -> float:
        return self.largest(run, changes(run, other))

    def _with_inner(self, resolution: Resolution, inner: float) -> Resolution:
        return replace(resolution, **{self._inner: max(inner, _TIGHTEST)})  # type: ignore[arg-type]


def checked_against_law(
    run: GridRun[SolutionT], scheme: GridScheme[SolutionT], flow: Flow
) -> GridRun[SolutionT]:
    """The run, or a finer one if the law α(u) of the gas asks for more than its grid gives.

    A law may put all the loss into impacts that are far slower or faster than most. Where the probe
    costs seconds, a gentle law is spared it.
    """
    gas, options = scheme.gas, scheme.options
    law, grid = gas.composition.law, run.resolution.grid
    in_time = "time" in run
    if law is None or options.points or options.extent or TOO_COARSE & run.codes:
        return run
    if in_time or (grid.dim == 3 and not flow.symmetry.isotropic):
        speeds = run["thermal_speed"].values if "thermal_speed" in run else 1.0
        spreads = np.sqrt(2 * run["temperature"].values[..., None]) * speeds
        if law.gentle(spreads.min(), spreads.max()):
            return run

    def probe(near: GridRun[SolutionT]) -> GridRun[SolutionT]:
        # The error of a corner swings from grid to grid, so one finer grid may agree by chance.
        resolution = near.resolution.wider(_PROBE_WIDER)
        found = []
        for _ in range(1 if law.smooth or in_time else 2):
            resolution = resolution.finer(_PROBE_FINER)
            check_memory(resolution.grid, len(gas.composition), options, near["cooling_rate"].size)
            found.append(scheme.solve(resolution, near))
        return max(found, key=lambda one: abs(one["cooling_rate"] - near["cooling_rate"]).max())

    return measured(run, (gas, flow), probe, _ROUNDS[grid.dim], _PROBE_SAFETY)
