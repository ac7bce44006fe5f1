"""The tables and the plot of `dcee bench`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cosim.drawing import BLUE, INK, ORANGE, new_figure, tidy
from cosim.tables import number, table, verdict

Report = Mapping[str, Any]

_SOLVERS = {
    "our_c": "Ours, C",
    "unrolled_c": "Gauss-Newton on CasADi's unrolled C",
    "our_python": "Ours, Python",
    "casadi_python": "Gauss-Newton through CasADi, Python",
    "sqpmethod": "sqpmethod",
    "ipopt_tuned": "IPOPT, tuned",
    "ipopt": "IPOPT, stock",
}
_MASTER = {
    "fmpy_plant": "fmpy.simulate_fmu, plant alone",
    "fmpy_controller": "fmpy.simulate_fmu, controller alone",
    "loop": "cosim.simulate, both in closed loop",
    "long_loop": "the same, ten times longer",
}
_TARGETS = {
    "ipopt": "Stock IPOPT over a whole C step",
    "ipopt_tuned": "Tuned IPOPT over a whole C step",
    "unrolled": "Unrolled C over our C solve",
    "step": "A whole C step, microseconds",
    "members": "A step with 200 members over one with 20",
    "memory": "An instance, kB",
    "master": "A closed-loop step over FMPy's faster one",
    "length": "A ten times longer run over the short one",
}
_STATISTICS = {"mean": "Mean", "median": "Median", "p99": "99 %", "max": "Max"}


def _statistics(found: Mapping[str, float]) -> list[str]:
    return [number(found[name]) for name in _STATISTICS]


def _solvers(report: Report) -> str:
    ours, rows = report["solvers"]["our_c"]["microseconds"]["mean"], []
    for name, title in _SOLVERS.items():
        time, miss = (report["solvers"][name][key] for key in ("microseconds", "newtons_off"))
        misses = " / ".join(number(miss[key], 2) for key in ("median", "p99", "max"))
        rows.append([title, *_statistics(time), number(time["mean"] / ours), misses])
    head = ["Solve, microseconds", *_STATISTICS.values(), "Over ours"]
    return table([*head, "N off: median / 99 % / max"], rows)


def _steps(report: Report) -> str:
    steps = report["step_microseconds"]
    rows = [[f"{count} members", *_statistics(steps[count])] for count in steps]
    return table(["Whole C step, microseconds", *_STATISTICS.values()], rows)


def _master(report: Report) -> str:
    rows = [[title, number(report["master_microseconds"][key])] for key, title in _MASTER.items()]
    return table(["Master", "Microseconds a step"], rows)


def _targets(report: Report) -> str:
    rows = []
    for found in report["targets"]:
        side = "at_least" if "at_least" in found else "at_most"
        wanted = f"{side.replace('_', ' ')} {found[side]}"
        rows.append(
            [_TARGETS[found["target"]], number(found["value"]), wanted, verdict(found["met"])]
        )
    return table(["Target", "Measured", "Wanted", "Verdict"], rows)


def all_tables(report: Report) -> str:
    machine = ", ".join(f"{name} {text}" for name, text in report["machine"].items())
    parts = [make(report) for make in (_solvers, _steps, _master, _targets)]
    return "\n\n".join([f"{report['subproblems']} subproblems; {machine}", *parts]) + "\n"


def draw_times(report: Report, times: Mapping[str, np.ndarray]) -> Figure:
    titles = {"our_c": "", "step_20": "Ours, C, with learning: a whole step"} | _SOLVERS
    figure = new_figure(9, 5)
    figure.suptitle(f"Time of each of {report['subproblems']} samples, and the mean")
    axes = figure.subplots()
    for row, name in enumerate(titles):
        heights = row + np.random.default_rng(0).uniform(-0.3, 0.3, times[name].size)
        colour = BLUE if titles[name].startswith("Ours") else ORANGE
        axes.plot(times[name], heights, ".", color=colour, markersize=2, alpha=0.25)
        axes.vlines(times[name].mean(), row - 0.4, row + 0.4, color=INK)
    axes.set(xscale="log", xlabel=f"µs on {report['machine']['cpu']}")
    axes.set_yticks(range(len(titles)), list(titles.values()))
    axes.invert_yaxis()
    tidy(axes)
    return figure
