"""The estimator's records in a state that version 1 saved, and how they carry over."""

from dcee_fmu.blocks.algebra import packed_size
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.estimators.kalman.detector import Detector
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.noise import Noise
from dcee_fmu.kinds.reward.part import RewardPart, Setup

_UNUSED = "freshness", "variance", "probation", "was_outlier", "bias", "caution"


class Released(RewardPart):
    """That filter's x is today's without the lateness. These records are 0 in any later state."""

    def __init__(self, setup: Setup, layout: Layout) -> None:
        super().__init__(setup)
        stored = self.stored
        size, outputs = layout.lateness.start, len(self.problem.outputs)
        self.mean = stored("mean", size, "mixed", "theta, lasting gains, trends")
        self.covariance = stored("covariance", packed_size(size), "mixed", "Theirs, packed")
        self.noise = stored("noise", 1, "reward", "The measured noise")
        self.drift = stored("drift", 1, "reward2", "Variance that a slope gains in a horizon")
        self.calm = stored("calm", 1, "s", "Time since the last alarm")
        sizes = dict.fromkeys(_UNUSED, 1) | {"anchor": outputs, "cusum": 2, "last_rewards": 2}
        sizes |= {"equation": len(layout.factors) + 1, "last_transients": len(layout.transients)}
        for key, count in sizes.items():
            stored(key, count, "mixed", "No longer read")
        self.is_waiting = self.covariance[0] != 0

    def carry_over(self, bank: Bank, noise: Noise, detector: Detector) -> None:
        """Call it just after the filters have started from the prior."""
        bank.adopt(self.mean, self.covariance)
        noise.assume(self.noise, self.drift)
        detector.resume(self.calm / self.problem.horizon)

    @kernel
    def clear(self, new: Update) -> None:
        new.covariance = 0
