"""The knobs, conditions and constraints of an optimiser, as its FMU and the settings show them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from cosim.fmi.package import Package
from cosim.fmi.ports import Value

SUBJECT = "warning_subject"
_NO_LIMIT = 1e15


@dataclass(frozen=True)
class Ranged:
    """A port with the parameters NAME_min and NAME_max. A limit that is not set is infinite."""

    kind: Literal["knob", "condition", "constraint"]
    name: str
    low: float
    high: float

    @property
    def key(self) -> str:
        return f"controller.{self.name}"

    @property
    def is_on(self) -> bool:
        if self.kind == "constraint":
            return math.isfinite(self.low) or math.isfinite(self.high)
        return self.low != self.high


def ranged_ports(controller: Package, values: Mapping[str, Value]) -> list[Ranged]:
    ports, found = controller.ports, []
    subjects = ports[SUBJECT].choices if SUBJECT in ports else {}
    for name, port in ports.items():
        limits = [ports[limit] for limit in (f"{name}_min", f"{name}_max") if limit in ports]
        given = [values.get(f"controller.{limit.name}", limit.start) for limit in limits]
        numbers = [value for value in given if isinstance(value, int | float)]
        if len(numbers) < 2:
            continue
        if port.causality == "output" and f"{name}_optimum_mean" in ports:
            found.append(Ranged("knob", name, *numbers))
        elif port.causality == "input" and name in subjects:
            if "usual" in limits[1].description.lower():
                found.append(Ranged("condition", name, *numbers))
            else:
                low, high = (x if abs(x) < _NO_LIMIT else x * math.inf for x in numbers)
                found.append(Ranged("constraint", name, low, high))
    return found


def idle_port_notes(
    controller: Package, values: Mapping[str, Value], wires: Mapping[str, str]
) -> list[str]:
    """On each that is connected but switched off, or switched on but not connected."""
    notes, is_any_wired = [], any(source.startswith("controller.") for source in wires.values())
    for port in ranged_ports(controller, values):
        key, limits = port.key, f"{port.key}_min and {port.key}_max"
        if port.kind == "knob":
            fed = " and ".join(name for name, source in wires.items() if source == key)
            if fed and not port.is_on:
                notes.append(
                    f"{key} feeds {fed} but is held at {port.low:g}, as its limits are equal. "
                    f"To turn it, set {limits}."
                )
            elif port.is_on and is_any_wired and not fed:
                notes.append(f"{key} is turned but feeds nothing. Use --connect plant.INPUT={key}.")
        elif key in wires and not port.is_on:
            mend = f"Set {limits} to its usual range."
            if port.kind == "constraint":
                mend = f"Set {key}_min or {key}_max."
            notes.append(f"{key} is fed by {wires[key]} but is ignored. {mend}")
        elif port.is_on and key not in wires and key not in values:
            notes.append(f"{key} is in use but nothing feeds it. Use --connect {key}=plant.OUTPUT.")
    return notes
