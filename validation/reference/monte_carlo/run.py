"""From parameters to a record."""

import numpy as np
from numpy.typing import NDArray

from validation.reference.monte_carlo import channel, homogeneous, tracer
from validation.reference.monte_carlo.parameters import Params, checked, kind
from validation.reference.tables import Record

Array = NDArray[np.float64]

COLLISIONS = 25_000_000
PARTICLES = 32_000

_METHODS = {
    "homogeneous": homogeneous.estimate,
    "driven": homogeneous.estimate_driven,
    "tracer": tracer.estimate,
    "channel": channel.estimate,
    "bed": channel.estimate,
}


def simulate(
    params: Params, collisions: int = COLLISIONS, seed: int = 0, particles: int = PARTICLES
) -> Record:
    """Simulate the state `params`, and return a record in the format of the tables.

    `collisions` is the least number to average over. A run goes on until it has enough blocks
    or replicas for a standard error, so a cheap run needs few `particles` too. The bias is
    O(1/particles). The same arguments give the same record.
    """
    params = checked(params)
    estimate = _METHODS[kind(params)](params, particles, collisions, np.random.default_rng(seed))
    return {
        "params": params,
        "values": _rounded(estimate.values, 9),
        "stderr": _rounded(estimate.stderr, 3),
        **({"bias": _rounded(estimate.bias, 2)} if estimate.bias else {}),
        "particles": particles,
        "collisions": estimate.collisions,
    }


def _rounded(values: dict[str, Array], digits: int) -> dict[str, float | list[float]]:
    shorten = np.vectorize(lambda value: float(f"{value:.{digits}g}"))
    return {key: shorten(value).tolist() for key, value in values.items()}
