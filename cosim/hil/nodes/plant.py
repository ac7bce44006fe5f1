"""The plant's node, which also plays the route."""

import math

import can

from cosim.fmi.fmu import Fmu
from cosim.hil.layout import COUNTER_MODULUS, STATUS, WARNING, Frame
from cosim.hil.nodes.base import SHOWN, Announce, Node
from cosim.hil.nodes.harness import FORCE, Harness
from cosim.hil.receiver import Receivers
from cosim.loop.countdown import Countdown
from cosim.loop.limits import LimitSetter, Lookout

_ROUND_OFF = 1e-9  # a change at 60 s must not come a sample late


class PlantNode(Node):
    """A timer task, as on a rig: each tick shows a sample and latches the commands for the next."""

    role, other = "plant", "controller"

    def __init__(self, harness: Harness, fmu: Fmu, timeout: float, announce: Announce) -> None:
        super().__init__(harness, fmu, timeout, announce)
        self.due, plan = 0.0, harness.plan
        self._receivers = Receivers(harness.frames("controller"), self.period, timeout)
        self.receiver = self._receivers[harness.command]
        self._heard: dict[Frame, dict[str, float]] = {frame: {} for frame in self._receivers}
        # What each command falls back to. For a knob that becomes its last value.
        self._fallbacks = {
            plan.wires[key]: harness.conversion(key).inverse(float(plan.value(key) or 0))
            for key in harness.driven
        }
        self._route = route = plan.scenario.route
        self._lookout = route and Lookout(route, plan)
        self._countdown = Countdown(route, plan) if route and plan.scenario.goal.budgets else None
        self._limits, self._limit_ahead = LimitSetter(plan, {self.role: fmu}), math.inf
        self._signals = dict.fromkeys(self._outputs, 0.0) | self._environment(0.0)
        self._initialise(self.harness.plant_inputs(self._signals))

    def receive(self, message: can.Message, now: float) -> list[can.Message]:
        if accepted := self._receivers.accept(message, now):
            self._heard[accepted[0]] = accepted[1].values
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
        self._signals |= {key: self._command(key, now) for key in self._fallbacks}
        shown = {key: self._output(key, now) for key in self.harness.shown}
        news = self._news(now) | shown
        row = self._signals | {key: news[key] for key in news if key not in self._signals}
        self._record(now, {**row, "plant_step_time": step_time})
        self.due = self.samples * self.period
        return self._frames(index * self.period)

    def _command(self, key: str, now: float) -> float:
        """Without a controller, a force lets go but a knob stays where it is."""
        if key == FORCE and self.harness.is_car:
            force = self._fresh(self.harness.command, now).get("force", math.nan)
            return self.harness.to_si(key).inverse(0.0 if math.isnan(force) else force)
        if self._is_alone or math.isnan(value := self._output(key, now)):
            return self._fallbacks[key]
        if self.harness.plan.port(f"{key}_optimum_mean"):
            self._fallbacks[key] = value
        return value

    def _output(self, key: str, now: float) -> float:
        frame = self.harness.shown[key]
        return self._fresh(frame, now).get(frame.payload[0].name, math.nan)

    def _fresh(self, frame: Frame, now: float) -> dict[str, float]:
        return {} if self._receivers[frame].is_timed_out(now) else self._heard[frame]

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
        status = command = self._fresh(self.harness.command, now)
        news = {}
        if self.harness.is_car:
            status, warning = self._fresh(STATUS, now), self._fresh(WARNING, now)
            for name in SHOWN:
                key = f"controller.{name}"
                news[key] = self.harness.to_si(key).inverse(status.get(name, math.nan))
            news["controller.warning"] = warning.get("warning", 0 if status else math.nan)
        age = (self.samples - command.get("echo", math.nan)) % COUNTER_MODULUS
        return news | {
            "controller_step_time": status.get("step_time", math.nan),
            "loop_delay": math.nan if status.get("timeout") else age,
        }

    def _frames(self, time: float) -> list[can.Message]:
        values = {"disturbance": 0.0, "speed_limit": self._limit_ahead}
        values |= self.harness.sent(self._signals)
        if values["speed_limit"] == math.inf:
            values["speed_limit"] = 0.0
        # A controller that is not obeyed must know it, or its load observer winds up.
        values["standby"] = self._is_alone or bool(values.get("standby"))
        ports = self._goals(time)
        for key in self.harness.supplied.keys() - ports.keys():
            value = self.harness.fed(key, self._signals)
            ports[key] = bool(value) if self.harness.ports[key].payload[0].bits == 1 else value
        return self._encode(values, ports)

    def _goals(self, time: float) -> dict[str, float]:
        if not self._countdown:
            return {}
        energy = self.harness.to_si("plant.energy")(self._signals.get("plant.energy", 0.0))
        left = self._countdown.left(self.distance, time, energy)
        return {f"controller.{name}": value for name, value in left.items()}
