"""One function that runs a controller against a plant."""

import os
from collections.abc import Mapping
from typing import Any

from cosim.fmi.package import FmuSource
from cosim.loop.isolation import run_isolated
from cosim.loop.master import run_plan
from cosim.loop.plan import Plan, make_plan
from cosim.progress import progress_bar
from cosim.results.result import Result
from cosim.results.trip_notes import trip_notes
from cosim.results.warning_notes import warning_notes
from cosim.scenarios.reader import load_scenario


def simulate(
    controller: FmuSource | None = None,
    plant: FmuSource | None = None,
    *,
    scenario: str | os.PathLike[str] = "default",
    settings: Mapping[str, Any] | None = None,
    connections: Mapping[str, str] | None = None,
    stop_time: float | None = None,
    step_size: float | None = None,
    coupling: str | None = None,
    progress: bool = False,
) -> Result:
    """Run a scenario, built in or from a TOML file; each other argument overrides a part of it.

    controller, plant: the path of an FMU, or a built-in name such as "ElectricVehicle3".
    settings: such as {"controller.method": "extremum_seeking", "plant.seed": 3}.
    connections: inputs whose source has another name, such as {"controller.speed": "plant.v"}.
        A source may be scaled: "plant.v/3.6".
    stop_time, step_size: in seconds; values are exchanged once a step.
    coupling: "sequential", or "jacobi" as in Simulink.
    progress: show a bar on standard error if the run is long.

    Bad input, and an FMU that fails, raise DceeError.
    """
    chosen = load_scenario(scenario).changed(
        settings,
        connections,
        controller=controller,
        plant=plant,
        stop_time=stop_time,
        step_size=step_size,
        coupling=coupling,
    )
    return execute(make_plan(chosen), progress)


def execute(plan: Plan, progress: bool = False, isolated: bool = False) -> Result:
    """An `isolated` run takes longer to start, but an FMU that crashes only raises DceeError."""
    runner = run_isolated if isolated else run_plan
    if progress:
        with progress_bar(100, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:
            run = runner(plan, lambda share: bar.update(int(100 * share) - bar.n))
    else:
        run = runner(plan, None)
    notes = run.notes + trip_notes(plan, run.records) + warning_notes(plan, run.records)
    result = Result(plan, run.records, notes)
    if run.ended_at is not None:  # or a sweep would compare runs of different lengths unawares
        result.metrics["ended_at"] = run.ended_at
    return result
