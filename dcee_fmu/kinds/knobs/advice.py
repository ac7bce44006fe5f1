"""What each of this kind's warnings means, and the likely mend."""

# Each names the knob or the signal that `warning_subject` shows.
ABOUT = {
    "slow_response": (
        "The reward answers more than twice as late as response_time says. Raise response_time."
    ),
    "erratic_reward": (
        "The reward keeps jumping in ways that the knobs do not explain, so the estimate may be "
        "wrong. Check response_time, and connect what else moves the reward as a condition."
    ),
    "no_clear_peak": (
        "The effect of {subject} is lost in the reward's noise, or the reward never changes. Check "
        "that reward is connected; then connect what else moves it as a condition, raise "
        "probe_max or response_time, or widen the knob's limits."
    ),
    "optimum_beyond_limit": (
        "The best {subject} lies beyond its limit, so it rests there. Widen {subject}_min or "
        "{subject}_max if you can. If that is not where the best should be, check minimise, and "
        "that the reward answers within response_time."
    ),
    "missing_signal": (
        "The signal {subject} is NaN or absurd. Without the reward or a constraint the knobs rest; "
        "a condition keeps its last value. Check its sensor and its wiring."
    ),
    "frozen_signal": (
        "The signal {subject} does not change when the knobs move, so they rest until it does. "
        "Check that it is connected, and that its sensor is alive."
    ),
    "infeasible": (
        "No setting that it has found keeps {subject} within its limits, so the knobs go to the "
        "least breach. Check those limits and their unit, or widen the knobs' limits."
    ),
    "harmful_move": (
        "The reward collapsed after a move of {subject}, so the knobs went back and keep off that "
        "edge. They try it again, ever more rarely. If it is a trip, set the knob's limit short "
        "of it."
    ),
    "step_too_long": (
        "The reward changes far less often than response_time, so the search is slow. Shorten the "
        "host's step, or set sample_time to it and response_time to no less."
    ),
}

ADVICE = {
    name: ABOUT[name].format(subject=subject)
    for name, subject in (
        ("slow_response", ""),
        ("erratic_reward", ""),
        ("no_clear_peak", "a knob"),
        ("infeasible", "a constraint"),
        ("harmful_move", "a knob"),
    )
}
