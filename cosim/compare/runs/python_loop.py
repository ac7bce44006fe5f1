"""VehiclePlant's Python twin in a loop with a law that is no FMU."""

from collections.abc import Callable, Mapping

import numpy as np

from cosim.compare.runs.drives import STOP_TIME, Settings
from cosim.compare.runs.trials import Scores, force_travel
from dcee_fmu.controller import Controller
from dcee_fmu.settings import configure
from plant_fmu.vehicle import VehiclePlant

Law = Callable[[Mapping[str, float]], float]  # from the plant's variables to a force
Signals = dict[str, np.ndarray]

_RECORDED = ("true_speed", "optimum", "regret", "force")


def run_law(law: Law, drive: Settings, stop_time: float = STOP_TIME) -> Signals:
    """The rows are those of the master's sequential coupling."""
    plant = VehiclePlant()
    values = plant.values
    values.update({name: float(value) for name, value in drive.items()})
    plant.prepare()
    plant.start()
    rows = []
    for _ in range(round(stop_time / values["sample_time"])):
        values["force"] = law(values)
        rows.append([values[name] for name in _RECORDED])
        plant.sample()
    rows.append([values[name] for name in _RECORDED])
    time = np.arange(len(rows)) * values["sample_time"]
    return {"time": time, **dict(zip(_RECORDED, np.array(rows).T, strict=True))}


def run_twin(controller: Controller, drive: Settings, stop_time: float = STOP_TIME) -> Signals:
    configure(controller, {name: drive[name] for name in ("seed", "reward_noise") if name in drive})

    def law(plant: Mapping[str, float]) -> float:
        controller.values.update(speed=plant["speed"], reward=plant["reward"])
        controller.sample()
        return controller.values["force"]

    return run_law(law, drive, stop_time)


def score_signals(signals: Signals) -> Scores:
    error = np.abs(signals["true_speed"] - signals["optimum"])
    return {
        "terminal_error": float(error[-1]),
        "iae": float(error.sum()),
        "regret": float(signals["regret"][-1]),
        "force_travel": force_travel(signals["force"]),
    }
