"""A node's connection to a python-can bus. Neither sending nor receiving ever blocks."""

import contextlib
import queue
import threading
import time
from collections import Counter
from collections.abc import Iterator
from typing import Protocol

import can

from cosim.hil.adapters import explain, is_gone, screen_slcan
from cosim.hil.clock import WallClock

Arrival = tuple[float, can.Message]

_PATIENCE = 0.1  # s, of one call into a driver
_OUTBOX_SAMPLES = 3  # a longer queue would hold only stale frames
_MOST_CAUSES = 8  # a driver may word each error anew
TOO_SLOW = "The adapter took frames more slowly than they came, so the oldest were dropped."


class Link(Protocol):
    is_gone: bool

    @property
    def errors(self) -> dict[str, int]:
        """How often each thing went wrong, in the order that they first did."""

    def send(self, message: can.Message) -> None: ...

    def arrivals(self, now: float) -> Iterator[Arrival]: ...


class VirtualLink:
    """python-can's virtual bus, which stays within this process and delivers at once."""

    is_gone = False

    def __init__(self, channel: str) -> None:
        self.errors: dict[str, int] = {}
        self._bus = can.Bus(channel, "virtual", ignore_config=True)

    def send(self, message: can.Message) -> None:
        self._bus.send(message)

    def arrivals(self, now: float) -> Iterator[Arrival]:
        while (message := self._bus.recv(0)) is not None:
            yield now, message

    def close(self) -> None:
        self._bus.shutdown()


class ThreadedLink:
    """Any other bus. Some drivers ignore timeouts, so only threads of its own call them.

    Errors are counted, not raised: a CAN node that is alone on the bus cannot even send.
    """

    def __init__(self, bus: can.BusABC, clock: WallClock, frames_a_sample: int = 3) -> None:
        self.is_gone = False  # as the last call to receive found it
        self._errors: Counter[str] = Counter()
        self._bus, self._clock = bus, clock
        self._inbox: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self._outbox: queue.Queue[can.Message] = queue.Queue(_OUTBOX_SAMPLES * frames_a_sample)
        self._closing = threading.Event()
        screen_slcan(bus, self._count)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._reader.start()
        self._writer.start()
        time.sleep(2 * _PATIENCE)  # for the reader to drop what came while the bus was opened

    @property
    def errors(self) -> dict[str, int]:
        return dict(self._errors)

    def send(self, message: can.Message) -> None:
        if self._outbox.full():
            self._count(TOO_SLOW)
            with contextlib.suppress(queue.Empty):
                self._outbox.get_nowait()
        self._outbox.put_nowait(message)

    def arrivals(self, now: float) -> Iterator[Arrival]:
        while not self._inbox.empty():
            yield self._inbox.get()

    def close(self) -> None:
        self._closing.set()
        self._writer.join(20 * _PATIENCE)

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                message = self._bus.recv(_PATIENCE)
                self.is_gone = False
            except Exception as error:  # drivers raise all kinds on a garbled frame
                self.is_gone = is_gone(error)
                self._count(explain(error, "receive"))
                time.sleep(_PATIENCE / 10)  # an unplugged adapter fails at once, for ever
                continue
            if message is not None and self._clock.is_running:
                self._inbox.put((self._clock.now(), message))
                self._clock.alarm.set()

    def _write(self) -> None:
        while not (self._closing.is_set() and self._outbox.empty()):
            try:
                self._bus.send(self._outbox.get(timeout=_PATIENCE), _PATIENCE)
            except queue.Empty:
                continue
            except Exception as error:
                self._count(explain(error, "send"))
        self._reader.join(5 * _PATIENCE)
        with contextlib.suppress(Exception):
            self._bus.shutdown()

    def _count(self, cause: str) -> None:
        """What comes before the start does not count: a sound adapter refuses to close twice."""
        if self._clock.is_running and (cause in self._errors or len(self._errors) < _MOST_CAUSES):
            self._errors[cause] += 1
