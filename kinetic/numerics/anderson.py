"""Anderson acceleration (Walker and Ni, SIAM J. Numer. Anal. 49, 1715)."""

import numpy as np

from kinetic.numerics import Array


class Anderson:
    """Speeds up the iteration x ← x + step(x). On a linear problem it is close to GMRES."""

    def __init__(self, weights: Array, depth: int) -> None:
        self._weights = weights
        self._residuals = np.empty((depth, len(weights)))
        self._images = np.empty_like(self._residuals)
        self._gram = np.zeros((depth, depth))
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def change_target(self) -> None:
        """Begin another problem, and keep what was learnt about the Jacobian."""
        self._last = None

    def __call__(self, x: Array, step: Array) -> Array:
        """The next iterate."""
        residual, image = self._weights * step, x + step
        last, self._last = self._last, (residual, image)
        if last is not None:
            self._remember(residual - last[0], image - last[1])
        used = min(self._count, len(self._gram))
        gram = self._gram[:used, :used] + 1e-13 * np.eye(used)
        shares = np.linalg.solve(gram, self._residuals[:used] @ residual)
        return image - shares @ self._images[:used]

    def _remember(self, residual: Array, image: Array) -> None:
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        norm = np.linalg.norm(residual) or 1.0
        self._residuals[slot], self._images[slot] = residual / norm, image / norm
        products = self._residuals[:used] @ self._residuals[slot]
        self._gram[slot, :used] = self._gram[:used, slot] = products
