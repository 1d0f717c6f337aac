"""The coefficients of dense gases and mixtures, as a user meets them. Their values are validated."""

import math

import numpy as np
import pandas as pd
import pytest

import kinetic as kn
from kinetic import theory
from kinetic.cli import main

BINARY = {"dim": 2, "masses": [4, 1], "diameters": [2, 1], "packing_fraction": 0.3}


@pytest.fixture(scope="module")
def binary():
    return kn.transport(kn.IHS(0.8, **BINARY))


def test_every_model_has_the_lengths_of_a_dilute_gas():
    result = kn.transport(kn.BGK(0.8, 2))
    zeta = result.cooling_rate
    assert result.vortex_length == pytest.approx(2 * math.pi * np.sqrt(2 * result.viscosity / zeta))
    assert result.cluster_length == pytest.approx(
        2 * math.pi * np.sqrt(2 * (result.conductivity - result.mu) / zeta)
    )
    assert (
        result.hydrostatic_pressure == 1 and result.bulk_viscosity == result.expansion_cooling == 0
    )


@pytest.mark.parametrize(
    ("alpha", "packing", "ratios"),
    [(0.95, 0.3, [0.99, 0.98, 0.94]), (0.5, 0.1, [1.03, 1.17, 1.36])],
)
def test_the_first_sonine_formulas_err_as_a_separate_program_found(alpha, packing, ratios):
    result = kn.transport(kn.IHS(alpha, packing_fraction=packing))
    names = "viscosity", "conductivity", "mu", "bulk_viscosity", "expansion_cooling"
    found = [result[f"{name}_sonine"] / result[name] for name in names]
    np.testing.assert_allclose(found[:4], [*ratios, 1], atol=5e-3)
    assert found[4] == pytest.approx(1, abs=0.03)


def test_what_is_exact_for_elastic_spheres_with_drag():
    table = kn.compare(kn.transport(kn.EHS(0.7, 2, 1.1, packing_fraction=0.4, drag="nonlocal")))
    exact = table[table.kind == "exact"]
    assert {"hydrostatic_pressure", "bulk_viscosity", "expansion_cooling"} <= set(exact.index)
    assert abs(exact.difference).max() < 1e-6


def test_chi_as_a_function_and_as_a_number(tmp_path):
    def henderson(packing):
        return (1 - 7 * packing / 16) / (1 - packing) ** 2

    usual, own = (
        kn.transport(kn.IHS(0.8, 2, packing_fraction=0.3, chi=c)) for c in (None, henderson)
    )
    assert own.mu == pytest.approx(usual.mu.item(), rel=1e-9)
    kn.save(own, tmp_path / "own.nc")
    assert kn.compare(kn.load(tmp_path / "own.nc")).theory["mu"] == pytest.approx(usual.mu_sonine)
    with pytest.warns(kn.AccuracyWarning, match="no slope"):
        bare = kn.transport(kn.IHS(0.8, 2, packing_fraction=0.3, chi=henderson(0.3)))
    assert np.isnan([bare.mu, bare.cluster_length]).all()
    assert bare.expansion_cooling == pytest.approx(usual.expansion_cooling)
    with pytest.warns(kn.AccuracyWarning, match="slope"):
        assert np.isnan(theory.mu("ihs", 0.8, packing_fraction=0.3, chi=2))


def test_a_rare_species_diffuses_as_a_tracer_does():
    rare, tracer = (
        kn.transport(kn.IHS(0.9, **BINARY, fractions=[x, 1 - x]), accuracy="quick")
        for x in (1e-5, 0)
    )
    assert rare.diffusion_matrix[0, 0] == pytest.approx(tracer.diffusion.item(), rel=5e-4)
    assert tracer.diffusion_sonine == pytest.approx(tracer.diffusion.item(), rel=0.03)


def test_a_mixture_past_its_pole_keeps_the_rest():
    gas = kn.IHS(0.5, 2, masses=[0.1, 1], diameters=[4, 1], fractions=[0.99, 0.01])
    with pytest.warns(kn.AccuracyWarning, match="pole"):
        result = kn.transport(gas, accuracy="quick")
    assert (
        result.viscosity > 0
        and np.isnan([result.conductivity, result.thermal_diffusion_factor]).all()
    )


def test_no_mass_flows_in_all(binary):
    np.testing.assert_allclose(
        [4, 1] @ np.c_[binary.diffusion_matrix, binary.thermal_diffusion], 0, atol=1e-12
    )


def test_tables_units_and_figures_of_a_mixture(binary, tmp_path):
    kn.to_csv(binary, tmp_path / "one.csv")
    assert pd.read_csv(tmp_path / "one.csv").diffusion_matrix_1_2.item() == pytest.approx(
        binary.diffusion_matrix[0, 1]
    )
    si = kn.to_si(binary, mass=2e-6, diameter=1e-3, temperature=3e-9)
    assert si.density * math.pi / 4 * 2.5e-6 == pytest.approx(0.3)
    assert si.vortex_length == pytest.approx(
        2 * math.pi * np.sqrt(2 * si.viscosity / (5e-6 * si.density * si.cooling_rate))
    )
    assert (
        abs(kn.compare(binary).difference["hydrostatic_pressure"]) < 1e-2 and kn.plot(binary).axes
    )


def test_the_command_sweeps_with_error_bars(binary, tmp_path, capsys):
    line = "sweep --solver transport --model ihs --dim 2 --alpha 0.8 1 --masses 4 1 --diameters 2 1"
    more = ["--packing-fraction", "0.3", "--tolerance", "1e-3", "-o", str(tmp_path / "table.nc")]
    assert (
        main([*line.split(), *more]) == 0 and "thermal_diffusion_factor" in capsys.readouterr().out
    )
    table = kn.load(tmp_path / "table.nc").squeeze()
    assert abs(table.mu[0] - binary.mu).max() <= 3 * table.mu_error[0].max() < 3e-3
    assert np.isinf(table.cluster_length[1]) and kn.plot(table).axes


@pytest.mark.parametrize(
    ("gas", "options", "words"),
    [
        (kn.IHS(0.8, **BINARY), {"points": 32}, "omit points"),
        (kn.IHS(0.8, **BINARY), {"flow": kn.WhiteNoise()}, "cooling mixture"),
    ],
)
def test_what_is_not_built_is_refused(gas, options, words):
    with pytest.raises(kn.InputError, match=words):
        kn.transport(gas, **options)


def test_no_wavelength_is_stable_where_mu_exceeds_the_conductivity():
    result = kn.transport(kn.EHS(0.5, 2), tolerance=1e-3)
    assert result.mu > result.conductivity and result.cluster_length == 0


def test_a_trace_is_silent_and_equals_the_tracer():
    trace, tracer = (
        kn.transport(kn.IHS(0.8, masses=[2, 1], diameters=[1.3, 1], fractions=[x, 1 - x]))
        for x in (1e-8, 0)
    )
    assert trace.diffusion_matrix[0, 0] == pytest.approx(tracer.diffusion.item(), rel=1e-6)
    assert trace.thermal_diffusion[0] == pytest.approx(-0.56629e-8, rel=2e-5)


def test_a_coefficient_warns_at_the_bound_of_its_level():
    """D₁₁ is 1.1048e-4, a small difference of large terms."""
    species = {"masses": [26.49, 1], "diameters": [2.981, 1], "fractions": [0.742, 0.258]}
    with pytest.warns(kn.AccuracyWarning, match="the bound is 6e-05"):
        result = kn.transport(kn.EHS(0.696, **species, packing_fraction=0.106), accuracy="fine")
    assert result.unconverged == "diffusion_matrix"


@pytest.mark.parametrize(
    ("packing", "chi", "words"),
    [
        (0.3, lambda p: round((1 - p) ** -2, 3), "slope of your chi"),
        (0, lambda p: 0.6 / (1 - p), "your chi is 0.6"),
    ],
)
def test_a_doubtful_chi_warns(packing, chi, words):
    with pytest.warns(kn.AccuracyWarning, match=words):
        kn.transport(kn.IHS(0.9, 2, packing_fraction=packing, chi=chi))
