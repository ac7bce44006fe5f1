"""The figure of a replay of knobs, or of a user's own problem."""

import numpy as np
from matplotlib.figure import Figure

from cosim.drawing import INK, RED, label, new_figure
from cosim.replays.lesson import Signals
from cosim.replays.named.report import NamedReport
from cosim.replays.plot import Along


def draw_named(report: NamedReport, signals: Signals) -> Figure:
    """A panel for each logged quantity, first those whose best value is sought."""
    sought, along = report.sought, Along(signals["time"])
    names = list(dict.fromkeys([*sought, *report.ports]))
    heights = [1.8 if name in sought else 1.1 for name in names]
    figure = new_figure(10, sum(heights) + 1)
    column = figure.subplots(len(names), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, name in zip(column, names, strict=True):
        logged = signals[report.ports[name]]
        along.line(axes, logged, color=INK, lw=0.7, label="as logged")
        axes.set_ylabel(label(report.labels[name], report.units[name]))
        if name in sought:
            mean, std = (signals[f"{sought[name]}optimum_{kind}"] for kind in ("mean", "std"))
            along.band(axes, mean, std, "the best ± std")
        elif name == report.ports[name]:
            for limit in report.limits(name):
                if np.nanmin(logged) < limit < np.nanmax(logged):
                    axes.axhline(limit, color=RED, ls=":", lw=1)
    along.finish(list(column), signals["warning"] != 0)
    return figure
