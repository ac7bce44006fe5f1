"""The optimiser's constants, the same for every problem.

A knob counts in half-ranges, and a signal in its `scale`: its typical curvature. A period is the
stated response time, or longer where samples or rate limits are slow. docs/theory/optimizer.md
shows what halving and doubling each constant does.
"""

from dataclasses import dataclass

from dcee_fmu.blocks.tuning import constant


@dataclass(frozen=True)
class Tuning:
    # Time
    quick: float = constant(0.3, "responses", "The lag of the centre, and of early transients")
    slow: float = constant(0.35, "responses", "The lag of late transients")
    recent: float = constant(3.5, "periods", "After this, a move has shown its effect")
    patience: float = constant(6.0, "periods", "A fault or a sign must last this long")
    noise_memory: float = constant(30.0, "ticks", "Of the noise's size and colour")
    long_memory: float = constant(1300.0, "ticks", "Of the evidence, and of the checked ground")

    # Process noise, as variances. Drifts are in scales squared, over a period.
    prior: float = constant(500.0, "noises", "Of each weight, at the start")
    drift: float = constant(1e-5, "", "Of a slope, in calm")
    hidden_drift: float = constant(5e-5, "", "More, where a wandering level may hide a jump")
    travel_drift: float = constant(0.1, "", "More, for a squared move: no hill is quadratic")
    transit_drift: float = constant(0.01, "", "Of the disturbance, while a condition is moving")
    constraint_drift: float = constant(0.1, "", "A constraint's share of both: it is smoother")
    bend_drift: float = constant(3.5, "", "A curvature's drift over a slope's")
    trend_drift: float = constant(4e-5, "", "The trend's drift over the level's")
    forgetting: float = constant(0.35, "", "Of a slope whose corrections keep their sign")

    # Changes
    outlier: float = constant(4.7, "deviations", "One is skipped; the CUSUM's alarm is at twice it")
    slack: float = constant(0.75, "deviations", "Of the CUSUM")
    jump: float = constant(0.25, "scales2", "What an alarm adds to each weight's variance")
    jump_noise: float = constant(0.045, "", "The share of its square that goes to noise and trend")

    # The objective
    floor: float = constant(0.18, "", "The share of a variance that counts as curvature")
    reach: float = constant(0.75, "half-ranges", "The radius of the trust region")
    pull: float = constant(4.0, "1/half-range2", "The precision of the prior on the optimum")
    exploration: float = constant(0.7, "", "The weight of the optimum's variance after the probe")
    constraint_weight: float = constant(0.5, "", "Of a constraint's variance in that")
    condition_weight: float = constant(0.01, "", "Of the variance of the conditions' effect in it")
    confidence: float = constant(1.6, "deviations", "By which a constraint keeps off its limit")
    swing: float = constant(0.2, "", "The share of a probe that is kept inside a limit")

    # The probe
    fast_tone: float = constant(2.2, "responses", "The period of one tone")
    slow_tone: float = constant(3.4, "", "The other's, over that")

    # The guard
    sudden: float = constant(12.0, "", "A harmful fall, over the usual change in a tick")
    creep: float = constant(0.003, "half-ranges/period", "At which the first edge gives way")
