"""This kind's record."""

from dcee_fmu.kinds.record import Kind
from dcee_fmu.kinds.reward.advice import ADVICE
from dcee_fmu.kinds.reward.loop import RewardLoop
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.kinds.reward.sequence import RewardSequence

REWARD = Kind(RewardProblem, RewardSequence, RewardLoop, ADVICE)
