"""The kinetic equation between walls on one mesh: streaming, and the model's term at every y."""

from dataclasses import dataclass
from typing import NamedTuple

from kinetic.numerics import Array
from kinetic.walls.boundary import Slab
from kinetic.walls.bulk import LATERAL, NORMAL, NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.drag import contracted
from kinetic.walls.local import Collided, LocalTerm
from kinetic.walls.mesh import Mesh
from kinetic.walls.state import ReducedState
from kinetic.walls.streaming import Streaming


class Distribution(NamedTuple):
    """f at the nodes in y that are not the image of another, with what follows from it at once."""

    f: Array
    reduced: Array
    profiles: Profiles


@dataclass(frozen=True)
class Balanced:
    """A term, or a part of one, that keeps mass and momentum exactly and cools at its own rate."""

    change: Array
    """∂f/∂t."""
    cooling: Array
    """The cooling rate ζ at each y."""
    leak: Array
    """The rate of change of the energy that had to be corrected, over the energy."""


@dataclass(frozen=True)
class Evaluation:
    """The equation at one distribution."""

    at: Distribution
    term: Balanced
    loss: Array
    """The collision frequency, which broadcasts to the shape of f."""
    drag: Array
    """The rate γ of the model's drag."""
    residual: Array
    """∂f/∂t, which vanishes in the steady state."""


class Equation:
    """The residual of the steady equation, at the nodes in y that are not the image of another."""

    def __init__(self, slab: Slab, mesh: Mesh) -> None:
        self.slab, self.mesh = slab, mesh
        self.streaming = Streaming(slab, mesh.y, mesh.vy)

    def distribution(self, f: Array) -> Distribution:
        reduced = self.mesh.lines.reduced(f)
        profiles = Profiles.of(low_moments(self.mesh.vy, reduced), self.mesh.dim)
        return Distribution(f, reduced, profiles)

    def resampled(self, at: Distribution, source: "Equation") -> Distribution:
        """The distribution of another mesh on this one."""
        f = source.streaming.moved(source.mesh.unfold(at.f), self.mesh.y)
        return self.distribution(self.mesh.resampled(f[: self.mesh.distinct], source.mesh))

    def state(self, at: Distribution) -> ReducedState:
        """The reduced form of a distribution, at all nodes in y."""
        return ReducedState(self.streaming, self.mesh.unfold_reduced(at.reduced), self.mesh.dim)

    def at_walls(self, whole: Array) -> Array:
        """f at both walls, from f at all y."""
        return self.streaming.at_walls(whole, self.mesh.lines)

    def __call__(
        self, term: LocalTerm, at: Distribution, defect: Balanced | None, slack: float
    ) -> Evaluation:
        """The equation with this term, to which the fixed `defect` is added. It may err by `slack`."""
        mesh = self.mesh
        collided = term(mesh, at.f, at.profiles, slack)
        if collided.drag.any():
            collided.change += contracted(mesh, at.f, at.profiles, collided.drag)
        own = self.balanced(collided, at.profiles)
        change, cooling, leak = own.change, own.cooling, own.leak
        if defect:
            change += defect.change
            cooling, leak = cooling + defect.cooling, leak + defect.leak
        residual = self.streaming(mesh.unfold(at.f), mesh.lines, len(at.f))
        residual += change
        total = Balanced(change, cooling, leak)
        return Evaluation(at, total, collided.loss, collided.drag, residual)

    def balanced(self, collided: Collided, profiles: Profiles) -> Balanced:
        """Restore the balances by a small change of the Maxwellian. This overwrites `collided`."""
        mesh, change, (density, velocity, temperature) = self.mesh, collided.change, profiles
        cooling = 2 * collided.drag - collided.heating / temperature
        energy = mesh.dim * density * temperature
        excess = about(velocity, low_moments(mesh.vy, mesh.lines.reduced(change)))
        excess[:, NORMAL] += cooling * energy
        reduced = NearEquilibrium(mesh.vy, mesh.dim, velocity, temperature).maxwellian_change(
            excess
        )
        change -= reduced @ mesh.lines.expansions(velocity, temperature)
        return Balanced(change, cooling, (excess[:, NORMAL] + excess[:, LATERAL]) / energy)
