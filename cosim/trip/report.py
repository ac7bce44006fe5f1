"""A trip's comparison as a table, as JSON and as a figure."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.trip.arrival import arrival_table, named_drives
from cosim.trip.comparison import FILES, Drive, TripComparison
from fmu_sources.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_KWH, _KMH = 3.6e6, 3.6


def _named(trip: TripComparison) -> dict[str, Drive]:
    if trip.goal.budgets:
        return named_drives(trip)
    return {
        "EcoController": trip.learnt,
        "set cruise for the bare car": trip.set_cruise,
        "best constant in hindsight": trip.best_constant,
    }


def table(trip: TripComparison) -> str:
    if trip.goal.budgets:
        return arrival_table(trip)
    lines = [
        f"  {'':28}{'km/h':>7}{'energy kWh':>12}{'time min':>10}{'cost kWh':>10}{'over best':>11}"
    ]
    for name, drive in _named(trip).items():
        speed = "learnt" if drive.speed is None else f"{_KMH * drive.speed:.1f}"
        lines.append(
            f"  {name:28}{speed:>7}{drive.energy / _KWH:12.2f}{drive.time / 60:10.1f}"
            f"{drive.cost / _KWH:10.2f}{_over(drive.cost, trip.best_constant.cost):>11}"
        )
    lines.append(
        f"Cost is energy plus {trip.time_value / 1e3:g} kWh an hour. Energy leaves out the change "
        "of kinetic energy."
    )
    lines.append(f"Cost against the set cruise: {_over(trip.learnt.cost, trip.set_cruise.cost)}.")
    if trip.equal_time:
        excess = _over(trip.learnt.energy, trip.equal_time.energy)
        lines[-1] += f" Energy against a constant speed that takes as long: {excess}."
    return "\n".join(lines)


def _over(value: float, other: float) -> str:
    return f"{100 * (value - other) / abs(other):+.2f} %" if other else "not known"


def write_trip(trip: TripComparison, folder: Path) -> None:
    from cosim.drawing import save_figure

    document: dict[str, object] = {"format_version": FORMAT_VERSION, "time_value": trip.time_value}
    keys = ["learnt", "set_cruise", "best_constant", "equal_time"]
    if trip.goal.budgets:
        document |= {"goal": trip.goal.budgets, "margins": trip.learnt.margins(trip.goal)}
        keys.append("within_goal")
    drives = {
        key: drive and {name: getattr(drive, name) for name in ("speed", "energy", "time", "cost")}
        for key in keys
        for drive in [getattr(trip, key)]
    }
    write_atomically(folder / FILES[0], json.dumps(document | drives, indent=2) + "\n")
    save_figure(draw_trip(trip), folder / FILES[1])


def draw_trip(trip: TripComparison) -> "Figure":
    """Along the road: the three speeds, their cost over the best one's, the drag, and the hills.

    With a goal, the middle two are how far its budget is overdrawn, and the price of time.
    """
    from cosim.drawing import BLUE, GREEN, INK, ORANGE, new_figure, tidy

    figure = new_figure(10, 8)
    speed, cost, third, height = figure.subplots(4, sharex=True, height_ratios=(3, 2, 1.2, 1))
    ours = trip.learnt.signals
    road = np.linspace(0, ours["distance"][-1], 3000)

    def along(drive: Drive, values: np.ndarray) -> np.ndarray:
        return np.interp(road, drive.signals["distance"], values)

    def spent(drive: Drive) -> np.ndarray:
        signals = drive.signals
        return along(
            drive, signals["energy"] + trip.time_value * (signals["time"] - signals["time"][0])
        )

    km, budgets = road / 1e3, trip.goal.budgets
    margins = trip.best_constant.margins(trip.goal)
    budget = min(budgets, key=lambda name: margins[name] / budgets[name], default="")
    size, unit = (60, "min") if budget == "time" else (_KWH, "kWh")

    def excess(drive: Drive) -> np.ndarray:
        if not budget:
            return spent(drive) - spent(trip.best_constant)
        used, paced = (
            along(it, it.signals[budget] - it.signals[budget][0])
            for it in (drive, trip.within_goal or trip.best_constant)
        )
        return used - budgets[budget] * paced / paced[-1]

    mean, std = (_KMH * along(trip.learnt, ours[f"optimum_{kind}"]) for kind in ("mean", "std"))
    speed.fill_between(
        km, mean - std, mean + std, color=BLUE, alpha=0.15, lw=0, label="its optimum ± std"
    )
    for (name, drive), colour in zip(_named(trip).items(), (BLUE, ORANGE, GREEN), strict=False):
        style = {"color": colour, "label": name, "zorder": 3 if drive is trip.learnt else 2}
        speed.plot(km, _KMH * along(drive, drive.signals["true_speed"]), **style)
        cost.plot(km, excess(drive) / size, **style)
    speed.set_ylim(*speed.get_ylim())
    if "speed_limit" in ours:
        limit = _KMH * along(trip.learnt, ours["speed_limit"])
        speed.plot(km, limit, color=INK, ls=":", lw=1, label="limit")
    speed.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=9)
    is_priced = bool(budget) and "time_price" in ours  # an FMU of release 0.2 has none
    learnt = ours["time_price"] / 1e3 if is_priced else ours["drag"]
    third.plot(km, along(trip.learnt, learnt), color=BLUE)
    grade = along(trip.learnt, ours["grade"]) if "grade" in ours else 0 * road
    height.plot(km, np.cumsum(grade) * road[1], color=INK, lw=1)
    labels = (
        "speed [km/h]",
        f"{budget} over the\ngoal's share [{unit}]"
        if budget
        else "cost over the best\nconstant [kWh]",
        "price of time\n[kWh/h]" if is_priced else "learnt drag\n[N s²/m²]",
        "height [m]",
    )
    for axes, text in zip((speed, cost, third, height), labels, strict=True):
        tidy(axes)
        axes.set_ylabel(text)
    height.set(xlabel="distance [km]", xlim=(0, km[-1]))
    figure.align_ylabels()
    return figure
