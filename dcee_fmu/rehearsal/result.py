"""What a rehearsal returns."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dcee_fmu.kinds.knobs.problem import LARGEST, KnobProblem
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
        """Each output with its estimated optimum, each input and measured signal, and the reward.

        The band is two standard deviations wide on each side. Warnings are shaded red.
        """
        from matplotlib.figure import Figure  # a Python FMU must load without matplotlib

        problem, time = self._problem, self["time"]
        disturbed = [signal for signal in problem.disturbances if self[signal.name].any()]
        constraints = problem.constraints if isinstance(problem, KnobProblem) else ()
        shown = *problem.outputs, *problem.inputs, *constraints, *disturbed
        panels = [(signal.name, signal.unit) for signal in shown]
        panels += [("reward", "")] * ("reward" in self._signals)
        figure = Figure(figsize=(9, 1 + 1.7 * len(panels)), layout="constrained")
        axes = figure.subplots(len(panels), sharex=True)
        for axis, (name, unit) in zip(axes, panels, strict=True):
            axis.plot(time, self[name], linewidth=1, label=name)
            axis.set_ylabel(f"{name} ({unit})" if unit else name, parse_math=False)
            axis.grid(alpha=0.3)
        for signal in constraints:
            for limit in (limit for limit in signal.limits or () if abs(limit) < LARGEST):
                axes[shown.index(signal)].axhline(limit, color="C3", linestyle=":")
        if "warning" in self._signals and self["warning"].any():
            axes[-1].fill_between(
                time, 0, 1, where=self["warning"] > 0, color="C3", alpha=0.15, linewidth=0,
                transform=axes[-1].get_xaxis_transform(),
            )  # fmt: skip
        names = problem.estimate_names("mean"), problem.estimate_names("std")
        for axis, mean, std in zip(axes, *names, strict=False):
            axis.plot(
                time, self[mean], color="C1", linewidth=1, zorder=1, label="estimated optimum"
            )
            axis.set_ylim(axis.get_ylim())  # the first, wide band must not flatten the rest
            low, high = self[mean] - 2 * self[std], self[mean] + 2 * self[std]
            axis.fill_between(time, low, high, color="C1", alpha=0.2, linewidth=0)
            axis.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0
            )
        axes[-1].set_xlabel("time (s)")
        return figure
