"""The members: guesses of theta that stand for what is known."""

import math

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import lower_triangle
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import State
from dcee_fmu.engine.statements import Native, emit
from fmu_sources.declaration import Variable
from fmu_sources.noise import normal

MAX_MEMBERS = 200


def _total(terms: np.ndarray) -> np.ndarray:
    """A sum strictly in order."""
    return np.add.accumulate(terms)[-1]


def whitened_draw(
    draws: np.ndarray, size: int, width: int, count: np.ndarray, seed: np.ndarray
) -> None:
    """A column for each member: mirrored pairs, with a covariance of exactly 1; then zeros."""
    members = int(count[0]) if 2 <= count[0] <= width else width
    pairs = members // 2
    draws[:] = 0
    for row in range(size):
        draw = np.array([normal(seed[0], row, index) for index in range(pairs)])
        for earlier in draws[:row, :pairs]:
            draw -= 2.0 * _total(draw * earlier) / members * earlier
        draws[row, :pairs] = draw * math.sqrt(members / (2.0 * _total(draw * draw)))
    draws[:, pairs : 2 * pairs] = -draws[:, :pairs]


class Ensemble(Part):
    """theta_i = centre + deviation_i. Lanes past the last member have no deviation."""

    def __init__(self, state: State, size: int, most: int = MAX_MEMBERS, label: str = "") -> None:
        super().__init__(state, label)
        fewest = 2 * size  # mirrored pairs must span the parameters
        self.count = self.variable(
            Variable(23, "ensemble_size", "parameter", min(most, max(20, 2 * fewest)), "",
                     "Number of members", fewest, most)
        )  # fmt: skip
        self.seed = self.variable(
            Variable(24, "seed", "parameter", 0, "", "Seed of the members' draw", 0, 2**31 - 1)
        )
        self.members = members = self.lanes(most, self.count)
        self.centre = self.scratch(size, "theta", "The members' mean")
        self.deviation = self.scratch(size, "theta", "A member less the centre", lanes=members)
        self.unit_draw = self.scratch(size, "", "Draws of mean 0 and covariance 1", lanes=members)
        self.rate = self.scratch(1, "", "The learning rate eta_i", lanes=members)

    def draw(self) -> None:
        sizes = self.centre.numel(), self.members.width
        arguments = self.unit_draw, *sizes, self.count, self.seed
        emit(Native("controller/draw.h", whitened_draw, arguments))

    @kernel
    def set_rates(self, new: Update, rate: ca.SX | float) -> None:
        new.rate = rate

    @kernel
    def set_members(self, new: Update, centre: ca.SX, deviation: ca.SX) -> None:
        new.centre, new.deviation = centre, deviation

    def spread(self, centre: ca.SX, factor: ca.SX) -> None:
        """Members with the covariance L L', for the packed lower triangle L."""
        self.set_members(centre, lower_triangle(factor) @ self.unit_draw)
