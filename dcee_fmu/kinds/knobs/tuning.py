"""The optimiser's constants. A knob counts in half-ranges, and a reward in typical curvatures.

Most were chosen by a stochastic search over some 30 families of random processes: late, noisy,
wandering, coarse, narrow, sliding and others, on other seeds than those reported.
"""

# Time. A period is the stated response time, or longer where samples or rate limits are slow.
TICKS = 8  # the fewest in a response time, if it has as many samples
SHORTEST_PERIOD = 6.0  # ticks
PATIENCE = 10.0  # periods for which an alarm is remembered, and a wild reward disbelieved
WARM_TICKS = 8.0  # before which no reward is a surprise

# The guesses: dead time and lag in response times, and the share of a surprise that lasts.
LATENESS = (
    (0.0, 0.0), (0.05, 0.35), (0.1, 0.85), (0.3, 0.4), (0.3, 1.25), (0.45, 0.7), (0.6, 0.15),
    (0.85, 0.55), (0.95, 0.1), (1.35, 0.2), (0.7, 2.0), (1.9, 0.7),
)  # fmt: skip
WANDERS = (0.02, 0.7)
STATED_TRUST = 2.5  # the handicap of a guess that is e times off the stated response time
EVIDENCE_MEMORY = 1500.0  # ticks

# The filters. Doubts are variances; those of drift and travel are added over a period.
PRIOR = 2e4  # noise variances
CLEANEST = 3e3  # the most that a curvature is of the noise
CROSS_SHARE = 0.3  # of a curvature's doubt that a coupling of two knobs gets
DRIFT, HIDDEN_DRIFT, ALARM_DRIFT = 1.2e-5, 5e-5, 7e-4  # of a slope
SLIDE_DRIFT, SLIDE_TIME = 0.03, 18.0  # and for the squared way gone in this many calm periods
CURVATURE_DRIFT = 3.5  # over the slope's
TRAVEL_DOUBT = 0.25  # of a curvature, for a squared distance: no reward is a true quadratic
FADE = 1.7e-3  # of a curvature
CROWD = 0.25  # each further knob lessens TRAVEL_DOUBT, lest moves and doubt feed each other
UNREST_TIME = 0.4  # response times
TIMING_DOUBT, TIMING_ALLOWANCE = 5e-4, 0.02  # of the level, and before an alarm

# The level's trend, for a tick. The swell is the variance that it gains, which is learnt.
PRIOR_TREND, JUMP_TREND, TREND_FADE = 0.02, 0.003, 0.003
SWELL_FIRST, SWELL_LEAST, SWELL_MOST = 5e-5, 1e-8, 0.3
SWELL_RATE, SWELL_DECAY = 0.3, 0.005

# Changes, in deviations of the innovation.
OUTLIER, CUSUM_SLACK, CUSUM_ALARM = 4.5, 0.8, 8.5
JUMP_SLOPE, JUMP_CURVATURE, JUMP_AFTER_LAG = 1.0, 0.2, 0.4  # doubts that an alarm adds
ERRATIC_ALARMS, LOST_ALARMS = 0.5, 4.0  # within PATIENCE: a warning's sign, and a fresh start
STALE = 0.15  # squared innovations this far below the noise show it to be overrated
STALE_SLOPE, STALE_CURVATURE = 0.02, 2.0  # doubts that this adds
ABSURD = 1e3  # times the range of the rewards so far

# The members.
MEMBERS = 16
SCALE_DOUBT, SCALE_SLOPE = 0.13, 1.5  # the shares of these squares in the typical curvature's
BOLDNESS = 0.6  # deviations by which a curvature is lowered
DOUBT_FLOOR, SLOPE_FLOOR, FLATTEST = 0.07, 0.25, 0.1  # what keeps it from 0
COUPLING_DOUBT, MOST_COUPLING = 6.0, 0.95
MEMBER_REACH = 0.3  # the most by which a member's curvature differs, relatively

# The objective.
ITERATIONS, TOLERANCE = 1, 0.01  # each tick goes on from the last one's answer
OUTLOOK = 30.0  # periods of probing that the predicted update counts
SHORT_SIGHT = 0.7  # a probe can at best halve a variance of its own square over this
VAGUE = 0.7  # the deviation of a peak at which its probe must be the largest
REACH = 0.55  # of the goal from the centre

# The motion.
PROBE_MIN, PROBE_MAX = 0.005, 0.125  # of the whole range
PROBE_PERIOD = 2.3  # learnt response times
PACES = (1.0, 0.73, 1.31, 0.56, 1.13, 0.85, 0.64, 1.47)
SWEEP, SWEEP_PERIOD = 0.3, 23.0  # of the frequencies, relatively; learnt response times
FOLLOW = 0.3  # learnt response times in which the centre nears the goal
FIRST_WAIT = 0.5  # response times before it first moves
RESPONSE_RATE = 0.09  # at which the learnt response time follows the filters, in a period
SLEW = 0.25  # the pace is no quicker than the slowest knob goes this far

# The scan.
SCAN_POINTS, DWELL = 20, 3  # for each knob; response times at each
ZOOM = 3.0  # after it, steps and probes shrink to this over the points along one knob
LEASH, LEASH_TIME = 0.4, 8.0  # and the goal stays this near, zoomed, to its place of these periods

# Warnings.
SLOW = 2.0  # times the stated response time
FLAT_DOUBT = 0.5  # how much an unknown curvature widens the deviation that is shown
UNCLEAR = 0.25  # a deviation of the optimum
WARNING_TIMES = (20.0, 20.0, 20.0, 8.0)  # periods over which each sign is averaged
