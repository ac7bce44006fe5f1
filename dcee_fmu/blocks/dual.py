"""The paper's objective D(u) = |F(u)|^2, with F = (y - mean(gamma), (gamma_i - mean) / sqrt(N)).

Its normal equations need only a few sums over the members, so F itself is never stored.
"""

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import Number, pack, packed_size, unpack
from fmu_sources.declaration import Variable

DUAL = "dual_objective_evaluate"  # begins the name of its routine, by which studies find the solve
# fmt: off
EXPLORATION_WEIGHT = Variable(35, "exploration_weight", "parameter", 1.0, "",
                              "Weight of the exploration term; 0 turns it off", 0.0, 1000.0)
# fmt: on


class Moments:
    """The ensemble's mean and variance of the optimum, and their slopes in the predicted y."""

    def __init__(self, means: ca.SX, base: ca.SX, weights: ca.DM) -> None:
        count = base.numel()
        edges = np.cumsum([0, count, count, count**2, count]).tolist() + [means.numel()]
        shift, square, slope, product, gram = ca.vertsplit(means, edges)
        self.weights = weights
        self.mean = base + shift / weights
        self.slope = ca.reshape(slope, count, count)
        self.variance = ca.fmax(0, square - shift**2)
        self.deviation = ca.sqrt(self.variance) / weights
        self.half_variance_slope = product - self.slope.T @ shift
        self.gram = unpack(gram) - self.slope.T @ self.slope

    @staticmethod
    def size(outputs: int) -> int:
        return 3 * outputs + outputs**2 + packed_size(outputs)

    @staticmethod
    def terms(shift: ca.SX, slope: ca.SX) -> ca.SX:
        """One member's share of each sum, from its weighted optimum and that one's slope in y."""
        return ca.vertcat(shift, shift**2, ca.vec(slope), slope.T @ shift, pack(slope.T @ slope))

    def normal_equations(
        self, output: ca.SX, weight: ca.SX, offset: Number = 0
    ) -> tuple[ca.SX, ca.SX, ca.SX]:
        """|F|^2, J'F and J'J in y, with `weight` on exploration and `offset` on the goal."""
        residual = self.weights * (output - self.mean - offset)
        jacobian = ca.diag(self.weights) - self.slope
        return (
            ca.sumsqr(residual) + weight * ca.sum1(self.variance),
            jacobian.T @ residual + weight * self.half_variance_slope,
            jacobian.T @ jacobian + weight * self.gram,
        )
