"""The controller's fixed constants, free of units.

Time is in the problem's declared horizons, an output in its declared span (upper less lower
limit), and reward in the prior's fall over one span.
"""

# Screening
ABSURD_SPANS = 2.0  # a measurement this far outside its limits is refused
ABSURD_REWARD = 1e5
ABSURD_DISTURBANCE = 1e3  # in typical sizes
JUMP = 0.2  # a measurement this far from its prediction is doubted ...
JUMP_PATIENCE = 0.45  # ... for this long
HOLD_TIME = 1.95  # repeated samples are no news, and a blind controller holds on, for this long

# Observer and limits
MODEL_ERROR = 0.005  # of the prediction over one horizon
MOVE_ERROR = 0.3  # of the predicted move
SAMPLES_PER_HORIZON = 3.0  # fewer, with a sample of delay, and the loop rings
EASING_TIME = 3.0  # the return from standby
EASING_SWEEP = 4.0  # time to cross an input's range as the return begins
LIMIT_WEIGHT = 1e4  # on the squared excess of a predicted output over its limit

# Ensemble
REACH = 0.32  # members' optima stay this near to their centre
LEAD = 0.6  # the centre's optimum stays this near to the output
CURVATURE_FLOOR = 0.2  # of the prior's curvature
MEMBER_GUARD = 0.7  # keeps each member's curvature above 0.4 of the centre's
PROBE_LIMIT = 0.06
PROBE_START = 0.1  # phase after a change
LIMIT_DOUBT = 2.0  # probe at a limit if the optimum is within this many deviations of it
INTERVAL = 1.0  # the predicted update counts the samples of this time

# Kalman estimator
NOISE_FLOOR = 1e-6
NOISE_RATE = 0.04  # per sample
TIMING_ERROR = 0.5  # of a transient term's change over one sample
TRANSIENT_ERROR = 0.05  # of a transient term
TIMING_DOUBT = 0.1
OUTLIER = 6.0  # in deviations of the innovation
CUSUM_SLACK = 0.5
CUSUM_THRESHOLD = 10.0
RESTART_MEMORY = 0.0  # the share of the old estimate that a restart keeps
MISFIT = 1.0  # prior variances of curvature gained in crossing a span in a horizon
ANCHOR_TIME = 4.0
TREND_TIME = 60.0
LEVEL_WALK = 1e-3
LEVEL_TREND = 1e-3
SLOPE_WALK = 1.0
SLOPE_TREND = 1e-2
DRIFT_MIN = 1e-3
DRIFT_START = 1e-2
DRIFT_MAX = 1e4
DRIFT_RATE = 0.05
DRIFT_DECAY = 0.002
BIAS_RATE = 0.05
DISTURBANCE_LEVEL = 0.5  # the deviations of what one typical disturbance does
DISTURBANCE_SLOPE = 0.5
DISTURBANCE_SQUARE = 0.01
