"""Readings of the paper's gradient estimator, with all that it leaves open as parameters."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.compare.methods.catalogue import HORIZON, PLAIN, PROBE, WEIGHT, Method, Range
from cosim.compare.runs.drives import Settings
from cosim.compare.runs.trials import Fmus, Pool, run_drive
from cosim.results.metrics import leg_ends

if TYPE_CHECKING:
    from dcee_fmu import Problem

PEAK = 1.0  # the paper's C_R, the same on every leg
PAPER_DRIVE: Settings = {}  # the plant's defaults: 25, 20, 30 m/s
_SETTLED = 100  # samples at the end of a leg
_MOST_RATE = 1e9  # that the FMU takes

# Which of z², z and 1 are learnt.
MODELS = {
    "free": ("All three terms learnt", (0, 1, 2)),
    "peak": ("C_R known, no free level", (0, 1)),
    "curvature": ("C_R and curvature known", (1, 2)),
}
_OPEN = {
    "centre": Range(0.0, 35.0, ("low", "high")),  # 0 is the paper's z = v / v_scale
    "scale": Range(0.1, 1000.0),
    "spread": Range(1e-4, 10.0),
    "rate": Range(0.003, 1000.0),
    **WEIGHT,
}
_GUESS = {"curvature": Range(0.001, 100.0)}
_AIDS = {"plain": ("as published", PLAIN, {}), "aided": ("with our aids", {}, HORIZON | PROBE)}
READINGS = {
    f"{model}_{aid}": Method(
        f"{title}, {how}",
        {"estimator": "gradient", **fixed},
        _OPEN | more | (_GUESS if 0 in terms else {}),
    )
    for model, (title, terms) in MODELS.items()
    for aid, (how, fixed, more) in _AIDS.items()
}


def reading_problem(model: str) -> "Problem":
    """The reward is a first guess plus `spread` times the learnt terms, with theta from N(0, 1).

    Shifting and scaling theta changes nothing in a gradient step but its rate, so this is the
    paper's estimator, and one FMU serves every basis and prior.
    """
    from dcee_fmu import ProblemBuilder, cruise_problem

    ours, terms = cruise_problem(), MODELS[model][1]
    car = ProblemBuilder(f"Reading_{model}", sample_time=ours.sample_time, horizon=ours.horizon)
    (measured,), (driven,) = ours.measurements, ours.inputs
    assert driven.limits is not None
    speed = car.measurement("speed", "m/s", limits=measured.limits)
    force = car.input("force", "N", limits=driven.limits, rate_limit=driven.rate_limit)
    mass = car.parameter("mass", "kg", value=1500)
    centre = car.parameter("centre", "m/s", value=22.5)
    scale = car.parameter("scale", "m/s", value=10)
    spread = car.parameter("spread", "", value=0.05)
    guess = car.parameter("guess", "m/s", value=22.5)
    bend = car.parameter("curvature", "", value=0.15) / 100
    z = (speed - centre) / scale
    # Not exactly constant, or the controller would set the level from its first sample.
    one = 1 + 1e-9 * (speed - 22.5) ** 3

    def optimum(theta):  # type: ignore[no-untyped-def]
        square, linear = (theta[terms.index(term)] if term in terms else 0 for term in (0, 1))
        slope = 2 * bend * (guess - centre) + spread * linear / scale
        return centre + slope / (2 * (bend - spread * square / scale**2))

    return car.define(
        next_state=speed + car.dt * force / mass,
        basis=[spread * (z**2, z, one)[term] for term in terms],
        offset=PEAK - bend * (speed - guess) ** 2,
        optimum=optimum,
        prior_mean=[0.0] * len(terms),
        prior_std=[1.0] * len(terms),
    )


def _build(model: str) -> Path:
    from build_scripts.packaging.build import build_fmu
    from build_scripts.recipes.controller import controller_recipe

    return build_fmu(controller_recipe(reading_problem(model)), "fmi2")


def reading_fmus(fmus: Fmus, pool: Pool) -> dict[str, Fmus]:
    built = pool.run({model: [partial(_build, model)] for model in MODELS})
    return {name: replace(fmus, controller=built[name.partition("_")[0]][0]) for name in READINGS}


def score_settling(fmus: Fmus, controller: Settings, drive: Settings) -> list[float]:
    """The mean error over the last 10 s of each leg, with every leg's peak at `PEAK`."""
    result = run_drive(fmus, controller, {**drive, **{f"peak_{leg}": PEAK for leg in (1, 2, 3)}})
    error = np.abs(result["true_speed"] - result["optimum"])
    ends = leg_ends(result["optimum"][None]) + 1
    return [float(error[end - _SETTLED : end].mean()) for end in ends]


def score_reading(
    fmus: Fmus, name: str, values: Mapping[str, float], drive: Settings
) -> list[float]:
    """The first guess peaks at the start speed, so it favours no answer."""
    chosen = dict(values)
    z = (np.array([10.0, 35.0]) - chosen["centre"]) / chosen["scale"]
    terms = MODELS[name.partition("_")[0]][1]
    largest = np.max(sum(z ** (2 * (2 - term)) for term in terms))
    # `rate` is the share of an error that one step removes where the basis is largest.
    rate = chosen.pop("rate") / float(largest * chosen["spread"] ** 2)
    chosen["learning_rate"] = min(rate, _MOST_RATE)
    chosen.setdefault("curvature", float(drive.get("curvature", 0.2)))
    chosen["guess"] = float(drive.get("speed_start", 15.0))
    return score_settling(fmus, {**READINGS[name].fixed, **chosen}, drive)
