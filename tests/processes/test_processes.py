import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.processes import PROCESSES, boiler, engine, fermenter, motor
from tests.processes.seeker import TUNED, Seeker
from tests.processes.trial import Trial


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_comes_to_rest_where_its_steady_model_says(name):
    process = PROCESSES[name]
    history = np.array(process.draw_history(np.random.default_rng(0)))[:, :1]
    knobs = process.low + 0.4 * process.span
    process.reset(history, process.start)
    for _ in range(600):
        true, measured, _ = process.advance(history, knobs, np.zeros((5, 1)))
    np.testing.assert_allclose([true, measured], [process.steady(history, knobs)] * 2, rtol=2e-3)


def test_the_fermenter_has_its_published_operating_point_and_washes_out():
    states = fermenter.at_rest(1.0, np.array([0.2019, 0.4]), np.array([20.0, 20.0]))
    np.testing.assert_allclose(states.T, [[6, 5, 19.14], [0, 20, 0]], atol=0.02)


def test_the_engine_stays_below_ottos_efficiency_and_knocks_with_advance():
    efficiency, knock, _ = engine.cycle(np.arange(0, 35.0, 5), 0.0, 0.8, 2000.0)
    assert 35 < efficiency.max() < 100 * (1 - engine.COMPRESSION ** (1 - engine.GAMMA))
    assert 0 < efficiency.argmax() < 6 and (np.diff(knock) > 0).all()


def test_siegerts_loss_is_what_a_well_set_gas_boiler_shows():
    assert boiler.flue_loss(oxygen=3, rise=160) == pytest.approx(7.3, abs=0.05)


def test_the_trial_finds_the_best_flux_and_the_tuned_seeker_most_of_its_gain():
    trial = Trial(PROCESSES["Motor"], [0])
    for sample in (5, 2005, 3995):
        history = tuple(trial.history[sample, :, 0])
        best = minimize_scalar(motor.input_power, bounds=(0.25, 1.1), args=history).x
        assert trial.best[sample, 0, 0] == pytest.approx(best, abs=0.002)
    assert 90 < trial.share(trial.run(Seeker(trial, [TUNED["Motor"]])))[0] < 100
