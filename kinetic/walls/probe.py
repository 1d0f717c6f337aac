"""Measures the rates of a model near equilibrium, which is all that its surrogate needs."""

import numpy as np

from kinetic.collision.operator import Method
from kinetic.errors import InputError
from kinetic.models.base import Model
from kinetic.velocity.grid import Grid
from kinetic.walls.local import Frame, LocalTerm
from kinetic.walls.surrogate import Surrogate

_NUDGE = 1e-3


def probe(gas: Model, method: Method, temperature: float) -> tuple[Surrogate, bool]:
    """The surrogate at this temperature, and whether the model only relaxes to Gaussians."""
    dim, speed = gas.dim, float(np.sqrt(temperature))
    local = LocalTerm(gas, Grid(dim, 16, 6.0), method)
    grid, maxwellian = local.grid, local.maxwellian
    vx, vy, *_ = grid.mesh
    modes = np.array(np.broadcast_arrays(vx * vy, vy * (grid.speed_squared - dim - 2)))
    state = local.state(maxwellian * (1 + _NUDGE * modes.sum(axis=0)), Frame(0.0, speed))
    rates = local.term(state)
    if rates.diffusion.any() or rates.acceleration.any():
        raise InputError(
            f"The model {gas.name} has a diffusion or a force in velocity space, which is not "
            "solved between walls: choose a model of collisions and drag."
        )
    decay = -grid.integrate(modes * rates.change[0]) / grid.integrate(modes**2 * maxwellian)
    at_rest, slope = local.loss_terms
    stress, heat_flux = decay / (_NUDGE * speed)
    cooling = 0.0 if gas.composition.elastic else -rates.heating[0] / speed**3
    loss = max(grid.integrate(local.loss(grid.speed_squared) * maxwellian), 1.5 * cooling)
    measured = np.array([loss, stress, heat_flux, cooling, rates.drag[0] / speed, slope / at_rest])
    surrogate = Surrogate(dim, *measured.tolist())
    return surrogate, local.term.sources(state) is not None
