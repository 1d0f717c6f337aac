import errno
import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import kinetic as kn
from kinetic.results.problem import problem_of

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def result():
    return kn.steady(kn.BGK(0.8, 2), kn.Cooling(), accuracy="quick")


gases = st.one_of(
    st.builds(kn.IHS, st.floats(0.5, 1), st.just(2), packing_fraction=st.floats(0, 0.4)),
    st.builds(kn.ES, st.floats(0.5, 1), st.sampled_from([2, 3]), st.floats(0.5, 1)),
    st.builds(
        kn.EHS,
        st.floats(0.5, 1),
        st.just(2),
        masses=st.lists(st.floats(1, 4), min_size=1, max_size=3),
    ),
)


@settings(max_examples=8)
@given(gases, st.sampled_from([kn.Cooling(), kn.Shear(0.25), kn.WhiteNoise(0.5)]))
def test_a_result_survives_a_round_trip(tmp_path_factory, gas, flow):
    path = tmp_path_factory.mktemp("trip") / "résultat 1.nc"
    written = kn.evolve(gas, flow, [0, 0.01], accuracy="quick")
    kn.save(written, path)
    read = kn.load(path)
    xr.testing.assert_identical(read, written)
    assert (
        problem_of(read)[0].composition.chi == gas.composition.chi and problem_of(read)[1] == flow
    )
    np.testing.assert_array_equal(problem_of(read)[0].rate_factors, gas.rate_factors)
    with xr.open_dataset(path) as plain:
        xr.testing.assert_equal(plain, written)


def test_a_file_of_format_1_opens_whole():
    old = kn.load(DATA / "format_1.nc")
    assert old.attrs["format_version"] == 1
    assert old.f.dims == ("time", "species", "vx", "vy")
    assert {"pressure", "species_temperature", "a2", "trusted_speed"} <= old.keys()
    np.testing.assert_allclose((old.f * old.dvx * old.dvy).sum(["vx", "vy"]), 1)
    again = kn.evolve(*problem_of(old), old.time, accuracy="quick")
    np.testing.assert_allclose(again.pressure, old.pressure, atol=1e-3)


@pytest.mark.parametrize("path", sorted(DATA.glob("format_*.nc")), ids=lambda path: path.stem)
def test_loading_changes_nothing_that_a_released_file_holds(path):
    raw, loaded = xr.load_dataset(path), kn.load(path)
    for name in raw.variables:
        xr.testing.assert_identical(loaded.variables[name], raw.variables[name])
    np.testing.assert_equal({name: loaded.attrs[name] for name in raw.attrs}, raw.attrs)
    assert "provenance" in loaded.coords


@pytest.mark.parametrize(
    ("name", "velocity", "at", "options"),
    [
        ("format_2", (0.7, -0.3), {}, {}),
        ("format_2_channel", (0.7, -0.3), {"y": 0.2}, {}),
        ("format_2_tails", (12, 3), {}, {"tails": 1e-20}),
    ],
)
def test_files_of_format_2_give_their_problem_and_their_values(name, velocity, at, options):
    old = kn.load(DATA / f"{name}.nc")
    assert old.attrs["format_version"] == 2
    again = kn.steady(*problem_of(old), accuracy="quick", **options)
    np.testing.assert_allclose(*(kn.evaluate(r, *velocity, **at) for r in (old, again)), rtol=0.02)


def test_a_full_disk_leaves_the_old_file_whole(result, tmp_path, monkeypatch):
    def half(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    kn.save(result, tmp_path / "run.nc")
    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match="No space"):
        kn.save(result * 2, tmp_path / "run.nc")
    xr.testing.assert_identical(kn.load(tmp_path / "run.nc"), result)
    assert os.listdir(tmp_path) == ["run.nc"]


def test_a_file_can_be_replaced_while_it_is_open(result, tmp_path):
    kn.save(result, tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as reader:
        kn.save(result.assign(a2=5.0), tmp_path / "run.nc")
        assert reader.a2 == result.a2
    assert kn.load(tmp_path / "run.nc").a2 == 5


def test_unreadable_files_name_their_cause(result, tmp_path):
    kn.save(result.assign_attrs(format_version=3), tmp_path / "newer.nc")
    kn.save(xr.Dataset({"a": 1}), tmp_path / "foreign.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "newer.nc").read_bytes()[:3000])
    (tmp_path / "text.nc").write_text("alpha = 0.7")
    causes = {
        "newer": "upgrade",
        "foreign": "not a result",
        "cut": "truncated",
        "text": "not a netCDF",
    }
    for name, words in (causes | {"missing": "No such file"}).items():
        with pytest.raises(kn.InputError, match=words):
            kn.load(tmp_path / f"{name}.nc")
    with pytest.raises(kn.InputError, match="folder that exists"):
        kn.save(result, tmp_path / "nowhere" / "run.nc")


def test_a_file_that_another_process_has_locked_is_read(result, tmp_path):
    kn.save(result, tmp_path / "run.nc")
    fcntl = pytest.importorskip("fcntl")
    with open(tmp_path / "run.nc", "rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        xr.testing.assert_identical(kn.load(tmp_path / "run.nc"), result)


def test_cdf5_is_read_or_named(tmp_path):
    (tmp_path / "wide.nc").write_bytes(b"CDF\x05" + bytes(44))  # Valid, and empty.
    with pytest.raises(kn.InputError, match=r"CDF-5|no format_version"):
        kn.load(tmp_path / "wide.nc")
