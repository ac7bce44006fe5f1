"""A scenario's goal: as it is written, and as the controller is told of it."""

import pytest

from cosim import DceeError, simulate
from cosim.routes.goal import Goal
from cosim.scenarios.reader import load_scenario

CAR = "[controller]\nfmu = 'EcoController'\nmass = 1758\n[plant]\nfmu = 'ElectricVehicle'\n"
ROAD = CAR + "[environment]\nroute = 'road.csv'\n"


@pytest.fixture
def write(tmp_path):
    def scenario(text):
        (tmp_path / "road.csv").write_text("distance [km],grade [%]\n0,0\n4,2\n8,0\n")
        (tmp_path / "my.toml").write_text(text)
        return tmp_path / "my.toml"

    return scenario


def test_a_goal_is_read_with_its_units_and_can_be_changed(write):
    scenario = load_scenario(write(ROAD + "[goal]\ntime = '1.5 h'\nenergy = '2 kWh'"))
    assert scenario.goal == Goal(5400, 7.2e6)
    assert scenario.changed({"goal.time": "none", "goal.energy": 3e6}).goal == Goal(None, 3e6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROAD + "[goal]\nenergy = 12.5", 'line 9: goal.energy is 12.5.*such as "12.5 kWh"'),
        (ROAD + "[goal]\ntime = '5 km'", "goal.time is '5 km'"),
        (ROAD + "[goal]\ntimes = 300", "Did you mean 'time'"),
        (CAR + "[goal]\ntime = 300", "end of a road"),
    ],
    ids=range(4),
)
def test_a_wrong_goal_is_refused(write, text, message):
    with pytest.raises(DceeError, match=message):
        simulate(scenario=write(text))


def test_a_controller_that_cannot_hear_of_it_gets_a_note(write):
    result = simulate("DceeController", scenario=write(ROAD + "[goal]\ntime = 300"), stop_time=1)
    assert any("is not told of goal.time" in note for note in result.notes)
