"""The ratios that a run of the benchmark is read by, and what the project aims at for each."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Ratio(NamedTuple):
    title: str
    value: float
    side: str  # "at_least" or "at_most"
    limit: float


def ratios(report: Mapping[str, Any]) -> dict[str, Ratio]:
    solve = {name: found["microseconds"]["mean"] for name, found in report["solvers"].items()}
    members = {int(n): found["mean"] for n, found in report["step_microseconds"].items()}
    controllers = report.get("controllers", {})  # 0.1 timed only the cruise, by its members
    step = {name: found["microseconds"]["mean"] for name, found in controllers.items()}
    titles = {name: found["title"] for name, found in controllers.items()}
    master, cruise = report["master_microseconds"], step.get("cruise", members[20])
    fmpy = min(master["fmpy_plant"], master["fmpy_controller"])
    # fmt: off
    return {
        "ipopt": Ratio("Stock IPOPT over a whole step", solve["ipopt"] / cruise, "at_least", 3000),
        **({"ipopt_single": Ratio("Stock IPOPT over a whole step in single precision",
                                  solve["ipopt"] / step["single"], "at_least", 5000)}
           if "single" in step else {}),
        "ipopt_tuned": Ratio(
            "Tuned IPOPT over a whole step", solve["ipopt_tuned"] / cruise, "at_least", 2000),
        "unrolled": Ratio(
            "Unrolled C over our solve", solve["unrolled_c"] / solve["our_c"], "at_least", 4),
        **{
            name: Ratio(f"{titles[name]} over {titles['cruise']}", step[name] / cruise,
                        "at_most", limit)
            for name, limit in {"eco": 2, "one_knob": 3, "four_knobs": 15}.items()
            if name in step
        },
        "members": Ratio(
            "A step with 200 members over one with 20", members[200] / members[20], "at_most", 10),
        "master": Ratio(
            "A closed-loop step over FMPy's faster one", master["loop"] / fmpy, "at_most", 2),
        "length": Ratio(
            "A ten times longer run over the short one",
            10 * master["long_loop"] / master["loop"], "at_most", 10),
    }
    # fmt: on


def judge(report: Mapping[str, Any]) -> list[dict[str, Any]]:
    """What bench.json holds as `targets`."""
    sizes = {
        "step": Ratio("", report["step_microseconds"]["20"]["mean"], "at_most", 3),
        "memory": Ratio("", report["instance_bytes"] / 1000, "at_most", 32),
    }
    return [
        {
            "target": name,
            "value": value,
            side: limit,
            "met": value >= limit if side == "at_least" else value <= limit,
        }
        for name, (_, value, side, limit) in (ratios(report) | sizes).items()
    ]
