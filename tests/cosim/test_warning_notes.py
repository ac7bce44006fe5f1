import numpy as np
import pytest

from cosim import simulate
from dcee_fmu.warning_texts import ADVICE
from fmu_sources.spells import is_fault, when_held


@pytest.mark.parametrize(
    ("seconds", "spells", "text"),
    [
        (200, [], ""),
        (200, [(2, 35)], ""),  # still learning
        (200, [(2, 35), (100, 104)], ""),  # and learning a change
        (200, [(2, 80)], "from 2 s to 80 s"),
        (200, [(2, 20), (197, 201)], "from 197 s to the end"),
        (200, [(50, 60), (90, 95)], "from 50 s to 60 s and from 90 s to 95 s"),
        (200, [(t, t + 5) for t in (50, 70, 90, 110)], "4 times, for 10% of the run, and last f"),
        (3600, [(2, 600)], "from 2 s to 600 s"),  # too long for learning, however long the run
    ],
)
def test_only_a_warning_that_lasts_is_reported(seconds, spells, text):
    times = np.arange(10 * seconds + 1) / 10
    holds = np.zeros(len(times), bool)
    for first, after in spells:
        holds |= (first <= times) & (times < after)
    found = when_held(holds, times)
    assert found.startswith(text) and bool(found) == bool(text)


def test_a_harmful_move_is_reported_however_brief_and_early():
    times = np.arange(1000.0)
    holds = (times >= 20) & (times < 25)
    assert when_held(holds, times, is_fault("harmful_move", "fan")) == "from 20 s to 25 s"
    assert when_held(holds, times, is_fault("no_clear_peak", "fan")) == ""


@pytest.mark.parametrize(("code", "name"), [(1, "unexplained_reward"), (2, "overheated")])
def test_a_result_words_the_warning_with_its_mend(other_fmu, code, name):
    ports = {"warning": (10, "output", "Integer"), "code": (10, "parameter", "Integer")}
    choices = "0 = none, 1 = unexplained_reward, 2 = overheated"
    description = {"warning": f'declaredType="W" description="{choices}"'}
    kind = '<TypeDefinitions><UInt8Type name="W" min="0" max="2"/></TypeDefinitions>'
    controller = other_fmu(variables=ports, version=3, attributes=description, elements=kind)
    result = simulate(controller, settings={"controller.code": code}, stop_time=1)
    expected = f"The controller warned '{name}' from 0 s to the end. {ADVICE.get(name, '')}"
    assert result.notes[-1] == expected.strip()
    assert "warning" in result.plot().axes[0].get_legend_handles_labels()[1]
