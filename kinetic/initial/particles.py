"""The velocities of particles, from a user's own simulation or experiment."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.errors import InputError
from kinetic.initial.readers import is_netcdf, read_columns
from kinetic.initial.readers.columns import (
    AS_TABLE,
    MOST_KINDS,
    Choice,
    Columns,
    Reading,
    from_array,
    from_mapping,
    unmasked,
)
from kinetic.initial.readers.names import OTHER, POSITIONS, UNNAMED, VELOCITIES
from kinetic.initial.streaming import flow_share, peculiar
from kinetic.numerics import Array
from kinetic.results.files import PathLike, read_netcdf

# A finding about a sample counts if it lies this many standard errors beyond chance.
_SIGNIFICANT = 6.0
# A mean flow counts if it holds this share of the kinetic energy, and a mass or size if this far off.
_FLOW_SHARE = 1e-3
_MISMATCH = 0.02
# A velocity is imposed if it is this many times as frequent as the fifth most frequent one. That
# allows for four walls, and for measured velocities that repeat because they are rounded.
_IMPOSED = 10
# Velocities are the nodes of a table if so many pairs of particles would share one, and none does.
_COINCIDENCES = 15
_APART = "select one kind, or tell them apart by Particles(..., species=labels)"
_LABEL = (
    "if that column tells species apart, name it type, or give it as Particles(..., species=labels)"
)
_POOLED = {
    **{one: f"differ in {one}: {_APART}" for one in ("radius or diameter", "density")},
    "element": f"differ in element, material or kind: {_APART}",
    "time": "belong to several times or frames: keep those of one",
    "id": "repeat an id, as those of several times do: keep those of one",
    "weight": "differ in weight, which is ignored: resample it by the weights, or remove them",
}


class Particles:
    """A sample of velocities from a simulation or an experiment.

    It serves as the `initial` state of `evolve`, and as the `particles` beside a result in
    `compare`, `kinetic.plot.marginals` and `kinetic.plot.speeds`. ``len(sample)`` is the number of
    particles.

    Parameters
    ----------
    source : array_like, data frame, mapping, str or path-like
        An array [particle, component], a table with named columns, or the path of a file. The file
        may be .npy, .npz, CSV or text, netCDF, a LAMMPS or LIGGGHTS dump or data file, extended
        XYZ, MercuryDPM's .data, or VTK, and may be compressed. Of a simulation's frames, the last
        counts. The velocities may have any unit that is common to all particles. Quantities with
        units, from unyt, pint, quantities or astropy, are converted to m/s.
    species : array_like, optional
        A label for each particle: whole numbers, or names. By default the labels are those of a
        column such as `type` or `species`, if there is one.
    columns : sequence of str or int, optional
        The two or three columns that hold the velocities, by name or by number from 0. By default
        the format or a header names them, or the table has just two or three columns and no header.
        In any other table they are guessed.
    subtract_flow : bool, optional
        True removes a mean flow that is linear in the positions, or has a smooth profile along x, y
        or z. It needs the positions among the columns. By default a flow is left in with a warning,
        and with False without one.

    Attributes
    ----------
    velocities : numpy.ndarray
        The velocities [particle, component], after any subtraction of a flow. They are read-only.
    species : numpy.ndarray or None
        The label of each particle, or None if there are no labels.

    Raises
    ------
    InputError
        If the source cannot be read, is damaged or ambiguous, has no velocities or some that are
        not finite, or is a histogram and not a sample.

    Notes
    -----
    Reading a sample gives no warning. The run or the comparison that uses it gives an
    `AccuracyWarning` if the columns were guessed, if a mean flow remains, if many particles have
    the very same velocity, if one species pools unlike particles or several times, or if the masses
    or the fractions differ from those of the gas.

    The species of a mixture follow the order of their numbers. If they have names, `select` each
    and give the samples in a list. For a gas in 2D, a constant third component is dropped.

    Examples
    --------
    >>> import kinetic as kn
    >>> import numpy as np
    >>> velocities = np.random.default_rng(1).normal(size=(1000, 2))
    >>> sample = kn.Particles(velocities, species=[1] * 600 + [2] * 400)
    >>> sample
    <Particles: 1000 velocities of 2 components, species 1, 2>
    >>> len(sample.select(2))
    400
    """

    velocities: Array
    species: Array | None

    def __init__(
        self,
        source: object,
        species: object = None,
        *,
        columns: Sequence[str | int] | None = None,
        subtract_flow: bool | None = None,
    ) -> None:
        self._name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The sample"
        reading = _read(source, _choice(columns), self._name)
        table = reading.columns
        self._velocity_labels = reading.labels
        self._reading_doubts = reading.doubts
        self._subtract = subtract_flow
        self._fill(table, table.get("type") if species is None else species)

    def _fill(self, table: Columns, species: object) -> None:
        self._table = {role: column.copy() for role, column in table.items()}
        self.velocities = _velocities(table, self._name)
        self.species = _labels(species, len(self))
        self._doubts = list(self._reading_doubts)
        keys = self.velocities @ np.pi ** np.arange(self.velocities.shape[1])
        counts = np.sort(np.unique(keys, return_counts=True)[1])[-5:]
        if counts[-1] > _IMPOSED * counts[0]:
            self._doubts.append(
                f"{counts[-1]} of the sample's particles have the very same velocity, as frozen grains and "
                "walls do, and count as gas: leave them out, or select the species that are free."
            )
        if self._subtract is None or self._subtract:
            self._treat_flow(table, subtract=bool(self._subtract))
        self.velocities.flags.writeable = False

    def __len__(self) -> int:
        return len(self.velocities)

    def __repr__(self) -> str:
        kinds = "" if self.species is None else f", species {_listed(np.unique(self.species))}"
        dim = self.velocities.shape[1]
        return f"<Particles: {len(self)} velocities of {dim} components{kinds}>"

    def select(self, *species: int | str) -> "Particles":
        """The particles that have certain labels, as a sample of one species.

        Parameters
        ----------
        *species : int or str
            The labels to keep: values of the attribute `species`, or of a column such as `element`.

        Returns
        -------
        Particles
            Those particles, without labels. With `subtract_flow`, their flow is fitted anew, and
            they keep their mean velocity relative to the flow of all.

        Raises
        ------
        InputError
            If no label is given, or one that no particle has.
        """
        known = [one for one in (self.species, self._table.get("element")) if one is not None]
        fitting = [one for one in known if species and set(species) <= set(one.tolist())]
        if not fitting:
            have = f"the species {_listed(np.unique(known[0]))}" if known else "no column of types"
            raise InputError(f"{self._name} has {have}: select by labels that its particles have.")
        chosen = np.isin(fitting[0], species)
        part = copy.copy(self)
        table = {role: column[chosen] for role, column in self._table.items()}
        # Species keep their drift against the common flow, even if they have segregated.
        for role, drift in zip(VELOCITIES, self.velocities[chosen].mean(axis=0), strict=False):
            table[role] = table[role] + (drift - table[role].mean() if self._subtract else 0)
        part._fill(table, None)
        return part

    def _treat_flow(self, table: Columns, subtract: bool) -> None:
        given = [_numbers(table, k) for k in POSITIONS if k in table]
        axes = [(x - x.mean()) / x.std() for x in given if x is not None and np.ptp(x)]
        cure = "Remove it by Particles(..., subtract_flow=True)."
        if subtract:
            if not axes or any(x is None for x in given):
                raise InputError(f"{self._name} lacks some x, y or z: subtract_flow needs them.")
            w, sparse = peculiar(self.velocities - self.velocities.mean(axis=0), axes)
            self.velocities = w + self.velocities.mean(axis=0)
            cure = "It is no smooth profile along x, y or z, so subtract it yourself."
            if sparse:
                self._doubts.append(
                    "The sample has few particles for so curved a flow, so its temperature may be off "
                    "by several per cent: give more."
                )
            # A particle that has just left a sheared box is wrapped to a side whose flow it lacks.
            rim = table.get("unwrapped", np.zeros(len(w), bool))
            far = np.abs(w).max(axis=1)
            if rim.dtype != bool or np.any(far[rim] > _SIGNIFICANT * w.std(axis=0).max()):
                self._doubts.append(
                    "The sample's positions are unwrapped, so some particles may have lost the flow of "
                    "another place: write the wrapped positions x, y, z."
                )
        elif any(x is None for x in given):
            self._doubts.append("The sample's positions have gaps, so a mean flow may go unseen.")
        share = flow_share(self.velocities, axes)
        if share > _FLOW_SHARE:
            self._doubts.append(
                f"The sample's velocities vary with position: a mean flow holds {share:.1%} of their "
                f"energy, and counts as thermal motion. {cure}"
            )


def kinds(sample: Particles) -> Array:
    """The distinct labels, in order. A sample without labels has one."""
    return np.zeros(1, int) if sample.species is None else np.unique(sample.species)


def split(sample: Particles, dim: int, species: int) -> list[Array]:
    """The velocities of each of a gas's species, in the order of their labels."""
    v = sample.velocities
    name = sample._name
    if v.shape[1] > dim and np.ptp(v[:, dim]) <= 1e-9 * np.ptp(v):
        v = v[:, :dim]
    if v.shape[1] != dim:
        plane = list(sample._velocity_labels[:2])
        cure = "give vz too"
        if dim == 2:
            cure = f"choose two columns of its source, as by Particles(..., columns={plane})"
        raise InputError(
            f"{name} has {v.shape[1]} velocity components, and the gas has {dim} dimensions: {cure}, "
            f"or use dim={v.shape[1]}."
        )
    labels = kinds(sample)
    if len(labels) == species == 1:
        return [v]
    if sample.species is None:
        raise InputError(
            f"{name} does not tell the {species} species apart: add a column named type, give "
            "Particles(..., species=labels), or give a list with a sample for each species."
        )
    if len(labels) != species or labels.dtype.kind == "U":
        raise InputError(
            f"{name} has the species {_listed(labels)}, and the gas has {species}, known by number: "
            "choose the particles of each by Particles(...).select(label), in a list for a mixture."
        )
    return [v[sample.species == label] for label in labels]


def doubts(sample: Particles, masses: Array, fractions: Array) -> list[str]:
    """What the user should know of a sample that stands for all species of a gas."""
    found = list(sample._doubts)
    kind = np.zeros(len(sample), int)
    if sample.species is not None and len(masses) > 1:
        kind = np.searchsorted(kinds(sample), sample.species)
    members = [kind == k for k in range(len(masses))]
    for role, column in sample._table.items():
        if role.startswith(OTHER):
            pooled = any(_sorts_by_energy(column[one], sample.velocities[one]) for one in members)
            words = f"differ in {role.removeprefix(OTHER)}, and with it in temperature: {_LABEL}"
        elif role.startswith(UNNAMED):
            pooled = any(_unlike(column[one], role) for one in members)
            number = role.removeprefix(UNNAMED)
            words = (
                f"differ in column {number} of Atoms, which may be a size or a density: {_APART}"
            )
        else:
            pooled = role in _POOLED and any(_unlike(column[one], role) for one in members)
            words = _POOLED.get(role, "")
        if pooled:
            found.append(f"The sample pools rows that {words}.")
    shares = np.bincount(kind) / len(sample)
    # Tracers have no fraction to compare with.
    chance = _SIGNIFICANT / 2 / len(kind) ** 0.5
    if fractions.min() > 0 and np.abs(shares - fractions).max() > chance:
        found.append(
            f"The sample has the fractions {_listed(shares)}, but those of the gas count, "
            f"{_listed(fractions)}: give the gas the sample's fractions."
        )
    given = _numbers(sample._table, "mass")
    if given is not None and _unlike(given / masses[kind], "mass"):
        found.append(
            f"The sample's masses, from {given.min():.3g} to {given.max():.3g}, are not in the ratios of "
            f"the gas's, {_listed(masses)}, which count: adapt the gas's masses, or the species."
        )
    return found


def _unlike(values: Array, role: str) -> bool:
    if role == "id":
        return len(set(values.tolist())) < len(values)
    if role == "element" and values.dtype.kind == "f" and np.any(values % 1):
        return False  # A measured phase or component is no label.
    if role in ("time", "element") or values.dtype.kind != "f":
        return bool(np.any(values != values[0]))
    return bool(values.std() > _MISMATCH * abs(values.mean()))


def _sorts_by_energy(column: Array, v: Array) -> bool:
    """Whether a column takes a few values, and the particles with one of them are hotter or colder."""
    if column.dtype.hasobject:
        column = column.astype(str)
    labels, group, counts = np.unique(column, return_inverse=True, return_counts=True)
    if not 1 < len(labels) <= MOST_KINDS:
        return False
    energy = np.sum((v - v.mean(axis=0)) ** 2, axis=1)
    excess = np.abs(np.bincount(group, energy) / counts - energy.mean())
    chance = energy.std() * np.sqrt(1 / counts - 1 / len(v))
    return bool(np.any((excess > _SIGNIFICANT * chance) & (excess > _MISMATCH * energy.mean())))


def read_file(path: PathLike) -> xr.Dataset | Particles:
    """Whatever a file holds that can serve as a start."""
    return read_netcdf(path) if is_netcdf(path) else Particles(path)


def holds_particles(item: object) -> bool:
    """Whether `Particles` is the way to read this object."""
    if isinstance(item, xr.Dataset):  # Velocities are its data here, and not its coordinates.
        return "f" not in item and all(one.ndim == 1 for one in item.data_vars.values())
    if isinstance(item, xr.DataArray):  # No table of f has so few nodes along an axis.
        narrow = item.ndim == 2 and min(item.shape) in (2, 3) and max(item.shape) > 3
        return narrow and not {"species", *VELOCITIES} & set(item.dims)
    if isinstance(item, Mapping):
        return all(isinstance(key, str) for key in item)
    if isinstance(item, list | tuple):
        rows = all(isinstance(row, list | tuple | np.ndarray) and len(row) > 1 for row in item)
        return rows and len(item) > 0 and all(np.isscalar(value) for value in item[0][:2])
    return isinstance(item, Particles | np.ndarray) or hasattr(item, "columns")


def as_particles(item: object) -> Particles:
    return item if isinstance(item, Particles) else Particles(item)


def _choice(columns: object) -> Choice:
    if columns is None:
        return None
    items = checks.sequence("columns", columns)
    chosen = [one if isinstance(one, str) else checks.integer("columns", one, 0) for one in items]
    if len(chosen) not in (2, 3) or len(set(chosen)) != len(chosen):
        raise InputError("columns must be two or three different names, or numbers from 0.")
    return chosen


def _read(source: Any, choice: Choice, name: str) -> Reading:
    if isinstance(source, str | os.PathLike):
        if not is_netcdf(source):
            return read_columns(source, choice)
        source = read_netcdf(source)
    if isinstance(source, Particles):
        v = source.velocities
        labels = {} if source.species is None else {"type": source.species}
        rest = {r: one for r, one in source._table.items() if r not in (*VELOCITIES, "type")}
        own = list(source._velocity_labels)
        if choice is not None and all(isinstance(item, str) and item in own for item in choice):
            choice = [own.index(item) for item in choice]
        reading = from_array(v, choice or range(v.shape[1]), name)
        reading = replace(reading, columns=reading.columns | rest | labels)
        return reading.doubted(*source._reading_doubts)
    if hasattr(source, "columns"):
        if len(set(source.columns)) < len(source.columns):
            raise InputError(f"{name} has columns of the same name: rename them.")
        source = {column: source[column] for column in source.columns}
    if isinstance(source, Mapping):
        return from_mapping(source, choice, name)
    return from_array(source, choice, name)


def _velocities(table: Columns, name: str) -> Array:
    parts = [table[role] for role in VELOCITIES if role in table]
    if any(part.dtype.kind not in "fiu" for part in parts):
        raise InputError(f"{name} has velocities that are not real numbers: convert those columns.")
    v = np.array(parts, dtype=float).T
    bad = np.flatnonzero(~np.isfinite(v).all(axis=1))
    if len(bad):
        raise InputError(
            f"{name} has a NaN, infinite or masked velocity for {len(bad)} of {len(v)} particles, first "
            f"in row {bad[0] + 1}: remove those rows."
        )
    if len(v) < 2:
        raise InputError(f"{name} holds {len(v)} particles: give a sample of many.")
    if _on_lattice(v):
        raise InputError(
            f"{name} has the nodes of a lattice as its velocities, each once, so it is a histogram or a "
            f"table of f and not of particles. {AS_TABLE}."
        )
    return v


def _on_lattice(v: Array) -> bool:
    """Whether two or three columns hold nodes of a lattice, each once, as the rows of a histogram do.

    Its empty bins may be left out. Rounded velocities lie on a lattice too, but some of them coincide.
    """
    if len(v) < 16:
        return False
    pairs = len(v) * (len(v) - 1) / 2
    counts = [np.unique(part, return_counts=True)[1] for part in v.T]
    sizes = np.array([len(one) for one in counts])
    # The chance that two rows agree in each column.
    agreement = np.array([one @ (one - 1) / 2 / pairs for one in counts])
    for axes in map(list, [*combinations(range(len(counts)), 2), range(len(counts))]):
        complete = sizes[axes].min() > 1 and sizes[axes].prod(dtype=float) == len(v)
        if complete or pairs * agreement[axes].prod() > _COINCIDENCES:
            nodes = v[:, axes]
            # A rounded sample betrays itself in its first rows, which saves sorting them all.
            if _distinct(nodes[:10_000]) and _distinct(nodes):
                return True
    return False


def _distinct(rows: Array) -> bool:
    return len(np.unique(rows, axis=0)) == len(rows)


def _numbers(table: Columns, role: str) -> Array | None:
    """A further column, if it is there and whole."""
    if role in table and table[role].dtype.kind in "fiu" and np.isfinite(table[role]).all():
        return table[role].astype(float)
    return None


def _labels(species: object, count: int) -> Array | None:
    if species is None:
        return None
    labels = unmasked(species)
    if labels.shape != (count,):
        raise InputError(f"species needs a label for each of the {count} particles.")
    if labels.dtype.kind not in "fiub":
        return np.strings.strip(labels.astype(str))
    if not (np.isfinite(labels).all() and np.all(labels % 1 == 0)):
        raise InputError("The particles' species must be whole numbers or names: correct them.")
    return labels.astype(int)


def _listed(values: Array) -> str:
    words = [f"{one:.4g}" if isinstance(one, float) else str(one) for one in values[:8].tolist()]
    if len(values) > 8:
        words.append("…")
    return ", ".join(words)
