"""Heat: the air of a gas boiler's three burners, with a limit on carbon monoxide.

The flue loss is Siegert's formula, and the unburnt loss the flue-gas analysers' usual one, both
for natural gas. The source of CO is ours: a burner's air ratio is normally distributed over its
flame, and some of what is rich stays unburnt. So CO rises tenfold within 4 % of air.
"""

import numpy as np
from scipy.special import ndtr

from tests.processes.process import Limit, Process

A2, B, UNBURNT, CO2_MAX = 0.66, 0.009, 32.0, 11.8


def flue_loss(oxygen, rise):
    """In %, from the oxygen in % and the flue's temperature over the air's."""
    return rise * (A2 / (21 - oxygen) + B)


class Boiler(Process):
    """The burners share the fuel unevenly, and its quality drifts. The CO analyser is 50 s late."""

    knobs = {f"air_{burner}": (0.95, 1.5, 1.35) for burner in (1, 2, 3)}
    conditions = {"load": (0.4, 1.0)}
    limits = {"co": Limit(200, 100)}
    sample_time, response_time = 10.0, 90.0

    def draw_history(self, random):
        quality = 0.01 * self.drift(random, 2)
        needs = [1 + share + quality for share in random.uniform(-0.06, 0.06, 3)]
        return [np.clip(0.7 + 0.15 * self.drift(random, 3), 0.4, 1), *needs]

    def steady(self, history, knobs):
        load, ratios = history[0], knobs / history[1:]
        spread = 0.07 - 0.035 * load  # a small flame mixes badly
        lean = (ratios - 1) / spread
        rich = spread * (np.exp(-(lean**2) / 2) / np.sqrt(2 * np.pi) - lean * ndtr(-lean))
        ratio, co = ratios.mean(0), 10 + 2e5 * rich.mean(0)
        loss = flue_loss(21 * (1 - 1 / ratio), 90 + 90 * load * ratio**0.8)
        loss = loss + UNBURNT * co / (co + 1e4 * CO2_MAX / ratio) + 0.8 / load
        return [100 - loss, co]

    def reset(self, history, knobs):
        self.dampers, (self.meter, self.analyser) = knobs, self.steady(history, knobs)
        self.in_probe = [self.analyser] * 5

    def advance(self, history, knobs, noise):
        self.dampers = self.follow(self.dampers, knobs, 15.0)
        true = self.steady(history, self.dampers)
        self.meter = self.follow(self.meter, true[0], 70.0)
        self.in_probe.append(true[1])
        self.analyser = self.follow(self.analyser, self.in_probe.pop(0), 20.0)
        measured = [self.meter + 0.02 * noise[0], self.analyser * (1 + 0.05 * noise[1])]
        return true, measured, [history[0] + 0.002 * noise[2]]
