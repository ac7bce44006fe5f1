"""Runs every timing, and gathers what bench.json holds."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from cosim.bench import in_c, in_python
from cosim.bench.in_python import Pass
from cosim.bench.master import time_master
from cosim.bench.recording import Recording, record
from cosim.nlp import ipopt_options, sqp_options
from cosim.progress import progress_bar

FORMAT_VERSION = 1
MEMBERS = (20, 50, 100, 200)
# The fastest of some twenty settings that is still as accurate as ours in 99 % of the solves.
_IPOPT_TUNING = {
    "tol": 1e-2,
    "compl_inf_tol": 1e-2,
    "mu_init": 1e-4,
    "warm_start_init_point": "yes",
}

Report = dict[str, Any]
Contenders = Mapping[str, Callable[[], Pass]]


@dataclass(frozen=True)
class Effort:
    stop_time: float = 135.0  # of each drive: all three transients, and the calm after two
    passes: int = 3
    master_steps: int = 18_000


def run_study(effort: Effort) -> tuple[Report, dict[str, np.ndarray]]:
    """The report, and each contender's microseconds for each sample."""
    recording = record(effort.stop_time)
    ours, unrolled = (in_c.load_replay(recording, is_unrolled) for is_unrolled in (False, True))
    from_c: Contenders = {
        "our_c": partial(in_c.time_solves, ours, recording),
        "unrolled_c": partial(in_c.time_solves, unrolled, recording),
        **{f"step_{n}": in_c.whole_steps(ours, n, effort.stop_time) for n in MEMBERS},
    }
    passes = _take_turns(from_c, _from_python(recording), effort.passes)
    # The median over passes takes out what the operating system did meanwhile.
    times = {name: 1e6 * np.median([p[0] for p in passes[name]], axis=0) for name in passes}
    exact = in_python.converged(recording)
    report = {
        "format_version": FORMAT_VERSION,
        "machine": _machine(),
        "subproblems": len(recording),
        "solvers": {
            name: {
                "microseconds": _summary(times[name]),
                "newtons_off": _summary(np.abs(passes[name][0][1] - exact)),
            }
            for name in passes
            if not name.startswith("step_")
        },
        "step_microseconds": {str(n): _summary(times[f"step_{n}"]) for n in MEMBERS},
        "instance_bytes": in_c.instance_bytes(),
        "master_microseconds": time_master(effort.master_steps, effort.passes + 2),
    }
    return report | {"targets": judge(report)}, times


def _from_python(recording: Recording) -> Contenders:
    general = partial(in_python.general_solver, recording)
    return {
        "our_python": partial(in_python.our_python, recording),
        "casadi_python": partial(in_python.casadi_python, recording),
        "sqpmethod": general("sqpmethod", sqp_options(1e-3)),
        "ipopt_tuned": general("ipopt", ipopt_options(**_IPOPT_TUNING)),
        "ipopt": general("ipopt", ipopt_options(tol=1e-3)),
    }


def _take_turns(quick: Contenders, slow: Contenders, rounds: int) -> dict[str, list[Pass]]:
    """The quick ones run between the slow ones, so that a busy spell hits all alike."""
    passes: dict[str, list[Pass]] = {name: [] for name in (*quick, *slow)}
    with progress_bar(rounds * len(slow), desc="Timing", unit="pass") as bar:
        for turn in list(slow) * rounds:
            for name, one_pass in {turn: slow[turn], **quick}.items():
                passes[name].append(one_pass())
            bar.update()
    return passes


def _summary(values: np.ndarray) -> dict[str, float]:
    median, p99, most = np.percentile(values, [50, 99, 100]).tolist()
    return {"mean": float(values.mean()), "median": median, "p99": p99, "max": most}


def _machine() -> dict[str, str]:
    from cpuinfo import get_cpu_info

    return {
        "cpu": get_cpu_info().get("brand_raw", platform.machine()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: version(name) for name in ("casadi", "fmpy", "ziglang")},
    }


def judge(report: Report) -> list[dict[str, Any]]:
    solve = {name: found["microseconds"]["mean"] for name, found in report["solvers"].items()}
    step = {int(n): found["mean"] for n, found in report["step_microseconds"].items()}
    master = report["master_microseconds"]
    at_least = {
        "ipopt": (solve["ipopt"] / step[20], 2000),
        "ipopt_tuned": (solve["ipopt_tuned"] / step[20], 2000),
        "unrolled": (solve["unrolled_c"] / solve["our_c"], 2),
    }
    at_most = {
        "step": (step[20], 3),
        "members": (step[200] / step[20], 10),
        "memory": (report["instance_bytes"] / 1000, 32),
        "master": (master["loop"] / min(master["fmpy_plant"], master["fmpy_controller"]), 2),
        "length": (10 * master["long_loop"] / master["loop"], 10),
    }
    return [
        {"target": name, "value": value, side: limit, "met": sign * value <= sign * limit}
        for side, sign, targets in (("at_least", -1, at_least), ("at_most", 1, at_most))
        for name, (value, limit) in targets.items()
    ]
