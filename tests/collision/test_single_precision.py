import numpy as np
import pytest

import kinetic as kn
from kinetic.collision.operator import LineOperator, Method, Pair
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import PLANAR


@pytest.mark.parametrize("points", [16, 26])
def test_single_precision_gives_the_same_sums(points):
    grid, pressure = (
        kn.Grid(3, points, 6.0),
        np.array([[1.3, -0.4, 0], [-0.4, 0.8, 0], [0, 0, 0.9]]),
    )
    f = np.stack([gaussian(grid, pressure), gaussian(grid)])
    pairs = [Pair(0, 1, 1.0, 0.6, ratio=1.4), Pair(1, 1, 1.0, 0.8, gap=0.5)]
    double, single = (
        LineOperator(grid, Method((5, 5), 12), PLANAR)(f, pairs, np.ones(2), accuracy)
        for accuracy in (0, 1e-6)
    )
    assert not np.array_equal(single.change, double.change)
    np.testing.assert_allclose(single.change, double.change, atol=2e-7)
    np.testing.assert_allclose(single.virial, double.virial, atol=1e-5)
