"""The drag ∂(V f)/∂V on a mesh, and the implicit step of its part along the walls."""

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import Profiles
from kinetic.walls.mesh import Mesh


def contracted(mesh: Mesh, f: Array, profiles: Profiles) -> Array:
    """∂(V f)/∂V."""
    change = mesh.vy.contraction @ f
    for axis, matrices in enumerate(_contractions(mesh, profiles)):
        change += _along(mesh, matrices[:, None], f, axis)
    return change


def reduced_contraction(velocity: Array) -> Array:
    """Its part along the walls, as the matrices that multiply a reduced f from the right."""
    fixed, moving = np.diag([0.0, -1.0, -2.0]), np.diag([1.0, 2.0], 1)
    return fixed + velocity[..., None, None] * moving


class LateralStep:
    """The implicit step of the drag along the walls, over `spans`[y, panel of v_y] = drag·time."""

    def __init__(self, mesh: Mesh, profiles: Profiles, spans: Array) -> None:
        self._mesh = mesh
        self._inverses = [
            np.linalg.inv(np.eye(matrices.shape[1]) - spans[..., None, None] * matrices[:, None])
            for matrices in (_contractions(mesh, profiles) if spans.any() else [])
        ]

    def __call__(self, f: Array) -> Array:
        for axis, inverses in enumerate(self._inverses):
            f = _along(self._mesh, inverses, f, axis)
        return f


def _contractions(mesh: Mesh, profiles: Profiles) -> list[Array]:
    speed, centres = np.sqrt(profiles.temperature), (profiles.velocity, 0 * profiles.velocity)
    return [axis.contraction(u, speed) for axis, u in zip(mesh.lateral, centres, strict=False)]


def _along(mesh: Mesh, matrices: Array, f: Array, axis: int) -> Array:
    """Apply matrices[y, group of v_y] along a lateral axis."""
    groups, size = matrices.shape[:2], matrices.shape[-1]
    if axis == mesh.dim - 2:
        return (f.reshape(*groups, -1, size) @ matrices.swapaxes(2, 3)).reshape(f.shape)
    return (matrices[:, :, None] @ f.reshape(*groups, -1, size, f.shape[2] // size)).reshape(
        f.shape
    )
