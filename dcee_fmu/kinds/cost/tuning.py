"""The constants of a controller with a stated cost, the same for every problem.

Time is in the problem's declared horizons, and the output in the span of its declared limits.
"""

from dataclasses import dataclass

from dcee_fmu.blocks.tuning import constant


@dataclass(frozen=True)
class Tuning:
    # The unknowns
    lasting_time: float = constant(3000.0, "horizons", "An unknown with no `time` wanders in this")
    renewed_share: float = constant(0.6, "", "Of a lasting unknown, when the plant has changed")

    # The host, and others who act on the plant
    host_patience: float = constant(0.25, "horizons", "Inputs that repeat for longer are at rest")
    longest_hold: float = constant(0.2, "horizons", "A slower host makes the control sluggish")
    answer_holds: float = constant(3.0, "holds", "Added to answer_time, for the host's delay")
    approach_holds: float = constant(4.0, "holds", "Added to approach_time, likewise")
    lookahead_holds: float = constant(6.0, "holds", "The shortest lookahead, likewise")
    absurd_input: float = constant(10.0, "limits", "A larger applied input is refused")
    overrule_gate: float = constant(4.0, "load deviations", "A larger miss may be an overrule")
    witness_error: float = constant(3.0, "deviations", "A signal may miss its model by this")
    unreported_time: float = constant(1.0, "horizons", "A longer miss of a told input is a load")
    checkpoint_time: float = constant(0.1, "horizons", "An overrule is noticed within this")
    shared_pause: float = constant(5.0, "horizons", "As long_pause, where others make the stops")

    # Screening of the output
    fault_time: float = constant(0.05, "horizons", "A shorter fault does not stop learning")
    jump: float = constant(0.1, "spans", "No real output moves this far in a sample")
    jump_patience: float = constant(0.025, "horizons", "A jump that lasts is believed")
    hold_time: float = constant(0.1, "horizons", "A blind controller carries on so long")
    stuck_time: float = constant(0.15, "horizons", "Longer repeats may be a frozen signal")
    stuck_move: float = constant(0.04, "spans", "A sensor that misses this move is frozen")
    stuck_move_paused: float = constant(0.2, "spans", "The same where a brake may hold it")
    retry_time: float = constant(1.0, "horizons", "A plant held in a pause is tried again")
    long_pause: float = constant(0.25, "horizons", "Long enough to change the plant")

    # The observer
    actuator_lag: float = constant(0.025, "horizons", "Assumed, as no port states it")
    lag_error_time: float = constant(0.5, "horizons", "The part still to act counts as noise")
    load_time: float = constant(0.75, "horizons", "Correlation time of the passing load")
    answer_time: float = constant(0.04, "horizons", "Sooner, a late actuator would ring")
    model_noise: float = constant(0.0018, "spans", "Process noise over one horizon")
    output_backlash: float = constant(0.025, "spans", "A smaller move may be noise")
    dead_band: float = constant(2.0, "deviations", "A smaller surplus may answer the load")

    # The noise on the output, and the size of the load
    first_noise: float = constant(2e-3, "spans", "Assumed until it is measured")
    least_noise: float = constant(2e-4, "spans", "Keeps the filter's gain below 1")
    coarsest: float = constant(0.02, "spans", "A larger least step is no resolution")
    rounding_share: float = constant(0.1, "", "Variance over resolution squared, near 1/12")
    noise_time: float = constant(0.5, "horizons", "Over which the noise is averaged")
    whiteness_time: float = constant(0.25, "horizons", "Innovations that persist mean load")
    load_margin: float = constant(1.5, "variances", "Better to learn slowly than wrongly")
    load_size_time: float = constant(5.0, "horizons", "Over which the load's size adapts")
    steepest_rise: float = constant(20.0, "", "Bounds what one shock does to that size")
    least_load: float = constant(0.15, "prior deviations", "No plant is ever at perfect rest")
    most_load: float = constant(10.0, "prior deviations", "Keeps the filter stable")
    change_time: float = constant(1.5, "horizons", "A load that lasts may be a change")
    change_stated: float = constant(6.0, "stated variances", "It is one, if beyond this ...")
    change_measured: float = constant(2.0, "variances", "... and beyond this of the real load")

    # Readings
    reading_lag: float = constant(0.1, "horizons", "Of each of two filters, which hide a delay")
    delay_mean: float = constant(0.02, "horizons", "The prior of a reading's delay")
    delay_std: float = constant(0.025, "horizons", "Its deviation")
    error_time: float = constant(0.5, "horizons", "For which the model's error persists")
    least_error: float = constant(0.01, "prior deviations", "No model is exact")
    judging_time: float = constant(0.5, "horizons", "Over which it is held to its model")
    reading_probation: float = constant(0.25, "horizons", "It must agree so long to teach")
    reading_miss: float = constant(4.0, "prior deviations", "A larger mean miss is a fault")
    absurd_reading: float = constant(30.0, "prior deviations", "A larger single miss is one")
    faint_share: float = constant(0.2, "", "A reading below this of its model has another unit")
    frozen_move: float = constant(0.01, "prior deviations", "A live reading shows this move")
    largest_miss: float = constant(10.0, "prior deviations", "Bounds one sample's say in the form")
    regeneration: float = constant(0.3, "prior deviations", "A lower reading is no engine's")
    choice_time: float = constant(10.0, "horizons", "Over which the two forms are compared")

    # Disturbances
    absurd_disturbance: float = constant(15.0, "typical sizes", "A larger one is refused")
    disturbance_lag: float = constant(0.015, "horizons", "Keeps its noise from the command")
    disturbance_averaging: float = constant(10.0, "horizons", "The optimum is for its mean")
    disturbance_backlash: float = constant(0.3, "typical sizes", "Less may be its own error")
    backlash_share: float = constant(0.5, "", "At most of its value, so pure error is learnt")
    frozen_miss: float = constant(2.5, "load deviations", "Contradicts a constant signal")
    lively_rate: float = constant(5.0, "1/horizons", "For so lively a signal once is enough ...")
    lively_window: float = constant(3.0, "horizons", "... for this long after it stopped")
    moving_share: float = constant(0.4, "", "Otherwise the load must move for this share ...")
    moving_time: float = constant(5.0, "horizons", "... of this time")
    first_trust: float = constant(4.0, "typical sizes", "More at first may be a wrong unit ...")
    disturbance_probation: float = constant(0.3, "horizons", "... and waits this long")
    balance_time: float = constant(0.05, "horizons", "Over which the holding input is measured")
    unexplained_level: float = constant(4.0, "prior deviations", "A larger mean miss is a fault")
    unexplained_change: float = constant(1.2, "prior deviations", "So is a larger varying one")

    # The optimum
    reduction_interval: float = constant(0.025, "horizons", "It changes slowly, so save the work")
    newton_share: float = constant(0.5, "", "A damped step settles on a kink")
    newton_reach: float = constant(0.2, "spans", "The trust radius of that step")
    overhang: float = constant(0.1, "spans", "It is sought beyond the limits, to warn of that")
    optimum_lag: float = constant(0.05, "horizons", "Smooths the steps between reductions")
    limit_margin: float = constant(0.01, "spans", "An optimum so near a limit is on it")
    probe_period: float = constant(6.0, "horizons", "Slow enough to differ from the load")
    probe_gain: float = constant(6.0, "", "It ends when so many deviations are within the accuracy")
    probe_share: float = constant(0.8, "", "Of the miss that costs the accuracy, at most")

    # Warnings
    warning_time: float = constant(0.25, "horizons", "A shorter sign gives none")
    absence_time: float = constant(3.0, "horizons", "A log may lack the applied input so long")
    learning_time: float = constant(12.0, "horizons", "Two periods of the probe, to become sure")
    implausible: float = constant(3.0, "prior deviations", "An unknown beyond belies its prior")

    # A trip
    time_margin: float = constant(0.1, "horizons", "It aims to be this early")
    reserve: float = constant(0.02, "", "Of the energy that the rest takes, for the wind")
    end_reserve: float = constant(0.2, "m v2", "For the last hill, when speed no longer helps")
    least_elasticity: float = constant(0.1, "", "Of energy in speed; below, slower saves nothing")
    traffic_time: float = constant(30.0, "horizons", "Over which traffic and biases are averaged")
    braking_band: float = constant(0.16, "spans", "A fall by this from the goal is one braking")
    forced_braking: float = constant(0.4, "spans/horizon", "So much more than asked is another's")
    braking_loss: float = constant(0.7, "", "The share of kinetic energy that it wastes")

    # The command's limits
    approach_time: float = constant(0.1, "horizons", "A limit is neared no faster than this")
    fall_time: float = constant(0.025, "horizons", "Over which a limit's fall is averaged")
    request_time: float = constant(0.2, "horizons", "In which another's loop follows a request")
    request_lead: float = constant(0.04, "spans", "The least that it leads, for that loop's offset")
