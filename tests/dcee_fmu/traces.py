"""Traces of every kind of controller, faulty inputs included, to prove that a change moves no bit.

python -m tests.dcee_fmu.traces FILE.npz [WORD]    records FILE, or compares with it if it exists
"""

import math
import sys
from pathlib import Path

import numpy as np

from dcee_fmu import cruise_problem
from dcee_fmu.builtin.eco import eco_problem
from dcee_fmu.builtin.optimizer import optimizer_problem
from dcee_fmu.controller import Controller
from dcee_fmu.settings import configure
from tests.dcee_fmu.problems import CASES

SAMPLES = 2400
BAD = (math.nan, math.inf, -1e300, 0.0, 1e7)


def car(values, noise):
    """Gusts push it in the second half, and its meter is late and sees the inertia."""
    speed, gust, late = 18.0, 0.0, [0.0] * 3
    for k in range(SAMPLES):
        grade = 0.02 * math.sin(k / 150) * (k > 500)
        gust += (k > 1500) * (250 * noise() - gust / 20)
        load = 150 + 0.45 * speed**2 + 17e3 * grade + gust
        speed = max(0.0, speed + 0.1 * (values["force"] - load) / 1700)
        power = 900 + 1.1 * values["force"] * speed
        reward = 1 - 0.002 * (speed - (25 if k < 900 else 20)) ** 2 - grade + gust / 4e3
        late = [*late[1:], reward - 2e-7 * (values["force"] - load) * speed + 1e-3 * noise()]
        yield {
            "speed": speed + 0.01 * noise(),
            **{"reward": late[0], "disturbance": grade},
            **{"power": power + 100 * noise(), "grade": grade, "speed_limit": 17.0 * (k > 2100)},
        }


def hill(values, noise):
    felt = 0.0
    for k in range(SAMPLES):
        misses = [values[f"knob_{n}"] - (0.7 if k < 1200 else 0.3) / n for n in (1, 2, 3, 4)]
        felt += (-math.fsum(miss**2 for miss in misses) - felt) / 5
        yield {"reward": felt + 1e-3 * noise(), "scan": 1700 < k < 1710}


def with_faults(samples):
    """Each signal is bad in each way, and then frozen. All repeat for a while, and stand by."""
    last = {}
    for k, inputs in enumerate(samples):
        for place, name in enumerate(sorted(inputs.keys() - {"scan"})):
            kind, age = divmod(k - 300 - 170 * place, 20)
            if 0 <= kind < len(BAD) and age <= kind**2:
                inputs[name] = BAD[kind]
            elif len(BAD) <= kind < len(BAD) + 3:
                inputs[name] = last[name]
        last = last if 1400 < k < 1480 and k % 8 else inputs
        yield last | {"standby": 1350 < k < 1380 or 1750 < k < 1790}


def closed_loop(problem, plant, **settings):
    controller = Controller(problem)
    configure(controller, settings)
    values, rows = controller.values, []
    for inputs in with_faults(plant(values, np.random.default_rng(0).standard_normal)):
        values.update({name: float(inputs[name]) for name in inputs.keys() & values.keys()})
        controller.sample()
        rows.append(list(values.values()))
    return {"values": np.array(rows), "names": np.array(list(values)), **controller.memory}


def runs():
    for name, settings in {
        "kalman": {},
        "noisy": {"speed_noise": 0.01, "reward_noise": 1e-3, "reward_scale": 30.0},
        "gradient": {"estimator": "gradient"},
        "gradient_law": {"method": "gradient_law"},
        "seeker": {"method": "extremum_seeking"},
    }.items():
        yield f"cruise {name}", lambda given=settings: closed_loop(cruise_problem(), car, **given)
    yield "eco", lambda: closed_loop(eco_problem(), car)
    yield "eco slow", lambda: closed_loop(eco_problem(), car, force_rate_max=300.0, mass=900.0)
    for count in (1, 4):
        limits = {f"knob_{n + 1}_max": 1.0 for n in range(count)}
        yield f"knobs {count}", lambda given=limits: closed_loop(optimizer_problem(), hill, **given)
    for case in CASES:
        yield f"own {case.__name__}", lambda case=case: _rehearsed(case())


def _rehearsed(case):
    return dict(case.rehearse(stop_time=300 * case.problem.sample_time))


def main(path, word=""):
    traces = {
        f"{name}: {key}": array
        for name, run in runs()
        if word in name
        for key, array in run().items()
    }
    if not Path(path).exists():
        np.savez_compressed(path, **traces)
        return None
    old = {key: array for key, array in np.load(path).items() if word in key.partition(":")[0]}
    differing = sorted(old.keys() ^ traces.keys())
    differing += [k for k in old if k in traces and old[k].tobytes() != traces[k].tobytes()]
    print(f"{len(traces)} arrays compared")
    return f"These differ: {', '.join(differing)}" if differing else None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
