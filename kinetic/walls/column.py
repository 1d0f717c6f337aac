"""The result for an open bed, with the column above the mesh, in which the particles fly freely."""

from dataclasses import replace

import numpy as np

from kinetic.numerics import Array
from kinetic.numerics.panels import Panels
from kinetic.results.variables import Record
from kinetic.walls.boundary import TRUSTED
from kinetic.walls.equation import Distribution, Equation, Evaluation
from kinetic.walls.gauge import weight_above
from kinetic.walls.observe import mesh_record, observe

_FALLS = np.array([0.7, 2.0, 4.0, 7.0])
"""The edges of the elements above the mesh, in the height T/g at its top."""
_FILLING = 1e-3
"""So much of an isothermal atmosphere fills the far tail, where the solved f is noise."""


def whole_column(equation: Equation, at: Distribution, last: Evaluation, record: Record) -> Record:
    """The `record` of a bed with its distribution and mesh, continued to where no mass is left."""
    mesh, gravity, temperature = equation.mesh, equation.slab.gravity, at.profiles.temperature[-1]
    top = mesh.y.edges[-1]
    y = Panels(np.append(mesh.y.edges, top + _FALLS * temperature / gravity), mesh.y.order)
    heights = y.nodes[len(mesh.y) :]
    energies = mesh.vy.nodes**2 / 2 + gravity * (heights[:, None] - top)
    slowest = np.abs(at.f[-1, len(mesh.vy) // 2])
    atmosphere = np.exp(-energies / temperature)[..., None] * slowest
    above = np.maximum(equation.streaming.continued(at.f, heights), _FILLING * atmosphere)

    streaming, weights = equation.streaming, y.weights[len(mesh.y) :]
    missing = streaming.slab.mass - mesh.y.weights @ at.profiles.density
    above *= missing / np.sum(weights[:, None, None] * mesh.volumes * above)

    taller = Equation(equation.slab, replace(mesh, y=y))
    whole = taller.distribution(np.concatenate([at.f, above]))
    cooling = _padded(last.term.cooling / last.at.profiles.frequency, len(y), "edge")
    term = replace(last.term, cooling=cooling * whole.profiles.frequency)
    found = observe(taller, whole, replace(last, at=whole, term=term))
    found = record | {name: entry for name, entry in found.items() if "y" in entry[0]}
    for name, (dims, values) in record.items():
        if name.endswith("_error") and "y" in dims:
            found[name] = dims, _padded(values, len(y), "constant", constant_values=np.inf)
    found |= mesh_record(taller, whole)
    found["wall_f"][1][1] = 0
    shares = weight_above(equation.streaming, at.reduced)
    trusted = np.interp(
        -np.log(TRUSTED), -np.log(np.minimum.accumulate(shares).clip(1e-300)), mesh.y.nodes
    )
    return found | {"trusted_height": ((), trusted)}


def _padded(values: Array, length: int, mode: str, **more: float) -> Array:
    """With further rows at the end, up to this length."""
    widths = [(0, length - len(values))] + [(0, 0)] * (values.ndim - 1)
    return np.asarray(np.pad(values, widths, mode, **more))  # type: ignore[call-overload]
