"""The kinetic equation between walls on one mesh: streaming, and the model's term at every y."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinetic.numerics import Array
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import LATERAL, NORMAL, NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.drag import contracted
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.streaming import Streaming


@dataclass
class Collided:
    """What the model's term does at every y, with exact balances of mass, momentum and energy."""

    change: Array
    """∂f/∂t."""
    loss: Array
    """The collision frequency, in the shape of f."""
    cooling: Array
    """The cooling rate ζ."""
    drag: Array
    """The rate γ of the model's drag."""
    leak: Array
    """The rate of change of the energy that had to be corrected, over the energy."""


def collide(mesh: Mesh, terms: Sequence[LocalTerm], f: Array, profiles: Profiles) -> Collided:
    """Apply the model to f, with one of the `terms` for each node in y."""
    lines, (density, velocity, temperature) = mesh.lines, profiles
    speed, squares = np.sqrt(temperature), lines.squares(velocity)
    change, loss = np.empty((2, *f.shape))
    drag, cooling = np.empty((2, len(f)))
    for i, (term, n) in enumerate(zip(terms, density, strict=True)):
        frame = Frame(float(velocity[i]), float(speed[i]))
        own = speed[i] * term.loss((mesh.vy.nodes[:, None] ** 2 + squares[i]) / temperature[i])
        local, rates = term(mesh, lines.boxed(f[i] / n), frame, lines.boxed(own))
        np.multiply(local.reshape(own.shape), n * n, out=change[i])
        np.multiply(own, n, out=loss[i])
        drag[i] = n * rates.drag[0]
        cooling[i] = 2 * drag[i] - n * rates.heating[0] / temperature[i]
    if drag.any():
        change += drag[:, None, None] * contracted(mesh, f, profiles)
    leak = _restore_balances(mesh, change, cooling, profiles)
    return Collided(change, loss, cooling, drag, leak)


def _restore_balances(mesh: Mesh, change: Array, cooling: Array, profiles: Profiles) -> Array:
    """Make `change` keep mass and momentum and cool at this rate, in place. Return its `leak`."""
    density, velocity, temperature = profiles
    energy = mesh.dim * density * temperature
    excess = about(velocity, low_moments(mesh.vy, mesh.lines.reduced(change)))
    excess[:, NORMAL] += cooling * energy
    near_equilibrium = NearEquilibrium(mesh.vy, mesh.dim, velocity, temperature)
    change -= near_equilibrium.maxwellian_change(excess) @ mesh.lines.expansions(
        velocity, temperature
    )
    return (excess[:, NORMAL] + excess[:, LATERAL]) / energy


@dataclass(frozen=True)
class Defect:
    """What the `terms` on finer grids add to the change and the cooling rate that rough ones give."""

    terms: Sequence[LocalTerm]
    change: Array
    cooling: Array
    leak: Array
    """The `Collided.leak` of those terms."""


@dataclass(frozen=True)
class Evaluation:
    """The equation at one f."""

    f: Array
    profiles: Profiles
    collided: Collided
    residual: Array
    """∂f/∂t, which vanishes in the steady state."""


class Equation:
    """The residual of the steady equation, at the nodes in y that are not the image of another."""

    def __init__(self, slab: Slab, mesh: Mesh) -> None:
        self.slab, self.mesh = slab, mesh
        self.streaming = Streaming(slab, mesh.y, mesh.vy)

    def profiles(self, f: Array) -> Profiles:
        return Profiles.of(low_moments(self.mesh.vy, self.mesh.lines.reduced(f)), self.mesh.dim)

    def at_walls(self, whole: Array) -> Array:
        """f at both walls, from f at all y."""
        return self.streaming.at_walls(whole, self.mesh.lines)

    def __call__(
        self, terms: Sequence[LocalTerm], f: Array, profiles: Profiles, defect: Defect | None
    ) -> Evaluation:
        collided = collide(self.mesh, terms, f, profiles)
        if defect:
            collided.change += defect.change
            collided.cooling += defect.cooling
            collided.leak = defect.leak
        residual = self.streaming(self.mesh.unfold(f), self.mesh.lines, len(f))
        residual += collided.change
        return Evaluation(f, profiles, collided, residual)
