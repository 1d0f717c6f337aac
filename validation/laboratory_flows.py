"""Beds, vibrated boxes and flows under a force, drawn at random for the survey and the studies."""

import numpy as np

import kinetic as kn

FLOORS = ("sine", "sawtooth", "thermal")


def between(random: np.random.Generator, low: float, high: float) -> float:
    """A uniform number, to two decimals."""
    return round(float(random.uniform(low, high)), 2)


def decades(random: np.random.Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform, to two digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")


def restitution(random: np.random.Generator) -> float:
    """An α from 0.5 to 0.998, with as many in each decade of 1 − α."""
    return round(1 - decades(random, 0.002, 0.5), 4)


def bed(random: np.random.Generator) -> kn.Bed:
    layers, floor = decades(random, 0.1, 5), str(random.choice(FLOORS))
    if floor == "thermal":
        return kn.Bed(layers, floor)
    return kn.Bed(layers, floor, _wall_restitution(random))


def box(random: np.random.Generator) -> kn.Channel:
    """The lower wall vibrates. The upper one vibrates too, or stands still and may accommodate."""
    width = decades(random, 0.3, 12)
    upper = float(random.choice([1.0, between(random, 0.1, 1), 0.0], p=[0.4, 0.2, 0.4]))
    grips = [between(random, 0.1, 0.9) if random.random() < 0.25 else 0.0 for _ in range(2)]
    slide = decades(random, 0.1, 2) if all(grips) else 0.0
    return kn.Channel(
        width,
        wall_velocities=(-slide, slide),
        accommodation=grips,
        gravity=_gravity(random, width),
        vibration=(1.0, upper),
        waveform=str(random.choice(FLOORS[:2])),
        wall_restitution=(_wall_restitution(random), _wall_restitution(random)),
    )


def forced(random: np.random.Generator) -> kn.Channel:
    """Poiseuille flow, or a chute. The lower wall is diffuse, and the upper may partly bounce."""
    width = decades(random, 0.3, 12)
    grip = 1.0 if random.random() < 0.6 else between(random, 0, 1)
    return kn.Channel(
        width,
        accommodation=(1.0, grip),
        gravity=_gravity(random, width),
        wall_restitution=(1.0, _wall_restitution(random) if grip < 1 else 1.0),
        force=round(decades(random, 0.05, 3) / width, 4),
    )


def _wall_restitution(random: np.random.Generator) -> float:
    return 1.0 if random.random() < 0.6 else between(random, 0.5, 1)


def _gravity(random: np.random.Generator, width: float) -> float:
    return 0.0 if random.random() < 0.6 else round(between(random, 0, 4) / width, 3)
