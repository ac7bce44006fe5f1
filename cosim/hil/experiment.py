"""One HiL run: what it is made of, checked before anything is opened."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from cosim.fmi.fmu import Fmu
from cosim.hil.faults import Faults
from cosim.hil.nodes.base import Announce, Node
from cosim.hil.nodes.controller import ControllerNode
from cosim.hil.nodes.harness import Harness
from cosim.hil.nodes.plant import PlantNode
from cosim.hil.receiver import MAX_TIMEOUT_SAMPLES
from cosim.loop.plan import Plan, make_plan
from cosim.scenarios.scenario import Scenario
from fmu_sources.errors import DceeError

NODES: dict[str, type[Node]] = {"plant": PlantNode, "controller": ControllerNode}
_ON_THE_BUS = ("plant.force", *(f"controller.{n}" for n in ("speed", "reward", "power", "standby")))
_MIN_TIMEOUT_SAMPLES = 2
_TIMEOUT, _TIMEOUT_SAMPLES = 0.5, 5  # s, and the samples in its place where those are long


def plan_for_bus(scenario: Scenario, all_ports: bool = False) -> Plan:
    """A rig that is wired for a car's frames sends no others, so no input turns itself on there."""
    plan = make_plan(scenario)
    unasked = [k for k in plan.values if k.startswith("controller.use_") and k not in plan.given]
    if unasked and not all_ports and Harness(plan).is_car:
        return make_plan(scenario.changed(dict.fromkeys(unasked, False)))
    return plan


@dataclass(frozen=True)
class Experiment:
    plan: Plan
    roles: tuple[str, ...] = tuple(NODES)  # the nodes that run in this process
    faults: Faults = field(default_factory=Faults)
    chosen_timeout: float | None = None  # s
    all_ports: bool = False

    def __post_init__(self) -> None:
        plan, period = self.plan, self.plan.step_size
        for key in plan.scenario.settings:
            if key in _ON_THE_BUS:
                raise DceeError(f"{key} comes from the bus: don't set it.")
        # A lone controller's plant may be a rig, of which the plan knows nothing.
        if "plant" in self.roles and not self.harness.is_closed:
            raise DceeError(
                f"{plan.title} makes no loop: they exchange neither speed, reward and force nor "
                "other signals both ways. Use other FMUs, --connect, or a scenario that connects "
                "them, such as trip or knobs."
            )
        if any(plan.value(f"{role}.sample_time") not in (None, period) for role in self.roles):
            raise DceeError("The nodes share one sample time: set both the same, or only one.")
        low, high = _MIN_TIMEOUT_SAMPLES * period, MAX_TIMEOUT_SAMPLES * period
        if not low * (1 - 1e-9) <= self.timeout <= high * (1 + 1e-9):
            raise DceeError(
                f"The timeout is {self.timeout:g} s: at a sample time of {period:g} s, "
                f"set --timeout between {low:g} and {high:g}."
            )

    @cached_property
    def harness(self) -> Harness:
        return Harness(self.plan, self.all_ports)

    @property
    def timeout(self) -> float:
        period = self.plan.step_size
        if self.chosen_timeout is not None:
            return self.chosen_timeout
        if _MIN_TIMEOUT_SAMPLES * period > _TIMEOUT:
            return _TIMEOUT_SAMPLES * period
        return min(_TIMEOUT, MAX_TIMEOUT_SAMPLES * period)

    @property
    def stop_time(self) -> float:
        return self.plan.steps * self.plan.step_size

    @property
    def road_length(self) -> float | None:
        """In metres, if the run is to end where the route does."""
        route, stop_time = self.plan.scenario.route, self.plan.scenario.stop_time
        if route and route.axis == "distance" and not route.is_steps and stop_time is None:
            return route.end
        return None

    @property
    def notes(self) -> list[str]:
        wires = self.harness.left_out
        # The master's notes are about a pair of FMUs, whose sample times may differ.
        shared = [note for note in self.plan.notes if "sample_time" not in note]
        if len(self.roles) == 1:
            route = self.plan.scenario.route
            shared = list(route.notes) if route and "plant" in self.roles else []
        return [*shared, *(f"{key} is not fed: no CAN frame carries it." for key in wires)]

    def settings(self, role: str) -> dict[str, float | str]:
        """The values that a node's FMU is given. The bus rounds, which is noise to the learner."""
        values = dict(self.plan.values)
        for signal in self.harness.measurement.payload:
            key = f"controller.{signal.name}_noise"
            if (noise := self.plan.value(key)) is not None:
                values[key] = math.hypot(float(noise), signal.noise)
        prefix = f"{role}."
        return {
            key.removeprefix(prefix): value
            for key, value in values.items()
            if key.startswith(prefix)
        }

    @contextlib.contextmanager
    def node(self, role: str, announce: Announce) -> Iterator[Node]:
        with Fmu(self.plan.packages[role]) as fmu:
            fmu.set(self.settings(role))
            yield NODES[role](self.harness, fmu, self.timeout, announce)
