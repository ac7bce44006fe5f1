"""Notices that someone else acts on the plant, in a way that the controller is not told of.

The miss is the input that the output's motion shows, less the one that we believe to act. A large
miss is a load or an overrule, and a signal that depends on the input tells which: under a load it
still fits our command. Where the input is reported, the miss can only be an unreported one, such as
a friction brake, and only while someone else is acting.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.checkpoints import Checkpoints
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.noise import Noise
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import MISSING, CostPart, Setup
from dcee_fmu.kinds.cost.reading import Reading
from dcee_fmu.kinds.cost.screening import Screening


class Overrule(CostPart):
    def __init__(
        self,
        setup: Setup,
        observer: Observer,
        screening: Screening,
        noise: Noise,
        readings: list[Reading],
        checkpoints: Checkpoints,
    ) -> None:
        super().__init__(setup)
        self.observer, self.screening, self.noise = observer, screening, noise
        self.actuator, self.earlier = observer.actuator, checkpoints.earlier
        self.witness = next((r for r in readings if self.problem.shows_input(r.index)), None)
        self.lagged = self.stored(
            "overrule_lagged", 4, "mixed", "y, the balance of inputs, the surplus, the residual"
        )
        self.side = self.stored("overrule_side", 1, "", "The sign of a large miss; else 0")
        self.gate = self.stored("overrule_gate", 1, "input", "A larger miss is large")
        self.age = self.stored("overrule_age", 1, "s", "Time for which it has been, on the move")
        self.is_on = self.stored("overrule_is_on", 1, "", "The model's input is not what acts")
        self.rate = self.scratch(1, "output/s", "The output's, as measured")
        self.residual = self.scratch(2, "mixed", "The witness less its model, and d(model)/du")
        self.balance = self.scratch(1, "input", "The holding input less that which acted")
        self.has_begun = self.scratch(1, "", "It has just come on")
        self.is_quiet = self.scratch(1, "", "There is no sign of it")
        self.load = self.scratch(1, "input", "For the command to answer, so that the miss lasts")
        self.is_untold = self.is_on * (1 - self.actuator.is_told)
        self.asked_rate = self.lagged[2] * observer.effect

    @kernel
    def start(self, new: Update) -> None:
        new.side = new.is_on = 0

    @kernel
    def take_over(self, new: Update) -> None:
        new.lagged = ca.vertcat(self.observer.output, 0, 0, 0)

    def judge(self, model: LearntModel, surplus: ca.SX) -> None:
        """`surplus` is the last command less the input that held the output."""
        given, residual = model.arguments(self.screening.best_output, "value"), ca.SX.zeros(2)
        balance = self.problem.holding_input(**given) - self.actuator.recent
        self.observer.look_at_holding(model)
        if witness := self.witness:
            acting, fit = self.actuator.acting, witness.filter
            modelled = self.problem.model(u=acting, **given).readings[witness.index]
            fit.look(fit.padded(ca.gradient(modelled, fit.unknowns)))
            missed = ca.if_else(witness.is_in_range, witness.measured - modelled, 0)
            residual = ca.vertcat(missed, ca.jacobian(modelled, acting))
        self._measure(balance, residual)
        self._judge(model, surplus)

    @kernel
    def _measure(self, new: Update, balance: ca.SX, residual: ca.SX) -> None:
        actuator = self.actuator
        told = ca.vertcat(actuator.acting - actuator.commanded, 1)
        new.balance, new.residual = balance, ca.if_else(actuator.is_told, told, residual)

    @kernel
    def _judge(self, new: Update, model: LearntModel, surplus: ca.SX) -> None:
        tuning, screening, effect = self.tuning, self.screening, self.observer.effect
        is_told, goes_on = self.actuator.is_told, screening.is_continuous
        now = ca.vertcat(screening.best_output, self.balance, surplus, self.residual[0])
        lagged = self.smoothed(self.lagged, now, tuning.balance_time, holds=1)
        lagged = ca.if_else(goes_on, lagged, now * ca.DM([1, 0, 0, 0]))
        time = tuning.balance_time * self.horizon + self.hold
        rate = (now[0] - lagged[0]) / time
        miss = lagged[1] + rate / effect
        side = ca.if_else(self.side != 0, self.side, ca.if_else(miss < 0, -1, 1))

        # Where a witness decides, the gate need not be as wide as the loads that really pass.
        typical, parameters = self.problem.typical_disturbances, self.ports.parameters
        narrow = self.problem.model(d=typical, p=parameters).load_std ** 2
        slope, stated = self.residual[1], self.noise.stated(model)
        least = ca.fabs(slope) * tuning.overrule_gate * ca.sqrt(narrow)
        wide = ca.fmax(stated, self.earlier(self.noise.load))
        is_there, is_sound, error = self._witness()
        has_witness = is_there * is_sound * (1 - is_told)
        unsure = self.observer.filter.variance + self.noise.variances[0] / (time * effect) ** 2
        gate = tuning.overrule_gate * ca.sqrt(ca.if_else(has_witness, narrow, wide) + unsure / 2)
        pending = (1 - is_told) * ca.fabs(surplus - lagged[2])  # a late actuator owes this

        shown = side * ca.sign(slope) * lagged[3]
        is_telling = ca.fabs(slope * miss) > error
        is_shown = is_telling * (shown > ca.fmax(least, error) + ca.fabs(slope) * pending)
        is_shown = ca.if_else(has_witness, is_shown, self.witness is not None)
        is_shared = ca.fmax(self.ports.standby, ca.fabs(shown) > least / 2)
        begins = (side * miss > gate + pending) * ca.if_else(is_told, is_shared, is_shown)
        doubted = ca.if_else(is_sound, shown, ca.fabs(shown))
        is_refuted = is_there * (1 - is_told) * is_telling * (doubted < ca.fmax(least, error) / 2)
        lasts = (side * miss > self.gate / 2) * (1 - is_refuted)
        is_large = goes_on * ca.if_else(self.side != 0, lasts, begins)
        age = is_large * (self.age + self.dt * (1 - screening.is_paused))
        # No brake acts for that long: it is a load after all.
        is_on = is_large * (1 - is_told * (age > tuning.unreported_time * self.horizon))

        new.lagged, new.rate, new.side, new.age = lagged, rate, is_large * side, age
        new.gate = gate = ca.if_else(self.side != 0, self.gate, gate)
        new.is_on, new.has_begun = is_on, is_on * (1 - self.is_on)
        new.is_quiet = ca.fmax(ca.fabs(miss) < gate / 2, has_witness * (shown < least / 3))
        new.load = is_on * (1 - is_told) * clip(miss, -gate, gate)

    def _witness(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """Whether it is there, whether it is sound, and by how much it may miss its model."""
        if not (witness := self.witness):
            return ca.SX(0), ca.SX(0), ca.SX(0)
        is_usable = witness.is_in_range * (1 - self.screening.is_paused)
        deviation = ca.sqrt(witness.filter.variance + self.earlier(witness.error))
        return is_usable, witness.fault <= MISSING, self.tuning.witness_error * deviation
