import numpy as np
import pytest

from kinetic import Grid
from kinetic.numerics.steppers import forced
from kinetic.velocity.advection import Advection, Motion
from kinetic.velocity.frozen_flow import FrozenFlow, LineFlow
from kinetic.velocity.moments import gaussian
from kinetic.velocity.symmetry import Symmetry
from kinetic.velocity.upwind import Upwind

MOTION = Motion(shear=0.7, drag=0.3, diffusion=0.2)


def test_the_flow_of_a_gaussian_converges_at_the_stencils_order():
    errors = []
    for points in (96, 192):
        grid = Grid(2, points, 9.0)
        (x, y), f = grid.mesh, gaussian(grid)
        squares = grid.speed_squared
        exact = (-0.7 * x * y + 0.3 * (2 - squares) + 0.2 * (squares - 2)) * f
        errors.append(np.abs(Advection(grid, 4)(f, MOTION) - exact).max())
    assert np.log2(errors[0] / errors[1]) > 6
    assert errors[1] < 1e-8


@pytest.mark.parametrize("stretch", [0, 2])
def test_moments_follow_their_exact_equations_however_rough_f_is(stretch):
    grid = Grid(2, 24, 6.0, stretch)
    f = np.pad(np.random.default_rng(0).random((14, 14)), 5)
    x, y = grid.mesh
    change = Advection(grid, 4)(f, MOTION)
    # d⟨x⁴y²⟩/dt, from the adjoint of each term.
    rate = -0.7 * 4 * x**3 * y**3 - 0.3 * 6 * x**4 * y**2 + 0.2 * (12 * x**2 * y**2 + 2 * x**4)
    assert grid.integrate(x**4 * y**2 * change) == pytest.approx(
        grid.integrate(rate * f), rel=1e-10
    )
    assert abs(grid.integrate(change)) < 1e-11


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("inversion", [False, True])
@pytest.mark.parametrize("mirror", [False, True])
def test_a_sector_evolves_as_the_whole_grid(dim, inversion, mirror):
    grid = Grid(dim, 12, 4.0)
    sector = Symmetry(inversion, mirror).on(grid).storage(grid)
    rows = sector.pack(np.random.default_rng(1).random((1, *grid.shape)))
    advection = Advection(grid, 4)
    whole = advection(sector.unpack(rows)[0], MOTION)
    part = advection(sector.spread(rows)[0], MOTION)
    np.testing.assert_allclose(sector.unpack(sector.gather(part[None]))[0], whole, atol=1e-12)


def test_the_upwind_sweep_inverts_the_flow_to_first_order():
    errors, motion = [], Motion(shear=0.7, drag=0.3)
    for points in (96, 192):
        grid = Grid(2, points, 7.0)
        f, frequency = gaussian(grid), 1 + np.sqrt(grid.speed_squared)
        source = frequency * f - Advection(grid, 4)(f, motion)
        errors.append(grid.integrate(np.abs(Upwind(grid, motion, frequency)(source) - f)))
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.15)
    assert errors[1] < 0.03


@pytest.mark.parametrize(
    "dim, points, inversion, mirror",
    [(2, 13, False, False), (2, 8, True, False)]
    + [(3, 12, inversion, mirror) for inversion in (False, True) for mirror in (False, True)],
)
def test_the_compiled_flow_is_the_same_operator(dim, points, inversion, mirror):
    grid = Grid(dim, points, 4.0, 1.5)
    f, loss = np.random.default_rng(2).random(
        (2, *Symmetry(inversion, mirror).on(grid).storage(grid).shape)
    )
    motion = Motion(0.7, -0.3, 0.2, None if inversion or mirror else np.array([0.3, -0.2, 0.1]))
    advection, change = Advection(grid, 4), np.empty(f.size)
    FrozenFlow(advection, motion, loss)(f.ravel(), change)
    np.testing.assert_allclose(change, (advection(f, motion) - loss * f).ravel(), atol=1e-12)

    powers, counts = np.random.default_rng(3).random((3, f.size)), np.full(f.shape[1], 3)
    LineFlow(advection, motion, loss)(powers, 0.1, counts, change)
    expected = forced(FrozenFlow(advection, motion, loss, along_x=True), list(powers), 0.1, 0.04)
    np.testing.assert_allclose(change, expected, atol=1e-13)
