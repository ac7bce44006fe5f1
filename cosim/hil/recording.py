"""What a run has measured so far, kept on disk, so that even a killed process leaves it."""

import contextlib
import io
import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

import can

from cosim.folders import remove_folder, stamped
from cosim.hil.clock import WallClock
from cosim.hil.nodes.base import Node
from cosim.signal_file import header_line, number_lines
from fmu_sources.files import write_failure

LOG_NAME = "bus.asc"
_INTERVAL = 1.0  # s of wall time that a kill may cost
_MOST_WAITING = 1000  # lines


class Recording:
    """The frames and one node's samples, in a new subfolder of `out`. `names` renames columns."""

    def __init__(self, out: Path, node: Node, names: Mapping[str, str], clock: WallClock) -> None:
        self._node, self._names, self._clock = node, names, clock
        self._rows, self._due = 0, 0.0
        self.folder = new_subfolder(out, "unfinished")
        self._samples = _Spool(self.folder / "results.csv", "\n")
        self._frames = _Spool(self.folder / LOG_NAME, os.linesep)
        self._writer = can.ASCWriter(self._frames)  # type: ignore[arg-type]

    def log(self, message: can.Message, now: float) -> None:
        """In Vector's ASC format, stamped in model time so that it lines up with the results."""
        message.timestamp, message.channel = self._clock.epoch + now, None
        self._writer.on_message_received(message)

    def keep_up(self) -> None:
        """Raises DceeError if the disk takes no more."""
        for index in range(self._rows, self._node.samples):
            moment = self._node.start_time + index * self._node.period
            row = {"time": round(moment, 9), **self._node.row(index)}
            if index == 0:
                self._samples.write(header_line(self._names.get(key, key) for key in row))
            self._samples.write(number_lines([row.values()]))
        self._rows = self._node.samples
        if time.monotonic() >= self._due or len(self._frames.waiting) > _MOST_WAITING:
            self._due = time.monotonic() + _INTERVAL
            for spool in (self._samples, self._frames):
                try:
                    spool.drain()
                except OSError as error:
                    raise write_failure(spool.path, error) from error

    def close(self) -> None:
        self._writer.stop()
        for spool in (self._samples, self._frames):
            spool.finish()

    def copy_log(self, folder: Path) -> None:
        """After `close`. A link needs no room on a disk that is full."""
        try:
            os.link(self._frames.path, folder / LOG_NAME)
        except OSError:
            shutil.copyfile(self._frames.path, folder / LOG_NAME)
            rest = _Spool(folder / LOG_NAME, os.linesep)
            rest.waiting = self._frames.waiting.copy()
            rest.finish()

    def discard(self) -> None:
        remove_folder(self.folder)


class _Spool(io.TextIOBase):
    """A text file that is written only when asked, and never ends within a line."""

    def __init__(self, path: Path, line_end: str) -> None:
        self.path, self._line_end = path, line_end
        self.waiting: list[str] = []
        self._file = path.open("ab", buffering=0)

    def write(self, text: str) -> int:
        self.waiting.append(text)
        return len(text)

    def drain(self) -> None:
        data = "".join(self.waiting).replace("\n", self._line_end).encode()
        size = self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError:
            self._file.truncate(size)
            raise
        self.waiting.clear()

    def finish(self) -> None:
        with contextlib.suppress(OSError), self._file:
            self.drain()


def new_subfolder(parent: Path, word: str) -> Path:
    folder = parent / stamped(word)
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise write_failure(parent, error) from error
    return folder
