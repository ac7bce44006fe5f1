"""Which filter is the likeliest."""

from typing import TYPE_CHECKING

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman

_LEAST_ODDS = 1e-20  # so that a filter that has lost can still come back


class Selection(Component):
    """Each innovation multiplies its filter's odds by the density of a Student's t with 7 degrees
    of freedom, which forgives a wild sample and needs no exponential.

    In gusts the odds stand still. Feedback then makes the reward foreseeable from the past, and a
    late model would win for that reason alone.
    """

    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman, self.filters = kalman, kalman.bank.filters
        self.odds = self.stored(
            "selection_odds", 1, "", "Its likelihood over the likeliest's", lanes=self.filters
        )
        self.best = self.stored("selection_best", 1, "", "The number of the likeliest filter")
        self.top = self.scratch(1, "", "The highest odds")

    def update(self) -> None:
        self._weigh()
        self._rank()
        self._normalise()

    @kernel
    def forget(self, new: Update) -> None:
        new.odds, new.best = 1, 0

    @kernel
    def _weigh(self, new: Update) -> None:
        bank = self.kalman.bank
        tail = (1 + ca.fmin(bank.surprise**2, tuning.OUTLIER**2) * (1 / 7)) ** 2
        odds = self.odds / (ca.sqrt(bank.variance) * tail * tail)
        new.odds = ca.if_else(self.kalman.gusts.is_gusty, self.odds, odds)

    @kernel
    def _rank(self, new: Update) -> None:
        odds, best = self.filters.every(self.odds), ca.SX(0)
        for lane in range(1, self.filters.width):
            best = ca.if_else(odds[lane] > ca.mmax(odds[:lane]), lane, best)
        new.best, new.top = best, ca.mmax(odds)

    @kernel
    def _normalise(self, new: Update) -> None:
        new.odds = ca.fmax(_LEAST_ODDS, self.odds * (1 / self.top))
