"""A closed loop on the problem's own dynamics, with the noise that the settings state."""

import itertools
import math

import casadi as ca
import numpy as np

from dcee_fmu.kinds.loop import Function, Loop, Signals, courses_of, quick_function, sample_times
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.probing import usual_state
from dcee_fmu.kinds.reward.problem import RewardProblem


class RewardLoop(Loop):
    problem: RewardProblem

    def noise(self, sensed: list[str], count: int) -> np.ndarray:
        draws = np.random.default_rng(int(self.values["seed"])).standard_normal(
            (count, len(sensed))
        )
        return draws * [self.values[f"{name}_noise"] for name in sensed]

    def nominal_plant(self) -> Function:
        problem, values = self.problem, self.values
        x, u = ca.SX.sym("x", len(problem.measurements)), ca.SX.sym("u", len(problem.inputs))
        d = ca.SX.sym("d", len(problem.disturbances))
        parameters = ca.DM([values[signal.name] for signal in problem.parameters])
        after = problem.maths(x=x, u=u, p=parameters, d=d, dt=values["sample_time"]).next_state
        advance = quick_function(ca.vertcat(x, u, d), after)
        names = [signal.name for signal in problem.disturbances]
        return lambda _time, *given: advance(*given, *(values[name] for name in names))

    def reference_inputs(self) -> Signals:
        """The reward is a bowl that moves once."""
        problem = self.problem
        landscape = Landscape(problem, problem.defaults, problem.typical_disturbances)
        unit = landscape.reward_unit * (-1 if problem.minimise else 1)
        low, high = problem.output_limits
        stop_time = min(60 * problem.horizon, 2000 * problem.sample_time)

        def reward(time: float, *state: float) -> float:
            shares = (np.take(state, problem.output_rows) - low) / (high - low)
            misses = shares - (0.6 if time < stop_time / 2 else 0.4)
            return unit * (1 - math.fsum(misses * misses))

        first = usual_state(problem)
        first[problem.output_rows] = 0.8 * low + 0.2 * high
        start = dict(zip([signal.name for signal in problem.measurements], first, strict=True))
        modelled = itertools.compress(problem.disturbances, problem.is_in_reward)
        typical = {signal.name: signal.value for signal in modelled}
        times, courses = sample_times(stop_time, problem.sample_time), courses_of(problem, typical)
        run = self.run(reward, None, self.begin(start, {}), times, courses)
        inputs = {name: run[name] for name in (*start, *typical, "reward")}
        # A plant may leave the range in which its equations hold, as a braked wheel comes to rest.
        is_finite = np.logical_and.accumulate(np.isfinite(list(inputs.values())).all(axis=0))
        return {name: values[is_finite] for name, values in inputs.items()}
