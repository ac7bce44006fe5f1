"""The Williams-Otto reactor, against SciPy on its equations as they are published."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve, minimize

from tests.dcee_fmu.twins import replay

QUIET = dict.fromkeys(("profit_noise", "analyser_noise", "feed_a_noise"), 0.0)
# A, B, C, E, G and P, by the three reactions.
STOICHIOMETRY = np.array([[-1, -1, 2, 0, 0, 0], [0, -1, -2, 2, 0, 1], [0, 0, -1, 0, 1.5, -0.5]])


def rates(x, feed_a, feed_b, kelvin):
    k = [1.6599e6, 7.2117e8, 2.6745e12] * np.exp(-np.array([6666.7, 8333.3, 11111]) / kelvin)
    flows = np.array([feed_a, feed_b, 0, 0, 0, 0]) - (feed_a + feed_b) * x
    return flows / 2105.2 + k * [x[0] * x[1], x[1] * x[2], x[2] * x[5]] @ STOICHIOMETRY


def at_rest(*inputs):
    return fsolve(lambda x: 1e3 * rates(x, *inputs), [0.1, 0.4, 0.02, 0.3, 0.1, 0.1], xtol=1e-12)


def profit(x, feed_a, feed_b):
    return (1043.38 * x[5] + 20.92 * x[3]) * (feed_a + feed_b) - 79.23 * feed_a - 118.34 * feed_b


def held(feed_b, kelvin, samples, shown, form="", **settings):
    inputs = {"feed_b": np.full(samples, feed_b), "temperature": np.full(samples, kelvin)}
    return replay(f"ReactorPlant{form}", inputs, QUIET | settings, shown).T


def test_a_step_follows_the_balances_and_the_analyser_is_late():
    def motion(time, x):
        return rates(x, 1.8275, 5.0, 358 - 15 * np.exp(-time / 120))

    times, first = 30.0 * np.arange(1, 201), at_rest(1.8275, 3.0, 343.0)
    x = solve_ivp(motion, (0, times[-1]), first, "LSODA", times, rtol=1e-9, atol=1e-12).y
    earned, waste, leftover = held(
        5.0, 358.0, 200, ["profit", "waste", "leftover"], feed_b_start=3, temperature_start=343
    )
    np.testing.assert_allclose(earned, profit(x, 1.8275, 5.0), atol=1)
    assert earned[-1] == pytest.approx(profit(x, 1.8275, 5.0)[-1], abs=1e-3)
    np.testing.assert_allclose([leftover[4:], waste[4:]], x[[0, 4], :-4], atol=5e-4)
    np.testing.assert_allclose(waste[:4], first[4], atol=1e-8)


@pytest.mark.parametrize("limits", [(0.12, 0.08), (1.0, 0.08), (1.0, 1.0)])
def test_the_true_optimum_follows_the_feed_and_keeps_the_limits(limits):
    shown = ["feed_a", "feed_b_optimum", "temperature_optimum", "regret"]
    settings = {"change_time": 60.0, "leftover_max": limits[0], "waste_max": limits[1]}
    *signals, regret = held(5.5, 349.0, 11, shown, **settings)
    lost = np.diff(regret)[1::2]
    assert len(set(signals[0])) == 6
    for (feed, *shown), loss in zip(np.transpose(signals)[1::2], lost, strict=True):
        best = minimize(
            lambda u, feed=feed: -profit(at_rest(feed, *u), feed, u[0]), [5, 351], method="SLSQP",
            constraints={"type": "ineq", "fun": lambda u, a=feed: limits - at_rest(a, *u)[[0, 4]]},
            bounds=[(3, 7), (343, 373)], options={"ftol": 1e-9, "eps": 1e-6},
        )  # fmt: skip
        np.testing.assert_allclose(shown, best.x, atol=0.02)
        now = profit(at_rest(feed, 5.5, 349.0), feed, 5.5)
        assert loss == pytest.approx(-best.fun - now, abs=0.02)


def test_the_c_and_the_python_agree_even_on_bad_inputs():
    shown, noisy = ["profit", "waste", "feed_a", "regret"], dict.fromkeys(QUIET, 0.1)
    in_c, in_python = (held(np.nan, 1e300, 40, shown, form, **noisy) for form in ("", "Py"))
    np.testing.assert_array_equal(in_c, in_python)
    assert np.isfinite(in_c).all()
