"""Write a model's whole analysis: equations, parameters, R0, equilibria, the diagram and the warnings.

An .html report is one file that needs no network. A .tex report has its PDF figures beside it.

examples:
  bifurcation report model.toml --out report.html
  bifurcation report model.toml --vary beta=0.5:8 --axis R0 --out report.tex
"""

import argparse
import warnings

import bifurcation as bf
from bifurcation.cli.options import add_model_arguments, add_output_argument, add_repeatable, ranges, read_model
from bifurcation.cli.outputs import add_frame_arguments, check_outputs, write_outputs
from bifurcation.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add_repeatable(parser, "--vary", "NAME=LO:HI", "the diagram's range (default: across R0 = 1)")
    add("--cycles", action=argparse.BooleanOptionalAction, help="follow periodic orbits (default: in a small model)")
    add("--prove", action="store_true", help="prove that the diagram has every equilibrium")
    add("--time-limit", type=float, metavar="SECONDS", help="for formulas (default 10) and the proof (default 30)")
    add("--until", metavar="T", help="add a time series up to this time")
    add("--axis", metavar="R0", help="draw the diagram against R0, or a strain's R0[NAME], not the parameter")
    add("--plot", metavar="EXPR", help="the state or expression that the diagram shows")
    add_output_argument(parser, "html, tex or json")
    add_frame_arguments(parser)


def run(options: argparse.Namespace) -> "bf.Report":
    from bifurcation.report.result import ENDINGS
    from bifurcation.system.quantity import check_quantity

    check_outputs(options, ENDINGS)
    model, vary = read_model(options), ranges(options.vary, "--vary")
    if len(vary) > 1 and (options.plot or options.axis):
        raise InputError("a diagram in two parameters shows their plane, so it takes neither --plot nor --axis")
    if options.axis and not model.infected:
        raise InputError("--axis R0 needs the infected states (`infected` or --infected)")
    if options.axis not in (None, "R0") and not model._strain_of_axis(options.axis):
        raise InputError(f"--axis takes R0 or a strain's R0[NAME], not '{options.axis}'")
    if options.plot:
        check_quantity(model, options.plot)
    if not options.out and not options.json:
        warnings.warn("This is a summary. To write the report, add --out report.html or report.tex.", stacklevel=1)
    report = bf.make_report(
        model, vary, cycles=options.cycles, until=options.until, prove=options.prove, time_limit=options.time_limit
    )
    write_outputs(report, options, quantity=options.plot, axis=options.axis)
    return report
