"""How far the solution of an experiment lies within the assumptions of the model.

The gas is taken to be dilute, and a wall to vibrate with no amplitude at an infinite frequency. The
limits below are rules of thumb for where the neglected effects reach about a tenth.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinetic.errors import Code, Finding, InputError
from kinetic.flows import MEAN_FREE_PATH, Bed, Channel, Flow
from kinetic.laboratory import GRAIN_VOLUME, STROKES, Experimental, Scales, crowding, scales_of
from kinetic.models.base import Model, Spheres
from kinetic.models.composition import Composition
from kinetic.numerics import Array
from kinetic.results.run import Report, ReportT
from kinetic.results.variables import AXES

_LARGE_AMPLITUDE = 0.2
"""Over the mean free path at a wall, and over the distance from there to the centre of mass."""
_LONG_PERIOD = 0.5
"""Over the time between the collisions of a grain at a wall."""
_WEAK_SHAKING = 3.0
"""The least Uω/g, which for a sine is the peak acceleration Γ. Below 1 a grain can rest on it."""
_SAME_GRAINS = 1e-5
"""The species of a gas may miss those of the experiment by this share, as rounded inputs do."""


def gas_in(flow: Flow, gas: Model) -> Model:
    """The gas, made of the kinds of grain that an experiment holds. Raise if it has others."""
    if not isinstance(flow, Experimental):
        return gas
    if flow.scales.dim != gas.dim:
        raise InputError(
            f"The experiment has dim={flow.scales.dim} and the gas has dim={gas.dim}: give both the "
            "same."
        )
    if len(gas.composition) > 1:
        _check_same_grains(gas.composition, flow)
        return gas
    if flow.grains and not isinstance(gas, Spheres):
        raise InputError(
            f"The experiment has several kinds of grain, and the model {gas.name} has no mixtures: "
            "choose one that has, such as ihs, ehs or bgk."
        )
    return replace(gas, **flow.grains) if flow.grains else gas  # type: ignore[arg-type]


def _check_same_grains(mixture: Composition, flow: Experimental) -> None:
    if not flow.grains:
        raise InputError(
            "The gas is a mixture, and the experiment has one kind of grain: give experiment a list "
            "with the number of each kind, and their masses and diameters."
        )
    for name, wanted in flow.grains.items():
        own = getattr(mixture, name)
        if len(own) != len(wanted) or not np.allclose(own, wanted, rtol=_SAME_GRAINS, atol=0):
            of_gas, of_cell = (":".join(f"{x:.7g}" for x in one) for one in (own, wanted))
            raise InputError(
                f"The {name} are {of_gas} in the gas and {of_cell} in the experiment: give the model "
                "no species, or the experiment's as **flow.grains."
            )


def with_assumptions(run: ReportT, gas: Model, flow: Bed | Channel) -> ReportT:
    """The run of an experiment with the figures that test the model, and a finding for each that fails."""
    scales = scales_of(flow)
    if scales is None:
        return run
    grains = _Species.of(run, gas.composition)
    volumes = GRAIN_VOLUME[scales.dim] * (scales.diameter * gas.composition.diameters) ** scales.dim
    packing = scales.density * np.max(np.vstack([grains.density, grains.wall_density]) @ volumes)
    figures, texts = _vibration(grains, gas.composition, flow, scales)
    figures["peak_packing_fraction"] = packing
    texts = [crowding(packing, scales.dim), *texts]
    findings = [Finding(Code.ASSUMPTION, text) for text in texts if text]
    return run.updated({name: ((), value) for name, value in figures.items()}, findings)


class _Species(NamedTuple):
    """What a run holds of each species, along the last axis. A tracer has no density here."""

    density: Array
    wall_density: Array
    wall_variance: Array
    """T_i/m_i at each wall."""
    centre_of_mass: Array

    @classmethod
    def of(cls, run: Report, mixture: Composition) -> "_Species":
        temperature = run["wall_gas_temperature"].values[:, None]
        if len(mixture) == 1:
            density, at_walls = (run[name].values[:, None] for name in ("density", "wall_density"))
            return cls(density, at_walls, temperature, run["centre_of_mass"].values[None])
        axes = AXES[: mixture.dim]
        present = mixture.fractions > 0
        masses = math.prod((run[f"d{axis}"] for axis in axes), start=run["wall_f"])
        at_walls = masses.sum(axes).transpose("wall", "species").values
        density = run["species_density"].transpose("y", "species").values
        # The outermost nodes give T_i/T at the walls well enough for these figures.
        shares = run["species_temperature"].transpose("y", "species").values[[0, -1]]
        variance = temperature * shares / mixture.masses
        centres = run["species_centre_of_mass"].values
        return cls(density * present, at_walls * present, variance, centres)


def _vibration(
    grains: _Species, mixture: Composition, flow: Bed | Channel, scales: Scales
) -> tuple[dict[str, float], list[str]]:
    """The figures of the walls that vibrate, and the words for those that are too large.

    In a mixture, each figure is that of the species for which it is worst.
    """
    lowest = grains.centre_of_mass.min()
    highest = grains.centre_of_mass.max()
    if isinstance(flow, Bed):
        waveform, gravity = flow.floor, 1.0
        speeds = np.array([flow.floor in STROKES, 0.0])
        distances = np.array([lowest, np.inf])
    else:
        waveform, gravity = flow.waveform, flow.gravity
        speeds = np.array(flow.vibration)
        distances = np.array([lowest, flow.gap(scales.dim) - highest])
    if not speeds.any():
        return {}, []

    frequency = scales.frequency * scales.length / scales.speed
    amplitudes = speeds / (STROKES[waveform] * frequency)
    moves = speeds > 0
    variance = grains.wall_variance[moves]
    density = grains.wall_density[moves]
    # Indexed [wall, species, partner]. A single gas has √T and n.
    pair_speeds = np.sqrt((variance[:, :, None] + variance[:, None, :]) / 2)
    targets = density[:, None, :] * mixture.sizes ** (scales.dim - 1)
    encounters = np.sum(targets * pair_speeds, axis=2)
    inverse_paths = encounters / np.sqrt(variance) / MEAN_FREE_PATH[scales.dim]
    over_path = np.max(amplitudes[moves, None] * inverse_paths)
    over_height = np.max(amplitudes / distances)
    over_time = (scales.dim + 2) / 4 * np.max(encounters) / frequency
    acceleration = 2 * math.pi * frequency * speeds[0]

    cure = "A higher frequency at the same peak speed would come closer to the model."
    texts = []
    if over_path > _LARGE_AMPLITUDE:
        texts.append(
            f"The amplitude is not small: it is {over_path:.2g} times the mean free path at the "
            f"wall, and the model holds up to about {_LARGE_AMPLITUDE:g}."
        )
    elif over_height > _LARGE_AMPLITUDE:
        texts.append(
            f"The amplitude is not small: it is {over_height:.2g} times the distance from the wall "
            f"to the centre of mass, and the model holds up to about {_LARGE_AMPLITUDE:g}."
        )
    if over_time > _LONG_PERIOD:
        texts.append(
            f"The period is not short: it is {over_time:.2g} times the time between collisions at "
            f"the wall, and the model holds up to about {_LONG_PERIOD:g}."
        )
    if 0 < acceleration < _WEAK_SHAKING * gravity:
        texts.append(
            f"The shaking is weak: the floor's peak speed times its angular frequency is "
            f"{acceleration / gravity:.2g} g, and the model holds above about {_WEAK_SHAKING:g} g."
        )
    figures = {"amplitude_over_free_path": over_path, "period_over_free_time": over_time}
    return figures, [*texts, cure] if texts else []
