"""The files of DEM codes: each gives the particles that it holds, or is refused."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pytest

import kinetic as kn
from kinetic.initial.particles import doubts

RNG = np.random.default_rng(0)
COUNT = 100
IDS, TYPES = np.arange(COUNT) + 1, np.resize([1, 2], COUNT)
EDGES, ORIGIN = np.array([[9, 0, 0], [-3, 8, 0], [1, 2, 7]]), np.array([-2, 1, 3])
SCALED, IMAGES = RNG.uniform(0.02, 0.98, (COUNT, 3)), RNG.integers(-2, 3, (COUNT, 3))
R = ORIGIN + SCALED @ EDGES
V = (RNG.normal(size=(COUNT, 3)) + np.outer((R[:, 1] - 6) ** 2, [0.5, 0, 0])).round(6)
ONE = np.ones(COUNT)


def rows(*columns, delimiter=" "):
    return "".join(
        delimiter.join(f"{x:.12g}" for x in row) + "\n" for row in np.column_stack(columns)
    )


def dump(names="x y z", r=R, v=V, box="xy xz yz pp pp pp\n-5 8 -3\n1 11 1\n3 10 2"):
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{COUNT}\nITEM: BOX BOUNDS {box}\n"
    return head + f"ITEM: ATOMS id type {names} vx vy vz\n" + rows(IDS, TYPES, r, v)


def data(style, *columns, spins=(), masses=""):
    head = f"Grains\n\n{COUNT} atoms\n2 atom types\n\n-2 7 xlo xhi\n1 9 ylo yhi\n3 10 zlo zhi\n\n{masses}"
    atoms = "".join(rows(IDS, *columns).splitlines(keepends=True)[::-1])
    return f"{head}Atoms{style}\n\n{atoms}\nVelocities\n\n" + rows(IDS, V, *spins)


def xyz(properties="velo:R:3", *columns):
    head = (
        f'{COUNT}\nLattice="9 0 0 0 8 0 0 0 7" Properties=species:I:1:pos:R:3:{properties} Time=1\n'
    )
    return head + rows(TYPES, R, *(columns or [V]))


def mercury(v=V):
    return f"{COUNT} 0.5 0 0 0 9 9 9 \n" + rows(R, v, ONE / 2, R, R, TYPES)


def table(names):
    return f"type,{names}\n" + rows(TYPES, V, R, delimiter=",")


def zipped(text, *names):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, text)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "particles"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return kn.Particles(path, **options)

    return read


def warnings_of(sample, masses=(1,)):
    return " ".join(doubts(sample, np.array(masses), np.ones(len(masses)) / len(masses)))


PECULIAR = kn.Particles(
    dict(zip(["x", "y", "z", "vx", "vy", "vz"], [*R.T, *V.T], strict=True)), subtract_flow=True
).velocities
FILES = {
    "dump": dump(v=2 * V) + dump(),
    "scaled": dump("xs ys zs", SCALED),
    "unwrapped": dump("xu yu zu", R + IMAGES @ EDGES),
    "scaled and unwrapped": dump("xsu ysu zsu", SCALED + IMAGES),
    "general box": dump(
        "xu yu zu", R + IMAGES @ EDGES, box="abc origin pp pp pp\n" + rows(EDGES, ORIGIN).strip()
    ),
    "beyond a wall": dump("xu yu zu", box="ff fs mm\n0 1\n0 1\n0 1"),
    "atomic": data("", TYPES, R, IMAGES),
    "sphere": data(" # sphere", TYPES, ONE, ONE, R, IMAGES, spins=[R]),
    "unnamed sphere": data("", TYPES, ONE, ONE, R, spins=[R]),
    "full": data(" # full", IDS, TYPES, ONE, R).replace("\n", "\r\n"),
    "hybrid": data(" # hybrid", TYPES, R, ONE, ONE, spins=[R]),
    "XYZ": xyz("vel:R:3", 2 * V) + xyz(),
    "ASE": xyz("masses:R:1:momenta:R:3", 4 * ONE, 4 * V),
    "Mercury": "0 0 0 0 0 9 9 9\n" + mercury(2 * V) + mercury(),
    "no last line end": mercury().rstrip(),
    "ParaView": table('"v:0","v:1","v:2","Points:0","Points:1","Points:2"'),
    "OpenFOAM": table("U_0,U_1,U_2,pos_1,pos_2,pos_3"),
    "words": table("Velocity X,Velocity Y,Velocity Z,Coordinate X,Coordinate Y,Coordinate Z"),
    "gz": gzip.compress(mercury().encode()),
    "bz2": bz2.compress(dump().encode()),
    "xz": lzma.compress(xyz().encode(), preset=0),
    "zip": zipped(dump(), "run/", "run/dump", "__MACOSX/run/._dump"),
}


@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_velocities_types_and_positions(form, read):
    sample = read(FILES[form], subtract_flow=True)
    np.testing.assert_allclose(sample.velocities, PECULIAR, atol=1e-6)
    np.testing.assert_array_equal(sample.species, TYPES)
    assert not warnings_of(sample)


def test_mercury_in_two_dimensions(read):
    sample = read(f"{COUNT} 0 0 0 9 9\n" + rows(R[:, :2], V[:, :2], ONE, R))
    np.testing.assert_array_equal(sample.velocities, V[:, :2])
    assert sample.species is None


def test_the_masses_of_a_data_file_are_compared_with_the_gas(read):
    sample = read(data("", TYPES, R, masses="Masses\n\n1 8 # steel\n2 2\n\n"), subtract_flow=False)
    assert not warnings_of(sample, [4, 1])
    assert "masses, from 2 to 8" in warnings_of(sample.select(1, 2))


BAD = [
    ("without velocities", data("", TYPES, R).partition("Velocities")[0]),
    ("atom style", data("", TYPES, ONE, R)),
    ("99 of 100", data("", TYPES, R).rpartition("100 ")[0]),
    ("line 120", data("", TYPES, R).replace("\n6 2 ", "\n600 2 ")),
    ("no velocities", xyz("forces:R:3")),
    ("no velocities", xyz("momenta:R:3")),
    ("no velocities", "Points:0,Points:1,Points:2\n" + rows(R, delimiter=",")),
    ("no velocities", "id fx fy fz\n" + rows(IDS, V)),
    ("holds positions", f"{COUNT}\nAtoms. Timestep: 0\n" + rows(TYPES, R)),
    ("holds positions", "Grains\n100 atoms\n2 types\n\nPlaces\n" + rows(IDS, R)),
    ("cut short", dump()[:-4]),
    ("cut short", dump(v=1e-6 * V).rpartition("e-")[0]),
    ("cut short", dump() + dump()[:45]),
    ("cut short", xyz() + xyz()[:-200]),
    ("cut short", mercury() + mercury()[:-400]),
    ("box or positions", dump("xs ys zs").replace("1 11 1", "1 ? 1")),
    ("several files", zipped(dump(), "a", "b")),
    *(("truncated", FILES[form][:-30]) for form in ("gz", "bz2", "xz", "zip")),
]


@pytest.mark.parametrize(("words", "content"), BAD, ids=[words for words, _ in BAD])
def test_a_file_without_whole_velocities_is_refused(words, content, read):
    with pytest.raises(kn.InputError, match=words):
        read(content)


def test_labels_are_whole(read):
    labels = ["stainless_steel_2mm", "stainless_steel_3mm", "grain #1", "grain #2"] * 25
    lines = (f"{'#' * (k % 2)}{k},{v[0]},{v[1]},{labels[k - 1]}\n" for k, v in enumerate(V, 1))
    sample = read("name,vx,vy,type\n" + "".join(lines))
    np.testing.assert_array_equal(sample.velocities, V[:, :2])
    assert sample.species.tolist() == labels


def test_a_row_that_is_struck_out_stays_out(read):
    assert len(read("id vx vy vz\n" + rows(IDS, V).replace("\n7 ", "\n#7 "))) == COUNT - 1


def test_vtk_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    with pytest.raises(kn.InputError, match=r"granular-kinetic\[vtk\]"):
        read("# vtk DataFile Version 2.0\n")


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", ["PolyData", "UnstructuredGrid"])
@pytest.mark.parametrize("family", ["", "XML"])
def test_vtk(family, kind, binary, read, tmp_path):
    vtk = pytest.importorskip("vtk")
    from vtk.util.numpy_support import numpy_to_vtk

    particles, points = getattr(vtk, f"vtk{kind}")(), vtk.vtkPoints()
    points.SetData(numpy_to_vtk(R))
    particles.SetPoints(points)
    for name, values in {"f": R, "type": 1.0 * TYPES, "v": V}.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        particles.GetPointData().AddArray(array)
    writer = getattr(vtk, f"vtk{family}{kind}Writer")(file_name=str(tmp_path / "v"))
    writer.SetInputData(particles)
    if family:
        writer.SetDataMode(writer.Appended if binary else writer.Ascii)
        writer.EncodeAppendedDataOff()
    else:
        writer.SetFileType(vtk.VTK_BINARY if binary else vtk.VTK_ASCII)
    writer.Write()
    content = (tmp_path / "v").read_bytes()
    sample = read(gzip.compress(content), subtract_flow=True)
    np.testing.assert_allclose(sample.velocities, PECULIAR, atol=1e-4)
    np.testing.assert_array_equal(sample.species, TYPES)
    for missing in range(900, 903):
        with pytest.raises(kn.InputError, match="cut short"):
            read(content[:-missing])


def test_positions_that_cannot_be_wrapped_with_certainty_warn(read):
    assert "unwrapped" in warnings_of(read(table("vx,vy,vz,xu,yu,zu"), subtract_flow=True))
    r = SCALED.copy()
    r[:3, 1] = 1.002, 0.001, 0.003
    v = np.random.default_rng(1).normal(size=(COUNT, 3)) + np.outer(r[:, 1], [30, 0, 0])
    stray = dump("xu yu zu", r, v, "pp pp pp\n0 1\n0 1\n0 1")
    assert "unwrapped" in warnings_of(read(stray, subtract_flow=True))
