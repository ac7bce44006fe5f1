"""The example of docs/theory/cost.md, and a reactor in plain Python for it to drive."""

import functools
import re
from pathlib import Path

import numpy as np

from dcee_fmu.controller import Controller
from dcee_fmu.settings import configure

PAGE = (Path(__file__).parents[3] / "docs/theory/cost.md").read_text("utf-8")
(EXAMPLE,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
STEP, HORIZON, CAPACITY = 5.0, 600.0, 400.0


@functools.cache
def stated(*changes):
    """The problem, after replacing each old text in the example with a new one."""
    code, names = EXAMPLE, {"__name__": "example"}
    for old, new in changes:
        assert old in code
        code = code.replace(old, new)
    exec(code, names)
    return names["problem"]


def samples(count, loss=0.3, delay=4, **settings):
    """Yield the controller after each sample, with noisy sensors and a late product meter."""
    controller, random, temperature, made = Controller(stated()), np.random.default_rng(1), 70.0, []
    configure(controller, settings)
    for index in range(count):
        z, chill = (temperature - 100) / 40, 8 * np.sin(index / 90)
        made.append(60 + 18 * z - 20 * z**2)
        controller.values.update(
            temperature=temperature + random.normal(0, 0.1),
            product=made[max(0, index - delay)] + random.normal(0, 0.5),
            chill=chill,
        )
        controller.sample()
        yield controller
        lost = loss * (temperature - 20 + chill)
        temperature += STEP * (controller.values["heater"] - lost) / CAPACITY
