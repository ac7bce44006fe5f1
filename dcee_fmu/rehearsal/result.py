"""What a rehearsal returns."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dcee_fmu.problem.definition import Problem
from fmu_sources.errors import suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Rehearsal(Mapping[str, np.ndarray]):
    """Signals by name: `time`, and the controller's inputs and outputs, an entry a sample.

    `notes` says in words what the controller warned of.
    """

    def __init__(
        self, problem: Problem, signals: dict[str, np.ndarray], notes: tuple[str, ...] = ()
    ) -> None:
        self._problem, self._signals, self.notes = problem, signals, notes

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._signals:
            raise KeyError(f"There is no signal '{name}'. {suggest(name, self._signals)}")
        return self._signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def plot(self) -> "Figure":
        """Each output with its estimated optimum, each input, and the reward."""
        from matplotlib.figure import Figure  # a Python FMU must load without matplotlib

        problem, time = self._problem, self["time"]
        disturbed = [signal for signal in problem.disturbances if self[signal.name].any()]
        panels = [
            (signal.name, signal.unit) for signal in (*problem.outputs, *problem.inputs, *disturbed)
        ]
        panels += [("reward", "")] * ("reward" in self._signals)
        figure = Figure(figsize=(9, 1 + 1.7 * len(panels)), layout="constrained")
        axes = figure.subplots(len(panels), sharex=True)
        for axis, (name, unit) in zip(axes, panels, strict=True):
            axis.plot(time, self[name], label=name)
            axis.set_ylabel(f"{name} ({unit})" if unit else name, parse_math=False)
            axis.grid(alpha=0.3)
        names = problem.estimate_names("mean"), problem.estimate_names("std")
        for axis, mean, std in zip(axes, *names, strict=False):
            axis.plot(time, self[mean], color="C1", linewidth=1, label="estimated optimum")
            low, high = self[mean] - self[std], self[mean] + self[std]
            axis.fill_between(time, low, high, color="C1", alpha=0.2, linewidth=0)
            axis.legend(loc="best")
        axes[-1].set_xlabel("time (s)")
        return figure
