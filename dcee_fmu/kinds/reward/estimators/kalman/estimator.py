"""The default estimator: Kalman filters on theta that learn how late and unsteady the reward is."""

from collections.abc import Callable

import casadi as ca

from dcee_fmu.blocks.algebra import pack, packed_size, pick, unpack
from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.blocks.kalman import cholesky, innovation_variance, square_root_gain
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.engine.statements import Shortcut, otherwise, when
from dcee_fmu.kinds.reward.estimators.base import Estimator, Learning
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.estimators.kalman.detector import Detector
from dcee_fmu.kinds.reward.estimators.kalman.gusts import Gusts
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.jitter import Jitter
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.noise import Noise
from dcee_fmu.kinds.reward.estimators.kalman.released import Released
from dcee_fmu.kinds.reward.estimators.kalman.scale import Scale
from dcee_fmu.kinds.reward.estimators.kalman.selection import Selection
from dcee_fmu.kinds.reward.part import Setup
from dcee_fmu.kinds.reward.sensing import Sensing


class Kalman(Estimator):
    name = "kalman"

    def __init__(
        self, setup: Setup, sensing: Sensing, learning: Learning, ensemble: Ensemble
    ) -> None:
        super().__init__(setup, sensing, learning, ensemble)
        thetas, packed = self.landscape.size, packed_size(self.landscape.size)
        observer, screening, limits, landscape = sensing
        self.layout = layout = Layout(setup, observer, landscape)
        self.jitter = jitter = Jitter(setup, observer, screening)
        self.history = history = History(setup, observer, layout, jitter)
        self.bank = bank = Bank(setup, observer, limits, landscape, layout, history)
        self.selection = selection = Selection(setup, bank)
        self.scale = scale = Scale(setup, observer, landscape, layout, history, bank, selection)
        self.gusts = gusts = Gusts(setup, sensing, layout, history, bank, selection, scale)
        self.noise = Noise(setup, sensing, layout, jitter, history, bank, scale, gusts)
        self.detector = Detector(setup, history, bank, selection, scale, gusts, self.noise)
        self.released = Released(setup, layout)
        self.transient_size = self.stored(
            "kalman_haste", 1, "", "The size of the transients' proven gains"
        )
        self.centre = self.scratch(thetas, "theta", "At rest, under the present disturbances")
        self.theta_covariance = self.scratch(packed, "theta2", "Its covariance, packed")
        self.factor = self.scratch(packed, "theta", "That one's Cholesky factor, packed")
        self.is_drawn = self.scratch(1, "", "The members show the present bank; 0 after prepare")
        self.interval_variance = self.scratch(1, "reward2", "Of the mean over the lookahead")
        self.is_unexplained = self.stored(
            "kalman_is_unexplained", 1, "", "The model does not explain the reward"
        )
        self.caution = self.tuning.caution * self.transient_size**2 / (1 + self.transient_size**2)
        self.prior_scale, self.is_gusty = self.scale.factor, self.gusts.is_gusty
        is_late = (self.transient_size > 0) * (self.selection.best > 1)
        self.is_fallible = self.is_gusty + is_late > 0
        self.extrapolation = self.tuning.extrapolation
        shortcut = Shortcut(ca.logic_not(self.observer.is_disturbed), self._undisturbed_zeros())
        for part in (self, self.history, self.bank, self.noise, self.scale):
            part.shortcut = shortcut

    def prepare(self) -> None:
        self.ensemble.set_rates(1)
        self.bank.prepare()

    def forget(self) -> None:
        self.noise.assume(self.tuning.noise_start * self.landscape.reward_unit, 0)
        for part in (self.detector, self.scale, self.gusts):
            part.forget()
        self._relax()

    def learn(self, after_jump: Callable[[], None]) -> None:
        learning, history = self.learning, self.history
        with when(self.released.is_waiting):
            self._resume()
        with when(learning.is_informed):
            self.gusts.follow(self.caution)
            self._push()
            self.jitter.measure()
            with when(self.gusts.is_gusty):
                history.push_intended(*self.gusts.intended_motion())
            with when(history.is_due):
                self._update(after_jump)
        with when(ca.logic_not(learning.is_informed)):
            self._start()
            after_jump()

    def _push(self) -> None:
        likeliest, detector = self.selection.likeliest, self.detector
        noise, gain_sizes = likeliest(self.noise.square), likeliest(self.bank.gain_sizes())
        is_unsettled = detector.is_outlier + (detector.calm < self.tuning.short_time)
        self.history.push(self.scale.unit, noise, gain_sizes, self.is_gusty, is_unsettled)

    def _update(self, after_jump: Callable[[], None]) -> None:
        bank, detector, noise, gusts = self.bank, self.detector, self.noise, self.gusts
        self._outdate()
        has_other_cause = gusts.is_gusty + self.transient_size
        bank.forecast(noise.wander, noise.drift, self.scale.factor, has_other_cause)
        with when(self.gusts.is_gusty):
            bank.compare(noise.at_rest, in_gusts=True)
        with otherwise():
            bank.compare(noise.at_rest, in_gusts=False)
        self.noise.measure()
        self.selection.update(gusts.is_gusty)
        is_quiet = gusts.evidence == 0
        self.scale.judge(noise.size, gusts.transients, is_quiet, gusts.is_gusty, detector.calm)
        gusts.judge(noise.walk_variance)
        detector.judge()
        self.learning.keep_if(detector.is_sound)
        with when(detector.is_sound * detector.is_alarm):
            with when(self.gusts.has_changed * self.gusts.is_gusty):
                self.scale.retract()
            self._restart()
            with when(ca.logic_not(detector.is_drift)):
                after_jump()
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
        self.learning.begin()

    @routine
    def _restart(self) -> None:
        self.scale.restart()
        with when(ca.logic_not(self.detector.keeps_gains)):
            self.bank.forget(self.scale.factor, self.is_gusty)
            self.selection.forget()
            self.history.align()
        self.noise.restart(self.detector.is_drift, self.detector.keeps_gains)
        self.bank.restart(self.detector.alarm, self.scale.factor, self.noise.square)
        self.detector.restart()

    def _resume(self) -> None:
        self.forget()
        with when(self.learning.is_informed):
            self._start()
            self.released.carry_over(self.bank, self.noise, self.detector)
        self.released.clear()

    def populate(self) -> None:
        with when(ca.logic_or(self.is_drawn != 1, self.observer.is_disturbed)):
            self._summarise()
            self.ensemble.spread(self.centre, self.factor)
        self._average_noise()

    def predicted_gain(self, output: ca.SX) -> ca.SX:
        """The square-root gain P psi / (S + sqrt(S R)), with S = psi'P psi + R."""
        basis = self.landscape.basis(output)
        cross = unpack(self.theta_covariance) @ basis
        total = innovation_variance(basis, cross, self.interval_variance)
        return square_root_gain(cross, total, self.interval_variance)

    @kernel
    def _relax(self, new: Update) -> None:
        new.transient_size = new.is_unexplained = 0

    @kernel
    def _assess(self, new: Update) -> None:
        """The reward is unexplained if it never varies, moves a lot by itself, is later than the
        lags reach, or raises alarm after alarm."""
        bank, noise, scale = self.bank, self.noise, self.scale
        gains, variances = map(self.selection.likeliest, bank.transient_gains())
        proven = ca.sum1(ca.fmax(0, gains**2 - self.tuning.significant**2 * variances))
        proven *= 1 - self.is_gusty  # gusts need a brisk probe, whatever the transients
        new.transient_size = ca.fmin(self.tuning.outlier, ca.sqrt(proven) / scale.factor)
        wander = noise.learnt_drift + (1 - self.is_gusty) * noise.walk_variance / self.history.step
        lateness = ca.dot(ca.DM(self.tuning.lags), pick(bank.mean, self.layout.lateness))
        signs = (scale.highest[-1] == scale.lowest[-1]) + (
            self.detector.calm < self.tuning.short_time
        )
        signs += self.selection.likeliest(wander) > (self.tuning.noise_max * scale.unit) ** 2
        signs += self.selection.likeliest(lateness) > (
            1 + self.tuning.significant * self.tuning.lateness_std
        )
        new.is_unexplained = signs > 0

    @kernel
    def _summarise(self, new: Update) -> None:
        """Mean, covariance and Cholesky factor of the steady theta, for drawing the members."""
        steady, bank = self.layout.steady(), self.bank
        covariance = unpack(
            pack(steady @ (unpack(self.selection.likeliest(bank.covariance)) @ steady.T))
        )
        new.centre, new.theta_covariance = (
            steady @ self.selection.likeliest(bank.mean),
            pack(covariance),
        )
        new.factor = cholesky(covariance, 1e-15)
        new.is_drawn = 1

    @kernel
    def _outdate(self, new: Update) -> None:
        new.is_drawn = 0

    @kernel
    def _average_noise(self, new: Update) -> None:
        """The mean of n samples has R / n of the white noise, and q n / 3 of the random walk."""
        history, lookahead = self.history, self.limits.lookahead
        share = ca.fmin(1, self.ports.sample_time / (history.freshness * lookahead))
        updates = lookahead / (history.step * self.problem.horizon)
        variance = self.noise.at_rest * share + self.noise.wander * (updates / 3)
        new.interval_variance = self.selection.likeliest(variance)

    def _undisturbed_zeros(self) -> ca.SX:
        """The entries that stay 0 for as long as every disturbance has been 0."""
        rows, bank = [*self.layout.disturbances, *self.layout.timing], self.bank
        links = unpack(bank.covariance)
        for row in rows:
            links[row, row] = 0
        each = ca.vertcat(pick(bank.mean, rows), pick(bank.cross, rows), ca.vec(links[rows, :]))
        past = self.history.entries(self.layout.disturbances)
        zeros = ca.vertcat(self.observer.disturbances, each, self.selection.likeliest(each), past)
        return ca.vertcat(ca.SX(0, 1), *ca.symvar(zeros))
