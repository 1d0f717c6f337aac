import numpy as np
import pytest

import kinetic as kn

MODELS = [kn.IHS, kn.EHS, kn.BGK]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dim", [2, 3])
def test_an_elastic_gas_has_its_equation_of_state(model, dim):
    result = kn.steady(model(1, dim, packing_fraction=0.3), kn.Cooling(), accuracy="quick")
    chi = (1 - 7 * 0.3 / 16) / 0.7**2 if dim == 2 else (1 - 0.3 / 2) / 0.7**3
    np.testing.assert_allclose(
        result.collisional_pressure, 2 ** (dim - 1) * 0.3 * chi * np.eye(dim), atol=1e-6
    )


def test_a_homogeneous_dense_gas_is_the_dilute_one_sped_up_by_chi():
    dilute = kn.steady(kn.IHS(0.6, 2), kn.Cooling())
    dense = kn.steady(kn.IHS(0.6, 2, packing_fraction=0.75, chi=9), kn.Cooling())
    assert dense.cooling_rate == pytest.approx(9 * float(dilute.cooling_rate), rel=1e-6)
    assert dense.a2 == pytest.approx(float(dilute.a2), abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_work_of_the_whole_stress_balances_the_cooling(model):
    result = kn.steady(model(0.7, 2, packing_fraction=0.4), kn.Shear())
    stress = (result.pressure + result.collisional_pressure).sel(i="x", j="y")
    assert -result.shear_rate * stress == pytest.approx(float(result.cooling_rate), rel=1e-5)
    assert result.energy_defect < 1e-5


@pytest.mark.parametrize("model", MODELS)
def test_a_vanishing_density_gives_the_dilute_gas(model):
    dense, dilute = (
        kn.steady(model(0.9, 2, packing_fraction=phi), kn.Shear()) for phi in (1e-7, 0)
    )
    np.testing.assert_allclose(dense.pressure, dilute.pressure, atol=2e-6)


@pytest.mark.parametrize("model, sonine", [(kn.IHS, 1.02197), (kn.BGK, 1.0)])
def test_weak_shear_gives_enskogs_viscosity(model, sonine):
    result = kn.steady(model(0.99999, 2, packing_fraction=0.3, chi=2.0), kn.Shear())
    y = 2 * 0.3 * 2.0  # The collisional pressure at rest.
    enskog = (sonine * (1 + y / 2) ** 2 + 2 / np.pi * y**2) / 2.0
    assert result.viscosity == pytest.approx(enskog, rel=2e-4)


def test_perfectly_inelastic_dense_disks_have_a_steady_state():
    state = kn.steady(kn.IHS(0, 2, packing_fraction=0.5), kn.Shear())
    assert state.shear_rate == pytest.approx(1.6988, abs=1e-4)


@pytest.mark.parametrize("alpha, packing, temperature", [(0.9, 0.3, 9.31), (0.5, 0.5, 2.00)])
def test_the_nonlocal_drag_cools_more(alpha, packing, temperature):
    state = kn.steady(kn.EHS(alpha, 2, packing_fraction=packing, drag="nonlocal"), kn.Shear(1))
    assert state.temperature == pytest.approx(temperature, abs=5e-3)
    assert abs(kn.compare(state).loc["cooling_rate", "difference"]) < 1e-12


@pytest.mark.parametrize("model, dim", [(kn.EHS, 2), (kn.BGK, 3)])
def test_the_nonlocal_drag_is_the_cooling_rate_of_a_maxwellian(model, dim):
    inelastic, frictional = (
        kn.evolve(gas, kn.Shear(1.5), [0], directions=16 if dim == 2 else (10, 8)).cooling_rate
        for gas in (
            kn.IHS(0.6, dim, packing_fraction=0.3),
            model(0.6, dim, packing_fraction=0.3, drag="nonlocal"),
        )
    )
    np.testing.assert_allclose(frictional, inelastic, rtol=1e-5)


def test_an_unknown_drag_is_refused():
    with pytest.raises(kn.InputError, match="local, nonlocal"):
        kn.EHS(0.8, packing_fraction=0.3, drag="global")
