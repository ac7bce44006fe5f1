"""The default estimator: Kalman filters on theta that learn how late and unsteady the reward is."""

import casadi as ca

from dcee_fmu.algebra import factorise, pack, packed_size, unpack
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.engine.statements import Shortcut, otherwise, when
from dcee_fmu.estimators.base import Estimator
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.estimators.kalman.bank import Bank
from dcee_fmu.estimators.kalman.detector import Detector
from dcee_fmu.estimators.kalman.gusts import Gusts
from dcee_fmu.estimators.kalman.history import History
from dcee_fmu.estimators.kalman.jitter import Jitter
from dcee_fmu.estimators.kalman.layout import Layout, pick
from dcee_fmu.estimators.kalman.noise import Noise
from dcee_fmu.estimators.kalman.released import Released
from dcee_fmu.estimators.kalman.scale import Scale
from dcee_fmu.estimators.kalman.selection import Selection
from dcee_fmu.parts import Parts


class Kalman(Estimator):
    name = "kalman"

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        thetas, packed = parts.landscape.size, packed_size(parts.landscape.size)
        self.layout, self.jitter = Layout(parts), Jitter(parts)
        self.history, self.bank = History(self), Bank(self)
        self.selection, self.noise, self.detector = Selection(self), Noise(self), Detector(self)
        self.scale, self.gusts, self.released = Scale(self), Gusts(self), Released(self)
        self.haste = self.stored("kalman_haste", 1, "", "The size of the transients' proven gains")
        self.centre = self.scratch(thetas, "theta", "At rest, under the present disturbances")
        self.theta_covariance = self.scratch(packed, "theta2", "Its covariance, packed")
        self.factor = self.scratch(packed, "theta", "That one's Cholesky factor, packed")
        self.is_drawn = self.scratch(1, "", "The members show the present bank; 0 after prepare")
        self.interval_variance = self.scratch(1, "reward2", "Of the mean over the lookahead")
        self.is_unexplained = self.stored(
            "kalman_is_unexplained", 1, "", "The model does not explain the reward"
        )
        self.caution = tuning.CAUTION * self.haste**2 / (1 + self.haste**2)
        self.prior_scale, self.is_gusty = self.scale.factor, self.gusts.is_gusty
        is_late = (self.haste > 0) * (self.selection.best > 1)
        self.is_fallible = self.is_gusty + is_late > 0
        self.extrapolation = tuning.EXTRAPOLATION
        shortcut = Shortcut(ca.logic_not(parts.observer.is_disturbed), self._undisturbed_zeros())
        for part in (self, self.history, self.bank, self.noise, self.scale):
            part.shortcut = shortcut

    def prepare(self) -> None:
        self.parts.ensemble.set_rates(1)
        self.bank.prepare()

    def forget(self) -> None:
        self.noise.assume(tuning.NOISE_START * self.parts.landscape.reward_unit, 0)
        for part in (self.detector, self.scale, self.gusts):
            part.forget()
        self._relax()

    def learn(self) -> None:
        learning, history = self.parts.learning, self.history
        with when(self.released.is_waiting):
            self._resume()
        with when(learning.is_informed):
            self.gusts.follow()
            history.push()
            self.jitter.measure()
            with when(self.gusts.is_gusty):
                history.push_intended()
            with when(history.is_due):
                self._update()
        with when(ca.logic_not(learning.is_informed)):
            self._start()
            self.parts.probe.restart()

    def _update(self) -> None:
        bank, detector = self.bank, self.detector
        self._outdate()
        bank.forecast()
        with when(self.gusts.is_gusty):
            bank.compare(in_gusts=True)
        with otherwise():
            bank.compare(in_gusts=False)
        self.noise.measure()
        self.selection.update()
        for part in (self.scale, self.gusts, detector):
            part.judge()
        self.parts.learning.keep_if(detector.is_sound)
        with when(detector.is_sound * detector.is_alarm):
            with when(self.gusts.has_changed * self.gusts.is_gusty):
                self.scale.retract()
            self._restart()
            with when(ca.logic_not(detector.is_drift)):
                self.parts.probe.restart()
        with otherwise():
            with when(detector.is_outlier):
                bank.skip()
            with otherwise():
                bank.correct()
                self.noise.follow_bias()
        self._assess()

    @routine
    def _start(self) -> None:
        self._outdate()
        self.history.fill()
        self.jitter.restart()
        self.scale.keep()
        self.detector.demand_start()
        self._restart()
        self.parts.learning.begin()

    @routine
    def _restart(self) -> None:
        self.scale.restart()
        with when(ca.logic_not(self.detector.keeps_gains)):
            self.bank.forget()
            self.selection.forget()
            self.history.align()
        for part in (self.noise, self.bank, self.detector):
            part.restart()

    def _resume(self) -> None:
        self.forget()
        with when(self.parts.learning.is_informed):
            self._start()
            self.released.carry_over()
        self.released.clear()

    def populate(self) -> None:
        with when(ca.logic_or(self.is_drawn != 1, self.parts.observer.is_disturbed)):
            self._summarise()
            self.parts.ensemble.spread(self.centre, self.factor)
        self._average_noise()

    def predicted_gain(self, output: ca.SX) -> ca.SX:
        """The square-root gain P psi / (S + sqrt(S R)), with S = psi'P psi + R."""
        basis = self.parts.landscape.basis(output)
        cross = unpack(self.theta_covariance) @ basis
        total = ca.fmax(0, ca.dot(basis, cross)) + self.interval_variance
        return cross / (total + ca.sqrt(total * self.interval_variance))

    @kernel
    def _relax(self, new: Update) -> None:
        new.haste = new.is_unexplained = 0

    @kernel
    def _assess(self, new: Update) -> None:
        """The reward is unexplained if it never varies, moves a lot by itself, is later than the
        lags reach, or raises alarm after alarm."""
        bank, noise, scale = self.bank, self.noise, self.scale
        gains, doubts = map(bank.likeliest, bank.transient_gains())
        proven = ca.sum1(ca.fmax(0, gains**2 - tuning.SIGNIFICANT**2 * doubts))
        proven *= 1 - self.is_gusty  # gusts need a brisk probe, whatever the transients
        new.haste = ca.fmin(tuning.OUTLIER, ca.sqrt(proven) / scale.factor)
        unrest = noise.learnt_drift + (1 - self.is_gusty) * noise.unrest / self.history.step
        lateness = ca.dot(ca.DM(tuning.LAGS), pick(bank.mean, self.layout.lateness))
        signs = (scale.highest[-1] == scale.lowest[-1]) + (self.detector.calm < tuning.SHORT_TIME)
        signs += bank.likeliest(unrest) > (tuning.NOISE_MAX * scale.unit) ** 2
        signs += bank.likeliest(lateness) > (1 + tuning.SIGNIFICANT * tuning.LATE_DOUBT)
        new.is_unexplained = signs > 0

    @kernel
    def _summarise(self, new: Update) -> None:
        """Mean, covariance and Cholesky factor of the steady theta, for drawing the members."""
        steady, bank = self.layout.steady(), self.bank
        covariance = unpack(pack(steady @ (unpack(bank.likeliest(bank.covariance)) @ steady.T)))
        lower, pivots = factorise(
            covariance,
            lambda pivot, row: ca.fmax(1e-15 * ca.fabs(covariance[row, row]) + 1e-200, pivot),
        )
        new.centre, new.theta_covariance = steady @ bank.likeliest(bank.mean), pack(covariance)
        new.factor = pack(lower @ ca.diag(ca.sqrt(pivots)))
        new.is_drawn = 1

    @kernel
    def _outdate(self, new: Update) -> None:
        new.is_drawn = 0

    @kernel
    def _average_noise(self, new: Update) -> None:
        """The mean of n samples has R / n of the white noise, and q n / 3 of the random walk."""
        bank, history, lookahead = self.bank, self.history, self.parts.limits.lookahead
        share = ca.fmin(1, self.parts.ports.sample_time / (history.freshness * lookahead))
        updates = lookahead / (history.step * self.parts.problem.horizon)
        variance = self.noise.at_rest * share + self.noise.wander * (updates / 3)
        new.interval_variance = bank.likeliest(variance)

    def _undisturbed_zeros(self) -> ca.SX:
        """The entries that stay 0 for as long as every disturbance has been 0."""
        rows, bank = [*self.layout.disturbances, *self.layout.timing], self.bank
        links = unpack(bank.covariance)
        for row in rows:
            links[row, row] = 0
        each = ca.vertcat(pick(bank.mean, rows), pick(bank.cross, rows), ca.vec(links[rows, :]))
        past = self.history.entries(self.layout.disturbances)
        zeros = ca.vertcat(self.parts.observer.disturbances, each, bank.likeliest(each), past)
        return ca.vertcat(ca.SX(0, 1), *ca.symvar(zeros))
