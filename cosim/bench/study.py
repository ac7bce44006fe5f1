"""Runs every timing, and gathers what bench.json holds."""

import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from cosim.bench import in_c, in_python, optimizers
from cosim.bench.drives import CASES, TWO_KNOBS
from cosim.bench.in_python import Pass
from cosim.bench.master import time_master
from cosim.bench.ratios import judge
from cosim.bench.recording import Recording, record
from cosim.nlp import fatrop_options, ipopt_options, sqp_options
from cosim.progress import progress_bar

FORMAT_VERSION = 1
MEMBERS = (20, 50, 100, 200)
# Each is the fastest of some twenty settings that is about as accurate as ours in 99 % of solves.
_IPOPT_TUNING = {
    "tol": 1e-2,
    "compl_inf_tol": 1e-2,
    "mu_init": 1e-4,
    "warm_start_init_point": "yes",
}
_FATROP_TUNING = {"tol": 3e-3, "mu_init": 1e-3}

Report = dict[str, Any]
Solvers = Mapping[str, Callable[[], Pass]]


@dataclass(frozen=True)
class Effort:
    stop_time: float = 135.0  # of the drives that give the subproblems
    passes: int = 3
    master_steps: int = 18_000
    most_samples: int | None = None  # of the drives on which whole steps are timed


def run_study(effort: Effort) -> tuple[Report, dict[str, np.ndarray]]:
    """The report, and each contender's microseconds for each sample."""
    recording, sets = record(effort.stop_time), in_c.sets_of_this_machine()
    drives = {name: case.record({}, effort.most_samples) for name, case in CASES.items()}
    for count in MEMBERS:
        settings = {"controller.ensemble_size": count}
        drives[f"step_{count}"] = CASES["cruise"].record(settings, effort.most_samples)
    solvers = {
        "our_c": in_c.solves(recording, False, sets[-1]),
        **({"our_c_base": in_c.solves(recording, False, sets[0])} if sets[1:] else {}),
        "unrolled_c": in_c.solves(recording, True, sets[-1]),
    }
    steps = {name: in_c.whole_steps(own) for name, own in drives.items()}
    rivals = optimizers.contenders(TWO_KNOBS.record({}, effort.most_samples)[0])
    steps |= {f"optimizer_{name}": rival.one_pass for name, rival in rivals.items()}
    times, forces = _take_turns(solvers, steps, _from_python(recording), effort.passes)
    exact = in_python.converged(recording)
    controllers = {
        name: {
            "title": case.title,
            "microseconds": _summary(times[name]),
            "instance_bytes": in_c.instance_bytes(drives[name][0]),
        }
        for name, case in CASES.items()
    }
    report = {
        "format_version": FORMAT_VERSION,
        "machine": _machine() | {"instruction_set": sets[-1]},
        "subproblems": len(recording),
        "solvers": {
            name: {
                "microseconds": _summary(times[name]),
                "newtons_off": _summary(np.abs(found - exact)),
            }
            for name, found in forces.items()
        },
        "controllers": controllers,
        "optimizers": {
            name: {
                "microseconds": _summary(times[f"optimizer_{name}"]),
                "gain_share": rival.gain_share,
            }
            for name, rival in rivals.items()
        },
        "step_microseconds": {str(n): _summary(times[f"step_{n}"]) for n in MEMBERS},
        "instance_bytes": controllers["cruise"]["instance_bytes"],
        "master_microseconds": time_master(effort.master_steps, effort.passes + 2),
    }
    return report | {"targets": judge(report)}, times


def _from_python(recording: Recording) -> Solvers:
    general = partial(in_python.general_solver, recording)
    return {
        "our_python": partial(in_python.our_python, recording),
        "casadi_python": partial(in_python.casadi_python, recording),
        "sqpmethod": general("sqpmethod", sqp_options(1e-3)),
        "fatrop": general("fatrop", fatrop_options(**_FATROP_TUNING)),
        "ipopt_tuned": general("ipopt", ipopt_options(**_IPOPT_TUNING)),
        "ipopt": general("ipopt", ipopt_options(tol=1e-3)),
    }


def _take_turns(
    quick: Solvers, steps: Mapping[str, Callable[[], np.ndarray]], slow: Solvers, rounds: int
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each sample's microseconds, and each solver's forces.

    All that is in C runs between the slow ones, so that a busy spell hits all alike. The median
    over passes takes out what the operating system did meanwhile.
    """
    passes: dict[str, list[np.ndarray]] = {name: [] for name in (*quick, *slow, *steps)}
    forces = {}
    with progress_bar(rounds * len(slow), desc="Timing", unit="pass") as bar:
        for turn in list(slow) * rounds:
            for name, solve_all in {turn: slow[turn], **quick}.items():
                seconds, forces[name] = solve_all()
                passes[name].append(seconds)
            for name, step_all in steps.items():
                passes[name].append(step_all())
            bar.update()
    times = {name: 1e6 * np.median(rows, axis=0) for name, rows in passes.items()}
    return times, {name: forces[name] for name in (*quick, *slow)}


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
