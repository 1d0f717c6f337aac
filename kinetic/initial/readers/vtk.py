"""Particles in the files of VTK, read by that library."""

import re
from typing import Any

import numpy as np

from kinetic.errors import InputError
from kinetic.initial.readers.columns import SAMPLE, Choice, Columns, Reading, layout_of, picked
from kinetic.initial.readers.endings import Ending, doubt_of_ending, ending_of

VTK = re.compile(rb"(?is)\A\W*(vtk DataFile|(\?xml.*<)?VTKFile)")
_XML_KIND = re.compile(rb"""<VTKFile[^>]*\stype\s*=\s*["'](\w+)""")
_XML_KINDS = ("PolyData", "UnstructuredGrid")


def read_vtk(content: bytes, name: str, choice: Choice) -> Reading:
    """The points and their data, under the names that ParaView gives them, such as "v:0"."""
    data = _dataset(content, name)
    if not data.GetNumberOfPoints() or not data.IsA("vtkPointSet"):
        raise InputError(f"{name} holds no particles: give a file that has them as its points.")
    table = _cell_columns(data) | _columns(data.GetPointData())
    table |= _components("Points", np.array(data.GetPoints().GetData()))
    layout = layout_of(list(table), choice, name)
    reading = layout.reading(picked(list(table.values()), layout))
    if data.GetNumberOfCells() and data.GetCell(0).GetCellDimension() > 1:
        reading = reading.doubted(
            f"{name} holds a mesh, and each of its nodes counts as a particle: give a file with one "
            "point for each particle."
        )
    # The library does not notice text that ends inside a number.
    if re.search(rb"\nASCII\s", content[:1024]) and _ending(content) is not Ending.WHOLE:
        reading = reading.doubted(doubt_of_ending(name))
    return reading


def _ending(content: bytes) -> Ending:
    """The ending of the last array, whose lines follow the last one with a keyword."""
    tail = content[-100 * SAMPLE :].decode(errors="replace")
    numbers = re.split(r"(?m)^[ \t]*[A-Za-z_].*\n", tail)[-1]
    return ending_of([line for line in numbers.splitlines(keepends=True) if line.strip()])


def _dataset(content: bytes, name: str) -> Any:
    xml = _XML_KIND.search(content[:1024])
    kind = xml[1].decode() if xml else None
    if kind is not None and kind not in _XML_KINDS:
        raise InputError(
            f"{name} is a VTK file of the kind {kind}, which lists other files or holds a grid: save "
            "all the particles of one time as a single .vtp or .vtu file, as ParaView can."
        )
    try:
        from vtkmodules import vtkCommonCore, vtkIOLegacy, vtkIOXML
    except ImportError:
        raise InputError(f"{name} needs VTK: pip install 'granular-kinetic[vtk]'.") from None
    if kind is None:
        reader = vtkIOLegacy.vtkDataSetReader(read_all_scalars=True, read_all_vectors=True)
        ended = content[:] + b"\n" if re.search(rb"\nASCII\s", content[:1024]) else content[:]
        reader.SetBinaryInputString(ended, len(ended))
    else:
        reader = getattr(vtkIOXML, f"vtkXML{kind}Reader")(input_string=content[:])
    reader.ReadFromInputStringOn()
    # The library tells of damage only in its window of messages, and goes on with wrong numbers.
    usual = vtkCommonCore.vtkOutputWindow.GetInstance()
    window = vtkCommonCore.vtkStringOutputWindow()
    usual.SetInstance(window)
    reader.Update()
    usual.SetInstance(usual)
    if window.GetOutput() or reader.GetOutput() is None:
        raise InputError(f"{name} is cut short or damaged: write it whole again.")
    return reader.GetOutput()


def _cell_columns(data: Any) -> Columns:
    """The data of the cells in the order of the points, if each point is a cell of its own."""
    count = data.GetNumberOfPoints()
    if data.GetNumberOfCells() != count or not data.GetCellData().GetNumberOfArrays():
        return {}
    cells = data.GetVerts() if data.IsA("vtkPolyData") else data.GetCells()
    points = np.array(cells.GetConnectivityArray())
    if not np.array_equal(np.sort(points), np.arange(count)):
        return {}
    order = np.argsort(points)
    return {title: column[order] for title, column in _columns(data.GetCellData()).items()}


def _columns(fields: Any) -> Columns:
    table = Columns()
    for k in range(fields.GetNumberOfArrays()):
        array = fields.GetAbstractArray(k)
        title = array.GetName() or ""
        if array.IsNumeric():
            table |= _components(title, np.array(array))
        elif array.IsA("vtkStringArray") and array.GetNumberOfComponents() == 1:
            table[title] = np.array([array.GetValue(n) for n in range(array.GetNumberOfValues())])
    return table


def _components(title: str, values: np.ndarray) -> Columns:
    if values.ndim == 1:
        return {title: values}
    return {f"{title}:{k}": part for k, part in enumerate(values.T)}
