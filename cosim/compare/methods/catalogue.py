"""The methods compared, the ranges in which they are tuned, and the record of that search."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.compare.runs.drives import Settings

RECORD = Path(__file__).with_name("tuned.json")
RECORD_VERSION = 1
ALL = "all"  # stands for the family in the name of a search over all of them
_EDGE = 0.02  # of a range


@dataclass(frozen=True)
class Range:
    """Logarithmic if `low` is positive. `closed` lists the ends past which nothing lies."""

    low: float
    high: float
    closed: tuple[str, ...] = ()

    def value(self, share: float) -> float:
        if self.low > 0:
            return float(f"{self.low * (self.high / self.low) ** share:.4g}")
        return float(f"{self.low + share * (self.high - self.low):.4g}")

    def share(self, value: float) -> float:
        if self.low > 0:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def is_on_open_edge(self, value: float) -> bool:
        share = self.share(value)
        is_near = {"low": share < _EDGE, "high": share > 1 - _EDGE}
        return any(is_near[end] for end in is_near if end not in self.closed)


@dataclass(frozen=True)
class Method:
    title: str
    fixed: Settings = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    is_per_family: bool = True  # or it is tuned once, on all families, as our defaults are


LOW, HIGH, BOTH = ("low",), ("high",), ("low", "high")
# The controller lengthens any horizon below 0.3 s to that. A weight or gain at `low` is as off.
HORIZON = {"horizon": Range(0.3, 12.0, LOW)}
WEIGHT = {"exploration_weight": Range(0.003, 1000.0, BOTH)}
PROBE = {"probe_gain": Range(0.03, 30.0, LOW), "probe_period": Range(1.0, 100.0)}
_LAW = {
    "gradient_gain": Range(0.003, 100.0, HIGH),  # 0.25 m/s of error then crosses the whole range
    "gradient_lead": Range(0.0, 1.0, BOTH),
}
_SEEKER = {
    "seeker_amplitude": Range(1e-4, 0.5, BOTH),
    "seeker_period": Range(0.4, 150.0),
    "seeker_gain": Range(0.001, 1000.0),
    "seeker_washout": Range(0.001, 100.0, LOW),
    "seeker_slew": Range(0.001, 20.0, HIGH),  # the whole range in half a sample
}
PLAIN: Settings = {
    "estimator": "gradient",
    "safeguards": False,
    "horizon": 0.1,
    "probe_gain": 0.0,
    "observer_time": 0.0,
    "force_rate_max": 0.0,
}

METHODS = {
    "ours": Method("Ours"),
    "classical": Method(
        "Classical DCEE", {"method": "gradient_law", "probe_gain": 0.0}, _LAW | HORIZON | WEIGHT
    ),
    "seeker": Method("Extremum seeking", {"method": "extremum_seeking"}, _SEEKER | HORIZON),
    "classical_probe": Method(
        "Classical DCEE + our probe", {"method": "gradient_law"}, _LAW | HORIZON | WEIGHT | PROBE
    ),
    "classical_single": Method(
        "Classical DCEE + our probe, one setting",
        {"method": "gradient_law"},
        _LAW | HORIZON | WEIGHT | PROBE,
        is_per_family=False,
    ),
    "ours_tuned": Method("Ours, tuned for each", {}, HORIZON | WEIGHT | PROBE),
}
ABLATIONS = {
    "no_residual": Method("Exploration residual off", {"exploration_weight": 0.0}),
    "no_probe": Method("Probe off", {"probe_gain": 0.0}),
    "no_exploration": Method("Both off", {"exploration_weight": 0.0, "probe_gain": 0.0}),
    "paper_estimator": Method("The paper's estimator", {"estimator": "gradient"}),
    "plain": Method("The paper's Algorithm 1", PLAIN),
}


def read_record() -> dict[str, Any]:
    """Each search by its name, which is "METHOD/FAMILY" or the like."""
    return json.loads(RECORD.read_text(encoding="utf-8"))["searches"]


def settings_of(name: str, family: str, record: Mapping[str, Any]) -> Settings:
    method = (METHODS | ABLATIONS)[name]
    key = f"{name}/{family if method.is_per_family else ALL}"
    return {**method.fixed, **(record[key]["best"] if method.ranges else {})}
