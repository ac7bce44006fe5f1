"""The FMU variables that the host sets in a controller with a stated cost."""

from dcee_fmu.engine.state import State
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.problem.ports import SignalPorts, numbered
from fmu_sources.declaration import Variable

READINGS, LIMIT, WARNING, SHOWN = 600, 620, 630, 640  # value references
FEWEST_SAMPLES = 20  # in a horizon


class Ports(SignalPorts):
    samples = FEWEST_SAMPLES, 4000

    def __init__(self, state: State, problem: CostProblem) -> None:
        super().__init__(state, problem)
        output = problem.outputs[0]
        self.readings = self._inputs(numbered(READINGS, problem.readings))
        self.limit = self.variable(
            Variable(LIMIT, f"{output.name}_limit", "input", 0.0, output.unit,
                     f"A further upper limit, which overrules {output.name}_min; 0 for none")
        )  # fmt: skip
