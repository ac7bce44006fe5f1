"""One closed loop of the compiled optimiser, with a dead time and a lag."""

import numpy as np

from dcee_fmu.blocks.report import OK
from dcee_fmu.kinds.knobs.report import WARNINGS
from tests.dcee_fmu.knobs.processes import (
    optimizer,
)


def hill(_sample, knob):
    return 3 - 4 * (knob - 0.7) ** 2


def run(reward=hill, samples=1000, *, dead=2, lag=3, noise=0.003, sensor=None, host=None, **given):
    """Each variable's course. `sensor` may spoil a reward, and `host` gives other inputs."""
    model = optimizer(**{"sample_time": 1, "response_time": max(1, dead + lag), **given})
    values, rows = model.values, []
    knobs = [f"knob_{n}" for n in range(1, 5) if values[f"knob_{n}_min"] < values[f"knob_{n}_max"]]
    felt = reward(0, *map(values.get, knobs))
    waiting = [felt] * dead
    for sample, error in enumerate(np.random.default_rng(0).normal(0, noise, samples).tolist()):
        values["reward"] = sensor(sample, felt + error) if sensor else felt + error
        values.update(host(sample) if host else {})
        model.sample()
        waiting.append(reward(sample, *map(values.get, knobs)))
        rows.append([waiting[-1], *values.values()])
        felt += (waiting.pop(0) - felt) / (1 + lag)
    return dict(zip(["steady", *values], np.transpose(rows), strict=True))


def assert_settled(result, best=0.7, within=0.03, knob="knob_1"):
    assert abs(result[knob][-100:].mean() - best) < within
    assert result["status"][-1] == OK and WARNINGS[int(result["warning"][-1])] == "none"
