"""DceeOptimizer beside two other optimisers on the scenario `knobs`: their time, and their gain."""

import contextlib
import ctypes
import io
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from cosim.bench import in_c
from cosim.bench.drives import Drive
from plant_fmu.process import ProcessPlant

RANGE = 100.0  # of both knobs, which start at 0
# Amplitude, the two paces, gain, washout and lateness, as in seeker.c.
SEEKER_TUNING = (0.0346, 0.1065, 0.2268, 0.0643, 0.5774, 1.318)
# Samples at each point, points remembered, and the deviations in the upper confidence bound.
GAUSSIAN_TUNING = (15, 10, 0.5)

Policy = Callable[[float], Sequence[float]]  # from a reward to the knobs, between 0 and 1


@dataclass(frozen=True)
class Contender:
    gain_share: float  # 0 for holding the start, 1 for sitting on the peak
    one_pass: Callable[[], np.ndarray]  # the seconds of each sample


def play(policy: Policy, samples: int, seed: int = 0) -> tuple[float, np.ndarray]:
    """The regret, and the rewards that the policy was given."""
    plant, rewards = ProcessPlant(), []
    plant.values["seed"] = seed
    plant.start()
    for _ in range(samples):
        rewards.append(plant.values["reward"])
        plant.values["knob_1"], plant.values["knob_2"] = (RANGE * x for x in policy(rewards[-1]))
        plant.sample()
    return plant.values["regret"], np.array(rewards)


def contenders(ours: Drive) -> dict[str, Contender]:
    """The Gaussian process is left out unless the extra `bench` is installed."""
    samples = len(ours)
    held = play(lambda _: (0.0, 0.0), samples)[0]
    knobs = iter(np.column_stack([ours.outputs["knob_1"], ours.outputs["knob_2"]]) / RANGE)
    our_regret = play(lambda _: next(knobs), samples)[0]
    regret, rewards = play(Seeker(SEEKER_TUNING), samples)
    found = {
        "ours": Contender(1 - our_regret / held, in_c.whole_steps([ours])),
        "seeker": Contender(1 - regret / held, lambda: Seeker(SEEKER_TUNING).replay(rewards)),
    }
    if find_spec("bayes_opt"):
        gaussian = GaussianProcess(*GAUSSIAN_TUNING)
        share, seconds = 1 - play(gaussian, samples)[0] / held, np.array(gaussian.seconds)
        found["gaussian"] = Contender(share, lambda: seconds)  # too slow to repeat
    return found


class Seeker:
    def __init__(self, tuning: Sequence[float]) -> None:
        self._library = ctypes.CDLL(str(in_c.seeker_library()))
        self._state, self._knobs = (ctypes.c_double * 10)(*tuning), (ctypes.c_double * 2)()

    def __call__(self, reward: float) -> list[float]:
        self._library.seeker_step(self._state, ctypes.c_double(reward), self._knobs)
        return list(self._knobs)

    def replay(self, rewards: np.ndarray) -> np.ndarray:
        (clock, tick), count = in_c.system_clock(), len(rewards)
        arrays = rewards, np.zeros((count, 2)), np.zeros(count)
        self._library.time_seeker(clock, count, self._state, *map(in_c.address, arrays))
        return tick * arrays[-1]


class GaussianProcess:
    """bayesian-optimization knows no dynamics: it waits at each point, and forgets the old ones."""

    def __init__(self, dwell: int, memory: int, deviations: float) -> None:
        from bayes_opt import BayesianOptimization, acquisition

        self._dwell, self._knobs = dwell, [0.0, 0.0]
        self._points: deque[tuple[list[float], float]] = deque(maxlen=memory)
        random = np.random.RandomState(0)
        self._new_optimizer = lambda: BayesianOptimization(
            None, {"first": (0, 1), "second": (0, 1)},
            acquisition.UpperConfidenceBound(deviations),
            random_state=random, verbose=0, allow_duplicate_points=True,
        )  # fmt: skip
        self.seconds: list[float] = []

    def __call__(self, reward: float) -> list[float]:
        start = time.perf_counter()
        if len(self.seconds) % self._dwell == 0:
            self._points.append((self._knobs, reward))
            self._knobs = self._suggest()
        self.seconds.append(time.perf_counter() - start)
        return self._knobs

    def _suggest(self) -> list[float]:
        from sklearn.gaussian_process.kernels import Matern, WhiteKernel

        optimizer = self._new_optimizer()
        kernel = Matern(1.0, (0.2, 3.0), nu=2.5) + WhiteKernel(1e-2, (1e-4, 1.0))
        optimizer.set_gp_params(kernel=kernel, n_restarts_optimizer=0)
        # It remarks on each repeated point, and on a length scale that rests on its bound.
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            for knobs, reward in self._points:
                optimizer.register(knobs, reward)
            return [float(value) for value in optimizer.suggest().values()]
