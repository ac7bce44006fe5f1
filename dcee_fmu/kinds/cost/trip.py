"""What a trip adds to the cost of a metre: a deadline, a budget of energy, and traffic.

With E(v) the energy of a metre, the best speed at a price p of time has p = v^2 E'(v). So a speed
that just meets a goal is the best one at some price, which is shown.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, every
from dcee_fmu.engine.numbers import HUGE, TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.cost.disturbance import Disturbance
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.overrule import Overrule
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.kinds.cost.ports import TRIP
from fmu_sources.declaration import Variable

_ABSURD = 1e15  # m, s or J
_CRAWL = 1.0  # m/s, and J/m: keeps a denominator from 0
_INPUTS = (
    ("distance_to_go", "m", "Length of the rest of the trip; 0 for no goal"),
    ("time_to_go", "s", "Time that the rest of the trip may take; 0 for no deadline"),
    ("energy_to_go", "J", "Energy that the rest of the trip may take; 0 for no budget"),
    ("climb_to_go", "m", "Net rise of the rest of the trip; 0 if unknown"),
)


class Trip(CostPart):
    def __init__(self, setup: Setup, overrule: Overrule, grade: Disturbance) -> None:
        super().__init__(setup)
        self.overrule, self.observer, self.grade = overrule, overrule.observer, grade
        self.distance, self.time, self.energy, self.climb = self.to_go = [
            self.variable(Variable(TRIP + k, name, "input", 0.0, unit, meaning))
            for k, (name, unit, meaning) in enumerate(_INPUTS)
        ]
        meaning = "What a second is worth now: time_value, unless a goal asks for another"
        self.price = self.variable(Variable(TRIP + 4, "time_price", "output", 0.0, "W", meaning))
        self.goal = self.stored("trip_goal", 1, "m/s", "The best speed that meets the goals")
        self.needed = self.stored("trip_needed", 1, "m/s", "The mean speed to be in time; or 0")
        self.affordable = self.stored("trip_affordable", 1, "m/s", "Within the budget; or 0")
        self.budget_age = self.stored("trip_budget_age", 1, "s", "Time since there is a budget")
        self.is_short = self.stored("trip_is_short", 1, "", "No speed is within it")
        self.last = self.stored("trip_last", 2, "m", "The distance and the climb to go, last time")
        self.sums = self.stored("trip_sums", 2, "m", "Way, and measured less true rise over it")
        self.withheld = self.stored(
            "trip_withheld", 1, "m/s", "Limits keep us so far below the top"
        )
        self.lost = self.stored("trip_lost", 1, "m/s", "Mean speed that limits and traffic take")
        self.brakings = self.stored("trip_brakings", 1, "1/s", "From the goal, forced by others")
        self.watched = self.stored("trip_watched", 1, "s", "The time over which those are means")
        self.toll = self.stored("trip_toll", 1, "J.s/m2", "Their cost's slope in the speed")
        self.steady = self.scratch(3, "mixed", "E at the goal, and its slopes in speed and force")
        self.speed = clip(self.goal, self.ports.output_min, self.ports.output_max)
        reachable = self.ports.output_max - self.withheld
        self.is_late = self.needed > ca.fmin(reachable, self._capped(HUGE))

    @kernel
    def start(self, new: Update, peak: ca.SX) -> None:
        new.goal, new.price = peak, self.problem.model(p=self.ports.parameters).trip[1]

    @kernel
    def watch(self, new: Update, top: ca.SX) -> None:
        """In each new sample. `top` is the present limit of the speed."""
        tuning, overrule, y = self.tuning, self.overrule, self.observer.output
        dt, longest = self.dt * (1 - self.ports.standby), tuning.traffic_time * self.horizon
        new.watched = watched = ca.fmin(self.watched + dt, longest)
        gain, band = dt / (watched + longest / 3), tuning.braking_band * self.span
        is_forced = (
            overrule.asked_rate - overrule.rate > tuning.forced_braking * self.span / self.horizon
        )
        passing = is_forced * (y > self.speed - band) * ca.fmax(0, -overrule.rate) / band
        new.brakings = self.brakings + gain * (passing - self.brakings)
        is_held = y < self.speed - band
        new.lost = self.lost + gain * (ca.if_else(is_held, self.speed - y, 0) - self.lost)
        # The road ahead is taken to allow what it has lately allowed at best.
        withheld = self.ports.output_max - ca.if_else(is_held, ca.fmin(top, y + band), top)
        rise = dt / (dt + ca.fmax(self.horizon, self._time_left / 4)) * (withheld - self.withheld)
        new.withheld = ca.fmin(withheld, self.withheld + rise)

    def plan(self, model: LearntModel, peak: ca.SX, elapsed: ca.SX) -> None:
        """Just after a reduction. An input that is no number leaves the goals as they were."""
        is_sane = every(ca.fabs(ca.vcat(self.to_go)) < _ABSURD)
        with when(is_sane):
            self._calibrate()
            self._evaluate(model)
            self._pace(elapsed)
        self._choose(peak)

    @property
    def _time_left(self) -> ca.SX:
        return self.last[0] / ca.fmax(self.speed, _CRAWL)

    def _capped(self, speed: ca.SX | float) -> ca.SX:
        return ca.if_else(self.affordable > 0, ca.fmin(speed, self.affordable), speed)

    @kernel
    def _calibrate(self, new: Update) -> None:
        """The load was learnt against the measured grade, so that one's bias must be known."""
        way, rise = ca.vertsplit(self.last - ca.vertcat(self.distance, self.climb))
        longest = self.horizon * self.ports.output_max
        is_step = (way > 0) * (way < longest) * (self.climb != 0) * (self.last[1] != 0)
        way = ca.if_else(is_step * (self.grade.value != 0), way, 0)
        kept = 1 - way / (self.tuning.traffic_time * longest)
        new.sums = kept * self.sums + ca.vertcat(way, way * self.grade.smooth - (way > 0) * rise)
        new.last = ca.vertcat(ca.fmax(0, self.distance), self.climb)

    @kernel
    def _evaluate(self, new: Update, model: LearntModel) -> None:
        """On the mean grade of the rest of the trip."""
        speed, force = ca.SX.sym("v"), ca.SX.sym("force")
        given, shortest = model.arguments(speed, "average"), self.horizon * self.span
        steepest = self.tuning.first_trust * self.grade.typical
        ahead = clip(self.climb / ca.fmax(self.distance, shortest), -steepest, steepest)
        ahead += self.sums[1] / (self.sums[0] + shortest)
        is_known = (self.distance > 0) * (self.climb != 0)
        given["d"] = ca.if_else(is_known, ahead, given["d"] * (self.distance <= 0))
        energy = self.problem.model(u=self.problem.holding_input(**given) + force, **given).trip[0]
        steady = ca.vertcat(energy, ca.gradient(energy, ca.vertcat(speed, force)))
        at = ca.vertcat(ca.fmax(self.speed, _CRAWL), 0)
        new.steady = ca.substitute(steady, ca.vertcat(speed, force), at)

    @kernel
    def _pace(self, new: Update, elapsed: ca.SX) -> None:
        tuning, distance, v = self.tuning, self.last[0], ca.fmax(self.speed, _CRAWL)
        energy, slope, by_force = ca.vertsplit(self.steady)
        mass = 1 / self.observer.effect
        new.toll = tuning.braking_loss * self.brakings * mass * by_force

        # In the last seconds no change of speed would still help.
        is_ending = (self._time_left < self.horizon / 2) * (self.needed > 0) * (self.time > 0)
        time = ca.fmax(self.time - tuning.time_margin * self.horizon, self.horizon / 100)
        needed = ca.if_else(is_ending, self.needed, distance / time)
        new.needed = needed * (distance > 0) * (self.time != 0)

        # A Newton step on the energy that is left over, with the kinetic energy counted.
        has_budget = (distance > 0) * (self.energy != 0)
        left = self.energy - distance * energy - mass * (v**2 - self.observer.output**2) / 2
        reserve = tuning.reserve * distance * ca.fabs(energy) + tuning.end_reserve * mass * v**2
        step = (left - reserve) / (ca.fmax(0, slope) * distance + mass * v)
        elasticity = v * slope / (ca.fabs(energy) + _CRAWL)  # at 0, slower saves nothing
        reach = 2 * tuning.newton_reach * self.span
        step = clip(ca.fmax(step, -v * elasticity), -reach, reach)
        # The wind of the moment will not last, so small steps are averaged.
        new.budget_age = age = has_budget * (self.budget_age + elapsed)
        lag = ca.fmin(age / 3, self._time_left / 4) / (1 + (step / (reach / 3)) ** 4)
        before = ca.if_else(self.affordable > 0, self.affordable, v)
        affordable = before + elapsed / (2 * elapsed + lag) * (v + step - before)
        new.affordable = has_budget * ca.fmax(affordable, TINY)
        is_slowest = (self.goal < self.ports.output_min + tuning.limit_margin * self.span) + (
            elasticity < tuning.least_elasticity
        )
        new.is_short = has_budget * (left < 0) * (is_slowest > 0)

    @kernel
    def _choose(self, new: Update, peak: ca.SX) -> None:
        """To be stranded is worse than to be late."""
        ports = self.ports
        hurried = ca.fmin(self.needed + self.lost, ports.output_max) * (self.needed > 0)
        goal = ca.fmax(self._capped(ca.fmax(peak, hurried)), ca.fmin(peak, ports.output_min))
        stated = self.problem.model(p=ports.parameters).trip[1]
        with_steady = ca.fmax(0, self.speed**2 * (self.steady[1] + self.toll))
        new.goal, new.price = goal, ca.if_else(goal == peak, stated, with_steady)
