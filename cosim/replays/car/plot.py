"""The figure of a car's replay."""

import numpy as np
from matplotlib.figure import Figure

from cosim.drawing import BLUE, INK, ORANGE, label, new_figure, tidy
from cosim.replays.car.report import KMH, KWH, CarReport
from cosim.replays.lesson import Signals
from cosim.replays.plot import Along


def draw_drive(report: CarReport, signals: Signals) -> Figure:
    """Left, the learning along the drive. Right, the energy and the cost of each speed."""
    figure, controller = new_figure(11, 6.5), report.controller
    grid = figure.add_gridspec(3, 2, width_ratios=(2.4, 1), height_ratios=(2, 1, 1))
    speed = figure.add_subplot(grid[0, 0])
    drag, efficiency = (figure.add_subplot(grid[row, 0], sharex=speed) for row in (1, 2))
    learnt, fitted, along = report.learnt(signals), report.fitted(), Along(signals["time"])

    along.line(speed, KMH * signals["speed"], color=INK, lw=0.7, label="as driven")
    mean, std = (KMH * signals[f"optimum_{kind}"] for kind in ("mean", "std"))
    along.band(speed, mean, std, f"{label(controller.name)} ± std")
    along.line(drag, signals["drag"], color=BLUE)
    along.line(efficiency, signals["efficiency"], color=BLUE)
    for axes, value, text in (
        (speed, KMH * fitted.best_speed, "speed, and the best [km/h]"),
        (drag, fitted.car.drag, "air drag [N s²/m²]"),
        (efficiency, fitted.car.efficiency, "efficiency"),
    ):
        axes.axhline(value, color=ORANGE, ls="--", label="fit of the whole log")
        axes.set_ylabel(text)
    along.finish([speed, drag, efficiency], signals["warning"] != 0)

    curves = figure.add_subplot(grid[:, 1])
    speeds = np.linspace(8, 1.25 * max(learnt.best_speed, fitted.best_speed, 20), 100)
    for it, colour, style in ((learnt, BLUE, "-"), (fitted, ORANGE, "--")):
        points = np.append(speeds, max(it.best_speed, 1))
        energy = 1e5 / KWH * it.car.energy_per_distance(points)
        cost = energy + 1e5 / KWH * controller["time_value"] / points
        for values in (energy, cost):
            curves.plot(KMH * speeds, values[:-1], color=colour, ls=style)
        curves.plot(KMH * points[-1], cost[-1], "o", color=colour)
    for text, values in (("energy", energy), ("cost, with time", cost)):
        place = (KMH * speeds[15], values[15])
        curves.annotate(text, place, xytext=(4, 14), textcoords="offset points")
    curves.set(xlabel="steady speed on a level road [km/h]", ylabel="kWh/100 km", ylim=(0, None))
    tidy(curves)
    return figure
