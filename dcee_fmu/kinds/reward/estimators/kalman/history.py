"""The recent past of the reward's terms, from which a late reward is predicted."""

import casadi as ca

from dcee_fmu.blocks.algebra import pick
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.jitter import Jitter
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup

_SMOOTHERS = 2


class History(RewardPart):
    """The terms phi pass two smoothers, as the reward does, and then a chain of lags.

    A rate from a noisy output is very noisy. One filter on both sides of the equation takes that
    out and leaves the equation true. Without noise on the outputs, nothing is smoothed.

    The filters are updated once in a smoother's time constant. While little happens they get the
    mean of a few samples, which tells them as much for less work.
    """

    def __init__(self, setup: Setup, observer: Observer, layout: Layout, jitter: Jitter) -> None:
        super().__init__(setup)
        self.observer, self.layout, self.jitter = observer, layout, jitter
        self._now = self.layout.terms(observer.state, observer.measured_rate)
        self._varying = [k for k in range(self._now.numel()) if not self._now[k].is_constant()]
        terms, lags = len(self._varying), len(self.tuning.lags)
        size = terms * (_SMOOTHERS + lags)
        self.measured = self.stored(
            "history_measured", size, "mixed", "The terms that vary, after each stage"
        )
        self.intended = self.stored(
            "history_intended", size, "mixed", "The same, had no gust pushed the outputs"
        )
        self.rewards = self.stored(
            "history_rewards", _SMOOTHERS, "reward", "The reward, after each smoother"
        )
        self.freshness = self.stored(
            "history_freshness", 1, "", "A new sample's share in a smoother"
        )
        self.pool = self.stored(
            "history_pool", terms * (1 + lags), "mixed", "The taps' mean since the last update"
        )
        self.reward = self.stored("history_reward", 1, "reward", "The smoothed reward's")
        self.pooled = self.stored("history_pooled", 1, "", "Samples in those means")
        self.waited = self.stored("history_waited", 1, "s", "Time since the last update")
        self.step = self.stored("history_step", 1, "horizons", "Time between the last two updates")
        self.is_due = self.scratch(1, "", "It is time for an update")
        self.rate_variance = self.scratch(1, "reward2", "What the outputs' noise does to it")
        # phi_0 ... phi_4: all terms after the smoothers and after each lag, a column each.
        self.taps = self._with_constants(self._stages(self.pool))
        self.intended_taps = self._with_constants(self._stages(self.intended)[:, _SMOOTHERS - 1 :])

    def entries(self, terms: range) -> ca.SX:
        """All that is stored of those terms."""
        rows = [self._varying.index(term) for term in terms]
        return ca.vec(self._stages(ca.vertcat(self.measured, self.intended, self.pool))[rows, :])

    @kernel
    def fill(self, new: Update) -> None:
        """As if the plant had always been where it is."""
        terms, lags = pick(self._now, self._varying), len(self.tuning.lags)
        new.measured, new.pool = ca.repmat(terms, _SMOOTHERS + lags), ca.repmat(terms, 1 + lags)
        new.rewards = new.reward = self.ports.reward
        new.freshness, new.pooled, new.waited = 1, 1, 0
        new.step = self.observer.interval / self.problem.horizon

    @kernel
    def push(
        self,
        new: Update,
        unit: ca.SX,
        noise: ca.SX,
        gain_sizes: ca.SX,
        is_gusty: ca.SX,
        is_unsettled: ca.SX,
    ) -> None:
        """`unit` is the reward's scale, and `noise` its variance."""
        interval = self.observer.interval
        variance, longest = (
            self._raw_rate_variance(gain_sizes),
            self.tuning.pool_time * self.problem.horizon,
        )
        blur = self.tuning.smoothing * ca.sqrt(variance) / unit
        blur = ca.fmin(blur, self.tuning.smoothing_time * self.problem.horizon / interval)
        share = self.freshness
        new.freshness = 1 / (1 + ca.fmin(blur, 1 / share))  # it falls as a plain mean's would
        line = self._advanced(self.measured, self._now, share)
        rewards = _smoothed(self.rewards.T, self.ports.reward, share)
        new.measured, new.rewards = line, rewards
        new.rate_variance = share**3 * variance

        is_alone = (rewards[-1] - self.rewards[-1]) ** 2 > 2 * self.tuning.outlier**2 * noise
        is_alone = ca.logic_or(is_alone, is_gusty)
        wait = ca.fmax(
            interval / share, ca.if_else(is_alone + self._is_moving() + is_unsettled, 0, longest)
        )
        waited = self.waited + interval
        is_due = waited + interval / 2 >= wait
        pooled = ca.if_else((self.waited > 0) * (1 - is_alone) * (share > 0.5), self.pooled + 1, 1)
        new.pool = self.pool + (ca.vec(line[:, _SMOOTHERS - 1 :]) - self.pool) * (1 / pooled)
        new.reward = self.reward + (rewards[-1] - self.reward) * (1 / pooled)
        new.pooled, new.is_due, new.waited = pooled, is_due, waited * (1 - is_due)
        new.step = ca.if_else(is_due, waited * (1 / self.problem.horizon), self.step)

    @kernel
    def push_intended(self, new: Update, state: ca.SX, rate: ca.SX) -> None:
        terms = self.layout.terms(state, rate)
        new.intended = self._advanced(self.intended, terms, self.freshness)

    @kernel
    def align(self, new: Update) -> None:
        new.intended = self.measured

    def _raw_rate_variance(self, gain_sizes: ca.SX) -> ca.SX:
        observer = self.observer
        effects = ca.jacobian(pick(self._now, self.layout.transients), observer.measured_rate)
        variances = ca.densify(effects**2 @ self.jitter.variance) / observer.interval**2
        return ca.dot(gain_sizes, variances)

    def _is_moving(self) -> ca.SX:
        move = self.observer.filtered_rate * (self.problem.horizon / self.problem.span)
        return ca.sumsqr(move) > self.tuning.pool_pace**2

    def _stages(self, line: ca.SX) -> ca.SX:
        return ca.reshape(line, len(self._varying), -1)

    def _with_constants(self, stages: ca.SX) -> ca.SX:
        taps = ca.repmat(self._now, 1, stages.size2())
        taps[self._varying, :] = stages
        return taps

    def _advanced(self, line: ca.SX, terms: ca.SX, share: ca.SX) -> ca.SX:
        """Each lag delays by its time on average, and by exactly one sample if that is longer."""
        stages, step = self._stages(line), self.observer.interval / self.problem.horizon
        smoothed = _smoothed(stages[:, :_SMOOTHERS], pick(terms, self._varying), share)
        before, after = stages[:, _SMOOTHERS - 1 : -1], stages[:, _SMOOTHERS:]
        shares = ca.diag(ca.fmin(1, step * (1 / ca.DM(self.tuning.lags))))
        return ca.horzcat(smoothed, after + (before - after) @ shares)


def _smoothed(stages: ca.SX, value: ca.SX, share: ca.SX) -> ca.SX:
    """First-order filters in a row, a column each."""
    columns = []
    for old in ca.horzsplit(stages):
        value = old + share * (value - old)
        columns.append(value)
    return ca.hcat(columns)
