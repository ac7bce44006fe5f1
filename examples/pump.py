"""A variable-speed pump that fills a tank: the flow with the least energy for each cubic metre.

Too slow, and its own losses dominate; too fast, and the pipe's friction does. The flow settles
within a few samples, and a non-return valve shuts when the head is too low.
Run it, or make its FMUs with `dcee build --problem examples/pump.py`.
"""

import argparse
from pathlib import Path

import casadi as ca
import numpy as np

from dcee_fmu import ProblemBuilder, Rehearsal, rehearse

SAMPLE_TIME, HORIZON, STOP_TIME = 1.0, 60.0, 3600.0  # s
INERTIA = 2.0  # m of head for each m3/h a second
SHUT_OFF = 60.0  # m, at full speed and no flow

pump = ProblemBuilder("Pump", "Least specific energy", sample_time=SAMPLE_TIME, horizon=HORIZON)
flow = pump.measurement("flow", "m3/h", limits=(20, 250))
# The derivative must be linear in the input, and the head goes with the speed squared.
drive = pump.input("speed_squared", "", "1 at full speed", limits=(0, 1.2), start=0.8)
lift = pump.unknown("lift", "m", mean=20, std=8)
friction = pump.unknown("friction", "m.h2/m6", mean=6e-4, std=3e-4, limits=(5e-5, 3e-3))
idle = pump.unknown("idle", "kW", "Of the converter", mean=2, std=1)
churn = pump.unknown("churn", "kW", "At full speed and no flow", mean=12, std=4)
work = pump.unknown("work", "kWh/m3", mean=0.08, std=0.03)
drawn = idle + churn * drive * ca.sqrt(drive + 1e-6) + work * drive * flow
power = pump.signal("power", "kW", model=drawn, limits=(0, 200))
problem = pump.define_cost(
    derivative=(SHUT_OFF * drive - lift - friction * flow**2) / INERTIA,
    cost=power / flow,
    load_std=0.005,
)


def needed(flow: np.ndarray, lift: float) -> np.ndarray:
    """The speed squared that holds this flow. The pipe's loss is not quite quadratic."""
    return (lift + 1.9e-3 * flow**1.85) / SHUT_OFF


def electric(flow: np.ndarray, drive: np.ndarray) -> np.ndarray:
    return 1.5 + 14 * drive**1.5 + 0.1 * drive * flow


def excess(flows: np.ndarray, lift: float) -> float:
    """The share by which these flows take more energy for each cubic metre than the best one."""
    grid = np.linspace(20, 250, 921)
    best = (electric(grid, needed(grid, lift)) / grid).min()
    return electric(flows, needed(flows, lift)).sum() / flows.sum() / best - 1


def fill(lift: float = 30.0, seed: int = 0, compiled: bool = False) -> Rehearsal:
    random, true_flow = np.random.default_rng(seed), np.array(150.0)

    def plant(_time: float, _measured: float, drive: float) -> list[float]:
        nonlocal true_flow
        surplus = SHUT_OFF * (drive - needed(true_flow, lift))
        true_flow = np.maximum(0, true_flow + SAMPLE_TIME * surplus / INERTIA)
        flow_error, power_error = random.standard_normal(2)
        drawn = electric(true_flow, np.array(drive))
        return [true_flow + 0.5 * flow_error, drawn + 0.05 * power_error]

    return rehearse(
        problem, {}, plant=plant, start={"flow": 150}, stop_time=STOP_TIME, compiled=compiled
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for the plot")
    folder, run = parser.parse_args().out, fill()
    late = run["flow"][run["time"] > STOP_TIME / 2]
    print(f"Best flow: {run['optimum_mean'][-1]:.0f} +- {run['optimum_std'][-1]:.0f} m3/h")
    print(f"Energy over the least: {excess(late, 30):.2%}, with probing")
    print(f"At the first 150 m3/h: {excess(np.array(150.0), 30):.2%}")
    folder.mkdir(parents=True, exist_ok=True)
    run.plot().savefig(folder / "pump.png")
    print(f"Wrote {folder / 'pump.png'}")


if __name__ == "__main__":
    main()
