"""The kinetic equations between walls: streaming on each species' mesh, and the model's term at every y."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.walls import bulk
from kinetic.walls.bulk import NearEquilibrium, Profiles, about, low_moments
from kinetic.walls.drag import contracted
from kinetic.walls.lines import Lines
from kinetic.walls.local import Collided, LocalTerm
from kinetic.walls.mesh import Distribution, Mesh
from kinetic.walls.state import GasState, ReducedState
from kinetic.walls.streaming import Streaming


@dataclass(frozen=True)
class Balanced:
    """A collision term, or a part of one, that conserves mass exactly, and changes the momentum and
    the energy at exactly the model's rates."""

    change: Array
    """∂f/∂t."""
    acceleration: Array
    """The acceleration along x that the other species cause at each y."""
    cooling: Array
    """The rate −d ln T/dt of the species at each y."""
    energy_correction: Array
    """The rate of change of the energy that had to be corrected, over the energy."""

    def minus(self, other: "Balanced") -> "Balanced":
        return Balanced(
            self.change - other.change,
            self.acceleration - other.acceleration,
            self.cooling - other.cooling,
            self.energy_correction - other.energy_correction,
        )


@dataclass(frozen=True)
class Evaluation:
    """The equation of one species at one distribution."""

    at: Distribution
    term: Balanced
    loss: Array
    """The collision frequency, which broadcasts to the shape of f."""
    drag: Array
    """The rate γ of the model's drag."""
    residual: Array
    """∂f/∂t, which vanishes in the steady state."""

    def with_rates(self, added: Balanced) -> "Evaluation":
        """The evaluation with the acceleration and the cooling of a further term."""
        acceleration = self.term.acceleration + added.acceleration
        cooling = self.term.cooling + added.cooling
        return replace(self, term=replace(self.term, acceleration=acceleration, cooling=cooling))


class Equation:
    """The steady equation of one species, at the nodes in y that are not the image of another."""

    def __init__(self, streaming: Streaming, lines: Lines) -> None:
        self.slab, self.streaming = streaming.slab, streaming
        self.mesh = Mesh(streaming.y, streaming.vy, lines, self.slab.symmetric)

    def resampled(self, at: Distribution, source: "Equation") -> Distribution:
        """The distribution of another mesh on this one."""
        f = source.streaming.moved(source.mesh.unfold(at.f), self.mesh.y)
        return Distribution.of(self.mesh, self.mesh.resampled(f[: self.mesh.distinct], source.mesh))

    def state(self, at: Distribution) -> ReducedState:
        """The reduced form of a distribution, at all nodes in y."""
        return ReducedState(self.streaming, self.mesh.unfold_reduced(at.reduced), self.mesh.dim)

    def at_walls(self, whole: Array) -> Array:
        """f at both walls, from f at all y."""
        return self.streaming.at_walls(whole, self.mesh.lines)

    def __call__(self, collided: Collided, at: Distribution, defect: Balanced | None) -> Evaluation:
        """The equation with this term, which is overwritten, and to which the fixed `defect` is added."""
        mesh = self.mesh
        if collided.drag.any():
            collided.change += contracted(mesh, at.f, at.profiles, collided.drag)
        term = self.balanced(collided, at.profiles)
        if defect:
            change = term.change
            change += defect.change
            acceleration = term.acceleration + defect.acceleration
            cooling = term.cooling + defect.cooling
            term = Balanced(
                change, acceleration, cooling, term.energy_correction + defect.energy_correction
            )
        residual = self.streaming(mesh.unfold(at.f), mesh.lines, len(at.f))
        residual += term.change
        return Evaluation(at, term, collided.loss, collided.drag, residual)

    def balanced(self, collided: Collided, profiles: Profiles) -> Balanced:
        """Subtract the perturbed Maxwellian that makes the term `Balanced`. This overwrites `collided`."""
        mesh, change = self.mesh, collided.change
        density, velocity, temperature = profiles
        cooling = 2 * collided.drag - collided.heating / temperature
        energy = mesh.dim * density * temperature
        excess = about(velocity, low_moments(mesh.vy, mesh.lines.reduced(change)))
        excess[:, [bulk.MOMENTUM, bulk.FLUX]] -= density[:, None] * collided.force
        excess[:, bulk.NORMAL] += cooling * energy
        near_equilibrium = NearEquilibrium(mesh.vy, mesh.dim, velocity, temperature)
        reduced = near_equilibrium.maxwellian_change(excess)
        change -= reduced @ mesh.lines.expansions(velocity, temperature)
        energy_correction = (excess[:, bulk.NORMAL] + excess[:, bulk.LATERAL]) / energy
        return Balanced(change, collided.force[:, 0], cooling, energy_correction)


class System:
    """The equations of all species of a gas, which its collisions couple."""

    def __init__(
        self, gas: Composition, streamings: Sequence[Streaming], lines: Sequence[Lines]
    ) -> None:
        self.gas, self.streamings, self.lines = gas, streamings, lines
        self.equations = [Equation(*pair) for pair in zip(streamings, lines, strict=True)]
        self.meshes = [one.mesh for one in self.equations]
        self.tallest = max(self.equations, key=lambda one: len(one.mesh.y))
        """The equation whose elements in y hold those of all others."""

    def __iter__(self) -> Iterator[Equation]:
        return iter(self.equations)

    @property
    def open_above(self) -> bool:
        """Whether the mesh of any species ends in an open top instead of a lid."""
        return any(one.slab.open_above for one in self)

    def distributions(self, values: Sequence[Array]) -> list[Distribution]:
        return [Distribution.of(mesh, f) for mesh, f in zip(self.meshes, values, strict=True)]

    def resampled(self, species: Sequence[Distribution], source: "System") -> list[Distribution]:
        """The distributions of other meshes on these."""
        return [new.resampled(at, old) for new, at, old in zip(self, species, source, strict=True)]

    def state(self, species: Sequence[Distribution]) -> GasState:
        return GasState([one.state(at) for one, at in zip(self, species, strict=True)])

    def __call__(
        self,
        term: LocalTerm,
        species: Sequence[Distribution],
        defects: Sequence[Balanced],
        slack: float,
    ) -> list[Evaluation]:
        """The equations with this term, to which the fixed `defects` are added. It may err by `slack`."""
        collided = term(species, slack)
        return [
            equation(collided[s], species[s], defects[s] if defects else None)
            for s, equation in enumerate(self)
        ]

    def balanced(self, collided: Sequence[Collided], at: Sequence[Distribution]) -> list[Balanced]:
        return [equation.balanced(collided[s], at[s].profiles) for s, equation in enumerate(self)]
