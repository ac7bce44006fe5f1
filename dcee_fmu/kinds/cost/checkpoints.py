"""What was learnt at two recent times, as an overrule is noticed only after it has done harm."""

import casadi as ca

from dcee_fmu.engine.loops import Loops, looping
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.part import CostPart, Setup


class Checkpoints(CostPart):
    def __init__(self, setup: Setup, learnt: ca.SX) -> None:
        super().__init__(setup)
        self.learnt = learnt
        self.older = self.stored("checkpoints_older", learnt.numel(), "mixed", "To go back to")
        self.newer = self.stored("checkpoints_newer", learnt.numel(), "mixed", "The next one")
        self.age = self.stored("checkpoints_age", 1, "s", "Time since that was taken")

    def earlier(self, expression: ca.SX) -> ca.SX:
        return ca.substitute(expression, self.learnt, self.older)

    def is_due(self, is_quiet: ca.SX) -> ca.SX:
        """A gentle overrule is long in showing, so none is taken while one may be under way."""
        wait = ca.if_else(is_quiet, self.tuning.checkpoint_time, 1) * self.horizon
        return self.age > wait + self.hold

    @kernel
    def wait(self, new: Update) -> None:
        new.age = self.age + self.dt

    @looping
    def take(self, run: Loops) -> None:
        older, newer, now = run.array(self.older), run.array(self.newer), run.local(self.learnt)
        for row in run.range(self.learnt.numel()):
            older[row] = newer[row]
            newer[row] = now[row]
        run.array(self.age)[0] = 0
