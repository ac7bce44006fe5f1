"""The subproblems that the controller meets on some drives, kept for replay."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cosim.compare.drives import Settings
from cosim.compare.python_loop import run_twin
from dcee_fmu import cruise_problem
from dcee_fmu.controller import Controller
from dcee_fmu.subproblem import Subproblem

# Both play 25, 20 and 30 m/s.
DRIVES: tuple[Settings, ...] = ({}, {"reward_noise": 0.001})


@dataclass(frozen=True)
class Recording:
    """Each array has a row for each sample, taken just before its solve."""

    controller: Controller
    posed: Subproblem
    data: np.ndarray  # the controller's variables, memory and work
    deviations: np.ndarray
    parameters: np.ndarray  # of the stacked residual

    def __len__(self) -> int:
        return len(self.data)

    def replay(self) -> Iterator[tuple[Mapping[str, np.ndarray], np.ndarray]]:
        """Put the controller into each sample in turn; yield its arrays and the parameters."""
        machine = self.controller.machine
        for row, parameters in enumerate(self.parameters):
            machine.data[:] = self.data[row]
            self.controller.ensemble.deviations[:] = self.deviations[row]
            yield machine.arrays, parameters


class _Recorder(Controller):
    def __init__(self) -> None:
        super().__init__(cruise_problem())
        self.rows: list[tuple[np.ndarray, ...]] = []

    def prepare(self) -> None:
        super().prepare()
        self.posed = Subproblem(self)

    def solve_dual(self) -> bool:
        state = self.machine.data.copy(), self.ensemble.deviations.copy(), self.posed.snapshot()
        self.rows.append(state)
        return super().solve_dual()


def record(stop_time: float) -> Recording:
    rows = []
    for drive in DRIVES:
        recorder = _Recorder()
        run_twin(recorder, drive, stop_time)
        rows += recorder.rows
    return Recording(recorder, recorder.posed, *map(np.array, zip(*rows, strict=True)))
