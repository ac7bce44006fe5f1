"""The electric vehicle's presets and variables."""

from fmu_sources.declaration import Declaration, Variable
from plant_fmu.variables import SHARED

# From the EPA's 2022 test car list: test mass in kg, and the road load A + B v + C v² in N.
PRESETS = {
    "leaf": (1758.0, 115.2, 3.432, 0.4329),
    "bolt": (1758.0, 135.7, 0.151, 0.4788),
    "model3": (1928.0, 165.3, 0.468, 0.3205),
    "id4": (2155.0, 106.7, 2.898, 0.3563),
}
WIND_LIMIT, GRADE_LIMIT, PAYLOAD_LIMIT = 60.0, 1.0, 1e5
_MASS, _A, _B, _C = PRESETS["leaf"]

# fmt: off
DECLARATION = Declaration(
    name="ElectricVehicle",
    description="An electric car whose reward is the value of time less its measured power",
    variables=(
        *SHARED,
        Variable(2, "wind", "input", 0.0, "m/s", "Wind along the road; a headwind is positive",
                 -WIND_LIMIT, WIND_LIMIT),
        Variable(3, "grade", "input", 0.0, "", "Rise over run; uphill is positive",
                 -GRADE_LIMIT, GRADE_LIMIT),
        Variable(4, "payload", "input", 0.0, "kg", "Load beyond the test mass", 0.0, PAYLOAD_LIMIT),
        Variable(15, "power", "output", 0.0, "W", "Measured battery power, the mean of a sample"),
        Variable(16, "energy", "output", 0.0, "J", "Net energy drawn from the battery"),
        Variable(17, "distance", "output", 0.0, "m", "Distance driven"),
        Variable(18, "applied_force", "output", 0.0, "N",
                 "Force of motor and brakes, after limits and lag"),
        Variable(40, "preset", "parameter", 0, "", "Car whose test mass and road load are used",
                 choices=(*PRESETS, "custom")),
        Variable(41, "custom_mass", "parameter", _MASS, "kg",
                 "Test mass when preset is custom", 100.0, 1e5),
        Variable(42, "custom_a", "parameter", _A, "N",
                 "Constant road load when preset is custom", 0.0, 1e4),
        Variable(43, "custom_b", "parameter", _B, "N.s/m",
                 "Road load over speed when preset is custom", -10.0, 100.0),
        Variable(44, "custom_c", "parameter", _C, "N.s2/m2",
                 "Road load over air speed squared when preset is custom", 0.01, 10.0),
        Variable(45, "mass_factor", "parameter", 1.0, "",
                 "True mass without payload, over the test mass", 0.5, 2.0),
        Variable(50, "force_max", "tunable", 5000.0, "N", "Most traction force", 0.0, 1e6),
        Variable(51, "power_max", "tunable", 110e3, "W", "Most power at the wheels", 0.0, 1e7),
        Variable(52, "brake_force_max", "tunable", 12000.0, "N",
                 "Most braking force, of motor and friction brakes together", 0.0, 1e6),
        Variable(53, "regen_force_max", "tunable", 3000.0, "N",
                 "Most braking force of the motor", 0.0, 1e6),
        Variable(54, "regen_power_max", "tunable", 60e3, "W",
                 "Most braking power of the motor", 0.0, 1e7),
        Variable(55, "actuator_lag", "parameter", 0.25, "s",
                 "Time constant of the force; 0 is none", 0.0, 10.0),
        Variable(60, "auxiliary_power", "tunable", 500.0, "W",
                 "Power drawn at any speed", 0.0, 1e6),
        Variable(61, "speed_loss", "parameter", 0.8, "W.s2/m2",
                 "Drive loss over speed squared", 0.0, 100.0),
        Variable(62, "force_loss", "parameter", 1.2e-4, "W/N2",
                 "Drive loss over motor force squared", 0.0, 0.1),
        Variable(63, "drive_efficiency", "parameter", 0.92, "",
                 "Wheel power over battery power, the other losses apart", 0.1, 1.0),
        Variable(64, "regen_efficiency", "parameter", 0.88, "",
                 "Share of the motor's braking power that returns, the other losses apart",
                 0.0, 1.0),
        Variable(70, "value_of_time", "tunable", 1150.0, "W.s/m",
                 "Power that one more m/s is worth", 0.0, 1e5),
        Variable(71, "reward_unit", "parameter", 25e3, "W", "Power of a reward of 1", 1e-3, 1e9),
        Variable(72, "compensate_inertia", "parameter", True, "",
                 "Leave the change of kinetic energy, at the nominal mass, out of the reward"),
        Variable(73, "nominal_mass", "parameter", 0.0, "kg",
                 "Mass that the reward assumes; 0 is the test mass", 0.0, 1e6),
        Variable(74, "power_noise", "tunable", 25.0, "W",
                 "Standard deviation of the noise on power", 0.0, 1e6),
        Variable(80, "speed_limit", "tunable", 35.0, "m/s",
                 "Highest speed that the scored optimum may take", 0.0, 100.0),
        Variable(81, "speed_floor", "tunable", 10.0, "m/s",
                 "Lowest speed that the scored optimum may take, unless speed_limit is lower",
                 0.0, 100.0),
    ),
    memory=(("samples", 1),),
    samples_at="end",
    stop_time=180.0,
)
# fmt: on
