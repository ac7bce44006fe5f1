"""A Kalman filter that learns unknowns: they wander, and they keep their limits."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, pick
from dcee_fmu.blocks.ud_filter import UdFilter, at
from dcee_fmu.engine.loops import Loops, looping
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.cost.part import Setup
from dcee_fmu.kinds.cost.prior import Prior


class Filter(UdFilter):
    """Its state is `leading` numbers of its owner's, and then xi for those `rows` of theta.

    As U is upper triangular, the factors of xi's own covariance are then a corner of the whole.
    """

    def __init__(
        self, setup: Setup, label: str, prior: Prior, rows: list[int], leading: int
    ) -> None:
        super().__init__(setup.state, label, leading + len(rows))
        self.tuning, self.horizon = setup.tuning, setup.problem.horizon
        self.rows, self.leading = rows, leading
        self.unknowns = pick(self.mean, range(leading, self.size))
        self.low, self.high = pick(prior.low, rows), pick(prior.high, rows)
        self.times = ca.DM([setup.problem.unknowns[row].value for row in rows])
        self.unfaded = self.stored(f"{label}_unfaded", 1, "s", "Learning time since xi last faded")
        self.regressor = self.scratch(self.size, "mixed", "h")
        self.innovation = self.scratch(1, "mixed", "The measurement less h'x")
        self.noise = self.scratch(1, "mixed", "Its own variance")
        self.fading = self.scratch(len(rows), "", "The share of each xi that is replaced")

    @property
    def is_implausible(self) -> ca.SX:
        """Whether an unknown is far from its prior. A limit far from the mean counts as that."""
        far = self.tuning.implausible
        low, high = ca.fmax(-far, 0.99 * self.low), ca.fmin(far, 0.99 * self.high)
        is_out = (self.unknowns < ca.fmin(-1, low)) + (self.unknowns > ca.fmax(1, high))
        return ca.sum1(ca.vertcat(0, is_out)) > 0

    def padded(self, columns: ca.SX) -> ca.SX:
        """From a row for each unknown to a row for each entry of the state."""
        return ca.vertcat(ca.SX(self.leading, columns.size2()), columns)

    @routine
    def start(self) -> None:
        self.reset(0, 1)

    def look(self, regressor: ca.SX) -> None:
        """Set `expected` and `variance` for this h."""
        self._aim(regressor)
        self._observe()

    def update(self, innovation: ca.SX, noise: ca.SX) -> None:
        """Correct, just after `look`."""
        self._pose(innovation, noise)
        self._update()

    @kernel
    def _pose(self, new: Update, innovation: ca.SX, noise: ca.SX) -> None:
        new.innovation, new.noise = innovation, noise

    @routine
    def _update(self) -> None:
        """An unknown that leaves its limits takes the others back with it."""
        self.correct(self.innovation, self.noise)
        self._aim(self.padded(self.unknowns - clip(self.unknowns, self.low, self.high)))
        with when(ca.sumsqr(self.regressor) > 0):
            self._observe()
            self._retreat(ca.sumsqr(self.regressor) / ca.fmax(TINY, self.variance))
            self.set_unknowns(clip(self.unknowns, self.low, self.high))

    @routine
    def wander(self, time: ca.SX) -> None:
        """Each xi is a first-order Gauss-Markov process. One sample's share is lost in 32 bits."""
        self._wait(time)
        with when(self.unfaded >= self.tuning.reduction_interval * self.horizon):
            self._fade_mean()
            self._fade_covariance()

    @routine
    def inflate(self) -> None:
        """For a plant that may have been changed."""
        is_lasting = self.times >= self.tuning.lasting_time * self.horizon
        self._set_fading(self.tuning.renewed_share * is_lasting)
        self._fade_covariance()

    @kernel
    def set_unknowns(self, new: Update, unknowns: ca.SX) -> None:
        new.unknowns = unknowns

    @kernel
    def _aim(self, new: Update, regressor: ca.SX) -> None:
        new.regressor = regressor

    @routine
    def _observe(self) -> None:
        self.observe(self.regressor)

    @looping
    def _retreat(self, run: Loops, length: ca.SX) -> None:
        """x -= length P h, just after `observe`."""
        factors, projection, mean = map(run.array, (self.factors, self.gain, self.mean))
        for j in run.range(self.size):
            step = length * factors[at(j, j)] * projection[j]
            mean[j] -= step
            for i in run.range(j):
                mean[i] -= factors[at(i, j)] * step

    @kernel
    def _wait(self, new: Update, time: ca.SX) -> None:
        new.unfaded = self.unfaded + time

    @kernel
    def _set_fading(self, new: Update, fading: Number) -> None:
        new.fading = fading

    @kernel
    def _fade_mean(self, new: Update) -> None:
        new.fading = fading = self.unfaded / (self.unfaded + self.times)
        new.unknowns, new.unfaded = self.unknowns - fading * self.unknowns, 0

    @routine
    def _fade_covariance(self) -> None:
        """P = A P A + 1 - A^2, for A = diag(1 - fading)."""
        if self.rows:
            self.transform(ca.diag(1 - self.padded(self.fading)))
            self.add_variances(self.padded(self.fading * (2 - self.fading)))
