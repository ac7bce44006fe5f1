"""The filter in UD form against the textbook's, in NumPy."""

from functools import cache

import casadi as ca
import numpy as np
import pytest

from dcee_fmu.blocks.ud_filter import UdFilter
from dcee_fmu.engine.part import kernel
from dcee_fmu.engine.program import Program
from fmu_sources.declaration import Variable
from tests.dcee_fmu.engine.forms import Design, InPython, in_c, recipe_of

SIZE, WIDTH, CHOSEN = 6, 8, 5
TRANSITION = np.eye(SIZE)
TRANSITION[0], TRANSITION[1, 4], TRANSITION[3, 3] = [0.7, 0.3, 0, -0.2, 0.1, 0.5], 0.25, -0.9
CORNER = np.eye(SIZE)  # these two touch only the first entries, which takes other code
CORNER[:3, :3], FIRST_WALKS = (
    [[0.5, 0, 0.2], [0, 1, 1], [0, 0, 0.8]],
    np.array([0, 0.3, 0.1, 0, 0, 0]),
)
DIRECTION = np.array([1.0, 0, -0.5, 0.3, 0, 0])
WALKS, SHARES = np.array([0.02, 0, 0.01, 0, 0, 0.03]), np.array([0.1, 0, 0, 0.2, 0, 0])
FUNCTIONS = np.array([[0, 1.0, 0, 0, 2, 0], [0, 0, 0, 0, 0, -1], [1, 1, 1, 1, 1, 1]])
PRIOR = np.diag([1.0, 2, 0, 3, 0.5, 4]) + 0.1 * np.outer(DIRECTION != -0.5, DIRECTION != -0.5)


class Tracker(Design):
    def __init__(self, is_bank):
        super().__init__()
        lanes = self.lanes(WIDTH) if is_bank else None
        self.flags = self.variable(Variable(1, "flags", "parameter", 63, "", "A bit for each row"))
        bits = [ca.floor(self.flags / 2**row) for row in range(SIZE + 1)]
        active = ca.vcat(bits[:-1]) - 2 * ca.vcat(bits[1:])
        self.filter = UdFilter(self.state, "filter", SIZE, lanes, active if is_bank else None)
        self.given, self.noise = self.keep("given", SIZE + 1), self.keep("noise", 1, lanes)
        self.lane = self.keep("lane", 1)
        self.each, self.one = self.keep("each", 4, lanes), self.keep("one", 9)

    def prepare(self):
        self.filter.prepare()

    def start(self):
        self.filter.reset(ca.DM(range(SIZE)), 7)
        self.filter.adopt(ca.SX(PRIOR))

    def sample(self):
        own = self.filter
        own.transform(TRANSITION)
        own.add_noise(DIRECTION, 0.1 * self.noise)
        own.add_variances(WALKS)
        own.transform(CORNER)
        own.add_variances(FIRST_WALKS)
        own.scale(1.01)
        own.add_to_diagonal(SHARES)
        own.observe(self.given[:SIZE])
        own.correct(self.given[SIZE] - own.expected, self.noise)
        self.show(own.variances(FUNCTIONS), own.covariance(FUNCTIONS, self.lane))

    @kernel
    def show(self, new, variances, covariance):
        new.each, new.one = ca.vertcat(variances, self.filter.variance), covariance


def textbook(used, noise, samples):
    """The mean, diag(H P H') and h'P h, and H P H', after the samples."""
    both = np.ix_(used, used)
    x, p, f, a = np.arange(6.0)[used], PRIOR[both], TRANSITION[both], DIRECTION[used]
    for *h, measured in samples:
        h = np.array(h)[used]
        p = f @ p @ f.T + 0.1 * noise * np.outer(a, a) + np.diag(WALKS[used])
        p = 1.01 * (CORNER[both] @ p @ CORNER[both].T + np.diag(FIRST_WALKS[used]))
        upper = np.linalg.cholesky(p[::-1, ::-1])[::-1, ::-1]
        upper = upper / np.diag(upper)
        p = p + upper @ np.diag(SHARES[used]) @ upper.T
        variance = h @ p @ h
        gain = p @ h / (variance + noise)
        x, p = x + gain * (measured - h @ x), p - np.outer(gain, h @ p)
    spread = FUNCTIONS[:, used] @ p @ FUNCTIONS[:, used].T
    return x, [*np.diag(spread), variance], spread


@cache
def built(is_bank):
    program = Program(Tracker(is_bank))
    return program, recipe_of(program)


def track(model, flags, noises, samples):
    model.values["flags"] = flags
    model.memory["noise"][:], model.memory["lane"][:] = noises, CHOSEN
    model.prepare()
    model.start()
    for sample in samples:
        model.memory["given"][:] = sample
        model.sample()
    return model.memory


@pytest.mark.parametrize(
    ("is_bank", "flags"), [(False, 63), (True, 63), (True, 0b101101), (True, 18)]
)
def test_it_is_the_textbooks_filter_and_the_c_gives_the_same_bits(is_bank, flags):
    (program, recipe), width = built(is_bank), WIDTH if is_bank else 1
    samples = np.random.default_rng(flags).standard_normal((12, SIZE + 1))
    noises, used = np.geomspace(0.01, 3, width), [row for row in range(SIZE) if flags >> row & 1]
    found = track(InPython(program), flags, noises, samples)
    for lane, noise in enumerate(noises):
        mean, each, spread = textbook(used, noise, samples)
        assert found["filter_mean"].reshape(SIZE, -1)[used, lane] == pytest.approx(mean)
        assert found["each"].reshape(4, -1)[:, lane] == pytest.approx(each)
        if lane == min(CHOSEN, width - 1):
            assert found["one"] == pytest.approx(spread.ravel())
    for model in in_c(recipe):
        np.testing.assert_equal(track(model, flags, noises, samples), found)
