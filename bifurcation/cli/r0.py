"""Compute R0 by the next-generation matrix, with the split into new infections and transfers, and elasticities.

examples:
  bifurcation r0 model.toml --formula
  bifurcation r0 model.toml --out elasticities.pdf
  bifurcation r0 model.toml --critical vaccination=0:1
  bifurcation r0 model.toml --vary beta=0.1:1 --vary vaccination=0:1 --out contours.pdf
  bifurcation r0 two_strains.toml --invader E1,I1
"""

import argparse

import bifurcation as bf
from bifurcation.cli.exact import add_exact_arguments, check_exact_arguments, read_for_formulas
from bifurcation.cli.options import add_model_arguments, add_repeatable, name_list, ranges, read_model
from bifurcation.cli.outputs import add_figure_arguments, check_outputs, write_outputs
from bifurcation.errors import InputError, listing
from bifurcation.results.document import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_exact_arguments(parser, formula="also derive a formula, as text and LaTeX; needs no parameter values")
    parser.add_argument("--invader", metavar="A,B", help="give these states' invasion number instead")
    parser.add_argument("--critical", metavar="NAME=LO:HI", help="give the parameter's values at which R0 = 1 instead")
    add_repeatable(parser, "--vary", "NAME=LO:HI", "give R0 over this range; twice for a plane")
    add_figure_arguments(parser, "Reproduction")


def run(options: argparse.Namespace) -> Result:
    check_outputs(options)
    check_exact_arguments(options)
    model, unvalued = read_for_formulas(options) if options.formula else (read_model(options), [])
    exact = {"solve_for": options.solve_for, "time_limit": options.time_limit}
    result: Result
    if options.vary:
        if options.invader or options.formula or options.critical or options.view:
            raise InputError("--vary cannot be combined with --invader, --formula, --critical or --view")
        result = bf.scan_r0(model, ranges(options.vary, "--vary"))
    elif options.critical:
        if options.invader or options.formula:
            raise InputError("--critical cannot be combined with --invader or --formula")
        result = bf.critical_values(model, ranges([options.critical], "--critical"))
    elif unvalued:
        if options.invader:
            raise InputError(f"--invader needs a value for every parameter, and there is none for {listing(unvalued)}")
        result = bf.derive_formulas(model, without_values=unvalued, **exact)
    elif options.invader:
        result = bf.invasion_number(model, name_list(options.invader), formula=options.formula, **exact)
    else:
        result = bf.reproduction_number(model, formula=options.formula, **exact)
    write_outputs(result, options)
    return result
