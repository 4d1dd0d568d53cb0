"""Follow the model from many starts, and list what they settle on: equilibria, cycles, tori and chaos.

examples:
  bifurcation attractors model.toml --set beta=3
  bifurcation attractors model.toml --plot I --out series.png
  bifurcation attractors model.toml --view phase --plot S,I --out portrait.pdf
  bifurcation attractors saved.json --view phase --out again.svg
"""

import argparse

import bifurcation as bf
from bifurcation.cli.options import add_model_arguments, is_saved, name_list, read_model, read_saved
from bifurcation.cli.outputs import add_figure_arguments, check_outputs, warn_if_undrawn, write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--starts", type=int, metavar="N", help="how many starts to follow (default: up to 200)")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives other starts")
    add_figure_arguments(parser, "Attractors", "the state or expression to draw; two for --view phase")


def run(options: argparse.Namespace) -> "bf.Attractors":
    from bifurcation.system.quantity import check_quantity

    check_outputs(options)
    warn_if_undrawn(options)
    quantities = name_list(options.plot or "")
    if is_saved(options):
        attractors = read_saved(options, bf.Attractors, "attractors", options.starts or options.seed)
    else:
        model = read_model(options)
        for quantity in quantities:
            check_quantity(model, quantity)
        attractors = bf.find_attractors(model, starts=options.starts, seed=options.seed)
    write_outputs(attractors, options, quantities=quantities or None)
    return attractors
