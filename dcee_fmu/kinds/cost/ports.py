"""The FMU variables that the host sets in a controller with a stated cost."""

from dcee_fmu.blocks.ports import ADDED, giving_way
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.problem.ports import SignalPorts, numbered
from fmu_sources.declaration import Variable

READINGS, LIMIT, WARNING, SHOWN = 600, 620, 630, 640  # value references
APPLIED, REQUEST, TRIP, ADDED_SHOWN = ADDED, ADDED + 2, ADDED + 10, ADDED + 20
FEWEST_SAMPLES = 20  # in a horizon


class Ports(SignalPorts):
    samples = FEWEST_SAMPLES, 4000

    # fmt: off
    def __init__(self, state: State, problem: CostProblem) -> None:
        super().__init__(state, problem)
        output, command = problem.outputs[0], problem.inputs[0]
        self.readings = self._inputs(numbered(READINGS, problem.readings))
        self.limit = self.variable(
            Variable(LIMIT, f"{output.name}_limit", "input", 0.0, output.unit,
                     f"A further upper limit, which overrules {output.name}_min; 0 for none"))
        applied = giving_way(
            Variable(APPLIED, f"applied_{command.name}", "input", 0.0, command.unit,
                     f"The {command.name} that really acts, whoever asked for it; NaN if unknown"),
            problem.names)
        self.applied = self.variable(applied)
        self.uses_applied = self.variable(giving_way(
            Variable(APPLIED + 1, f"use_applied_{command.name}", "parameter", False, "",
                     f"True if {applied.name} is connected. It then learns in standby too"),
            problem.names))
    # fmt: on
