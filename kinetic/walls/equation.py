"""The kinetic equation between walls on one mesh: streaming, and the model's term at every y."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.flows import Channel
from kinetic.numerics import Array
from kinetic.walls.bulk import LATERAL, NORMAL, NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.streaming import Streaming


class Collided(NamedTuple):
    """What the model's term does at every y, with exact balances of mass, momentum and energy."""

    change: Array
    """∂f/∂t."""
    loss: Array
    """The collision frequency, in the shape of f."""
    cooling: Array
    """The cooling rate ζ."""
    drag: Array
    """The rate γ of the model's drag."""
    defect: Array
    """The rate of change of the energy that had to be corrected, over the energy."""


def collide(mesh: Mesh, terms: Sequence[LocalTerm], f: Array, profiles: Profiles) -> Collided:
    """Apply the model to f, with one of the `terms` for each node in y."""
    dim, (density, velocity, temperature) = mesh.dim, profiles
    speed, squares = np.sqrt(temperature), mesh.lateral_squares(velocity)
    change, loss = np.empty((2, *f.shape))
    drag, cooling = np.empty((2, len(f)))
    for i, (term, n) in enumerate(zip(terms, density, strict=True)):
        frame = Frame(float(velocity[i]), float(speed[i]))
        own = speed[i] * term.loss((mesh.vy.nodes[:, None] ** 2 + squares[i]) / temperature[i])
        local, rates = term(mesh, mesh.boxed(f[i] / n), frame, mesh.boxed(own))
        np.multiply(local.reshape(own.shape), n * n, out=change[i])
        np.multiply(own, n, out=loss[i])
        drag[i] = n * rates.drag[0]
        cooling[i] = 2 * drag[i] - n * rates.heating[0] / temperature[i]
    if drag.any():
        change += drag[:, None, None] * contracted(mesh, f, profiles)

    found = about(velocity, low_moments(mesh.vy, mesh.reduced(change)))
    energy = dim * density * temperature
    found[:, NORMAL] += cooling * energy
    wrong = NearEquilibrium(mesh.vy, dim, velocity, temperature).maxwellian(found)
    change -= wrong @ mesh.lifts(velocity, temperature)
    return Collided(change, loss, cooling, drag, (found[:, NORMAL] + found[:, LATERAL]) / energy)


class Defect(NamedTuple):
    """What the `terms` on finer grids add to the change and the cooling rate that rough ones give."""

    terms: Sequence[LocalTerm]
    change: Array
    cooling: Array
    leak: Array
    """Their own `Collided.defect`."""


class Evaluation(NamedTuple):
    f: Array
    profiles: Profiles
    collided: Collided
    residual: Array


class Equation:
    """The residual of the steady equation, at the nodes in y that are not the image of another."""

    def __init__(self, flow: Channel, mesh: Mesh) -> None:
        self.flow, self.mesh = flow, mesh
        self.streaming = Streaming(flow, mesh.y, mesh.vy)
        squares = mesh.lateral_squares(np.array(flow.wall_velocities))
        exponents = (squares.min(axis=1, keepdims=True) - squares) / 2
        spreads = np.exp(exponents / np.array(flow.wall_temperatures)[:, None])
        self.spreads = spreads / (spreads @ mesh.areas)[:, None]
        """Each wall's Maxwellian on the lines."""

    def profiles(self, f: Array) -> Profiles:
        return Profiles.of(low_moments(self.mesh.vy, self.mesh.reduced(f)), self.mesh.dim)

    def at_walls(self, whole: Array) -> Array:
        return self.streaming.at_walls(whole, self.mesh.areas, self.spreads)

    def __call__(
        self, terms: Sequence[LocalTerm], f: Array, profiles: Profiles, defect: Defect | None
    ) -> Evaluation:
        collided, whole = collide(self.mesh, terms, f, profiles), self.mesh.unfold(f)
        if defect:
            collided.change[:] += defect.change
            collided.cooling[:] += defect.cooling
            collided.defect[:] = defect.leak
        residual = self.streaming(whole, self.at_walls(whole), len(f))
        residual += collided.change
        return Evaluation(f, profiles, collided, residual)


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
        half = spans.shape[1] // 2  # They are even in v_y.
        upper, mirrored = spans[:, half:, None, None], np.r_[half - 1 : -1 : -1, :half]
        self._inverses = [
            np.linalg.inv(np.eye(matrices.shape[1]) - upper * matrices[:, None])[:, mirrored]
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
    lines = f.reshape(*groups, -1, size, f.shape[2] // size)
    return (matrices[:, :, None] @ lines).reshape(f.shape)
