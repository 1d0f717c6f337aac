"""The drag term ∂(V f)/∂V on the mesh, where V is the velocity about the mean at each y."""

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.bulk import Profiles
from kinetic.walls.mesh import Mesh


def contracted(mesh: Mesh, f: Array, profiles: Profiles, drag: Array) -> Array:
    """γ ∂(V f)/∂V, with the rate γ = `drag` at each y."""
    rates = drag[:, None, None]
    change = (rates * mesh.vy.contraction) @ f
    for axis, matrices in enumerate(_contractions(mesh, profiles)):
        change += _along(mesh, (rates * matrices)[:, None], f, axis)
    return change


def reduced_contraction(velocity: Array) -> Array:
    """The part of ∂(V f)/∂V along v_x and v_z, as matrices that multiply a reduced f from the right.

    Integrating by parts, the lines (f₀, f₁, f₂) change at the rates (0, u f₀ − f₁, 2u f₁ − 2f₂).
    """
    fixed = np.diag([0.0, -1.0, -2.0])
    moving = np.diag([1.0, 2.0], 1)
    return fixed + velocity[..., None, None] * moving


class LateralStep:
    """An implicit step of the drag γ(y) and of a force, along v_x and v_z. It lasts `times`[y, panel]."""

    def __init__(
        self, mesh: Mesh, profiles: Profiles, drag: Array, force: float, times: Array
    ) -> None:
        self._mesh = mesh
        motions = []
        if drag.any():
            motions = [drag[:, None, None] * one for one in _contractions(mesh, profiles)]
        if mesh.lines.push is not None:
            push = np.broadcast_to(force * mesh.lines.push, (len(drag), *mesh.lines.push.shape))
            motions = [motions[0] + push, *motions[1:]] if motions else [push]
        half = times.shape[1] // 2  # The times are even in v_y.
        self._inverses: list[Array] = []
        for motion in motions:
            identity = np.eye(motion.shape[1])
            rising = np.linalg.inv(identity - times[:, half:, None, None] * motion[:, None])
            self._inverses.append(np.concatenate([rising[:, ::-1], rising], axis=1))

    def __bool__(self) -> bool:
        return bool(self._inverses)

    def __call__(self, f: Array) -> Array:
        for axis, inverses in enumerate(self._inverses):
            f = _along(self._mesh, inverses, f, axis)
        return f


def _contractions(mesh: Mesh, profiles: Profiles) -> list[Array]:
    """For each lateral axis, the matrices [y, node, node] of its part of the term."""
    speed = np.sqrt(profiles.temperature)
    centres = (profiles.velocity, 0 * profiles.velocity)
    return [axis.contraction(u, speed) for axis, u in zip(mesh.lines.axes, centres, strict=False)]


def _along(mesh: Mesh, matrices: Array, f: Array, axis: int) -> Array:
    """Apply matrices[y, group of v_y, node, node] along a lateral axis."""
    groups = matrices.shape[:2]
    size = matrices.shape[-1]
    if axis == len(mesh.lines.axes) - 1:
        return (f.reshape(*groups, -1, size) @ matrices.swapaxes(2, 3)).reshape(f.shape)
    planes = f.reshape(*groups, -1, size, f.shape[2] // size)  # [y, group, v_y, v_x, v_z]
    return (matrices[:, :, None] @ planes).reshape(f.shape)
