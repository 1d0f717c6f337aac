"""The reader takes columns as velocities where it is told to, and else warns or refuses."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kinetic as kn
from kinetic.initial.particles import doubts

COUNT = 400
RNG = np.random.default_rng(5)
V, R = RNG.normal(size=(COUNT, 3)).round(6), RNG.uniform(0, 8, (COUNT, 3)).round(6)
IDS, KINDS, ONE = np.arange(COUNT) + 1, np.resize([1, 2], COUNT), np.ones(COUNT)
HEIGHTS, EDGES = np.histogram(np.linalg.norm(V, axis=1), 25, density=True)


def table(*columns, header=None, delimiter=","):
    lines = [delimiter.join(f"{x:.10g}" for x in row) for row in np.column_stack(columns)]
    return "\n".join(lines if header is None else [header, *lines]) + "\n"


def spaced(*columns, header=None):
    return table(*columns, header=header, delimiter=" ")


def filled_bins(dim):
    counts, edges = np.histogramdd(V[:, :dim], 10)
    nodes = np.meshgrid(*(edge[1:] for edge in edges), indexing="ij")
    return np.column_stack([*(axis[counts > 0] for axis in nodes), counts[counts > 0] / COUNT])


def dump(names, *columns):
    count = len(columns[0]) if columns else 0
    head = f"ITEM: TIMESTEP\n9\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS pp pp pp\n"
    return head + "0 8\n" * 3 + f"ITEM: ATOMS {names}\n" + (spaced(*columns) if columns else "")


def xyz(properties, *columns, symbols=("Ne",)):
    rows = spaced(R, *columns).splitlines(keepends=True)
    labelled = (f"{symbols[k % len(symbols)]} {row}" for k, row in enumerate(rows))
    return f"{COUNT}\nProperties=species:S:1:pos:R:3:{properties}\n" + "".join(labelled)


def data(style, *atoms, v=V):
    head = f"Beads\n\n{COUNT} atoms\n2 atom types\n0 8 xlo xhi\n\n"
    return f"{head}Atoms{style}\n\n{spaced(IDS, *atoms)}\nVelocities\n\n{spaced(IDS, v)}"


def mercury(v=V):
    return f"{COUNT} 1.5 0 0 0 8 8 8\n" + spaced(R, v, ONE, np.zeros((COUNT, 7)))


def legacy_vtk(rest):
    head = f"# vtk DataFile Version 3.0\nBeads\nASCII\nDATASET POLYDATA\nPOINTS {COUNT} double\n"
    return head + spaced(R) + rest


def vtk_vectors(name="v", v=V, place="POINT"):
    return f"{place}_DATA {COUNT}\nVECTORS {name} double\n{spaced(v)}"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        if isinstance(content, str):
            if "vtk DataFile" in content:
                pytest.importorskip("vtkmodules")
            (tmp_path / "beads").write_bytes(content.encode())
            content = tmp_path / "beads"
        return kn.Particles(content, **options)

    return read


def said(sample):
    return " ".join(doubts(sample, np.ones(1), np.ones(1)))


TOLD = {
    "bare": table(V),
    "bare, with closing commas": table(V).replace("\n", ",\n"),
    "bare, below a title": table(V, header="Run number three"),
    "bare, below a padded title": table(V, header="Third run,,"),
    "bare, below a comment": spaced(V, header="# some grain velocities"),
    "array": V,
    "frame without names": pd.DataFrame(V),
    "units as suffixes": table(R, V, header="x_mm,y_mm,z_mm,vx_mm_s,vy_mm_s,vz_mm_s"),
    "linear and angular": table(
        R, V, header="angVel_x,angVel_y,angVel_z,linVel_x,linVel_y,linVel_z"
    ),
    "a harmless column": table(V, KINDS, header="vx,vy,vz,processor"),
    "section of a fix": data(" # atomic", ONE, R) + f"\ni_flag\n\n{spaced(IDS, ONE)}",
    "Yade": legacy_vtk(vtk_vectors("linVelVec")),
    "cell data": legacy_vtk(
        f"VERTICES {COUNT} {2 * COUNT}\n{spaced(ONE, IDS[::-1] - 1)}"
        + vtk_vectors(v=V[::-1], place="CELL")
    ),
}


@pytest.mark.parametrize("form", TOLD)
def test_named_velocities_and_bare_tables_are_read_in_silence(form, read):
    sample = read(TOLD[form])
    np.testing.assert_array_equal(sample.velocities, V)
    assert not said(sample)


GUESSED = {
    "at rest": (spaced(R[:, :2], ONE / 8, 0 * V[:, :2]), [0, 1]),
    "constant radius": (spaced(R[:, :2], ONE / 8), [0, 1, 2]),
    "counter": (np.column_stack([IDS, V]), [1, 2, 3]),
    "times": (table(IDS / 64, V[:, :2]), [1, 2]),
    "title": (table(R, header="# Positions at the end"), [0, 1, 2]),
    "format": (spaced(R, ONE / 8, header="#format x_y_z_r"), [0, 1, 2]),
    "unknown names": (table(V, header="a,b,c"), ["a", "b", "c"]),
    "beside a radius": (pd.DataFrame(V, columns=["radius", "one", "two"]), ["one", "two"]),
    "unusual names": (table(R[:, :2], V[:, :2], header="x,y,myVelX,myVelY"), ["myVelX", "myVelY"]),
    "centres": (table(R[:, :2], ONE, header="cx,cy,r"), ["cx", "cy"]),
}


@pytest.mark.parametrize("form", GUESSED)
def test_a_guess_names_its_columns_and_choosing_them_ends_it(form, read):
    content, columns = GUESSED[form]
    guessed, chosen = read(content), read(content, columns=columns)
    assert f"the columns {columns} are taken" in said(guessed) and "columns=" in said(guessed)
    assert "guess" in said(kn.Particles(guessed)) and "guess" not in said(chosen)
    np.testing.assert_array_equal(guessed.velocities, chosen.velocities)


def test_a_run_warns_of_a_guess():
    with pytest.warns(kn.AccuracyWarning, match="which is a guess"):
        kn.evolve(kn.BGK(1, 2), kn.Cooling(), [0], np.column_stack([IDS, V[:, :2]]))


REFUSED = {
    "millimetres": (table(R[:, :2], header="x_mm,y_mm"), "no velocities"),
    "pixels": (spaced(IDS, R[:, :2], header="# frame X_px Y_px"), "no velocities"),
    "sizes": (pd.DataFrame(R, columns=["diameter", "mass", "area"]), "no velocities"),
    "spins": (table(V, header="angVelX,angVelY,angVelZ"), "no velocities"),
    "speeds": (table(EDGES[1:], HEIGHTS, header="speed,pdf"), "histogram"),
    "function": (spaced(EDGES[1:], HEIGHTS, header="# c P(c)"), "histogram"),
    "bare histogram": (table(EDGES[1:], HEIGHTS), "histogram"),
    "with edges": (np.column_stack([EDGES[:-1], EDGES[1:], HEIGHTS]), "histogram"),
    "with errors": (table(np.geomspace(0.1, 9, 25), HEIGHTS, HEIGHTS**0.5), "histogram"),
    "filled bins": (table(filled_bins(2), header="vx,vy,f"), "histogram"),
    "bare filled bins": (filled_bins(2)[:, ::-1], "histogram"),
    "filled bins in 3D": (table(filled_bins(3), header="vx,vy,vz,share"), "histogram"),
    "empty dump": (dump("vx vy vz", V) + dump("vx vy vz"), "holds no particles"),
    "empty XYZ": (xyz("velo:R:3", V) + "0\n\n", "holds no particles"),
    "empty Mercury": (mercury() + "0 2 0 0 0 8 8 8\n", "holds no particles"),
    "pieces": ('<?xml version="1.0"?>\n<VTKFile type="PPolyData">', "lists other files"),
    "momenta of no element": (xyz("momenta:R:3", V, symbols=["bead"]), "column of masses"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_holds_no_velocities_is_refused_and_not_called_damaged(form, read):
    content, words = REFUSED[form]
    with pytest.raises(kn.InputError, match=words) as refusal:
        read(content)
    assert not re.search("damaged|cut short", str(refusal.value))


@pytest.mark.parametrize("step", [1, 0.1, 0.001])
def test_rounded_or_sorted_velocities_are_no_histogram(step):
    v = step * np.round(V / step)
    assert len(kn.Particles(v[np.argsort(v[:, 0])])) == COUNT


@pytest.mark.parametrize(
    "content",
    [
        dump("x y z vx vy vz", R, V),
        xyz("masses:R:1:momenta:R:3", 4 * ONE, 4 * V),
        mercury(),
        data(" # atomic", ONE, R),
        spaced(IDS, V),
    ],
    ids=["dump", "momenta", "Mercury", "data", "counter"],
)
def test_the_advice_for_a_flat_gas_chooses_velocities(content, read):
    with pytest.raises(kn.InputError, match="choose two") as refusal:
        kn.evolve(kn.BGK(1, 2), kn.Cooling(), [0], read(content))
    columns = ast.literal_eval(re.search(r"columns=(\[.*\])", str(refusal.value))[1])
    np.testing.assert_allclose(read(content, columns=columns).velocities, V[:, :2])


def test_a_sample_knows_its_components_by_their_names_and_by_their_order(read):
    sample = read(dump("x y z vx vy vz", R, V))
    for columns in (["vx", "vz"], [0, 2]):
        np.testing.assert_array_equal(kn.Particles(sample, columns=columns).velocities, V[:, ::2])


def test_numbers_that_choose_positions_warn(read):
    assert "although it also has" in said(read(dump("x y z vx vy vz", R, V), columns=[0, 1]))


def test_choosing_by_number_keeps_the_species_above_a_row_of_units(read):
    sample = read(table(KINDS, V, header="type,a,b,c\n-,m/s,m/s,m/s"), columns=[1, 2, 3])
    np.testing.assert_array_equal(sample.species, KINDS)


SHEARED = V + np.outer(R[:, 2] - 4, [1, 0, 0])


@pytest.mark.parametrize(
    "content",
    [
        xyz("Z:I:1:velo:R:3", 10 * ONE, SHEARED),
        table(10 * ONE, R, SHEARED, header="Z,x,y,z,vx,vy,vz"),
        table(R, SHEARED, header="x_mm,y_mm,z_mm,vx,vy,vz"),
    ],
    ids=["XYZ", "CSV", "suffixes"],
)
def test_the_positions_are_found_and_with_them_a_flow(content, read):
    assert "mean flow" in said(read(content))
    np.testing.assert_allclose(read(content, subtract_flow=True).velocities.var(0), V.var(0), 0.03)


@pytest.mark.parametrize("name", ["typelabel", "Particle_Phase_ID", "species_id", "Grain Type"])
def test_a_column_of_species_is_known_by_many_names(name, read):
    np.testing.assert_array_equal(read(table(V, KINDS, header=f"vx,vy,vz,{name}")).species, KINDS)


@pytest.mark.parametrize("name", ["kind", "materialId", "Z", "colour", "c_sort[1]"])
def test_any_column_that_sorts_the_particles_by_temperature_warns(name, read):
    v = V * KINDS[:, None] ** 2
    assert "pools rows" in said(read(table(v, KINDS, header=f"vx,vy,vz,{name}")))
    assert "pools rows" in said(read(pd.DataFrame(v, columns=[*"uvw"]).assign(**{name: KINDS})))


def test_heights_at_scattered_velocities_warn(read):
    assert "weight" in said(read(table(V[:, :2], R[:, 0], header="vx,vy,f")))


def test_the_unnamed_sizes_of_a_hybrid_style_warn(read):
    assert "size or a density" in said(read(data(" # hybrid", ONE, R, 1 + R[:, 0], ONE)))
    assert not said(read(data(" # hybrid", ONE, R, ONE, ONE, KINDS - 1, 0 * R[:, :2])))


@pytest.mark.parametrize(
    ("style", "atoms", "species"),
    [
        ("", (KINDS, 0 * ONE, R), KINDS),
        ("", (IDS, KINDS, R), KINDS),
        ("", (IDS, KINDS, -ONE, R, 0 * R), KINDS),
        (" # peri", (KINDS, ONE, ONE, R), None),
    ],
)
def test_a_data_file_without_a_known_style_is_read_with_a_warning(style, atoms, species, read):
    sample = read(data(style, *atoms))
    np.testing.assert_array_equal(sample.velocities, V)
    np.testing.assert_array_equal(sample.species, species)
    assert "atom style" in said(sample)


def test_momenta_are_divided_by_the_masses_of_their_elements(read):
    momenta = V * np.resize([4.002602, 131.293], COUNT)[:, None]
    sample = read(xyz("momenta:R:3", momenta, symbols=["He", "Xe"]))
    np.testing.assert_allclose(sample.velocities, V, rtol=1e-8)


FORMATS = {
    "dump": lambda v: dump("vx vy vz", v),
    "data": lambda v: data(" # atomic", ONE, R, v=v),
    "XYZ": lambda v: xyz("velo:R:3", v),
    "Mercury": mercury,
    "VTK": lambda v: legacy_vtk(vtk_vectors(v=v)),
}
SAVED = {
    "no last line end": str.rstrip,
    "byte-order mark": "\ufeff".__add__,
    "CR": lambda text: text.replace("\n", "\r"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("form", FORMATS)
def test_every_format_is_sound_however_it_was_saved(form, way, read):
    for v in (V, np.vstack([V[:-1], [0.3, -0.4, 0.5]])):
        sample = read(SAVED[way](FORMATS[form](v)))
        np.testing.assert_array_equal(sample.velocities, v)
        assert not said(sample)


@pytest.mark.parametrize("form", FORMATS)
def test_a_truncated_file_is_never_silently_wrong(form, read):
    content = FORMATS[form](1e-7 * V)
    for missing in range(1, 50):
        try:
            sample = read(content[:-missing])
        except kn.InputError:
            continue
        assert said(sample) or np.allclose(1e7 * sample.velocities, V, atol=1e-4)


def test_a_dump_that_stops_between_frames_warns(read):
    assert "last whole frame" in said(read(dump("vx vy vz", V) + "ITEM: TIMESTEP\n10\n"))


def test_components_with_different_attributes_of_units_are_refused():
    parts = {"vx": ("n", V[:, 0], {"units": "m/s"}), "vy": ("n", V[:, 1], {"units": "cm/s"})}
    with pytest.raises(kn.InputError, match="different units"):
        kn.Particles(xr.Dataset(parts))
