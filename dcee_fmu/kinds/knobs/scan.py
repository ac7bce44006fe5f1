"""A tour of the knobs' whole range, to find the highest of several peaks."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip
from dcee_fmu.engine.numbers import HUGE
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.sensor import Sensor
from fmu_sources.declaration import Variable

_POINTS, _DWELL = 20, 3  # for each knob; response times at each
_ZOOM = 3.0  # after a scan, steps and probes shrink to this over the points along one knob
# The first knob steps evenly through its range, and each other by one of these shares of it. They
# are the fractions of the roots of 5 (halved), 2, 3, 7, 11, 13 and 19, so no two keep in step.
_STRIDES = (0.618034, 0.414214, 0.732051, 0.645751, 0.316625, 0.605551, 0.358899)


class Scan(KnobPart):
    """Stop 0 is where the knobs were, so a scan ends no worse. The last stop is the best again."""

    def __init__(self, setup: Setup, reward: Sensor) -> None:
        super().__init__(setup)
        count, declare, self.reward = self.count, self.variable, reward
        # fmt: off
        self.request = declare(
            Variable(3, "scan", "input", False, "", "Becoming true starts a scan of the range"))
        self.is_active = declare(
            Variable(12, "scanning", "output", False, "", "True until a scan has ended"))
        self.at_start = declare(
            Variable(23, "scan_at_start", "parameter", False, "", "True to begin with a scan"))
        self.stated_points = declare(
            Variable(24, "scan_points", "parameter", 0, "",
                     f"Points that a scan tries, each for {_DWELL} response times; 0 for "
                     f"{_POINTS} for each knob that turns", 0, 100_000))
        # fmt: on
        self.was_requested = self.stored("scan_was_requested", 1, "", "The last sample's request")
        self.stop = self.stored("scan_stop", 1, "", "The number of the point being tried")
        self.target = self.stored("scan_target", count, "half-range", "That point")
        self.best = self.stored("scan_best", count, "half-range", "The best so far")
        self.waited = self.stored("scan_ticks", 1, "ticks", "Time there with a good reward")
        self.origin = self.stored("scan_origin", 1, "reward", "From which the rewards count")
        self.total = self.stored("scan_sum", 1, "reward", "Their sum in the last response time")
        self.highest = self.stored("scan_spike", 1, "reward", "The highest, which is left out")
        self.best_total = self.stored("scan_best_sum", 1, "reward", "The best point's sum")
        self.has_changed = self.stored("scan_has_changed", 1, "", "Whether the meter moved there")
        self.breaches = self.stored("scan_breaches", 1, "ticks", "Of a constraint, in that time")
        self.is_starting = self.scratch(1, "", "Whether a scan begins in this sample")

        turning = self.settings.turning
        usual = _POINTS * ca.fmax(1, turning)
        self.points = ca.if_else(self.stated_points > 0, self.stated_points, usual)
        self._window = ca.fmax(2, ca.floor(self.response + 0.5))
        self.is_measured = self.waited >= _DWELL * self._window

    @property
    def zoom(self) -> ca.SX:
        """Peaks may be as narrow as the scan is fine, so the search then takes smaller steps."""
        turning, root = self.settings.turning, ca.sqrt(self.points)
        along_one = ca.if_else(
            turning > 2, ca.sqrt(root), ca.if_else(turning > 1, root, self.points)
        )
        return ca.fmin(1, _ZOOM / along_one)

    @kernel
    def listen(self, new: Update) -> None:
        is_asked = self.request * ca.logic_not(self.was_requested) * self.settings.turning
        new.is_starting = is_asked * ca.logic_not(self.is_active)
        new.was_requested = self.request

    @kernel
    def begin(self, new: Update, place: ca.SX) -> None:
        new.is_active, new.stop, new.waited, new.total, new.breaches = 1, 0, 0, 0, 0
        new.target, new.best = place, place

    @kernel
    def measure(self, new: Update, position: ca.SX, is_breached: Number, is_lost: ca.SX) -> None:
        """One tick. Once a signal is lost, the tour ends at the best point so far."""
        has_arrived = ca.sumsqr(position - self.target) < 1e-10
        is_over = self.stop > self.points
        counts = has_arrived * ca.logic_or(self.reward.was_read, is_over)
        is_settled = counts * (self.waited >= (_DWELL - 1) * self._window)
        is_first = self.waited <= (_DWELL - 1) * self._window
        new.origin = origin = ca.if_else(is_first * (self.stop == 0), self.reward.last, self.origin)
        reading, is_cut = self.reward.reading(origin), is_lost * ca.logic_not(is_over)
        new.waited = ca.if_else(is_cut, 0, self.waited + counts)
        new.total = self.total + is_settled * reading
        new.highest = ca.if_else(is_first, reading, ca.fmax(self.highest, reading))
        new.has_changed = ca.logic_or(self.has_changed, self.reward.has_changed)
        new.breaches = self.breaches + is_settled * is_breached
        new.stop = ca.if_else(is_cut, self.points + 1, self.stop)
        new.target = ca.if_else(is_cut, self.best, self.target)

    @kernel
    def advance(self, new: Update) -> None:
        stop, is_allowed = self.stop, 2 * self.breaches <= self._window
        total = ca.if_else(is_allowed, self.total - self.highest, -HUGE)
        is_better = (total > self.best_total) * self.has_changed * (stop <= self.points)
        is_best = ca.logic_or(stop == 0, is_better)
        best = ca.if_else(is_best, self.target, self.best)
        turns = ca.vertcat((stop + 0.5) / self.points, 0.5 + stop * ca.DM(_STRIDES))
        point = self.settings.dealt(clip(2 * (turns - ca.floor(turns)) - 1, -1, 1))
        new.best, new.best_total = best, ca.if_else(is_best, total, self.best_total)
        new.target = ca.if_else(stop < self.points, point, best)
        new.stop, new.waited, new.total, new.has_changed, new.breaches = stop + 1, 0, 0, 0, 0
        new.is_active = stop <= self.points
