"""The closed-loop runs on which each controller is timed, kept for replay."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from build_scripts.catalogue import builtin_fmu
from cosim.loop.master import run_plan
from cosim.loop.plan import make_plan
from cosim.scenarios.reader import load_scenario


@dataclass(frozen=True)
class Drive:
    """Each array has a value for each sample. `outputs` are those of the closed loop."""

    controller: str
    precision: str
    settings: Mapping[str, float]
    inputs: Mapping[str, np.ndarray]
    outputs: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))


@dataclass(frozen=True)
class Case:
    """A built-in scenario, with a run for each set of changed settings."""

    title: str
    scenario: str
    samples: int
    variants: tuple[Mapping[str, float], ...] = ({},)
    precision: str = "double"

    def record(self, settings: Mapping[str, float], most_samples: int | None = None) -> list[Drive]:
        samples = min(self.samples, most_samples or self.samples)
        return [_record(self, {**own, **settings}, samples) for own in self.variants]


_NOISY = {"controller.reward_noise": 0.001, "plant.reward_noise": 0.001}
_TWO_MORE_KNOBS = {"controller.knob_3_max": 100, "controller.knob_4_max": 100}
CASES = {
    # 25, 20 and 30 m/s: all three transients, and the calm after two.
    "cruise": Case("DceeController", "default", 1350, ({}, _NOISY)),
    "single": Case("DceeController, single precision", "default", 1350, ({}, _NOISY), "single"),
    "eco": Case("EcoController", "trip", 3000),
    "one_knob": Case("DceeOptimizer, 1 knob", "knobs", 1800, ({"controller.knob_2_max": 0},)),
    "four_knobs": Case("DceeOptimizer, 4 knobs", "knobs", 1800, (_TWO_MORE_KNOBS,)),
}
TWO_KNOBS = Case("DceeOptimizer, 2 knobs", "knobs", 1800)


def _record(case: Case, settings: Mapping[str, float], samples: int) -> Drive:
    chosen = load_scenario(case.scenario)
    name = str(chosen.controller)
    chosen = chosen.changed(settings, controller=builtin_fmu(name, precision=case.precision))
    plan = make_plan(chosen.changed(stop_time=samples * make_plan(chosen).step_size))
    records, controller = run_plan(plan).records[:-1], plan.packages["controller"]

    def given(name: str) -> np.ndarray:
        key = f"controller.{name}"
        values = records[plan.wires[key]] if key in plan.wires else plan.value(key)
        return np.full(len(records), values, dtype=float)

    own = {
        name: float(plan.values[f"controller.{name}"])
        for name in controller.with_causality("parameter")
        if f"controller.{name}" in plan.values
    }
    return Drive(
        name,
        case.precision,
        own,
        {name: given(name) for name in controller.with_causality("input")},
        {name: records[f"controller.{name}"] for name in controller.with_causality("output")},
    )
