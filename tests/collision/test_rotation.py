import numpy as np
import pytest

from kinetic import Grid
from kinetic.collision.fftw_engine import FftwEngine
from kinetic.collision.lines import ramp
from kinetic.collision.rotation import Engine, Turns
from kinetic.velocity.moments import gaussian


@pytest.mark.parametrize("angle", [-1.2, 0.0, 0.5, 1.0, 2.0, 2.9])
def test_a_rotation_brings_its_direction_onto_the_first_axis(angle):
    grid, mean = Grid(2, 48, 8.0), np.array([1.0, -0.6])
    f = gaussian(grid, 1.0, mean)[None, ..., None].repeat(4, -1)
    turn, engine = Turns((angle,), 48, 12), Engine(48, 4, 12, f.dtype)
    turned, back = np.empty((2, *f.shape))
    engine(turn, f, turned)
    engine(turn, back, turned, back=True)
    along = turn.signs * mean @ [np.cos(angle), np.sin(angle)]
    exact = np.exp(-((grid.nodes - along) ** 2) / 2) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(turned[0, ..., 0] @ grid.weights, exact, atol=3e-6)
    np.testing.assert_allclose(back, f, atol=3e-6)


@pytest.mark.parametrize("points, idle", [(8, 4), (13, 12), (18, 8)])
def test_the_two_engines_agree_to_rounding(points, idle):
    f = np.random.default_rng(0).random((2, points, points, idle))
    turns, results = Turns((0.6, 1.3), points, 12), []
    for kind in (Engine, FftwEngine):
        engine = kind(points, idle, 12, f.dtype)
        turned, total = np.empty((2, 2, *f.shape[1:])), np.empty_like(f)
        engine(turns, f, turned)
        engine(turns, total, turned, back=True)
        results.append(np.append(turned, total))
    np.testing.assert_allclose(*results, atol=1e-14)


def test_the_rounded_ramp_integrates_across_the_kink_at_high_order():
    errors = []
    for spacing in (0.4, 0.2):
        u = spacing * (np.arange(-60, 60) + 0.3)
        total = spacing**2 * ramp(u / spacing) @ np.exp(-(u**2) / 2)
        errors.append(abs(total - 1))
    assert np.log2(errors[0] / errors[1]) > 11
    assert errors[1] < 1e-9
