"""The kinetic model of the Enskog equation, Eq. (B17), in homogeneous states and uniform shear."""

import math

import numpy as np

from kinetic.models.boltzmann import Boltzmann
from kinetic.models.composition import Composition
from kinetic.models.relaxation import Relaxation, ellipsoidal
from kinetic.models.term import Discretisation, Rates, Source, State
from kinetic.velocity.grid import Array
from kinetic.velocity.moments import gaussian, trace


class DenseRelaxation(Relaxation):
    """−βχν₀(f − f₀) − (f₀/nT)[(mV²/dT − 1) P_c:∇u − A:D(V)], without the drag.

    P_c is β times the elastic functional (B4) of f itself. The terms in ∇·P_c, ∇·q_c and B vanish.
    """

    def __init__(self, gas: Composition, discretisation: Discretisation, beta: float) -> None:
        super().__init__(ellipsoidal(beta * gas.chi))
        self._gas, self._beta = gas, beta
        self._enskog = Boltzmann(gas, discretisation, 1.0, beta)

    def __call__(self, state: State) -> Rates:
        rates = super().__call__(state)
        rates.collisional_pressure = pressure = self._enskog.pressure(state)
        if pressure is None or not state.shear_rate:
            return rates
        grid, variance = state.grid, state.variance[0]
        work = -state.shear_rate * pressure[0, 1] / grid.dim
        # The bracket is a quadratic form in V, less its mean over f₀.
        form = (work * np.eye(grid.dim) + self._stress_source(state) / 2) / variance
        width, mean = variance / state.scale[0] ** 2, state.moments.mean[0]
        v = [(nodes - u) / math.sqrt(width) for nodes, u in zip(grid.mesh, mean, strict=True)]
        bracket = sum(form[i, j] * v[i] * v[j] for i, j in np.argwhere(form)) - trace(form)
        rates.change[0] += gaussian(grid, width, mean) * bracket
        rates.heating[0] += 2 * work
        return rates

    def sources(self, state: State) -> list[list[Source]] | None:
        return None if state.shear_rate else super().sources(state)

    def _stress_source(self, state: State) -> Array:
        """2T·A of Eq. (B15): the traceless stress that collisions draw from a Maxwellian."""
        gas, lines = self._gas, self._enskog.lines
        gap = state.shear_rate * gas.diameter * lines.vectors[..., 0] * lines.vectors[..., 1]
        spread = math.sqrt(2 * state.variance[0])
        z = gap / spread
        # The mean of u² over u > 0, for a Gaussian u of mean −gap.
        tail = np.vectorize(math.erfc)(z / math.sqrt(2)) / 2
        squares = (1 + z**2) * tail - z * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        tensor = lines.dyads(-2 * lines.weights * gap * spread**2 * squares)
        traceless = tensor - trace(tensor) / gas.dim * np.eye(gas.dim)
        return self._beta * gas.chi * gas.cross_section * state.density[0] ** 2 * traceless
