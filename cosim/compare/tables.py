"""The tables of compare.md and docs/comparison.md, made from what compare.json holds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.compare.aims import mean_difference
from cosim.compare.drives import FAMILIES
from cosim.compare.hills import ROADS
from cosim.compare.methods import ABLATIONS, METHODS
from cosim.compare.readings import READINGS
from cosim.compare.trials import METRICS
from cosim.tables import number, table, verdict

Report = Mapping[str, Any]

PAPER = {"terminal_error": 83.5, "iae": 66.7, "regret": 84.3}  # reductions, in %
TITLES = {name: method.title for name, method in (METHODS | ABLATIONS).items()} | {
    "floor": "Floor",
    "no_grade": "Ours, without the grade",
    "fixed": "Fixed cruise, still-air optimum",
    "matched": "Fixed cruise, our trip time",
}
HEADINGS = {"terminal_error": "Terminal error, m/s", "iae": "IAE, m/s", "regret": "Regret"}
_FAMILY_TITLES = [family.title.capitalize() for family in FAMILIES.values()]
_AIMS = {
    "classical": "Regret above the floor, over classical DCEE's",
    "exploration": "Regret, less that with residual and probe off",
    "seeker": "Regret, over extremum seeking's",
    "wind_median": "Settled error of the worst preset, median, m/s",
    "wind_p95": "Settled error of the worst preset, 95th percentile, m/s",
    "hills_seeker": "Regret, over extremum seeking's",
    "hills_fixed": "Regret, over a fixed cruise's",
    "hills_limits": "Most speed over a limit, m/s",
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
    ]
    return table(["Drives", "Method", *HEADINGS.values(), "Mean regret", "Force travel, kN"], rows)


def reductions(report: Report) -> str:
    def cut(scores: Report, metric: str) -> str:
        ours, theirs = (np.median(scores[name][metric]) for name in ("ours", "classical"))
        return f"{100 * (1 - ours / theirs):.1f} %"

    rows = [["The paper", *(f"{PAPER[metric]} %" for metric in METRICS), ""]]
    for title, scores in zip(_FAMILY_TITLES, report["families"].values(), strict=True):
        most = 1 - np.median(scores["floor"]["regret"]) / np.median(scores["classical"]["regret"])
        rows.append([title, *(cut(scores, metric) for metric in METRICS), f"{100 * most:.1f} %"])
    head = [
        "Reduction from classical DCEE",
        "Terminal error",
        "IAE",
        "Regret",
        "The floor's regret",
    ]
    return table(head, rows)


def aims(report: Report) -> str:
    cases = {name: family.title for name, family in FAMILIES.items()}
    rows = [
        [
            _AIMS[aim["aim"]],
            cases.get(aim["case"], aim["case"]),
            _interval(aim),
            f"{aim['limit']:g}",
            verdict(aim["met"]),
        ]
        for aim in report["aims"]
    ]
    return table(["Aim", "Case", "Measured", "At most", "Verdict"], rows)


def ablation(report: Report) -> str:
    def change(scores: Report, first: str, second: str) -> str:
        return _interval(mean_difference(scores[first]["regret"], scores[second]["regret"]))

    pairs = {TITLES[name]: (name, "ours") for name in ABLATIONS}
    pairs["Gradient law for Gauss-Newton, both tuned"] = ("classical_probe", "ours_tuned")
    rows = [
        [title, *(change(scores, *pair) for scores in report["families"].values())]
        for title, pair in pairs.items()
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
    for make in (methods, reductions, ipopt, ablation, paper_estimator, wind, trips, aims)
}


def all_tables(report: Report) -> str:
    return "\n\n".join(make(report) for make in TABLES.values()) + "\n"
