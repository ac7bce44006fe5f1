"""What each of this kind's own warnings means, and the likely mend."""

ADVICE = {
    "missing_signal": (
        "A measured signal, such as power, is NaN or absurd, so nothing is learnt. Check its "
        "sensor and its wiring."
    ),
    "frozen_signal": (
        "A measured signal, such as power, does not change when it should, so nothing is learnt. "
        "Check that it is connected, and that its sensor is alive."
    ),
    "unexplained_signal": (
        "A measured signal is far from its model, so nothing is learnt. Check its sign and unit: "
        "power is in W, and positive when driving. Check also that the actuator can give the "
        "input's upper limit."
    ),
    "missing_disturbance": (
        "A disturbance, such as grade, is NaN or absurd, so it is ignored and nothing is learnt. "
        "Check its unit: a grade of 3 % is 0.03. If there is no sensor, leave it at 0."
    ),
    "frozen_disturbance": (
        "A disturbance, such as grade, has stopped changing while its effect goes on changing, so "
        "it is ignored and nothing is learnt. Check its sensor."
    ),
    "unexplained_disturbance": (
        "A disturbance does not have the effect that it should, so it is ignored and nothing is "
        "learnt. Check its sign and unit: a climb of 3 % is a grade of 0.03."
    ),
}
