"""A node's connection to a python-can bus. Neither sending nor receiving ever blocks."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator
from typing import Protocol

import can

from cosim.hil.clock import WallClock
from fmu_sources.errors import DceeError, suggest

Arrival = tuple[float, can.Message]

_PATIENCE = 0.1  # s, of one call into a driver
_OUTBOX_SIZE = 8  # a longer queue would hold only stale frames


class Link(Protocol):
    errors: int
    first_error: str

    def send(self, message: can.Message) -> None: ...

    def arrivals(self, now: float) -> Iterator[Arrival]: ...


class VirtualLink:
    """python-can's virtual bus, which stays within this process and delivers at once."""

    errors, first_error = 0, ""

    def __init__(self, channel: str) -> None:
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

    def __init__(self, bus: can.BusABC, clock: WallClock) -> None:
        self.errors, self.first_error = 0, ""
        self._bus, self._clock = bus, clock
        self._inbox: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self._outbox: queue.Queue[can.Message] = queue.Queue(_OUTBOX_SIZE)
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._reader.start()
        self._writer.start()
        time.sleep(2 * _PATIENCE)  # for the reader to drop what came while the bus was opened

    def send(self, message: can.Message) -> None:
        if self._outbox.full():
            self._count("it took frames more slowly than they came, so the oldest were dropped.")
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
            except Exception as error:  # drivers raise all kinds on a garbled frame
                self._count(error)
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
                self._count(error)
        self._reader.join(5 * _PATIENCE)
        with contextlib.suppress(Exception):
            self._bus.shutdown()

    def _count(self, error: object) -> None:
        self.errors += 1
        self.first_error = self.first_error or str(error) or repr(error)


def open_bus(interface: str, channel: str, bitrate: int) -> can.BusABC:
    """Further options of an interface come from python-can's own configuration file."""
    if interface not in can.VALID_INTERFACES:
        raise DceeError(
            f"python-can has no interface '{interface}'. "
            + suggest(interface, sorted(can.VALID_INTERFACES))
        )
    with _collecting_warnings() as warnings:
        try:
            return can.Bus(channel, interface, bitrate=bitrate)
        except Exception as error:  # a missing driver shows as anything, even as NameError
            reason = " ".join(text.rstrip(".!") + "." for text in [*warnings, str(error)])
    raise DceeError(f"Cannot open {interface} channel '{channel}': {reason} {_mend(interface)}")


def _mend(interface: str) -> str:
    needs = {
        "serial": "pyserial (pip install pyserial)",
        "slcan": "pyserial (pip install pyserial)",
        "socketcan": "Linux, and the link set up with `ip link`",
        "vector": "Windows and Vector's XL Driver Library",
        "pcan": "PEAK's driver and PCAN-Basic library",
        "kvaser": "Kvaser's driver and CANlib",
        "ixxat": "Windows and the Ixxat VCI driver",
    }.get(interface, "its maker's driver and the packages that python-can's manual names for it")
    return f"Check the channel's name, and install what the interface needs: {needs}."


@contextlib.contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    """python-can names a missing library only in its log."""
    warnings: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warnings.append(record.getMessage())

    logger, collector = logging.getLogger("can"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield warnings
    finally:
        logger.removeHandler(collector)
