import importlib
import os
import subprocess
import sys
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass

import psutil
import pytest
import xarray as xr

import kinetic as kn
from kinetic.cli import main
from kinetic.results.identity import source_digest
from kinetic.studies import workers

PROBLEM = {"model": "bgk", "flow": "shear", "alpha": [0.7, 0.8, 0.9], "dim": 2, "accuracy": "quick"}


@pytest.fixture(scope="module")
def serial():
    return kn.sweep(kn.steady, **PROBLEM)


def test_any_executor_gives_the_same_bits(serial):
    kn.full_result(serial, alpha=0.7)  # xarray adds a filter of its own when it first reads a file.
    filters = list(warnings.filters)
    with ThreadPoolExecutor(2) as executor:
        xr.testing.assert_equal(kn.sweep(kn.steady, executor=executor, **PROBLEM), serial)
    assert warnings.filters == filters


def test_a_closed_executor_fails_the_points():
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.warns(kn.AccuracyWarning, match="3 of 3 points failed"):
        kn.sweep(kn.steady, executor=executor, **PROBLEM)


def test_a_cancelled_point_names_the_cause():
    class Dying(ThreadPoolExecutor):
        def submit(self, *_):
            (future := Future()).cancel()
            future.set_running_or_notify_cancel()
            return future

    with pytest.warns(kn.AccuracyWarning, match="scheduler dies"):
        kn.sweep(kn.steady, executor=Dying(), **PROBLEM)


# A user's model whose points in the caller wait until a worker has begun one, so that both take part.
MODULE = """
import dataclasses, os, pathlib, signal, time
import numpy as np
import kinetic as kn

@dataclasses.dataclass(frozen=True)
class Own(kn.ES):
    @property
    def rate_factors(self):
        return np.full((1, 1), {beta})

    def elastic_term(self, discretisation):
        folder, deadline = pathlib.Path({folder!r}), time.time() + 120
        if os.getpid() != {caller}:
            if (folder / "doom").exists():
                (folder / "doom").rename(folder / f"killed-{{os.getpid()}}")
                os.kill(os.getpid(), signal.SIGKILL)
            (folder / f"worker-{{os.getpid()}}").touch()
        while not any(folder.glob("worker-*")) and time.time() < deadline:
            time.sleep(0.02)
        return super().elastic_term(discretisation)
"""


@pytest.fixture
def shared_sweep(tmp_path, monkeypatch):
    """Sweeps that model on two workers, checks the table, and gives the process of the other worker."""

    def sweep(beta, **options):
        text = MODULE.format(beta=beta, folder=str(tmp_path), caller=os.getpid())
        (tmp_path / "own_model.py").write_text(text)
        sys.modules.pop("own_model", None)
        importlib.invalidate_caches()
        kind = importlib.import_module("own_model").Own
        table = kn.sweep(kn.steady, workers=2, **options, **PROBLEM | {"model": kind})
        exact = kn.theory.steady_shear_rate(table.alpha, dim=2, beta=beta)
        assert table.attrs["reused"] == 0 and abs(table.shear_rate - exact).max(skipna=False) < 1e-4
        (mark,) = tmp_path.glob("worker-*")
        mark.unlink()
        return int(mark.name.split("-")[1])

    monkeypatch.syspath_prepend(tmp_path)
    workers.dismiss(0)
    yield sweep
    workers.dismiss(0)


def test_a_worker_survives_a_kill_stays_warm_and_never_runs_old_code(
    shared_sweep, tmp_path, monkeypatch
):
    (tmp_path / "doom").touch()
    first, warm = shared_sweep(1), shared_sweep(1, store=tmp_path / "points")
    (killed,) = (int(mark.name.split("-")[1]) for mark in tmp_path.glob("killed-*"))
    edited = shared_sweep(1.75, store=tmp_path / "points")
    assert killed != first == warm != edited and not any(map(psutil.pid_exists, (killed, warm)))
    monkeypatch.chdir(tmp_path)
    assert workers.submit(0, os.getcwd).result() == os.getcwd()


@dataclass(frozen=True)
class Interrupted(kn.BGK):
    def elastic_term(self, discretisation):
        if self.alpha == 0.9 and os.getenv("INTERRUPT"):
            raise KeyboardInterrupt
        return super().elastic_term(discretisation)


def test_an_interrupted_sweep_keeps_its_points(tmp_path, monkeypatch):
    problem = PROBLEM | {"model": Interrupted, "store": tmp_path}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("INTERRUPT", "1")
        kn.sweep(kn.steady, **problem)
    assert kn.sweep(kn.steady, **problem).attrs["reused"] == 2


# Its initial function holds the script's own point back until a worker has called it too.
SCRIPT = """
import dataclasses, functools, multiprocessing, os, pathlib, time
import numpy as np
import kinetic as kn

print("started")
caller, mark, store = os.getpid(), pathlib.Path("mark"), pathlib.Path("points")

def initial(vx, vy):
    if os.getpid() != caller:
        print("from a worker")
        mark.touch()
    while store.exists() and not mark.exists():
        time.sleep(0.05)
    return np.exp(-vx**2 / 2 - vy**2)

@dataclasses.dataclass(frozen=True)
class Own(kn.BGK):
    name = "own"

    @functools.cached_property
    def rate_factors(self):
        return 2 * super().rate_factors

options = dict(dim=2, accuracy="quick", times=0, initial=initial, workers=2, store=store)
kn.save(kn.sweep(kn.evolve, Own, "cooling", alpha=[0.8, 0.9], **options), "table.nc")
multiprocessing.set_start_method("spawn")
"""


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "started\n"), done.stderr
    table = kn.load(tmp_path / "table.nc")
    for alpha in (0.8, 0.9):
        pressure = kn.full_result(table, alpha=alpha).pressure.sel(i="x", j="x").item()
        assert pressure == pytest.approx(4 / 3, abs=1e-4)


@pytest.fixture
def scheduler(tmp_path):
    """The address of a scheduler on loopback, with two worker processes in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    (tmp_path / "remote").mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                **local,
            )
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
        for _ in range(2):
            worker = subprocess.Popen(command, cwd=tmp_path / "remote", stderr=subprocess.DEVNULL)
            stack.enter_context(worker)
            stack.callback(worker.kill)
        cluster.wait_for_workers(2, timeout=120)
        yield cluster.scheduler_address


def test_a_dask_scheduler_gives_the_same_bits(serial, scheduler, tmp_path):
    source_digest.cache_clear()  # The workers read the source as it is now.
    line = "sweep --model bgk --flow shear --alpha 0.7 0.8 0.9 --dim 2 --accuracy quick"
    assert main([*line.split(), "--scheduler", scheduler, "-o", str(tmp_path / "run.nc")]) == 0
    table = kn.load(tmp_path / "run.nc")
    xr.testing.assert_equal(table.drop_vars("point_id"), serial.drop_vars("point_id"))
    assert len(list((tmp_path / "run.points").iterdir())) == 3
    assert not list((tmp_path / "remote").rglob("*.nc"))
