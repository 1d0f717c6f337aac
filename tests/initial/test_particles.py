"""Samples of velocities: as starts, and in the files that people have."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn


def sheared(count, dim, seed=0):
    """Anisotropic, skewed, with a heavy tail, and far from unit temperature and from rest."""
    rng = np.random.default_rng(seed)
    v = rng.standard_normal((count, dim)) * np.sqrt(rng.gamma(8, 1 / 8, (count, 1)))
    v[:, 0] += (rng.random(count) < 0.2) - 0.6 * v[:, 1]
    return 0.03 * v + 0.4


def start(gas, initial):
    return kn.evolve(gas, kn.Cooling(), [0], initial).isel(time=0)


@pytest.mark.parametrize(
    ("model", "dim", "count"), [(kn.IHS, 2, 100), (kn.IHS, 2, 50_000), (kn.BGK, 3, 2000)]
)
def test_the_start_has_the_moments_of_the_sample(model, dim, count):
    v = sheared(count, dim)
    state = start(model(0.8, dim), kn.Particles(v))
    v = v - v.mean(axis=0)
    v /= np.sqrt(np.mean(v**2))
    squares = np.sum(v**2, axis=1)
    np.testing.assert_allclose(state.pressure, v.T @ v / count, atol=1e-7)
    np.testing.assert_allclose(state.heat_flux, squares @ v / (2 * count), atol=1e-3)
    gaussian = np.cumprod([dim, dim + 2, dim + 4])
    ratios = [np.mean(squares**k) for k in (1, 2, 3)] / gaussian
    np.testing.assert_allclose(state.moment_ratio, ratios, rtol=1e-6)
    assert state.negativity < 1e-6


def test_a_sample_of_two_beams_evolves_like_their_function():
    v = np.random.default_rng(1).normal(0, 0.5**0.5, (200_000, 2))
    v[:, 0] += np.resize([1.5, -1.5], len(v))

    def beams(x, y):
        return np.exp(-((x - 1.5) ** 2) - y * y) + np.exp(-((x + 1.5) ** 2) - y * y)

    found, exact = (
        kn.evolve(kn.BGK(0.8, 2), kn.Shear(0.4), [0, 1], one, points=64) for one in (v, beams)
    )
    np.testing.assert_allclose(found.pressure, exact.pressure, atol=5e-3)
    assert abs(found.f - exact.f).max() < 0.05 * exact.f.max()


V = sheared(40, 3).round(6)
TYPES = np.resize([2, 1], 40)


def rows(delimiter=",", form="{:.6f}", before="", after=""):
    lines = (
        before.format(k + 1) + delimiter.join(map(form.format, v)) + after for k, v in enumerate(V)
    )
    return "\n".join(lines) + "\n"


def dump(v=V, types=TYPES, names="id type x y z vx vy vz", positions=None):
    count = len(v)
    positions = np.random.default_rng(2).random((count, 3)) if positions is None else positions
    table = np.column_stack([np.arange(count) + 1, types, positions, v])
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS pp pp pp\n"
    body = "".join(" ".join(f"{x:.10g}" for x in row) + " \n" for row in table)
    return head + "0 1\n" * 3 + f"ITEM: ATOMS {names} \n" + body


CSV = "vx,vy,vz\n" + rows()
FILES = {
    "header": CSV,
    "no header": rows(),
    "spaces": rows("   ", before="  "),
    "tabs, with units": "V_X (m/s)\tV_Y (m/s)\tV_Z (m/s)\n" + rows("\t"),
    "row of units": "vx,vy,vz\nm/s,m/s,m/s\n" + rows(),
    "title": "Run 3, 40 grains\nalpha = 0.9\n\n" + CSV,
    "title with a number": "alpha = 0.9\n" + rows(" "),
    "count above": "40\n" + rows(" "),
    "commented header": "% by DEM\n# columns: r vx [m/s] vy [m/s] vz [m/s]\n"
    + rows(" ", before="0.{} "),
    "comments inside": CSV.replace("\n", " # note\n% more\n", 5),
    "decimal commas": "vx;vy;vz\n" + rows(";").replace(".", ","),
    "decimal commas and spaces": rows(" ").replace(".", ","),
    "quoted decimal commas": rows(",", '"{:.6f}"').replace(".", ","),
    "empty rows": CSV.replace("\n", "\n\n,,\n  \n", 7),
    "closing delimiter": "id,vx,vy,vz\n" + rows(before="{},", after=","),
    "Fortran": rows(" ", "{:.8E}").replace("E", "D"),
    "further columns": "name,x,Velocity:0,Velocity:1,Velocity:2,T\n"
    + rows(before="α {0},0.5,", after=",1.5"),
    "counter and constant": rows(" ", before="{} 1 ", after=" 0.25"),
    "pandas": pd.DataFrame(V).to_csv(),
    "R": '"vx" "vy" "vz"\n' + rows(" ", before='"{}" '),
    "Windows": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CSV.replace("\n", "\r"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 unmarked": CSV.encode("utf-16-be"),
    "code page": ("Körner\n" + CSV).encode("cp1252"),
    "dump": dump(2 * V[:7], TYPES[:7]) + dump(),
    "dump, compressed": gzip.compress((dump(2 * V) + dump()).lower().encode()),
}


def written(folder, content):
    path = folder / "particles.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FILES)
def test_every_way_to_save_gives_the_same_velocities(form, tmp_path):
    np.testing.assert_array_equal(kn.Particles(written(tmp_path, FILES[form])).velocities, V)


def test_arrays_and_frames(tmp_path):
    frame = pd.DataFrame(V[:, ::-1], columns=["vz", "vy", "vx"]).assign(type=TYPES)
    np.save(tmp_path / "v.npy", V)
    np.savez(tmp_path / "v.npz", **frame)
    sources = [V.T, V.tolist(), frame, frame.to_records(), frame.to_xarray(), *tmp_path.iterdir()]
    for source in sources:
        np.testing.assert_array_equal(
            pickle.loads(pickle.dumps(kn.Particles(source))).velocities, V
        )
    np.testing.assert_array_equal(kn.Particles(frame, columns=["vx", "vz"]).velocities, V[:, ::2])
    np.testing.assert_array_equal(kn.Particles(frame).select(1).velocities, V[1::2])


def spoiled(text, line, new):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[: line - 1], new + "\n", *lines[line:]])


LATTICE = xr.DataArray(np.ones((6, 6)), {"vx": np.arange(6) / 3, "vy": np.arange(6) / 3}, name="f")
BAD = {
    "line 9: .* no finite number .* for vy": spoiled(CSV, 9, "0.1,,0.3"),
    "line 5: .* for vz": spoiled(CSV, 5, "0.1,0.2,NaN"),
    "line 7: .* has 4 columns": spoiled(CSV, 7, "0.1,0.2,0.3,0.4"),
    "line 1: .* has 2 columns": spoiled(rows(), 1, "0.1,0.2"),
    "line 2: .* cannot be read": spoiled(CSV, 2, "0.1,?,?"),
    "line 3: .* decimal comma for vx": spoiled(FILES["decimal commas"], 3, "1.234;0,2;0,3"),
    "line 1, names 3 columns, but line 2 has 6": CSV.replace(".", ","),
    "line 1, has 4 columns of numbers": rows(before="0.{}7,"),
    "line 1, names the columns x, y, z": "x,y,z\n" + rows(),
    "line 4: .* for vx": spoiled(CSV, 4, "#N/A,0.2,0.3"),
    "line 1: .* cannot be read": spoiled(rows(), 1, "n/a,0.2,-"),
    "line 42: .* summary": "id,vx,vy,vz\n" + rows(before="{},") + "Total,16,16,16\n",
    "different units": "vx (m/s),vy (cm/s),vz (m/s)\n" + rows(),
    "more than one column vx": "vx,vx,vy,vz\n" + rows(before="0.{},"),
    "line 61: .* has 3 columns": spoiled(dump() + dump(), 61, "1 1 0.5"),
    "cut short.* 39 of 40": "".join(dump().splitlines(keepends=True)[:-1]),
    "no velocities: write it by dump custom": dump(names="id type x y z fx fy fz"),
    "table of f": LATTICE.to_dataframe().to_csv(),
    "empty": "# nothing\n",
    "binary file": bytes(range(256)),
    "line 1: 'some' is no row": "some\nprose\n",
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_file_names_the_line_and_the_cause(words, tmp_path):
    with pytest.raises(kn.InputError, match=words):
        kn.Particles(written(tmp_path, BAD[words]))


def test_a_dump_gives_each_species_its_temperature_and_drift(tmp_path):
    parts = [sheared(300, 2, 1) / 3, sheared(900, 2, 2) - 0.26]
    v = np.pad(np.concatenate(parts[::-1]), [(0, 0), (0, 1)])
    path = written(tmp_path, dump(v, np.repeat([2, 1], [900, 300])))
    masses = np.repeat([1, 4], [900, 300])
    peculiar = (v - np.average(v, axis=0, weights=masses))[:, :2]
    pressure = (masses * peculiar.T) @ peculiar
    gas = kn.BGK(0.8, 2, masses=[4, 1], fractions=[0.25, 0.75])
    for initial in (path, parts):
        np.testing.assert_allclose(
            start(gas, initial).pressure, 2 * pressure / pressure.trace(), atol=1e-6
        )
    with pytest.warns(kn.AccuracyWarning, match="fractions 0.25, 0.75"):
        start(kn.BGK(0.8, 2, masses=[4, 1]), path)


def test_a_mean_flow_warns_and_can_be_removed(tmp_path):
    v, r = sheared(500, 2), np.random.default_rng(3).random(500)
    frame = pd.DataFrame({"y": r, "vx": v[:, 0] + 0.3 * r, "vy": v[:, 1]})
    with pytest.warns(kn.AccuracyWarning, match="vary with position"):
        start(kn.BGK(0.8, 2), frame)
    peculiar = kn.Particles(frame, subtract_flow=True).velocities
    np.testing.assert_allclose(np.cov(peculiar.T), np.cov(v.T), rtol=0.02)


@pytest.mark.parametrize(
    ("gas", "initial", "words"),
    [
        (kn.BGK(1, 2), V, "3 velocity components"),
        (kn.BGK(1), V * [1, 1, 0], "no temperature along"),
        (kn.BGK(1), kn.Particles(V, TYPES), "species 1, 2, and the gas has 1"),
        (kn.BGK(1, masses=[2, 1]), V, "does not tell the 2 species apart"),
        (kn.BGK(1), np.ma.masked_greater(V, 0.45), "masked"),
        (kn.BGK(1), np.vstack([sheared(1000, 3), [9, 0, 0]]), "number 1001"),
    ],
)
def test_a_sample_that_does_not_fit_names_its_cause(gas, initial, words):
    with pytest.raises(kn.InputError, match=words):
        start(gas, initial)
