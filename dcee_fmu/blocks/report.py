"""The outputs that every controller has: how its last sample went, and how many there were."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import State
from fmu_sources.declaration import Variable

STATUSES = ("ok", "bad_measurement", "bad_reward", "solve_failed")
OK, BAD_MEASUREMENT, BAD_REWARD, SOLVE_FAILED = range(len(STATUSES))

# The advice for the warnings that several kinds give. Each kind has that for its own.
ADVICE = {
    "optimum_beyond_limit": (
        "The estimated optimum lies beyond a limit, and the controller rests at that limit. Widen "
        "the limit if you can. If that is not where the best should be, check the reward's sign, "
        "and that it answers within horizon."
    ),
    "step_too_long": (
        "The host changes the inputs so seldom that the controller can act only slowly, or not "
        "safely. Shorten the host's communication step, best to sample_time."
    ),
}


class Health(Part):
    def __init__(self, state: State, status_reference: int = 13) -> None:
        super().__init__(state)
        meaning = "State of the last sample"
        self.status = self.variable(
            Variable(status_reference, "status", "output", 0, "", meaning, choices=STATUSES)
        )
        self.updates = self.variable(
            Variable(14, "updates", "output", 0, "", "Samples taken so far, modulo 2^31")
        )
        self.carry = self.stored("updates_carry", 1, "", "Samples that 32 bits could not add yet")

    @kernel
    def show_sample(self, new: Update, is_blind: Number, is_reward_good: Number) -> None:
        """Call it once in each sample."""
        of_reward = ca.if_else(is_reward_good, OK, BAD_REWARD)
        new.status = ca.if_else(is_blind, BAD_MEASUREMENT, of_reward)
        total = ca.fmin(2**31, self.updates + (self.carry + 1))  # a compensated sum
        new.updates = ca.if_else(total < 2**31, total, 0)
        new.carry = self.carry + 1 - (total - self.updates)

    @kernel
    def show_failure(self, new: Update) -> None:
        new.status = SOLVE_FAILED
