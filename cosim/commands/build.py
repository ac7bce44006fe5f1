"""`dcee build`: write the FMUs, or the controllers as plain C or for MATLAB, to a folder."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tqdm import tqdm

from build_scripts.catalogue import FMU_NAMES, MODEL_NAMES, builtin_fmu, builtin_recipe
from build_scripts.compiler import CompilerError
from build_scripts.instruction_sets import is_controller
from build_scripts.packaging.build import build_fmu
from build_scripts.packaging.forms import FORMS
from build_scripts.packaging.plain_c import plain_c_files, plain_recipe
from build_scripts.platforms import PLATFORMS, choose_platforms
from build_scripts.precision import PRECISIONS
from build_scripts.recipes.recipe import Recipe
from cosim.commands import add_out_argument
from cosim.exports import write_system_files
from cosim.exports.gateway import matlab_files
from cosim.output.folder import OutputFolder
from fmu_sources.errors import DceeError
from fmu_sources.files import write_atomically

Builder = Callable[..., Path]  # takes the platforms, and may take a report of progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out_argument(parser, "the files")
    parser.add_argument(
        "--platform",
        nargs="+",
        action="extend",
        metavar="NAME",
        help=f"all, or any of {', '.join(PLATFORMS)} (default: this machine)",
    )
    parser.add_argument(
        "--problem",
        type=Path,
        metavar="FILE.py",
        help="build the controller of your own problem, in place of the built-in FMUs",
    )
    parser.add_argument(
        "--plain-c",
        action="store_true",
        help="in place of FMUs, write each controller as one .c and one .h file, for firmware",
    )
    parser.add_argument(
        "--matlab",
        action="store_true",
        help="write that plain C with a MATLAB class, and scripts that make Simulink S-functions",
    )
    parser.add_argument(
        "--precision",
        choices=PRECISIONS,
        default="double",
        help="of the controllers' C; an FMU's ports stay doubles (default: double)",
    )
    parser.add_argument(
        "--lean",
        action=argparse.BooleanOptionalAction,
        help="in plain C, leave out the baselines' laws and estimators, and keep room only for "
        "the default ensemble_size (default: in single precision)",
    )


def run(args: argparse.Namespace) -> int:
    output = OutputFolder(args.out, inputs=[args.problem] if args.problem else [])
    output.claim()
    try:
        own = _problem_recipe(args.problem) if args.problem else None
        write = _write_plain_c if args.plain_c or args.matlab else _write_fmus
        names = write(args, own, output)
    except CompilerError as error:
        raise CompilerError(f"{error}\n`dcee run --python` needs no compiler.") from error
    for name in names:
        print(args.out / name)
    return 0


def _write_plain_c(args: argparse.Namespace, own: Recipe | None, output: OutputFolder) -> list[str]:
    if args.platform:
        raise DceeError("Plain C is the same for every platform. Leave out --platform.")
    recipes = [
        plain_recipe(recipe.in_precision(args.precision), args.lean)
        for recipe in ([own] if own else filter(is_controller, map(builtin_recipe, MODEL_NAMES)))
    ]
    files: dict[str, str] = {}
    for recipe in recipes:
        files |= plain_c_files(recipe, lean=False)  # it is lean already, if it is to be
    if args.matlab:
        files |= matlab_files(_name(own), recipes, files)
    with output.together() as draft:
        for name, text in files.items():
            write_atomically(draft / name, text)
    return list(files)


def _write_fmus(args: argparse.Namespace, own: Recipe | None, output: OutputFolder) -> list[str]:
    if args.lean:
        raise DceeError("An FMU keeps all its parameters. Leave out --lean, or add --plain-c.")
    platforms = [platform.name for platform in choose_platforms(args.platform)]
    builders = _own_builders(own, args.precision) if own else _builtin_builders(args.precision)
    output.claim(*(f"{name}.fmu" for name in builders))
    fmus = _build_all(builders, platforms)
    with output.together() as draft:
        for fmu in fmus:
            write_atomically(draft / fmu.name, fmu.read_bytes())
        companions = write_system_files(draft, lambda name: builders[name](None), _name(own))
        if not own:
            from cosim.hil.dbc import write_dbc  # it loads cantools

            companions.append(write_dbc(draft))
    return [path.name for path in (*fmus, *companions)]


def _name(own: Recipe | None) -> str | None:
    return own.declaration.name if own else None


def _builtin_builders(precision: str) -> dict[str, Builder]:
    return {name: partial(builtin_fmu, name, precision=precision) for name in FMU_NAMES}


def _problem_recipe(path: Path) -> Recipe:
    from build_scripts.recipes.controller import controller_recipe  # these load CasADi
    from dcee_fmu.problem.loading import load_problem

    return controller_recipe(load_problem(path))


def _own_builders(recipe: Recipe, precision: str) -> dict[str, Builder]:
    recipe = recipe.in_precision(precision)
    return {
        packing.identifier(recipe.declaration.name): partial(build_fmu, recipe, form)
        for form, packing in FORMS.items()
    }


def _build_all(builders: dict[str, Builder], platforms: list[str]) -> list[Path]:
    built = []
    layout = "{desc} {n_fmt}/{total_fmt} |{bar:18}| {elapsed}{postfix}"
    with tqdm(
        desc="Building", total=len(builders), bar_format=layout, leave=False, disable=None
    ) as bar:
        for name, builder in builders.items():
            built.append(builder(platforms, partial(_show, bar, name)))
            bar.update()
    return built


def _show(bar: tqdm, name: str, stage: str) -> None:
    if bar.disable:  # not a terminal, such as MATLAB's system() or a log
        print(f"{name}: {stage}", flush=True)
    bar.set_postfix_str(f"{name}: {stage}")
