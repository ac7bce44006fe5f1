"""An estimate in words."""

import math


def estimate_text(mean: float, spread: float) -> str:
    """Such as "24.13 +- 0.25": the spread to two digits, and the mean to the same place."""
    if not math.isfinite(mean):
        return "not known"
    if not 0 <= spread < math.inf:
        return f"{mean:.5g}"
    if spread <= 1e-9 * abs(mean):
        return f"{mean:.9g} +- {spread:.2g}"
    places = 1 - math.floor(math.log10(spread))
    if not -4 <= places <= 8:
        return f"{round(mean, places):.12g} +- {spread:.2g}"
    return " +- ".join(f"{round(x, places) + 0.0:.{max(0, places)}f}" for x in (mean, spread))
