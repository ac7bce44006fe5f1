"""The kinds of problem, by the name that each one's problems carry."""

from dcee_fmu.kinds.cost.kind import COST
from dcee_fmu.kinds.knobs.kind import KNOBS
from dcee_fmu.kinds.reward.kind import REWARD

KINDS = {kind.problem.kind: kind for kind in (REWARD, KNOBS, COST)}
