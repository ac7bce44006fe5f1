"""The floor: a time-optimal driver who is told the optimum and the load, but not the future."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cosim.compare.runs.drives import Settings
from cosim.compare.runs.python_loop import Signals, run_law, score_signals
from cosim.compare.runs.trials import Fmus, Scores
from cosim.fmi.package import unpack
from plant_fmu.bounded import clip


@dataclass
class Oracle:
    force_min: float
    force_max: float
    force_rate_max: float  # 0 for no limit
    _force: float = 0.0  # the controller starts from rest too
    _optimum: float | None = None

    def __call__(self, plant: Mapping[str, float]) -> float:
        speed, optimum, period = plant["true_speed"], plant["optimum"], plant["sample_time"]
        is_sliding = plant["ramp_time"] > 0 and self._optimum is not None
        slide = optimum - (self._optimum or 0.0) if is_sliding else 0.0
        newtons = plant["mass"] / period  # that change the speed by 1 m/s in a sample
        reach = self.force_rate_max * period or self.force_max - self.force_min
        move = slide + _first_move(optimum - speed, reach / newtons)
        wanted = plant["drag"] * speed**2 + plant["rolling"] + newtons * move
        wanted = clip(wanted, self._force - reach, self._force + reach)
        self._force, self._optimum = clip(wanted, self.force_min, self.force_max), optimum
        return self._force


def _first_move(error: float, easing: float) -> float:
    """The first of the moves that add up to `error` if each is `easing` less than the last."""
    more = math.floor((math.sqrt(1 + 8 * abs(error) / easing) - 1) / 2)
    return math.copysign(abs(error) / (more + 1) + easing * more / 2, error)


def run_floor(fmus: Fmus, drive: Settings) -> Signals:
    ports = unpack(fmus.controller).ports
    low, high, rate = (
        float(ports[f"force_{end}"].start or 0) for end in ("min", "max", "rate_max")
    )
    return run_law(Oracle(low, high, rate), drive)


def score_floor(fmus: Fmus, drive: Settings) -> Scores:
    return score_signals(run_floor(fmus, drive))
