"""Tables of closures in SI units, and the sweeps over density and composition that make them."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic.cli import main
from kinetic.studies.closures import _packings

SIGMA, SOLID, THETA = 5e-4, 2500.0, 0.01
MASS = SOLID * math.pi / 6 * SIGMA**3
BEADS = {"diameter": SIGMA, "particle_density": SOLID, "granular_temperature": THETA}
FLAGS = f"--diameter {SIGMA} --particle-density {SOLID} --granular-temperature {THETA}"
PACKINGS = np.array([0, 0.3, 0.6299])


@pytest.fixture(scope="module")
def elastic():
    contact = {"chi": "sinclair-jackson", "packing_limit": 0.63}
    return kn.closures(alpha=1, packing_fraction=PACKINGS, **contact, **BEADS)


def test_elastic_spheres_have_the_coefficients_of_enskog(elastic):
    """Chapman and Cowling, chapter 16, with the factors that correct the first Sonine values."""
    chi = 1 / (1 - np.cbrt(PACKINGS / 0.63))
    y = 4 * PACKINGS * chi
    unit = SOLID * SIGMA * math.sqrt(math.pi * THETA)
    bulk = 8 / (3 * math.pi) * unit * PACKINGS**2 * chi
    expected = {
        "contact_factor": chi,
        "mass_density": SOLID * PACKINGS,
        "hydrostatic_pressure": SOLID * PACKINGS * THETA * (1 + y),
        "bulk_viscosity": bulk,
        "viscosity": 1.016034 * 5 / 96 * unit / chi * (1 + 0.4 * y) ** 2 + 0.6 * bulk,
        "granular_conductivity": 1.025218 * 25 / 128 * unit / chi * (1 + 0.6 * y) ** 2 + 1.5 * bulk,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(elastic[name], values, rtol=1e-5, err_msg=name)
    diffusion = 1.018954 / 16 * unit / (SOLID * PACKINGS * chi)[1:]
    np.testing.assert_allclose(elastic.diffusion, [np.inf, *diffusion], rtol=1e-5)
    assert elastic.mu[0] == 0 and not elastic.dissipation.any()


def test_the_file_has_units_and_only_on_request_diagnostics(elastic, tmp_path):
    elastic.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    kn.to_csv(xr.load_dataset(tmp_path / "plain.nc").drop_attrs(deep=False), tmp_path / "a.csv")
    found = pd.read_csv(tmp_path / "a.csv")
    assert all(name.endswith("]") for name in found) and found.notna().all().all()
    np.testing.assert_allclose(found["viscosity [Pa s]"], elastic.viscosity)
    kn.to_csv(elastic, tmp_path / "b.csv", diagnostics=True)
    added = set(pd.read_csv(tmp_path / "b.csv")) - set(found)
    assert {"status", "message", "residual [1]", "viscosity_sonine [Pa s]"} <= added


@pytest.mark.parametrize(
    ("keywords", "last"),
    [
        ({}, 0.5),
        ({"dim": 2, "chi": "torquato"}, 0.819),
        ({"chi": "carnahan-starling"}, 0.639),
        ({"chi": lambda p: (1 - p / 0.615) ** -2}, 0.614),
    ],
)
def test_the_default_range_ends_near_the_limit(keywords, last):
    packings = _packings(kn.IHS(0.9, **keywords).composition)
    assert packings[0] == 0 and packings[-1] == pytest.approx(last)
    assert (np.diff(packings) > 0).all()


def test_the_command_gives_a_mixture_its_pure_ends(tmp_path, capsys):
    line = (
        f"closures --alpha 0.9 --diameters 2 1 --mole-fraction 0 1 --packing-fraction 0.3 {FLAGS}"
    )
    assert main([*line.split(), "--accuracy", "quick", "-o", str(tmp_path / "a.csv")]) == 0
    assert "Pa s" in capsys.readouterr().out
    found = pd.read_csv(tmp_path / "a.csv")
    assert found["mole_fraction [1]"].tolist() == [0, 1]
    np.testing.assert_allclose(found["mass_density [kg m-3]"], 0.3 * SOLID)
    small, large = found["viscosity [Pa s]"]  # At one T, η goes as √m/σ².
    assert large / small == pytest.approx(math.sqrt(8) / 4, rel=1e-4)
    gamma = 12 / math.sqrt(math.pi) * 0.19 * 0.3**2 * 0.85 / 0.7**3 * SOLID * THETA**1.5 / SIGMA
    assert found["dissipation [W m-3]"][0] == pytest.approx(gamma, rel=5e-3)


def test_a_sweep_over_compositions_and_from_zero_density(tmp_path, capsys):
    line = "sweep --solver transport --model ihs --dim 2 --alpha 0.9 --accuracy quick"
    more = "--diameters 2 1 --fractions 0.2 0.8 0 1 --packing-fraction 0 0.2"
    assert main([*line.split(), *more.split(), "-o", str(tmp_path / "a.nc")]) == 0
    assert main([*line.split(), "--packing-fraction", "0", "0.2"]) == 0
    assert "pole" not in capsys.readouterr().out
    table = kn.load(tmp_path / "a.nc")
    si = kn.to_si(table, mass=MASS, diameter=SIGMA, temperature=MASS * THETA).squeeze()
    areas = si.density.sel(packing_fraction=0.2) * math.pi / 4 * SIGMA**2
    np.testing.assert_allclose(areas, [0.2 / 1.6, 0.2])
    assert np.isfinite(si.viscosity.sel(fractions="0.2 0.8")).all()
    assert abs(kn.compare(table).difference.xs("cooling_rate", level="quantity")).max() < 2e-3
    again = kn.full_result(table, fractions=[0.2, 0.8], packing_fraction=0.2)
    assert again.attrs["fractions"].tolist() == [0.2, 0.8]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"mass": 1e-7}, "either particle_density"),
        ({"dim": 2}, "mass of a disk"),
        ({"model": ["ihs", "bgk"]}, "no dense closures"),
        ({"fractions": [0, 1]}, "tracer"),
        ({"mole_fraction": [0.5, 1.5]}, "between 0 and 1"),
        ({"diameters": [SIGMA, 1e-3]}, "last species"),
        ({"chi": "lun-savage", "packing_fraction": [0, 0.64]}, "pole"),
    ],
)
def test_what_is_refused(keywords, words):
    with pytest.raises(kn.InputError, match=words):
        kn.closures(alpha=0.9, **BEADS, **keywords)


def test_one_material_cannot_serve_several_ratios_of_size():
    beads = {"diameter": 5e-4, "particle_density": 2500, "granular_temperature": 0.01}
    with pytest.raises(kn.InputError, match="a table for each size_ratio"):
        kn.closures(alpha=0.9, size_ratio=[2, 3], **beads)
