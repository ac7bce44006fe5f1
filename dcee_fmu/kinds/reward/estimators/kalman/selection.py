"""Which filter is the likeliest."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.part import RewardPart, Setup

_LEAST_ODDS = 1e-20  # so that a filter that has lost can still come back


class Selection(RewardPart):
    """Each innovation multiplies its filter's odds by the density of a Student's t with 7 degrees
    of freedom, which forgives a wild sample and needs no exponential.

    In gusts the odds stand still. Feedback then makes the reward foreseeable from the past, and a
    late model would win for that reason alone.
    """

    def __init__(self, setup: Setup, bank: Bank) -> None:
        super().__init__(setup)
        self.bank = bank
        self.filters = self.bank.filters
        self.odds = self.stored(
            "selection_odds", 1, "", "Its likelihood over the likeliest's", lanes=self.filters
        )
        self.best = self.stored("selection_best", 1, "", "The number of the likeliest filter")
        self.top = self.scratch(1, "", "The highest odds")

    def likeliest(self, expression: ca.SX) -> ca.SX:
        return self.filters.at(expression, self.best)

    def update(self, is_gusty: ca.SX) -> None:
        self._weigh(is_gusty)
        self._rank()
        self._normalise()

    @kernel
    def forget(self, new: Update) -> None:
        new.odds, new.best = 1, 0

    @kernel
    def _weigh(self, new: Update, is_gusty: ca.SX) -> None:
        bank = self.bank
        tail = (1 + ca.fmin(bank.surprise**2, self.tuning.outlier**2) * (1 / 7)) ** 2
        odds = self.odds / (ca.sqrt(bank.variance) * tail * tail)
        new.odds = ca.if_else(is_gusty, self.odds, odds)

    @kernel
    def _rank(self, new: Update) -> None:
        odds, best = self.filters.every(self.odds), ca.SX(0)
        for lane in range(1, self.filters.width):
            best = ca.if_else(odds[lane] > ca.mmax(odds[:lane]), lane, best)
        new.best, new.top = best, ca.mmax(odds)

    @kernel
    def _normalise(self, new: Update) -> None:
        new.odds = ca.fmax(_LEAST_ODDS, self.odds * (1 / self.top))
