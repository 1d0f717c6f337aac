"""The initial state of all species, normalised to n = T = 1 and zero momentum."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from kinetic.initial.parts import Part, read_parts
from kinetic.initial.profile import Profile
from kinetic.models.composition import Composition
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import gaussian, trace


@dataclass(frozen=True)
class Start:
    """Each species' shape (None for a Maxwellian), covariance and mean velocity."""

    profiles: list[Profile | None]
    covariance: Array
    velocity: Array
    description: str

    @property
    def maxwellian(self) -> bool:
        """Whether this is the default start."""
        return self.description == "maxwellian"

    @property
    def variance(self) -> Array:
        return trace(self.covariance) / self.covariance.shape[-1]

    @property
    def reach(self) -> float:
        """The extent that the tails need."""
        return max((profile.reach / 0.75 for profile in self.profiles if profile), default=0.0)

    def sample(self, grid: Grid) -> Array:
        return np.stack([p.sample(grid) if p else gaussian(grid) for p in self.profiles])

    def complaints(self, grid: Grid, f: Array) -> list[str]:
        """What is doubtful about the user's data, and what their `sample` f has not kept."""
        found = [doubt for profile in self.profiles if profile for doubt in profile.doubts]
        for profile, values in zip(self.profiles, f, strict=True):
            if profile and (lost := profile.lost_by(grid, values)):
                cure = f"points above {grid.points}"
                if profile.reach >= 0.75 * grid.extent:
                    cure = f"extent above {grid.extent:g}, and points with it"
                found.append(
                    f"The grid does not keep the moments of the start ({lost}): raise {cure}."
                )
        return list(dict.fromkeys(found))


def read_start(initial: Any, gas: Composition, holds_bath: bool) -> Start:
    """Particles and tables in physical units share one unit. Else species i's is √(T/m_i)."""
    if initial is None:
        description = "maxwellian"
    else:
        is_path = isinstance(initial, str | os.PathLike)
        description = (
            f"initial_f, from {os.path.basename(initial) if is_path else type(initial).__name__}"
        )
    parts = read_parts(initial, gas)
    if holds_bath:  # The bath keeps its temperature and velocity, but not its shape.
        bath = parts[-1]
        parts[-1] = Part(None, trace(bath.covariance) / gas.dim * np.eye(gas.dim), bath.velocity)
    covariance = np.array([part.covariance for part in parts])
    velocity = np.array([part.velocity for part in parts])
    flow, temperatures = gas.barycentric(velocity, trace(covariance) / gas.dim)
    temperature = gas.fractions @ temperatures
    profiles = [part.profile for part in parts]
    return Start(
        profiles, covariance / temperature, (velocity - flow) / temperature**0.5, description
    )
