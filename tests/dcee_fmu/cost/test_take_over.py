"""A state that release 0.2 saved means the same after it is opened."""

import struct
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from dcee_fmu.builtin.eco import eco_problem
from dcee_fmu.controller import Controller
from fmu_sources.instance import Instance
from fmu_sources.state import memory_key
from tests.dcee_fmu.cost.test_equations import covariance_of

SAVED = (Path(__file__).parents[2] / "fmu_sources/releases/0.2.0/EcoController.bin").read_bytes()


def released(key):
    at = SAVED.index(struct.pack("<I", memory_key(key)))
    return np.frombuffer(SAVED, "<f8", struct.unpack_from("<I", SAVED, at + 4)[0], at + 8)


def symmetric(packed):
    size = int((2 * len(packed)) ** 0.5)
    lower = np.zeros((size, size))
    lower[np.tril_indices(size)] = packed
    return lower + np.tril(lower, -1).T


def test_the_filters_keep_their_means_and_covariances():
    controller = Controller(eco_problem())
    Instance(controller, eco_problem().identity()).restore(SAVED)
    memory = {key: numbers.ravel() for key, numbers in controller.memory.items()}
    for old, new, order in (
        ("observer", "motion", [0, 7, 1, 2, 3, 4, 5, 6]),
        ("reading_1", "fit_1", [5, 0, 1, 2, 3, 4]),
    ):
        assert_allclose(memory[f"{new}_mean"], released(f"{old}_mean")[order])
        expected = symmetric(released(f"{old}_covariance"))[np.ix_(order, order)]
        assert_allclose(covariance_of(memory[f"{new}_factors"]), expected, atol=1e-9)
    assert np.abs(memory["motion_mean"][2:]).max() > 0.01
    older = released("observer_history")[27:]
    assert_allclose(memory["motion_older"][2:8], older[:6])
    assert_allclose(covariance_of(memory["motion_older"][8:])[2:, 2:], symmetric(older[6:]))
