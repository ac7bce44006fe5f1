"""Kernels between the FMU's ports and the method: screening, load observer and limits."""

import casadi as ca

from dcee_fmu import tuning
from dcee_fmu.algebra import clip, least_norm
from dcee_fmu.symbols import Kernel, Symbols
from dcee_fmu.variables import estimate_names


def _all(conditions: ca.SX) -> ca.SX:
    result = ca.SX(1)
    for row in range(conditions.numel()):
        result = result * conditions[row]
    return result


def _sample(s: Symbols) -> ca.SX:
    problem = s.problem
    return ca.vertcat(s.gather(problem.measurements), s.gather(problem.disturbances), s["reward"])


def _input_range(s: Symbols) -> ca.DM:
    low, high = s.problem.input_limits
    return ca.DM(high - low)


def _resting(s: Symbols) -> ca.DM:
    return ca.DM([signal.value for signal in s.problem.inputs])


def begin(s: Symbols) -> Kernel:
    """Before any sample: the input rests, and the optimum may be anywhere within the limits."""
    problem, outputs = s.problem, s.problem.outputs
    command = clip(_resting(s), s.gather(problem.inputs, "_min"), s.gather(problem.inputs, "_max"))
    low, high = s.gather(outputs, "_min"), s.gather(outputs, "_max")
    return {
        "history": 0,
        "load": ca.DM.zeros(command.numel()),
        "command": command,
        **s.scatter([signal.name for signal in problem.inputs], command),
        **s.scatter(estimate_names(problem, "mean"), (low + high) / 2),
        **s.scatter(estimate_names(problem, "std"), (high - low) / 12**0.5),
    }


def screen(s: Symbols) -> Kernel:
    """Judge the sample. Every test is a comparison that NaN fails."""
    problem, span, rows = s.problem, s.landscape.span, s.problem.output_rows
    measured, age = s.gather(problem.measurements), s["age"] + s["sample_time"]
    expected, y = s.advance(s["command"], age), measured[rows]
    low, high = s.gather(problem.outputs, "_min"), s.gather(problem.outputs, "_max")
    declared_low, declared_high = map(ca.DM, problem.output_limits)
    margin = tuning.ABSURD_SPANS * span
    in_range = _all(ca.fabs(measured) <= 1e12) * _all(
        (y >= ca.fmin(low, declared_low) - margin) * (y <= ca.fmax(high, declared_high) + margin)
    )
    allowance = tuning.JUMP * span + 6 * s.gather(problem.outputs, "_noise")
    is_near = _all(ca.fabs(y - expected[rows]) <= allowance + ca.fabs(expected[rows] - s.output))
    is_jump = s["safeguards"] * (1 - is_near) * (s["history"] > 0)
    is_driving = (1 - s["standby"]) * (1 - s["was_standby"])
    is_doubted = (
        is_jump * is_driving * (s["history"] > 1) * (age < tuning.JUMP_PATIENCE * s.time_unit)
    )
    is_blind = 1 - in_range * (1 - is_doubted)
    was_recent = (s["history"] > 0) * (s["age"] < tuning.HOLD_TIME * s.time_unit)
    is_repeat = s["safeguards"] * is_driving * _all(_sample(s) == s["last_sample"])
    is_repeat *= (s["history"] > 0) * (age < tuning.HOLD_TIME * s.time_unit)
    scales = s.gather(problem.disturbances, "_scale")
    return {
        "age": age,
        "expected": expected,
        "is_blind": is_blind,
        "is_jump": is_jump,
        "is_news": (1 - is_blind) * (1 - is_repeat),
        "is_trusted": is_driving * was_recent * (1 - is_jump),
        "is_holding": was_recent * (1 - s["was_standby"]),
        "is_reward_good": (ca.fabs(s.reward) <= tuning.ABSURD_REWARD * s.landscape.reward_unit)
        * _all(ca.fabs(s.gather(problem.disturbances)) <= tuning.ABSURD_DISTURBANCE * scales),
        ".updates": ca.if_else(s["updates"] < 2**31 - 1, s["updates"] + 1, 0),
    }


def observe(s: Symbols) -> Kernel:
    """Filter the state, and read what the model misses as a load that adds to the inputs."""
    problem, rows, age = s.problem, s.problem.output_rows, s["age"]
    measured, expected = s.gather(problem.measurements), s["expected"]
    scale = ca.DM.ones(measured.numel()) * ca.mmax(s.landscape.span)
    scale[rows] = s.landscape.span
    doubt = tuning.MODEL_ERROR * scale * (age / s.time_unit)
    doubt += tuning.MOVE_ERROR * ca.fabs(expected - s["state"])
    noise = s.gather(problem.measurements, "_noise")
    filtered = measured - noise / (noise + doubt) * (measured - expected)
    state = ca.if_else(s["is_trusted"], filtered, measured)

    reach = _input_range(s)
    effect = ca.diag(1 / scale) @ ca.jacobian(s.advance(s["command"], age), s["command"])
    surprise = reach * least_norm(effect @ ca.diag(reach), (state - expected) / scale)
    lag = ca.fmax(s["observer_time"], tuning.SAMPLES_PER_HORIZON * age)
    most = s.gather(problem.inputs, "_max") - s.gather(problem.inputs, "_min")
    most = ca.fmax(most, reach)
    load = clip(s["load"] + age / (lag + age) * surprise, -most, most)
    is_continuous = (s["history"] > 0) * (1 - s["is_jump"])
    context = ca.if_else(s["is_reward_good"], s.gather(problem.disturbances), s["context"])
    return {
        "state": state,
        "load": ca.if_else(s["is_trusted"] * (s["observer_time"] > 0), load, s["load"]),
        "applied": s["command"] + ca.if_else(s["is_trusted"], lag / (lag + age) * surprise, 0),
        "rate": ca.if_else(is_continuous, (measured[rows] - s["last_sample"][rows]) / age, 0),
        "pace": ca.if_else(is_continuous, (state[rows] - s.output) / age, 0),
        "context": context,
        "is_disturbed": ca.fmax(s["is_disturbed"], 1 - _all(context == 0)),
        "last_sample": _sample(s),
        "history": ca.fmin(2, s["history"] + 1),
        "informed": s["informed"] * is_continuous,
        "target": ca.if_else(s["is_trusted"], s["target"], state[rows]),
        "gap": ca.if_else(s["is_trusted"], age, s["sample_time"]),
        "age": 0,
    }


def limit(s: Symbols) -> Kernel:
    """This sample's bounds, horizon and warm start."""
    inputs, previous = s.problem.inputs, s["command"]
    low, high = s.gather(inputs, "_min"), s.gather(inputs, "_max")
    fade = s["sample_time"] / (tuning.EASING_TIME * s.time_unit)
    easing = ca.if_else(s["was_standby"], 1, ca.fmax(0, s["easing"] - fade))
    rate = s.gather(inputs, "_rate_max")
    slowness = ca.fmax(
        ca.if_else(rate > 0, 1 / ca.fmax(1e-30, rate), 1e-30),
        easing * (tuning.EASING_SWEEP * s.time_unit / _input_range(s)),
    )
    move = s["sample_time"] / slowness
    lower, upper = clip(previous - move, low, high), clip(previous + move, low, high)
    # A loop that asks for more than the rate limit or the host's exchanges allow would ring.
    needed = ca.fmax(ca.mmax(slowness * (high - low)) / 2, tuning.SAMPLES_PER_HORIZON * s["gap"])
    y, (floor, ceiling), span = s.output, s.output_limits, s.landscape.span
    excess = ca.mmax(ca.fabs(y - clip(y, floor, ceiling)) * (1 / span))
    caution = s["safeguards"] * s["caution"] * ca.fmax(0, 1 - excess * (1 / tuning.LIMIT_MARGIN))
    return {
        "easing": easing,
        "was_standby": s["standby"],
        "lower": lower,
        "upper": upper,
        "input_range": _input_range(s),
        "resting": _resting(s),
        "floor": floor,
        "ceiling": ceiling,
        "penalty": tuning.LIMIT_WEIGHT * s.weights**2,
        "lookahead": ca.fmax(s["horizon"] + s.time_unit * caution, s["safeguards"] * needed),
        "candidate": clip(previous, lower, upper),
    }


def hold(s: Symbols) -> Kernel:
    """Aim to stay where the last good measurement was."""
    return {"goal": s.output, "candidate": clip(s["command"], s["lower"], s["upper"])}


def rest(s: Symbols) -> Kernel:
    """Let go: at once in standby, and else within the limits."""
    resting = _resting(s)
    return {"candidate": ca.if_else(s["standby"], resting, clip(resting, s["lower"], s["upper"]))}


def apply(s: Symbols) -> Kernel:
    names = [signal.name for signal in s.problem.inputs]
    return {"command": s["candidate"], **s.scatter(names, s["candidate"])}
