"""The radial solver, against reference values, exact states and the asymptotes of the tails."""

import math
from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import kinetic as kn
from validation.reference import tables

FLOWS = {"cooling": kn.Cooling(), "noise": kn.WhiteNoise()}


def solve(gas, flow, share):
    return kn.steady(gas, flow, tails=share, accuracy="quick")


def logarithm(result, speeds, species=0):
    """ln f of one species along the V_x axis."""
    result = result.isel(species=species, missing_dims="ignore")
    return np.log(kn.evaluate(result, speeds, *[0] * (result.attrs["dim"] - 1)).values)


def maxwellian(v, dim):
    return -(v**2 + dim * math.log(2 * math.pi)) / 2


@pytest.mark.parametrize("row", tables.values_of_f("isotropic")[:3])
def test_inelastic_spheres_match_the_reference_and_approach_their_asymptotes(row):
    dim = row["dim"]
    found = solve(kn.IHS(row["alpha"], dim), FLOWS[row["flow"]], 1e-50)
    f = partial(logarithm, found)
    assert found.attrs["tails_reached"] == 1e-50
    assert f(row["speeds"]) == pytest.approx(row["ln_f"], abs=3e-4)
    for name in ("a2", "a3", "cooling_rate"):
        assert np.sum(found[name].values) == pytest.approx(row[name], abs=2e-8)
    # A fast particle collides at the rate κV, which the cooling or the noise balances.
    kappa = (dim + 2) * math.gamma(dim / 2) / (8 * math.gamma((dim + 1) / 2))
    v = 0.99 * float(found.trusted_speed) * np.array([0.5, 1])
    limit = 2 * kappa / row["cooling_rate"]
    limit = np.sqrt(limit * v) if row["flow"] == "noise" else limit
    gaps = np.abs((f(v - 0.01) - f(v + 0.01)) / 0.02 / limit - 1)
    assert gaps[1] < min(0.02, gaps[0])


def test_a_tracer_in_a_bath_is_maxwellian_at_its_exact_temperature():
    found = solve(kn.IHS(0.6, 2, masses=[0.3, 1], fractions=[0, 1]), kn.Bath(), 1e-30)
    v = np.linspace(0, 11.7, 50)
    assert logarithm(found, v) == pytest.approx(maxwellian(v, 2), abs=1e-5)
    exact = kn.theory.tracer_temperature(0.6, mass_ratio=0.3)
    assert found["species_temperature"].values == pytest.approx([exact, 1], rel=1e-8)


def test_a_dense_suspension_with_drag_is_maxwellian():
    found = solve(kn.EHS(0.5, 2, packing_fraction=0.3), kn.Suspension(0.4, 7.0), 1e-20)
    v = np.linspace(0, 9.5, 50)
    assert logarithm(found, v) == pytest.approx(maxwellian(v, 2), abs=1e-5)
    zeta = kn.theory.contact_factor(0.3, dim=2) * kn.theory.cooling_rate(0.5, dim=2)
    exact = brentq(lambda t: 0.8 * (7 - t) - zeta * t**1.5, 0, 7)
    assert found["temperature"].values == pytest.approx(exact, rel=1e-8)


def test_cooling_maxwell_disks_have_their_power_law():
    """The exponent of f ∝ V^(−2−σ) makes ⟨V^σ⟩ of one fast particle cool as fast as the gas."""
    alpha, p = 0.7, 0.85

    def excess(sigma):
        kept = quad(lambda t: (1 - p * (2 - p) * math.cos(t) ** 2) ** (sigma / 2), 0, math.pi)[0]
        given = quad(lambda t: abs(p * math.cos(t)) ** sigma, 0, math.pi)[0]
        return 2 * (1 - (kept + given) / math.pi) - sigma * (1 - alpha**2) / 4

    found = solve(kn.IMM(alpha, 2), kn.Cooling(), 1e-25)
    f = partial(logarithm, found)
    exponent = np.diff(f([90, 180])).item() / math.log(2)
    assert exponent == pytest.approx(-2 - brentq(excess, 3, 30), rel=1e-3)
    assert found["a2"].values == pytest.approx(kn.theory.a2(alpha, dim=2, model="imm"), abs=1e-7)
