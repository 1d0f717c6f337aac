"""A transient may move to another grid only where that keeps its promise.

The reference values are those of runs on one fixed, fine grid.
"""

from functools import partial

import numpy as np
import pytest

import kinetic as kn
from kinetic.homogeneous.mesh import Resolution, covering
from kinetic.velocity.conservation import remap, unmapped
from kinetic.velocity.moments import gaussian

evolve = partial(kn.evolve, flow=kn.Cooling(), progress=False)
GAS = kn.IHS(0.9, 2)


def bell(x, y, width):
    return np.exp(-(x**2 + y**2) / (2 * width**2)) / width**2


def ring(x, y):
    return np.exp(-((np.hypot(x, y) - 1.5) ** 2) / 0.08)


def halo(x, y):
    return bell(x, y, 1) + 1e-6 * np.exp(-((np.hypot(x, y) - 14) ** 2) / 2) / 35.09


def beams(x, y):
    return bell(x - 1.5, y, 0.3) + bell(x + 1.5, y, 0.3)


def test_a_later_time_leaves_a_ring_as_it_was():
    result = evolve(kn.IHS(1, 2), times=[1, 8], initial=ring)
    assert result.moment_ratio.values[0, 2] == pytest.approx(0.35765, rel=2e-4)


def test_a_faint_fast_halo_is_not_cut_off():
    whole = evolve(GAS, times=[0, 0.3, 1, 2, 3], initial=halo)
    assert whole.a2.sel(time=2).item() == pytest.approx(-0.017996, abs=2e-5)
    continued = evolve(GAS, times=[2], after=whole.isel(time=0))
    assert continued.a2.item() == pytest.approx(-0.017996, abs=2e-5)


def test_values_are_judged_on_the_grid_that_computed_them(tmp_path):
    kn.save(evolve(GAS, times=[0, 1, 3, 10, 12], initial=beams), tmp_path / "run.nc")
    result = kn.load(tmp_path / "run.nc")
    assert kn.evaluate(result.sel(time=3), 3.25, -0.75).item() == pytest.approx(5.96e-5, rel=0.01)
    late = result.isel(time=-1)
    assert late.computed_points < 0.6 * result.attrs["points"]
    with pytest.warns(kn.AccuracyWarning, match="values may be noise"):
        assert np.isnan(kn.evaluate(late, late.computed_extent.item() + 0.5, 0))


@pytest.mark.parametrize("points, extent", [(48, 9.1), (40, 9.9), (46, 11.4)])
def test_an_interpolation_to_a_finer_grid_can_be_undone(points, extent):
    old, new = kn.Grid(2, points, extent), kn.Grid(2, 64, 12.0)
    f = gaussian(old) * np.random.default_rng(0).random(old.shape)
    moved = remap(f[None], old, new)[0]
    np.testing.assert_allclose(unmapped(moved, old, new), f, 0, 1e-7)


def test_a_changed_f_is_not_taken_back_to_a_coarser_grid():
    old, new = kn.Grid(2, 40, 9.9), kn.Grid(2, 64, 12.0)
    assert unmapped(gaussian(new) * np.random.default_rng(1).random(new.shape), old, new) is None


def test_the_grid_of_a_result_is_as_wide_and_as_fine_as_any_of_the_run():
    grids = kn.Grid(2, 40, 8.0), kn.Grid(2, 40, 12.0)
    grid = covering([Resolution(one, (8, 1), 12, 1e-6, 1e-5) for one in grids]).grid
    assert grid.extent == pytest.approx(12) and grid.spacing == pytest.approx(0.4)
