"""The paper's four figures, and those of regret and of the hills."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.compare.electric import hills
from cosim.compare.methods.catalogue import METHODS, read_record, settings_of
from cosim.compare.methods.floor import run_floor
from cosim.compare.report.tables import TITLES, Report
from cosim.compare.runs.drives import FAMILIES
from cosim.compare.runs.trials import METRICS, Fmus, Pool, run_drive
from cosim.drawing import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY, new_figure, save_figure, tidy
from cosim.results.result import Result

Runs = Mapping[str, Mapping[str, np.ndarray]]

_COLOURS = {
    "ours": BLUE,
    "classical": RED,
    "seeker": GREEN,
    "classical_probe": ORANGE,
    "classical_single": PURPLE,
    "ours_tuned": SKY,
    "no_grade": SKY,
    "fixed": PURPLE,
    "floor": "#888888",
}
_RIVALS = ("seeker", "classical", "ours")  # ours is drawn last, on top
_FIRST_LEG = 60.0  # s


def _panels(title: str, *labels: str, height: float = 2.6) -> tuple[Figure, list[Axes]]:
    figure = new_figure(9, 0.9 + height * len(labels))
    figure.suptitle(title)
    panels = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, text in zip(panels, labels, strict=True):
        axes.set_ylabel(text)
        tidy(axes)
    panels[-1].set_xlabel("time [s]")
    return figure, panels


def _draw(axes: Axes, runs: Runs, signal: str, stop_time: float = np.inf) -> None:
    for name, run in runs.items():
        if signal in run:
            shown = run["time"] < stop_time
            style = {"color": _COLOURS[name], "label": TITLES[name], "linewidth": 1.3}
            if name == "seeker":  # its swings would hide the others
                style |= {"linewidth": 0.6, "alpha": 0.4}
            axes.plot(run["time"][shown], run[signal][shown], **style)  # type: ignore[arg-type]


def _finish(figure: Figure, axes: Axes) -> Figure:
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def _responses(runs: Runs, title: str, stop_time: float = np.inf) -> Figure:
    labels = "speed [m/s]", "estimated optimum [m/s]", "force [N]"
    figure, panels = _panels(title, *labels, height=2.3)
    for axes, signal in zip(panels, ("true_speed", "optimum_mean", "force"), strict=True):
        _draw(axes, runs, signal, stop_time)
    time, optimum = runs["ours"]["time"], runs["ours"]["optimum"]
    for axes in panels[:2]:
        shown = time < stop_time
        axes.plot(time[shown], optimum[shown], "--", color=INK, linewidth=1, label="True optimum")
    panels[1].set_ylim(5, 40)
    return _finish(figure, panels[0])


def _dual_terms(runs: Runs) -> Figure:
    terms = ("exploitation", "exploration")
    figure, panels = _panels("The two terms of the objective", *(f"{t} [m²/s²]" for t in terms))
    for axes, term in zip(panels, terms, strict=True):
        _draw(axes, {name: runs[name] for name in ("classical", "ours")}, term, _FIRST_LEG)
        axes.set_yscale("log")
        axes.set_ylim(1e-8, 1e3)
    return _finish(figure, panels[0])


def _radar(report: Report) -> Figure:
    figure = new_figure(9, 7.6)
    figure.suptitle("Medians, as a share of the larger; smaller is better")
    angles = np.pi / 2 + np.arange(4) * 2 * np.pi / 3
    for place, (family, scores) in enumerate(report["families"].items(), 1):
        axes = figure.add_subplot(2, 2, place, projection="polar")
        medians = {
            name: np.array([np.median(scores[name][metric]) for metric in METRICS])
            for name in ("classical", "ours")
        }
        for name, values in medians.items():
            shares = np.resize(values / np.maximum(*medians.values()), 4)
            axes.plot(angles, shares, "o-", color=_COLOURS[name], label=TITLES[name])
            axes.fill(angles, shares, color=_COLOURS[name], alpha=0.12)
        axes.set_xticks(angles[:3] % (2 * np.pi), ["terminal error", "IAE", "regret"])
        axes.set_yticks([0.5, 1.0])
        axes.set_ylim(0, 1.08)
        axes.tick_params(axis="x", pad=8)
        axes.set_title(FAMILIES[family].title, fontweight="bold", fontsize=10)
    return _finish(figure, axes)


def _regret(report: Report) -> Figure:
    figure, names = new_figure(10, 5.6), [*METHODS, "floor"]
    figure.suptitle("Regret of each drive, and the median")
    panels = figure.subplots(2, 2, sharey=True).ravel()
    for axes, (family, scores) in zip(panels, report["families"].items(), strict=True):
        for row, name in enumerate(names):
            regret = scores[name]["regret"]
            heights = row + np.linspace(-0.25, 0.25, len(regret))
            axes.plot(regret, heights, ".", color=_COLOURS[name], alpha=0.6)
            axes.vlines(np.median(regret), row - 0.4, row + 0.4, color=INK)
        axes.set(xlim=(0, None), title=FAMILIES[family].title, ylim=(len(names) - 0.4, -0.6))
        axes.set_yticks(range(len(names)), [TITLES[name] for name in names])
        tidy(axes)
    return figure


def _trips(runs: Mapping[str, Result]) -> Figure:
    figure, panels = _panels("Speed over the hills", *["speed [m/s]"] * len(runs), height=1.9)
    for axes, (name, run) in zip(panels, runs.items(), strict=True):
        place = run["distance"][::5] / 1000
        axes.plot(place, run["speed_limit"][::5], ":", color=RED, label="Speed limit")
        axes.plot(place, run["optimum"][::5], color="#aaaaaa", linewidth=1, label="True optimum")
        axes.plot(place, run["true_speed"][::5], color=_COLOURS[name], linewidth=0.9, label="Speed")
        axes.set_title(TITLES[name], loc="left", fontsize=10)
    panels[-1].set_xlabel("distance [km]")
    return _finish(figure, panels[0])


def _save(figures: Mapping[str, Figure], folder: Path) -> list[str]:
    for name, figure in figures.items():
        save_figure(figure, folder / name)
    return list(figures)


def _draw_drives(fmus: Fmus, report: Report, folder: Path) -> list[str]:
    """The single runs are on the paper's drive, with the baselines as tuned for clean steps."""
    record = read_record()
    runs = {"floor": run_floor(fmus, {})} | {
        name: dict(run_drive(fmus, settings_of(name, "steps", record), {})) for name in _RIVALS
    }
    figures = {
        "speed.png": _responses(runs, "From 15 m/s to an unknown optimum", _FIRST_LEG),
        "dual_terms.png": _dual_terms(runs),
        "radar.png": _radar(report),
        "changing_optimum.png": _responses(runs, "An optimum of 25, 20 and 30 m/s"),
        "regret.png": _regret(report),
    }
    return _save(figures, folder)


def _draw_trips(fmus: Fmus, folder: Path) -> list[str]:
    settings = hills.trip_settings(read_record())
    trips = {name: hills.run_trip(fmus, settings[name], "hills", 0) for name in settings}
    return _save({"hills.png": _trips(trips)}, folder)


def draw_figures(fmus: Fmus, pool: Pool, report: Report, folder: Path) -> list[str]:
    """Returns the names of the files."""
    tasks = [partial(_draw_drives, fmus, report, folder), partial(_draw_trips, fmus, folder)]
    return [name for names in pool.run({"": tasks})[""] for name in names]
