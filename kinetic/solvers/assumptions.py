"""How far the solution of an experiment lies within the assumptions of the model.

The gas is taken to be dilute, and a wall to vibrate with no amplitude at an infinite frequency. The
limits below are rules of thumb for where the neglected effects reach about a tenth.
"""

import math

import numpy as np

from kinetic.errors import Code, Finding, InputError
from kinetic.flows import MEAN_FREE_PATH, Bed, Channel, Flow
from kinetic.laboratory import GRAIN_VOLUME, STROKES, Scales, crowding, scales_of
from kinetic.models.base import Model
from kinetic.results.run import Run

_LARGE_AMPLITUDE = 0.2
"""Over the mean free path at a wall, and over the distance from there to the centre of mass."""
_LONG_PERIOD = 0.5
"""Over the time between the collisions of a grain at a wall."""
_WEAK_SHAKING = 3.0
"""The least Uω/g, which for a sine is the peak acceleration Γ. Below 1 a grain can rest on it."""


def check_experiment(gas: Model, flow: Flow) -> None:
    """Raise if the flow is that of an experiment with other grains than those of the gas."""
    scales = scales_of(flow)
    if scales and scales.dim != gas.dim:
        raise InputError(
            f"The experiment has dim={scales.dim} and the gas has dim={gas.dim}: give both the same."
        )


def with_assumptions(run: Run, flow: Bed | Channel) -> Run:
    """The run of an experiment with the figures that test the model, and a finding for each that fails."""
    scales = scales_of(flow)
    if scales is None:
        return run
    peak = max(run["density"].values.max(), run["wall_density"].values.max())
    packing = GRAIN_VOLUME[scales.dim] * scales.diameter**scales.dim * scales.density * peak
    figures, texts = _vibration(run, flow, scales)
    figures["peak_packing_fraction"] = packing
    texts = [crowding(packing, scales.dim), *texts]
    findings = [Finding(Code.ASSUMPTION, text) for text in texts if text]
    return run.updated({name: ((), value) for name, value in figures.items()}, findings)


def _vibration(run: Run, flow: Bed | Channel, scales: Scales) -> tuple[dict[str, float], list[str]]:
    """The figures of the walls that vibrate, and the words for those that are too large."""
    centre = float(run["centre_of_mass"])
    if isinstance(flow, Bed):
        waveform, gravity = flow.floor, 1.0
        speeds = np.array([flow.floor in STROKES, 0.0])
        distances = np.array([centre, np.inf])
    else:
        waveform, gravity = flow.waveform, flow.gravity
        speeds = np.array(flow.vibration)
        distances = np.array([centre, flow.gap(scales.dim) - centre])
    if not speeds.any():
        return {}, []

    frequency = scales.frequency * scales.length / scales.speed
    amplitudes = speeds / (STROKES[waveform] * frequency)
    density, temperature = run["wall_density"].values, run["wall_gas_temperature"].values
    collision_rates = (scales.dim + 2) / 4 * density * np.sqrt(temperature)
    over_path = np.max(amplitudes * density) / MEAN_FREE_PATH[scales.dim]
    over_height = np.max(amplitudes / distances)
    over_time = np.max(collision_rates[speeds > 0]) / frequency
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
