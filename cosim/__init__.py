"""Run FMUs together, and measure the result."""

import importlib
from typing import TYPE_CHECKING, Any

from fmu_sources.errors import DceeError

if TYPE_CHECKING:
    from cosim.replays.replay import replay
    from cosim.replays.result import Replay
    from cosim.results.result import Result
    from cosim.simulation import simulate

__all__ = ["DceeError", "Replay", "Result", "replay", "simulate"]

# Loaded on first use, so that commands which need no master start quickly.
_HOMES = {
    "Replay": "cosim.replays.result",
    "replay": "cosim.replays.replay",
    "Result": "cosim.results.result",
    "simulate": "cosim.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
