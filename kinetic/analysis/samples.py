"""A user's particles in the units of a result: their moments and histograms, with sampling errors."""

import os
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kinetic.errors import InputError, warn
from kinetic.initial import particles
from kinetic.initial.particles import as_particles, holds_particles
from kinetic.initial.shape import require_temperature
from kinetic.numerics import Array
from kinetic.results.observables import speed_ratios
from kinetic.results.problem import flow_class, particles_of
from kinetic.results.provenance import require_shared
from kinetic.results.variables import DEGREES, Record

# Errors come from the scatter between parts of the sample. This many fix an error to 7%.
_MOST_PARTS = 100
_FEWEST_IN_PART = 25
"""A smaller part has too skewed a sixth moment for its scatter to be an error."""
_FEWEST_PARTS = 4
_MOST_BINS = 60
"""More bins than this would hide the curve under their error bars."""
_SCOTT = 3.5
"""By Scott's rule, a bin is this many standard deviations wide, over the cube root of the count."""
_FASTEST = 20.0
"""A histogram ends at this many thermal speeds, however fast an outlier is."""


class Sample(NamedTuple):
    """The velocities of each of the species `labels`, with their masses and fractions in the gas."""

    velocities: list[Array]
    labels: list[int]
    masses: Array
    fractions: Array
    whole: bool
    """Whether these are all the species of the gas."""

    @classmethod
    def of(cls, data: object, result: xr.Dataset) -> "Sample":
        """The sample for all species of a result. If one is selected, the data may hold that alone."""
        if not flow_class(result).homogeneous:
            raise InputError("Particles are compared with homogeneous flows only: omit particles.")
        require_shared(result, "masses", "fractions")
        if "masses" in result.coords or "fractions" in result.coords:
            raise InputError("A sample belongs to one composition: select one point of this sweep.")
        masses, fractions = particles_of(result.attrs)
        labels = list(range(1, len(masses) + 1))
        if isinstance(data, list | tuple) and not holds_particles(data):
            samples = [_particles(item) for item in data]
        else:
            samples = [_particles(data)]
        selected = "species" in result.coords and result.species.size == 1
        if selected and len(samples) == 1 and len(particles.kinds(samples[0])) == 1:
            labels = [int(result.species.item())]
        if len(samples) not in (1, len(labels)):
            raise InputError(f"particles has {len(samples)} entries for {len(labels)} species.")
        chosen = np.array(labels) - 1
        velocities = []
        parts = [chosen] if len(samples) == 1 else chosen[:, None]
        for sample, part in zip(samples, parts, strict=True):
            velocities += particles.split(sample, int(result.attrs["dim"]), len(part))
            shares = fractions[part] if len(part) > 1 else np.ones(1)
            if doubts := particles.doubts(sample, masses[part], shares):
                warn(" ".join(doubts))
        for v in velocities:
            require_temperature(np.cov(v.T, ddof=0), f"The sample of {len(v)} particles")
        whole = len(labels) == len(masses)
        return cls(velocities, labels, masses[chosen], fractions[chosen], whole)

    def reduced(self, label: int) -> Array:
        """One species about its own mean velocity, in its own thermal speed, like its f."""
        return _reduced(self.velocities[self.labels.index(label)])

    def moments(self) -> xr.Dataset:
        """Variables as in a result, each with its standard error as `name_error`."""
        parts = min(min(map(len, self.velocities)) // _FEWEST_IN_PART, _MOST_PARTS)
        if parts < _FEWEST_PARTS:
            raise InputError(
                f"Sampling errors need {_FEWEST_PARTS * _FEWEST_IN_PART} particles of each species: "
                "give more."
            )
        # The rows may be sorted, so the parts are drawn at random: the same in every call.
        rng = np.random.default_rng(0)
        pieces = [np.array_split(v[rng.permutation(len(v))], parts) for v in self.velocities]
        scatter = [self._moments(list(piece)) for piece in zip(*pieces, strict=True)]
        variables: dict[str, Any] = {}
        for name, (dims, values) in self._moments(self.velocities).items():
            _, of_parts = zip(*(one[name] for one in scatter), strict=True)
            error = np.std(of_parts, axis=0, ddof=1) / np.sqrt(parts)
            variables |= {name: (dims, values), f"{name}_error": (dims, error)}
        axes = list("xyz"[: self.velocities[0].shape[1]])
        coords = {"species": self.labels, "degree": list(DEGREES), "i": axes, "j": axes}
        moments = xr.Dataset(variables, coords)
        single = self.whole and len(self.labels) == 1
        return moments.squeeze("species", drop=True) if single else moments

    def _moments(self, velocities: list[Array]) -> Record:
        dim = velocities[0].shape[1]
        squares = [np.sum(_reduced(v) ** 2, axis=1) for v in velocities]
        found = speed_ratios(([np.mean(s ** (k // 2)) for s in squares] for k in DEGREES), dim)
        if not self.whole:  # The rest refers to the flow velocity and the temperature of all.
            return found
        densities = self.fractions * self.masses
        flow = np.average([v.mean(axis=0) for v in velocities], axis=0, weights=densities)
        peculiar = [v - flow for v in velocities]
        stresses = self.masses[:, None, None] * [v.T @ v / len(v) for v in peculiar]
        fluxes = np.array([np.sum(v * v, axis=1) @ v / (2 * len(v)) for v in peculiar])
        temperatures = np.trace(stresses, axis1=1, axis2=2) / dim
        temperature = self.fractions @ temperatures
        found["pressure"] = ("i", "j"), np.tensordot(self.fractions, stresses, 1) / temperature
        found["heat_flux"] = ("i",), densities @ fluxes / temperature**1.5
        if len(velocities) > 1:
            found["species_temperature"] = ("species",), temperatures / temperature
            reduced = stresses / temperatures[:, None, None]
            found["species_pressure"] = ("species", "i", "j"), reduced
        return found


class Histogram(NamedTuple):
    """A density averaged over bins, with its errors [below, above]. Empty bins are left out."""

    centres: Array
    density: Array
    error: Array

    @classmethod
    def of(cls, values: Array) -> "Histogram":
        """The histogram of one component or of the speeds, which are given in thermal speeds."""
        signed = bool(values.min() < 0)
        reach = min(float(np.abs(values).max()), _FASTEST)
        span = 2 * reach if signed else reach
        width = max(_SCOTT * values.std() / len(values) ** (1 / 3), span / _MOST_BINS)
        last = int(reach / width) + 1
        first = -last if signed else 0
        edges = width * np.arange(first, last + 1)
        counts, _ = np.histogram(values, len(edges) - 1, (edges[0], edges[-1]))
        filled = counts > 0
        scale = 1 / (len(values) * width)
        # The means from which a count lies one standard deviation away; the lower is above zero.
        error = np.sqrt(counts[filled] + 0.25) + np.array([[-0.5], [0.5]])
        return cls((edges[:-1] + width / 2)[filled], scale * counts[filled], scale * error)


def _particles(item: object) -> particles.Particles:
    if not (isinstance(item, str | os.PathLike) or holds_particles(item)):
        raise InputError(
            f"Cannot read particles from a {type(item).__name__}: give Particles, an array "
            "[particle, component], or the path of a file with velocities."
        )
    return as_particles(item)


def _reduced(velocities: Array) -> Array:
    v = velocities - velocities.mean(axis=0)
    return v / np.sqrt(np.mean(v * v))
