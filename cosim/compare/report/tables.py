"""The tables of compare.md and docs/reference/comparison.md, made from what compare.json holds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.compare.electric.hills import ROADS
from cosim.compare.methods.catalogue import ABLATIONS, METHODS
from cosim.compare.methods.readings import READINGS
from cosim.compare.report.aims import mean_difference, ratio_of_means
from cosim.compare.runs.drives import FAMILIES
from cosim.compare.runs.trials import METRICS
from cosim.tables import number, table

Report = Mapping[str, Any]

TITLES = {name: method.title for name, method in (METHODS | ABLATIONS).items()} | {
    "floor": "Floor",
    "no_grade": "Ours, without the grade",
    "fixed": "Fixed cruise, still-air optimum",
    "matched": "Fixed cruise, our trip time",
}
HEADINGS = {"terminal_error": "Terminal error, m/s", "iae": "IAE, m/s", "regret": "Regret"}
_FAMILY_TITLES = [family.title.capitalize() for family in FAMILIES.values()]
_PAIRS = {
    "Regret: same probe, one setting each": ("ours", "classical_single", "regret"),
    "Force travel: same probe, one setting each": ("ours", "classical_single", "force_travel"),
    "Regret: same probe, both tuned for each": ("ours_tuned", "classical_probe", "regret"),
    "Regret: the baseline has no probe": ("ours", "classical", "regret"),
    "Regret: the floor, from that baseline": ("floor", "classical", "regret"),
}


def _spread(values: Sequence[float]) -> str:
    low, median, high = np.percentile(values, [25, 50, 75])
    return f"{number(median)} ({number(low, 2)} to {number(high, 2)})"


def _interval(found: Mapping[str, Any]) -> str:
    ends = " to ".join(number(end, 2) for end in found.get("interval", ()))
    return number(found["value"], 2) + (f" ({ends})" if ends else "")


def methods(report: Report) -> str:
    rows = [
        [
            FAMILIES[family].title.capitalize() * (name == "ours"),
            TITLES[name],
            *(_spread(scores[name][metric]) for metric in METRICS),
            number(np.mean(scores[name]["regret"])),
            number(np.median(scores[name]["force_travel"]) / 1000),
        ]
        for family, scores in report["families"].items()
        for name in (*METHODS, "floor")
        if name in scores  # an earlier report lacks some
    ]
    return table(["Drives", "Method", *HEADINGS.values(), "Mean regret", "Force travel, kN"], rows)


def reductions(report: Report) -> str:
    """Each baseline against our variant that had the same freedom."""

    def cut(scores: Report, ours: str, theirs: str, metric: str) -> str:
        found = ratio_of_means(*(np.array(scores[name][metric]) for name in (ours, theirs)))
        low, high = (f"{100 * (1 - end):.0f}" for end in reversed(found["interval"]))
        return f"{100 * (1 - found['value']):.1f} ({low} to {high})"

    rows = [
        [title, *(cut(scores, *pair) for scores in report["families"].values())]
        for title, pair in _PAIRS.items()
        if pair[1] in report["families"]["steps"]
    ]
    return table(["Fall in the mean, %", *_FAMILY_TITLES], rows)


def ablation(report: Report) -> str:
    def change(scores: Report, name: str) -> str:
        return _interval(mean_difference(scores[name]["regret"], scores["ours"]["regret"]))

    rows = [
        [TITLES[name], *(change(scores, name) for scores in report["families"].values())]
        for name in ABLATIONS
    ]
    return table(["Rise in mean regret", *_FAMILY_TITLES], rows)


def ipopt(report: Report) -> str:
    rows = []
    for title, scores in zip(_FAMILY_TITLES, report["families"].values(), strict=True):
        if "ipopt" not in scores:
            continue
        theirs, count = scores["ipopt"], len(scores["ipopt"]["regret"])
        pairs = [(np.mean(theirs[name]), np.mean(scores["ours"][name][:count])) for name in METRICS]
        cells = [f"{number(first)} / {number(second)}" for first, second in pairs]
        rows.append([title, str(count), *cells, str(sum(theirs["unconverged"]))])
    return table(["IPOPT / ours, means", "Seeds", *HEADINGS.values(), "Unconverged"], rows)


def paper_estimator(report: Report) -> str:
    def cells(key: str) -> list[str]:
        found = report["paper_estimator"][key]
        errors = np.percentile(found["random_drives"], [50, 95])
        return [number(error, 2) for error in (*errors, max(found["paper_drive"]))]

    rows = [
        [method.title, *cells(f"reading/{name}"), cells(f"fitted/{name}")[2]]
        + cells(f"fitted/{name}")[:1]
        for name, method in READINGS.items()
    ]
    rows.append(["Our estimator, not tuned", *cells("ours"), "", ""])
    head = ["Settled error, m/s", "Median", "95th percentile", "Worst leg of 25, 20, 30"]
    return table([*head, "Fitted: that leg", "Fitted: median"], rows)


def wind(report: Report) -> str:
    def row(title: str, key: str = "", value: object = None) -> list[str]:
        chosen = [case["settled_errors"] for case in report["wind"] if case.get(key) == value]
        errors = np.concatenate(chosen)
        found = np.percentile(errors, [50, 95, 100])
        return [title, str(errors.size), *(number(error, 2) for error in found)]

    rows = [
        row(f"`{key}` {value}", key, value)
        for key in ("preset", "mass_factor", "coupling")
        for value in dict.fromkeys(case[key] for case in report["wind"])
    ]
    head = ["Settled error, m/s", "Legs", "Median", "95th percentile", "Worst"]
    return table(head, [*rows, row("All")])


def _trip(scores: Report) -> list[str]:
    mean = {name: float(np.mean(values)) for name, values in scores.items()}
    return [
        number(mean["regret"]),
        number(mean["regret_per_hour"]),
        f"{mean['energy'] / 3.6e6:.2f}",
        f"{mean['trip_time'] / 60:.1f}",
        f"{max(scores['speed_limit_excess']):.2f}",
        f"{mean['reversals']:.0f}",
        f"{mean['rms_acceleration']:.2f}",
    ]


def trips(report: Report) -> str:
    rows = []
    for road, found in report["trips"].items():
        for name, scores in found.items():
            rows.append([ROADS[road].capitalize() * (name == "ours"), TITLES[name], *_trip(scores)])
        turns = f"{np.mean(found['ours']['optimum_reversals']):.0f}"
        rows.append(["", "The optimum itself", *[""] * 5, turns, ""])
    head = ["Road", "Controller", "Regret", "Per hour", "Energy, kWh", "Time, min"]
    return table([*head, "Over limit, m/s", "Reversals", "RMS m/s²"], rows)


TABLES: dict[str, Callable[[Report], str]] = {
    make.__name__: make
    for make in (methods, reductions, ipopt, ablation, paper_estimator, wind, trips)
}


def all_tables(report: Report) -> str:
    return "\n\n".join(make(report) for make in TABLES.values()) + "\n"
