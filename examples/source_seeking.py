"""Steer a boat to a moving radio source, from the signal's strength alone.

python examples/source_seeking.py --out out [--starts 100]    simulates and plots
dcee build --problem examples/source_seeking.py --out fmus    writes the FMUs
"""

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dcee_fmu import ProblemBuilder, Rehearsal, rehearse

# The problem: all that the controller knows.
SAMPLE_TIME = 0.1
boat = ProblemBuilder("SourceSeeker", "Finds a moving peak", sample_time=SAMPLE_TIME, horizon=0.5)
east = boat.measurement("east", "m", "Position", limits=(-20, 20))
north = boat.measurement("north", "m", "Position", limits=(-20, 20))
east_speed = boat.input("east_speed", "m/s", "Speed through the water", limits=(-2, 2))
north_speed = boat.input("north_speed", "m/s", "Speed through the water", limits=(-2, 2))
x, y = east / 10, north / 10
problem = boat.define(
    next_state=[east + boat.dt * east_speed, north + boat.dt * north_speed],
    basis=[x**2 + y**2, x, y, 1],  # the reward is the signal's strength in dB
    optimum=lambda theta: -5 * theta[1:3] / theta[0],
    # The prior peaks wherever the boat is, so it favours no place.
    prior_mean=[-3, 6 * x, 6 * y, -3 * (x**2 + y**2)],
    prior_std=[  # a column each for curvature, the two slopes and the level
        [1, 0, 0, 0],
        [-2 * x, 5, 0, 0],
        [-2 * y, 0, 5, 0],
        [x**2 + y**2, -5 * x, -5 * y, 10],
    ],
)

# The plant, which the controller does not know.
STOP_TIME, SIGNAL_NOISE = 120.0, 0.02  # s, dB
NEAR = 1.0  # m; a start has converged if it is this near on average over the last 20 s


def source(time: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """It drifts round a circle at 0.1 m/s."""
    angle = time / 60
    return 4 + 6 * np.cos(angle), -3 + 6 * np.sin(angle)


def strength(time: float, east: float, north: float) -> float:
    """An inverse-square law from a mast 10 m high, with a beam that is longer one way."""
    source_east, source_north = source(time)
    along = 0.8 * (east - source_east) + 0.6 * (north - source_north)
    across = 0.8 * (north - source_north) - 0.6 * (east - source_east)
    return -40 - 10 * math.log10(1 + (along / 13) ** 2 + (across / 9) ** 2)


def sail(
    time: float, east: float, north: float, east_speed: float, north_speed: float
) -> tuple[float, float]:
    """The motors give 15 % less than asked, and the water flows in an eddy."""
    return (
        east + SAMPLE_TIME * (0.85 * east_speed + 0.3 - 0.01 * north),
        north + SAMPLE_TIME * (0.85 * north_speed - 0.2 + 0.01 * east),
    )


def seek(seed: int) -> Rehearsal:
    """One run from a random start."""
    first = np.random.default_rng([seed, 1]).uniform(-20, 20, 2)
    return rehearse(
        problem, strength, plant=sail, start={"east": first[0], "north": first[1]},
        stop_time=STOP_TIME, settings={"reward_noise": SIGNAL_NOISE, "seed": seed},
    )  # fmt: skip


def distance(run: Rehearsal) -> np.ndarray:
    source_east, source_north = source(run["time"])
    return np.hypot(run["east"] - source_east, run["north"] - source_north)


def last_distances(run: Rehearsal) -> np.ndarray:
    return distance(run)[run["time"] >= STOP_TIME - 20]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for the plot")
    parser.add_argument("--starts", type=int, default=8, help="number of random starts")
    args = parser.parse_args()
    if args.starts < 1:
        parser.error("give --starts a number of 1 or more")
    runs = [seek(seed) for seed in range(args.starts)]
    last = np.array([last_distances(run) for run in runs])
    print(
        f"{np.sum(last.mean(axis=1) < NEAR)} of {len(runs)} starts end within {NEAR} m on average"
    )
    print(f"Over the last 20 s of all starts: mean {last.mean():.2f} m, most {last.max():.2f} m")

    figure = Figure(figsize=(12, 5), layout="constrained")
    plane, history = figure.subplots(1, 2)
    for run in runs[:8]:
        plane.plot(run["east"], run["north"], "o-", markevery=[0], linewidth=1)
        history.semilogy(run["time"], distance(run), linewidth=1)
    plane.plot(*source(runs[0]["time"]), "k*--", markevery=[-1], markersize=12, label="source")
    plane.set(xlabel="east (m)", ylabel="north (m)", xlim=(-21, 21), ylim=(-21, 21), aspect="equal")
    plane.legend()
    history.axhline(NEAR, color="k", linestyle=":")
    history.set(xlabel="time (s)", ylabel="distance from the source (m)")
    args.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out / "source_seeking.png")
    print(f"Wrote {args.out / 'source_seeking.png'}")


if __name__ == "__main__":
    main()
