"""Error bars: refine each numerical setting alone, and go on with those that matter."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import xarray as xr

from kinetic.control.error_bars import Changes, changes, estimate, largest, unbounded, unit
from kinetic.control.memory import estimate_memory
from kinetic.control.options import Options
from kinetic.control.resolution import Resolution
from kinetic.errors import ConvergenceError
from kinetic.models.base import Model
from kinetic.results.diagnostics import note
from kinetic.results.variables import label
from kinetic.velocity.symmetry import Symmetry

Solve = Callable[[Resolution, xr.Dataset | None], xr.Dataset]
"""Solves at a resolution, perhaps starting from an earlier result."""

# Each fitted number, and what it protects. The validation group `error_bars` would notice them all.
_ROUNDS = 8
_MOST_POINTS = {2: 512, 3: 128}
_SAFETY = 1.5
"""A finer run has an error of its own, so its change understates the coarser run's error."""
_LEAST_SAFETY, _MOST_SAFETY = 1.1, 4.0
"""Two changes in a row give the ratio of a geometric series instead, and its sum within these."""
_TIGHTER, _TIGHTEST = 30, 1e-13
"""The solver's own tolerance falls this far below what it attained, or nothing might change."""
_STEP_MARGIN, _HALF_STEPS = 3, 16
"""Steps start this far below the tolerance, and are probed at half their length."""
_ADDITIVE = 0.3
"""Settings count as independent while their changes add up to within this share."""
_ROUGH, _ROUGHEST = 4, 3e-4
"""A costly probe stops at a residual of so many changes, or this: ripples, not moments, make it."""
_NOISE = 10
"""Errors within this multiple of the rounding errors are not worth a finer run."""
_NEGLIGIBLE = 0.05
"""Below this share of the error, the solver's own tolerance is not probed on a new grid."""

_ROUNDING = "rounding errors forbid less: loosen it"


def refine(
    solve: Solve,
    resolution: Resolution,
    gas: Model,
    symmetry: Symmetry,
    options: Options,
    inner: str,
    snapshots: int = 1,
) -> xr.Dataset:
    """A result with `<name>_error` for each quantity. `inner` names the solver's own tolerance."""
    search = _Search(solve, gas, symmetry, options, inner, snapshots)
    result, parts = search.run(resolution)
    errors = estimate(result, parts.values())
    reached, tolerance = largest(result, errors), search.tolerance
    errors = unbounded(result, errors) if gas.traits.algebraic else errors
    result = label(result.assign({f"{name}_error": error for name, error in errors.items()}))
    result.attrs |= {"tolerance": tolerance, "tolerance_reached": reached}
    if reached > tolerance:
        note(
            result,
            f"The estimated error reached {reached:.1e}, not the tolerance {tolerance:g}; "
            f"{search.reason}.",
        )
    return result


class _Search:
    """The settings are "spacing", "extent", "directions" and the solver's own tolerance."""

    def __init__(
        self,
        solve: Solve,
        gas: Model,
        symmetry: Symmetry,
        options: Options,
        inner: str,
        snapshots: int,
    ) -> None:
        self._solver, self._options, self._inner = solve, options, inner
        self._species, self._snapshots = len(gas.composition), snapshots
        self._directed = gas.traits.collides and not symmetry.isotropic
        self._in_time = inner == "step_tolerance"
        self._costly = self._directed and gas.dim == 3 and not self._in_time
        self._results: dict[Resolution, xr.Dataset] = {}
        self.tolerance = options.tolerance or math.inf
        self.reason = f"it was not met in {_ROUNDS} rounds: loosen it"

    def run(self, here: Resolution) -> tuple[xr.Dataset, dict[str, Changes]]:
        """The best result, and what each setting contributes to its error."""
        margin = _STEP_MARGIN if self._in_time else _ROUGH if self._costly else _TIGHTER
        here = self._set(here, min(getattr(here, self._inner), self.tolerance / margin))
        result = self._solve(here, None)
        for remaining in range(_ROUNDS - 1, -1, -1):
            parts, finer = self._round(here, result)
            if finer == here or not remaining:
                break
            try:
                better = self._solve(finer, self._nearest(here, finer, result))
                if ahead := self._look_ahead(here, result, parts, finer, better):
                    return better, ahead
            except ConvergenceError:
                self.reason = "a finer run did not converge: loosen it"
                break
            kept = {finer: better} | {
                r: x for r, x in self._results.items() if r.grid.points > finer.grid.points
            }
            here, result, self._results = finer, better, kept
        if "directions" not in parts and self._directed:
            parts["directions"] = self._part("directions", here, result)
        return result, parts

    def _round(self, here: Resolution, result: xr.Dataset) -> tuple[dict[str, Changes], Resolution]:
        """What each setting contributes, and the resolution to try next: `here` if there is none."""
        parts = {
            name: self._part(name, here, result) for name in ("spacing", "extent", self._inner)
        }
        # The ripples of a coarse grid make the directions look worse than they are.
        coarse = self._size(result, parts["spacing"]) > self.tolerance
        if self._directed and (not coarse or self._obstacle(self._turn("spacing", here))):
            known = self._size(result, *parts.values())
            parts["directions"] = self._part("directions", here, result, known)
        if self._size(result, *parts.values()) <= self.tolerance:
            return parts, here
        if self._size(result, *parts.values()) < _NOISE * self._size(
            result, changes(result, result)
        ):
            self.reason = _ROUNDING
            return parts, here
        shares, finer = {name: self._size(result, part) for name, part in parts.items()}, here
        for name in sorted(shares, key=lambda name: -shares[name]):
            if shares[name] < max(self.tolerance / len(shares), max(shares.values()) / 10):
                break
            turned = self._turn(name, finer, result)
            if name == "extent":  # By as much as the probe did.
                turned = self._turn(name, here).finer(finer.grid.points / here.grid.points)
                turned = replace(finer, grid=turned.grid)
            if blocked := self._obstacle(turned):
                self.reason = blocked
                break
            if turned == finer:
                self.reason = _ROUNDING
            finer = turned
        return parts, finer

    def _look_ahead(
        self,
        here: Resolution,
        result: xr.Dataset,
        parts: dict[str, Changes],
        finer: Resolution,
        better: xr.Dataset,
    ) -> dict[str, Changes] | None:
        """The errors of `better`, if they meet the tolerance and need no grid finer in every way.

        Each setting that was turned is turned once more, with the others left coarse.
        """
        turned = [name for name in ("spacing", "extent") if self._differs(name, here, finer)]
        if not turned:
            return None
        ahead, lines = dict(parts), {name: self._turn(name, here) for name in turned}
        probes = {name: self._probe(line, result) for name, line in lines.items()}
        for name, line in lines.items():
            if self._obstacle(further := self._turn(name, line)):
                return None
            second = changes(probes[name], self._probe(further, probes[name]))
            ratio = largest(result, second) / max(
                largest(result, changes(result, probes[name])), 1e-300
            )
            safety = max(1 / max(1 - ratio, 1 / _MOST_SAFETY), _LEAST_SAFETY)
            ahead[name] = {quantity: safety * change for quantity, change in second.items()}
        if self._size(better, *(ahead[name] for name in ("spacing", "extent"))) > self.tolerance:
            return None
        if len(turned) == 2:
            spacing, extent = (probes[name].variables for name in turned)
            values = {n: spacing[n] + extent[n] - result.variables[n] for n in parts["spacing"]}
            whole = largest(result, changes(result, better))
            if largest(result, changes(better, xr.Dataset(values))) > _ADDITIVE * whole:
                return None
        if self._directed and ("directions" not in parts or finer.directions != here.directions):
            known = self._size(better, ahead["spacing"], ahead["extent"])
            ahead["directions"] = self._part("directions", finer, better, known)
        if self._size(better, parts[self._inner]) > _NEGLIGIBLE * self._size(
            better, *ahead.values()
        ):
            ahead[self._inner] = self._part(self._inner, finer, better)
        return ahead if self._size(better, *ahead.values()) <= self.tolerance else None

    def _part(self, name: str, here: Resolution, result: xr.Dataset, known: float = 0.0) -> Changes:
        """The error that one setting causes, beside the `known` error of others."""
        turned = self._turn(name, here, result)
        if name == self._inner:
            if turned == here:  # Nothing tighter can be asked, so look the other way.
                turned = self._set(here, _TIGHTER * _TIGHTEST)
                return changes(result, self._solve(turned, None), _SAFETY)
            with suppress(ConvergenceError):
                found = changes(result, self._solve(turned, result), _SAFETY)
                # Both runs may have frozen a shape that had this much left to change.
                frozen = result.encoding.get("frozen", 0.0)
                return {n: one + frozen * unit(result, n) for n, one in found.items()}
            turned = self._set(here, _TIGHTER * getattr(here, name))
            return changes(result, self._solve(turned, None), _SAFETY)
        if self._obstacle(turned):  # A coarser run then gives a pessimistic estimate.
            turned = here.finer(0.85) if name == "spacing" else here.wider(0.85)
        return changes(result, self._probe(turned, result, known), _SAFETY)

    def _probe(self, resolution: Resolution, near: xr.Dataset, known: float = 0.0) -> xr.Dataset:
        """A solve that is only good enough to measure its difference from `near`."""
        loose = min(max(self.tolerance, _ROUGH / 2 * known), _ROUGHEST)
        if self._costly and resolution.residual < loose:
            rough = self._solve(replace(resolution, residual=loose), near)
            if _attained(rough) < _ROUGH * max(known, largest(near, changes(near, rough))):
                return rough
            near = rough
        return self._solve(resolution, near)

    def _solve(self, resolution: Resolution, guess: xr.Dataset | None) -> xr.Dataset:
        if resolution not in self._results:
            self._results[resolution] = self._solver(resolution, guess)
        return self._results[resolution]

    def _nearest(self, here: Resolution, finer: Resolution, result: xr.Dataset) -> xr.Dataset:
        """The best guess for `finer`. Ripples depend on the spacing, and take longest to settle."""
        if not self._differs("spacing", here, finer):
            return result
        return self._probe(self._turn("spacing", here), result)

    def _turn(self, name: str, here: Resolution, result: xr.Dataset | None = None) -> Resolution:
        if name == "spacing":
            return here.finer(1.25)
        if name == "extent":
            return here.wider(1.2)
        if name == "directions":
            azimuths, elevations = here.directions
            counts = (azimuths + 8, 1) if here.grid.dim == 2 else (azimuths + 4, elevations + 2)
            return replace(here, directions=counts)
        attained = min(getattr(here, name), _attained(result))
        if self._in_time:  # A state that had settled attains 0, which no steps could.
            return self._set(here, max(attained, here.step_tolerance / _HALF_STEPS) / _HALF_STEPS)
        return self._set(here, attained / _TIGHTER)

    def _differs(self, name: str, here: Resolution, finer: Resolution) -> bool:
        if name == "extent":
            return finer.grid.extent > here.grid.extent
        return finer.grid.spacing < 0.99 * here.grid.spacing

    def _set(self, here: Resolution, inner: float) -> Resolution:
        return replace(here, **{self._inner: max(inner, _TIGHTEST)})  # type: ignore[arg-type]

    def _size(self, result: xr.Dataset, *parts: Changes) -> float:
        return largest(result, estimate(result, parts))

    def _obstacle(self, candidate: Resolution) -> str | None:
        grid, options = candidate.grid, self._options
        needed = estimate_memory(grid, self._species, options, 3 * self._snapshots)
        if needed > options.memory_limit:
            return f"a finer grid needs {needed:.2f} GB: raise memory_limit above {options.memory_limit:g}"
        if grid.points > max(_MOST_POINTS[grid.dim], 1.6 * (options.points or 0)):
            return f"refinement stops at {_MOST_POINTS[grid.dim]} points: start it from more points"
        return None


def _attained(result: xr.Dataset | None) -> float:
    """The last correction of an iteration, or the largest local error of a step."""
    if result is None or "residual" not in result:
        return math.inf
    return float(result["residual"].max())
