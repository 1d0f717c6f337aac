import importlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
import xarray as xr

import kinetic as kn
from kinetic.cli import main
from kinetic.results.identity import source_digest
from kinetic.studies import runners, workers

PROBLEM = {"model": "bgk", "flow": "shear", "alpha": [0.7, 0.8, 0.9], "dim": 2, "accuracy": "quick"}


@pytest.fixture(scope="module")
def serial():
    return kn.sweep(kn.steady, **PROBLEM)


def test_any_executor_gives_the_same_bits(serial):
    filters = list(warnings.filters)
    with ThreadPoolExecutor(2) as executor:
        xr.testing.assert_equal(kn.sweep(kn.steady, executor=executor, **PROBLEM), serial)
    assert warnings.filters == filters


def test_a_closed_executor_fails_the_points():
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.warns(kn.AccuracyWarning, match="3 of 3 points failed"):
        kn.sweep(kn.steady, executor=executor, **PROBLEM)


def test_a_killed_worker_loses_nothing_and_its_successor_stays_warm(serial, monkeypatch):
    submit, compute = workers.submit, runners._compute
    killed, answered = [], threading.Event()

    def fatal_once(worker, function, *arguments):
        if function is os.getpid:
            return submit(worker, function)
        if not killed:
            killed.append(submit(worker, os.getpid).result())
            return submit(worker, os.kill, killed[0], signal.SIGKILL)
        future = submit(worker, function, *arguments)
        future.add_done_callback(lambda _: answered.set())
        return future

    def after_the_worker(*arguments):
        assert answered.wait(120)
        return compute(*arguments)

    monkeypatch.setattr(workers, "submit", fatal_once)
    monkeypatch.setattr(runners, "_compute", after_the_worker)
    used = []
    for _ in range(2):
        answered.clear()
        xr.testing.assert_equal(kn.sweep(kn.steady, workers=2, **PROBLEM), serial)
        used.append(submit(0, os.getpid).result())
    workers.dismiss(0)
    assert killed[0] != used[0] == used[1] and not any(map(psutil.pid_exists, killed + used))


def test_an_interrupted_sweep_keeps_its_points(tmp_path, monkeypatch):
    compute = runners._compute

    def interrupted(task, *arguments):
        if task.gas.alpha == 0.9:
            raise KeyboardInterrupt
        return compute(task, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runners, "_compute", interrupted)
        kn.sweep(kn.steady, store=tmp_path, **PROBLEM)
    assert kn.sweep(kn.steady, store=tmp_path, **PROBLEM).attrs["reused"] == 2


MODULE = """
import dataclasses
import numpy as np
import kinetic as kn

@dataclasses.dataclass(frozen=True)
class Own(kn.ES):
    @property
    def rate_factors(self):
        return np.full((1, 1), {})
"""


def test_a_warm_worker_never_runs_the_old_code_of_an_edited_model(tmp_path, monkeypatch):
    def sweep(beta):
        (tmp_path / "own_model.py").write_text(MODULE.format(beta))
        sys.modules.pop("own_model", None)
        importlib.invalidate_caches()
        kind = importlib.import_module("own_model").Own
        answered.clear()
        table = kn.sweep(
            kn.steady, workers=2, store=tmp_path / "points", **PROBLEM | {"model": kind}
        )
        exact = kn.theory.steady_shear_rate(table.alpha, dim=2, beta=beta)
        assert table.attrs["reused"] == 0 and abs(table.shear_rate - exact).max(skipna=False) < 1e-4

    def collected(*arguments):
        failure = collect(*arguments)
        if failure is None:
            answered.set()
        return failure

    collect, compute, answered = runners._collect, runners._compute, threading.Event()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(runners, "_collect", collected)
    monkeypatch.setattr(runners, "_compute", lambda *task: answered.wait(120) and compute(*task))
    workers.dismiss(0)
    sweep(1)
    sweep(1.75)
    workers.dismiss(0)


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
