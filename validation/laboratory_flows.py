"""Flows between walls and mixtures for them, drawn at random for the survey and the studies."""

from typing import Any

import numpy as np

import kinetic as kn
from kinetic.models.base import Model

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


def sheared(random: np.random.Generator) -> kn.Channel:
    """Couette flow over a hot floor. The upper wall may partly bounce."""
    width, speed, hot = decades(random, 0.3, 12), decades(random, 0.1, 6), decades(random, 1, 10)
    grip = 1 if random.random() < 0.6 else between(random, 0, 1)
    return kn.Channel(width, (hot, 1), (-speed, speed), (1, grip), gravity=_gravity(random, width))


def mixture(random: np.random.Generator, dim: int) -> Model:
    """Two species or three. The first may be a tracer, and each pair may have its own restitution."""
    model = random.choice([kn.IHS, kn.EHS, kn.BGK], p=[0.65, 0.15, 0.2])
    others = 2 if random.random() < 0.15 else 1
    masses = [decades(random, 0.1, 10) for _ in range(others)]
    diameters = [decades(random, 0.5, 2) for _ in range(others)]
    amounts = np.array([between(random, 0.1, 0.9) for _ in range(others + 1)])
    if random.random() < 0.2:
        amounts[0] = 0.0
    alpha: Any = between(random, 0.7, 0.99)
    if random.random() < 0.25:
        own = np.array([between(random, 0.7, 0.99) for _ in amounts])
        alpha = (np.add.outer(own, own) / 2).round(3).tolist()
    elif model is kn.IHS and random.random() < 0.15:
        alpha = kn.Viscoelastic(alpha)
    fractions = amounts / amounts.sum()
    return model(alpha, dim, masses=[*masses, 1], diameters=[*diameters, 1], fractions=fractions)


def _wall_restitution(random: np.random.Generator) -> float:
    return 1.0 if random.random() < 0.6 else between(random, 0.5, 1)


def _gravity(random: np.random.Generator, width: float) -> float:
    return 0.0 if random.random() < 0.6 else round(between(random, 0, 4) / width, 3)
