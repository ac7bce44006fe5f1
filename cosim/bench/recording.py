"""The subproblems that the controller meets on some drives, kept for replay."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cosim.compare.runs.drives import Settings
from cosim.compare.runs.python_loop import run_twin
from cosim.nlp import Arrays
from dcee_fmu import cruise_problem
from dcee_fmu.controller import Controller
from dcee_fmu.rehearsal.subproblem import Subproblem

# Both play 25, 20 and 30 m/s.
DRIVES: tuple[Settings, ...] = ({}, {"reward_noise": 0.001})


@dataclass(frozen=True)
class Recording:
    """Each array has a row for each sample, taken just before its solve."""

    controller: Controller
    posed: Subproblem
    data: np.ndarray  # the controller's Values, Memory and Scratch
    parameters: np.ndarray  # of the stacked residual

    def __len__(self) -> int:
        return len(self.data)

    def replay(self) -> Iterator[tuple[Arrays, np.ndarray]]:
        """Put the controller into each sample in turn; yield its workspace and the parameters."""
        work = self.controller.dual()[0]
        for data, parameters in zip(self.data, self.parameters, strict=True):
            self.controller.machine.data[:] = data
            yield work, parameters


class _Recorder(Controller):
    def __init__(self) -> None:
        super().__init__(cruise_problem())
        self.rows: list[tuple[np.ndarray, ...]] = []

    def prepare(self) -> None:
        super().prepare()
        self.posed = Subproblem(self)

    def solve_dual(self, work: Arrays, evaluate: Callable[[], None]) -> None:
        self.rows.append((self.machine.data.copy(), self.posed.snapshot()))
        super().solve_dual(work, evaluate)


def record(stop_time: float) -> Recording:
    rows = []
    for drive in DRIVES:
        recorder = _Recorder()
        run_twin(recorder, drive, stop_time)
        rows += recorder.rows
    return Recording(recorder, recorder.posed, *map(np.array, zip(*rows, strict=True)))
