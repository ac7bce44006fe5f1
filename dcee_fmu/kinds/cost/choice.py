"""Chooses between two forms of a signal's model, such as a battery's and an engine's."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.part import FROZEN, UNEXPLAINED, CostPart, Setup
from dcee_fmu.kinds.cost.reading import Reading


class Choice(CostPart):
    """The form whose prior has missed the reading by far less, in its own deviations."""

    def __init__(self, setup: Setup, reading: Reading) -> None:
        super().__init__(setup)
        self.reading = reading
        self.form = self.stored("choice_form", 1, "", "0 or 1")
        self.lagged = self.stored("choice_lagged", 2, "std", "Each form's miss")
        self.squares = self.stored("choice_squares", 2, "std2", "Their mean squares")
        self.age = self.stored("choice_age", 1, "s", "The time over which that mean is")
        self.is_switched = self.scratch(1, "", "The form has just changed")

    @kernel
    def judge(self, new: Update, model: LearntModel) -> None:
        reading, tuning = self.reading, self.tuning
        given, misses = model.arguments(reading.observer.output, "smooth"), []
        for form in (0, 1):
            measured, expected, *slopes = reading.terms(given | {"form": ca.SX(form)}).nonzeros()
            misses.append((measured - expected) / ca.sqrt(ca.sumsqr(ca.vcat(slopes)) + TINY))
        # In the wrong form the reading may look like an overrule, so the first choice goes on.
        screening = reading.screening
        is_first = (self.age > 0) * (self.age < reading.probation) * screening.is_continuous
        is_modelled = ca.fmax(screening.is_modelled, is_first * (1 - screening.is_paused))
        dt = self.dt * is_modelled * reading.is_in_range * (reading.fault != FROZEN)
        now = clip(ca.vcat(misses), -tuning.largest_miss, tuning.largest_miss)
        lagged = self.lagged + dt / (dt + tuning.reading_lag * self.horizon) * (now - self.lagged)
        age = ca.fmin(self.age + dt, tuning.choice_time * self.horizon)
        squares = self.squares + dt / (age + self.dt) * (lagged**2 - self.squares)
        own, other = ca.vertsplit(ca.if_else(self.form, squares[::-1], squares))
        margin = 1 + (reading.fault != UNEXPLAINED)
        is_switched = (own > margin * (other + 1)) * (other < tuning.reading_miss**2 / 2)
        new.lagged, new.age, new.squares, new.is_switched = lagged, age, squares, is_switched
        new.form = ca.if_else(is_switched, 1 - self.form, self.form)
