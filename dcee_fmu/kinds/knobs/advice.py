"""What each of this kind's own warnings means, and the likely mend."""

ADVICE = {
    "slow_response": (
        "The reward answers more than twice as late as response_time says. Raise response_time."
    ),
    "erratic_reward": (
        "The reward keeps jumping in ways that the knobs do not explain, so the estimate may be "
        "wrong. Check response_time, and divide out or subtract what else moves the reward."
    ),
    "no_clear_peak": (
        "A knob's effect is lost in the reward's noise, or the reward never changes. Check that "
        "reward is connected; then raise probe_max or response_time, or widen the knob's limits."
    ),
}
