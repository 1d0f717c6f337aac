"""Any velocity moment of a result, with a check that the box holds it."""

import math
from typing import Any

import numpy as np
import xarray as xr

from kinetic import checks
from kinetic.analysis import channel
from kinetic.analysis.reading import distribution_of, require_reduced, require_variables
from kinetic.analysis.snapshots import Snapshot, snapshots
from kinetic.collision.directions import solid_angle
from kinetic.errors import InputError, warn
from kinetic.results.attributes import model_of
from kinetic.results.dataset import DEGREES
from kinetic.results.diagnostics import Limits, edge_window
from kinetic.results.variables import AXES
from kinetic.values.quadrature import gauss, panels
from kinetic.velocity.grid import Array, Grid
from kinetic.velocity.moments import equilibrium_moment, gaussian

_MAX_DEGREE = 100
_NOISE_LIMIT = 2e-3
_CORE = 2.0
"""The square of the speed below which a rough moment is integrated between the nodes."""


def moment(result: xr.Dataset, powers: Any, *, y: Any = None) -> xr.DataArray:
    """⟨V_x^i V_y^j V_z^k⟩ for `powers` = (i, j, k), or (i, j) in 2D; ⟨|V|^k⟩ for one number k ≥ 0.

    V is in units of √(T/m) at that instant. In a mixture it is about each species' own mean
    velocity, in units of √(T_i/m_i). A moment that the box cannot hold gives an `AccuracyWarning`.
    Between walls, `y` is the position.
    """
    result = require_reduced(result)
    powers, name = _checked(result.attrs["dim"], powers)
    if channel.between_walls(result, y):
        return channel.moment(result, powers, name, y)
    grid, f = distribution_of(result)
    degree = float(np.sum(powers))
    if isinstance(powers, list):
        weight = np.asarray(math.prod(v**n for v, n in zip(grid.mesh, powers, strict=True)))
    else:
        weight = np.sqrt(grid.speed_squared) ** degree
    values = grid.integrate(weight * f.values)
    if np.ndim(powers) == 0 and degree % 2 and degree < 4:
        values = np.reshape([_rough(one, degree) for one in snapshots(result)[1]], values.shape)
    if degree and not _held(result, grid, f.values, np.abs(weight), degree):
        warn(
            f"The moment {name} is not converged, because too much of it lies near the edge of the "
            f"box or in noise: raise extent above {grid.extent:g} and points above {grid.points}, or "
            "lower the degree."
        )
    leading = f.isel(dict.fromkeys(AXES[: grid.dim], 0), drop=True)
    attributes = {"long_name": f"velocity moment {name}", "units": f"(T/m)^({degree:g}/2)"}
    return xr.DataArray(values, leading.coords, leading.dims, "moment", attributes)


def _checked(dim: int, powers: Any) -> tuple[list[int] | float, str]:
    """The powers of the components or the power of the speed, and the moment's name."""
    if isinstance(powers, list | tuple) or np.ndim(powers):
        powers = [checks.integer("each of the powers", power, 0) for power in powers]
        if len(powers) != dim:
            raise InputError(f"This gas is {dim}D: give {dim} powers, or one number for the speed.")
        name = " ".join(f"V{axis}^{n}" for axis, n in zip("xyz", powers, strict=False))
    else:
        powers = checks.non_negative("The power of the speed", powers)
        name = f"|V|^{powers:g}"
    if np.sum(powers) > _MAX_DEGREE:
        raise InputError(f"The degree is {np.sum(powers):g}: give one up to {_MAX_DEGREE}.")
    return powers, f"<{name}>"


def _rough(one: Snapshot, degree: float) -> float:
    """⟨|V|^k⟩ of a low degree, whose kink at V = 0 a sum over the nodes misses."""
    grid = one.grid
    speeds = np.sqrt(grid.speed_squared)
    if one.shape is None:  # It misses as much as for a Gaussian of equal height.
        exact = equilibrium_moment(grid.dim, degree)  # type: ignore[arg-type]
        missed = exact - grid.integrate(speeds**degree * gaussian(grid))
        height = one.at(np.zeros((1, grid.dim))).values[0] * (2 * np.pi) ** (grid.dim / 2)
        return float(grid.integrate(speeds**degree * one.f) + missed * height)

    def smooth(v: Array) -> Array:
        """|V|^k, made flat around V = 0, so that the nodes do integrate it."""
        squares = v**2
        return (squares + _CORE * np.exp(-squares / _CORE)) ** (degree / 2)

    nodes, weights, _ = gauss(4)
    starts, widths = np.array(list(panels(1e-3, 1.5, 1.0, 6.0))).T[..., None]
    v, dv = (starts + widths * nodes).ravel(), (widths * weights).ravel()
    shells = (
        solid_angle(grid.dim) * v ** (grid.dim - 1) * one.shape.mean_over_directions(v, grid.dim)
    )
    return float(grid.integrate(smooth(speeds) * one.f) + dv @ (shells * (v**degree - smooth(v))))


def _held(result: xr.Dataset, grid: Grid, f: Array, size: Array, degree: float) -> bool:
    """The solver's verdict on the nearest degree, and beyond its degrees the same test again."""
    nearest = min((k for k in DEGREES if k >= degree), default=DEGREES[-1])
    require_variables(result, "moment_converged", "degree")
    flags = result.moment_converged
    if nearest not in flags.degree:
        raise InputError(
            f"This dataset has lost the degree {nearest}: select without dropping that."
        )
    if not flags.where(flags.degree == nearest, 1).all():
        return False
    total = grid.integrate(size * f)
    limit = Limits.of(model_of(result).traits, "standard").edge[-1] / 2
    edge = np.abs(grid.integrate(size * edge_window(grid) * f)) if degree > nearest else 0.0
    noise = grid.integrate(size * np.maximum(-f, 0)) if degree > nearest else 0.0
    return bool(np.all(edge <= limit * total) and np.all(noise <= _NOISE_LIMIT * total))
