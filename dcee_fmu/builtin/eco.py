"""Eco-cruising from a car's own signals: the least energy and time for each metre."""

import functools

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.kinds.cost.trip_statement import TripStatement
from dcee_fmu.problem.definition import Problem

_GRAVITY = 9.81  # m/s²
_WINDS = 6.5, 4.0  # m/s: on a car, with room for a trailer's sail, and on a lorry
_WIND_TIME = 700.0  # s in which it turns
_HILLS, _GRADE_ERROR = 0.02, 0.003  # as grades: what is unexplained without a sensor, and with one
_STOPPED = 2.0  # m/s
_VAN, _LORRY = 1.4, 2.6  # sizes, of 3.5 and 12 t: a payload grows to outweigh its vehicle
_LORRY_TYRES = 0.0065  # their rolling resistance


@functools.cache
def eco_problem() -> Problem:
    """The problem behind EcoController.fmu. The priors span road vehicles of the given mass."""
    car = TripStatement(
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
    lorry = clip((size - _VAN) / (_LORRY - _VAN), 0, 1)

    def sized(of_car: float, of_lorry: float) -> ca.SX:
        return of_car + lorry * (of_lorry - of_car)

    # The road load is linear in its unknowns: a product of two would learn from its own errors.
    usual = sized(0.45, 1.0) * size
    drag = car.unknown("air_drag", "N.s2/m2", mean=usual, std=sized(0.62, 0.32) * usual,
                       limits=(0.2 * usual, 8 * usual))
    wind = car.unknown("wind_load", "N.s/m", mean=0, std=2 * usual * sized(*_WINDS),
                       time=_WIND_TIME)
    rolling = car.unknown("rolling", "", mean=sized(0.009, _LORRY_TYRES),  # and the grade's bias
                          std=sized(0.0027, 0.0045), time=4000)
    climbing = car.unknown("climbing", "", mean=sized(1, 1.3), std=sized(0.2, 0.6), limits=(0, 4))
    agility = car.unknown("agility", "", mean=sized(0.95, 0.75), std=sized(0.15, 0.25),
                          limits=(sized(0.4, 0.25), 1.6))
    unseen = car.unknown("long_climb", "", mean=0, std=0.008, time=800) * (grade == 0)
    resistance = rolling + lorry * _LORRY_TYRES * (climbing - 1)  # the payload rolls too
    load = weight * (resistance + climbing * grade + unseen) + (wind + drag * speed) * speed

    auxiliary = car.unknown("auxiliary", "W", mean=1200 * size, std=1500 * size, limits=(0, 1e6))
    driving = car.unknown("driving", "", mean=1.12, std=0.1, limits=(0.8, 2))
    braking = car.unknown("braking", "", mean=0.8, std=0.2, limits=(0, 1))
    copper = car.unknown("copper", "W/N2", mean=0.25 / mass, std=0.2 / mass, limits=(0, 1))
    spin = car.unknown("spin", "W.s2/m2", mean=0.6 * size, std=0.5 * size, limits=(0, 100))
    # fmt: on

    # An engine has the battery's unknowns at other sizes: a Willans line. It gives nothing back,
    # and burns next to nothing once the wheels pull harder than its own friction.
    fuel = car.form("fuel")
    friction, marginal = fuel * 150 * size, driving + fuel * (2.5 * driving - 1.32)
    overrun = 1e4 * size * (0.9 - braking)

    def losses(force: ca.SX | float) -> ca.SX:
        return (1 + 4 * fuel) * (auxiliary + copper * force**2 + (1 + fuel) * spin * speed**2)

    def drawn(blur: ca.SX | float) -> ca.SX:
        """The energy map. Over hills, the force is spread by `blur` to both sides of its kink."""
        beyond = force + friction
        root = ca.sqrt(beyond**2 + blur**2)
        cut = fuel * (1 - beyond / root) / 2  # the share of the time with no fuel
        push = (beyond + root) / 2 - (1 - cut) * friction
        wheels = speed * (marginal * push + (1 - fuel) * braking * (force - push))
        return (1 - cut) * losses(force) + wheels + cut * overrun

    # fmt: off
    car.signal("power", "W", "Measured power from the battery, or in the fuel", model=drawn(1),
               limits=(-2e6, 5e6))
    car.show("drag", "N.s2/m2", "Learnt air drag over speed squared, in the present wind",
             value=drag + wind / ca.fmax(10, speed))
    car.show("energy_per_distance", "J/m",
             "Learnt energy at the present speed and the recent grade; 3.6 J/m is 1 Wh/km",
             value=drawn(1) / ca.fmax(_STOPPED, speed))
    car.show("rolling_load", "N", "Learnt load on a level road, apart from the air drag",
             value=weight * resistance)
    car.show("efficiency", "", "Learnt power at the wheels for each further watt that is drawn",
             value=1 / marginal)
    car.show("base_power", "W", "Learnt power at the present speed with no force", value=losses(0))
    car.show("burns_fuel", "", "1 if power behaves as an engine's, 0 if as a battery's", value=fuel)
    # fmt: on
    return car.define_trip(
        derivative=agility * (force - load) / mass,
        # Of the losses on hills, one blur has the right slope in speed, and half of it the size.
        power=drawn(_HILLS / (1 + fuel) * weight),
        budgeted=drawn(_HILLS / 2 * weight),
        time_value=time_value,
        load_std=sized(1, 2) * weight * ca.if_else(grade == 0, _HILLS, _GRADE_ERROR),
        comfort=(acceleration, jerk),
        pause=speed < _STOPPED,
        added=4,
    )
