"""The controller's node."""

import math
from collections.abc import Mapping

import can

from cosim.fmi.fmu import Fmu
from cosim.hil.layout import MEASUREMENT, POWER_MEASUREMENT, ROAD, SAMPLE, WARNING
from cosim.hil.nodes.base import SHOWN, Announce, Node
from cosim.hil.nodes.harness import Harness
from cosim.hil.receiver import Receivers
from cosim.loop.limits import LimitSetter

_GRACE = 0.5  # samples that the controller waits for an overdue measurement
_LONGEST_REPEAT = 1.0  # s; after about 2 s the controller FMU takes a repeat for a steady state
_CONVINCING = 5  # intact frames in order, which other traffic does not give by chance


class ControllerNode(Node):
    """Steps once for each sample of the plant: as its frame arrives, or else by the own clock.

    Two free-running clocks would beat, and the FMU would see some samples twice and others never.
    """

    role, other = "controller", "plant"

    def __init__(self, harness: Harness, fmu: Fmu, timeout: float, announce: Announce) -> None:
        super().__init__(harness, fmu, timeout, announce)
        self.due, plan = timeout + _GRACE * self.period, harness.plan
        self._keys = {frame: key for key, frame in harness.accepted.items()}
        frames = (MEASUREMENT, POWER_MEASUREMENT, SAMPLE, ROAD, *self._keys)
        self._receivers = Receivers(frames, self.period, timeout)
        self.receiver = self._receivers[self.harness.measurement]
        # Only with its safeguards on does the FMU know a repeat, and not learn from it.
        patience = _LONGEST_REPEAT if plan.value("controller.safeguards") else 0.0
        self._most_repeats = int(patience / self.period)
        # NaN for each real input that must come. A car's loop runs without the others.
        needed = [k for k in harness.supplied if not harness.is_car or harness.is_switched_on(k)]
        real = [key for key in needed if harness.ports[key].payload[0].is_float]
        self._blind = dict.fromkeys([*harness.pair, *real], math.nan)
        self._arrived: dict[str, tuple[float, float]] = {}  # a port's value, and when it came
        self._measurement = {**self._blind, "standby": 0, "counter": 0}
        self._road: dict[str, float] = {}
        self._limits = LimitSetter(plan, {self.role: fmu})
        self._missed = 0  # samples in a row that were stepped with no measurement
        self._lead = 0  # samples that the FMU is ahead of the last accepted frame
        self._reply: dict[str, float] = {}
        self._shown: dict[str, float] = {}
        self._initialise({})

    def receive(self, message: can.Message, now: float) -> list[can.Message]:
        if not (accepted := self._receivers.accept(message, now)):
            return []
        kind, frame = accepted
        if key := self._keys.get(kind):
            self._arrived[key] = frame.values[kind.payload[0].name], now
            if kind.payload[0].is_float:
                self._blind[key] = math.nan
        if kind is ROAD and self.harness.has_road:
            self._take_road(frame.values)
        if kind is not self.harness.measurement:
            return []
        self._watch(now)
        ports = self._take_ports(now)
        owed = 1 if frame.advance is None else frame.advance - self._lead
        self._lead = max(0, -owed)
        self.due = now + (self._lead + 1 + _GRACE) * self.period
        if owed < 1:  # its sample has been stepped without it
            self.receiver.counts.late += 1
            return self._answer()
        for _ in range(owed - 1):
            self._sample_without_frame(now)
        if self._most_repeats and self._has_gap(ports, now):
            self._sample_without_frame(now)
        else:
            self._measurement, self._missed = self._blind | frame.values | ports, 0
            self._sample(now, self._measurement, heard=self._measurement)
        return self._answer()

    def tick(self, now: float) -> list[can.Message]:
        self._watch(now)
        self._lead += 1
        self.due += self.period
        self._sample_without_frame(now)
        return self._answer()

    def doubts(self) -> list[str]:
        used = [*self.harness.frames("plant"), *self._keys]
        doubts = [
            f"The plant sends {frame.name}, which this controller does not use."
            for frame, receiver in self._receivers.items()
            if frame not in used and receiver.counts.accepted >= _CONVINCING
        ]
        if ROAD in used and self.receiver.counts.accepted and not self._road:
            doubts.append("The plant sent no Road, so the controller had no grade and no limit.")
        silent = [frame for frame in self._keys if not self._receivers[frame].counts.accepted]
        if not self.receiver.counts.accepted:
            silent = []  # that it heard nothing at all is said elsewhere
        expected = (
            self.harness.supplied if self.harness.is_closed else self.harness.accepted
        ).values()
        if names := [frame.name for frame in silent if frame in expected]:
            doubts.append(f"The plant sent no {', '.join(names)}.")
        return [f"{doubt} Give both nodes the same scenario." for doubt in doubts]

    def _take_ports(self, now: float) -> dict[str, float]:
        """An older number would pair up with those of another sample. A switch holds anyway."""
        arrived, self._arrived = self._arrived, {}
        return {
            key: value
            for key, (value, time) in arrived.items()
            if now - time <= _GRACE * self.period or key not in self._blind
        }

    def _has_gap(self, ports: Mapping[str, float], now: float) -> bool:
        """Whether the sample lacks a number that came until lately."""
        missing = (f for f, key in self._keys.items() if key in self._blind and key not in ports)
        return any(not self._receivers[frame].is_timed_out(now) for frame in missing)

    def _take_road(self, values: Mapping[str, float]) -> None:
        """A limit holds until another comes."""
        self._road["disturbance"] = values["disturbance"]
        if not math.isnan(limit := values["speed_limit"]):
            self._road["speed_limit"] = limit
            if "speed_limit" not in self.harness.inputs:
                self._limits.controller(limit or math.inf)

    def _sample_without_frame(self, now: float) -> None:
        """A repeat bridges a short gap with a smooth force. NaN makes the FMU hold and let go."""
        self._missed += 1
        is_short = self._missed <= self._most_repeats and not self._is_alone
        self._sample(now, self._measurement | ({} if is_short else self._blind), heard=self._blind)

    def _sample(self, now: float, values: Mapping[str, float], heard: Mapping[str, float]) -> None:
        # If the whole plant is silent, the FMU is not to blame the disturbance's sensor.
        if self._road and not self._missed and self._receivers[ROAD].is_timed_out(now):
            self._road["disturbance"] = math.nan
        inputs = self.harness.controller_inputs({**self._road, **values})
        if "standby" in self._fmu.ports:  # the plant's node sets it even if no wire does
            inputs["standby"] = values["standby"]
        step_time = self._step(self.samples, inputs)
        outputs = self._read()
        unheard = dict.fromkeys(["disturbance", *self.harness.accepted], math.nan)
        measured = self.harness.heard({**unheard, **self._road, **heard})
        self._record(now, {**measured, **outputs, "controller_step_time": step_time})
        self._shown = {key: outputs[key] for key in self.harness.shown}
        keys = {name: f"controller.{name}" for name in ("force", *SHOWN)}
        self._reply = {
            **{n: self.harness.to_si(key)(outputs.get(key, math.nan)) for n, key in keys.items()},
            "warning": outputs.get("controller.warning", 0),
            "echo": self._measurement["counter"],
            "step_time": step_time,
        }

    def _answer(self) -> list[can.Message]:
        reply = {**self._reply, "timeout": self._is_alone}
        return self._encode(reply, self._shown, without=None if reply["warning"] else WARNING)
