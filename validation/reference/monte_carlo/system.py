"""N particles and what is measured on them."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from validation.reference.monte_carlo.collisions import Dynamics, collide
from validation.reference.monte_carlo.gas import Gas
from validation.reference.units import solid_angle

Array = NDArray[np.float64]


class System:
    """A gas that starts Maxwellian, in equipartition.

    After each interval the units change so that T = ν₀ = 1 again. That is no thermostat: the
    shear rate, the noise, the fluid's `friction` and the `softening` c of α(u) = 1/(1 + c u^0.2)
    change units too, and `temperature` keeps T/T(0).
    """

    def __init__(
        self,
        gas: Gas,
        rng: np.random.Generator,
        shear_rate: float = 0.0,
        noise: float = 0.0,
        friction: float = 0.0,
        softening: float = 0.0,
    ) -> None:
        self.gas, self.rng = gas, rng
        self.shear_rate, self.noise = float(shear_rate), float(noise)
        self.friction, self.softening = float(friction), float(softening)
        self.temperature = 1.0
        self.collisions = 0
        self.starts = np.concatenate([[0], np.cumsum(gas.counts)])
        self.w = np.zeros((self.starts[-1], 4))
        for block, mass in zip(np.split(self.w, self.starts[1:-1]), gas.masses, strict=True):
            v = rng.standard_normal((len(block), gas.dim))
            v -= v.mean(axis=0)
            block[:, : gas.dim] = v / math.sqrt(mass * np.mean(v**2))
        self._normalise()

    def interval(self) -> float:
        """A duration that keeps the bound on the speeds tight. Results do not depend on it."""
        frequency = self.gas.fractions @ self.gas.frequencies(self.temperatures).sum(axis=1)
        fastest = max(frequency, 2 * self.shear_rate, 2 * self.friction, self.noise / 4)
        return (0.5 if self.noise else 1.2) / fastest

    def advance_by(self, time: float) -> None:
        """Advance by a time in the units of the start."""
        while time > 0:
            frequency = math.sqrt(self.temperature)  # ν₀(t)/ν₀(0)
            step = min(time, self.interval() / frequency)
            self.advance(step * frequency)
            time -= step

    def advance(self, duration: float) -> dict[str, float]:
        """Advance, and return ζ/ν₀ and P_c/nT as averaged over the collisions on the way."""
        gas = self.gas
        dynamics = Dynamics(
            dim=gas.dim,
            starts=self.starts,
            masses=gas.masses,
            restitution=gas.restitution,
            rates=gas.sections * solid_angle(gas.dim) / 2,
            friction=gas.has_drag * gas.cooling / 2,
            diameter=gas.diameter,
            shear_rate=self.shear_rate,
            noise=self.noise,
            fluid_friction=self.friction,
            softening=self.softening,
        )
        seed = self.rng.integers(2**64, dtype=np.uint64)
        count, dissipated, impulses = collide(self.w, dynamics, duration, seed)
        self.collisions += count
        temperature = self._normalise()
        speed = math.sqrt(temperature)
        self.temperature *= temperature
        self.shear_rate /= speed
        self.noise /= speed**3
        self.friction /= speed
        self.softening *= speed**0.2
        # N∫T dt and N∫T^(3/2) dt: exact by Haff's law (1.10), and in a steady state.
        first = len(self.w) * duration * speed
        second = first * (1 + speed) / 2
        return self._transfer(2 * dissipated / (gas.dim * second), gas.diameter * impulses / first)

    def sample_transfer(self) -> dict[str, float]:
        """The instantaneous ζ/ν₀ and P_c/nT of one species: Eqs. (B7), (B4) on random pairs."""
        gas, count = self.gas, 4 * len(self.w)
        i = self.rng.integers(len(self.w), size=count)
        j = (i + self.rng.integers(1, len(self.w), size=count)) % len(self.w)
        n = self.rng.standard_normal((count, gas.dim))
        n /= np.linalg.norm(n, axis=1, keepdims=True)
        normal = np.einsum("pk,pk->p", (self.w[i] - self.w[j])[:, : gas.dim], n)
        offset = self.shear_rate * gas.diameter * n[:, 0] * n[:, 1]
        u = np.maximum([normal - offset, -normal - offset], 0)
        section = gas.sections[0, 0] * solid_angle(gas.dim)
        zeta = (1 - gas.restitution**2) / (4 * gas.dim) * section * np.mean(u**3)
        flux = (n.T * np.mean(u**2, axis=0)) @ n / count
        return self._transfer(zeta, (1 + gas.restitution) / 4 * section * gas.diameter * flux)

    def moments(self, sheared: bool) -> dict[str, float]:
        """The instantaneous moments, under the keys of the tables."""
        dim, mixture = self.gas.dim, len(self.temperatures) > 1
        values = {}
        if sheared:
            total = np.tensordot(self.gas.fractions, self._pressures, axes=1)
            values = {"a_star": self.shear_rate} | _elements("P", total, dim)
        if mixture:
            values["T1_over_T2"] = self.temperatures[0] / self.temperatures[1]
        for s, temperature in enumerate(self.temperatures):
            m4 = self._powers[s, 0] / (dim * (dim + 2) * temperature**2)
            m6 = self._powers[s, 1] / (dim * (dim + 2) * (dim + 4) * temperature**3)
            own = {"M4": m4, "M6": m6, "a2": m4 - 1, "a3": 3 * m4 - m6 - 2}
            if mixture and sheared:
                own = _elements("P", self._pressures[s] / temperature, dim) | own
            values |= {f"{key}_{s + 1}" if mixture else key: own[key] for key in own}
        return values

    def histograms(self, bins: int, width: float) -> dict[str, Array]:
        """The densities of |V| and of each component, averaged over bins from zero up.

        Velocities are in each species' own thermal speed. The marginals are even, so both signs count.
        """
        gas, values = self.gas, {}
        for s, block in enumerate(np.split(self.w[:, : gas.dim], self.starts[1:-1])):
            v = block * math.sqrt(gas.masses[s] / self.temperatures[s])
            samples = {
                f"marginal_{axis}": np.abs(v[:, k]) for k, axis in enumerate("xyz"[: gas.dim])
            }
            samples["speeds"] = np.sqrt(np.einsum("pk,pk->p", v, v))
            for key, sample in samples.items():
                counts = np.bincount((sample / width).astype(int), minlength=bins)[:bins]
                span = width if key == "speeds" else 2 * width
                values[f"{key}_{s + 1}" if len(gas.masses) > 1 else key] = counts / (len(v) * span)
        return values

    def _transfer(self, zeta: float, pressure: Array) -> dict[str, float]:
        if self.gas.has_drag:
            zeta = self.gas.gaussian_cooling_rate(self.temperatures)
        dense = _elements("Pc", pressure, self.gas.dim) if self.gas.diameter else {}
        return dense | {"zeta": zeta}

    def _normalise(self) -> float:
        """Return to zero momentum and T = 1; gives the temperature before."""
        gas = self.gas
        temperature = _standardise(self.w, self.starts, gas.masses, gas.dim)
        self._pressures, self._powers = _moments(self.w, self.starts, gas.masses)
        self.temperatures = np.trace(self._pressures, axis1=1, axis2=2) / gas.dim
        return temperature


def _elements(name: str, tensor: Array, dim: int) -> dict[str, float]:
    diagonal = {f"{name}{axis}{axis}": tensor[k, k] for k, axis in enumerate("xyz"[:dim])}
    return diagonal | {f"{name}xy": tensor[0, 1]}


@njit(cache=True)
def _standardise(w: Array, starts: NDArray[np.int64], masses: Array, dim: int) -> float:
    mass, energy, px, py, pz = 0.0, 0.0, 0.0, 0.0, 0.0
    for s, m in enumerate(masses):
        for i in range(starts[s], starts[s + 1]):
            x, y, z = w[i, 0], w[i, 1], w[i, 2]
            mass += m
            energy += m * (x * x + y * y + z * z)
            px, py, pz = px + m * x, py + m * y, pz + m * z
    temperature = (energy - (px * px + py * py + pz * pz) / mass) / (dim * len(w))
    mean, factor = (px / mass, py / mass, pz / mass), 1 / math.sqrt(temperature)
    for i in range(len(w)):
        for k in range(3):
            w[i, k] = (w[i, k] - mean[k]) * factor
    return temperature


@njit(cache=True)
def _moments(w: Array, starts: NDArray[np.int64], masses: Array) -> tuple[Array, Array]:
    """For each species: ⟨mVV⟩ without its xz and yz elements, and ⟨(mV²)²⟩, ⟨(mV²)³⟩."""
    pressures, powers = np.zeros((len(masses), 3, 3)), np.zeros((len(masses), 2))
    for s, m in enumerate(masses):
        xx, yy, zz, xy, fourth, sixth = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(starts[s], starts[s + 1]):
            x, y, z = w[i, 0], w[i, 1], w[i, 2]
            xx, yy, zz, xy = xx + x * x, yy + y * y, zz + z * z, xy + x * y
            square = x * x + y * y + z * z
            fourth, sixth = fourth + square**2, sixth + square**3
        weight = m / (starts[s + 1] - starts[s])
        pressures[s, 0, 0], pressures[s, 1, 1] = weight * xx, weight * yy
        pressures[s, 2, 2] = weight * zz
        pressures[s, 0, 1] = pressures[s, 1, 0] = weight * xy
        powers[s, 0], powers[s, 1] = weight * m * fourth, weight * m * m * sixth
    return pressures, powers
