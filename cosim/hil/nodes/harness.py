"""Which wires of a plan go over the bus, and in which frames.

A car's loop has frames of its own, in SI units. Any other port of the controller has a frame to
itself, in the port's unit.
"""

from collections.abc import Mapping
from typing import Any

from cosim.fmi.units import Conversion
from cosim.hil.layout import (
    ANSWER,
    COMMAND,
    MEASUREMENT,
    POWER_MEASUREMENT,
    ROAD,
    SAMPLE,
    STATUS,
    WARNING,
    Frame,
)
from cosim.hil.port_frames import port_frames
from cosim.loop.plan import Plan
from cosim.loop.wiring import LIMIT_INPUT

FORCE = "controller.force"
_DISTURBANCES = ("controller.disturbance", "controller.grade")


class Harness:
    """Ports are named as "controller.speed" is.

    `inputs` names the controller's input for each signal of the fixed frames that has a wire.
    `driven` are the plant's inputs that the controller feeds, and `local` those that it does not.
    Of the ports' own frames, the plant sends `supplied`, the controller takes `accepted`, and it
    sends `shown`.
    """

    def __init__(self, plan: Plan, all_ports: bool = False) -> None:
        self.plan, wires, route = plan, plan.wires, plan.scenario.route
        is_power = "controller.power" in wires and "controller.reward" not in wires
        pair = "speed", "power" if is_power else "reward"
        self.is_car = all(self._is_at_plant(f"controller.{name}") for name in pair) and any(
            key.startswith("plant.") and wires[key] == FORCE for key in wires
        )
        self.pair = pair if self.is_car else ()
        self.measurement, self.command = SAMPLE, ANSWER
        self.inputs = {name: f"controller.{name}" for name in (*self.pair, "standby")}
        if self.is_car:
            self.measurement, self.command = POWER_MEASUREMENT if is_power else MEASUREMENT, COMMAND
            self.inputs["speed_limit"] = LIMIT_INPUT
            self.inputs["disturbance"] = next((k for k in _DISTURBANCES if k in wires), "")
        self.inputs = {name: key for name, key in self.inputs.items() if self._is_at_plant(key)}
        has_signs = route is not None and "speed_limit" in route.signals
        self.has_road = has_signs or bool(self.inputs.keys() & {"speed_limit", "disturbance"})
        self.ports = port_frames(plan.packages["controller"])
        self.local = [k for k in wires if k.startswith("plant.") and self._is_at_plant(k)]
        self.driven = [k for k in wires if k.startswith("plant.") and wires[k] in self.ports]
        self._choose_ports(all_ports or not self.is_car)

    def _choose_ports(self, wants_all: bool) -> None:
        """A car's bus gets no frame that its loop does not need, unless all are asked for."""
        plan, sides = self.plan, self.ports.items()
        fixed = {*self.inputs.values(), *plan.values, "controller.standby", *[FORCE] * self.is_car}
        if self.has_road and LIMIT_INPUT not in plan.wires:
            fixed.add(LIMIT_INPUT)
        inputs = {k: frame for k, frame in sides if frame.sender == "Plant" and k not in fixed}
        outputs = {k: frame for k, frame in sides if frame.sender != "Plant" and k not in fixed}
        self.supplied = {
            key: frame
            for key, frame in inputs.items()
            if (self._is_at_plant(key) if key in plan.wires else key in plan.scenario.goal.inputs)
            if wants_all or self.is_switched_on(key) is not False
        }
        self.accepted = inputs if wants_all else self.supplied
        self.shown = {k: frame for k, frame in outputs.items() if wants_all or k in self.commands}

    @property
    def commands(self) -> list[str]:
        """The controller's outputs that reach the plant."""
        return list(dict.fromkeys(self.plan.wires[key] for key in self.driven))

    @property
    def uses_port_frames(self) -> bool:
        return bool(self.accepted or self.shown or not self.is_car)

    @property
    def is_closed(self) -> bool:
        return bool(self.driven and (self.pair or self.supplied))

    @property
    def left_out(self) -> list[str]:
        """The connected inputs that nothing feeds here, and that are in use."""
        fed = {*self.inputs.values(), *self.supplied, *self.driven, *self.local}
        return [k for k in self.plan.wires if k not in fed and self.is_switched_on(k) is not False]

    def frames(self, role: str) -> list[Frame]:
        """What a node sends in a sample, in order. The measurement starts the controller's step."""
        if role == "plant":
            return [*self.supplied.values(), *[ROAD] * self.has_road, self.measurement]
        return [self.command, *[STATUS, WARNING] * self.is_car, *self.shown.values()]

    def is_switched_on(self, key: str) -> bool | None:
        """The Boolean parameter use_NAME of an input; None if it has none."""
        switch = key.replace(".", ".use_", 1)
        port = self.plan.port(switch)
        is_switch = port and (port.kind, port.causality) == ("Boolean", "parameter")
        return bool(self.plan.value(switch)) if is_switch else None

    def sent(self, signals: Mapping[str, Any]) -> dict[str, Any]:
        """The fixed frames' signals, from the plant's and the environment's: numbers or arrays."""
        return {name: self.to_si(key)(self.fed(key, signals)) for name, key in self.inputs.items()}

    def heard(self, values: Mapping[str, float]) -> dict[str, float]:
        """The signals behind the pair, the disturbance and the ports' frames in `values`."""
        keys = {name: self.inputs.get(name) for name in (*self.pair, "disturbance")}
        inputs = {key: self.to_si(key).inverse(values[name]) for name, key in keys.items() if key}
        inputs |= {key: values[key] for key in self.accepted}
        found = {}
        for key, value in inputs.items():
            if self._is_at_plant(key):
                found[self.plan.wires[key]] = self.conversion(key).inverse(value)
            else:
                found[f"heard_{self.ports[key].payload[0].name}"] = value
        return found

    def plant_inputs(self, signals: Mapping[str, float]) -> dict[str, float]:
        keys = (key for key in self.local + self.driven if self.plan.wires[key] in signals)
        return {key.partition(".")[2]: self.fed(key, signals) for key in keys}

    def controller_inputs(self, values: Mapping[str, float]) -> dict[str, float]:
        inputs = {
            k: self.to_si(k).inverse(values[n]) for n, k in self.inputs.items() if n in values
        }
        inputs |= {key: values[key] for key in self.accepted if key in values}
        return {key.partition(".")[2]: value for key, value in inputs.items()}

    def to_si(self, key: str) -> Conversion:
        port = self.plan.port(key)
        return port.measure.to_si if port else Conversion()

    def fed(self, key: str, signals: Mapping[str, float]) -> float:
        return self.conversion(key)(signals[self.plan.wires[key]])

    def conversion(self, key: str) -> Conversion:
        return self.plan.conversions.get(key, Conversion())

    def _is_at_plant(self, key: str) -> bool:
        return self.plan.wires.get(key, "").startswith(("plant.", "environment."))
