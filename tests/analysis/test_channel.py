"""The helpers between walls, against a collisionless gas: two half Maxwellians."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import kinetic as kn

GRAINS = {"mass": 1e-6, "diameter": 1e-3, "density": 1e4, "temperature": 1e-8}


@pytest.fixture(scope="module")
def free():
    return kn.steady(kn.BGK(1, 2), kn.Channel(1e-7, wall_velocities=(-0.5, 1.5)))


@pytest.fixture(scope="module")
def couette():
    return kn.steady(kn.BGK(0.9, 2), kn.Channel(4, (1, 2), (-1, 1)))


def test_values_marginals_and_moments_of_two_half_maxwellians(free):
    vx, vy = np.array([0.33, -1.21, 1.9]), np.array([0.07, 1.13, -0.61])
    exact = np.exp(-((vx - np.where(vy > 0, -0.5, 1.5)) ** 2 + vy**2) / 2) / (2 * np.pi)
    np.testing.assert_allclose(kn.evaluate(free, vx, vy, y=1e-8), exact, rtol=3e-3)
    marginal = kn.marginal(free, "y", y=0).where(
        abs(free.vy) > 0.01, drop=True
    )  # The slowest collide.
    np.testing.assert_allclose(
        marginal, np.exp(-(marginal.vy**2) / 2) / (2 * np.pi) ** 0.5, atol=1e-5
    )
    # T = 3/2, and ⟨V_x V_y⟩ = −⟨|v_y|⟩.
    stress = kn.moment(free, (1, 1), y=[-5e-8, 0])
    np.testing.assert_allclose(stress, -((2 / np.pi) ** 0.5) / 1.5, rtol=1e-4)


def test_a_selected_position_gives_the_stored_profiles(couette):
    one = couette.isel(y=7, vx=slice(None, None, -1))
    assert float(kn.moment(one, 4)) / 8 - 1 == pytest.approx(float(one.a2), abs=1e-6)
    assert float((kn.marginal(one) * one.dvx).sum()) == pytest.approx(float(one.density))
    np.testing.assert_allclose(kn.evaluate(one, 0.2, 0.4), kn.evaluate(couette, 0.2, 0.4, y=one.y))


def test_what_cannot_be_answered_is_refused(couette):
    with pytest.raises(kn.InputError, match="between the walls"):
        kn.marginal(couette, y=3)
    for cut in (slice(None, None, 2), slice(9, None)):
        with pytest.raises(kn.InputError, match="was cut"):
            kn.moment(couette.isel(vx=cut), 2)
    with pytest.raises(kn.InputError, match="between walls only"):
        kn.moment(kn.steady(kn.BGK(0.9, 2), kn.Cooling(), accuracy="quick"), 2, y=0)
    with pytest.warns(kn.AccuracyWarning, match="tail"):
        kn.evaluate(couette, 0, 5.5, y=0)


def test_si_units_keep_the_balances(couette, tmp_path):
    kn.save(couette, tmp_path / "run.nc")
    si = kn.to_si(kn.load(tmp_path / "run.nc"), **GRAINS)
    np.testing.assert_allclose((si.f * si.dvx * si.dvy).sum(["vx", "vy"]), si.density)
    np.testing.assert_allclose(si.pressure.sel(i="x", j="y"), float(si.wall_stress[0]), rtol=1e-3)
    dissipation = (si.density * si.temperature * si.cooling_rate * si.dy).sum()
    np.testing.assert_allclose(-si.wall_energy_flux.diff("wall"), dissipation, rtol=1e-3)
    assert (si.y.units, si.wall_energy_flux.units) == ("m", "W m-1")


def test_the_figure_shows_profiles_and_distributions(couette, tmp_path):
    kn.plot.save_figure(couette, tmp_path / "run.svg")
    assert "lower wall" in (tmp_path / "run.svg").read_text()
    line = kn.plot.profiles(couette, "velocity", Figure().add_subplot()).lines[0]
    np.testing.assert_array_equal(line.get_ydata()[1:-1], couette.velocity)
    assert list(line.get_xdata()[[0, -1]]) == [-2, 2]
