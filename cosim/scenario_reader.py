"""Reading a scenario."""

import os

from cosim.builtin_scenarios import BUILTIN_SCENARIOS
from cosim.scenario import Scenario


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    return BUILTIN_SCENARIOS[str(source)]()
