"""How a user states a problem."""

from dcee_fmu.kinds.cost.statement import CostStatement
from dcee_fmu.kinds.knobs.statement import KnobStatement
from dcee_fmu.kinds.reward.statement import RewardStatement


class ProblemBuilder(KnobStatement, CostStatement, RewardStatement):
    """Name the signals, each of which returns a CasADi symbol, then call `define` or `define_cost`.

    `horizon` is the time in which the plant can be brought to a nearby operating point. `dt` is
    the symbol for the time over which `next_state` predicts, from a sample up to a few horizons.
    With no model of the plant, name only each `knob`, and call `define_knobs`.
    """
