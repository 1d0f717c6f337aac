"""The solvers check the choice of theory: what is called exact must agree with them."""

import numpy as np
import pytest

import kinetic as kn

pytestmark = pytest.mark.filterwarnings("ignore::kinetic.AccuracyWarning")

QUICK = {"accuracy": "quick"}
SINGLE = [model(0.8, dim=2) for model in (kn.IHS, kn.EHS, kn.BGK, kn.ES, kn.BDS, kn.IMM, kn.EMM)]
PAIR = {"dim": 2, "masses": (3, 1), "diameters": (1.5, 1)}
TRACER = PAIR | {"fractions": (0, 1)}


def check(result, exact=()):
    table = kn.compare(result)
    assert len(table) and table.theory.notnull().all()
    names = table.index.get_level_values("quantity")
    assert set(exact) <= set(names[table.kind == "exact"])
    limit = np.where(table.kind == "exact", 3e-3, 0.25) * np.maximum(abs(table.theory), 1)
    assert (abs(table.difference) < limit)[table.converged].all(), table
    return table


@pytest.mark.parametrize("gas", SINGLE, ids=lambda gas: gas.name)
def test_steady_states_and_transport(gas):
    solvable = gas.name not in ("ihs", "ehs")
    check(kn.steady(gas, kn.Shear(0.3), **QUICK), ["pressure_xy", "temperature"] * solvable)
    check(kn.steady(gas, kn.WhiteNoise(0.3), **QUICK), ["temperature"] * (gas.name != "ihs"))
    table = check(kn.transport(gas, **QUICK), ["viscosity", "diffusion"] * solvable)
    assert solvable or table.kind["viscosity"] == "approximate"


@pytest.mark.parametrize("flow", [kn.Cooling(), kn.WhiteNoise(0.5), kn.Shear(0.5)], ids=repr)
def test_histories_from_an_anisotropic_start(flow):
    def start(x, y):
        return np.exp(-(x**2) / 3 - y**2 / 2 + x * y / 4)

    check(kn.evolve(kn.EMM(0.8, dim=2), flow, [0.3, 1], start, **QUICK), ["temperature"])


@pytest.mark.parametrize(
    ("gas", "flow", "exact"),
    [
        (kn.IHS(0.8, **PAIR), kn.Cooling(), []),
        (kn.IHS(0.8, **PAIR), kn.Shear(), []),
        (kn.EHS(0.8, **PAIR), kn.Shear(), ["cooling_rate"]),
        (kn.BGK(0.8, **PAIR), kn.WhiteNoise(0.2), ["species_temperature_1", "temperature"]),
        (kn.IHS(0.7, **TRACER), kn.Bath(), ["species_temperature_1", "a2_1"]),
        (kn.Brownian(0.9, **PAIR), kn.Bath(), ["species_temperature_1"]),
        (kn.Brownian(0.9, **PAIR), kn.Cooling(), ["species_temperature_1"]),
        (kn.Brownian(0.9, frictional=True, **PAIR), kn.WhiteNoise(), ["species_temperature_1"]),
        (kn.IHS(0.8, dim=2, packing_fraction=0.3), kn.Cooling(), ["collisional_pressure_xx"]),
        (kn.EHS(0.8, dim=2, beta=0.7, packing_fraction=0.3), kn.WhiteNoise(1), ["temperature"]),
        (kn.EHS(0.8, dim=2, packing_fraction=0.3), kn.Shear(), ["cooling_rate"]),
    ],
)
def test_mixtures_and_dense_gases(gas, flow, exact):
    check(kn.steady(gas, flow, **QUICK), exact)


def test_each_point_of_a_sweep_has_its_own_theory():
    table = kn.sweep(kn.steady, ["bgk", "imm"], "shear", alpha=[0.7, 0.9], dim=2, **QUICK)
    found = check(table)
    beta, zeta = 1.9**2 / 4, (1 - 0.9**2) / 2
    assert found.theory["imm", 0.9, "viscosity"] == pytest.approx(beta / (beta + zeta) ** 2)
    assert "..." not in repr(found)
    with pytest.raises(kn.InputError, match="alpha"):
        kn.compare(table.sel(alpha=0.7, drop=True))


def test_unconverged_moments_are_marked():
    result = kn.steady(kn.IMM(0.3, dim=2), kn.Cooling(), points=32, extent=7.0)
    assert not kn.compare(result).converged["a2"]
