"""The --out, --plot and --view options."""

import argparse
import warnings
from typing import Any

from bifurcation.cli.options import add_output_argument
from bifurcation.results.document import Result


def add_figure_arguments(parser: argparse.ArgumentParser, result: str, plot_help: str | None = None) -> None:
    """`result` names the class whose views are offered."""
    from bifurcation.plotting.views import VIEWS

    if plot_help:
        parser.add_argument("--plot", metavar="EXPR", help=plot_help)
    parser.add_argument("--view", choices=list(VIEWS[result]), help="which figure --out draws")
    add_output_argument(parser)


def check_outputs(options: argparse.Namespace) -> None:
    if options.out:
        from bifurcation.formats.output import check_output

        for path in options.out:
            check_output(path)


def warn_if_undrawn(options: argparse.Namespace) -> None:
    if options.plot or options.view:
        from bifurcation.formats.output import FIGURE_ENDINGS

        if not any(path.lower().endswith(FIGURE_ENDINGS) for path in options.out):
            warnings.warn("--plot and --view shape a figure, and no --out names a png, pdf or svg file.", stacklevel=1)


def write_outputs(result: Result, options: argparse.Namespace, **plot_options: Any) -> None:
    chosen = {"view": getattr(options, "view", None), **plot_options}
    for path in options.out:
        result.save(path, **{key: value for key, value in chosen.items() if value is not None})
