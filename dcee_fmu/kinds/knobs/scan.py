"""A tour of the knobs' whole range, to find the highest of several peaks."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from fmu_sources.declaration import Variable

# The first slot steps evenly through its range, and each other by one of these shares of it. They
# are the fractions of the roots of 5 (halved), 2, 3, 7, 11, 13 and 19, so no two keep in step.
_STRIDES = (0.618034, 0.414214, 0.732051, 0.645751, 0.316625, 0.605551, 0.358899)


class Scan(KnobPart):
    """Stop 0 is where the knobs were, so a scan ends no worse. The last stop is the best again."""

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        count, declare = parts.settings.count, self.variable
        # fmt: off
        self.request = declare(
            Variable(3, "scan", "input", False, "", "Becoming true starts a scan of the range"))
        self.is_active = declare(
            Variable(12, "scanning", "output", False, "", "True until a scan has ended"))
        self.at_start = declare(
            Variable(23, "scan_at_start", "parameter", False, "", "True to begin with a scan"))
        self.stated_points = declare(
            Variable(24, "scan_points", "parameter", 0, "",
                     f"Points that a scan tries, each for {tuning.DWELL} response times; 0 for "
                     f"{tuning.SCAN_POINTS} for each knob that turns", 0, 100_000))
        # fmt: on
        self.was_requested = self.stored("scan_was_requested", 1, "", "The last sample's request")
        self.stop = self.stored("scan_stop", 1, "", "The number of the point being tried")
        self.target = self.stored("scan_target", count, "half-range", "That point")
        self.waited = self.stored(
            "scan_waited", 1, "samples", "Time spent there with a good reward"
        )
        self.total = self.stored(
            "scan_total", 1, "reward", "The sum of rewards in the last response time of it"
        )
        self.highest = self.stored(
            "scan_highest", 1, "reward", "The highest of them, left out as a possible spike"
        )
        self.best_total = self.stored("scan_best_total", 1, "reward", "The best sum so far")
        self.best = self.stored("scan_best", count, "half-range", "Where that was")
        self.is_starting = self.scratch(1, "", "Whether a scan begins in this sample")

    @property
    def points(self) -> ca.SX:
        usual = tuning.SCAN_POINTS * self.parts.settings.turning
        return ca.if_else(self.stated_points > 0, self.stated_points, usual)

    @property
    def zoom(self) -> ca.SX:
        """Peaks may be as narrow as the scan is fine, so the search then takes smaller steps."""
        turning, root = self.parts.settings.turning, ca.sqrt(self.points)
        along_one = ca.if_else(
            turning > 2, ca.sqrt(root), ca.if_else(turning > 1, root, self.points)
        )
        return ca.fmin(1, tuning.ZOOM / along_one)

    @property
    def _window(self) -> ca.SX:
        settings = self.parts.settings
        return ca.fmax(2, ca.floor(settings.response * settings.tick + 0.5))

    @property
    def is_measured(self) -> ca.SX:
        return self.waited >= tuning.DWELL * self._window

    @kernel
    def listen(self, new: Update) -> None:
        is_asked = self.request * ca.logic_not(self.was_requested)
        new.is_starting = is_asked * ca.logic_not(self.is_active)
        new.was_requested = self.request

    @kernel
    def begin(self, new: Update) -> None:
        new.is_active, new.stop, new.waited, new.total = 1, 0, 0, 0
        new.target = self.parts.motion.centre

    @kernel
    def measure(self, new: Update) -> None:
        feedback = self.parts.feedback
        has_arrived = ca.sumsqr(self.parts.motion.position - self.target) < 1e-18
        counts = feedback.is_usable * has_arrived
        is_settled = self.waited >= (tuning.DWELL - 1) * self._window
        new.waited = self.waited + counts
        new.total = self.total + counts * is_settled * feedback.last
        is_first = self.waited <= (tuning.DWELL - 1) * self._window
        new.highest = ca.if_else(is_first, feedback.last, ca.fmax(self.highest, feedback.last))

    @kernel
    def advance(self, new: Update) -> None:
        settings, stop, total = self.parts.settings, self.stop, self.total - self.highest
        is_best = ca.logic_or(stop == 0, (total > self.best_total) * (stop <= self.points))
        best = ca.if_else(is_best, self.target, self.best)
        turns = ca.vertcat((stop + 0.5) / self.points, 0.5 + stop * ca.DM(_STRIDES))
        point = settings.scatter(2 * (turns - ca.floor(turns))[: settings.count] - 1)
        new.best, new.best_total = best, ca.if_else(is_best, total, self.best_total)
        new.target = ca.if_else(stop < self.points, point, best)
        new.stop, new.waited, new.total = stop + 1, 0, 0
        new.is_active = stop <= self.points
