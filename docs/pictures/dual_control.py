"""Draws dual_control.png for method.md: python docs/pictures/dual_control.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dcee_fmu import cruise_problem, rehearse

OPTIMUM = (0, 40, 160), (25, 25, 20)  # s, m/s
RUNS = {
    "Exploitation alone": {"exploration_weight": 0, "probe_gain": 0},
    "With exploration": {},
}


def reward(time: float, speed: float) -> float:
    return 1 - 0.2 * ((speed - np.interp(time, *OPTIMUM)) / 10) ** 2


figure = Figure(figsize=(9, 3.4), layout="constrained")
for axis, (title, settings) in zip(figure.subplots(1, 2, sharey=True), RUNS.items(), strict=True):
    settings = {"reward_noise": 0.002, **settings}
    run = rehearse(cruise_problem(), reward, start={"speed": 18}, stop_time=160, settings=settings)
    time, mean, std = run["time"], run["optimum_mean"], run["optimum_std"]
    axis.plot(*OPTIMUM, "k--", linewidth=1, label="true optimum")
    axis.fill_between(time, mean - 2 * std, mean + 2 * std, color="C1", alpha=0.3, linewidth=0,
                      label="estimate ± 2 deviations")  # fmt: skip
    axis.plot(time, run["speed"], label="speed")
    axis.set(title=title, xlabel="time (s)", ylim=(15, 30))
figure.axes[0].set_ylabel("m/s")
figure.axes[1].legend(loc="lower left")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
