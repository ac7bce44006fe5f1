"""The constants of a controller that learns from a reward, the same for every problem.

Time is in the problem's declared horizons, and an output in the span of its declared limits. A
"fall" is what the prior expects the reward to lose over one span, times the learnt scale.
docs/theory/method.md says how they were chosen.
"""

from dataclasses import dataclass

from dcee_fmu.blocks.tuning import constant


@dataclass(frozen=True)
class Tuning:
    # Screening
    absurd_reward: float = constant(1e10, "falls", "A larger reward is refused")
    absurd_disturbance: float = constant(1e3, "typical sizes", "So is a larger disturbance")
    jump: float = constant(0.2, "spans", "No real output is this far from its prediction")
    jump_patience: float = constant(0.6, "horizons", "A jump that lasts is believed")
    hold_time: float = constant(2.6, "horizons", "Repeats are no news, and blindness is borne")

    # The observer, and the command's limits
    model_error: float = constant(0.0012, "spans", "Of the prediction over one horizon")
    move_error: float = constant(0.13, "", "Its error, as a share of the predicted move")
    fewest_samples: float = constant(3.0, "1/horizons", "With fewer, a late loop rings")
    easing_time: float = constant(4.0, "horizons", "The return from standby lasts so long")
    easing_sweep: float = constant(5.0, "horizons", "To cross an input's range as it begins")
    limit_weight: float = constant(1e4, "", "On the squared excess over a limit")
    limit_margin: float = constant(0.01, "spans", "Farther outside, getting back comes first")
    caution: float = constant(2.0, "horizons", "Large transients lengthen the prediction")

    # The optimum and the probe
    reach: float = constant(0.32, "spans", "Trust radius of a step, and of a member's peak")
    lead: float = constant(0.6, "spans", "The centre's optimum stays this near the output")
    curvature_floor: float = constant(0.25, "prior curvatures", "Keeps Gamma from its pole")
    member_guard: float = constant(0.7, "", "Keeps a member above 0.4 of that curvature")
    turn_share: float = constant(0.2, "", "A warm start must cover this of the way")
    probe_limit: float = constant(0.07, "spans", "The largest amplitude")
    probe_start: float = constant(0.1, "turns", "The phase after a jump, so it moves at once")
    gust_probe: float = constant(2.0, "", "In gusts it must be larger and faster")
    probe_paces: tuple[float, ...] = constant(
        (1.0, 1.4, 0.6), "", "The outputs' effects must come apart"
    )

    # Evidence
    significant: float = constant(2.0, "deviations", "What counts as proof")
    outlier: float = constant(6.0, "deviations", "A sample beyond is not believed")
    fast_rate: float = constant(0.1, "1/updates", "Of running means that must follow")
    slow_rate: float = constant(0.01, "1/updates", "Of those that must be steady")
    short_time: float = constant(5.0, "horizons", "Over which gusts are judged")
    long_time: float = constant(40.0, "horizons", "Trends fade, and signs add up to a warning")

    # Noise
    noise_floor: float = constant(1e-6, "falls", "Round-off")
    noise_start: float = constant(0.012, "falls", "Assumed until it is measured")
    noise_max: float = constant(0.04, "falls", "More means a larger scale, or a misfit")
    scale_slack: float = constant(2.5, "", "The filters bear a scale that is so far off")

    # Samples
    pool_time: float = constant(0.45, "horizons", "Averaging saves work while little happens")
    pool_pace: float = constant(0.015, "spans/horizon", "Little happens below this")
    smoothing: float = constant(1000.0, "samples/fall", "Against the noise of measured rates")
    smoothing_time: float = constant(0.67, "horizons", "More would hide the motion")
    transient_error: float = constant(0.035, "", "No transient term is exact")
    timing_error: float = constant(0.3, "", "Nor is its timing, within the first lag")

    # Lateness
    lags: tuple[float, ...] = constant(
        (2 / 15, 2 / 15, 4 / 15, 1 / 2), "horizons", "A chain that spans one"
    )
    guesses: tuple[tuple[float, ...], ...] = constant(
        ((0, 0, 0, 0), (1, 0.5, 0.1, 0), (1, 1, 0.7, 0.1), (1, 1, 1, 0.7)),
        "",
        "Each filter's first guess of the share that is later than each lag",
    )
    lateness_std: float = constant(0.1, "", "The deviation of such a guess")

    # Change: drift is the variance that a slope gains in a horizon
    cusum_slack: float = constant(0.5, "deviations", "The textbook's, for a shift of one")
    cusum_threshold: float = constant(10.0, "deviations", "Makes false alarms rare")
    drift_min: float = constant(2e-5, "noise variances", "The filters never stop learning")
    drift_rate: float = constant(0.4, "", "Growth when innovations keep their sign")
    drift_decay: float = constant(0.007, "1/updates", "Otherwise it dies away")
    drift_growth: float = constant(5.0, "", "An alarm multiplies it, and adds prior/this")
    slow_share: float = constant(0.005, "", "Of the drift for trends; of gusts for slopes")
    wander_tilt: float = constant(25.0, "", "A wrong slope also looks like wander")
    relapse: float = constant(0.02, "", "Variance for the gains, at alarm after alarm")
    misfit: float = constant(10.0, "prior variances", "Curvature forgotten in crossing a span")
    extrapolation: float = constant(0.15, "", "An optimum's error, as a share of its travel")

    # Gusts
    gust: float = constant(0.008, "falls", "The least wander in a horizon")
    push: float = constant(0.1, "", "The least push, as a share of the intended move")
    gust_share: float = constant(0.1, "", "The least wander, as a share of the transients")
    hysteresis: float = constant(0.3, "", "Once in gusts, these may fall to this share")
