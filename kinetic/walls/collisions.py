"""The model's term at every y, with exact balances of mass, momentum and energy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinetic.velocity.grid import Array
from kinetic.walls.bulk import (
    LATERAL,
    NORMAL,
    Bulk,
    Profiles,
    about,
    low_moments,
)
from kinetic.walls.drag import contracted
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.mesh import Mesh


class Collided(NamedTuple):
    change: Array
    """∂f/∂t."""
    loss: Array
    """The collision frequency, in the shape of f."""
    cooling: Array
    """ζ."""
    defect: Array
    """The rate of change of the energy that had to be corrected, over the energy."""


def collide(mesh: Mesh, terms: Sequence[LocalTerm], f: Array, profiles: Profiles) -> Collided:
    """With one term for each node of f in y."""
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
    wrong = Bulk(mesh.vy, dim, velocity, temperature).maxwellian(found)
    change -= wrong @ mesh.lifts(velocity, temperature)
    return Collided(change, loss, cooling, (found[:, NORMAL] + found[:, LATERAL]) / energy)
