"""What each of this kind's own warnings means, and the likely mend."""

ADVICE = {
    "unexplained_reward": (
        "The model does not explain the reward, so the estimate may be wrong. Connect what else "
        "moves the reward as a disturbance, declare its transients, state the measurements' "
        "noise, or lengthen horizon if the reward answers later than that."
    ),
}
