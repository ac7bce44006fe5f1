"""Runs a problem's kernels in Python, on one flat array of variables, memory and work."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from dcee_fmu.kernels import Kernels


def bind(function: ca.Function, inputs: list[np.ndarray], output: np.ndarray) -> Callable[[], None]:
    """A call of `function` on these very arrays, a hundred times cheaper than a plain one."""
    buffer, evaluate = function.buffer()
    for index, array in enumerate(inputs):
        buffer.set_arg(index, array.reshape(-1).data)
    buffer.set_res(0, output.reshape(-1).data)

    def call(_keep_alive: object = (buffer, function, inputs, output)) -> None:
        evaluate()

    return call


class Machine:
    """`arrays[name]` is a view of `data`; a variable's name begins with a dot."""

    def __init__(self, kernels: Kernels) -> None:
        self.data = np.zeros(kernels.data.numel())
        self.arrays = {name: self.data[rows] for name, rows in kernels.rows.items()}
        self._calls = {}
        for name, function in kernels.functions.items():
            places = np.r_[tuple(kernels.rows[target] for target in kernels.by_name[name])]
            result = np.zeros(places.size)
            self._calls[name] = bind(function, [self.data], result), places, result

    def run(self, *kernels: str) -> None:
        for kernel in kernels:
            call, places, result = self._calls[kernel]
            call()
            self.data[places] = result

    def __getitem__(self, name: str) -> float:
        """The first entry of an array."""
        return self.arrays[name][0]

    def __setitem__(self, name: str, value: float) -> None:
        self.arrays[name][0] = value
