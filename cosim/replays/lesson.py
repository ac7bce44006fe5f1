"""What each kind of log gives a replay, before the controller runs and after."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from cosim.replays.log_file import LogFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Signals = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Findings:
    text: str
    metrics: dict[str, Any]
    notes: list[str]


class Lesson(Protocol):
    log: LogFile
    times: np.ndarray  # s since the log began
    inputs: dict[str, np.ndarray]  # the controller's, at those times

    def findings(self, signals: Signals) -> Findings: ...

    def draw(self, signals: Signals) -> "Figure": ...


def duration_text(seconds: float) -> str:
    size, unit = time_unit(seconds)
    return f"{seconds / size:.3g} {unit}"


def time_unit(seconds: float) -> tuple[float, str]:
    """The largest of which `seconds` is several."""
    units = ((86400.0, "days"), (3600.0, "h"), (60.0, "min"))
    return next((unit for unit in units if seconds >= 3 * unit[0]), (1.0, "s"))
