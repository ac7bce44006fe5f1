"""Signals by name, each with a value for each time."""

from collections.abc import Iterator, Mapping

import numpy as np

from fmu_sources.errors import DceeError, suggest


class UnknownSignal(DceeError, KeyError):
    __str__ = DceeError.__str__


class SignalTable(Mapping[str, np.ndarray]):
    _signals: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._signals:
            raise UnknownSignal(f"There is no signal '{name}'. {suggest(str(name), self)}")
        return self._signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self['time'][-1]:g} s: {', '.join(self)}>"
