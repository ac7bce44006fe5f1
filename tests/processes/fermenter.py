"""Biotechnology: the continuous fermenter of Henson and Seborg (1992).

Substrate and product both inhibit growth. More flow raises the output at once and may lower it
hours later, and a little beyond the peak the culture washes out. Times are in hours.
"""

import numpy as np

from tests.processes.process import Process

YIELD, ALPHA, BETA, GROWTH, P_M, K_M, K_I = 0.4, 2.2, 0.2, 0.48, 50.0, 1.2, 22.0


def growth_rate(vigour, substrate, product):
    uptake = substrate / (K_M + substrate + substrate**2 / K_I)
    return vigour * GROWTH * (1 - product / P_M) * uptake


def at_rest(vigour, dilution, feed):
    """Biomass, substrate and product at the state with the most biomass, in g/L."""

    def state(substrate):
        biomass = YIELD * (feed - substrate)
        return np.array([biomass, substrate, (ALPHA + BETA / dilution) * biomass])

    low, high = 0 * feed, 1.0 * feed
    for _ in range(3):  # each round narrows the first crossing to a sixteenth
        grid = np.linspace(low, high, 17)
        grows = growth_rate(vigour, *state(grid)[1:]) >= dilution
        grows[-1] = True
        first = np.maximum(1, grows.argmax(0))
        low, high = (low + (high - low) * (first - back) / 16 for back in (1, 0))
    return state(high)


class Fermenter(Process):
    """The product's analyser answers once an hour, an hour late. Nothing else is measured."""

    knobs = {"dilution": (0.05, 0.25, 0.09), "feed": (10, 35, 15)}
    sample_time, response_time = 0.5, 8.0

    def draw_history(self, random):
        return [1 + 0.04 * self.drift(random, 1.5)]

    def steady(self, history, knobs):
        return [knobs[0] * at_rest(history[0], *knobs)[2]]

    def reset(self, history, knobs):
        self.state, self.count = at_rest(history[0], *knobs), 0
        self.assay = self.in_analyser = self.state[2]

    def advance(self, history, knobs, noise):
        (dilution, feed), step = knobs, self.sample_time / 4
        biomass, substrate, product = self.state
        for _ in range(4):
            growth = growth_rate(history[0], substrate, product) * biomass
            product = product + step * (ALPHA * growth + BETA * biomass - dilution * product)
            substrate = substrate + step * (dilution * (feed - substrate) - growth / YIELD)
            substrate = np.maximum(substrate, 0)
            biomass = np.maximum(biomass + step * (growth - dilution * biomass), 0.01)
        self.state, self.count = (biomass, substrate, product), self.count + 1
        if self.count % 2 == 0:
            self.assay, self.in_analyser = self.in_analyser, product * (1 + 0.01 * noise[0])
        return [dilution * product], [dilution * self.assay], []
