import math
from dataclasses import dataclass

import numpy as np
import pytest

import kinetic as kn
from kinetic.models.base import Frictional, Traits
from kinetic.models.boltzmann import Boltzmann
from kinetic.models.relaxation import Relaxation, ellipsoidal
from kinetic.models.term import Term
from validation.reference.tables import ELASTIC_TRANSPORT_RATIOS

NAMES = ("viscosity", "conductivity", "mu", "diffusion")


def tracer(model, alpha, mass, dim=2, size=1):
    return model(alpha, dim, masses=[mass, 1], diameters=[size, 1], fractions=[0, 1])


@dataclass(frozen=True)
class Own(Frictional):
    """EHS or BGK, as a model of which nothing is known but its term."""

    hard: bool = True

    name = "own"

    @property
    def traits(self):
        return Traits(collides=self.hard, drag=True, hard=self.hard)

    def elastic_term(self, discretisation):
        if self.hard:
            return Boltzmann(self.composition, discretisation, 1.0, self.rate_factors)
        return Relaxation(ellipsoidal(self.rate_factors.item()))


@pytest.mark.parametrize("dim", [2, 3])
def test_elastic_hard_spheres_have_their_known_coefficients(dim):
    result = kn.transport(kn.IHS(1, dim), accuracy="quick")
    for name, ratio in ELASTIC_TRANSPORT_RATIOS[dim].items():
        assert result[name] / result[f"{name}_sonine"] == pytest.approx(ratio, rel=1e-5)
    assert abs(result.mu) < 1e-6


@pytest.mark.parametrize(
    "gas", [kn.BGK(0.5), kn.ES(0.6, 2, 0.9, 0.8), kn.EMM(0.6, 2), kn.IMM(0.9, 2)]
)
def test_solvable_models_have_their_exact_coefficients(gas):
    result = kn.transport(gas)
    for name in NAMES:
        assert result[name] == pytest.approx(float(result[f"{name}_sonine"]), rel=2e-5)


@pytest.mark.parametrize(
    ("gas", "flow"),
    [
        (kn.IHS(0.6, 2), kn.Cooling()),
        (tracer(kn.EHS, 0.7, 3, size=2), kn.Suspension([0.3, 0.5], 2)),
        (kn.IHS(kn.Viscoelastic(0.8), 2), kn.WhiteNoise(3)),
    ],
)
def test_the_radial_equations_agree_with_the_grid(gas, flow):
    radial = kn.transport(gas, flow, tolerance=1e-4, threads=1, backend="fftw")
    grid = kn.transport(gas, flow, points=80)
    assert (radial.attrs["method"], grid.attrs["method"]) == ("radial", "grid")
    for name in {*NAMES, "a2", "temperature", "species_temperature"} & set(grid):
        assert radial[name].values == pytest.approx(grid[name].values, rel=2e-5, abs=3e-6)
        assert radial[f"{name}_error"].max() < 1e-4


@pytest.mark.parametrize(
    ("gas", "lost"),
    [
        (kn.ES(0.1, 2, "viscosity"), NAMES[1:]),
        (kn.EHS(0, 2, beta="viscosity"), NAMES[1:3]),
        (kn.EHS(0.5, 2, beta=0.282), NAMES[1:3]),
        (kn.EHS(0.5, 2, beta=0.25), NAMES[1:3]),
        (kn.EHS(0.5, 2, beta=0.1), NAMES[1:]),
        (Own(0.5, 2, beta=0.282), NAMES[1:3]),
        (Own(0.5, 2, beta=0.1875, hard=False), NAMES[1:]),
    ],
)
def test_only_a_coefficient_past_its_first_pole_is_no_number(gas, lost):
    with pytest.warns(kn.AccuracyWarning, match="pole"):
        result = kn.transport(gas, accuracy="quick")
    assert tuple(name for name in NAMES if np.isnan(result[name])) == lost


def test_the_pole_lies_where_the_conductivity_diverges():
    near = [kn.transport(kn.EHS(0.5, 2, beta), accuracy="quick") for beta in (0.415, 0.416)]
    pole = np.polyfit([1 / float(one.conductivity) for one in near], [0.415, 0.416], 1)[1]
    assert kn.transport(kn.EHS(0.5, 2, pole + 2e-4), accuracy="quick").conductivity > 1e4
    with pytest.warns(kn.AccuracyWarning, match="pole"):
        assert np.isnan(kn.transport(kn.EHS(0.5, 2, pole - 2e-4), accuracy="quick").conductivity)


def test_a_term_without_tagged_particles_still_gives_the_rest(monkeypatch):
    monkeypatch.setattr(Relaxation, "tagged", Term.tagged)
    with pytest.warns(kn.AccuracyWarning, match="tagged"):
        result = kn.transport(Own(0.7, 2, hard=False), accuracy="quick")
    assert result.viscosity == pytest.approx(kn.theory.viscosity("bgk", 0.7, dim=2), rel=1e-4)
    assert np.isnan(result.diffusion)


def test_an_inelastic_tracer_in_a_bath_moves_as_a_heavier_elastic_one():
    inelastic = kn.transport(tracer(kn.IHS, 0.4, 0.5), kn.Bath())
    elastic = kn.transport(tracer(kn.IHS, 1, 2 * 1.5 / 1.4 - 1), kn.Bath())
    assert inelastic.diffusion == pytest.approx(float(elastic.diffusion), rel=1e-6)


def test_a_light_tracer_reaches_the_lorentz_limit():
    result = kn.transport(tracer(kn.IHS, 1, 1e-3, dim=3), kn.Bath(), accuracy="quick")
    assert result.diffusion / result.diffusion_sonine == pytest.approx(32 / (9 * math.pi), 2e-3)


def test_a_tracer_like_the_gas_has_its_self_diffusion():
    same, single = (
        kn.transport(gas, kn.WhiteNoise(2.0), accuracy="quick")
        for gas in (tracer(kn.IHS, 0.5, 1), kn.IHS(0.5, 2))
    )
    assert same.diffusion == pytest.approx(float(single.diffusion), rel=1e-6)
    assert "viscosity" not in single
    assert single.temperature == pytest.approx(float(2 / single.cooling_rate) ** (2 / 3))


@pytest.mark.parametrize("flow", [kn.Cooling(), kn.WhiteNoise(), kn.Suspension(0.3, 2)])
@pytest.mark.parametrize("gas", [tracer(kn.BGK, [[1, 0.7], [0.7, 0.8]], 3), kn.ES(0.7, 2)])
def test_the_first_sonine_diffusion_is_exact_for_kinetic_models(gas, flow):
    result = kn.transport(gas, flow, accuracy="quick")
    assert result.diffusion == pytest.approx(float(result.diffusion_sonine), rel=1e-4)


def test_a_brownian_particle_obeys_the_einstein_relation():
    result = kn.transport(tracer(kn.Brownian, 0.6, 50), kn.Bath(), accuracy="quick")
    exact = 1 / (50 * kn.theory.brownian_friction(50, dim=2))
    assert result.diffusion == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("gas", "flow", "cause"),
    [
        (kn.BGK(0.7, masses=(2, 1)), None, "dilute single gas"),
        (kn.BGK(0.7, packing_fraction=0.1), None, "dilute single gas"),
        (kn.IHS(0.7, fractions=(0, 0, 1)), None, "one tracer"),
        (kn.IHS(0.7, fractions=(1, 0)), None, "before the gas"),
        (kn.IHS(0.7), kn.Shear(), "at rest"),
        (kn.IHS(0.7), kn.Suspension(0.3, shear_rate=1), "at rest"),
        (kn.IHS(0.7), kn.Channel(5), "at rest"),
        (kn.IHS(0.7), kn.Bath(), "needs tracers"),
        (kn.IHS(1), kn.WhiteNoise(), "no steady state"),
        (kn.IHS(0.7), "fine", "must be an object"),
    ],
)
def test_what_has_no_coefficients_is_refused(gas, flow, cause):
    with pytest.raises(kn.InputError, match=cause):
        kn.transport(gas, flow)


def test_a_heavy_cooling_tracer_gathers_on_a_shell():
    result = kn.transport(tracer(kn.IHS, 0.8, 60), accuracy="quick")
    assert float(result.a2[0]) == pytest.approx(-0.5, abs=0.03)  # One speed alone has −2/(d + 2).
    assert result.diffusion > 2 * result.diffusion_sonine


def test_a_light_tracer_with_a_cusp_agrees_with_the_grid():
    gas = tracer(kn.EHS, 0.7, 0.4)
    radial, grid = (kn.transport(gas, kn.Bath(), accuracy="quick", points=n) for n in (None, 96))
    assert "radial_log_gain" in radial
    assert radial.diffusion == pytest.approx(float(grid.diffusion), rel=1e-4)


def test_in_a_thick_cold_fluid_only_the_friction_counts():
    result = kn.transport(kn.IHS(0.8, 2), kn.Suspension(1e4, 1e-6), accuracy="quick")
    assert result.diffusion == pytest.approx(math.sqrt(1e-6) / 1e4, rel=1e-5)
