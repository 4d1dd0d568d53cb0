"""List the equilibria at the model's parameter values, with their stability.

example:
  bifurcation equilibria model.toml --set beta=3
"""

import argparse

import bifurcation as bf
from bifurcation.cli.options import add_model_arguments, add_output_argument, read_model
from bifurcation.cli.outputs import check_outputs, write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_output_argument(parser, "csv or json")


def run(options: argparse.Namespace) -> "bf.Equilibria":
    check_outputs(options)
    equilibria = bf.find_equilibria(read_model(options))
    write_outputs(equilibria, options)
    return equilibria
