"""The Chapman–Enskog equations in the speed alone, each of which is one small dense system.

Each unknown is f(V) g(V) times 1, V_x or V_x V_y, and the operators take that form into itself. The g of
all species stand one after the other. Each f has unit mass, and n = T = ν₀ = 1.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.numerics.rules import solid_angle
from kinetic.radial.equation import RadialEquation
from kinetic.radial.iteration import linearised
from kinetic.results.coefficients import Coefficient, Response

_AT_POLE = 1e-10
"""A mode that decays at this share of a typical mode's rate is taken not to decay."""
_SHARP, _MODES = 4.0, 7
"""With a cusp exponent below the first, the spectrum is that on so many polynomials."""


def _balanced(gas: Composition, currents: Array) -> Array:
    """The currents, with that of the species that has most mass taken from Σ m_i J_i = 0.

    Beside a rare species it is as small as that one's, and its own integral is lost in rounding.
    """
    main = int((gas.fractions * gas.masses).argmax())
    others = np.arange(len(gas)) != main
    currents[main] = -gas.masses[others] @ currents[others] / gas.masses[main]
    return currents


class RadialResponse(Response):
    """The linearised equation, as matrices that act on g at the nodes. `species` is the one to tag."""

    def __init__(self, equation: RadialEquation, species: int, temperature: float) -> None:
        self._equation, self._species = equation, species
        self._frequency = math.sqrt(temperature)
        self._gas = equation.problem.term.gas
        self._f = equation.estimate.profiles
        self._dim = equation.dim
        self._owner = np.repeat(np.arange(len(self._f)), [f.mesh.count for f in self._f])
        self._members = self._owner == np.arange(len(self._f))[:, None]
        self._speeds = np.concatenate([f.mesh.speeds for f in self._f])
        self._slope = np.concatenate([f.mesh.first @ f.values for f in self._f]) / self._speeds
        self._warming = -(self._dim + self._speeds**2 * self._slope) / 2  # ∂ ln f/∂ ln T.
        self.cooling_rate = equation.estimate.drive
        self.current = np.ones(self._f[species].mesh.count)
        self._second = self._means(2) / self._dim
        self._fourth = self._means(4) / self._dim
        self._pairs = list(zip(equation.encounters, equation.gains, equation.losses, strict=True))
        self._operators: dict[tuple[int, bool], Array] = {}
        if equation.problem.cools and self._gas.fractions.all():
            self._prepare()

    def _prepare(self) -> None:
        """The pressure, and how the cooling state changes with the logarithm of each density."""
        gas, term, variance = self._gas, self._equation.problem.term, self._equation.variance
        x = gas.fractions
        unit = np.eye(len(gas))
        self._rates = term.rates(variance)
        self._reach = gas.diameter * gas.sizes
        self._alpha = np.broadcast_to(term.alpha, unit.shape)  # type: ignore[arg-type]
        # A pair's collisional pressure, over the mean square of its normal relative velocity.
        impulses = (x * gas.masses)[:, None] * gas.mass_share.T * (1 + self._alpha)
        sphere = solid_angle(self._dim) / (4 * self._dim)
        self._virial = sphere * impulses * self._rates * self._reach
        growths = unit[:, None, :] + gas.contact_slopes
        # A single gas only changes its clock.
        self._changes = np.zeros((1, len(self._owner)))
        self.cooling_slopes = self.cooling_rate * growths[:, 0, 0]
        if len(gas) > 1:
            drags = term.drag / 2 * np.sum(gas.cooling_rates(variance) * growths, axis=2)
            source = -2 * drags[:, self._owner] * self._warming
            for pair, gain, loss in self._pairs:
                i, j = pair.species, pair.partner
                change = self._rates[i, j] * (gain.values - loss.values)
                source[:, self._members[i]] += np.outer(growths[:, i, j], change)
            found = self._scalar(source, 0.0, x * (1 - gas.masses * variance))
            self._changes = found[:, :-1]
            self.cooling_slopes = found[:, -1]
        pairs = self._virial * (variance[:, None] + variance)
        self.pressure = 1 + float(pairs.sum())
        self.pressure_slopes = x + np.sum(pairs * (growths + unit[:, :, None]), axis=(1, 2))
        self.pressure_slopes += self._changes @ self._second.T @ (2 * self._virial.sum(1))

    def source(self, gradient: str) -> Array:
        gas, dim, variance = self._gas, self._dim, self._equation.variance
        if gradient == "shear":
            return self._slope + self._displaced(2)
        if gradient == "expansion":
            # The nonlocal drag, Eq. (B10), weakens as the mean of u³ does between partners that recede.
            receding = 3 / dim * self._reach * np.sqrt(math.pi / 8 / (variance[:, None] + variance))
            drags = gas.nonlocal_drag * np.sum(gas.cooling_rates(variance) * receding, axis=1)
            free = self._changes.sum(0) + (drags[self._owner] - 2 / dim) * self._warming
            return free + self._displaced(0) / dim
        changes, contacts, _ = self._gradient(gradient)
        pushes = self.pressure_slopes if gradient == "density" else np.array([self.pressure])
        source = -changes - np.outer(pushes, self._slope) / (gas.fractions @ gas.masses)
        for i, j, matrix in self._pushes:
            partner = changes[:, self._members[j]] @ self._equation.marginals[j].response(0).T
            source[:, self._members[i]] += (partner + contacts[:, i, j, None]) @ matrix.T
        return source if gradient == "density" else source[0]

    def _gradient(self, gradient: str) -> tuple[Array, Array, Array]:
        """The slopes of ln(n_i f_i) and of ln χ_ij, and the latter's odd part, by each field that
        varies."""
        if gradient == "temperature":
            return self._warming[None], *np.zeros((2, 1, *self._reach.shape))
        offsets = self._gas.contact_offsets
        return self._changes + self._members, self._gas.contact_slopes / 2 + offsets, offsets

    def _contacts(self, degree: int, odd: bool) -> Iterator[tuple[int, int, Array]]:
        """For each pair, the response to a partner's F that changes over the diameter between them."""
        if not self._gas.packing_fraction:
            return
        for pair, gain, loss in self._pairs:
            i, j = pair.species, pair.partner
            change = gain.partner_response(degree, odd) - loss.partner_response(degree, odd)
            yield i, j, self._rates[i, j] * self._reach[i, j] * change

    @cached_property
    def _pushes(self) -> list[tuple[int, int, Array]]:
        return list(self._contacts(1, False))

    def _displaced(self, degree: int) -> Array:
        """The source that partners make whose flow velocity differs at the point of contact."""
        source = np.zeros(len(self._owner))
        for i, j, matrix in self._contacts(degree, True):
            met = self._equation.marginals[j].profile
            source[self._members[i]] -= matrix @ (met.mesh.first @ met.values / met.mesh.speeds)
        return source

    def decays(self, coefficient: Coefficient) -> bool:
        equation = self._equation
        decay = self._system(coefficient)
        if coefficient.tagged and not equation.problem.term.drag:
            return True  # Tagged particles then make a Markov process, all of whose modes decay.
        species = [self._species] if coefficient.tagged else equation.problem.free
        sharpest = min(equation.cusp(i).exponent for i in species)
        if (coefficient.tagged or len(species) > 1) and sharpest < _SHARP:
            # At a cusp single values may grow, though no mass does. So only smooth modes count.
            pairs = [self._polynomials(i, coefficient.harmonic) for i in species]
            tests, modes = zip(*pairs, strict=True)
            from scipy.linalg import block_diag

            decay = block_diag(*tests) @ decay @ block_diag(*modes)
        rates = np.linalg.eigvals(decay).real
        return bool(rates.min() > _AT_POLE * np.median(np.abs(rates)))

    def solve(self, coefficient: Coefficient, source: Array) -> Array:
        if not coefficient.harmonic:
            return self._scalar(source, coefficient.shift, 0.0)
        found = np.linalg.solve(self._system(coefficient), source.T)
        if coefficient.harmonic == 1 and not coefficient.tagged:
            found -= self._drift @ found
        return found.T

    def flux(self, coefficient: Coefficient, x: Array) -> Any:
        gas, dim, variance = self._gas, self._dim, self._equation.variance
        if coefficient.tagged:
            return self._second[self._species, self._members[self._species]] @ x / self._frequency
        if coefficient.carries == "cooling":
            # The last unknown is the whole rate at which ln T falls.
            return 2 * self.pressure / dim - x[-1]
        masses = gas.fractions * gas.masses
        shared = 2 * self._virial.sum(1)
        if coefficient.carries == "momentum":
            direct = 4 * np.sum(self._virial * self._reach * self._impacts[0].sum(2))
            if not coefficient.harmonic:
                return shared @ self._second @ x[:-1] - direct / dim
            return ((masses + 2 * shared / (dim + 2)) @ self._fourth @ x - direct) / (dim + 2)
        per_density = gas.fractions if coefficient.gradient == "density" else 1.0
        if coefficient.carries == "particles":
            return _balanced(gas, (gas.fractions[:, None] * self._second) @ x.T) / per_density
        weights = 2 * self._virial
        changes, _, offsets = self._gradient(coefficient.gradient)
        skew = masses / 2 + 3 / (dim + 2) * np.sum(weights * (1 / 2 + self._recoil), axis=1)
        carried = skew @ self._fourth
        carried += (weights * (3 * self._recoil - 1 / 2)) @ variance @ self._second
        energies = (weights * self._reach)[..., None] * self._impacts[1]
        direct = np.sum(offsets * energies.sum(2), axis=(1, 2)) - changes @ energies.sum((0, 1))
        return (x @ carried + direct.reshape(x.shape[:-1])) / per_density

    @cached_property
    def _recoil(self) -> Array:
        """The energy that an impact carries is its impulse times [mean normal velocity + this·u]."""
        return (1 + self._alpha) * (self._gas.mass_share - self._gas.mass_share.T) / 4

    @cached_property
    def _impacts(self) -> Array:
        """For each pair, the rows for the means over u > 0 of g·u, and of g·u² times that bracket."""
        rows = np.zeros((2, *self._reach.shape, len(self._owner)))
        means = self._means(0)
        for pair, _, loss in self._pairs:
            i, j = pair.species, pair.partner
            own = self._members[i]
            u = loss.approach
            velocity = self._speeds[own, None, None] * loss.cosines
            velocity = velocity + (self._recoil[i, j] - 1 / 2) * u
            rows[:, i, j, own] = means[i, own] * [
                loss.values,
                np.sum(loss.terms * u * velocity, axis=(1, 2)),
            ]
        return rows / solid_angle(self._dim)

    def _scalar(self, source: Array, shift: float, energy: Array | float) -> Array:
        """An isotropic response with this change of energy and none of mass, and last its cooling rate."""
        matrix = self._jacobian.copy()
        count = len(self._owner)
        matrix[:count, :count] -= shift * self.cooling_rate * np.eye(count)
        given = np.zeros((*source.shape[:-1], len(matrix)))
        given[..., :count], given[..., -1] = -source, energy
        scales = np.abs(matrix).max(1)
        found = np.linalg.solve(matrix / scales[:, None], (given / scales).T).T
        return found[..., [*range(count), -1]]

    @cached_property
    def _jacobian(self) -> Array:
        matrix, *_ = linearised(self._equation)
        return matrix

    @cached_property
    def _drift(self) -> Array:
        """Projects onto the shift of all species together that has the same momentum."""
        momentum = (self._gas.fractions * self._gas.masses) @ self._second
        return np.outer(self._slope, momentum) / (momentum @ self._slope)

    def _system(self, coefficient: Coefficient) -> Array:
        """M + shift·ζ."""
        key = coefficient.harmonic, coefficient.tagged
        if key not in self._operators:
            self._operators[key] = self._operator(*key)
        operator = self._operators[key]
        return operator + coefficient.shift * self.cooling_rate * np.eye(len(operator))

    def _operator(self, degree: int, tagged: bool) -> Array:
        equation, blocks = self._equation, []
        species = [self._species] if tagged else equation.problem.free
        for i in species:
            own = equation.tagged(i, degree)
            nodes = self._members[i]
            own += self._f[i].mesh.upwinding(own)
            if degree == 1:
                drag = equation.problem.term.drags(equation.variance)[i]
                own -= drag * np.outer(self._slope[nodes], self._second[i, nodes])
            row = [0 if tagged else equation.field(i, j, degree) for j in species]
            blocks.append([x + own if i == j else x for j, x in zip(species, row, strict=True)])
        decay: Array = -np.block(blocks)  # type: ignore[arg-type]
        if degree == 1 and not tagged:  # No source has momentum, so that mode may as well decay.
            decay += (2 * self.cooling_rate + self._rates.max()) * self._drift
        return decay

    def _means(self, degree: int) -> Array:
        """The matrix that takes g to each species' ∫ f V^degree g."""
        return self._members * np.concatenate([f.means(self._dim, degree) for f in self._f])

    def _polynomials(self, i: int, degree: int) -> tuple[Array, Array]:
        """The matrices from g to the amplitudes of smooth orthogonal modes, and back."""
        f = self._f[i]
        v = self._f[i].mesh.speeds
        weights = np.exp(f.values) * v ** (self._dim + 2 * degree - 1) * np.hypot(f.mesh.core, v)
        root = np.sqrt(weights)[:, None]
        x = np.sqrt(1 + v**2 / self._equation.variance[i])
        powers = np.vander(x - np.average(x, weights=root[:, 0] ** 2), _MODES, increasing=True)
        orthogonal, triangle = np.linalg.qr(root * powers)
        return (root * orthogonal).T, powers @ np.linalg.inv(triangle)
