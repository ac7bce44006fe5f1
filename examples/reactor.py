"""Run a stirred reactor at its best profit, within a limit, while its feed changes.

python examples/reactor.py --out out                   simulates and plots
dcee build --problem examples/reactor.py --out fmus    writes the FMUs
"""

import argparse
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from dcee_fmu import Optimizer, ProblemBuilder

# The problem: all that the optimiser knows.
SAMPLE_TIME, RESPONSE_TIME = 20.0, 180.0
KNOBS = {"flow": (5.0, 35.0), "temperature": (100.0, 135.0)}
START = {"flow": 8.0, "temperature": 120.0}
USUAL_FEED, MOST_LEFTOVER = (4.5, 5.7), 2.4

# For the FMUs and the plain C, which also carry units and descriptions.
plant = ProblemBuilder(
    "Reactor", "Best profit of a stirred reactor", sample_time=SAMPLE_TIME, horizon=RESPONSE_TIME
)
for name, unit in ("flow", "1/h"), ("temperature", "degC"):
    plant.knob(name, unit, f"Set-point of the {name}", limits=KNOBS[name], start=START[name])
plant.condition("feed", "kmol/m3", "Concentration of A in the feed", usual=USUAL_FEED)
plant.constraint("leftover", "kmol/m3", "Concentration of A in the product", maximum=MOST_LEFTOVER)
problem = plant.define_knobs()

# The process, which the optimiser does not know: van de Vusse's reactions, A -> B -> C and
# 2 A -> D, with the kinetics of Klatt and Engell (1998). The prices and the sensors are ours.
FEEDS = np.repeat([5.1, 4.6, 5.6, 4.9, 5.4, 4.7], 360)  # two hours of each
FEED_PRICE, HEAT_PRICE, FEED_TEMPERATURE = 0.1, 0.02, 104.9  # B sells for 1
HEATING_TIME, ANALYSER_DELAY, SUBSTEPS = 60.0, 4, 10  # s, samples
Numbers = Any  # one, or an array


def rate_constants(celsius: Numbers) -> tuple[Numbers, Numbers]:
    """In each hour: of A -> B, which B -> C shares, and of 2 A -> D."""
    kelvin = celsius + 273.15
    return 1.287e12 * np.exp(-9758.3 / kelvin), 9.043e9 * np.exp(-8560 / kelvin)


def profit(b: Numbers, feed: Numbers, flow: Numbers, celsius: Numbers) -> Numbers:
    return flow * (b - FEED_PRICE * feed - HEAT_PRICE * (celsius - FEED_TEMPERATURE))


def at_rest(feed: Numbers, flow: Numbers, celsius: Numbers) -> tuple[Numbers, Numbers]:
    main, side = rate_constants(celsius)
    a = (np.sqrt((flow + main) ** 2 + 4 * side * flow * feed) - flow - main) / (2 * side)
    return a, main * a / (flow + main)


def best(feed: float) -> tuple[float, float, float]:
    """The flow, the temperature and the profit, from a grid. Only for scoring."""
    flow, celsius = np.meshgrid(*(np.linspace(*limits, 600) for limits in KNOBS.values()))
    a, b = at_rest(feed, flow, celsius)
    profits = np.where(a <= MOST_LEFTOVER, profit(b, feed, flow, celsius), -np.inf)
    return flow.flat[profits.argmax()], celsius.flat[profits.argmax()], profits.max()


def operate(seed: int = 0) -> Optimizer:
    optimizer = Optimizer(
        KNOBS, sample_time=SAMPLE_TIME, response_time=RESPONSE_TIME, start=START,
        conditions={"feed": USUAL_FEED}, constraints={"leftover": (None, MOST_LEFTOVER)},
    )  # fmt: skip
    random, step = np.random.default_rng(seed), SAMPLE_TIME / SUBSTEPS
    knobs, celsius = optimizer.knobs, START["temperature"]
    a, b = at_rest(FEEDS[0], *START.values())
    analyser = deque([a] * ANALYSER_DELAY)
    for feed in FEEDS:
        flow = knobs["flow"]
        for _ in range(SUBSTEPS):
            celsius += step / HEATING_TIME * (knobs["temperature"] - celsius)
            main, side = rate_constants(celsius)
            b += step / 3600 * (main * a - (flow + main) * b)
            a += step / 3600 * (flow * (feed - a) - main * a - side * a * a)
        analyser.append(a)
        knobs = optimizer.step(
            profit(b, feed, flow, celsius) + random.normal(0, 0.02),
            feed=feed + random.normal(0, 0.005),
            leftover=analyser.popleft() + random.normal(0, 0.005),
        )
    return optimizer


def share(optimizer: Optimizer) -> float:
    """Of the gain that is to be had: 0 for holding the start, 1 for following the optimum."""
    bests = {feed: best(feed)[2] for feed in set(FEEDS)}
    held = profit(at_rest(FEEDS, *START.values())[1], FEEDS, *START.values()).mean()
    most = np.mean([bests[feed] for feed in FEEDS])
    return (optimizer.history["reward"].mean() - held) / (most - held)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for the plot")
    folder = parser.parse_args().out
    optimizer = operate()
    run, bests = optimizer.history, {feed: best(feed) for feed in set(FEEDS)}
    print(optimizer)
    print("The true best is flow = {:.1f}, temperature = {:.1f}.".format(*bests[FEEDS[-1]]))
    print(f"It took {share(optimizer):.0%} of the gain over holding the start.")
    print(f"The leftover was at most {run['leftover'].max():.2f}; its limit is {MOST_LEFTOVER}.")

    figure = optimizer.plot()
    for row, axes in enumerate(figure.axes[: len(KNOBS)]):
        axes.plot(run["time"], [bests[feed][row] for feed in FEEDS], "k--", label="true optimum")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "reactor.png")
    print(f"Wrote {folder / 'reactor.png'}")


if __name__ == "__main__":
    main()
