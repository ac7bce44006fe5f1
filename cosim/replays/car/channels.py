"""What a car's log may hold, and how loggers name it."""

import math

from cosim.replays.headings import Channel, LogVocabulary
from cosim.routes.route import MEASURED, SIGNALS, Quantity, unit_factors

FUELS = {"petrol": (43.0e6, 0.745), "diesel": (42.8e6, 0.835)}  # J/kg, the lower value; and kg/l
AIR_TO_PETROL = 14.7  # by mass, as a petrol engine burns them

_POWERS = unit_factors((1, "w watt watts"), (1e3, "kw"), (745.7, "hp"))
_VOLTAGES = unit_factors((1, "v volt volts"), (1e-3, "mv"))
_CURRENTS = unit_factors((1, "a amp amps"), (1e-3, "ma"))
_FORCES = unit_factors((1, "n"), (1e3, "kn"), (4.448222, "lbf"))
_TORQUES = unit_factors((1, "nm n.m n*m n·m n-m"), (1.355818, "lbft ftlb lb-ft ft-lb lbf.ft"))
MASS_FLOWS = unit_factors(
    (1, "kg/s"), (1e-3, "g/s g/sec gps"), (1 / 3600, "kg/h kg/hr"), (0.45359237 / 60, "lb/min")
)
_VOLUME_FLOWS = unit_factors(
    (1, "l/s"), (1 / 3600, "l/h l/hr lph"), (1 / 60, "l/min l/m"), (1e-3, "ml/s cc/s ccps cm3/s"),
    (1e-3 / 60, "ml/min cc/min"), (3.785412 / 3600, "gal/h gal/hr gph"),
)  # fmt: skip
_BATTERY = "battery batt bat batterie pack hv bms dc"
_OF_A_SIGNAL = "actual act measured meas can signal sensor total sum ev"


def _between(low: float, high: float, unit: str, factors: dict[str, float]) -> Quantity:
    return Quantity(unit, low, high, factors, default=math.nan)


# fmt: off
CHANNELS = {
    "speed": Channel(
        _between(-10, 90, "m/s", MEASURED["speed"].factors),
        "speed spd velocity vel v vss geschwindigkeit mps kmh kph mph",
        f"{_OF_A_SIGNAL} current ground longitudinal dyno cyc based",
        "vehicle veh car obd wheel", "gps gnss",
    ),
    "power": Channel(
        _between(-2e6, 4e6, "W", _POWERS), "power pwr p leistung",
        f"{_OF_A_SIGNAL} electric electrical elec net output out fuel", _BATTERY, "motor inverter",
    ),
    "voltage": Channel(
        _between(0, 2000, "V", _VOLTAGES), "voltage volts volt u v spannung",
        f"{_OF_A_SIGNAL} high traction terminal", _BATTERY,
    ),
    "current": Channel(
        _between(-5000, 5000, "A", _CURRENTS), "current curr amps i strom",
        f"{_OF_A_SIGNAL} traction", _BATTERY,
    ),
    "fuel_rate": Channel(
        _between(-1e-3, 0.1, "l/s", _VOLUME_FLOWS | MASS_FLOWS), "fuel",
        f"{_OF_A_SIGNAL} rate flow consumption engine eng instant instantaneous hour minute mass "
        "direct di from ecu", weaker="calculated calc",
    ),
    "air_flow": Channel(
        _between(0, 2, "kg/s", MASS_FLOWS), "maf airflow",
        f"{_OF_A_SIGNAL} mass rate from flow air",
    ),
    "force": Channel(
        _between(-1e6, 1e6, "N", _FORCES), "force",
        f"{_OF_A_SIGNAL} traction tractive drive dyno", "applied wheel wheels",
    ),
    "torque": Channel(
        _between(-2e5, 2e5, "N.m", _TORQUES), "torque trq tq drehmoment",
        f"{_OF_A_SIGNAL} drive output wheel wheels axle", "motor em", "engine eng",
    ),
    "grade": Channel(SIGNALS["grade"], "grade gradient grad slope incline", "road cyc", "measured"),
    "elevation": Channel(
        MEASURED["elevation"], "elevation elev elv ele altitude alt height höhe",
        "smoothed", weaker="gps gnss raw",
    ),
}
# fmt: on
VOCABULARY = LogVocabulary(CHANNELS, "time [s], speed [km/h], power [kW]")
