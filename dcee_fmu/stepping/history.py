"""The latest samples of a run that may go on for ever."""

from array import array
from collections.abc import Mapping, Sequence

import numpy as np

MOST_SAMPLES = 100_000


class History:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._numbers = list(names), array("d")

    def add(self, values: Mapping[str, float]) -> None:
        self._numbers.fromlist([values[name] for name in self._names])
        if len(self._numbers) > 2 * MOST_SAMPLES * len(self._names):  # seldom, as it moves all
            del self._numbers[: -MOST_SAMPLES * len(self._names)]

    def signals(self) -> dict[str, np.ndarray]:
        rows = np.array(self._numbers).reshape(-1, len(self._names))[-MOST_SAMPLES:]
        return dict(zip(self._names, rows.T, strict=True))

    def restore(self, signals: Mapping[str, np.ndarray]) -> None:
        """A signal that an earlier release did not keep is NaN."""
        absent = np.full(len(signals["time"]), np.nan)
        rows = np.column_stack([signals.get(name, absent) for name in self._names])
        self._numbers = array("d", rows.tobytes())
