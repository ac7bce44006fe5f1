"""The tables and the plot of `dcee bench`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cosim.bench.ratios import ratios
from cosim.drawing import BLUE, INK, ORANGE, new_figure, tidy
from cosim.tables import number, table

Report = Mapping[str, Any]

_SOLVERS = {
    "our_c": "Ours, C",
    "our_c_base": "Ours, C, with SSE2 only",
    "unrolled_c": "Gauss-Newton on CasADi's unrolled C",
    "our_python": "Ours, Python",
    "casadi_python": "Gauss-Newton through CasADi, Python",
    "sqpmethod": "sqpmethod",
    "fatrop": "FATROP, tuned",
    "ipopt_tuned": "IPOPT, tuned",
    "ipopt": "IPOPT, stock",
}
_OPTIMIZERS = {
    "ours": "DceeOptimizer, with its defaults",
    "seeker": "Extremum seeker in C, tuned",
    "gaussian": "Gaussian process in Python, tuned",
}
_MASTER = {
    "fmpy_plant": "fmpy.simulate_fmu, plant alone",
    "fmpy_controller": "fmpy.simulate_fmu, controller alone",
    "loop": "cosim.simulate, both in closed loop",
    "long_loop": "the same, ten times longer",
}
_STATISTICS = {"mean": "Mean", "median": "Median", "p99": "99 %", "max": "Max"}


def _statistics(found: Mapping[str, float]) -> list[str]:
    return [number(found[name]) for name in _STATISTICS]


def _solvers(report: Report) -> str:
    ours, rows = report["solvers"]["our_c"]["microseconds"]["mean"], []
    for name in report["solvers"]:
        time, miss = (report["solvers"][name][key] for key in ("microseconds", "newtons_off"))
        misses = " / ".join(number(miss[key], 2) for key in ("median", "p99", "max"))
        rows.append([_SOLVERS[name], *_statistics(time), number(time["mean"] / ours), misses])
    head = [f"{report['subproblems']} solves, microseconds", *_STATISTICS.values(), "Over ours"]
    return table([*head, "N off: median / 99 % / max"], rows)


def _members(report: Report) -> str:
    steps = report["step_microseconds"]
    rows = [[f"{count} members", *_statistics(steps[count])] for count in steps]
    return table(["DceeController's step, microseconds", *_STATISTICS.values()], rows)


def _master(report: Report) -> str:
    rows = [[title, number(report["master_microseconds"][key])] for key, title in _MASTER.items()]
    return table(["Master", "Microseconds a step"], rows)


def _controllers(report: Report) -> str:
    rows = [
        [found["title"], *_statistics(found["microseconds"]), number(found["instance_bytes"] / 1e3)]
        for found in report["controllers"].values()
    ]
    return table(["Whole step, microseconds", *_STATISTICS.values(), "Instance, kB"], rows)


def _optimizers(report: Report) -> str:
    rows = [
        [_OPTIMIZERS[name], *_statistics(found["microseconds"]), f"{100 * found['gain_share']:.1f}"]
        for name, found in report["optimizers"].items()
    ]
    return table(["Two knobs, microseconds a sample", *_STATISTICS.values(), "Gain, %"], rows)


def _ratios(report: Report) -> str:
    rows = [[ratio.title, number(ratio.value)] for ratio in ratios(report).values()]
    return table(["Ratio of mean times", "Measured"], rows)


def _machine(report: Report) -> str:
    machine = report["machine"]
    hardware = [machine[key] for key in ("cpu", "instruction_set", "system") if key in machine]
    software = [f"{name} {text}" for name, text in machine.items() if text not in hardware]
    return table(["Machine", "Software"], [[", ".join(hardware), ", ".join(software)]])


def tables(report: Report) -> dict[str, str]:
    """An earlier release's report has fewer."""
    makers = _machine, _controllers, _optimizers, _solvers, _members, _master, _ratios
    named = {make.__name__.lstrip("_"): make for make in makers}
    lacking = {"controllers", "optimizers"} - report.keys()
    return {name: make(report) for name, make in named.items() if name not in lacking}


def all_tables(report: Report) -> str:
    return "\n\n".join(tables(report).values()) + "\n"


def draw_times(report: Report, times: Mapping[str, np.ndarray]) -> Figure:
    steps = {name: f"Whole step: {found['title']}" for name, found in report["controllers"].items()}
    steps |= {f"optimizer_{name}": _OPTIMIZERS[name] for name in report["optimizers"]}
    titles = steps | {name: _SOLVERS[name] for name in report["solvers"]}
    figure = new_figure(9, 7.5)
    figure.suptitle("Time of each sample, and the mean")
    axes = figure.subplots()
    for row, name in enumerate(titles):
        heights = row + np.random.default_rng(0).uniform(-0.3, 0.3, times[name].size)
        colour = BLUE if name in report["controllers"] or "our" in name else ORANGE
        axes.plot(times[name], heights, ".", color=colour, markersize=2, alpha=0.25)
        axes.vlines(times[name].mean(), row - 0.4, row + 0.4, color=INK)
    axes.set(xscale="log", xlabel=f"µs on {report['machine']['cpu']}")
    axes.set_yticks(range(len(titles)), list(titles.values()))
    axes.invert_yaxis()
    tidy(axes)
    return figure
