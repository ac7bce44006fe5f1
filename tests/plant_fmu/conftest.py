import numpy as np
import pytest


def _drive(model, samples, **given):
    """Outputs of a Python plant by name, from the start to the end of the last sample.

    A number is set before the start; an array gives a value for each sample.
    """
    assert given.keys() <= model.values.keys()
    series = {name: np.broadcast_to(value, max(samples, 1)) for name, value in given.items()}
    outputs = [item.name for item in model.declaration.variables if item.role == "output"]
    model.values.update({name: float(values[0]) for name, values in series.items()})
    assert model.declaration.faults(model.values) == []
    model.prepare()
    model.start()
    rows = [[model.values[name] for name in outputs]]
    for index in range(samples):
        model.values.update({name: float(values[index]) for name, values in series.items()})
        model.sample()
        rows.append([model.values[name] for name in outputs])
    return dict(zip(outputs, np.transpose(rows), strict=True))


@pytest.fixture(scope="session")
def drive():
    return _drive
