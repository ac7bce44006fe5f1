"""A closed loop on the problem's own model, at true values of its unknowns."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.loop import Function, Loop, Signals, quick_function
from dcee_fmu.problem import validation
from fmu_sources.errors import DceeError, suggest


class CostLoop(Loop):
    problem: CostProblem

    def run(
        self,
        reward: Any,
        plant: Function | None,
        state: list[float],
        times: np.ndarray,
        courses: Mapping[str, Function],
    ) -> Signals:
        """In the reward's place come true unknowns. One that is left out is at its prior mean."""
        if plant is not None:
            raise DceeError("A problem from define_cost runs on its own model: leave plant out.")
        problem, values, advance = self.problem, self.values, self._model(reward)
        measured = [signal.name for signal in (*problem.measurements, *problem.readings)]
        given = [signal.name for signal in (*problem.inputs, *problem.disturbances)]
        sensed, signals = [*state, *[0.0] * len(problem.readings)], Signals()
        for index, time in self.samples(times, signals):
            if index:
                sensed = advance(sensed[0], *(values[name] for name in given))
            self.disturb(time, courses)
            values.update(zip(measured, sensed, strict=True))
        return signals

    def _model(self, truth: Any) -> Function:
        """From y, u and d to the next y, and the readings."""
        problem, values = self.problem, self.values
        names = [unknown.name for unknown in problem.unknowns]
        if not isinstance(truth, Mapping):
            raise DceeError("This problem has no reward. In its place, give true unknowns by name.")
        parameters = ca.DM([values[signal.name] for signal in problem.parameters])
        theta = ca.evalf(problem.model(p=parameters).prior[:, 0])
        for name, value in truth.items():
            if name not in names:
                raise DceeError(f"There is no unknown '{name}'. {suggest(str(name), names)}")
            theta[names.index(name)] = validation.number(value, f"The true {name}")
        y, u, d = ca.SX.sym("y"), ca.SX.sym("u"), ca.SX.sym("d", len(problem.disturbances))
        model = problem.model(y=y, u=u, d=d, p=parameters, theta=theta)
        after = ca.vertcat(y + values["sample_time"] * model.rate, model.readings)
        return quick_function(ca.vertcat(y, u, d), after)

    def reference_inputs(self) -> Signals:
        """Every unknown is half a deviation above its mean."""
        problem = self.problem
        mean, std, _, high = ca.evalf(problem.model(p=problem.defaults).prior).full().T
        truth = dict(
            zip([s.name for s in problem.unknowns], np.fmin(high, mean + std / 2), strict=True)
        )
        courses = {
            s.name: lambda time, size=s.value: size * (abs(time / problem.horizon % 4 - 2) - 0.5)
            for s in problem.disturbances
        }
        times = problem.sample_time * np.arange(
            min(2000, round(8 * problem.horizon / problem.sample_time))
        )
        start = {self.names[0]: float(problem.output_limits[0, 0] + 0.2 * problem.span)}
        run = self.run(truth, None, self.begin(start, {}), times, courses)
        return {
            s.name: run[s.name]
            for s in (*problem.measurements, *problem.readings, *problem.disturbances)
        }
