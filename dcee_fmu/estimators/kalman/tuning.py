"""The default estimator's constants, free of units and the same for every problem.

Time is in the problem's declared horizons, an output in its span, and reward in the fall over one
span that the prior expects, times the learnt scale. docs/theory/method.md says how they were set.
"""

# Evidence
SIGNIFICANT = 2.0  # deviations that count as proof
OUTLIER = 6.0  # deviations beyond which a sample is not believed
FAST_RATE = 0.1  # of running means, for each update
SLOW_RATE = 0.01
SHORT_TIME = 5.0  # over which gusts are judged, and the goal then follows the estimate
LONG_TIME = 40.0  # over which trends fade, and signs add up to a warning

# Noise
NOISE_FLOOR = 1e-6
NOISE_START = 0.012  # assumed until it is measured
NOISE_MAX = 0.04  # more than this means a larger scale, or a reward that is not explained
SCALE_SLACK = 2.5  # the scale may be off by this factor

# Samples
POOL_TIME = 0.45  # while little happens, they are averaged for this long
POOL_PACE = 0.015  # little happens while the outputs move less than this in a horizon
SMOOTHING = 1000.0  # samples of smoothing for each unit of reward that the rates' noise makes
SMOOTHING_TIME = 0.67  # at most
TRANSIENT_ERROR = 0.035  # as a share of a transient term
TIMING_ERROR = 0.3  # as a share of its change over the first lag

# Lateness: the lags, and each filter's first guess of the share that is later than each
LAGS = (2 / 15, 2 / 15, 4 / 15, 1 / 2)
GUESSES = ((0, 0, 0, 0), (1, 0.5, 0.1, 0), (1, 1, 0.7, 0.1), (1, 1, 1, 0.7))
LATE_DOUBT = 0.1  # the deviation of such a guess

# Change: drift is the variance that a slope gains in a horizon
CUSUM_THRESHOLD = 10.0
DRIFT_MIN = 2e-5  # in variances of the noise
DRIFT_RATE = 0.4  # growth for innovations that agree with their running mean
DRIFT_DECAY = 0.007  # for each update
DRIFT_GROWTH = (
    5.0  # factor for an alarm of the CUSUM, which also adds the prior's deviation over it
)
SLOW_SHARE = 0.005  # what the trends gain of the drift, and in gusts the slopes of the wander
WANDER_TILT = 25.0  # what the slopes gain of any other wander
RELAPSE = 0.02  # variance that the transients' gains regain when one alarm follows another
MISFIT = 10.0  # prior variances of curvature gained in crossing a span in a horizon
EXTRAPOLATION = 0.15  # error of an optimum, as a share of how far it has lately moved

# Gusts
GUST = 0.008  # the least wander in a horizon
PUSH = 0.1  # the least push, as a share of the intended move in a horizon
GUST_SHARE = 0.1  # the least wander, as a share of the intended transients' variance
HYSTERESIS = 0.3  # once in gusts, these variances may fall to this share

CAUTION = 2.0  # horizons by which large transients lengthen the prediction
