"""All of a problem's kernels, and its declaration."""

import functools

import casadi as ca

from dcee_fmu import baselines, changes, kalman, objective, observer
from dcee_fmu.economy import fold_constants, share_divisions
from dcee_fmu.problem import Problem
from dcee_fmu.symbols import Symbols
from dcee_fmu.variables import MAX_MEMBERS
from fmu_sources.declaration import Declaration

_KERNELS = (
    observer.begin, observer.screen, observer.observe, observer.limit, observer.hold,
    observer.rest, observer.apply,
    changes.forget, changes.restart,
    kalman.listen, kalman.forecast, kalman.innovate, kalman.correct, kalman.summarise,
    objective.regress, objective.draw_prior, objective.aim, objective.predict,
    objective.anticipate, objective.assemble, objective.track, objective.report,
    baselines.look, baselines.descend, baselines.demodulate, baselines.dither,
)  # fmt: skip


class Kernels:
    """`by_name[kernel][target]` is a dense column; a target is an array or a ".variable"."""

    def __init__(self, problem: Problem) -> None:
        self.symbols = symbols = Symbols(problem)
        self.by_name: dict[str, dict[str, ca.SX]] = {}
        for make in _KERNELS:
            kernel = {name: ca.densify(ca.SX(new)) for name, new in make(symbols).items()}
            kernel = {name: new for name, new in kernel.items() if new.numel()}
            lean = share_divisions([*kernel.values()])
            self.by_name[make.__name__] = dict(zip(kernel, lean, strict=True))
        self.deviation, self.rate = ca.SX.sym("deviation", symbols.landscape.size), ca.SX.sym("eta")
        member = objective.member(symbols, self.deviation, self.rate)
        given = {"guard": self.by_name["aim"]["guard"], **self.by_name["anticipate"]}
        member = fold_constants(member, [(symbols[name], given[name]) for name in given])
        (self.member,) = share_divisions([member])
        memory = {name: array.numel() for name, array in symbols.memory.items() if array.numel()}
        self.declaration = Declaration(
            problem.name,
            problem.description,
            symbols.variables,
            memory=(*memory.items(), ("members", symbols.landscape.size * MAX_MEMBERS)),
            samples_at="start",
            stop_time=240 * problem.horizon,
            ordered=tuple(
                (f"{signal.name}_min", f"{signal.name}_max")
                for signal in (*problem.outputs, *problem.inputs)
            ),
        )

        arrays = {f".{v.name}": symbols.values[v.name] for v in symbols.variables}
        arrays |= symbols.memory | symbols.work
        self.data, self.rows, first = ca.vcat(list(arrays.values())), {}, 0
        for name, array in arrays.items():
            self.rows[name] = slice(first, first + array.numel())
            first += array.numel()

    @functools.cached_property
    def functions(self) -> dict[str, ca.Function]:
        """Each kernel, from `data` to all of its targets in one column."""
        return {
            name: ca.Function(name, [self.data], [ca.vcat(list(kernel.values()))])
            for name, kernel in self.by_name.items()
        }

    @functools.cached_property
    def member_function(self) -> ca.Function:
        return ca.Function("member", [self.data, self.deviation, self.rate], [self.member])


kernels_of = functools.lru_cache(maxsize=8)(Kernels)
