"""An optimiser's FMU on a process, told only what an operator would know."""

import contextlib

import numpy as np

from cosim.fmi.fmu import Fmu
from cosim.fmi.package import unpack
from tests.processes.seeker import TUNED, Seeker
from tests.processes.trial import Trial

HEADER = ["Process", "Share of the gain", "Worst run", "In breach", "Covered", "Tuned seeker"]


def settings(process, is_blind):
    told = {name: getattr(process, name) for name in ("sample_time", "response_time", "minimise")}
    for kind, entries, ends in (
        ("knob", process.knobs.values(), ("min", "max", "start")),
        ("condition", () if is_blind else process.conditions.values(), ("min", "max")),
        ("constraint", [[limit.most] for limit in process.limits.values()], ("max",)),
    ):
        for number, values in enumerate(entries, 1):
            told |= {f"{kind}_{number}_{end}": x for end, x in zip(ends, values, strict=True)}
    return told


class Optimizers:
    """An instance for each run. A port that an older release lacks is left out."""

    def __init__(self, stack, source, trial, is_blind, **more):
        package, process = unpack(source), trial.process
        self.step, self.is_blind, self.estimates = process.sample_time, is_blind, []
        told = {name: x for name, x in settings(process, is_blind).items() if name in package.ports}
        inputs = ["reward", *(f"constraint_{n + 1}" for n in range(len(process.limits)))]
        inputs += [f"condition_{n + 1}" for n in range(len(process.conditions) * (not is_blind))]
        self.known = [row for row, name in enumerate(inputs) if name in package.ports]
        ends, count = ("", "_optimum_mean", "_optimum_std"), len(process.knobs)
        outputs = [package.ports[f"knob_{n + 1}{end}"] for end in ends for n in range(count)]
        self.given = np.zeros((len(trial.possible), len(self.known)))
        self.taken, self.calls = np.zeros((len(trial.possible), 3, count)), []
        for given, taken in zip(self.given, self.taken, strict=True):
            fmu = stack.enter_context(Fmu(package))
            fmu.set(told | more)
            fmu.initialise()
            write = fmu.setter([fmu.port(inputs[row]) for row in self.known], given.ctypes.data)
            self.calls.append((write, fmu.step, fmu.getter(outputs, taken.ctypes.data)))

    def __call__(self, sample, measured, conditions):
        self.given[:] = np.array([*measured, *conditions])[self.known].T
        for write, step, read in self.calls:
            write()
            step(sample * self.step, self.step)
            read()
        knobs, *estimate = self.taken.transpose(1, 2, 0).copy()
        self.estimates.append(estimate)
        return knobs


def play(source, trial, is_blind):
    """The outcome, and how often the best knob lay within two deviations and 1 % of its range."""
    with contextlib.ExitStack() as stack:
        optimizers = Optimizers(stack, source, trial, is_blind)
        outcome = trial.run(optimizers)
    mean, std = np.swapaxes(optimizers.estimates, 0, 1)
    is_covered = abs(mean - trial.best) <= 2 * std + 0.01 * trial.process.span
    return outcome, is_covered[len(mean) // 10 :].mean()


def rows(source, process, seeds):
    """Of the table under HEADER: without the conditions, and with them."""
    trial, name = Trial(process, seeds), type(process).__name__
    sought = trial.run(Seeker(trial, [TUNED[name]]))
    rival = f"{trial.share(sought)[0]:.0f} %"
    rival += f", in breach {100 * sought.breaches.mean():.1f} %" * bool(process.limits)
    for is_blind in (True, False) if process.conditions else (False,):
        outcome, covered = play(source, trial, is_blind)
        breaches = f"{100 * outcome.breaches.mean():.1f} %" if process.limits else ""
        shares = trial.share(outcome)[0], 100 * min(outcome.gains / trial.possible), 100 * covered
        share, worst, covered = (f"{value:.0f} %" for value in shares)
        yield [name + ", blind" * is_blind, share, worst, breaches, covered, rival]
