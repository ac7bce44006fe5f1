"""A process with two knobs, whose reward answers late and is no parabola. Its peak moves once."""

import math

from fmu_sources.declaration import Declaration, Variable
from fmu_sources.model import Model
from fmu_sources.noise import normal
from plant_fmu.bounded import usable, wrapped
from plant_fmu.variables import REWARD_STREAM

DEPTH = 256  # samples in the delay line
KNOB_LIMIT = 1e6  # only there to keep the state finite

# fmt: off
DECLARATION = Declaration(
    name="ProcessPlant",
    description="A process with two knobs, whose reward follows them after a dead time and a lag",
    variables=(
        Variable(1, "knob_1", "input", 0.0, "", "First knob; 0 to 100 is its usual range"),
        Variable(2, "knob_2", "input", 0.0, "", "Second knob; 0 to 100 is its usual range"),
        Variable(11, "reward", "output", 0.0, "", "Measured reward; 100 at the peak"),
        Variable(12, "knob_1_optimum", "output", 0.0, "", "True best knob_1; for scoring only"),
        Variable(13, "knob_2_optimum", "output", 0.0, "", "True best knob_2; for scoring only"),
        Variable(14, "regret", "output", 0.0, "",
                 "Steady reward lost against the optimum, summed over past samples; "
                 "for scoring only"),
        Variable(30, "sample_time", "parameter", 1.0, "s", "Time between samples", 1e-4, 1e4),
        Variable(31, "delay", "parameter", 4, "", "Dead time, in samples", 0, DEPTH - 1),
        Variable(32, "seed", "parameter", 0, "", "Seed of the noise", 0, 2**31 - 1),
        Variable(33, "lag", "parameter", 8.0, "s", "Time constant of the reward", 0.0, 1e9),
        Variable(34, "reward_noise", "tunable", 0.1, "",
                 "Standard deviation of the noise on reward", 0.0, 1e9),
        Variable(35, "change_time", "parameter", 900.0, "s", "When the peak moves", 0.0, 1e9),
        Variable(40, "knob_1_before", "tunable", 62.0, "", "Best knob_1 until then", -1e3, 1e3),
        Variable(41, "knob_2_before", "tunable", 35.0, "", "Best knob_2 until then", -1e3, 1e3),
        Variable(42, "knob_1_after", "tunable", 40.0, "", "Best knob_1 from then", -1e3, 1e3),
        Variable(43, "knob_2_after", "tunable", 58.0, "", "Best knob_2 from then", -1e3, 1e3),
    ),
    memory=(("samples", 1), ("felt", 1), ("waiting", DEPTH)),
    samples_at="end",
    stop_time=1800.0,
)
# fmt: on


class ProcessPlant(Model):
    """It starts at rest, with the knobs at 0."""

    def __init__(self) -> None:
        super().__init__(DECLARATION)

    def start(self) -> None:
        self.values["regret"] = 0.0
        self._place_peak()
        self.memory["felt"][0] = self._loss(0.0, 0.0)
        self._measure()

    def sample(self) -> None:
        values = self.values
        first = usable(values["knob_1"], -KNOB_LIMIT, KNOB_LIMIT)
        loss = self._loss(first, usable(values["knob_2"], -KNOB_LIMIT, KNOB_LIMIT))
        values["regret"] += loss
        index = float(self.memory["samples"][0])
        self.memory["waiting"][int(wrapped(index, DEPTH))] = loss
        if index >= values["delay"]:
            arriving = float(self.memory["waiting"][int(wrapped(index - values["delay"], DEPTH))])
            share = values["sample_time"] / (values["sample_time"] + values["lag"])
            self.memory["felt"][0] += share * (arriving - self.memory["felt"][0])
        self.memory["samples"][0] += 1.0
        self._place_peak()
        self._measure()

    def _loss(self, first: float, second: float) -> float:
        """A slanted, lopsided hill with straight flanks."""
        across = (first - self.values["knob_1_optimum"]) / 50.0
        along = (second - self.values["knob_2_optimum"]) / 50.0 + 0.4 * across
        across *= 1.0 + 0.3 * across / math.sqrt(1.0 + across * across)
        return 40.0 * (math.sqrt(1.0 + across * across + along * along) - 1.0)

    def _place_peak(self) -> None:
        values = self.values
        if self.memory["samples"][0] * values["sample_time"] < values["change_time"] - 1e-6:
            values["knob_1_optimum"] = values["knob_1_before"]
            values["knob_2_optimum"] = values["knob_2_before"]
        else:
            values["knob_1_optimum"] = values["knob_1_after"]
            values["knob_2_optimum"] = values["knob_2_after"]

    def _measure(self) -> None:
        values = self.values
        noise = normal(values["seed"], REWARD_STREAM, float(self.memory["samples"][0]))
        values["reward"] = 100.0 - float(self.memory["felt"][0]) + values["reward_noise"] * noise
