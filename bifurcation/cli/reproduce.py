"""Recompute the figures and claims of published papers, or of a study script of your own.

examples:
  bifurcation reproduce                       all five studies, into figures/
  bifurcation reproduce mosquito --format png,pdf
  bifurcation reproduce my_paper.py --out paper/figures
  bifurcation reproduce --check               fail if a stored figure or verdict is stale

A script is Python and is run as such: give only one that you trust.
"""

import argparse

from bifurcation.cli.options import name_list
from bifurcation.study.finding import own_studies
from bifurcation.study.report import StudiesReport


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"{', '.join(own_studies())}, or the path of a .py script"
    )
    parser.add_argument("--out", default="figures", metavar="FOLDER", help="where the studies' folders go (figures)")
    parser.add_argument("--format", default="png", metavar="png,pdf,svg", help="the formats of the figures (png)")
    parser.add_argument("--check", action="store_true", help="compare with the stored numbers, and write nothing")
    parser.add_argument("--cross-check", action="store_true", help="also list the thresholds that PyCont finds")


def run(options: argparse.Namespace) -> StudiesReport:
    from bifurcation.study.reproduce import reproduce

    formats = name_list(options.format.lower())
    return reproduce(
        options.studies, options.out, formats=formats, check=options.check, cross_check=options.cross_check
    )
