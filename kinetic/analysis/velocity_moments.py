"""Any velocity moment of a result, with a check that the box holds it."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.analysis.reading import distribution_of
from kinetic.analysis.sampling import on_product
from kinetic.errors import InputError, warn
from kinetic.results.attributes import model_of
from kinetic.results.dataset import DEGREES
from kinetic.results.diagnostics import Limits, edge_window
from kinetic.results.variables import AXES
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import equilibrium_moment, gaussian

_MAX_DEGREE = 100
_NOISE_LIMIT = 2e-3


def moment(result: xr.Dataset, powers: Any) -> xr.DataArray:
    """⟨V_x^i V_y^j V_z^k⟩ for `powers` = (i, j, k), or (i, j) in 2D; ⟨|V|^k⟩ for one number k ≥ 0.

    V is in units of √(T/m) at that instant. In a mixture it is about each species' own mean
    velocity, in units of √(T_i/m_i). A moment that the box cannot hold gives an `AccuracyWarning`.
    """
    grid, f = distribution_of(result)
    degree, weight, name = _weight(grid, powers)
    values = grid.integrate(weight * f.values)
    if np.ndim(powers) == 0 and degree % 2 and degree < 4:
        values = values + _kink(grid, f.values, weight, degree)
    if degree and not _held(result, grid, f.values, np.abs(weight), degree):
        warn(
            f"The moment {name} is not converged, because too much of it lies near the edge of the "
            f"box or in noise: raise extent above {grid.extent:g} and points above {grid.points}, or "
            "lower the degree."
        )
    leading = f.isel(dict.fromkeys(AXES[: grid.dim], 0), drop=True)
    attributes = {"long_name": f"velocity moment {name}", "units": f"(T/m)^({degree:g}/2)"}
    return xr.DataArray(values, leading.coords, leading.dims, "moment", attributes)


def _weight(grid: Grid, powers: Any) -> tuple[float, Array, str]:
    """The degree, the function to average, and its name."""
    if isinstance(powers, list | tuple) or np.ndim(powers):
        exponents = [checks.integer("each of the powers", power, 0) for power in powers]
        if len(exponents) != grid.dim:
            raise InputError(
                f"This gas is {grid.dim}D: give {grid.dim} powers, or one number for the speed."
            )
        degree: float = sum(exponents)
        factors: list[tuple[Array, float]] = list(zip(grid.mesh, exponents, strict=True))
        name = " ".join(f"V{axis}^{n}" for axis, n in zip("xyz", exponents, strict=False))
    else:
        degree = checks.non_negative("The power of the speed", powers)
        factors, name = [(np.sqrt(grid.speed_squared), degree)], f"|V|^{degree:g}"
    if degree > _MAX_DEGREE:
        raise InputError(f"The degree is {degree:g}: give one up to {_MAX_DEGREE}.")
    return degree, np.asarray(math.prod(v**n for v, n in factors)), f"<{name}>"


def _kink(grid: Grid, f: Array, weight: Array, degree: float) -> Array:
    """What the quadrature misses at the kink of |V|^k: the same as for a Gaussian of equal height."""
    exact = equilibrium_moment(grid.dim, degree)  # type: ignore[arg-type]
    missed = exact - grid.integrate(weight * gaussian(grid))
    origin = [np.zeros(1)] * grid.dim
    heights = [on_product(one, grid, origin) for one in f.reshape(-1, *grid.shape)]
    return missed * (2 * np.pi) ** (grid.dim / 2) * np.reshape(heights, f.shape[: -grid.dim])


def _held(result: xr.Dataset, grid: Grid, f: Array, size: Array, degree: float) -> bool:
    """The solver's verdict on the nearest degree, and beyond its degrees the same test again."""
    nearest = min((k for k in DEGREES if k >= degree), default=DEGREES[-1])
    flags = result.moment_converged
    if not flags.where(flags.degree == nearest, 1).all():
        return False
    total = grid.integrate(size * f)
    limit = Limits.of(model_of(result).traits, "standard").edge[-1] / 2
    edge = np.abs(grid.integrate(size * edge_window(grid) * f)) if degree > nearest else 0.0
    noise = grid.integrate(size * np.maximum(-f, 0)) if degree > nearest else 0.0
    return bool(np.all(edge <= limit * total) and np.all(noise <= _NOISE_LIMIT * total))
