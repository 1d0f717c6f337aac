"""The gain from the reflected logarithm, against what is known of Gaussians."""

import math

import numpy as np
import pytest
from scipy.special import erf

from kinetic.collision.lines import Impacts
from kinetic.collision.logarithmic import LogarithmicGain
from kinetic.collision.operator import Pair
from kinetic.collision.reflection import Reflection, exponential
from kinetic.models.restitution import checked_law
from kinetic.velocity.grid import Grid


def log_gaussian(grid, xy=0.0):
    x, y, *z = grid.mesh
    form = (x**2 - 2 * xy * x * y + y**2) / (1 - xy**2) + sum(v**2 for v in z)
    return -form / 2 - math.log((2 * math.pi) ** grid.dim * (1 - xy**2)) / 2


@pytest.mark.parametrize("lanes", [(), (4,), (7,)])
def test_a_reflection_is_exact_on_a_quadratic(lanes):
    grid, cos, sin = Grid(2, 24, 10.0, 2.0), math.cos(2.2), math.sin(2.2)
    x, y = grid.mesh
    factors = 1 + np.arange(math.prod(lanes)).reshape(lanes)
    before, after = (
        np.multiply.outer(u + 3 * v + u * v - u**2, factors)
        for u, v in ((x, y), (cos * x + sin * y, sin * x - cos * y))
    )
    inside = grid.speed_squared < grid.nodes[-2] ** 2
    assert np.abs(Reflection(grid, 2.2)(before) - after)[inside].max() < 1e-11


def test_the_exponential():
    x = np.linspace(-330, 30, 1001)
    assert exponential(x.copy()) == pytest.approx(np.exp(x), rel=3e-7, abs=0)
    assert np.isnan(exponential(np.array([np.nan])))


def test_elastic_spheres_keep_a_maxwellian_far_into_its_tail():
    grid = Grid(3, 32, 16.0, 2.0)
    log_f, v = log_gaussian(grid), np.sqrt(grid.speed_squared)
    log_gain, frequency = LogarithmicGain(grid, (12, 8), Pair(0, 0, 1.0, 1.0))(log_f)
    mean_speed = math.sqrt(2 / math.pi) * np.exp(-(v**2) / 2) + (v + 1 / v) * erf(v / 2**0.5)
    assert np.abs(frequency / (math.pi * mean_speed) - 1)[v < 10].max() < 0.01
    assert np.abs(log_gain - np.log(frequency) - log_f)[v < 10].max() < 2e-3


def test_mass_and_the_loss_of_energy_converge():
    alpha, errors = 0.4, []
    for points in (24, 48):
        grid = Grid(2, points, 12.0, 2.0)
        log_f = log_gaussian(grid, -0.5)
        log_gain, frequency = LogarithmicGain(grid, (24, 1), Pair(0, 0, 1.0, (1 + alpha) / 2))(
            log_f
        )
        change = np.exp(log_gain) - frequency * np.exp(log_f)
        # Each direction takes (1 − α²)⟨|u|³⟩/4 from ⟨V²⟩, and u is Gaussian.
        variances = 2 - np.sin(2 * np.pi * np.arange(100) / 100)
        loss = (1 - alpha**2) / 4 * math.sqrt(8 * math.pi) * np.mean(variances**1.5)
        errors.append(
            abs(grid.integrate(change)) + abs(grid.integrate(change * grid.speed_squared) + loss)
        )
    assert errors[1] < min(errors[0] / 16, 1e-4)


def test_a_nearly_constant_law_is_that_number_and_threads_change_no_bit():
    grid = Grid(2, 24, 12.0, 2.0)
    log_f, law = log_gaussian(grid, -0.5), checked_law(lambda u: 0.6 + 1e-7 / (1 + u))
    plain = LogarithmicGain(grid, (8, 1), Pair(0, 0, 1.0, 0.8))
    lawful = LogarithmicGain(grid, (8, 1), Pair(0, 0, 1.0, 1.0, impacts=Impacts(law, 1.3)))
    assert np.abs(np.subtract(lawful(log_f), plain(log_f))).max() < 1e-4
    assert np.array_equal(plain(log_f, threads=2), plain(log_f))
