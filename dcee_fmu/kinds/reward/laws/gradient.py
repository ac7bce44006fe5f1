"""A baseline: classical DCEE, which the paper compares itself with."""

from collections.abc import Callable

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.reward.laws.base import Law, Steering
from dcee_fmu.kinds.reward.part import Setup
from dcee_fmu.kinds.reward.sensing import Sensing
from fmu_sources.declaration import Variable


class GradientLaw(Law):
    """One explicit step of the set-point a sample: s -= gain ((y - mean optimum) + dP/dy)."""

    name = "gradient_law"

    # fmt: off
    def __init__(self, setup: Setup, sensing: Sensing, steering: Steering) -> None:
        super().__init__(setup, sensing, steering)
        self.gain = self.variable(
            Variable(50, "gradient_gain", "parameter", 0.5, "",
                     "Gradient law: step size per sample", 0.0, 100.0))
        self.lead = self.variable(
            Variable(51, "gradient_lead", "parameter", 1.0, "",
                     "Gradient law: take the gradient at the output (0) or at the target (1)",
                     0.0, 1.0))
    # fmt: on

    def solve(self, publish: Callable[[], None]) -> None:
        objective, tracking = self.objective, self.tracking
        now, moments = self.observer.output, objective.moments
        y = now + self.lead * (tracking.set_point - now)
        objective.pose()
        objective.predict_members(y)
        exploration = 2 * objective.weight * moments.half_variance_slope / self.problem.weights**2
        gradient = y - moments.mean - self.objective.probe.offset + exploration
        moved = tracking.set_point - self.gain * gradient
        tracking.move(clip(moved, self.limits.floor, self.limits.ceiling))
        tracking.track(tracking.set_point)
        with when(self.solver.is_solved):
            publish()
