"""Gamma from the learnt models, and how it depends on what is still unknown.

As in the paper's case study, the models are reduced at a steady state. Three numbers for each
filter then tell two guesses apart: what it measures there and the slope of that in y, which the
next samples show, and the shift of the optimum.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import (
    Number,
    clip,
    column,
    low_pass,
    lower_triangle,
    pack,
    packed_size,
    unpack,
)
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import CostPart, Setup

REDUCED = 3
_SCAN_POINTS = 16
_FIRST_STEPS = 12


class Optimum(CostPart):
    """`toll` adds to the slope of the stated cost."""

    def __init__(self, setup: Setup, model: LearntModel, observer: Observer, toll: Number) -> None:
        super().__init__(setup)
        self.model, self.observer, self.toll = model, observer, toll
        count = len(model.filters)
        self.age = self.stored("optimum_age", 1, "s", "Time since the last reduction")
        self.peak = self.stored(
            "optimum_peak", 1, "output", "Gamma of the mean, by a Newton step in each reduction"
        )
        self.base = self.stored("optimum_base", 1, "output", "The goal, smoothed")
        self.anchor = self.stored(
            "optimum_anchor", 1, "output", "Where what the filters measure was reduced"
        )
        self.spread = self.stored(
            "optimum_spread", count * packed_size(REDUCED), "mixed", "Each filter's three, packed"
        )
        self.covariances = [unpack(own) for own in ca.vertsplit(self.spread, packed_size(REDUCED))]
        self.variance = sum(covariance[-1, -1] for covariance in self.covariances)
        self.scanned = self.stored("optimum_scanned", 1, "", "The last point of the grid tried")
        self.slopes = self.scratch(
            REDUCED * len(self.problem.unknowns), "mixed", "Of each filter's three, in its xi"
        )
        self.flatness = self.scratch(1, "output2", "|J| / J'' at the peak")
        self.is_due = self.age >= self.tuning.reduction_interval * self.horizon

    def widened(self, low: Number, high: Number, spans: float) -> list[ca.SX]:
        """It never crosses 0, where a cost is apt to have a pole."""
        return [
            limit + side * ca.fmin(spans * self.span, ca.fabs(limit) / 2)
            for side, limit in ((-1, low), (1, high))
        ]

    @property
    def search_range(self) -> list[ca.SX]:
        """A trip's model is known to hold far beyond the limits."""
        (low,), (high,) = self.problem.output_limits
        low, high = ca.fmin(self.ports.output_min, low), ca.fmax(self.ports.output_max, high)
        return self.widened(low, high, 1 if self.problem.is_trip else self.tuning.overhang)

    @property
    def is_beyond_limit(self) -> ca.SX:
        """By more than its deviation; or at the end of the search, where it is clipped."""
        ports, deviation, (low, high) = self.ports, ca.sqrt(self.variance), self.search_range
        margin = self.tuning.limit_margin * self.span
        floor = ca.fmax(ports.output_min - deviation, low + margin)
        ceiling = ca.fmin(ports.output_max + deviation, high - margin)
        return ca.logic_or(self.base < floor, self.base > ceiling)

    def start(self) -> None:
        self._begin()
        for _ in range(_FIRST_STEPS if self.problem.is_trip else _SCAN_POINTS + _FIRST_STEPS):
            self.reduce()
        self._settle()

    def take_over(self) -> None:
        """Release 0.2 stored a factor L of the covariance, of these three and a curvature."""
        size, signs = packed_size(REDUCED + 1), ca.diag([1, 1, -1])
        stored = self._state.released("optimum_factor", len(self.covariances) * size)
        factors = (signs @ lower_triangle(own)[:REDUCED, :] for own in ca.vertsplit(stored, size))
        self._keep(ca.vcat([pack(factor @ factor.T) for factor in factors]))

    @routine
    def reduce(self) -> None:
        if not self.problem.is_trip:  # a trip's cost has one minimum
            self._scan()
        self._step()
        covariances, first = [], 0
        for part in self.model.filters:
            count = len(part.rows)
            slopes = column(self.slopes[first + k] for k in range(REDUCED * count))
            first += REDUCED * count
            functions = part.padded(ca.reshape(slopes, count, REDUCED)).T
            covariances.append(pack(part.covariance(functions)))
        self._keep(ca.vcat(covariances))

    @kernel
    def advance(self, new: Update, goal: ca.SX) -> None:
        dt, lag = self.ports.sample_time, self.tuning.optimum_lag * self.horizon
        new.age, new.base = self.age + dt, low_pass(self.base, goal, dt, lag)

    def _cost(self, y: ca.SX) -> ca.SX:
        return self.problem.steady(**self.model.arguments(y, "average")).cost

    @kernel
    def _begin(self, new: Update) -> None:
        new.peak = (self.ports.output_min + self.ports.output_max) / 2

    @kernel
    def _settle(self, new: Update) -> None:
        new.base, new.age = self.peak, self.horizon

    @kernel
    def _scan(self, new: Update) -> None:
        """Newton's method is local, so each reduction also tries one point of a grid."""
        low, high = self.ports.output_min, self.ports.output_max
        new.scanned = index = (self.scanned < _SCAN_POINTS - 1) * (self.scanned + 1)
        point = low + (high - low) * ((index + 0.5) / _SCAN_POINTS)
        new.peak = ca.if_else(self._cost(point) < self._cost(self.peak), point, self.peak)

    @kernel
    def _step(self, new: Update) -> None:
        """peak <- peak - J'/J'' / 2, with a curvature that takes it downhill and not too far."""
        tuning, y, cost = self.tuning, self.observer.output, self._cost(self.peak)
        slope = ca.jacobian(cost, self.peak) + self.toll
        least = ca.fabs(slope) / (tuning.newton_reach * self.span) + TINY
        scale = 1 / ca.fmax(least, ca.jacobian(slope, self.peak))
        steady = self.model.arguments(y, "average")
        seen = ca.vertcat(
            self.problem.holding_input(**steady), self.problem.steady(**steady).readings
        )
        slopes = []
        for part, level in zip(self.model.filters, ca.vertsplit(seen), strict=True):
            by_level = ca.gradient(level, part.unknowns)
            shift = -scale * ca.gradient(slope, part.unknowns)
            slopes += [by_level, ca.jacobian(by_level, y), clip(shift, -self.span, self.span)]
        new.peak = clip(self.peak - tuning.newton_share * slope * scale, *self.search_range)
        new.slopes, new.anchor, new.age = ca.vcat(slopes), y, 0
        new.flatness = ca.fabs(cost) * scale if self.problem.accuracy else 0

    @kernel
    def _keep(self, new: Update, spread: ca.SX) -> None:
        new.spread = spread
