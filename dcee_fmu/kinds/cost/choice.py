"""Chooses between the two forms of a vehicle's power: 0 for a battery's, 1 for an engine's."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, low_pass
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.part import FROZEN, CostPart, Setup
from dcee_fmu.kinds.cost.reading import Reading


class Choice(CostPart):
    """It is an engine if a battery's prior misses the reading by far, and an engine's does not."""

    def __init__(self, setup: Setup, reading: Reading) -> None:
        super().__init__(setup)
        self.reading = reading
        self.form = self.stored("choice_form", 1, "", "0 or 1")
        self.lagged = self.stored("choice_lagged", 3, "std", "Each form's miss, and the reading")
        self.squares = self.stored("choice_squares", 2, "std2", "The mean squares of the misses")
        self.age = self.stored("choice_age", 1, "s", "The time over which that mean is")
        self.given_back = self.stored("choice_given_back", 1, "s", "Recent time of regeneration")
        self.is_switched = self.scratch(1, "", "The form has just changed")

    @kernel
    def judge(self, new: Update, model: LearntModel) -> None:
        reading, screening, tuning = self.reading, self.reading.screening, self.tuning
        given, now = model.arguments(reading.observer.output, "smooth"), []
        for form in (0, 1):
            measured, expected, *slopes = reading.terms(given | {"form": ca.SX(form)}).nonzeros()
            deviation = ca.sqrt(ca.sumsqr(ca.vcat(slopes)) + TINY)
            now.append(
                clip((measured - expected) / deviation, -tuning.largest_miss, tuning.largest_miss)
            )
        now.append(clip(measured / deviation, -1, 1))
        # In the wrong form the reading may look like an overrule, so the first choice goes on.
        is_first = (self.age > 0) * (self.age < reading.probation) * screening.is_continuous
        is_modelled = ca.fmax(screening.is_modelled, is_first * (1 - screening.is_paused))
        dt = self.dt * is_modelled * reading.is_in_range * (reading.fault != FROZEN)
        lagged = low_pass(self.lagged, ca.vcat(now), dt, tuning.reading_lag * self.horizon)
        longest = tuning.choice_time * self.horizon
        age = ca.fmin(self.age + dt, longest)
        squares = self.squares + dt / (age + self.dt) * (lagged[:2] ** 2 - self.squares)

        # A heater looks like an engine's idling, but no engine gives power back.
        gives_back = (reading.observer.actuator.acting < 0) * (lagged[2] < -tuning.regeneration)
        given_back = self.given_back + dt * (gives_back - self.given_back / longest)
        battery, engine, far = squares[0], squares[1], tuning.reading_miss**2
        # The means alone would be slow after a start at full power, which neither form explains.
        is_clear = (lagged[0] ** 2 > 2 * far) * (lagged[1] ** 2 < far / 2)
        begins = is_clear * (battery > ca.fmax(far, engine))
        form = ca.if_else(self.form, battery > ca.fmin(far, engine + 2), begins)
        form *= given_back < tuning.fault_time * self.horizon
        new.lagged, new.age, new.squares, new.given_back = lagged, age, squares, given_back
        new.form, new.is_switched = form, form != self.form
