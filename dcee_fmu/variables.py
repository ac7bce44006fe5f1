"""The FMU variables of a problem's controller. References are blocks that never move."""

from dcee_fmu.problem import Problem, Signal
from fmu_sources.declaration import Variable

MAX_MEMBERS = 200
MAX_ITERATIONS = 200
METHODS = ("gauss_newton", "gradient_law", "extremum_seeking")
ESTIMATORS = ("kalman", "gradient")
STATUSES = ("ok", "bad_measurement", "bad_reward", "solve_failed")
_HUGE = 1e9


def estimate_names(problem: Problem, kind: str) -> list[str]:
    """The outputs that show the optimum's "mean" or "std"."""
    if len(problem.outputs) == 1:
        return [f"optimum_{kind}"]
    return [f"{signal.name}_optimum_{kind}" for signal in problem.outputs]


def controller_variables(problem: Problem, parameter_count: int) -> tuple[Variable, ...]:
    variables = []
    for index, signal in enumerate(problem.measurements):
        variables += _measurement(100 + 10 * index, signal, problem)
    for index, signal in enumerate(problem.inputs):
        variables += _input(200 + 10 * index, signal)
    variables += _common(problem, parameter_count)
    for index, signal in enumerate(problem.disturbances):
        reference, name, unit = 300 + 10 * index, signal.name, signal.unit
        variables += [
            Variable(reference, name, "input", 0.0, unit, signal.description),
            Variable(
                reference + 1, f"{name}_scale", "parameter", signal.value, unit,
                f"Typical size of {name}", 1 / _HUGE, _HUGE,
            ),
        ]  # fmt: skip
    for index, signal in enumerate(problem.parameters):
        variables.append(
            Variable(
                400 + index, signal.name, "parameter", signal.value, signal.unit,
                signal.description, *(signal.limits or (None, None)),
            )
        )  # fmt: skip
    roles = ("input", "output", "tunable", "parameter")
    return tuple(sorted(variables, key=lambda variable: roles.index(variable.role)))


def _limits(reference: int, signal: Signal, widening: float) -> list[Variable]:
    assert signal.limits is not None
    low, high = signal.limits
    allowed = low - widening * (high - low), high + widening * (high - low)
    return [
        Variable(
            reference + offset, f"{signal.name}_{suffix}", "tunable", start, signal.unit,
            f"{side} limit of {signal.name}", *allowed,
        )
        for offset, suffix, side, start in ((0, "min", "Lower", low), (1, "max", "Upper", high))
    ]  # fmt: skip


# fmt: off
def _measurement(reference: int, signal: Signal, problem: Problem) -> list[Variable]:
    name, unit = signal.name, signal.unit
    variables = [
        Variable(reference, name, "input", 0.0, unit, signal.description),
        Variable(reference + 1, f"{name}_noise", "tunable", 0.0, unit,
                 f"Standard deviation of the noise on {name}", 0.0, _HUGE),
    ]
    if signal.limits is None:
        return variables
    mean, std = (estimate_names(problem, kind)[problem.outputs.index(signal)]
                 for kind in ("mean", "std"))
    return [
        *variables,
        *_limits(reference + 2, signal, 10),
        Variable(reference + 4, mean, "output", 0.0, unit, f"Estimate of the best {name}"),
        Variable(reference + 5, std, "output", 0.0, unit,
                 f"Standard deviation of the best {name} over the ensemble"),
    ]


def _input(reference: int, signal: Signal) -> list[Variable]:
    per_second = f"({signal.unit})/s" if "/" in signal.unit else f"{signal.unit or 1}/s"
    return [
        Variable(reference, signal.name, "output", signal.value, signal.unit, signal.description),
        *_limits(reference + 1, signal, 1000),
        Variable(reference + 3, f"{signal.name}_rate_max", "tunable", signal.rate_limit, per_second,
                 f"Fastest change of {signal.name}; 0 for no limit", 0.0, _HUGE),
    ]


def _common(problem: Problem, parameter_count: int) -> list[Variable]:
    time, units = problem.horizon, {signal.unit for signal in problem.outputs}
    unit = units.pop() if len(units) == 1 else ""
    squared = {"": "", "m/s": "m2/s2"}.get(unit, f"{unit}2" if unit.isalpha() else f"({unit})2")
    fewest = 2 * parameter_count  # antithetic pairs must span the parameters
    return [
        Variable(1, "reward", "input", 0.0, "", "Measured reward, to be maximised"),
        Variable(2, "standby", "input", False, "",
                 "True while someone else is in control: no command and no learning"),
        Variable(10, "exploitation", "output", 0.0, squared,
                 "Squared distance of the predicted output from the estimated optimum"),
        Variable(11, "exploration", "output", 0.0, squared, "Predicted variance of the optimum"),
        Variable(12, "iterations", "output", 0, "", "Gauss-Newton iterations of the last sample"),
        Variable(13, "status", "output", 0, "", "State of the last sample", choices=STATUSES),
        Variable(14, "updates", "output", 0, "", "Samples taken so far, modulo 2^31"),
        Variable(20, "sample_time", "parameter", problem.sample_time, "s",
                 "Time between updates", time / 1000, time * 10),
        Variable(21, "reward_noise", "tunable", 0.0, "",
                 "Standard deviation of the noise on reward; more noise than this is measured",
                 0.0, _HUGE),
        Variable(22, "reward_scale", "parameter", 1.0, "",
                 "Reward, in your units, that counts as 1 in the prior", 1 / _HUGE, _HUGE),
        Variable(23, "ensemble_size", "parameter", max(20, 2 * fewest), "",
                 "Number of members", fewest, MAX_MEMBERS),
        Variable(24, "seed", "parameter", 0, "", "Seed of the members' draw", 0, 2**31 - 1),
        Variable(25, "method", "parameter", 0, "", "Control law", choices=METHODS),
        Variable(26, "estimator", "parameter", 0, "", "Learning rule", choices=ESTIMATORS),
        Variable(30, "horizon", "parameter", time, "s",
                 "Time over which the held input is predicted", time / 1000, time * 100),
        Variable(31, "max_iterations", "parameter", 5, "",
                 "Most Gauss-Newton iterations in a sample", 1, MAX_ITERATIONS),
        Variable(32, "tolerance", "parameter", 0.01, "",
                 "Relative step at which the iteration stops", 0.0, 1.0),
        Variable(33, "safeguards", "parameter", True, "",
                 "Guard the members' optima, backtrack, and screen jumps and repeats"),
        Variable(34, "observer_time", "parameter", 2 * time, "s",
                 "Time constant of the load observer; 0 turns it off", 0.0, time * 1000),
        Variable(35, "exploration_weight", "parameter", 1.0, "",
                 "Weight of the exploration term; 0 turns it off", 0.0, 1000.0),
        Variable(36, "probe_gain", "parameter", 1.5, "",
                 "Amplitude of the probe, in deviations of the optimum; 0 turns it off",
                 0.0, 100.0),
        Variable(37, "probe_period", "parameter", 12 * time, "s",
                 "Period of the probe", time / 10, time * 1000),
        Variable(40, "learning_rate", "parameter", 0.1, "",
                 "Gradient estimator: the members' mean learning rate", 0.0, _HUGE),
        Variable(50, "gradient_gain", "parameter", 0.5, "",
                 "Gradient law: step size per sample", 0.0, 100.0),
        Variable(51, "gradient_lead", "parameter", 1.0, "",
                 "Gradient law: take the gradient at the output (0) or at the target (1)",
                 0.0, 1.0),
        Variable(60, "seeker_amplitude", "parameter", 0.04, "",
                 "Extremum seeking: dither, as a share of the output's default range", 1e-4, 0.5),
        Variable(61, "seeker_period", "parameter", 8 * time, "s",
                 "Extremum seeking: period of the dither", time / 10, time * 1000),
        Variable(62, "seeker_gain", "parameter", 0.15 / time, "1/s",
                 "Extremum seeking: rate of approach at the prior's curvature", 0.0, 1000 / time),
        Variable(63, "seeker_washout", "parameter", time, "s",
                 "Extremum seeking: time constant of the high-pass filters",
                 time / 1000, time * 1000),
        Variable(64, "seeker_slew", "parameter", 0.06 / time, "1/s",
                 "Extremum seeking: fastest move of the estimate, in default ranges",
                 0.0, 1000 / time),
    ]
# fmt: on
