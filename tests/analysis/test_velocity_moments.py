import numpy as np
import pytest
from scipy import stats

import kinetic as kn
from kinetic import theory


@pytest.fixture(scope="module")
def sheared():
    return kn.steady(kn.BGK(0.7, dim=2), kn.Shear())


@pytest.fixture(scope="module")
def resting():
    gas = kn.IHS(0.8, dim=2, masses=(4, 1))
    return kn.evolve(gas, kn.Cooling(), [0], points=32, extent=7.0)


@pytest.mark.parametrize("powers", [(0, 0), (1, 1), (3, 1), (0, 4), (7, 3)])
def test_powers_match_appendix_d(sheared, powers):
    exact = theory.shear_moment(powers, 0.7, dim=2)
    assert kn.moment(sheared, powers) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("degree", [0.5, 1, 3, 4])
def test_any_power_of_the_speed_for_each_time_and_species(resting, degree):
    found = kn.moment(resting, degree)
    assert found.dims == ("time", "species")
    np.testing.assert_allclose(found, stats.rayleigh.expect(lambda v: v**degree), rtol=1e-6)


def test_a_moment_beyond_the_box_warns(resting):
    with pytest.warns(kn.AccuracyWarning, match="raise extent"):
        kn.moment(resting, 30)


def test_the_verdict_of_the_solver_stands(sheared):
    flagged = sheared.assign(moment_converged=sheared.moment_converged.copy(data=[1, 1, 0]))
    kn.moment(flagged, (2, 2))
    with pytest.warns(kn.AccuracyWarning):
        kn.moment(flagged, 5)


@pytest.mark.parametrize("powers", [(1, 1, 1), (1.5, 0), (-1, 1), -1, "high", 500])
def test_bad_powers(sheared, powers):
    with pytest.raises(kn.InputError):
        kn.moment(sheared, powers)
