"""The controller's variables and arrays as CasADi symbols.

A kernel is straight-line mathematics: new contents, by name, for some variables and arrays, as
expressions of their old contents. C and Python both run the very same kernels.
"""

import casadi as ca
import numpy as np

from dcee_fmu.algebra import packed_size
from dcee_fmu.landscape import Landscape
from dcee_fmu.problem import Problem, Signal
from dcee_fmu.variables import controller_variables

Kernel = dict[str, ca.SX | ca.DM | float]


class Symbols:
    """`symbols[name]` is a variable, an array of `memory` (state) or one of `work` (scratch)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.time_unit = problem.horizon
        parameters = ca.SX.sym("parameter", len(problem.parameters))
        self.landscape = Landscape(problem, parameters)
        self.variables = controller_variables(problem, self.landscape.size)
        self.values = {variable.name: ca.SX.sym(variable.name) for variable in self.variables}
        self.values.update(
            {signal.name: parameters[row] for row, signal in enumerate(problem.parameters)}
        )
        states, inputs = len(problem.measurements), len(problem.inputs)
        outputs, thetas = len(problem.outputs), self.landscape.size
        disturbances, transients = len(problem.disturbances), problem.maths().transients.numel()
        # theta, then the gains of disturbances and transients, then the trends
        self.gain_count = disturbances * (2 + outputs) + transients
        beliefs = thetas + self.gain_count + 1 + outputs
        self.memory = _arrays(
            # the observer: `history` counts good samples up to 2, `age` is the time since the last
            history=1, age=1, gap=1, was_standby=1, easing=1, last_sample=states + disturbances + 1,
            state=states, rate=outputs, pace=outputs, context=disturbances, is_disturbed=1,
            command=inputs, applied=inputs, load=inputs,
            # the Kalman estimator: `calm` is the time since the last alarm
            informed=1, mean=beliefs, covariance=packed_size(beliefs), anchor=outputs,
            equation=thetas + self.gain_count + 1, freshness=1, last_transients=transients,
            last_rewards=2, noise=1, variance=1,
            probation=1, cusum=2, was_outlier=1, calm=1, bias=1, drift=1, caution=1,
            # the probe and the baselines
            phase=outputs, spread=outputs, target=outputs, washout=outputs + 1,
        )  # fmt: skip
        self.work = _arrays(
            is_blind=1, is_news=1, is_trusted=1, is_jump=1, is_reward_good=1, is_holding=1,
            expected=states, lookahead=1, lower=inputs, upper=inputs, input_range=inputs,
            resting=inputs, floor=outputs, ceiling=outputs, penalty=outputs,
            innovation=1, innovation_variance=1, cross=beliefs, surprise=1, is_change=1,
            centre=thetas, theta_covariance=packed_size(thetas), factor=packed_size(thetas),
            interval_variance=1, guard=thetas * outputs**2, start=outputs, peak=outputs,
            inverse_reach=outputs, base=outputs, probe=outputs, goal=outputs,
            candidate=inputs, prediction=outputs, sensitivity=outputs * inputs,
            regressor=thetas, regressor_slope=thetas * outputs,
            gain=thetas, gain_slope=thetas * outputs, moments=moment_count(outputs),
            cost=1, gradient=inputs, hessian=inputs**2,
        )  # fmt: skip

    def __getitem__(self, name: str) -> ca.SX:
        """Users' names are reached through `gather`, so they may equal an array's name."""
        for group in (self.memory, self.work, self.values):
            if name in group:
                return ca.SX(group[name])
        raise KeyError(name)

    def gather(self, signals: list[Signal] | tuple[Signal, ...], suffix: str = "") -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *[self.values[signal.name + suffix] for signal in signals])

    @staticmethod
    def scatter(names: list[str], vector: ca.SX) -> Kernel:
        """Assignments to variables; the dot sets them apart from arrays."""
        return {f".{name}": vector[row] for row, name in enumerate(names)}

    @property
    def output(self) -> ca.SX:
        """The filtered y."""
        return self["state"][self.problem.output_rows]

    @property
    def output_limits(self) -> tuple[ca.SX, ca.SX]:
        return self.gather(self.problem.outputs, "_min"), self.gather(self.problem.outputs, "_max")

    @property
    def reward(self) -> ca.SX:
        return self["reward"] / self["reward_scale"]

    @property
    def weights(self) -> ca.DM:
        """Outputs count by their share of their span; equal spans give the paper's plain norm."""
        span = self.landscape.span.full()
        return ca.DM(np.max(span) / span)

    def advance(self, command: ca.SX, duration: ca.SX) -> ca.SX:
        """The state after holding `command`, with the load as far as it is known."""
        return self.problem.maths(
            x=self["state"], u=command + self["load"], p=self.landscape.parameters,
            d=self["context"], dt=duration,
        ).next_state  # fmt: skip


def moment_count(outputs: int) -> int:
    """Sums over members: optimum, its square, its slope, their product, the slope's square."""
    return 3 * outputs + outputs**2 + packed_size(outputs)


def _arrays(**sizes: int) -> dict[str, ca.SX]:
    return {name: ca.SX.sym(name, size) for name, size in sizes.items()}
