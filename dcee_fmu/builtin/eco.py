"""Eco-cruising from a car's own signals: the least energy and time for each metre."""

import functools

import casadi as ca

from dcee_fmu.kinds.builder import ProblemBuilder
from dcee_fmu.problem.definition import Problem

_GRAVITY = 9.81  # m/s²
_WIND, _WIND_TIME = 6.5, 700.0  # m/s, with room for a trailer's sail; s in which it turns
_HILLS, _GRADE_ERROR = 0.02, 0.003  # as grades: what is unexplained without a sensor, and with one
_STOPPED = 2.0  # m/s


@functools.cache
def eco_problem() -> Problem:
    """The problem behind EcoController.fmu. The priors span road vehicles of the given mass."""
    car = ProblemBuilder(
        "EcoController",
        "Cruises at the speed with the least cost of energy and time, which it learns on the way",
        sample_time=0.1,
        horizon=20,
    )
    # fmt: off
    speed = car.measurement("speed", "m/s", "Measured speed", limits=(10, 35))
    force = car.input("force", "N", "Traction force to apply", limits=(-6000, 6000))
    grade = car.disturbance("grade", "", "Measured rise over run; 0 if unknown", typical=_HILLS)
    mass = car.parameter("mass", "kg", "Mass of the bare car", value=1800, limits=(50, 1e5))
    time_value = car.parameter("time_value", "W", "What time is worth: 17000 is 17 kWh an hour",
                               value=17000, limits=(0, 1e7))
    acceleration = car.parameter("acceleration_max", "m/s2", "Most acceleration and braking",
                                 value=1.0, limits=(0.05, 10))
    jerk = car.parameter("jerk_max", "m/s3", "Fastest change of acceleration",
                         value=1.0, limits=(0.2, 100))
    weight, size = mass * _GRAVITY, ca.sqrt(mass / 1800)

    # The road load is linear in its unknowns: a product of two would learn from its own errors.
    usual = 0.45 * size
    drag = car.unknown("air_drag", "N.s2/m2", mean=usual, std=0.62 * usual,
                       limits=(0.2 * usual, 8 * usual))
    wind = car.unknown("wind_load", "N.s/m", mean=0, std=2 * usual * _WIND, time=_WIND_TIME)
    rolling = car.unknown("rolling", "", mean=0.009, std=0.0027, time=4000)  # and the grade's bias
    climbing = car.unknown("climbing", "", mean=1, std=0.2, limits=(0, 3))
    agility = car.unknown("agility", "", mean=0.95, std=0.15, limits=(0.4, 1.4))
    unseen = car.unknown("long_climb", "", mean=0, std=0.008, time=800) * (grade == 0)
    load = weight * (rolling + climbing * grade + unseen) + (wind + drag * speed) * speed

    auxiliary = car.unknown("auxiliary", "W", mean=1200 * size, std=1500 * size, limits=(0, 1e6))
    driving = car.unknown("driving", "", mean=1.12, std=0.1, limits=(0.8, 2))
    braking = car.unknown("braking", "", mean=0.8, std=0.2, limits=(0, 1))
    copper = car.unknown("copper", "W/N2", mean=0.25 / mass, std=0.2 / mass, limits=(0, 1))
    spin = car.unknown("spin", "W.s2/m2", mean=0.6 * size, std=0.5 * size, limits=(0, 100))
    # fmt: on

    def battery(blur: ca.SX | float) -> ca.SX:
        """The energy map. Over hills, the force is spread by `blur` to both sides of 0."""
        push = (force + ca.sqrt(force**2 + blur**2)) / 2
        wheels = speed * (driving * push + braking * (force - push))
        return auxiliary + wheels + copper * force**2 + spin * speed**2

    car.signal("power", "W", "Measured battery power", model=battery(1), limits=(-2e6, 2e6))
    power, pace = battery(_HILLS / 2 * weight), 1 / ca.fmax(0.1, speed)
    car.show(
        "drag",
        "N.s2/m2",
        "Learnt air drag over speed squared, in the present wind",
        value=drag + wind / ca.fmax(10, speed),
    )
    car.show(
        "energy_per_distance",
        "J/m",
        "Learnt energy at the present speed and the recent grade; 3.6 J/m is 1 Wh/km",
        value=battery(1) / ca.fmax(_STOPPED, speed),
    )
    return car.define_cost(
        derivative=agility * (force - load) / mass,
        cost=(power + time_value) * pace,
        load_std=weight * ca.if_else(grade == 0, _HILLS, _GRADE_ERROR),
        comfort=(acceleration, jerk),
        pause=speed < _STOPPED,
    )
