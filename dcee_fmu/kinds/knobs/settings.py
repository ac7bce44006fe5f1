"""What the host sets, and what follows from it."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, column
from dcee_fmu.blocks.ports import ADDED, giving_way, rate_limit
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.knobs.problem import LARGEST, KnobProblem
from dcee_fmu.problem.definition import Signal
from fmu_sources.declaration import Variable

# Each knob, condition and constraint has ten value references, from these.
KNOBS, CONDITIONS, CONSTRAINTS, APPLIED = 100, ADDED + 100, ADDED + 200, ADDED + 300

TICKS = 5  # a response time has from this many to twice as many, if it has as many samples
_UNSTATED = 8  # samples, where response_time is 0
_LONGEST_TICK = 2**24  # samples that 32 bits can count
_SHORTEST_PERIOD = 4  # ticks
_SLEW = 0.25  # half-ranges, which the slowest knob must be able to go in a response time


class Settings(Part):
    """The optimiser learns once a tick, from the mean of that tick's samples."""

    # fmt: off
    def __init__(self, state: State, problem: KnobProblem) -> None:
        super().__init__(state)
        self.state, self.problem, declare = state, problem, self.variable
        self.count = count = len(problem.inputs)
        self.standby = declare(
            Variable(2, "standby", "input", False, "",
                     "True to hold the knobs where they are; see also use_applied_knobs"))
        self.sample_time = declare(
            Variable(20, "sample_time", "parameter", problem.sample_time, "s",
                     "Time between updates", min(1e-7, problem.sample_time),
                     max(1e7, problem.sample_time)))
        self.response_time = declare(
            Variable(21, "response_time", "parameter", problem.horizon, "s",
                     "Rough time from a knob's step to 63 % of its effect on reward, dead time "
                     f"included; 0 for {_UNSTATED} samples", 0.0, max(1e9, problem.horizon)))
        self.minimise = declare(
            Variable(22, "minimise", "parameter", problem.minimise, "",
                     "True if reward is a cost"))
        self.probe_min, self.probe_max = (
            2 * declare(Variable(reference, name, "tunable", start, "",
                                 f"{word} amplitude of a probe, as a share of its knob's range",
                                 1e-4, 0.5))
            for reference, name, word, start in ((25, "probe_min", "Least", 0.005),
                                                 (26, "probe_max", "Most", 0.125))
        )
        self.uses_applied = self._added(
            Variable(APPLIED - 1, "use_applied_knobs", "parameter", False, "",
                     "True to learn from the applied values, and to follow them in standby"))
        rows = [self._knob(number, knob) for number, knob in enumerate(problem.inputs)]
        self.low, self.high, start, self._rate_max, self.applied = map(
            column, zip(*rows, strict=True))
        self.first = clip(start, self.low, self.high)
        self.middle, self.half_range = (self.low + self.high) / 2, (self.high - self.low) / 2
        self.is_watching = self.standby * self.uses_applied
        self.is_paused = self.standby * ca.logic_not(self.uses_applied)

        self.inverse_half_range = self.scratch(count, "1/knob", "0 for a held knob")
        self.turns = self.scratch(count, "", "Whether each knob is not held")
        self.turning = self.scratch(1, "", "How many knobs turn")
        self.tick = self.scratch(1, "samples", "The length of a tick")
        self.response = self.scratch(1, "ticks", "The stated response time")
        self.largest_step = self.scratch(count, "half-range", "How far each may go in a sample")
        self.pace = self.scratch(1, "ticks", "The response time, or longer for a slow knob")
        self.period = self.scratch(1, "ticks", "That, or longer where samples are few")

    def _knob(self, number: int, knob: Signal) -> list[ca.SX]:
        at, name, unit, declare = KNOBS + 10 * number, knob.name, knob.unit, self.variable
        low, high = self.problem.input_limits[:, number].tolist()
        held = f"; equal to {name}_min to hold it" if self.problem.is_generic else ""
        return [
            declare(Variable(at + 3, f"{name}_min", "parameter", low, unit,
                             f"Lower limit of {name}", -LARGEST, LARGEST)),
            declare(Variable(at + 4, f"{name}_max", "parameter", high, unit,
                             f"Upper limit of {name}{held}", -LARGEST, LARGEST)),
            declare(Variable(at + 5, f"{name}_start", "parameter", knob.value, unit,
                             f"First value of {name}, or else the limit nearest to it",
                             -LARGEST, LARGEST)),
            declare(rate_limit(at + 6, name, unit, knob.rate_limit, LARGEST)),
            self._added(Variable(APPLIED + 10 * number, f"{name}_applied", "input", 0.0, unit,
                                f"The {name} that the process has, if use_applied_knobs is set")),
        ]

    def measured(self, at: int, signal: Signal, lower: str, upper: str) -> list[ca.SX]:
        """A condition's or a constraint's input, and its two limits with these descriptions."""
        name, unit, (low, high) = signal.name, signal.unit, signal.limits or (0.0, 0.0)
        return [
            self.variable(Variable(at, name, "input", 0.0, unit, signal.description)),
            self.variable(Variable(at + 3, f"{name}_min", "parameter", low, unit, lower,
                                   -LARGEST, LARGEST)),
            self.variable(Variable(at + 4, f"{name}_max", "parameter", high, unit, upper,
                                   -LARGEST, LARGEST)),
        ]
    # fmt: on

    def _added(self, variable: Variable) -> ca.SX:
        return self.variable(giving_way(variable, self.problem.names))

    @kernel
    def prepare(self, new: Update) -> None:
        turns = self.half_range > TINY if self.problem.is_generic else ca.SX.ones(self.count)
        new.turns, new.turning = turns, ca.sum1(turns)
        new.inverse_half_range = turns / ca.fmax(TINY, self.half_range)
        stated = clip(self.response_time / self.sample_time, 1, TICKS * _LONGEST_TICK)
        samples = ca.if_else(self.response_time > 0, stated, _UNSTATED)
        tick = ca.fmax(1, ca.floor(samples / TICKS + 1e-6))
        new.tick, new.response = tick, samples / tick

    @kernel
    def keep_pace(self, new: Update) -> None:
        """Rate limits may change at any sample."""
        step = ca.fmin(self._rate_max * self.sample_time, 2 * self.half_range)
        new.largest_step = step = ca.if_else(step > 0, step * self.inverse_half_range, 2)
        slewing = _SLEW / ca.fmax(1e-9, ca.mmin(step) * self.tick)
        new.pace = pace = ca.fmax(self.response, slewing)
        new.period = ca.fmax(pace, _SHORTEST_PERIOD)

    def dealt(self, entries: ca.SX | ca.DM) -> ca.SX:
        """The knobs that turn get these in order, and held ones get 0."""
        rank = ca.cumsum(self.turns) - 1
        return self.turns * sum(entries[k] * (rank == k) for k in range(self.count))

    def in_half_ranges(self, knobs: ca.SX) -> ca.SX:
        return (clip(knobs, self.low, self.high) - self.middle) * self.inverse_half_range

    def in_units(self, position: ca.SX) -> ca.SX:
        return clip(self.middle + self.half_range * position, self.low, self.high)
