"""The environment of a run: wind, grade, load and speed limit against time or distance."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Quantity:
    unit: str
    low: float
    high: float
    factors: dict[str, float]  # from each other unit, in lower case, to ours
    default: float = 0.0
    is_smooth: bool = False  # interpolated between the rows of a route, and not held

    def allows(self, values: np.ndarray | float) -> np.ndarray:
        return np.asarray((values >= self.low) & (values <= self.high) | (values == self.default))

    @property
    def units(self) -> list[str]:
        """One spelling of each."""
        first = {factor: unit for unit, factor in reversed(self.factors.items())}
        return [unit for unit in self.factors if unit in first.values()]

    @property
    def range_text(self) -> str:
        return f"between {self.low:g} and {self.high:g} {self.unit}".strip()


def unit_factors(*units: tuple[float, str]) -> dict[str, float]:
    """The factor of each spelling of a unit, from factors and their spellings."""
    return {spelling: factor for factor, words in units for spelling in words.split()}


_TIMES = unit_factors(
    (1, "s sec secs seconds"), (1e-3, "ms"), (1e-6, "us μs"), (1e-9, "ns"), (60, "min minutes"),
    (3600, "h hours"), (86400, "days"),
)  # fmt: skip
_LENGTHS = unit_factors(
    (1, "m meters metres"), (1e3, "km"), (0.3048, "ft feet"), (1609.344, "mi miles")
)  # fmt: skip
_SPEEDS = unit_factors(
    (1, "m/s mps m/sec meters/second metres/second"), (1 / 3.6, "km/h kmh kph kmph km/hr"),
    (0.44704, "mph mi/h"), (1852 / 3600, "kn knots"),
)  # fmt: skip
_SHARES = unit_factors((1, "1 m/m"), (0.01, "% percent pct"), (1e-3, "‰ permille"))
_MASSES = unit_factors((1, "kg"), (1e3, "t"), (0.45359237, "lb lbs"))
_ANGLES = unit_factors((1, "deg degrees °"))

AXES = {
    "time": Quantity("s", -1e13, 1e13, _TIMES),
    "distance": Quantity("m", -1e10, 1e10, _LENGTHS),
}
SIGNALS = {
    "wind": Quantity("m/s", -60, 60, _SPEEDS, is_smooth=True),
    "grade": Quantity("", -0.5, 0.5, _SHARES, is_smooth=True),
    "payload": Quantity("kg", 0, 1e5, _MASSES),
    "speed_limit": Quantity("m/s", 1, 70, _SPEEDS, default=math.inf),
    "extra_drag": Quantity("", 0, 9, _SHARES),
}
# What a logger records, from which a road's distance and grade follow.
MEASURED = {
    "speed": Quantity("m/s", -5, 90, _SPEEDS),
    "elevation": Quantity("m", -500, 9000, _LENGTHS),
    "latitude": Quantity("deg", -90, 90, _ANGLES),
    "longitude": Quantity("deg", -180, 360, _ANGLES),
}


@dataclass(frozen=True, eq=False)
class Route:
    """Rows in SI units, from position 0. A road ends at its last row; steps hold for ever."""

    axis: str
    positions: np.ndarray
    signals: dict[str, np.ndarray]
    is_steps: bool = False
    notes: tuple[str, ...] = ()  # what looked odd in its file, and what had to be assumed
    source: str = ""  # its file, and the kind of that
    methods: tuple[str, ...] = ()  # how the axis and each signal came from the file
    by_clock: "Route | None" = None  # a trip's log against its time, for a plant with no distance

    @property
    def end(self) -> float:
        return math.inf if self.is_steps else float(self.positions[-1])

    @cached_property
    def limit_changes(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each speed limit begins, and the limits."""
        limits = self.signals["speed_limit"]
        begins = np.concatenate([[True], limits[1:] != limits[:-1]])
        return self.positions[begins], limits[begins]

    @cached_property
    def heights(self) -> np.ndarray:
        """Of each row of a road, above the first."""
        grade = self.signals.get("grade", np.zeros(len(self.positions)))
        rises = np.diff(self.positions) * (grade[1:] + grade[:-1]) / 2
        return np.append(0, np.cumsum(rises))

    def piece(self, position: float) -> tuple[float, float, list[tuple[float, float]]]:
        """The start and end of the piece at `position`, and each signal's first value and slope."""
        row = max(int(self.positions.searchsorted(position, "right")) - 1, 0)
        is_last = row == len(self.positions) - 1
        start = self.positions.item(row)
        end = math.inf if is_last else self.positions.item(row + 1)
        lines = []
        for name, values in self.signals.items():
            slope = 0.0
            if SIGNALS[name].is_smooth and not (self.is_steps or is_last):
                slope = (values.item(row + 1) - values.item(row)) / (end - start)
            lines.append((values.item(row), slope))
        return start, end, lines

    def lowest_limit(self, position: float, ahead: float) -> tuple[float, float]:
        """The lowest limit from `position` to `ahead` of it, and where that may next change."""
        begins, limits = self.limit_changes
        first = max(int(begins.searchsorted(position, "right")), 1)
        last = max(int(begins.searchsorted(position + ahead, "right")), 1)
        leaves = begins.item(first) if first < len(begins) else math.inf
        enters = begins.item(last) - ahead if last < len(begins) else math.inf
        return float(limits[first - 1 : last].min()), min(leaves, enters)


def position_text(position: float, axis: str = "distance") -> str:
    if axis == "time":
        return f"{position:.6g} s"
    return f"{position / 1e3:.2f} km" if position >= 1e4 else f"{position:.4g} m"
