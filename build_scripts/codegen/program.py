"""A controller's program as C: the struct Scratch, and a function for each kernel and routine."""

from collections.abc import Iterable, Iterator

import casadi as ca

from build_scripts.codegen.casadi_to_c import indented
from build_scripts.codegen.kernels import BLOCK, kernel_body, opening, place, pointer
from build_scripts.codegen.procedures import procedure_body
from build_scripts.codegen.twins import Shared, joined
from dcee_fmu.engine.procedure import Procedure
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.state import VECTOR, Field
from dcee_fmu.engine.statements import Block, Kernel, Native, Routine, Select, Solve, When
from dcee_fmu.solver import active_set, iteration
from dcee_fmu.solver.workspace import Workspace

_ARGUMENTS = (
    "Values *DCEE_RESTRICT values, Memory *DCEE_RESTRICT memory, Scratch *DCEE_RESTRICT scratch"
)
_SMALL = 16  # numbers; such fields come first, where an instruction reaches them directly
_UNUSED = "(void)values, (void)memory, (void)scratch;"


def program_source(program: Program) -> str:
    """The model that fmu_sources/model.py describes."""
    workspaces = [_workspace(s) for s in program.statements if isinstance(s, Solve)]
    constants = {
        "INPUTS": max([1, *(work.candidate.numel() for work in workspaces)]),
        "OUTPUTS": max([1, *(work.prediction.numel() for work in workspaces)]),
        "VECTOR": VECTOR,
        "BLOCK": BLOCK,
        "MOST_ITERATIONS": iteration.MAX_ITERATIONS,
        "PASSES_EACH": active_set.PASSES_EACH,
        "RIDGE": f"(sizeof(Real) == 4 ? {active_set.SINGLE_RIDGE} : {active_set.RIDGE})",
        "TINY": active_set.TINY,
    }
    natives = {s.header for s in program.statements if isinstance(s, Native)}
    headers = ["controller/iteration.h", "controller/lanes.h", *sorted(natives)]
    lines = ["/* Generated from the problem's mathematics and the controller's sequence. */"]
    lines += ["#include <math.h>", "#include <string.h>", ""]
    lines += [f"#define DCEE_{name} {value}" for name, value in constants.items()]
    lines += ["", *_enums(program), "", *_scratch(program), ""]
    lines += [f'#include "{header}"' for header in headers]
    lines += [
        "typedef char it_is_laid_out_for_one_lane[DCEE_PACK == 1 ? 1 : -1];"
    ] * program.is_lean
    return "\n".join([*lines, *_functions(program, program.statements), ""])


def program_files(program: Program) -> dict[str, str]:
    """By the name that includes each."""
    files = {"controller.c": program_source(program)}
    return files | {"take_over.h": _take_over(program)} if program.declaration.retired else files


def _take_over(program: Program) -> str:
    released = [_member(field) for field in program.fields if field.kind == "released"]
    lines = ["typedef struct {", "    Scratch scratch;", *released, "} Takeover;"]
    return "\n".join([*lines, *_functions(program, program.migration), ""])


def _functions(program: Program, statements: Block) -> Iterator[str]:
    bodies = {s.name: list(procedure_body(s)) for s in statements if isinstance(s, Procedure)}
    bodies |= {
        s.name: list(kernel_body(program.state, s)) for s in statements if isinstance(s, Kernel)
    }
    shared: dict[str, Shared] = {}
    if program.is_lean:
        bodies, shared = joined(bodies)
    for name, (function, arguments) in shared.items():
        if name == function:
            fields = "".join(f", Real *DCEE_RESTRICT field{n}" for n in range(len(arguments)))
            yield from _function(f"{name}_on", bodies[name], fields)
    for statement in statements:
        if isinstance(statement, Kernel | Procedure) and statement.name in shared:
            function, arguments = shared[statement.name]
            call = f"{function}_on({', '.join(['values, memory, scratch', *arguments])});"
            yield from _function(statement.name, [call])
        elif isinstance(statement, Kernel | Procedure):
            yield from _function(statement.name, bodies[statement.name])
        elif statement is program.prepare:
            yield from ("", "static void model_prepare(const Values *settings, Scratch *scratch)")
            yield "{"
            yield from indented(
                [
                    "Values *const values = (Values *)settings; /* only scratch is written */",
                    "Memory *const memory = NULL;",
                    _UNUSED,
                    "memset(scratch, 0, sizeof *scratch);",
                    *_block(program, program.prepare.body),
                ]
            )
            yield "}"
        elif isinstance(statement, Routine):
            yield from _function(statement.name, _block(program, statement.body))


def _scratch(program: Program) -> Iterator[str]:
    fields = [field for field in program.fields if field.kind == "scratch"]
    places = {field: field.shared_at for field in fields if field.shared_at is not None}
    yield "typedef struct {"
    own = [field for field in fields if field not in places]
    early = [field for field in own if not places or field.numbers <= _SMALL]
    yield from map(_member, early)
    if places or not fields:  # C99 has no empty struct
        size = max([1, *(place + field.numbers for field, place in places.items())])
        yield f"    Real shared[{size}]; /* by fields that are never needed at the same time */"
    yield from map(_member, own[len(early) :])
    yield "} Scratch;"
    yield from (f"#define AT_{field.name} {at} {_note(field)}" for field, at in places.items())


def _member(field: Field) -> str:
    return f"    Real {field.name}[{field.numbers}]; {_note(field)}"


def _note(field: Field) -> str:
    note = " ".join(f"{field.meaning}{f' ({field.unit})' if field.unit else ''}".split())
    return f"/* {note.replace('*/', '* /').replace('/*', '/ *')} */"


def _choice(variable: str, choice: str) -> str:
    return f"DCEE_{variable}_{choice}".upper()


def _enums(program: Program) -> Iterator[str]:
    for variable in program.declaration.variables:
        if variable.choices:
            yield "enum {"
            yield ",\n".join(indented(_choice(variable.name, name) for name in variable.choices))
            yield "};"


def _function(name: str, body: Iterable[str], more: str = "") -> list[str]:
    return ["", f"static void {name}({_ARGUMENTS}{more})", "{", *indented([_UNUSED, *body]), "}"]


def _block(program: Program, block: Block) -> Iterator[str]:
    state = program.state
    for statement in block:
        if isinstance(statement, Kernel | Procedure | Routine):
            yield f"{statement.name}(values, memory, scratch);"
        elif isinstance(statement, When):
            yield opening(state, statement.condition)
            yield from indented(_block(program, statement.body))
            if statement.otherwise:
                yield "} else {"
                yield from indented(_block(program, statement.otherwise))
            yield "}"
        elif isinstance(statement, Select):
            (cell,), keyword = state.cells(statement.variable), "if"
            for name, body in statement.bodies.items():
                yield f"{keyword} ({place(cell)} == {_choice(cell.field.name, name)}) {{"
                yield from indented(_block(program, body))
                keyword = "} else if"
            yield "}"
        elif isinstance(statement, Native):
            arguments = (
                pointer(state.cells(given)[0]) if isinstance(given, ca.SX) else str(given)
                for given in statement.arguments
            )
            yield f"{statement.function.__name__}({', '.join(arguments)});"
        else:
            yield from solve_call(program, statement, statement.evaluate.name)


def _workspace(solve: Solve) -> Workspace[ca.SX]:
    return solve.workspace.map(lambda symbols: symbols)


def solve_call(program: Program, solve: Solve, evaluate: str) -> Iterator[str]:
    work = _workspace(solve)
    members = {"inputs": work.candidate.numel(), "outputs": work.prediction.numel()}
    members |= vars(work.map(lambda symbols: pointer(program.state.cells(symbols)[0])))
    yield "solver_iterate(&(const Workspace){"
    yield from indented(f".{name} = {value}," for name, value in members.items())
    yield f"}}, {evaluate}, values, memory, scratch);"
