"""The FMU variables that the host sets in a controller that learns from a reward."""

from dcee_fmu.blocks.algebra import column
from dcee_fmu.engine.state import State
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.ports import DISTURBANCES, HUGE, MEASUREMENTS, SignalPorts, numbered
from fmu_sources.declaration import Variable


class Ports(SignalPorts):
    """`reward` and `reward_noise` are in the prior's units, and the reward is to be maximised."""

    # fmt: off
    def __init__(self, state: State, problem: Problem) -> None:
        super().__init__(state, problem)
        declare = self.variable
        self.noise = column(
            declare(Variable(at + 1, f"{s.name}_noise", "tunable", 0.0, s.unit,
                             f"Standard deviation of the noise on {s.name}", 0.0, HUGE))
            for at, s in numbered(MEASUREMENTS, problem.measurements)
        )
        self.output_noise = self.noise[problem.output_rows]
        self.disturbance_scale = column(
            declare(Variable(at + 1, f"{s.name}_scale", "parameter", s.value, s.unit,
                             f"Typical size of {s.name}", 1 / HUGE, HUGE))
            for at, s in numbered(DISTURBANCES, problem.disturbances)
        )
        self.safeguards = declare(
            Variable(33, "safeguards", "parameter", True, "",
                     "Guard the members' optima, backtrack, and screen jumps and repeats"))
        meaning = "cost, to be minimised" if problem.minimise else "reward, to be maximised"
        self.measured_reward = measured = declare(
            Variable(1, "reward", "input", 0.0, "", f"Measured {meaning}"))
        noise = declare(
            Variable(21, "reward_noise", "tunable", 0.0, "",
                     "Standard deviation of the noise on reward; more noise than this is measured",
                     0.0, HUGE))
        scale = declare(
            Variable(22, "reward_scale", "parameter", 1.0, "",
                     "Optional: reward, in your units, that counts as 1 in the prior",
                     1 / HUGE, HUGE))
        self.reward = (-measured if problem.minimise else measured) / scale
        self.reward_noise = noise / scale
    # fmt: on
