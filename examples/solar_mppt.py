"""Hold a solar module at its maximum power point, beside perturb-and-observe.

python examples/solar_mppt.py --out out                   simulates and plots
dcee build --problem examples/solar_mppt.py --out fmus    writes the FMUs
"""

import argparse
import itertools
import math
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from matplotlib.figure import Figure

from dcee_fmu import ProblemBuilder, Rehearsal, rehearse

# The problem: all that the controller knows.
SAMPLE_TIME = 0.01
mppt = ProblemBuilder(
    "SolarMppt", "Holds a solar module at its best voltage", sample_time=SAMPLE_TIME, horizon=0.05
)
voltage = mppt.measurement("voltage", "V", "Module voltage", limits=(16, 34))
duty = mppt.input("duty", "", "Duty cycle of the boost converter", limits=(0, 0.9))
battery = mppt.parameter("battery", "V", "Nominal battery voltage", value=48, limits=(36, 100))
lag = mppt.parameter("lag", "s", "Time constant of the converter", value=0.01, limits=(1e-4, 1))
settled = (1 - duty) * battery
z = (voltage - 25) / 10
problem = mppt.define(
    next_state=settled + (voltage - settled) * ca.exp(-mppt.dt / lag),
    basis=[z**3, z**2, z, 1],  # the reward is the power in W; its peak is found numerically
    prior_mean=[0, -150, 0, 150],
    prior_std=[80, 80, 150, 150],
)

# The plant, which the controller does not know: 60 cells by the single-diode model.
SUN = (  # s, W/m2, °C; straight lines between
    (0, 1000, 25), (4, 1000, 25), (4, 400, 25), (8, 400, 25), (8, 900, 55), (12, 900, 55),
    (16, 300, 35), (20, 300, 35),
)  # fmt: skip
STOP_TIME, START_VOLTAGE, POWER_NOISE = 20.0, 18.0, 0.25
SERIES, SHUNT = 0.3, 400.0  # ohm
BATTERY, RESISTANCE, CAPACITANCE = 51.0, 0.5, 0.02  # V, ohm, F: not the nominal values
Numbers = Any  # one, or an array
TIMES, IRRADIANCES, TEMPERATURES = np.array(SUN, dtype=float).T


def current(time: Numbers, volts: Numbers) -> Numbers:
    """Solves I = I_sun - I_0 (exp((V + I R_s) / a) - 1) - (V + I R_s) / R_sh by Newton's method."""
    celsius = np.interp(time, TIMES, TEMPERATURES)
    photo = 9.0 * np.interp(time, TIMES, IRRADIANCES) / 1000
    thermal = 1.1 * 60 * 8.617e-5 * (273.15 + celsius)
    saturation = 9.0 * np.exp(-(38.0 - 0.12 * (celsius - 25)) / thermal)
    amps = photo
    for _ in range(12):
        junction = volts + amps * SERIES
        diode = saturation * np.exp(junction / thermal)
        excess = photo - diode + saturation - junction / SHUNT - amps
        amps = amps + excess / (1 + SERIES * (diode / thermal + 1 / SHUNT))
    return amps


def power(time: Numbers, volts: Numbers) -> Numbers:
    return volts * current(time, volts)


def converter(time: float, volts: float, cycle: float) -> list[float]:
    """The module's voltage a sample later, behind a boost converter that charges a battery."""
    for _ in range(2):
        drawn = max(0.0, (volts - (1 - cycle) * BATTERY) / RESISTANCE)
        volts += SAMPLE_TIME / 2 * (current(time, volts) - drawn) / CAPACITANCE
    return [volts]


def best(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The voltage and power of the maximum power point, by brute force."""
    grid = np.linspace(20, 34, 701)
    powers = power(times[:, None], grid)
    return grid[powers.argmax(axis=1)], powers.max(axis=1)


def track(seed: int = 0) -> Rehearsal:
    return rehearse(
        problem, power, plant=converter, start={"voltage": START_VOLTAGE}, stop_time=STOP_TIME,
        settings={"reward_noise": POWER_NOISE, "seed": seed},
    )  # fmt: skip


def perturb_and_observe(step: float, period: int, seed: int = 0) -> np.ndarray:
    """Every `period` samples, move the duty on by `step`, and turn round if the power fell."""
    noise = np.random.default_rng(seed).normal(0, POWER_NOISE, round(STOP_TIME / SAMPLE_TIME))
    volts, cycle, before, history = START_VOLTAGE, 1 - START_VOLTAGE / 48, -math.inf, []
    for index, error in enumerate(noise):
        time = index * SAMPLE_TIME
        history.append(volts)
        if index % period == 0:
            measured = power(time, volts) + error
            step = step if measured > before else -step
            cycle, before = min(max(cycle + step, 1 - 34 / 48), 0.9), measured
        (volts,) = converter(time, volts, cycle)
    return np.array(history)


def tuned_perturb_and_observe(times: np.ndarray) -> tuple[float, int]:
    """The step and period that harvest most, on a seed of their own."""

    def harvest(pair: tuple[float, int]) -> float:
        return power(times, perturb_and_observe(*pair, seed=1)).sum()

    grid = itertools.product((0.003, 0.005, 0.008, 0.012, 0.018, 0.027), (1, 2, 4))
    return max(grid, key=harvest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for the plot")
    folder = parser.parse_args().out
    run = track()
    times = run["time"]
    best_volts, available = best(times)
    step, period = tuned_perturb_and_observe(times)
    rivals = {"perturb and observe": perturb_and_observe(step, period), "DCEE": run["voltage"]}
    is_steady = (times % 4 >= 2) & ((times < 12) | (times >= 16))

    figure = Figure(figsize=(10, 8), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    top.plot(times, available, "k")
    middle.plot(times, best_volts, "k--", label="maximum power point", zorder=3)
    print(f"Perturb and observe, tuned: a step of {step} every {period} sample(s)")
    for name, volts in rivals.items():
        harvest = power(times, volts)
        steady, whole = harvest[is_steady].sum() / available[is_steady].sum(), harvest.sum()
        print(f"{name}: {steady:.3%} in steady sun, {whole / available.sum():.3%} over the run")
        middle.plot(times, volts, label=name, linewidth=1)
        bottom.plot(times, 100 * harvest / available, linewidth=1)
    top.set(ylabel="available power (W)")
    middle.set(ylabel="voltage (V)")
    middle.legend()
    bottom.set(ylabel="share harvested (%)", xlabel="time (s)", ylim=(95, 100.2))
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "solar_mppt.png")
    print(f"Wrote {folder / 'solar_mppt.png'}")


if __name__ == "__main__":
    main()
