import numpy as np
import pytest
import xarray as xr

from kinetic import InputError, theory


@pytest.mark.parametrize(
    "flow", [{}, {"flow": "noise"}, {"flow": "suspension", "friction": 0.3, "bath_temperature": 2}]
)
def test_a_tracer_like_the_gas_has_the_gaussian_self_diffusion(flow):
    alpha = xr.DataArray([0.3, 0.8, 1.0], dims="alpha")
    tracer = theory.tracer_diffusion(alpha, mass_ratio=1, **flow)
    assert tracer.values == pytest.approx(theory.diffusion("ehs", alpha, **flow).values, rel=1e-12)


def test_a_heavy_tracer_in_a_bath_obeys_the_einstein_relation_at_any_restitution():
    found = theory.tracer_diffusion([0.2, 1.0], mass_ratio=1e8, size_ratio=3, flow="bath")
    assert found == pytest.approx(1e-8 / theory.brownian_friction(1e8, size_ratio=3), rel=1e-7)


def test_an_inelastic_tracer_in_a_bath_is_a_heavier_elastic_one():
    mass = np.array([0.1, 1, 7])
    inelastic = theory.tracer_diffusion(0.5, mass_ratio=mass, dim=2, flow="bath")
    elastic = theory.tracer_diffusion(1, mass_ratio=2 * (mass + 1) / 1.5 - 1, dim=2, flow="bath")
    assert inelastic == pytest.approx(elastic, rel=1e-12)


@pytest.mark.parametrize("arguments", [{"friction": 1}, {"flow": "suspension"}, {"flow": "shear"}])
def test_a_flow_with_the_wrong_arguments_is_refused(arguments):
    with pytest.raises(InputError):
        theory.tracer_diffusion(0.5, mass_ratio=2, **arguments)
