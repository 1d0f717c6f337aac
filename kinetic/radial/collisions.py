"""The collision term of isotropic distributions, over f, as a positive double integral.

With s = v·n, and F the partner's distribution integrated over the plane normal to n,

    Q⁺/f = ∫dn ∫₀^∞ du u exp[ln f(|v + p u n|) + ln F(s − (1 − p) u) − ln f(v)].

The collision frequency ν is the same with p = 0. For Maxwell particles, 1 replaces the factor u.
"""

import math
from typing import NamedTuple

import numpy as np

from kinetic.models.term import Encounter
from kinetic.numerics import Array
from kinetic.numerics.rules import around_peak, latitudes
from kinetic.radial.mesh import LogProfile


class Counts(NamedTuple):
    """The sizes of the rules: over the angle of n on each hemisphere, and over u."""

    angles: int
    approaches: int


def harmonic(dim: int, degree: int, cosine: Array) -> Array:
    """The Legendre polynomial in 3D, and cos(degree·θ) in 2D, up to degree 2."""
    return (dim * cosine**2 - 1) / (dim - 1) if degree == 2 else cosine**degree


class Marginal:
    """F(r) at the nodes of a distribution's mesh, by a rule made for `f`."""

    def __init__(self, f: LogProfile, dim: int, width: float, count: int) -> None:
        self._mesh, self._dim = f.mesh, dim
        r = f.mesh.speeds
        w, weights = around_peak(
            lambda w: f.roughly(np.hypot(r, w)), np.full_like(r, 4 * width), width / 10, 2 * count
        )
        self._speeds = np.hypot(r[:, None], w)
        self._places = f.mesh.locate(self._speeds)
        self._weights = weights * (2 * math.pi * w if dim == 3 else 2)
        self.update(f)

    def update(self, f: LogProfile) -> None:
        """Take new values on the same mesh."""
        exponents = self._mesh.at(f.values, self._places)
        largest = exponents.max(1)
        terms = self._weights * np.exp(exponents - largest[:, None])
        total = terms.sum(1)
        self._shares = terms / total[:, None]
        self.profile = LogProfile(self._mesh, largest + np.log(total))

    def response(self, degree: int) -> Array:
        """The matrix from g to the even function δF/(F r^(ℓ mod 2)); see `Integral`."""
        r = self._mesh.speeds[:, None]
        shape = self._speeds**degree * harmonic(self._dim, degree, r / self._speeds)
        return self._mesh.sums(self._places, self._shares * shape / r ** (degree % 2))


class Integral:
    """Q⁺/f of one encounter, or with `gain` off its ν, at each node. The rate is left out.

    The responses are to δf = f V^ℓ P_ℓ(cos θ) g(V), as matrices from g to δQ⁺/(f V^ℓ P_ℓ).
    """

    def __init__(
        self,
        encounter: Encounter,
        f: LogProfile,
        marginal: LogProfile,
        widths: tuple[float, float],
        dim: int,
        counts: Counts,
        gain: bool,
    ) -> None:
        self._mesh, self._partner, self._dim, self._gain = f.mesh, marginal.mesh, dim, gain
        v = f.mesh.speeds[:, None]
        own, other = widths
        narrowest = min(own, other)
        cusped = gain and f.mesh.cusped
        inner = f.mesh.core if cusped else own
        # The graded rules spread their nodes over the logarithm of the speed.
        decades = math.log10(v.max() / min(narrowest, inner))
        count = math.ceil(counts.angles * max(1, decades * (0.8 if f.mesh.algebraic else 0.5)))
        angles, weights = latitudes(2 * narrowest / v[:, 0], 2 * inner / v[:, 0], count)
        sines = np.hstack([np.sin(angles), -np.sin(angles)])
        cosines = np.tile(np.cos(angles), 2)
        weights = np.tile(weights, 2) * (2 * math.pi * cosines if dim == 3 else 2)
        s, w = v * sines, v * cosines

        def logarithm(u: Array) -> Array:
            if not gain:
                return marginal.roughly(s - u)
            jump = encounter.transfer(u) * u
            return f.roughly(np.sqrt((s + jump) ** 2 + w * w)) + marginal.roughly(s + jump - u)

        # A fast particle was hit by a faster partner, or was faster itself.
        least = float(np.min(encounter.transfer(v))) if gain else 1.0
        reach = min(max(1 / least, 1 / max(abs(1 - least), 1e-3)), 1e3)
        furthest = reach * (np.abs(s) + 4 * own) + 4 * other
        ridges = [np.maximum(-s / least, s / max(1 - least, 1e-3))] if gain else []
        spike = (-s / least, 2 * np.hypot(w, inner) / least) if cusped else None
        count = counts.approaches * (2 if f.mesh.algebraic or cusped else 1)
        u, du = around_peak(logarithm, furthest, narrowest, count, ridges, spike)
        self.approach = u
        self._weights = weights[..., None] * du * (u if encounter.hard else 1)
        self.cosines, s, w = sines[..., None], s[..., None], w[..., None]
        jump = encounter.transfer(u) * u if gain else 0.0
        self._normal = s + jump - u
        self._met = marginal.mesh.locate(self._normal)
        if gain:
            self._before = np.sqrt((s + jump) ** 2 + w * w)
            self._along = v[..., None] + jump * self.cosines
            self._origins = f.mesh.locate(self._before)

    def update(self, f: LogProfile, marginal: LogProfile) -> Array:
        """The integral, for new values on the same meshes."""
        exponents = self._partner.at(marginal.values, self._met)
        if self._gain:
            exponents += self._mesh.at(f.values, self._origins) - f.values[:, None, None]
        self.terms = self._weights * np.exp(exponents)
        self.values = self.terms.sum((1, 2))
        return self.values

    def own_response(self, degree: int) -> Array:
        """To a change of the species' own f, with its partner's F held."""
        if not self._gain:
            return np.diag(self.values)
        weights = self.terms
        if degree:
            turn = harmonic(self._dim, degree, self._along / self._before)
            weights = weights * turn * (self._before / self._mesh.speeds[:, None, None]) ** degree
        return self._mesh.sums(self._origins, weights)

    def partner_response(self, degree: int, odd: bool) -> Array:
        """To a change of the partner's F(r) by F times an even function, and if `odd` times r."""
        weights = self.terms
        if degree:
            turn = harmonic(self._dim, degree, self.cosines)
            weights = weights * (turn / self._mesh.speeds[:, None, None] ** degree)
        return self._partner.sums(self._met, weights * self._normal if odd else weights)
