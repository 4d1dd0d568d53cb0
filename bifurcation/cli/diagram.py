"""Trace every branch as a parameter varies, with its stability and special points. No starting point is needed.

examples:
  bifurcation diagram model.toml --vary beta=0.5:8
  bifurcation diagram model.toml --vary beta=0.5:8 --axis R0 --plot I --out diagram.pdf
  bifurcation diagram model.toml --vary beta=0.5:8 --vary phi=0.001:0.2 --out plane.png
  bifurcation diagram model.toml --vary beta=0.5:8 --out explore.html
  bifurcation diagram saved.json --plot "I + E" --out again.svg
"""

import argparse

import bifurcation as bf
from bifurcation.cli.exact import add_exact_arguments, check_exact_arguments
from bifurcation.cli.options import add_model_arguments, add_repeatable, is_saved, ranges, read_model, read_saved
from bifurcation.cli.outputs import add_figure_arguments, check_outputs, warn_if_undrawn, write_outputs
from bifurcation.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_repeatable(parser, "--vary", "NAME=LO:HI", "a parameter and its range; twice for a plane")
    parser.add_argument("--cycles", action="store_true", help="also follow periodic orbits, and show chaos")
    parser.add_argument("--axis", metavar="R0", help="draw against R0, or a strain's R0[NAME], not the parameter")
    parser.add_argument(
        "--search", type=float, default=1.0, metavar="X", help="X times the usual search for attractors; 0 for none"
    )
    parser.add_argument("--engine", choices=("native", "pycont"), default="native", help="the continuation engine")
    add_exact_arguments(parser, prove="prove that no branch is missing, if the rates are ratios of polynomials")
    add_figure_arguments(parser, "Diagram", "the state or expression to draw")


def run(options: argparse.Namespace) -> "bf.Diagram":
    check_outputs(options, has_page=True)
    check_exact_arguments(options)
    warn_if_undrawn(options)
    if is_saved(options):
        is_usual = options.search == 1 and options.engine == "native"
        recomputes = options.vary or options.cycles or options.prove or not is_usual
        diagram = read_saved(options, bf.Diagram, "a diagram", recomputes)
    else:
        if not options.vary:
            raise InputError("say what to vary, such as --vary beta=0.5:8")
        model, vary = read_model(options), ranges(options.vary, "--vary")
        _check_figure_options(model, vary, options)
        diagram = bf.trace(
            model,
            vary,
            cycles=options.cycles,
            engine=options.engine,
            search=options.search,
            prove=options.prove,
            time_limit=options.time_limit,
        )
    is_r0 = _is_r0(diagram.model, options.axis)
    if is_r0:
        diagram = diagram.with_r0()
    write_outputs(diagram, options, quantity=options.plot, axis=options.axis if is_r0 else None)
    return diagram


def _is_r0(model: "bf.Model", axis: str | None) -> bool:
    return axis is not None and (axis == "R0" or bool(model._strain_of_axis(axis)))


def _check_figure_options(model: "bf.Model", vary: dict[str, tuple[str, str]], options: argparse.Namespace) -> None:
    """A slip in these should not wait for the end of a long computation."""
    if options.axis not in (None, *vary) and not _is_r0(model, options.axis):
        raise InputError(f"--axis takes R0, a strain's R0[NAME] or the varied parameter, not '{options.axis}'")
    if _is_r0(model, options.axis) and (len(vary) > 1 or not model.infected):
        raise InputError("--axis R0 needs one varied parameter, and the infected states (`infected` or --infected)")
    if options.plot:
        from bifurcation.system.quantity import check_quantities

        check_quantities(model, options.plot)
