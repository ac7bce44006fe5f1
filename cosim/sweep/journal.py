"""The record from which a sweep resumes: a line of JSON for each run, appended as it ends."""

import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim.sweep.job import Outcome
from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically, write_failure

FORMAT_VERSION = 1
_SYNC_INTERVAL = 1.0  # s of runs that a power cut may cost


class Journal:
    def __init__(self, path: Path, runs: int) -> None:
        self._path, self._runs = path, runs

    def begin(self, definition: Mapping[str, Any]) -> None:
        """Start the file, or make sure that the one there belongs to this sweep."""
        if changed := self.differences(definition):
            raise DceeError(
                f"{self._path.parent} holds a sweep that differs in its {' and '.join(changed)}. "
                f"Choose another --out, or delete {self._path.name} there to start afresh."
            )
        if not self._path.exists():
            header = {"format_version": FORMAT_VERSION, **definition}
            write_atomically(self._path, json.dumps(header) + "\n")

    def differences(self, definition: Mapping[str, Any]) -> list[str]:
        """The parts of `definition` that are not as in the file, if there is one."""
        if not os.path.lexists(self._path):
            return []
        with self._path.open("rb") as file:
            found = _read(file.readline())
        if "format_version" not in found:
            raise DceeError(f"{self._path} is not a sweep's record. Choose another --out.")
        if found["format_version"] != FORMAT_VERSION:
            raise DceeError(f"{self._path} is from a later release. Upgrade dcee-fmu.")
        as_stored = json.loads(json.dumps(definition))
        return [key for key, value in as_stored.items() if found.get(key) != value]

    def unfinished(self) -> np.ndarray:
        """The runs still to do. A failed one is tried again, as the cause may have passed."""
        is_open = np.ones(self._runs, bool)
        for _, outcome in self._entries():
            is_open[outcome["run"]] = "error" in outcome
        return np.flatnonzero(is_open)

    def record(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        """Pass on each outcome once it is written."""
        try:
            file = self._path.open("ab+", buffering=0)
        except OSError as error:
            raise write_failure(self._path, error) from error
        with file:
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # the last try was cut off within a line
                file.write(b"\n")
            synced = -_SYNC_INTERVAL
            for outcome in outcomes:
                file.write(json.dumps(outcome).encode() + b"\n")
                if time.monotonic() > synced + _SYNC_INTERVAL:
                    os.fsync(file.fileno())
                    synced = time.monotonic()
                yield outcome

    def in_order(self) -> Iterator[Outcome]:
        """The latest outcome of each run that has one."""
        offsets = np.zeros(self._runs, np.int64)
        for offset, outcome in self._entries():
            offsets[outcome["run"]] = offset
        with self._path.open("rb") as file:
            for offset in offsets[offsets > 0]:
                file.seek(offset)
                yield _read(file.readline())

    def _entries(self) -> Iterator[tuple[int, Outcome]]:
        with self._path.open("rb") as file:
            offset = len(file.readline())
            for line in file:
                entry = _read(line)
                run = entry.get("run")
                if type(run) is int and 0 <= run < self._runs and {"metrics", "error"} & {*entry}:
                    yield offset, entry
                offset += len(line)


def _read(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}
