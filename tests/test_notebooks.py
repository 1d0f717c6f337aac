"""The notebooks run, in their quick mode, and are committed with figures and nothing stray."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs a notebook in a new kernel, in an empty folder, with warnings as errors."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def run(notebook):
        notebook.cells.insert(0, new_code_cell("import warnings; warnings.simplefilter('error')"))
        resources = {"metadata": {"path": tmp_path}}
        return NotebookClient(notebook, timeout=300, resources=resources).execute()

    return run


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures(notebook):
    return [output for output in outputs(notebook) if "image/png" in output.get("data", {})]


def complaints(notebook):
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def test_the_notebooks_are_numbered_without_a_gap():
    numbers = sorted(int(path.name.split("-")[0]) for path in NOTEBOOKS)
    assert numbers and numbers == list(range(1, len(numbers) + 1))


@each_notebook
def test_quick_run(path, tmp_path, monkeypatch, capsys):
    """The cells run in this process, since a kernel takes as long to start as they take to run."""
    monkeypatch.setenv("KINETIC_QUICK", "1")
    monkeypatch.chdir(tmp_path)
    notebook, names, drawn = nbformat.read(path, as_version=4), {"display": print}, 0
    with pyplot.rc_context({"backend": "agg"}):
        for cell in [cell for cell in notebook.cells if cell.cell_type == "code"]:
            exec(re.sub(r"(?m)^%.*", "", cell.source), names)
            for number in pyplot.get_fignums():
                pyplot.figure(number).draw_without_rendering()
                drawn += 1
            pyplot.close("all")
    assert drawn == len(figures(notebook)) and not capsys.readouterr().err


@each_notebook
def test_committed_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert figures(notebook) and not complaints(notebook)
    assert path.stat().st_size < 400_000
    assert not any(cell.metadata for cell in notebook.cells), "run notebooks/tidy.py on it"
    texts = [o.get("text") or o.data["text/plain"] for o in outputs(notebook)]
    assert not re.search(r"(^|\s)/\w+/| at 0x", "\n".join(texts))


@each_notebook
def test_form_of_a_study(path):
    cells = nbformat.read(path, as_version=4).cells
    assert all(f"**{word}.**" in cells[0].source for word in ("Question", "Equation", "Run time"))
    assert cells[-1].source.startswith("## Answer")
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert not re.search(r"from kinetic|import kinetic\.|kn\._", code)


def test_tidy_removes_timestamps(tmp_path):
    cell = new_code_cell("1", metadata={"execution": {"iopub.status.busy": "2000-01-01T00:00:00Z"}})
    nbformat.write(new_notebook(cells=[cell]), path := tmp_path / "run.ipynb")
    subprocess.run([sys.executable, FOLDER / "tidy.py", path], check=True, timeout=60)
    (tidied,) = nbformat.read(path, as_version=4).cells
    assert tidied.source == "1" and not tidied.metadata


# After its first point the kernel waits for the worker, so that both are sure to take part.
WORKERS = """
import os, pathlib, time
import numpy as np
import kinetic as kn

kernel, mark = os.getpid(), pathlib.Path("worker").absolute()

def initial(vx, vy):
    if os.getpid() != kernel:
        mark.touch()
    elif waiting and any(pathlib.Path("points").glob("*.nc")):
        for _ in range(1200):
            if not mark.exists():
                time.sleep(0.1)
    return np.exp(-vx**2 - vy**2 / 2)

options = dict(alpha=[0.7, 0.8, 0.9], dim=2, times=[0.1], initial=initial, progress=False)
waiting = True
shared = kn.sweep(kn.evolve, "bgk", "cooling", workers=2, store="points", **options)
waiting = False
serial = kn.sweep(kn.evolve, "bgk", "cooling", **options)
print(mark.exists(), np.allclose(shared.pressure, serial.pressure, rtol=1e-12, atol=1e-14))
"""


def test_workers_take_a_function_from_a_kernel(execute):
    notebook = execute(new_notebook(cells=[new_code_cell(WORKERS)]))
    assert "".join(output.text for output in outputs(notebook)) == "True True\n"
