import numpy as np
import pytest
import xarray as xr

import kinetic as kn
from kinetic.initial.functions import from_function
from kinetic.velocity.moments import gaussian

GAS, FLOW = kn.BGK(0.8, 2), kn.Shear(0.3)
NODES = np.linspace(-8, 8, 81)


def beams(x, y):
    return np.exp(-((x - 1.5) ** 2) - y**2) + 0.5 * np.exp(-((x + 1) ** 2) - 2 * (y - 0.5) ** 2)


def table(x=NODES, y=NODES):
    return xr.DataArray(beams(x[:, None], y), {"vx": x, "vy": y}, name="f")


def run(initial, times=(0, 0.2)):
    return kn.evolve(GAS, FLOW, times, initial, points=64)


@pytest.fixture(scope="module")
def clean():
    return run(beams)


def test_the_start_has_the_moments_of_the_function(clean):
    weights = np.array([1, 0.5 / np.sqrt(2)]) / (1 + 0.5 / np.sqrt(2))
    means = np.array([[1.5, 0], [-1, 0.5]])
    spread = means - weights @ means
    covariance = spread.T @ (weights[:, None] * spread) + np.diag([0.5, weights @ [0.5, 0.25]])
    np.testing.assert_allclose(clean.pressure[0], 2 * covariance / np.trace(covariance), atol=1e-9)


GRID = kn.Grid(2, 70, 7.0)
UNEVEN = np.sort(np.concatenate([NODES[::2], np.random.default_rng(0).uniform(-4, 4, 60)]))
FORMS = {
    "components first": lambda v: beams(*v),
    "components last": lambda v: beams(v[..., 0], v[..., 1]),
    "far, hot and heavy": lambda x, y: 1e6 * beams(x / 20 - 9, y / 20 + 4),
    "cold": lambda x, y: beams(100 * x, 100 * y),
    "overflowing": lambda x, y: np.exp(2 * x) * beams(x, y) / np.exp(2 * x),
    "array": (beams(*GRID.mesh), GRID),
    "transposed": table().T,
    "descending": table(NODES[::-1]),
    "uneven": table(UNEVEN, 8 * np.sinh(NODES / 4) / np.sinh(2)),
    "float32": (7 * table()).astype("float32").assign_coords(vx=NODES.astype("float32")),
    "other names": table().rename(vx="V_x", vy="V_y").rename("psi"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(form, clean, tmp_path):
    initial = FORMS[form]
    if isinstance(initial, xr.DataArray):
        engine = "scipy" if form == "transposed" else "h5netcdf"
        initial.to_netcdf(tmp_path / "start.nc", engine=engine)
        initial = tmp_path / "start.nc"
    result = run(initial)
    for name in ("pressure", "heat_flux", "moment_ratio"):
        np.testing.assert_allclose(result[name], clean[name], atol=2e-5)


@pytest.mark.parametrize("gas", [GAS, kn.BGK(0.8, 2, masses=(3, 1))])
def test_a_run_continues_from_an_earlier_result(gas):
    start = beams if gas is GAS else [beams, kn.Maxwellian(0.5, (0.2, 0.4))]
    whole = kn.evolve(gas, FLOW, [0.5, 1], start)
    speed = float(whole.temperature[0]) ** 0.5
    rest = kn.evolve(gas, kn.Shear(0.3 / speed), [0.5 * speed], whole.isel(time=[0]))
    np.testing.assert_allclose(rest.pressure[0], whole.pressure[1], atol=1e-5)
    np.testing.assert_allclose(rest.moment_ratio[0], whole.moment_ratio[1], rtol=1e-4)


def test_a_discontinuous_start_keeps_its_moments_and_warns_of_its_ripples():
    with pytest.warns(kn.AccuracyWarning, match="does not resolve"):
        result = kn.evolve(
            kn.IMM(1, 2), kn.Cooling(), [0, 1], lambda x, y: x**2 + y**2 < 1, points=48
        )
    np.testing.assert_allclose(result.a2, -np.exp(-result.time / 2) / 3, atol=3e-4)


@pytest.mark.parametrize(
    "initial, words",
    [
        (table().where(table().vx < 7), "NaN"),
        (-table(), "negative mass"),
        (0 * table(), "no mass"),
        (table().expand_dims(vz=NODES[:9]), "3 velocity dimensions"),
        (table().rename(vx="a"), "rename"),
        (table().drop_vars("vx"), "no velocities"),
        (xr.Dataset({"g": table(), "h": table()}), "name it f"),
        (table().values, "pair"),
        ((np.ones((3, 3)), GRID), "must agree"),
        (lambda x, y, z: x, "f.vx, vy."),
        (lambda x, y: 1 + 0 * x, "does not decay"),
        ([beams, beams], "2 entries for 1 species"),
        ("missing.nc", "No such file"),
    ],
)
def test_a_bad_start_names_its_cause(initial, words):
    with pytest.raises(kn.InputError, match=words):
        run(initial)


def test_a_start_is_told_which_of_its_moments_a_grid_lost():
    shape = from_function(lambda x, y: np.exp(-(x * x + y * y) / 2), 2)
    grid = kn.Grid(2, 48, 8.0)
    skewed = gaussian(grid, np.array([[1, 2e-3], [2e-3, 1]]))
    assert shape.lost_by(grid, skewed) == "the pressure tensor is off by 2.0e-03"
