"""What a filter expects the reward to be, and by how much that may be wrong while the plant moves.

reward = (phi_0 + sum_j w_j (phi_j - phi_j-1))' (theta, gains, 1), where w_j is the share of the
reward that is later than lag j. Dead time, lag, and a first move the wrong way all fit this.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import pick
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout


def linearise(layout: Layout, taps: ca.SX, mean: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The prediction's slope h in x, and the prediction."""
    steps, factors = taps[:, 1:] - taps[:, :-1], ca.vertcat(pick(mean, layout.factors), 1)
    shift = ca.SX(taps.size1(), len(layout.timing))
    for row in layout.disturbances:
        shift[row] = steps[row, 0]
    steps = ca.horzcat(steps, shift)
    late = taps[:, 0] + steps @ mean[layout.lateness.start :]
    regressor = ca.vertcat(late[:-1], ca.DM.zeros(len(layout.trends)), steps.T @ factors)
    return regressor, ca.dot(late, factors)
