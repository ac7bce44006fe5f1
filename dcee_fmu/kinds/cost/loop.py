"""A closed loop on the problem's own model, at true values of its unknowns."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.loop import Function, Loop, Signals, check_call, numbers, quick_function
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Signal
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
        problem, values = self.problem, self.values
        theta, command = self._truth(reward, plant), problem.inputs[0].name
        measured = [signal.name for signal in (*problem.measurements, *problem.readings)]
        model = self._model(theta)
        if plant is not None:
            check_call(plant, "plant", [measured[0], command])
        self.disturb(0.0, courses)
        sensed, signals = [*state, *self._first_readings(theta, state[0])], Signals()
        for index, time in self.samples(times, signals):
            if index:
                after = (plant or model)(times.item(index - 1), sensed[0], values[command])
                sensed = numbers(after, len(measured), "plant")
            self.disturb(time, courses)
            values.update(zip(measured, sensed, strict=True))
        return signals

    def _truth(self, given: Any, plant: Function | None) -> ca.DM:
        problem, names = self.problem, [unknown.name for unknown in self.problem.unknowns]
        if plant is not None and given:
            raise DceeError("Your plant is the truth here: give {} in place of the true unknowns.")
        if plant is None and not isinstance(given, Mapping):
            raise DceeError("This problem has no reward. In its place, give true unknowns by name.")
        theta = ca.evalf(problem.model(p=self._given(problem.parameters)).prior[:, 0])
        for name, value in (given or {}).items():
            if name not in names:
                raise DceeError(f"There is no unknown '{name}'. {suggest(str(name), names)}")
            theta[names.index(name)] = validation.number(value, f"The true {name}")
        return theta

    def _given(self, signals: Sequence[Signal]) -> ca.DM:
        return ca.DM([self.values[signal.name] for signal in signals])

    def _first_readings(self, theta: ca.DM, output: float) -> list[float]:
        """Before any command has acted, the model is taken to be steady."""
        problem = self.problem
        d, p = self._given(problem.disturbances), self._given(problem.parameters)
        return ca.evalf(problem.steady(y=output, d=d, p=p, theta=theta).readings).elements()

    def _model(self, theta: ca.DM) -> Function:
        """A plant of the problem's own model. Its step is implicit, so it may settle within one."""
        problem, values, dt = self.problem, self.values, self.values["sample_time"]
        y, u, d = ca.SX.sym("y"), ca.SX.sym("u"), ca.SX.sym("d", len(problem.disturbances))
        model = problem.model(y=y, u=u, d=d, p=self._given(problem.parameters), theta=theta)
        after = y + dt * model.rate / (1 + dt * ca.fmax(0, -ca.jacobian(model.rate, y)))
        sensed = ca.vertcat(after, ca.substitute(model.readings, y, after))
        advance, names = quick_function(ca.vertcat(y, u, d), sensed), problem.disturbances
        return lambda _time, *now: advance(*now, *(values[signal.name] for signal in names))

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
