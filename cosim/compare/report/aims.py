"""The project's aims, each judged from the runs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.compare.electric import wind
from cosim.compare.runs.drives import FAMILIES

Aim = dict[str, Any]

_RESAMPLES = 4000
_LIMIT_SLACK = 0.1  # m/s


def _resampled_means(values: ArrayLike) -> np.ndarray:
    """Arrays of one length are resampled alike, which keeps their seeds paired."""
    values = np.asarray(values)
    rows = np.random.default_rng(0).integers(values.size, size=(_RESAMPLES, values.size))
    return values[rows].mean(axis=1)


def _estimate(value: float, resampled: np.ndarray) -> Aim:
    return {"value": float(value), "interval": np.percentile(resampled, [2.5, 97.5]).tolist()}


def mean_difference(first: ArrayLike, second: ArrayLike) -> Aim:
    """With its 95 % bootstrap interval."""
    differences = np.subtract(first, second)
    return _estimate(differences.mean(), _resampled_means(differences))


def ratio_of_means(top: np.ndarray, bottom: np.ndarray) -> Aim:
    return _estimate(top.mean() / bottom.mean(), _resampled_means(top) / _resampled_means(bottom))


def _at_most(aim: str, case: str, found: Aim, limit: float) -> Aim:
    return {"aim": aim, "case": case, **found, "limit": limit, "met": found["value"] <= limit}


def _on_drives(family: str, methods: Mapping[str, Any]) -> Iterator[Aim]:
    regret = {name: np.array(scores["regret"]) for name, scores in methods.items()}
    ours, floor = regret["ours"], regret["floor"]
    excess = ratio_of_means(ours - floor, regret["classical"] - floor)
    yield _at_most("classical", family, excess, 0.5)
    if not FAMILIES[family].is_drift:
        yield _at_most("seeker", family, ratio_of_means(ours, regret["seeker"]), 0.25)
    if FAMILIES[family].noise:
        change = mean_difference(ours, regret["no_exploration"])
        yield _at_most("exploration", family, change, 0.0) | {"met": change["interval"][1] < 0}


def _on_the_car(report: Mapping[str, Any]) -> Iterator[Aim]:
    errors: dict[str, list[float]] = {}
    for case in report["wind"]:
        errors.setdefault(case["preset"], []).extend(case["settled_errors"])
    for name, percentile in (("median", 50), ("p95", 95)):
        worst = max(float(np.percentile(values, percentile)) for values in errors.values())
        yield _at_most(f"wind_{name}", "wind", {"value": worst}, wind.TARGETS[name])
    trips = report["trips"]["hills"]
    for rival in ("seeker", "fixed"):
        ratio = float(np.mean(trips["ours"]["regret"]) / np.mean(trips[rival]["regret"]))
        yield _at_most(f"hills_{rival}", "hills", {"value": ratio}, 1.0)
    excess = max(trips["ours"]["speed_limit_excess"])
    yield _at_most("hills_limits", "hills", {"value": excess}, _LIMIT_SLACK)


def judge(report: Mapping[str, Any]) -> list[Aim]:
    aims = [aim for item in report["families"].items() for aim in _on_drives(*item)]
    return [*sorted(aims, key=lambda aim: aim["aim"]), *_on_the_car(report)]
