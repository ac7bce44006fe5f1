"""One sample of the controller, for any problem; fmu_sources/controller/controller.c in Python."""

import functools

import numpy as np

from dcee_fmu.ensemble import Ensemble
from dcee_fmu.kernels import kernels_of
from dcee_fmu.machine import Machine
from dcee_fmu.problem import Problem
from dcee_fmu.solver import solve
from dcee_fmu.variables import METHODS, STATUSES
from fmu_sources.model import Model


class Controller(Model):
    def __init__(self, problem: Problem) -> None:
        self.kernels = kernels = kernels_of(problem)
        super().__init__(kernels.declaration)
        self.machine = machine = Machine(kernels)
        self.memory.update(
            {name: machine.arrays[name] for name in self.memory if name != "members"}
        )
        self._names = list(self.values)
        self._outputs = [
            (variable.name, row)
            for row, variable in enumerate(self.declaration.variables)
            if variable.role == "output"
        ]

    def _read_values(self) -> None:
        self.machine.data[: len(self._names)] = [self.values[name] for name in self._names]

    def _write_outputs(self) -> None:
        for name, row in self._outputs:
            self.values[name] = self.machine.data.item(row)

    def prepare(self) -> None:
        self._read_values()
        self._method = METHODS[int(self.values["method"])]
        self.ensemble = Ensemble(self.kernels, self.machine, self.memory["members"])

    def start(self) -> None:
        self._read_values()
        self.machine.run("forget", "begin")
        self._write_outputs()

    def sample(self) -> None:
        self._read_values()
        with np.errstate(all="ignore"):  # what is not finite becomes a status
            self._sense()
            self._act()
        self._write_outputs()

    def _sense(self) -> None:
        machine = self.machine
        machine.run("screen")
        if machine["is_news"]:
            machine.run("observe")
            if machine["is_reward_good"] and not machine[".standby"]:
                self._learn()
        machine.run("limit")

    def _learn(self) -> None:
        machine = self.machine
        if self._method == "extremum_seeking":
            machine.run("demodulate")
        elif not machine[".estimator"]:
            if machine["informed"]:
                machine.run("listen", "forecast", "innovate")
            if not machine["informed"] or machine["is_change"]:
                machine.run("restart", "innovate")
            if not machine["was_outlier"]:
                machine.run("correct")
        else:
            if not machine["informed"]:
                machine.run("draw_prior")
                self.ensemble.plant()
            machine.run("regress")
            self.ensemble.descend()

    def _act(self) -> None:
        machine, is_set = self.machine, False
        is_blind = machine["is_blind"]
        status = (
            "bad_measurement" if is_blind else "ok" if machine["is_reward_good"] else "bad_reward"
        )
        machine[".iterations"] = 0
        if not machine[".standby"] and (not is_blind or machine["is_holding"]):
            has_failed = False
            if not is_blind and machine["informed"]:
                is_set = self._seek()
                has_failed = not is_set
            if not is_set:
                machine.run("hold")
                is_set = solve(machine, self._evaluate_tracking)
            if has_failed or not is_set:
                status = "solve_failed"
                machine.run("forget")
            if not is_set:
                machine.run("begin")
        if not is_set:
            machine.run("rest")
        machine.run("apply")
        machine[".status"] = STATUSES.index(status)

    def _seek(self) -> bool:
        machine = self.machine
        if self._method == "extremum_seeking":
            machine.run("dither")
            return solve(machine, self._evaluate_tracking)
        if machine[".estimator"]:
            self.ensemble.centre()
        else:
            machine.run("summarise")
            self.ensemble.spread()
        machine.run("aim")
        if self._method == "gradient_law":
            machine.run("look", "anticipate")
            self.ensemble.sum()
            machine.run("descend")
            is_solved = solve(machine, self._evaluate_tracking)
        else:
            is_solved = self.solve_dual()
        if is_solved:
            machine.run("report")
        return is_solved

    def solve_dual(self) -> bool:
        """Minimise the posed objective. A subclass may record it, or use another solver."""
        return solve(self.machine, self.evaluate_dual)

    def evaluate_dual(self) -> None:
        self.machine.run("predict", "anticipate")
        self.ensemble.sum()
        self.machine.run("assemble")

    def _evaluate_tracking(self) -> None:
        self.machine.run("predict", "track")


_problem_from_text = functools.lru_cache(maxsize=4)(Problem.from_text)


def controller_from_text(text: str) -> Controller:
    """The model inside a Python FMU."""
    return Controller(_problem_from_text(text))
