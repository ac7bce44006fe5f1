"""What the host sets, and what follows from it."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, column
from dcee_fmu.blocks.ports import rate_limit
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.problem.definition import Problem
from fmu_sources.declaration import Variable

KNOBS = 100  # each knob has ten value references, from here
LARGEST = 1e15  # of a limit, and of a reward that is not absurd


def may_hold(problem: Problem) -> bool:
    """Whether the host may hold a knob by giving it equal limits."""
    low, high = problem.input_limits
    return bool((low == high).any())


class Settings(KnobPart):
    """The knobs that turn take the first slots, in order. The estimator knows only slots.

    It learns once a tick, from the mean of that tick's samples. A response time is fewer than
    2 TICKS ticks, so a short delay line suits any sample time.
    """

    # fmt: off
    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        problem, declare = parts.problem, self.variable
        self.count = count = len(problem.inputs)
        self.standby = declare(
            Variable(2, "standby", "input", False, "",
                     "True to hold the knobs where they are, and learn nothing"))
        self.sample_time = declare(
            Variable(20, "sample_time", "parameter", problem.sample_time, "s",
                     "Time between updates", min(1e-7, problem.sample_time),
                     max(1e7, problem.sample_time)))
        self.response_time = declare(
            Variable(21, "response_time", "parameter", problem.horizon, "s",
                     "Rough time from a knob's step to 63 % of its effect on reward, dead time "
                     f"included; 0 for {tuning.TICKS} samples", 0.0, max(1e9, problem.horizon)))
        self.minimise = declare(
            Variable(22, "minimise", "parameter", problem.minimise, "",
                     "True if reward is a cost"))
        self.probe_min, self.probe_max = (
            2 * declare(Variable(reference, name, "tunable", start, "",
                                 f"{word} amplitude of a probe, as a share of its knob's range",
                                 1e-4, 0.5))
            for reference, name, word, start in ((25, "probe_min", "Least", tuning.PROBE_MIN),
                                                 (26, "probe_max", "Most", tuning.PROBE_MAX))
        )
        rows = []
        for number, knob in enumerate(problem.inputs):
            at, name, unit = KNOBS + 10 * number, knob.name, knob.unit
            low, high = problem.input_limits[:, number].tolist()
            held = f"; equal to {name}_min to hold it" if may_hold(problem) else ""
            rows.append([
                declare(Variable(at + 3, f"{name}_min", "parameter", low, unit,
                                 f"Lower limit of {name}", -LARGEST, LARGEST)),
                declare(Variable(at + 4, f"{name}_max", "parameter", high, unit,
                                 f"Upper limit of {name}{held}", -LARGEST, LARGEST)),
                declare(Variable(at + 5, f"{name}_start", "parameter", knob.value, unit,
                                 f"First value of {name}, or else the limit nearest to it",
                                 -LARGEST, LARGEST)),
                declare(rate_limit(at + 6, name, unit, knob.rate_limit, LARGEST)),
            ])
        self.low, self.high, start, self._rate_max = map(column, zip(*rows, strict=True))
        self.first = clip(start, self.low, self.high)
        self.middle, self.half_range = (self.low + self.high) / 2, (self.high - self.low) / 2

        self.inverse_half_range = self.scratch(count, "1/knob", "0 for a held knob")
        self.turning = self.scratch(1, "", "How many knobs are not held")
        self.slots = self.scratch(count**2, "", "1 where a slot (row) has a knob (column)")
        self.tick = self.scratch(1, "samples", "The length of a tick")
        self.response = self.scratch(1, "ticks", "The stated response time")
    # fmt: on

    @kernel
    def prepare(self, new: Update) -> None:
        turns = self.half_range > 1e-100 if may_hold(self.parts.problem) else ca.SX.ones(self.count)
        rank = ca.cumsum(turns) - 1
        new.slots = ca.vcat([(turns * (rank == slot)).T for slot in range(self.count)])
        new.turning = ca.sum1(turns)
        new.inverse_half_range = turns / ca.fmax(1e-100, self.half_range)
        stated = ca.fmax(1, self.response_time / self.sample_time)
        samples = ca.if_else(self.response_time > 0, stated, tuning.TICKS)
        tick = ca.fmax(1, ca.floor(samples / tuning.TICKS + 1e-9))
        new.tick, new.response = tick, samples / tick

    def gather(self, by_knob: ca.SX, slots: int | None = None) -> ca.SX:
        return ca.reshape(self.slots, self.count, self.count)[:slots, :] @ by_knob

    def scatter(self, by_slot: ca.SX | ca.DM) -> ca.SX:
        """Held knobs get 0."""
        return ca.reshape(self.slots, self.count, self.count)[: by_slot.numel(), :].T @ by_slot

    def in_units(self, position: ca.SX) -> ca.SX:
        return clip(self.middle + self.half_range * position, self.low, self.high)

    @property
    def largest_step(self) -> ca.SX:
        """How far each knob may go in a sample."""
        step = self._rate_max * self.sample_time * self.inverse_half_range
        return ca.if_else(step > 0, step, 1e9)
