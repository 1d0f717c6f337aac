"""The parts of a time step: the stiff but cheap linear terms, followed in substeps, and the local error."""

import math
from dataclasses import replace

import numpy as np

from kinetic.homogeneous.equation import Equation, Evaluation, Unknowns
from kinetic.numerics import Array
from kinetic.numerics.steppers import ORDER, REAL_STABILITY, exactly_forced, forced
from kinetic.velocity.advection import Motion
from kinetic.velocity.frozen_flow import FrozenFlow, LineFlow
from kinetic.velocity.moments import equilibrium_moment
from kinetic.velocity.symmetry import Shells

# Each fitted number, what it protects, and in brackets the validation group that would notice.
_STABILITY = 2.8
"""A substep times a bound on the flow's rates: from about 3 the substeps blow up [transients]."""
_ACCURACY = 12
"""Substeps have no error estimate, so (substep·rate)⁴ stays below so many tolerances [orders]."""
_MOMENT_RATE = 2
"""The rate at which high moments change, over the sum of shear, drag and diffusion [error_bars]."""
_BULK_LOSS = 1.7
"""Loss up to this multiple of the slowest counts as the bulk's [monte_carlo]."""
_SHARE = 0.8
"""Of the loss, the share that the gain does not cancel and that substeps may take [elastic]."""
_HARMLESS = 3
"""Loss outside the substeps limits no step if theirs is this many times as large [elastic]."""
_USUAL = 1.5
"""The usual step in collision times, which tells when an implicit one pays [random_study]."""
_MOST = 40
"""Substeps to a step. Beyond, an implicit step is cheaper, as under strong friction [transients]."""
_LARGE = 0.3
"""A moment that is closer than this to equilibrium is controlled relatively [error_bars]."""
_LEAST_SCALE = 0.03
"""No moment's scale is below this, or what decays to nothing is followed for ever [elastic]."""
_ROUNDING = 3e-15
"""The least error that is asked of the shear stress, whose sum over nodes is noisy [error_bars]."""
_TAILS = 100
"""Far out, errors are mostly short waves that the flow soon damps, and count less [trusted_speed]."""
_RESOLVED, _EASING = 0.01, 1.5
"""Values of an f that is rougher than this gain little from exact steps [monte_carlo]."""
_TEMPERATURE = 3
"""Errors of ln T never decay in a scale-free flow, so they count more [transients]."""


class LinearPart:
    """The motion in velocity space and most of the loss term, with the coefficients of one state.

    Where the motion along V_y and V_z is slow enough for a step of the `wanted` length, it is left
    to that step. The lines along V_x are then independent, and far cheaper to follow. A `share`
    below 1 shortens the substeps that stability limits. An isotropic state needs none: it moves in
    the speed alone, by the exponential of a small matrix.
    """

    _radial: tuple[Shells, Array] | None = None

    def __init__(
        self,
        equation: Equation,
        now: Evaluation,
        tolerance: float,
        wanted: float,
        share: float = 1.0,
    ) -> None:
        self._equation, self._shape = equation, now.slope.rows.shape
        grid = equation.grid
        loss = equation.loss(now.state)
        motions = now.motions

        def radius(motions: list[Motion], height: Array | float = grid.extent) -> Array:
            return np.max([equation.advection.spectral_radius(m, height) for m in motions], axis=0)

        bulk = np.minimum(loss, _BULK_LOSS * loss.min(tuple(range(1, loss.ndim)), keepdims=True))
        taken = _SHARE * (loss - bulk)
        slowest = max(float(bulk.max()), 1e-300)
        stiffest = float(radius(motions) + taken.max()) + 1e-300
        accurate = (_ACCURACY * tolerance) ** (1 / ORDER)
        rate = _MOMENT_RATE * max(abs(m.shear) + abs(m.drag) + abs(m.diffusion) for m in motions)
        self._substep = min(share * _STABILITY / stiffest, accurate / (rate + 1e-300))
        # A single gas only: the gain of a heavy species returns nearly all that it loses.
        of_bulk = min(_SHARE, accurate / (self._substep * slowest)) if len(motions) == 1 else 0.0
        taken += of_bulk * bulk

        left = np.maximum(loss - taken - taken / _HARMLESS, bulk / _HARMLESS)
        affordable = _MOST * _STABILITY / stiffest
        self.stable = min(REAL_STABILITY / max(left.max(), 1e-300), affordable)
        """The longest step."""
        self.usual = min(self.stable, _USUAL / slowest)
        """The step that accuracy allows in a state that drifts slowly."""
        diffusion = radius([Motion(diffusion=m.diffusion) for m in motions])
        self.diffusive = self.stable == affordable and diffusion > stiffest / 2
        """Whether it is diffusion that limits the step."""

        storage = equation.storage
        if isinstance(storage, Shells):
            decays = storage.duals.T @ (storage.gather(taken)[..., None] * storage.basis)
            self._radial = storage, equation.in_speed(motions) - decays
            return
        across = radius([replace(m, shear=0.0) for m in motions]) * (1 - 1 / grid.dim)
        by_lines = bool(now.state.shear_rate and across * min(wanted, self.stable) < _STABILITY)
        parts = [(equation.advection, *part) for part in zip(motions, taken, strict=True)]
        self._flows = [FrozenFlow(*part, along_x=by_lines) for part in parts]
        self._lines = [LineFlow(*part) for part in parts] if by_lines else []
        planes = radius(motions, np.abs(grid.nodes[: loss.shape[2]])) - across + taken.max()
        least = max(rate, of_bulk * slowest) / accurate
        self._pace = np.maximum(planes / (share * _STABILITY), least)
        """Substeps in unit time, for each plane of V_y."""

    def __call__(self, y: Array, out: Array) -> None:
        """Write the rate of change of the stored values, with which `y` and `out` begin."""
        if self._radial:
            shells, matrices = self._radial
            self._rows(out)[:] = shells.applied(matrices, self._rows(y))
            return
        for flow, f, rate in zip(self._flows, self._rows(y), self._rows(out), strict=True):
            flow(f, rate)

    def follow(self, powers: list[Array], span: float) -> Array:
        """v(span) for v' = L v + Σ_k powers[k] (t/span)^k and v(0) = 0."""
        if not (self._radial or self._lines):
            return forced(self, powers, span, self._substep)
        change = np.empty_like(powers[0])
        size = self._shape[0] * self._shape[1]
        change[size:] = sum(span / (k + 1) * power[size:] for k, power in enumerate(powers))
        if self._radial:
            shells, matrices = self._radial
            sources = np.stack([self._rows(power) @ shells.duals for power in powers], axis=-1)
            self._rows(change)[:] = exactly_forced(matrices, sources, span) @ shells.basis.T
            return change
        counts = np.ceil(span * self._pace).clip(1).astype(np.int64)
        forcing = np.zeros((3, self._shape[1]))
        for species, (lines, out) in enumerate(zip(self._lines, self._rows(change), strict=True)):
            for row, power in zip(forcing, powers, strict=False):
                row[:] = self._rows(power)[species]
            lines(forcing, span, counts, out)
        return change

    def conserve(self, change: Array) -> None:
        """Take the mass, momentum and energy out of a flat change, in place."""
        self._equation.conservation.project(self._rows(change))

    def _rows(self, y: Array) -> Array:
        return y[: self._shape[0] * self._shape[1]].reshape(self._shape)


class StepError:
    """The largest of the errors in the temperatures, the velocities, the moments and f itself.

    A small departure from equilibrium gets a small share of the tolerance. The shear stress gets
    one in proportion to the shear rate, however weak, since the viscosity is their ratio.
    """

    def __init__(self, equation: Equation, tolerance: float) -> None:
        self._equation = equation
        self._least_stress = min(_ROUNDING / tolerance, _LEAST_SCALE)
        self._tolerance = tolerance
        grid, storage = equation.grid, equation.storage
        vx, vy, *_ = grid.mesh
        ratios = {
            k: grid.speed_squared ** (k // 2) / equilibrium_moment(grid.dim, k) for k in (4, 6)
        }
        speeds = [(ratio - 1) / k for k, ratio in ratios.items()]
        tests = (vx * vy, vx * vx - 1, vy * vy - 1, *speeds)
        rows = [storage.pack(np.broadcast_to(test, grid.shape)[None]) for test in tests]
        self._moments = np.concatenate(rows) * storage.volumes
        """Each is zero in equilibrium."""

    def focus(self, rows: Array, now: Evaluation, relaxation: Array, unresolved: float) -> None:
        """Measure the errors of steps from this state, whose stresses relax at these rates."""
        self._speeds = now.state.scale[:, None]
        self._easing = max(1.0, unresolved / _RESOLVED) ** _EASING
        departures = np.abs(rows @ self._moments.T)
        departures += np.abs(now.slope.rows @ self._moments.T) / relaxation[:, None]
        least = np.full_like(departures, _LEAST_SCALE)
        if now.state.shear_rate:
            least[:, 0] = (now.state.shear_rate / relaxation).clip(self._least_stress, _LEAST_SCALE)
        self._scales = np.clip(departures / _LARGE, least, 1)

    @property
    def least_error(self) -> float:
        """The smallest error that any moment is allowed."""
        return self._tolerance * float(self._scales.min())

    def values(self, rows: Array) -> Array:
        """The L¹ norm of each species."""
        return np.abs(rows) @ self._equation.storage.volumes

    def __call__(self, difference: Unknowns, resolved: bool = False) -> float:
        """The size of a difference. If `resolved`, the values of f count in full however rough it is."""
        equation = self._equation
        rows, log_variance, velocity = difference
        values = max(self.values(rows).max(), equation.size(rows) / _TAILS)
        sizes = [
            values if resolved else values / self._easing,
            (np.abs(rows @ self._moments.T) / self._scales).max(),
            _TEMPERATURE * np.abs(log_variance).max(),
            (np.abs(velocity) / self._speeds).max(),
        ]
        size = float(np.max(sizes))
        return size if math.isfinite(size) else math.inf
