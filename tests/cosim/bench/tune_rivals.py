"""Tunes the rivals of `dcee bench` on its own scenario: python -m tests.cosim.bench.tune_rivals."""

from itertools import product

import cma
import numpy as np

from cosim.bench.optimizers import GaussianProcess, Seeker, play

SAMPLES, SEED = 1800, 1


def seeker_regret(logarithms):
    tuning = np.minimum(np.exp(logarithms), [0.5, 3, 3, 1, 1, 100])
    return play(Seeker(tuning), SAMPLES, SEED)[0]


if __name__ == "__main__":
    options = {"maxfevals": 700, "verbose": -9, "seed": 1}
    best = cma.fmin2(seeker_regret, np.log([0.05, 0.15, 0.2, 0.01, 0.1, 8]), 0.5, options)[0]
    print("SEEKER_TUNING", np.exp(best).round(4), seeker_regret(best))
    greedy = (15, 10, 0.2), (15, 20, 0.2), (10, 20, 0.3), (20, 10, 0.2)
    for tuning in (*product((15, 25, 40), (10, 20), (0.5, 1.5)), *greedy):
        print("GAUSSIAN_TUNING", tuning, play(GaussianProcess(*tuning), SAMPLES, SEED)[0])
