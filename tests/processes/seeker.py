"""A sinusoidal extremum seeker, tuned for each process: python -m tests.processes.seeker."""

import numpy as np

from tests.processes import PROCESSES
from tests.processes.trial import Trial

MOST_BREACHES = 0.02
# Amplitude, period and lateness in response times, gain, washout, clip, penalty, back-off.
FIRST_GUESS = (0.04, 6.0, 0.8, 0.01, 0.5, 1.0, 0.3, 1.0)
TUNED = {
    "Fermenter": (0.0336, 21.5, 0.0461, 0.0114, 1.85, 7.28, 0.0131, 7.53),
    "Engine": (0.0351, 4.0, 0.156, 0.0149, 0.944, 0.584, 0.244, 0.437),
    "Motor": (0.0741, 1.5, 0.387, 0.149, 1.7, 7.04, 0.156, 0.802),
    "Boiler": (0.0293, 7.35, 0.188, 0.0314, 1.28, 0.79, 0.0314, 1.6),
}


class Seeker:
    """It is told the size of the gain. A limit is a penalty that begins some way inside it."""

    def __init__(self, trial, tunings):
        self.trial, process = trial, trial.process
        columns = np.repeat(tunings, len(trial.possible), 0).T
        amplitude, period, lateness, gain, self.washout, self.clip, *self.penalty = columns
        response = process.response_time / process.sample_time
        ratios = np.array([[1.0], [1.37], [1.71]])[: len(process.knobs)]
        self.pace = np.minimum(2 * np.pi / (period * response), 1.5) * ratios
        self.amplitude, self.lateness = np.minimum(amplitude, 0.3), lateness * response
        self.gain, self.level = gain / response, None
        self.centre = (process.start - process.low) / process.span + 0 * self.pace

    def __call__(self, sample, measured, _conditions):
        process, (weight, back_off) = self.trial.process, self.penalty
        reward = self.trial.sign * measured[0] / self.trial.possible.mean()
        for signal, limit in zip(measured[1:], process.limits.values(), strict=True):
            excess = (signal - limit.most) / limit.tolerance + back_off
            reward = reward - weight * np.maximum(0, excess)
        swing = 0 * reward if self.level is None else reward - self.level
        self.level = reward - swing * np.exp(-self.washout * self.pace[0])
        slope = np.clip(swing, -self.clip, self.clip) * np.sin(self.pace * (sample - self.lateness))
        moved = self.centre + self.gain * slope / self.amplitude
        self.centre = np.clip(moved, self.amplitude, 1 - self.amplitude)
        wave = self.amplitude * np.sin(self.pace * sample)
        return process.low + process.span * (self.centre + wave)


def tune(process, seeds=range(100, 106), count=120, rounds=10):
    """The cross-entropy method, on other seeds than the score's."""
    trial, random = Trial(process, seeds), np.random.default_rng(0)
    mean, covariance, best = np.log(FIRST_GUESS), np.eye(len(FIRST_GUESS)), np.log(FIRST_GUESS)
    for _ in range(rounds):
        tries = np.vstack([best, random.multivariate_normal(mean, covariance, count - 1)])
        outcome = trial.run(Seeker(trial, np.exp(tries)), count)
        too_many = np.maximum(0, outcome.breaches.reshape(count, -1).mean(1) - MOST_BREACHES)
        elite = tries[np.argsort(2000 * too_many - trial.share(outcome))[: count // 8]]
        best, mean, covariance = elite[0], elite.mean(0), 0.3 * covariance + 0.7 * np.cov(elite.T)
    return tuple(float(f"{value:.3g}") for value in np.exp(best))


if __name__ == "__main__":
    print("TUNED =", {name: tune(process) for name, process in PROCESSES.items()})
