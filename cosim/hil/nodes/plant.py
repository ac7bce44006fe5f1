"""The plant's node, which also plays the route."""

import math

import can

from cosim.fmi.fmu import Fmu
from cosim.hil.codec import carries
from cosim.hil.layout import COMMAND, COUNTER_MODULUS, ROAD, STATUS, WARNING
from cosim.hil.nodes.base import SHOWN, Announce, Node
from cosim.hil.receiver import Receiver
from cosim.loop.limits import LimitSetter, Lookout
from cosim.loop.plan import Plan

_ROUND_OFF = 1e-9  # a change at 60 s must not come a sample late


class PlantNode(Node):
    """A timer task, as on a rig: each tick shows a sample and latches the force for the next."""

    role, other = "plant", "controller"

    def __init__(self, plan: Plan, fmu: Fmu, timeout: float, announce: Announce) -> None:
        super().__init__(plan, fmu, timeout, announce)
        self.due = 0.0
        self._receivers = {f: Receiver(f, self.period, timeout) for f in (COMMAND, STATUS, WARNING)}
        self.receiver = self._receivers[COMMAND]
        self._heard = {COMMAND: {"force": 0.0, "echo": math.nan}, STATUS: {}, WARNING: {}}
        self._route = route = plan.scenario.route
        self._lookout = route and Lookout(route, plan)
        self._limits, self._limit_ahead = LimitSetter(plan, {self.role: fmu}), math.inf
        self._signals = dict.fromkeys(self._outputs, 0.0) | self._environment(0.0)
        self._initialise(self.harness.plant_inputs(self._signals))

    def receive(self, message: can.Message, now: float) -> list[can.Message]:
        for frame, receiver in self._receivers.items():
            if carries(message, frame) and (accepted := receiver.accept(message, now)):
                self._heard[frame] = accepted.values
        return []

    def tick(self, now: float) -> list[can.Message]:
        index, step_time = self.samples, math.nan
        if index:
            step_time = self._step(index - 1, self.harness.plant_inputs(self._signals))
        self._signals = self._read()
        if self._route and self._route.axis == "distance":
            self.distance = self.harness.to_si("plant.distance")(self._signals["plant.distance"])
            self.has_arrived = self.distance >= self._route.end
        self._signals |= self._environment(index * self.period)
        self._watch(now)
        force = self._heard[COMMAND]["force"]
        force = 0.0 if self._is_alone or math.isnan(force) else force
        self._signals["controller.force"] = self.harness.to_si("controller.force").inverse(force)
        self._record(now, {**self._signals, **self._news(now), "plant_step_time": step_time})
        self.due = self.samples * self.period
        return self._frames()

    def _environment(self, time: float) -> dict[str, float]:
        """The route's signals where the car is. Also tells the car of the limit."""
        if not (self._route and self._lookout):
            return {}
        position = self.distance if self._route.axis == "distance" else time
        here, self._limit_ahead = self._lookout.limits(position + _ROUND_OFF, time)
        self._limits.plant(here)
        start, _, lines = self._route.piece(position + _ROUND_OFF)
        return {
            f"environment.{name}": value + slope * (position - start)
            for name, (value, slope) in zip(self._route.signals, lines, strict=True)
        }

    def _news(self, now: float) -> dict[str, float]:
        """What the bus has told of the controller."""
        status, warning = (
            {} if self._receivers[frame].is_timed_out(now) else self._heard[frame]
            for frame in (STATUS, WARNING)
        )
        age = (self.samples - self._heard[COMMAND]["echo"]) % COUNTER_MODULUS
        keys = {f"controller.{name}": status.get(name, math.nan) for name in SHOWN}
        return {
            **{key: self.harness.to_si(key).inverse(value) for key, value in keys.items()},
            "controller.warning": warning.get("warning", 0 if status else math.nan),
            "controller_step_time": status.get("step_time", math.nan),
            "loop_delay": math.nan if self._is_alone or status.get("timeout") else age,
        }

    def _frames(self) -> list[can.Message]:
        values = {"disturbance": 0.0, "speed_limit": self._limit_ahead}
        values |= self.harness.sent(self._signals)
        if values["speed_limit"] == math.inf:
            values["speed_limit"] = 0.0
        # A controller that is not obeyed must know it, or its load observer winds up.
        values["standby"] = self._is_alone or bool(values.get("standby"))
        frames = [ROAD] * self.harness.has_road + [self.harness.measurement]
        return [self.senders[frame].encode(values) for frame in frames]
