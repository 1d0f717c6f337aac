import numpy as np
import pytest

from kinetic import Grid
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import ISOTROPIC, NONE, PLANAR, Symmetry

GRID = Grid(3, 32, 8.0)
TILTED = np.array([[1.3, -0.3, 0], [-0.3, 0.9, 0], [0, 0, 0.8]])


def test_symmetries_are_found_only_where_they_are():
    def of(*arguments):
        return Symmetry.of(GRID, gaussian(GRID, *arguments)[None])

    assert of() == ISOTROPIC
    assert of(TILTED) == PLANAR
    assert of(TILTED[::-1, ::-1]) == Symmetry(inversion=True)
    assert of(1.0, np.array([1e-6, 0, 0])) == Symmetry(mirror=True)
    assert of(1.0, np.array([0, 0, 1e-6])) == NONE


def test_isotropic_storage_is_the_average_over_rotations():
    storage, (x, _, _) = ISOTROPIC.storage(GRID), GRID.mesh
    average = storage.unpack(storage.pack((x**4 * gaussian(GRID))[None]))[0]
    exact = GRID.speed_squared**2 / 5 * gaussian(GRID)
    assert np.abs(average - exact).max() < 2e-4 * exact.max()
    assert GRID.integrate(GRID.speed_squared * average) == pytest.approx(21, rel=1e-7)
