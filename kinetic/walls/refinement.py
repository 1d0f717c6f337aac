"""The refinement between walls: the elements in y, the panels and axes of velocity, and the collisions."""

from dataclasses import replace

import numpy as np
import xarray as xr

from kinetic.flows import Bed, Channel
from kinetic.models.base import Model
from kinetic.numerics.interpolation import along
from kinetic.results.refinement import SAFETY, Changes, Parts, Refinement, Scale, changes
from kinetic.results.scheme import Scheme
from kinetic.velocity.grid import Grid
from kinetic.velocity.resolution import more_directions
from kinetic.walls.boundary import TRUSTED, Slab
from kinetic.walls.collisions import LocalCollisions
from kinetic.walls.iteration import Iteration
from kinetic.walls.mesh_error import finer_elements, finer_panels
from kinetic.walls.problem import WallsRun
from kinetic.walls.resolution import Resolution

_CLOSER, _SHARPER = 0.85, 0.78
"""The factors on the spacing of the lines and of the collision grid, from one run to the next."""
_LONGER, _MORE_POINTS, _MORE_AT_MOST, _LESS_SPILL = 1, 12, 16, 10
"""A finer run adds the first to each extent, the second to the points of a fixed collision grid and
the third to the limit on those of a fitted one, and divides what may spill over by the last."""
_SMALL = 0.02
"""A stress or a slip below this share of what drives the gas counts as this much, for it may be 0."""


class MeshRefinement(Refinement[Resolution, Iteration]):
    """The refinement between walls. Each run is costly, so a small error is measured only once."""

    def __init__(
        self,
        scheme: Scheme[Resolution, Iteration],
        gas: Model,
        flow: Channel | Bed,
        first: WallsRun,
        tolerance: float,
    ) -> None:
        self._flow = flow
        self._slab = Slab.of(flow, gas.dim)
        settings = ["elements", "panels", "axes"]
        if isinstance(first.solution.term, LocalCollisions):
            settings.append("grids")
        if gas.traits.collides:
            settings.append("directions")
        super().__init__(scheme, gas, settings, tolerance)

    def finer(self, setting: str, resolution: Resolution, run: WallsRun) -> Resolution:
        mesh, grids = resolution.mesh, resolution.grids
        assert resolution.y is not None
        if setting == "elements":
            return replace(resolution, y=finer_elements(resolution.y))
        if setting == "panels":
            return replace(resolution, vy=tuple(map(finer_panels, resolution.vy)))
        if setting == "axes":
            return resolution.meshed(spacing=_CLOSER * mesh.spacing, extent=mesh.extent + _LONGER)
        if setting == "directions":
            return resolution.gridded(directions=more_directions(grids.directions, self.gas.dim))
        if grids.fixed:
            fixed = Grid(
                self.gas.dim, grids.fixed.points + _MORE_POINTS, grids.fixed.extent + _LONGER
            )
            return resolution.gridded(fixed=fixed)
        return resolution.gridded(
            cell=_SHARPER * grids.cell,
            reach=grids.reach + _LONGER,
            spill=grids.spill / _LESS_SPILL,
            most_points=grids.most_points + _MORE_AT_MOST,
        )

    def part(self, setting: str, run: WallsRun) -> Changes:
        other = self.solve(self.finer(setting, run.resolution, run), run)
        onto = other.solution.state.y.interpolation(run.solution.state.y.nodes)
        profiles = {
            name: (dims, along(onto, values, dims.index("y")))
            for name, (dims, values) in other.record.items()
            if "y" in dims
        }
        return changes(run, other.updated(profiles), SAFETY)

    def advance(
        self, run: WallsRun, parts: Parts, finer: Resolution
    ) -> tuple[WallsRun, Parts] | None:
        better, worst = self.solve(finer, run), self.worst(run, parts)
        # The nodes in y may move, so an error that is kept holds at every y.
        kept = {
            setting: {name: one.max("y") if "y" in one.dims else one for name, one in part.items()}
            for setting, part in parts.items()
        }
        kept |= {setting: self.part(setting, better) for setting in worst}
        gained = self.size(better, *kept.values()) < self.size(run, *parts.values())
        return (better, kept) if gained else None

    def scale(self, run: WallsRun, name: str) -> Scale:
        """Errors count in the local n and T, and at the walls also against what drives the gas."""
        scale = self._scale(run, name)
        if "y" in run[name].dims:
            above = xr.Variable(("species", "y"), run.solution.state.weights_above)
            if "species" not in run[name].dims:
                above = xr.Variable("y", self.gas.composition.fractions @ above.values)
            scale = scale * above.copy(data=np.where(above > TRUSTED, 1.0, np.inf))
        if self._flow.open_above and name in ("wall_density", "wall_gas_temperature"):
            scale = scale + xr.Variable("wall", [0, np.inf])  # The top is no wall.
        return scale

    def _scale(self, run: WallsRun, name: str) -> Scale:
        if name.endswith(("density", "temperature", "centre_of_mass")):
            return run[name]
        if name in ("moment_ratio", "a2", "a3"):
            return abs(run[name]).clip(1)
        if name == "velocity":
            return run["temperature"] ** 0.5
        values = {name: one for name, (_, one) in run.record.items()}
        slab = self._slab
        pressure = values["wall_pressure"].max()
        speed = np.sqrt(values["wall_gas_temperature"].max())
        drive = self._drive(slab, speed, values["cooling_rate"].max())
        power = drive * pressure * (speed + abs(slab.drift))
        slip = np.ptp(values["wall_gas_velocity"]) / 2
        return {
            "shear_rate": np.inf,  # It diverges at a wall.
            "wall_pressure": pressure,
            "wall_stress": max(np.abs(values["wall_stress"]).max(), _SMALL * drive * pressure),
            **dict.fromkeys(["wall_energy_flux", "wall_power", "dissipation"], power),
            "wall_gas_velocity": max(slip, _SMALL * drive * speed),
        }.get(name, 1.0)

    @staticmethod
    def _drive(slab: Slab, speed: float, cooling: float) -> float:
        """How far from equilibrium a gas of this thermal speed is held, up to 1. At rest it counts as 1."""
        lower, upper = slab.walls
        drives = (
            (abs(upper.velocity - lower.velocity) + slab.kick) / speed,
            abs(upper.temperature - lower.temperature) / speed**2,
            abs(slab.force) * slab.column_density / speed**2,
            cooling * (1 + slab.column_density),
        )
        return min(max(drives), 1.0) if max(drives) > 1e-9 else 1.0
