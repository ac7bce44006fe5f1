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
    "overruled": (
        "The plant does not get the input that is asked for: another controller, a person or the "
        "actuator's own limit overrules it. Nothing is learnt meanwhile. To go on learning, "
        "connect the applied input, such as applied_force, and turn its use on."
    ),
    "missing_applied_input": (
        "The applied input, such as applied_force, is NaN, absurd or has always been 0. The "
        "controller's own command stands in for it, and in standby nothing is learnt. Connect it, "
        "or turn its use off."
    ),
    "limit_dropped": (
        "The further limit, such as speed_limit, fell to exactly 0, which means no limit, so the "
        "plant speeds up. To ask for a stop, keep it above 0: max(limit, 0.01)."
    ),
    "arrives_late": (
        "The deadline needs more speed than speed_max, the road or the budget of energy allows. "
        "It drives as fast as they do. Allow more time, or raise speed_max."
    ),
    "energy_short": (
        "At no allowed speed is energy_to_go enough for the rest of the trip. It drives at the "
        "most frugal one. Charge on the way, or lower speed_min."
    ),
    "uncertain_optimum": (
        "The optimum is not known well enough to keep the cost within the accuracy. Give the "
        "output room to move, measure what disturbs the plant, narrow a prior if you can, or ask "
        "for less accuracy."
    ),
    "implausible_unknown": (
        "An unknown rests on a limit, or three deviations from its mean, so the model or a prior "
        "is wrong and the optimum may be too. Widen that prior, or add the term that is missing."
    ),
    "goal_not_reached": (
        "The output has long been far from its goal. Check that the input's limits and rate limit "
        "let it get there, and that the derivative holds where it is."
    ),
}
