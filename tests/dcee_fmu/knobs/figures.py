"""The table of docs/guides/optimizer.md: python -m tests.dcee_fmu.knobs.figures (some minutes)."""

import numpy as np

from tests.dcee_fmu.knobs.processes import FAMILIES, Optimizers, Processes, Seekers

RUNS, TUNING_RUNS = 24, 12


class ByRule(Optimizers):
    """The probes' size is a fixed multiple of the optimum's deviation."""

    def __init__(self, processes, factor):
        super().__init__(processes)
        self.factor = factor

    def __call__(self, sample, rewards):
        knobs = super().__call__(sample, rewards)
        sizes = np.clip(self.factor * self.std.mean(1) / 2, 0.005, 0.125).tolist()
        for model, size in zip(self.models, sizes, strict=True):
            model.values.update(probe_min=size, probe_max=size)
        return knobs


def fixed(processes, size):
    return Optimizers(processes, probe_min=size, probe_max=size)


def tuned_seeker(practice):
    """The best median of 400 tunings, drawn in four rounds that close in."""
    random, best = np.random.default_rng(0), np.array([0.08, 1.5, 0.1])
    for width in (0.9, 0.5, 0.3, 0.15):
        tunings = best * np.exp(width * random.standard_normal((100, 3)))
        tunings = np.vstack([best, tunings]).clip(max=[0.4, 20, 2])
        best = tunings[np.median(practice.run(Seekers(practice, tunings)), 1).argmin()]
    return best


def main():
    for name, family in FAMILIES.items():
        practice, trial = Processes(family, TUNING_RUNS, seed=1), Processes(family, RUNS, seed=2)
        ours = Optimizers(trial)
        losses = [trial.run(ours), trial.run(Seekers(trial, [tuned_seeker(practice)]))]
        for make, options in (fixed, (0.01, 0.02, 0.04, 0.08)), (ByRule, (0.4, 0.7, 1.1)):
            medians = [np.median(practice.run(make(practice, option))) for option in options]
            losses.append(trial.run(make(trial, options[np.argmin(medians)])))
        cells = [f"{np.median(lost):.2f} ({lost.max():.1f})" for lost in losses]
        print(f"| {name} | {' | '.join(cells)} | {100 * ours.covered:.0f} % |", flush=True)


if __name__ == "__main__":
    main()
