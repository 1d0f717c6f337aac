"""Clocks, and the unit in which times are compared."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from statistics import median
from typing import NamedTuple

import pyfftw

Work = Callable[[], object]


class Row(NamedTuple):
    """One measurement."""

    work: str
    value: float
    unit: str
    seconds: float | None = None


def clock(work: Work, budget: float = 0.05) -> float:
    """The median seconds of as many runs as fit into `budget`, and at least one."""
    times, end = [], time.perf_counter() + budget
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def compare(first: Work, second: Work, budget: float = 3.0) -> tuple[float, float]:
    """The time of `first`: in units of `second`, and in seconds.

    The two take turns for three rounds or more, so that a slow spell of the machine hits both.
    A cold first round then does not decide the medians.
    """
    rounds, end = [], time.perf_counter() + budget
    while len(rounds) < 3 or time.perf_counter() < end:
        rounds.append((clock(first), clock(second)))
    return median(a / b for a, b in rounds), median(a for a, _ in rounds)


@cache
def fft() -> Work:
    """One real 32³ pyFFTW transform on one thread."""
    values = pyfftw.zeros_aligned((32, 32, 32))
    plan = pyfftw.FFTW(values, pyfftw.empty_aligned((32, 32, 17), complex), axes=(0, 1, 2))
    values[...] = 1
    return plan.execute


def in_fft(name: str, work: Work) -> Row:
    count, seconds = compare(work, fft())
    return Row(name, count, "FFT", seconds)


def isolated(call: str) -> tuple[float, float]:
    """The seconds of `call` in a warm process of its own, and that process's peak memory in MB."""
    code = f"""
import resource, sys, time, warnings
import kinetic as kn
warnings.simplefilter("ignore")
kn.steady(kn.IHS(0.9), kn.Shear(), points=16)
start = time.perf_counter()
{call}
seconds = time.perf_counter() - start
try:  # On Linux, ru_maxrss would include the peak of the parent.
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
except OSError:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak / 1e6)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    seconds, megabytes = map(float, run.stdout.split())
    return seconds, megabytes
