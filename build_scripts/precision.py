"""The two precisions, and how C that is written for doubles is spelt for floats."""

import re
from dataclasses import dataclass

from fmu_sources.errors import DceeError, suggest

MOST_WHOLE = 2**24  # floats hold every whole number up to here
# Two limits must be this share of their size apart, which leaves 256 floats between them.
LEAST_GAP = 2.0**-15
_LEAST, _MOST = 1e-30, 1e30  # guards beyond the range of floats are drawn in to these

_FUNCTIONS = (
    "sqrt|fabs|exp|log|sin|cos|tan|asin|acos|atan|sinh|cosh|tanh|asinh|acosh|atanh|erf|floor|ceil"
    "|log1p|expm1|pow|atan2|hypot|fmod|copysign"
)
_WORDS = re.compile(
    rf"""/\*.*?\*/ | "[^"\n]*"
    | (?<![\w.]) (?P<number> \d+\.\d*(?:e[-+]?\d+)? | \d+e[-+]?\d+ ) (?![\w.])
    | (?<![\w.>]) (?P<function> {_FUNCTIONS} ) (?= \( | (?:,\ (?:t\d|\(?-?\d)) )""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Precision:
    name: str
    c_type: str
    bytes: int

    @property
    def switch(self) -> str:
        """What must precede fmu_sources/real.h."""
        return "#define DCEE_SINGLE\n" if self == SINGLE else ""

    def spell(self, text: str) -> str:
        """C whose numbers are of the type Real, with its constants and libm's names to match."""
        return _WORDS.sub(_for_floats, text) if self == SINGLE else text


DOUBLE, SINGLE = Precision("double", "double", 8), Precision("single", "float", 4)
PRECISIONS = {precision.name: precision for precision in (DOUBLE, SINGLE)}


def choose_precision(name: str) -> Precision:
    if name not in PRECISIONS:
        raise DceeError(f"Unknown precision '{name}'. {suggest(name, PRECISIONS)}")
    return PRECISIONS[name]


def _for_floats(word: re.Match[str]) -> str:
    if word["number"] and (number := float(word["number"])) and not 1e-37 < number < 3e38:
        return f"{min(max(number, _LEAST), _MOST)}f"
    return f"{word[0]}f" if word.lastgroup else word[0]
