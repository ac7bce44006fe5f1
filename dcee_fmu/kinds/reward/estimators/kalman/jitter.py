"""The noise on the outputs, which users need not state."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.kinds.reward.screening import Screening


class Jitter(RewardPart):
    """The slip is the measured move less the model's, and c is its change from sample to sample.

    White noise of variance s gives c a variance of 6 s, and successive c a covariance of -4 s. So
    -c (3 c_last + c) / 6 has the mean s. For what the model misses, which is smoother, it is less
    than 0.
    """

    def __init__(self, setup: Setup, observer: Observer, screening: Screening) -> None:
        super().__init__(setup)
        self.observer, self.screening = observer, screening
        outputs = len(self.problem.outputs)
        self.last = self.stored(
            "jitter_last", 3 * outputs, "output", "The observer's residual, the slip, and c"
        )
        self.measured = self.stored("jitter_measured", outputs, "output2", "The running mean of s")
        self.variance = ca.fmax(self.ports.output_noise**2, self.measured)

    @kernel
    def restart(self, new: Update) -> None:
        new.last = 0

    @kernel
    def measure(self, new: Update) -> None:
        rows = self.problem.output_rows
        last_residual, last_slip, last_change = ca.vertsplit_n(self.last, 3)
        y = self.ports.measurements[rows]
        slip = self.screening.is_trusted * (y - self.screening.expected[rows] - last_residual)
        change = slip - last_slip
        variance = -change * (3 * last_change + change) / 6
        new.last = ca.vertcat(y - self.observer.output, slip, change)
        new.measured = self.measured + self.tuning.slow_rate * (variance - self.measured)
