"""The direct solve of streaming, loss and the drag along v_y: element by element, up and then down."""

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.walls.streaming import Streaming


class Sweep:
    """Solves v_y ∂f/∂y − ∂[(g + drag·v_y) f]/∂v_y + loss·f = source, for loss[y, v_y] and drag[y].

    The walls emit only what they mirror. It acts alike on all lines of an array [y, v_y, line].
    """

    def __init__(self, streaming: Streaming, loss: Array, drag: Array) -> None:
        self._streaming, (y, vy) = streaming, (streaming.y, streaming.vy)
        # Without a force each v_y is a group of its own. With one, each sign is.
        self._size = len(vy) // 2 if streaming.flow.gravity or drag.any() else 1
        self._inverses = [
            self._factorise(half, loss, drag) for half in (streaming.up, streaming.down)
        ]
        self._inflows = [_blocks(y.upwind[k], y.order, side) for k, side in enumerate((-1, 1))]
        self._echo = None
        if streaming.mirrored[0]:
            # What leaves the lower wall comes back to it, and is mirrored again without end.
            once = self._pass(streaming.entries[0, ..., None] * np.eye(len(vy))[:, streaming.up])
            self._echo = once @ np.linalg.inv(np.eye(len(vy) // 2) - self._mirror(once, 0))

    def __call__(self, source: Array) -> Array:
        """Overwrites the source with f."""
        f = self._pass(source)
        if self._echo is not None:
            f += self._echo @ self._mirror(f, 0)
        return f

    def _factorise(self, half: slice, loss: Array, drag: Array) -> Array:
        """The inverse for each element and group, indexed by pairs of a node in y and one in v_y."""
        streaming, size = self._streaming, self._size
        y, vy, order = streaming.y, streaming.vy, streaming.y.order
        slopes = _blocks(y.upwind[half == streaming.down], order)
        speeds, fall, contraction = (
            _blocks(matrix[half, half], size)
            for matrix in (np.diag(vy.nodes), streaming.fall, vy.contraction)
        )
        matrices = slopes[:, None, :, None, :, None] * speeds[:, None, :, None, :]
        for node in range(order):
            losses = loss[node::order, half].reshape(len(slopes), -1, size, 1) * np.eye(size)
            drags = drag[node::order, None, None, None] * contraction
            matrices[:, :, node, :, node] += losses + fall - drags
        return np.linalg.inv(matrices.reshape(*matrices.shape[:2], order * size, -1))

    def _pass(self, f: Array) -> Array:
        streaming, order = self._streaming, self._streaming.y.order
        up, down = streaming.up, streaming.down
        self._cross(f, up, 1)
        if streaming.flow.gravity:  # Particles turn round in flight.
            f[:, down] -= streaming.fall[down, up] @ f[:, up]
        if streaming.mirrored[1]:
            f[-order:, down] += streaming.entries[1, -order:, down, None] * self._mirror(f, 1)
        self._cross(f, down, -1)
        return f

    def _cross(self, f: Array, half: slice, way: int) -> None:
        """Solve for the particles that go this way."""
        speeds, order = self._streaming.vy.nodes[half, None], self._streaming.y.order
        inverses, inflows = self._inverses[way < 0][::way], self._inflows[way < 0][::way]
        elements, lines = f.reshape(-1, order, *f.shape[1:])[::way, :, half], f.shape[-1]
        for index, (element, inverse) in enumerate(zip(elements, inverses, strict=True)):
            source = element
            if index:
                source = element - speeds * np.tensordot(inflows[index - 1], elements[index - 1], 1)
            groups = source.reshape(order, -1, self._size * lines).swapaxes(0, 1)
            solved = inverse @ groups.reshape(len(inverse), -1, lines)
            element[:] = solved.reshape(groups.shape).swapaxes(0, 1).reshape(element.shape)

    def _mirror(self, f: Array, wall: int) -> Array:
        """What a wall sends back."""
        streaming = self._streaming
        arriving = np.tensordot(streaming.ends[wall], f, 1)[
            streaming.up if wall else streaming.down
        ]
        return streaming.mirrored[wall] * arriving[::-1]


def _blocks(matrix: Array, size: int, offset: int = 0) -> Array:
    """The square blocks on a diagonal."""
    count = len(matrix) // size
    return np.moveaxis(matrix.reshape(count, size, count, size).diagonal(offset, 0, 2), -1, 0)
