import itertools
import subprocess
import sys
import time
from functools import partial

from kinetic.progress import ProgressBar, quietly


def test_a_bar_appears_when_asked_for_or_late(capsys, monkeypatch):
    def shown(show):
        with ProgressBar("evolve", 4, show) as bar:
            bar.update(1, "t = 1")
        return capsys.readouterr().err

    assert "evolve  25%" in shown(True) and not shown(None) and not shown(False)
    monkeypatch.setattr(time, "monotonic", partial(next, itertools.count(0, 10)))  # Time flies.
    assert "t = 1" in shown(None) and not shown(False)
    with quietly():
        assert not shown(None)


def test_a_bar_changes_nothing_in_the_process():
    program = """
import multiprocessing, threading
from kinetic.progress import ProgressBar
with ProgressBar("steady", show=True) as bar:
    bar.update(text="iteration 1")
    assert threading.active_count() == 1
multiprocessing.set_start_method("spawn")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0 and "steady iteration 1" in done.stderr
