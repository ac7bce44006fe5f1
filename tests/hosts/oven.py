"""A user's problem whose names and texts would break MATLAB, C or XML if they were not quoted."""

from dcee_fmu import ProblemBuilder

TEXT = "It's 5 °C'); error('run'); % */ <b>$name %s \\"

oven = ProblemBuilder("Oven", TEXT, sample_time=0.1, horizon=1.0)
heat = oven.measurement("controller", "°C'", TEXT, limits=(0, 2))
power = oven.input("end", "kW", TEXT, limits=(-5, 5))
loss = oven.parameter("loss", "%", TEXT, value=1.0, limits=(0, 2))
gain = oven.parameter("position", "", "", value=1.0, limits=(0.5, 2))
problem = oven.define(
    next_state=heat + oven.dt * (gain * power - loss * heat),
    basis=[heat**2, heat, 1],
    prior_mean=[-1, 2, 0],
    prior_std=[0.2, 0.5, 1],
)
