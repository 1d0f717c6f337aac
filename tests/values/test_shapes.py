"""Each kind of shape against another way to the same f."""

import numpy as np
import pytest
from scipy import integrate, stats

import kinetic as kn
from kinetic.values.characteristics import Characteristics
from kinetic.values.continuation import log_with_tail
from kinetic.values.diffusion import Diffusion
from kinetic.values.gaussians import AgedGaussians
from kinetic.values.shapes import Interpolated, Table
from kinetic.velocity.advection import Motion
from kinetic.velocity.moments import gaussian


def relaxing(dim, motion, refinement=3):
    """Relaxation to the Maxwellian at the rate 0.8, as tables and as Gaussians."""
    grid = kn.Grid(dim, 32, 9)
    tables = (
        Table(grid.axes, np.log(0.8 * gaussian(grid))),
        Table(grid.axes, np.full(grid.shape, 0.8)),
    )
    return Characteristics(*tables, motion, refinement), AgedGaussians(
        np.array([0.8]), np.eye(dim)[None], motion
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("drag", [0.0, 0.15, -0.1])
def test_tables_and_gaussians_agree_at_points_and_on_products(dim, drag):
    swept, exact = relaxing(dim, Motion(0.7, drag))
    axes = [np.array([-2.3, 0, 1e-3, 1.1]), np.array([-0.4, 0, 1.7]), np.array([0, 0.9])][:dim]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dim)
    for found in (swept.at(points), swept.on_product(axes), exact.on_product(axes)):
        np.testing.assert_allclose(found.ravel(), exact.at(points), rtol=1e-4)


def test_a_loss_that_grows_with_the_speed_is_summed_along_the_path():
    grid, (x, y), shear, drag = kn.Grid(2, 48, 9), (1.5, -0.8), 0.7, 0.1
    loss = Table(grid.axes, np.sqrt(4 + grid.speed_squared) / 2)
    swept = Characteristics(Table(grid.axes, -grid.speed_squared / 2), loss, Motion(shear, drag))

    def slopes(age, state):
        squares = np.exp(2 * drag * age) * ((x + shear * age * y) ** 2 + y**2)
        return np.exp(-squares / 2 - state[1]), np.sqrt(4 + squares) / 2 - 2 * drag

    exact = integrate.solve_ivp(slopes, (0, 15), (0, 0), rtol=1e-9, atol=1e-12).y[0, -1]
    assert swept.at(np.array([[x, y]]))[0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("diffusion", [1e-4, 0.1])
def test_noise_blurs_tables_as_it_does_gaussians(diffusion):
    swept, exact = relaxing(2, Motion(0.7, 0.2, diffusion))
    diffused = Diffusion(kn.Grid(2, 32, 9), [swept])
    f = exact.on_product([diffused.nodes] * 2)
    bulk = f > 1e-3 * f.max()
    np.testing.assert_allclose(diffused(swept)[bulk], f[bulk], rtol=6e-3)


@pytest.mark.parametrize("targets", ["x", "y", "z", "xy", "yz"])
def test_marginals_by_quadrature_match_those_of_the_gaussians(targets):
    swept, exact = relaxing(3, Motion(0.5, 0.12), refinement=1.5)
    axes = [np.array([-1.2, 0.05, 0.8]) if k in targets else None for k in "xyz"]
    np.testing.assert_allclose(swept.marginal(axes, 10), exact.marginal(axes, 10), rtol=1e-3)


def test_a_radial_table_gives_the_maxwellian_and_its_marginal():
    speeds, v = 0.3 * np.sinh(0.1 * np.arange(0.5, 45)), np.array([0, 0.7, -6.0])
    shape = Interpolated(Table((speeds,), -(speeds**2) / 2 - 1.5 * np.log(2 * np.pi)))
    np.testing.assert_allclose(shape.marginal([None, v, None], 12), stats.norm.pdf(v), rtol=1e-6)
    assert shape.reach(1e-12, 3) == pytest.approx(7.05, rel=0.015)


def test_a_tail_is_continued_below_its_ripples():
    grid = kn.Grid(2, 48, 12)
    x, y = grid.mesh
    exact = 6 - 3 * np.sqrt(4 + x**2 + x * y + 2 * y**2)
    ripples = 1e-6 * np.random.default_rng(0).uniform(-1, 1, grid.shape)
    logarithm, noise = log_with_tail(grid.axes, np.exp(exact) + ripples, grid.extent)
    assert noise == pytest.approx(1e-6, rel=0.1)
    assert np.abs(logarithm - exact)[exact > np.log(1e-7)].max() < 0.5
