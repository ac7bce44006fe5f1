"""What the two nodes share: an FMU, a watch on the other node, and a record of the samples."""

import ctypes
import time
from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Mapping

import can
import numpy as np

from cosim.fmi.fmu import Fmu
from cosim.fmi.ports import Port
from cosim.hil.codec import Sender
from cosim.hil.layout import Frame
from cosim.hil.nodes.harness import Harness
from cosim.hil.receiver import Receiver
from cosim.loop.wiring import numeric_ports

Announce = Callable[[str], object]

SHOWN = ("optimum_mean", "optimum_std", "status")  # the controller's outputs in the status frame


class Node(ABC):
    """`columns` has a row for each sample. Signals of an FMU are named as "plant.speed" is."""

    role: str
    other: str
    due: float  # when to call `tick`
    receiver: Receiver  # of the frames by which it knows that the other is there
    distance = 0.0  # m along a route
    has_arrived = False

    def __init__(self, harness: Harness, fmu: Fmu, timeout: float, announce: Announce) -> None:
        """The FMU has its settings, and is yet to be initialised."""
        self.harness, plan = harness, harness.plan
        self.period, self.timeout, self.start_time = plan.step_size, timeout, plan.start_time
        self.senders = {frame: Sender(frame) for frame in harness.frames(self.role)}
        self.samples = self.timeouts = 0
        self._fmu, self._announce, self._substeps = fmu, announce, plan.substeps[self.role]
        self._is_alone = False
        self._columns: dict[str, array[float]] = {}
        self._outputs = {
            key: _reader(fmu, port)
            for key, port in numeric_ports(plan.packages, "output").items()
            if key.startswith(f"{self.role}.")
        }

    @abstractmethod
    def receive(self, message: can.Message, now: float) -> list[can.Message]:
        """Take any frame of the bus, and return those to send."""

    @abstractmethod
    def tick(self, now: float) -> list[can.Message]:
        """Return the frames to send."""

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {name: np.array(values) for name, values in self._columns.items()}

    @property
    def has_ended(self) -> bool:
        """Whether the FMU ended the run, as the standard lets it."""
        return self._fmu.finished

    def row(self, index: int) -> dict[str, float]:
        return {name: values[index] for name, values in self._columns.items() if name != "at"}

    def doubts(self) -> list[str]:
        """What the frames that came say about the other node's set-up."""
        return []

    def _encode(
        self, signals: Mapping[str, float], ports: Mapping[str, float], without: Frame | None = None
    ) -> list[can.Message]:
        """A sample's frames, from the signals of the fixed ones and the values of the ports."""
        own = {self.harness.ports[key]: value for key, value in ports.items()}
        return [
            sender.encode({frame.payload[0].name: own[frame]} if frame in own else signals)
            for frame, sender in self.senders.items()
            if frame is not without
        ]

    def _initialise(self, inputs: Mapping[str, float]) -> None:
        self._fmu.enter_initialisation(self.start_time)
        self._fmu.set(inputs)
        self._fmu.exit_initialisation()
        self.first_outputs = self._read()

    def _step(self, index: int, inputs: Mapping[str, float]) -> float:
        """Step the FMU, and return the time that it took."""
        self._fmu.set(inputs)
        begin, size = self.start_time + index * self.period, self.period / self._substeps
        started = time.perf_counter()
        for part in range(self._substeps):
            self._fmu.step(begin + part * size, size)
        return time.perf_counter() - started

    def _read(self) -> dict[str, float]:
        return {key: read() for key, read in self._outputs.items()}

    def _record(self, now: float, row: Mapping[str, float]) -> None:
        for name, value in {"at": now, f"{self.role}_timeout": self._is_alone, **row}.items():
            self._columns.setdefault(name, array("d")).append(value)
        self.samples += 1

    def _watch(self, now: float) -> None:
        was_alone, self._is_alone = self._is_alone, self.receiver.is_timed_out(now)
        if self._is_alone and not was_alone:
            self.timeouts += 1
            self._announce(f"{now:.1f} s: timeout, the {self.role} hears no {self.other}.")
        elif was_alone and not self._is_alone:
            self._announce(f"{now:.1f} s: the {self.role} hears the {self.other}.")


def _reader(fmu: Fmu, port: Port) -> Callable[[], float]:
    """As `Fmu.get`, with the call bound once and not in each sample."""
    cells = (port.c_type * (len(port.array) or 1))()
    call, action = fmu.getter([port], ctypes.addressof(cells)), f"get {port.name}"

    def read() -> float:
        fmu.require(call(), action)
        return bool(cells[port.index]) if port.kind == "Boolean" else cells[port.index]

    return read
