"""FMUs that compute in single precision, behind ports that are doubles."""

import math

import numpy as np
import pytest

from build_scripts.catalogue import builtin_fmu
from build_scripts.precision import SINGLE
from fmu_sources.errors import DceeError
from tests.fmu_sources.driver import Driver


def single(name):
    return Driver(builtin_fmu(name, precision="single"))


def test_only_numbers_and_calls_of_libm_are_spelt_anew():
    text = 'a[10] = exp(v->exp) * 1e-5 + 2. + t1.e2 /* 2.5 exp(x) */ + F(sin, t3, 1e-300, "0.5");'
    assert SINGLE.spell(text) == (
        'a[10] = expf(v->exp) * 1e-5f + 2.f + t1.e2 /* 2.5 exp(x) */ + F(sinf, t3, 1e-30f, "0.5");'
    )


def test_an_unknown_precision_is_refused():
    with pytest.raises(DceeError, match="Did you mean 'single'"):
        builtin_fmu("DceeController", precision="singel")


def test_the_host_gets_back_what_it_set_and_outputs_are_floats():
    with single("DceeController") as fmu:
        fmu.initialise(mass=1500.1)
        shown = np.array(fmu.drive(0, 20))
        fmu.set(speed=0.1, mass=1500.1)
        assert (fmu["mass"], fmu["speed"], fmu["sample_time"]) == (1500.1, 0.1, 0.1)
        assert shown.any() and (shown == shown.astype(np.float32)).all()


def test_the_clock_does_not_drift_as_a_period_in_32_bits_would():
    with single("DceeController") as fmu:
        fmu.initialise()
        fmu.drive(0, 1)
        fmu.step(10_000)  # 0.1 as a float would make these 0.15 ms longer
        assert fmu["updates"] == 100_001
        fmu.step(0.0001)
        assert fmu["updates"] == 100_002


@pytest.mark.parametrize(
    ("name", "settings", "phrase"),
    [
        ("DceeController", {"seed": 2**24 + 1}, "seed is 16777217, which single precision cannot"),
        ("DceeOptimizer", {"knob_1_start": 1e-50}, "knob_1_start is 1e-50, which single"),
        (
            "DceeOptimizer",
            {"knob_1_min": 1e7, "knob_1_max": 1e7 + 20},
            "knob_1_max is 10000020, too",
        ),
    ],
)
def test_what_32_bits_cannot_hold_is_refused_by_name(name, settings, phrase):
    with single(name) as fmu, Driver(name) as double:
        fmu.set(**settings)
        fmu.enter()
        with fmu.refusal(phrase):
            fmu.fmu.exitInitializationMode()
        double.initialise(**settings)
        with fmu.refusal(phrase):
            fmu.restore(double.save())


def test_an_input_that_32_bits_cannot_hold_is_a_bad_measurement():
    with single("DceeController") as fmu:
        fmu.initialise()
        fmu.drive(0, 20)
        fmu.set(speed=1e39)
        fmu.step()
        assert fmu["status"] != 0 and math.isfinite(fmu["force"])


@pytest.mark.parametrize("name", ["DceeController", "EcoController", "DceeOptimizer"])
def test_a_state_opens_in_the_other_precision_and_runs_on(name):
    with single(name) as fmu, Driver(name) as double:
        for source, target in ((double, fmu), (fmu, double)):
            source.fmu.reset()
            source.initialise()
            source.drive(0, 45)
            target.restore(source.save())
            expected, found = (np.array(each.drive(45, 3)) for each in (source, target))
            np.testing.assert_allclose(found, expected, rtol=0.02, atol=1e-4)
        fmu.restore(exact := fmu.save())
        double.restore(exact)
        assert double.save() == exact
