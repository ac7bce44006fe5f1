"""Runs of a process, and the share of the gain that a policy takes in them."""

from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass
class Outcome:
    gains: np.ndarray  # over holding the start, for each run
    breaches: np.ndarray  # the share of samples with any limit in breach
    knobs: np.ndarray  # sample, knob, run


class Trial:
    def __init__(self, process, seeds):
        self.process, self.sign = process, -1 if process.minimise else 1
        randoms = [np.random.default_rng(seed) for seed in seeds]
        self.history = np.transpose([process.draw_history(random) for random in randoms])
        self.noise = np.transpose([r.standard_normal((5, process.samples)) for r in randoms])
        self.best = self._search()
        self._held = 0.0
        self._held = self.run(lambda *_: process.start + 0 * self.best[0]).gains
        self.possible = self.run(lambda sample, *_: self.best[sample]).gains

    def run(self, policy, copies=1):
        """`policy(sample, measured, conditions)` gives the knobs, for `copies` of all runs."""
        process, which = self.process, np.tile(range(self.noise.shape[2]), copies)
        knobs = process.start + np.zeros(len(which))
        process.reset(self.history[0][:, which], knobs)
        total, breaches, course = 0.0, 0.0, []
        for sample, (history, noise) in enumerate(zip(self.history, self.noise, strict=True)):
            true, measured, conditions = process.advance(history[:, which], knobs, noise[:, which])
            total, breaches = total + true[0], breaches + (self._excess(true) > 1)
            knobs = policy(sample, measured, conditions)
            if copies == 1:
                course.append(knobs)
        held = np.tile(self._held, copies)
        gains = self.sign * total / process.samples - held
        return Outcome(gains, breaches / process.samples, np.array(course))

    def share(self, outcome):
        """In %: 0 for holding the start, 100 for following the steady optimum."""
        return 100 * outcome.gains.reshape(-1, len(self.possible)).sum(1) / self.possible.sum()

    def _excess(self, signals):
        """Over the worst limit, in its tolerances."""
        limits = zip(signals[1:], self.process.limits.values(), strict=True)
        return np.max([0 * signals[0], *((x - at.most) / at.tolerance for x, at in limits)], 0)

    def _search(self, every=10):
        """The best knobs within the limits, by turning stencils that close in."""
        process, size = self.process, len(self.process.knobs)
        history = self.history[every // 2 :: every].swapaxes(0, 1)[..., None]
        low, high, span = (x[..., None, None] for x in (process.low, process.high, process.span))
        best = process.start[..., None, None] + 0 * history[0]
        stencil = np.array(
            list(product((0, -1, 1, -0.4, 0.4)[: 3 if size > 2 else 5], repeat=size))
        )
        random = np.random.default_rng(0)
        for width in np.geomspace(0.4, 0.002, 10 * size):
            turned = np.linalg.qr(random.standard_normal((size, size)))[0] @ stencil.T
            tries = np.clip(best + width * span * turned[:, None, None], low, high)
            signals = process.steady(history, tries)
            merit = self.sign * signals[0] - 1e3 * self._excess(signals)
            best = np.take_along_axis(tries, merit.argmax(-1)[None, ..., None], -1)
        return best[..., 0].swapaxes(0, 1).repeat(every, 0)
