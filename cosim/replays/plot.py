"""Drawing signals along a log, whose samples may skip its gaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cosim.drawing import BLUE, RED, thin, tidy
from cosim.replays.lesson import time_unit

_MOST_POINTS = 3000  # of a band


class Along:
    def __init__(self, times: np.ndarray) -> None:
        size, self._unit = time_unit(times[-1])
        self._times = times / size
        self._coarse = slice(None, None, len(times) // _MOST_POINTS + 1)

    def line(self, axes: Axes, values: np.ndarray, **style: Any) -> None:
        rows = thin(values)
        axes.plot(self._times[rows], values[rows], **style)

    def band(self, axes: Axes, mean: np.ndarray, std: np.ndarray, text: str) -> None:
        times, mean, std = (values[self._coarse] for values in (self._times, mean, std))
        axes.plot(times, mean, color=BLUE, label=text, zorder=3)
        axes.fill_between(times, mean - std, mean + std, color=BLUE, alpha=0.18, lw=0)

    def finish(self, column: Sequence[Axes], is_warned: np.ndarray) -> None:
        """The first axes get the warnings and the legend, and the last the time."""
        top, times = column[0], self._times[self._coarse]
        if is_warned.any():
            style: dict[str, Any] = {"transform": top.get_xaxis_transform(), "color": RED, "lw": 0}
            top.fill_between(times, 0.97, 1, is_warned[self._coarse], label="warning", **style)
        top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize=9)
        for axes in column:
            tidy(axes)
            axes.tick_params(labelbottom=axes is column[-1])
        column[-1].set(xlabel=f"time [{self._unit}]", xlim=(0, self._times[-1]))
        top.figure.align_ylabels(column)
