"""Integrate the model from its [initial] state. Stiff models and delays need no settings.

examples:
  bifurcation simulate model.toml --until 365 --out series.png
  bifurcation simulate model.toml --until 365 --set I=10 --plot "E + I" --out series.pdf --out series.csv
  bifurcation simulate model.toml --until 365 --vary beta=0.2,0.3,0.5 --out runs.pdf
  bifurcation simulate model.toml --vary beta=0.05:0.6 --out peak-and-size.pdf
"""

import argparse
from typing import Any

import bifurcation as bf
from bifurcation.cli.options import add_model_arguments, add_repeatable, assignments, name_list, ranges, read_model
from bifurcation.cli.outputs import add_figure_arguments, check_outputs, warn_if_undrawn, write_outputs
from bifurcation.errors import InputError
from bifurcation.results.document import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--until", metavar="T", help="the end time, in the model's unit")
    add_repeatable(
        parser,
        "--vary",
        "NAME=...",
        "NAME=A,B,C: a run for each value; NAME=LO:HI: the peak and final size over a range",
    )
    parser.add_argument(
        "--history",
        choices=("consistent", "constant", "empty"),
        default="consistent",
        help="delayed terms before the start: at their initial value (constant), zero (empty), or by default "
        "constant, but at the level that fills a state which holds the contents of a delay",
    )
    add_figure_arguments(
        parser,
        "Trajectory",
        "the states or expressions to draw, with commas between (default: every state)",
        also=["Outbreaks"],
    )


def run(options: argparse.Namespace) -> Result:
    from bifurcation.system.quantity import check_quantities

    check_outputs(options)
    warn_if_undrawn(options)
    model = read_model(options)
    quantities = name_list(options.plot or "")
    for given in quantities:
        check_quantities(model, given)
    if len(options.vary) > 1:
        raise InputError("simulate varies one parameter; `sweep --measure peak,final-size` takes any number")
    if options.vary and ":" in options.vary[0]:
        if len(quantities) > 1 or options.history != "consistent":
            raise InputError("peak and final size are found for one quantity, from a consistent history")
        vary, quantity = ranges(options.vary, "--vary"), next(iter(quantities), None)
        outbreaks = bf.outbreak_sizes(model, vary, quantity=quantity, until=options.until)
        write_outputs(outbreaks, options)
        return outbreaks
    if options.until is None:
        raise InputError("say when to stop, such as --until 365")
    result: Result
    if lists := assignments(options.vary, "--vary", "NAME=A,B,C or NAME=LO:HI"):
        values: dict[str, Any] = {name: name_list(text) for name, text in lists.items()}
        result = bf.simulate_each(model, values, options.until, history=options.history)
    else:
        result = bf.simulate(model, options.until, history=options.history)
    write_outputs(result, options, quantities=quantities or None)
    return result
