"""The progress of `evolve`, kept on disk so that an interrupted run goes on where it stopped."""

import logging
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kinetic.errors import InputError
from kinetic.homogeneous.marching import Position
from kinetic.numerics import Array
from kinetic.results.files import PathLike, check_writable, load, save
from kinetic.results.identity import fingerprint

_INTERVAL = 2.0
"""Seconds between checkpoints, unless writing them would take a twentieth of the time."""


@dataclass
class Progress:
    """Where the run stands, its snapshots so far, and the worst health before each and since."""

    position: Position
    snapshots: list[Array] = field(default_factory=list)
    health: list[Array] = field(default_factory=list)
    log: list[Array] = field(default_factory=list)
    """A line for the start and for each step, where the values of f need one."""


class Checkpoint:
    """One file in `folder`, named after `run`: everything that determines the steps."""

    def __init__(self, folder: PathLike, attributes: dict[str, Any], *run: Any) -> None:
        self._attributes = attributes | {"solver": "checkpoint"}
        self._path = Path(folder).expanduser() / f"{fingerprint(*run)}.nc"
        try:
            self._path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the checkpoint folder {folder} ({error.strerror}): choose another."
            ) from None
        check_writable(self._path)
        self._failed = False
        self._due = time.monotonic() + _INTERVAL

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def read(self) -> Progress | None:
        if not self._path.exists():
            return None
        try:
            data = load(self._path)
        except InputError:
            raise InputError(
                f"The checkpoint {self._path} is damaged: delete it to start again."
            ) from None
        position = Position(
            float(data.reached),
            data.y.values[0],
            float(data.step),
            int(data.steps),
            float(data.accuracy),
        )
        log = list(data.log.values) if "log" in data else []
        return Progress(position, list(data.y.values[1:]), list(data.health.values), log)

    def write(self, progress: Progress) -> None:
        start = time.monotonic()
        position = progress.position
        variables: dict[str, Any] = dict(
            reached=position.time,
            step=position.step,
            steps=position.steps,
            accuracy=position.accuracy,
        )
        variables["y"] = ("state", "unknown"), np.stack([position.y, *progress.snapshots])
        variables["health"] = ("state", "diagnostic"), np.stack(progress.health)
        if progress.log:
            variables["log"] = (("line", "entry"), np.stack(progress.log[: position.steps + 1]))
        try:
            save(xr.Dataset(variables, attrs=self._attributes), self._path)
        except (OSError, InputError) as error:  # A full disk must not cost the run as well.
            if not self._failed:
                logging.getLogger("kinetic").warning("Running without a checkpoint: %s", error)
            self._failed = True
        now = time.monotonic()
        self._due = now + max(_INTERVAL, 20 * (now - start))
