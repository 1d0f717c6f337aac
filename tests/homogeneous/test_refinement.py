import tracemalloc

import numpy as np
import pytest

import kinetic as kn
from kinetic import theory
from kinetic.parameters import Options
from kinetic.results.accuracy import digits
from kinetic.results.run import grid_of
from kinetic.results.variables import QUANTITIES
from kinetic.velocity.resolution import estimate_memory


def test_a_coarse_start_is_refined_until_the_error_bars_meet_the_tolerance():
    result = kn.steady(kn.IMM(0.85, 2), kn.Cooling(), tolerance=1e-5, points=32, extent=7)
    assert result.attrs["points"] > 32 and result.attrs["extent"] > 7
    assert all(result[f"{name}_error"].max() <= 1e-5 for name in QUANTITIES if name in result)
    assert abs(result.a2 - theory.a2(0.85, dim=2, model="imm")) < 3 * result.a2_error


def test_error_bars_cover_the_error_of_a_transient():
    result = kn.evolve(kn.BGK(0.6, 2), kn.Shear(0.5), [1], accuracy="quick", tolerance=1e-2)
    temperature, pressure = theory.transient_shear([1], 0.6, rate=0.5, dim=2)
    assert np.all(abs(result.temperature - temperature) < 3 * result.temperature_error)
    assert np.all(abs(result.pressure - pressure) < 3 * result.pressure_error)


def test_a_refinement_shortens_even_the_steps_that_no_error_limits():
    times = np.array([0.06, 2])
    result = kn.evolve(kn.BGK(1, 2), kn.Shear(1e-5), times, tolerance=1e-3)
    error = abs(result.viscosity + np.expm1(-times))
    assert np.all(error < result.viscosity_error) and np.all(result.viscosity_error < 5 * error)


def test_the_error_bars_of_a_continued_run_include_the_earlier_ones():
    gas, flow = kn.BGK(0.6, 2), kn.Shear(0.5)
    first = kn.evolve(gas, flow, [1], accuracy="quick", tolerance=1e-2)
    second = kn.evolve(gas, flow, [1.01], after=first, accuracy="quick", tolerance=1e-2)
    error = abs(second.temperature - theory.transient_shear([1.01], 0.6, rate=0.5, dim=2)[0])
    assert second.temperature_error / 5 < error < second.temperature_error


@pytest.mark.parametrize(
    "value, error, count",
    [(1.75499, 5e-3, 3), (-0.130373, 5e-3, 2), (2.5e-6, 1e-4, 0), (1234.5, 0.1, 5), (1.0, 0.0, 12)],
)
def test_only_the_digits_that_hold_count(value, error, count):
    assert digits(value, error) == count


def test_a_tolerance_out_of_reach_reports_what_was_reached():
    with pytest.warns(kn.AccuracyWarning, match="reached .* raise memory_limit"):
        result = kn.steady(kn.IHS(0.3), kn.Cooling(), tolerance=1e-10, memory_limit=0.4)
    assert 1e-10 < result.attrs["tolerance_reached"] < 1e-2
    assert result.a2_error > 1e-10


def test_the_memory_estimate_covers_a_run_without_symmetry():
    def lopsided(x, y, z):
        return np.exp(-(x**2 + y**2 + z**2) / 2) * (1.5 + np.sin(x / 2 + y / 3 + z / 4))

    grid = kn.Grid(3, 32, 7.0)
    start = lopsided(*grid.mesh), grid
    kn.evolve(kn.IHS(0.7), kn.Cooling(), [0.01], start, grid=grid)  # Compiles and imports.
    tracemalloc.start()
    result = kn.evolve(kn.IHS(0.7), kn.Shear(0.5), [0.05, 0.1], start, grid=grid)
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    empty = estimate_memory(kn.Grid(2, 8), 1, Options())
    assert 1 < (estimate_memory(grid_of(result), 1, Options(), 2) - empty) / peak < 3
