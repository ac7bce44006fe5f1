"""The figure of a HiL run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.drawing import BLUE, INK, RED, new_figure, tidy


def draw_car(signals: Mapping[str, np.ndarray], summary: Mapping[str, Any]) -> Figure:
    """The paper's figure: speed, estimate, force and computation time.

    `signals` has the FMUs' outputs ("plant.optimum"), the bus's ("speed") and the timing.
    """
    time = signals["time"]
    known = {name: values for name, values in signals.items() if np.isfinite(values).any()}
    figure = new_figure(9, 9 + 1.5 * ("disturbance" in known))
    panels = figure.subplots(4 + ("disturbance" in known), sharex=True)
    speed, estimate, force, *road, effort = panels
    figure.suptitle(_title(summary), parse_math=False)

    speed.plot(time, signals["speed"], color=BLUE, label="speed")
    if "environment.speed_limit" in known:
        speed.plot(time, known["environment.speed_limit"], ":", color=RED, label="limit")
    for panel in road:
        panel.plot(time, known["disturbance"], color=BLUE, linewidth=0.8)
    if "controller.optimum_mean" in known:
        mean, spread = known["controller.optimum_mean"], known.get("controller.optimum_std", 0)
        estimate.plot(time, mean, color=BLUE, label="estimate")
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": "± 1 deviation"}
        estimate.fill_between(time, mean - spread, mean + spread, **band)
    # The plant's optimum is that of its reward, and says nothing of a controller that takes none.
    for panel in (speed, estimate) if "plant.optimum" in known and "reward" in signals else ():
        panel.plot(time, known["plant.optimum"], "--", color=INK, linewidth=1, label="optimum")
    force.plot(time, signals["controller.force"], color=BLUE, drawstyle="steps-post")
    if "controller_step_time" in known:
        micros = 1e6 * known["controller_step_time"]
        label = f"mean {np.nanmean(micros):.0f} µs, max {np.nanmax(micros):.0f} µs"
        effort.plot(time, micros, ".", color=BLUE, markersize=2, label=label)
        effort.set_yscale("log" if np.nanmax(micros) > 20 * np.nanmin(micros) > 0 else "linear")

    labels = ["speed [m/s]", "best speed [m/s]", "force [N]", *["grade or disturbance"] * len(road)]
    labels += ["computation time [µs]"]
    for panel, label in zip(panels, labels, strict=True):
        _shade_timeouts(panel, time, known, "timeout" * (panel is speed))
        panel.set_ylabel(label)
        tidy(panel)
        panel.margins(x=0)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(
                loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0
            )
    effort.set_xlabel("time [s]")
    return figure


def mark_run(
    figure: Figure, timing: Mapping[str, np.ndarray], summary: Mapping[str, Any]
) -> Figure:
    """Adds the bus's faults and timeouts to the figure of `dcee run`."""
    figure.suptitle(_title(summary), parse_math=False)
    for panel in figure.axes:
        axis = np.linspace(*panel.get_xlim(), len(timing["time"]))  # which may be in minutes
        _shade_timeouts(panel, axis, timing, "")
    return figure


def _shade_timeouts(
    panel: Axes, time: np.ndarray, timing: Mapping[str, np.ndarray], label: str
) -> None:
    is_alone = sum(timing.get(f"{role}_timeout", 0) for role in ("plant", "controller")) > 0
    if np.any(is_alone):
        panel.fill_between(
            time, 0, 1, is_alone, label=label, color=RED, alpha=0.15, linewidth=0, step="post",
            transform=panel.get_xaxis_transform(),
        )  # fmt: skip


def _title(summary: Mapping[str, Any]) -> str:
    faults = summary["faults"]
    conditions = [f"{100 * faults[k]:g} % {k}" for k in ("loss", "corruption") if faults[k]]
    conditions += [f"{faults['delay']:g} samples of delay"] * bool(faults["delay"])
    conditions += [f"speed-up {summary['speed_up']:g}"] * (summary["speed_up"] != 1)
    return ", ".join([" and ".join(summary["fmus"].values()) + " over CAN", *conditions])
