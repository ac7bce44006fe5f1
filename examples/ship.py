"""Slow steaming: the speed with the least cost of fuel and charter for each mile.

The hull is fouled and the engine has a sweet spot, neither of which the model is told.
Run it, or make its FMUs with `dcee build --problem examples/ship.py`.
"""

import argparse
from pathlib import Path

import numpy as np

from dcee_fmu import ProblemBuilder, Rehearsal, rehearse

SAMPLE_TIME, HORIZON, STOP_TIME = 10.0, 600.0, 8 * 3600.0  # s
MASS = 30_000.0  # t, with the water that moves along
FUEL_PRICE, CHARTER = 0.6, 1300.0  # $/kg, $/h

ship = ProblemBuilder("Ship", "Slow steaming", sample_time=SAMPLE_TIME, horizon=HORIZON)
speed = ship.measurement("speed", "m/s", "Through the water", limits=(4, 12))
thrust = ship.input("thrust", "kN", limits=(0, 2000))
hull = ship.unknown("hull", "kN.s2/m2", mean=7, std=3, limits=(1, 30))
waves = ship.unknown("waves", "kN", "Added resistance", mean=50, std=100, time=24 * 3600)
hotel = ship.unknown("hotel", "kg/h", "Fuel with no thrust", mean=150, std=100)
thirst = ship.unknown("thirst", "kg/kWh", mean=0.28, std=0.06, limits=(0.1, 1))
fuel = ship.signal("fuel", "kg/h", model=hotel + thirst * thrust * speed, limits=(0, 2e4))
problem = ship.define_cost(
    derivative=(thrust - hull * speed**2 - waves) / MASS,
    cost=(FUEL_PRICE * fuel + CHARTER) / speed,
    load_std=15,
    comfort=(0.01, 0.001),
)


def resistance(speed: np.ndarray, fouling: float) -> np.ndarray:
    """In kN. Making waves takes a higher power of the speed than the model has."""
    return fouling * 5 * speed**2 + 130 * (speed / 8) ** 4 + 40


def burn(speed: np.ndarray, thrust: np.ndarray) -> np.ndarray:
    power = thrust * speed
    return 200 + 0.3 * power * (1 + 0.3 * (power / 7000 - 0.75) ** 2)


def excess(speeds: np.ndarray, fouling: float) -> float:
    """The share by which a mile at these speeds costs more than at the best one."""

    def cost(speed: np.ndarray) -> np.ndarray:
        return (FUEL_PRICE * burn(speed, resistance(speed, fouling)) + CHARTER) / speed

    return cost(speeds).mean() / cost(np.linspace(4, 12, 801)).min() - 1


def sail(fouling: float = 1.8, seed: int = 0, compiled: bool = False) -> Rehearsal:
    random, true_speed, swell = np.random.default_rng(seed), np.array(10.0), 0.0

    def plant(_time: float, _measured: float, thrust: float) -> list[float]:
        nonlocal true_speed, swell
        gust, log_error, meter_error = random.standard_normal(3)
        swell += -swell / 30 + 4 * gust
        true_speed += SAMPLE_TIME * (thrust - resistance(true_speed, fouling) - swell) / MASS
        burnt = burn(true_speed, np.array(thrust))
        return [true_speed + 0.02 * log_error, burnt + 15 * meter_error]

    return rehearse(
        problem, {}, plant=plant, start={"speed": 10}, stop_time=STOP_TIME, compiled=compiled
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for the plot")
    folder, run = parser.parse_args().out, sail()
    late = run["speed"][run["time"] > STOP_TIME / 2]
    print(f"Best speed: {run['optimum_mean'][-1]:.2f} +- {run['optimum_std'][-1]:.2f} m/s")
    print(f"Cost over the best: {excess(late, 1.8):.2%}, with probing")
    print(f"At the first 10 m/s: {excess(np.array(10.0), 1.8):.2%}")
    folder.mkdir(parents=True, exist_ok=True)
    run.plot().savefig(folder / "ship.png")
    print(f"Wrote {folder / 'ship.png'}")


if __name__ == "__main__":
    main()
