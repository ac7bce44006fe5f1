"""An experiment against the wall clock, from opening the bus to saving what it gave."""

import contextlib
import secrets
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import can

from build_scripts.files import replacing
from cosim.hil.clock import WallClock
from cosim.hil.experiment import Experiment
from cosim.hil.links import ThreadedLink, VirtualLink, open_bus
from cosim.hil.report import Report
from cosim.hil.scheduler import Log, Station, run_stations
from cosim.progress import progress_bar
from fmu_sources.errors import DceeError

_MOST_EVENTS_SHOWN = 20


class BusAddress(NamedTuple):
    interface: str
    channel: str
    bitrate: int


def run_live(
    experiment: Experiment, address: BusAddress | None, speed_up: float, out: Path
) -> None:
    """With no address, the bus is virtual. What ends a run early is raised after saving."""
    clock, console = WallClock(speed_up), _Console(experiment)
    failure = None
    with contextlib.ExitStack() as stack:
        nodes = [
            stack.enter_context(experiment.node(role, console.announce))
            for role in experiment.roles
        ]
        links: list[VirtualLink | ThreadedLink]
        if address:
            links = [ThreadedLink(open_bus(*address), clock)]
        else:
            channel = secrets.token_hex(8)
            links = [VirtualLink(channel) for _ in nodes]
        for link in links:
            stack.callback(link.close)
        stations = [Station(*pair, experiment.faults) for pair in zip(nodes, links, strict=True)]
        interrupted = stack.enter_context(_deferring_interrupts())

        def should_stop(now: float) -> bool:
            console.show_progress(now)
            return interrupted.is_set() and nodes[0].samples > 0

        with _bus_log(out / "bus.asc", clock) as log, console.running(address, speed_up):
            clock.start()
            try:
                run_stations(stations, clock, experiment.stop_time, log, should_stop)
            except DceeError as error:
                failure = error
        if nodes[0].samples:
            report = Report(experiment, stations, speed_up)
            report.save(out)
            print(*report.lines(), f"Results are in {out}", sep="\n")
        else:
            failure = failure or DceeError("The run ended before its first sample: run it longer.")
    if failure:
        raise failure
    if interrupted.is_set():
        raise KeyboardInterrupt


class _Console:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._events = experiment, 0

    @contextlib.contextmanager
    def running(self, address: BusAddress | None, speed_up: float) -> Iterator[None]:
        experiment = self._experiment
        place = f"{address.interface} channel {address.channel}" if address else "a virtual bus"
        length = f"{experiment.stop_time / speed_up:.6g} s"
        print(
            f"Running the {' and the '.join(experiment.roles)} on {place} for {length}. "
            "Ctrl-C stops, and keeps the results.",
            flush=True,
        )
        shape = "{l_bar}{bar}| {n}/{total} s"
        with progress_bar(int(experiment.stop_time), bar_format=shape) as self._bar:
            yield

    def show_progress(self, now: float) -> None:
        if seconds := int(now) - self._bar.n:
            self._bar.update(seconds)

    def announce(self, event: str) -> None:
        self._events += 1
        if self._events <= _MOST_EVENTS_SHOWN:
            rest = " Later events are only in timing.csv." * (self._events == _MOST_EVENTS_SHOWN)
            self._bar.clear()
            print(event + rest, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _bus_log(path: Path, clock: WallClock) -> Iterator[Log]:
    """Vector's ASC format, stamped in model time so that it lines up with the results."""
    with replacing(path) as draft, can.ASCWriter(draft) as writer:

        def log(message: can.Message, now: float) -> None:
            message.timestamp, message.channel = clock.epoch + now, None
            writer.on_message_received(message)

        yield log


@contextlib.contextmanager
def _deferring_interrupts() -> Iterator[threading.Event]:
    """Turn Ctrl-C into a flag, so that it tears neither a sample nor the saving."""
    interrupted = threading.Event()
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
                if number := getattr(signal, name, None):
                    before = signal.signal(number, lambda *_: interrupted.set())
                    stack.callback(signal.signal, number, before or signal.SIG_DFL)
        yield interrupted
