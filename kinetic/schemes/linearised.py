"""The equation on the grid, linearised about an isotropic state, for functions odd in V_x."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kinetic.equation import Equation, Evaluation, Unknowns
from kinetic.errors import ConvergenceError
from kinetic.schemes.anderson import Anderson
from kinetic.schemes.fixed_point import DEPTH
from kinetic.schemes.preconditioner import Preconditioner
from kinetic.velocity.advection import Motion
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import gaussian

Operator = Callable[[Array], Array]

_AMPLITUDE = 1e-4
# Where the collision rate depends on the speed, so many Sonine polynomials give the slowest mode.
_MODES = 4
# In ν₀: the grid cannot tell a mode that decays more slowly from one that does not.
_AT_POLE = 1e-6


class Linearised:
    """The operators M of one `species`, in units of its thermal speed, and their inverses."""

    def __init__(
        self, equation: Equation, base: Evaluation, species: int, tolerance: float, limit: int
    ) -> None:
        self._equation, self._base, self._species = equation, base, species
        self._tolerance, self._limit = tolerance, limit
        self._precondition = Preconditioner(equation, base)
        self.residual = 0.0

    def whole(self, x: Array) -> Array:
        """M x for a single gas. The mirror image of f + x is f − x: odd parts are centred differences."""
        equation, f = self._equation, self._base.state.f
        amplitude = self._amplitude(x)
        rows = equation.storage.pack(f + amplitude * x)
        slope = equation(Unknowns(rows, np.zeros(1), np.zeros((1, equation.grid.dim))), 0.0).slope
        return -equation.storage.unpack(slope.rows)[0] / amplitude

    def tagged(self, g: Array) -> Array:
        """M_tagged g: Eqs. (3.22), (3.27), (4.7) and (4.18). Drag acts about the tagged mean."""
        equation, base, i = self._equation, self._base, self._species
        grid, state, motion = equation.grid, base.state, base.motions[i]
        push = base.rates.drag[i] * grid.integrate(grid.mesh[0] * g)
        if len(state.f) == 1:
            change = equation.term.tagged(state, g)
        else:  # A tracer leaves the gas as it is.
            amplitude = self._amplitude(g)
            rates = equation.term(replace(state, f=state.f + amplitude * self._stack(g)))
            change = rates.change[i] / amplitude
            push += rates.acceleration[i, 0] / (amplitude * state.scale[i])
        flow = equation.advection(g, Motion(drag=motion.drag, diffusion=motion.diffusion))
        return push * equation.advection.gradient(state.f[i], 0) - change - flow

    def decays(self, operator: Operator, conserve: bool) -> bool:
        """Whether all modes that carry the flux decay; with `conserve`, those without momentum.

        If the collision rate does not depend on the speed, the flux has an equation of its own.
        """
        grid = self._equation.grid
        vx, weight = grid.mesh[0], gaussian(grid, 1.0)
        count = conserve + (_MODES if self._equation.model.traits.hard else 1)
        powers = np.stack([vx * grid.speed_squared**k for k in range(count)])
        gram = grid.integrate(weight * powers[:, None] * powers)
        modes = np.tensordot(np.linalg.inv(np.linalg.cholesky(gram)), powers, 1)[int(conserve) :]
        matrix = [grid.integrate(modes * operator(weight * mode)) for mode in modes]
        return bool(np.linalg.eigvals(matrix).real.min() > _AT_POLE * self._base.frequency)

    def solve(self, operator: Operator, source: Array, conserve: bool) -> Array:
        """The x with operator(x) = source. With `conserve` it carries no momentum."""
        equation, storage = self._equation, self._equation.storage
        accelerate = Anderson(self._precondition.weights, 2 * DEPTH)
        x = np.zeros(len(storage.volumes))
        for iteration in range(self._limit):
            defect = source - operator(storage.unpack(x[None])[0]) if iteration else source
            rows = storage.pack(self._stack((defect - defect[::-1]) / 2))
            if conserve:
                equation.conservation.project(rows)
            step = self._precondition(rows, conserve)[self._species]
            size = equation.size(step) / max(equation.size(x), 1 / self._base.frequency)
            if size < self._tolerance:
                self.residual = max(self.residual, size)
                return storage.unpack((x + step)[None])[0]
            x = accelerate(x, step)
        raise ConvergenceError(
            f"A Chapman–Enskog equation did not converge: the residual is {size:.1e} after "
            f"{self._limit} iterations. If alpha is close to a pole, move away from it; otherwise "
            "try more max_iterations or points."
        )

    def _amplitude(self, x: Array) -> float:
        return _AMPLITUDE / max(np.abs(x).max() / self._base.state.f[self._species].max(), 1e-300)

    def _stack(self, values: Array) -> Array:
        """These values for the species, and zeros for the others."""
        stack = np.zeros_like(self._base.state.f)
        stack[self._species] = values
        return stack
