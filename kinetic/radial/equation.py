"""The equation of isotropic steady states, for φ = ln f of each species:

    0 = Q⁺/f − ν + γ (d + V φ′) + D (φ″ + φ′² + (d − 1) φ′/V).

γ holds all drags, less the ζ/2 that keeps a cooling gas at T = 1, and D all noises. Speeds are in
√(T/m) at T = 1 for every species.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kinetic.errors import ConvergenceError
from kinetic.flows import Flow
from kinetic.models.term import Encounter, RadialTerm
from kinetic.numerics import Array
from kinetic.radial.collisions import Counts, Integral, Marginal
from kinetic.radial.mesh import LogProfile

RUNAWAY = (
    "A rare, heavy species cools more slowly than the rest, until its speeds gather on a thin shell: "
    "take less extreme masses or fractions, or a larger alpha."
)


class Hollow(NamedTuple):
    """A heavy tracer in a cooling gas may gather on a shell, inside which f is absurdly small.

    Below the `speed` where f has fallen past all interest, a made-up `diffusion` keeps ln f tame.
    """

    speed: float
    diffusion: float

    def __call__(self, v: Array) -> Array:
        return self.diffusion * np.exp(-((4 * v / self.speed) ** 2))


@dataclass(frozen=True)
class Problem:
    """A gas in an isotropic flow, with the `reference` distribution that its term may need."""

    term: RadialTerm
    flow: Flow
    temperature: float | None
    """If T is held, the rate of the noise or of the cooling is an unknown."""
    reference: LogProfile | None = None
    hollows: Mapping[int, Hollow] = field(default_factory=dict)

    @cached_property
    def free(self) -> range:
        """The species that are not held at equilibrium."""
        count = len(self.term.gas)
        return range(count - 1 if self.flow.holds_bath else count)

    @property
    def finds_drive(self) -> bool:
        return self.temperature is not None

    @property
    def cools(self) -> bool:
        return self.finds_drive and not self.flow.forcing(1.0).noise

    @property
    def algebraic(self) -> bool:
        """Whether the tail is a power law, as for inelastic Maxwell particles that cool."""
        term = self.term
        return self.cools and not (term.hard or term.drag or term.gas.elastic)

    def motion(self, variance: Array, drive: float) -> tuple[Array, Array]:
        """γ and D of each species. The `drive` of a cooling gas is ζ."""
        gas = self.term.gas
        friction, bath = self.flow.solvent(len(gas))
        noise = self.flow.forcing(drive).noise / (2 * gas.fractions @ gas.masses)
        drag = self.term.drags(variance) + friction
        if self.cools:
            drag = drag - drive / 2
        return drag, noise + friction * bath / gas.masses


class Iterate(NamedTuple):
    """A trial state: each species' ln f, and the rate of the drive."""

    profiles: Sequence[LogProfile]
    drive: float

    def variance(self, dim: int) -> Array:
        moments = np.array([[f.moment(dim, degree) for f in self.profiles] for degree in (0, 2)])
        require_finite(np.log(moments))
        return moments[1] / (dim * moments[0])


class GainAndLoss(NamedTuple):
    """Q⁺/f and the collision frequency ν of a species, at its nodes."""

    gain: Array
    loss: Array


class Cusp(NamedTuple):
    """The part of f that goes as V^`exponent` at V = 0, and the width over which noise blurs it."""

    exponent: float
    blur: float


def require_finite(*arrays: Array) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise ConvergenceError(f"The isotropic state diverged. {RUNAWAY}")


class RadialEquation:
    """The equation at the nodes of the meshes, with quadrature rules that suit states near `estimate`."""

    def __init__(self, problem: Problem, estimate: Iterate, counts: Counts) -> None:
        self.problem, self.dim = problem, problem.term.gas.dim
        profiles = estimate.profiles
        widths = np.sqrt(estimate.variance(self.dim))
        self.encounters = [pair for pair in problem.term.encounters if pair.species in problem.free]
        self.marginals = {
            j: Marginal(profiles[j], self.dim, widths[j], counts.approaches)
            for j in sorted({pair.partner for pair in self.encounters})
        }

        def integral(pair: Encounter, gain: bool) -> Integral:
            i, j = pair.species, pair.partner
            met = self.marginals[j].profile
            return Integral(pair, profiles[i], met, (widths[i], widths[j]), self.dim, counts, gain)

        self.gains = [integral(pair, True) for pair in self.encounters]
        self.losses = [integral(pair, False) for pair in self.encounters]

    def update(self, estimate: Iterate) -> None:
        """Move to another state on the same meshes."""
        self.estimate, self.variance = estimate, estimate.variance(self.dim)
        for j, marginal in self.marginals.items():
            marginal.update(estimate.profiles[j])
        for pair, *integrals in zip(self.encounters, self.gains, self.losses, strict=True):
            for integral in integrals:
                met = self.marginals[pair.partner].profile
                integral.update(estimate.profiles[pair.species], met)

    def collisions(self, i: int, variance: Array) -> GainAndLoss:
        """The collision term of a species, with the rates taken at these variances."""
        term = self.problem.term
        f = self.estimate.profiles[i]
        gain, loss = np.zeros((2, f.mesh.count))
        for rate, gained, lost, _ in self._pairs(i, variance):
            gain += rate * gained.values
            loss += rate * lost.values
        if self.problem.reference is not None:
            speed = np.sqrt(variance[i])
            shape = self.problem.reference(f.mesh.speeds / speed) - self.dim * np.log(speed)
            gain += term.relaxation * speed * np.exp(shape - f.values)
            loss += term.relaxation * speed
        return GainAndLoss(gain, loss)

    def residual(self, i: int, variance: Array, drive: float) -> Array:
        """The right-hand side of a species, with its coefficients taken at these values."""
        f = self.estimate.profiles[i]
        dim = self.dim
        drag, diffusion = self._motion(i, variance, drive)
        v = f.mesh.speeds
        slope = f.mesh.first @ f.values
        laplacian = f.mesh.second @ f.values + slope**2 + (dim - 1) * slope / v
        gain, loss = self.collisions(i, variance)
        return gain - loss + drag * (dim + v * slope) + diffusion * laplacian

    def tagged(self, i: int, degree: int) -> Array:
        """The response of a species to δf = f V^ℓ P_ℓ(cos θ) g(V) of its own, with all partners held.

        The matrix takes g to the rate of change of δf, over f V^ℓ P_ℓ. The equation of f itself has
        been subtracted, so that for ℓ = 0 it is the Jacobian of `residual`.
        """
        f = self.estimate.profiles[i]
        dim = self.dim
        drag, diffusion = self._motion(i, self.variance, self.estimate.drive)
        v, first = f.mesh.speeds, f.mesh.first
        slope = first @ f.values
        drift = drag * v + 2 * diffusion * slope
        matrix = (drift + diffusion * (dim - 1 + 2 * degree) / v)[:, None] * first
        matrix += diffusion[:, None] * f.mesh.second
        matrix += np.diag(degree * drift / v - self.collisions(i, self.variance).gain)
        for rate, gain, _, _ in self._pairs(i, self.variance):
            matrix += rate * gain.own_response(degree)
        return matrix

    def field(self, i: int, j: int, degree: int) -> Array:
        """The response of species i to δf = f V^ℓ P_ℓ(cos θ) g(V) of its partner j, as a matrix on g."""
        profiles = self.estimate.profiles
        odd = degree == 1
        matrix = np.zeros((profiles[i].mesh.count, profiles[j].mesh.count))
        for rate, gain, loss, partner in self._pairs(i, self.variance):
            if partner == j:
                response = gain.partner_response(degree, odd) - loss.partner_response(degree, odd)
                matrix += rate * response @ self.marginals[j].response(degree)
        return matrix

    def cusp(self, i: int) -> Cusp:
        """The cusp that a drag gives to f of a species. Without one, its exponent is infinite."""
        drag, diffusion = (x[i] for x in self.problem.motion(self.variance, self.estimate.drive))
        if drag <= 0 or i not in self.problem.free or diffusion > drag * self.variance[i] / 2:
            return Cusp(np.inf, 0.0)
        loss = self.collisions(i, self.variance).loss[0]
        return Cusp(float(loss / drag - self.dim), (diffusion / drag) ** 0.5)

    def dissipation(self) -> float:
        """ζT: Eq. (A4), in which every collision is counted once from each side, and the drag."""
        term, gas, dim = self.problem.term, self.problem.term.gas, self.dim
        if self.problem.flow.holds_bath:
            return 0.0
        total = 2 * (gas.fractions * gas.masses * self.variance) @ term.drags(self.variance)
        rates = term.rates(self.variance)
        for pair, loss in zip(self.encounters, self.losses, strict=True):
            i, u = pair.species, loss.approach
            lost = np.sum(loss.terms * (1 - pair.alpha(u) ** 2) * u**2, axis=(1, 2))
            f = self.estimate.profiles[i]
            mean = f.means(dim, 0) @ lost  # Under a law, slow particles may lose nothing.
            if lost.all():
                mean = LogProfile(f.mesh, f.values + np.log(lost)).moment(dim, 0)
            weight = gas.fractions[i] * gas.masses[i] * pair.share / (2 * dim)
            total += weight * rates[i, pair.partner] * mean
        return float(total)

    def _motion(self, i: int, variance: Array, drive: float) -> tuple[float, Array]:
        drag, diffusion = self.problem.motion(variance, drive)
        mesh = self.estimate.profiles[i].mesh
        hollow = self.problem.hollows.get(i)
        # This blurs f by half the core, which changes its integrals by the square of that.
        rounding = np.full(mesh.count, max(drag[i], 0) * mesh.core**2 / 4 if mesh.cusped else 0.0)
        return drag[i], diffusion[i] + rounding + (hollow(mesh.speeds) if hollow else 0)

    def _pairs(self, i: int, variance: Array) -> list[tuple[float, Integral, Integral, int]]:
        rates = self.problem.term.rates(variance)
        return [
            (rates[i, pair.partner], gain, loss, pair.partner)
            for pair, gain, loss in zip(self.encounters, self.gains, self.losses, strict=True)
            if pair.species == i
        ]
