import os
import signal
import subprocess
import sys

import pytest
import xarray as xr

import kinetic as kn

LINE = (
    "evolve --model bgk --flow shear --alpha 0.7 --dim 2 --accuracy quick --shear-rate 1 "
    "--times 0.5 2 -o run.nc"
)

# The command, which receives the signal on its way from the first time to the second.
PROGRAM = """
import os, sys
from kinetic.cli import main
from kinetic.homogeneous import checkpoint
from kinetic.homogeneous import marching

advance = marching.Marcher.advance

def interrupted(self, *arguments):
    if self.position.time > 0.5:
        os.kill(os.getpid(), int(sys.argv[1]))
    advance(self, *arguments)

marching.Marcher.advance = interrupted
if sys.argv[1] == "9":  # A kill leaves only what was written on schedule.
    checkpoint.Checkpoint.due = True
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_evolve_resumes(kinetic, tmp_path, number, status):
    # A job in the background inherits an ignored SIGINT.
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", prelude + PROGRAM, str(int(number)), *LINE.split()]
    stopped = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert stopped.returncode == status and "Traceback" not in stopped.stderr
    assert status < 0 or "The same command resumes" in stopped.stderr
    assert os.listdir(tmp_path) == ["run.nc.checkpoint"]

    run = kinetic(LINE)
    assert run.status == 0 and "Resumed" in run.err
    assert os.listdir(tmp_path) == ["run.nc"]
    resumed = kn.load("run.nc")
    assert 0.5 < resumed.attrs["resumed_at"] < 2
    whole = kn.evolve(kn.BGK(0.7, 2), kn.Shear(1.0), [0.5, 2], accuracy="quick")
    xr.testing.assert_allclose(resumed.f, whole.f, atol=1e-9)
