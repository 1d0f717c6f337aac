"""Anderson acceleration (Walker and Ni, SIAM J. Numer. Anal. 49, 1715)."""

import numpy as np

from kinetic.numerics import Array


class Anderson:
    """Speeds up the iteration x ← x + step(x). On a linear problem it is close to GMRES."""

    def __init__(self, weights: Array, depth: int, kind: type = float) -> None:
        """The differences between the last `depth` iterates are kept, as numbers of this `kind`."""
        self._weights = weights
        self._residuals: Array = np.empty((depth, len(weights)), kind)
        self._images = np.empty_like(self._residuals)
        self._gram = np.zeros((depth, depth))
        self._ridge = max(1e-13, 10 * float(np.finfo(self._residuals.dtype).eps))
        self._count = 0
        self._last: tuple[Array, Array] | None = None

    def change_target(self) -> None:
        """Begin another problem, and keep what was learnt about the Jacobian."""
        self._last = None

    def __call__(self, x: Array, step: Array) -> Array:
        """The next iterate."""
        residual = self._weighted(step)
        image = x + step
        last = self._last
        self._last = (residual, image)
        if last is not None:
            self._remember(residual - last[0], image - last[1])
        return image - self._excess(residual)

    def shift(self, step: Array) -> Array:
        """Add this to every step from now on, and return what that adds to the latest iterate."""
        residual = self._weighted(step)
        if self._last is not None:
            self._last = self._last[0] + residual, self._last[1] + step
        return step - self._excess(residual)

    def _weighted(self, step: Array) -> Array:
        return np.multiply(self._weights, step, out=np.empty_like(self._residuals[0]))

    def _excess(self, residual: Array) -> Array:
        """The change of the image that goes with the best fit of this residual."""
        used = min(self._count, len(self._gram))
        gram = self._gram[:used, :used] + self._ridge * np.eye(used)
        shares = np.linalg.solve(gram, self._residuals[:used] @ residual)
        return shares.astype(residual.dtype) @ self._images[:used]

    def _remember(self, residual: Array, image: Array) -> None:
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        norm = float(np.linalg.norm(residual)) or 1.0
        np.divide(residual, norm, out=self._residuals[slot])
        np.divide(image, norm, out=self._images[slot])
        products = self._residuals[:used] @ self._residuals[slot]
        self._gram[slot, :used] = self._gram[:used, slot] = products
