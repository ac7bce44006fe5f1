"""The quantity and the unit that a column's heading names."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from cosim.routes.formats.log import NAMED, QUANTITIES

ANGLES = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "rad": 57.29577951308232}  # of a grade, in degrees

_SPELLINGS = {name: name for name in NAMED} | {
    "timestamp": "time",
    "headwind": "wind",
    "wind_speed": "wind",
    "gradient": "grade",
    "slope": "grade",
    "limit": "speed_limit",
}
_RARER_SPELLINGS = {  # which yield to those above
    **dict.fromkeys(("road_grade", "road_gradient", "road_slope", "incline"), "grade"),
    **dict.fromkeys(("velocity", "vehicle_speed"), "speed"),
    **dict.fromkeys(("altitude", "elev", "ele", "alt"), "elevation"),
    **dict.fromkeys(("lon", "lng", "long"), "longitude"),
    "lat": "latitude",
}
_BY_LETTERS = {
    spelling.replace("_", ""): (name, rank)
    for rank, spellings in enumerate((_SPELLINGS, _RARER_SPELLINGS))
    for spelling, name in spellings.items()
}
_LONGEST_FIRST = sorted(_SPELLINGS | _RARER_SPELLINGS, key=len, reverse=True)
_NAME = re.compile(
    "(" + "|".join(_LONGEST_FIRST).replace("_", r"[\s_.-]*") + r")(?![a-z])[\s_,/]*(?:in\s)?(.*)",
    re.DOTALL,
)
_BRACKETS = re.compile(r"(.*)[\[(]([^\[\]()]*)[\])]", re.DOTALL)


def plain(cell: str) -> str:
    visible = (letter for letter in cell if unicodedata.category(letter) != "Cf")
    return unicodedata.normalize("NFKC", "".join(visible)).lower().strip("#'\" \t")


def bare(cell: str) -> str:
    return re.split(r"\s*[\[(]", plain(cell))[0]


def recognise(cell: str) -> tuple[str, str, int] | None:
    """The quantity, the unit and the rank of a heading such as "Speed limit (km/h)".

    What follows the name and is no unit makes another thing of it, as in "wind direction",
    unless it stands in brackets, as a unit would.
    """
    if not (match := _NAME.fullmatch(plain(cell))):
        return None
    name, rank = _BY_LETTERS[re.sub("[^a-z]", "", match[1])]
    unit, brackets = spell_unit(match[2]), _BRACKETS.fullmatch(match[2])
    return (name, unit, rank) if is_unit(name, unit) or (brackets and not brackets[1]) else None


def grade_of(angles: np.ndarray, unit: str) -> np.ndarray:
    return np.tan(np.radians(np.clip(angles * ANGLES[unit], -89, 89)))


def split_unit(cell: str) -> tuple[str, str]:
    """A heading without its last brackets, and the unit in them."""
    match = _BRACKETS.fullmatch(plain(cell))
    return (match[1], spell_unit(match[2])) if match else (cell, "")


def trailing_unit(cell: str, fits: Callable[[str], bool]) -> str:
    """The unit at the end of any heading, as in "Odo [km]" or "v_kmh"; else empty."""
    if unit := split_unit(cell)[1]:
        return unit
    ends = (spell_unit(plain(cell)[gap.end() :]) for gap in re.finditer("[ _]", plain(cell)))
    return next((unit for unit in ends if unit != "1" and fits(unit)), "")


def spell_unit(text: str) -> str:
    unit = re.sub(r"[\s\[\]()]", "", plain(text)).replace("_per_", "/").replace("_", "/")
    return "" if unit in ("hh:mm:ss", "h:mm:ss", "utc") else unit


def is_unit(name: str, unit: str) -> bool:
    return unit in ("", "-", *QUANTITIES[name].factors) or (name == "grade" and unit in ANGLES)


def unit_choices(name: str) -> str:
    return ", ".join(QUANTITIES[name].units + ["deg", "rad"] * (name == "grade"))


def spellings(name: str) -> list[str]:
    """The headings that give a quantity in a route, the most trusted first."""
    known = _SPELLINGS | _RARER_SPELLINGS
    return [spelling.replace("_", " ") for spelling in known if known[spelling] == name]
