"""Draw uncertain parameters many times, and compute R0 for each sample; with --vary, its whole diagram too.

distributions, for --draw NAME=... (quote those with brackets):
  2:4  or  uniform(2, 4)     evenly between two values
  20%                        evenly within 20% of the model's value
  loguniform(1e-4, 1e-1)     evenly over the decades
  triangular(2, 3, 5)        low, mode, high
  normal(3, 0.5)             mean, sd
  lognormal(mean=3, sd=1)    or (median=, sdlog=), or (meanlog=, sdlog=)
  gamma(mean=3, sd=1)        or (shape=, scale=), or (shape=, rate=)
  beta(2, 8)                 a, b; or (mean=, sd=)
The last four may be cut short with low= and high=, as in normal(3, 2, low=0).

It reports quantiles of R0 and of each special point, the share that is backward, and
partial rank correlations (PRCC). Failed samples are listed, and make the exit status 1.

examples:
  bifurcation sweep model.toml --draw beta=2:4 --draw phi=20% --view prcc --out prcc.pdf
  bifurcation sweep model.toml --draw "sigma=beta(2, 8)" --vary beta=0.5:8 --plot I --out bands.png
  bifurcation sweep model.toml --draw-all 20% --measure peak,final-size --view prcc --plot peak --out prcc.pdf
  bifurcation sweep model.toml --posterior fit.csv --vary beta=0.5:8 --checkpoint run.jsonl --out saved.json
  bifurcation sweep saved.json --view distribution --plot fold --out fold.svg
"""

import argparse
from pathlib import Path

import bifurcation as bf
from bifurcation.cli.options import (
    add_model_arguments,
    add_repeatable,
    assignments,
    is_saved,
    name_list,
    protect,
    ranges,
    read_model,
    read_saved,
)
from bifurcation.cli.outputs import add_figure_arguments, check_outputs, write_outputs
from bifurcation.errors import InputError
from bifurcation.formats.output import DATA_ENDINGS
from bifurcation.results.sweep import MEASURES

_PASSED_ON = ("posterior", "samples", "method", "seed", "workers", "scheduler", "checkpoint", "spread", "until")
_OUTPUT_WORDS = ("R0", "fold", "branch", "hopf", "cycle-fold", "cycle-branch", "period-doubling", "torus", "homoclinic")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add_repeatable(parser, "--draw", "NAME=DIST", "an uncertain parameter (repeatable; see below)")
    add("--draw-all", dest="spread", metavar="X%", help="draw every other parameter within X%% of its value")
    add("--measure", metavar="A,B", help=f"more outputs: any of {', '.join(MEASURES)}")
    add("--of", metavar="EXPR", help="the state or expression to measure (default: an infected state)")
    add("--until", metavar="T", help="stop each outbreak at this time (default: at its end)")
    add("--posterior", metavar="CSV", help="samples drawn elsewhere: a row each, and a column for each parameter")
    add("--samples", type=int, metavar="N", help="how many (default 256, or every row of --posterior)")
    add("--method", choices=("sobol", "lhs"), help="a Sobol sequence (default) or a Latin hypercube")
    add("--seed", type=int, metavar="N", help="the same seed gives the same result (default 0)")
    add_repeatable(parser, "--vary", "NAME=LO:HI", "trace each sample's diagram over this range")
    add("--cycles", action="store_true", help="also follow the periodic orbits in each diagram")
    add("--workers", type=int, metavar="N", help="processes to use (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address instead")
    add("--checkpoint", metavar="FILE", help="record each sample here; the same command then resumes")
    add_figure_arguments(parser, "Sweep", "the state or expression of the bands; or R0, a measure or a special point")


def run(options: argparse.Namespace) -> "bf.Sweep":
    check_outputs(options)
    result = _saved(options) if is_saved(options) else _computed(options)
    # The numbers first: they took long, and a figure can still be refused.
    options.out.sort(key=lambda path: Path(path).suffix.lower()[1:] not in DATA_ENDINGS)
    write_outputs(result, options, quantity=options.plot)
    return result


def _computed(options: argparse.Namespace) -> "bf.Sweep":
    if not options.draw and options.posterior is None and options.spread is None:
        raise InputError(
            "say what is uncertain, such as --draw beta=2:4 or --draw-all 20%, or give --posterior samples.csv"
        )
    if options.view == "bands" and not options.vary:
        raise InputError("bands need a diagram: add --vary, such as --vary beta=0.5:8")
    protect(options, [kept for kept in (options.checkpoint, options.posterior) if kept])
    model = read_model(options)
    measure = name_list(options.measure or "")
    if options.plot in MEASURES and options.plot not in model._structure.roles:
        measure, shown = [*measure, options.plot], None
    else:
        shown = _band_quantity(model, options)
    if options.of and (not measure or shown not in (None, options.of)):
        raise InputError("--of needs --measure, and must agree with the quantity of the bands")
    return bf.sweep(
        model,
        assignments(options.draw, "--draw", "NAME=DISTRIBUTION, such as beta=2:4"),
        vary=ranges(options.vary, "--vary") or None,
        quantity=options.of or shown,
        measure=measure,
        cycles=options.cycles,
        **{name: getattr(options, name) for name in _PASSED_ON if getattr(options, name) is not None},
    )


def _band_quantity(model: "bf.Model", options: argparse.Namespace) -> str | None:
    """--plot names either what the bands show, which must be known before the sweep, or one of its outputs."""
    if not options.plot or (options.plot == "R0" and options.view != "bands"):
        return None
    is_output = options.plot not in model.states and options.plot.partition(" ")[0] in _OUTPUT_WORDS
    if is_output and not options.vary:
        raise InputError(f"--plot {options.plot} needs a diagram: add --vary")
    if not is_output and options.view in ("distribution", "prcc"):
        raise InputError(
            f"--view {options.view} takes R0, a measure or a special point, such as --plot fold, not '{options.plot}'"
        )
    return None if is_output and options.view != "bands" else options.plot


def _saved(options: argparse.Namespace) -> "bf.Sweep":
    changes = options.draw or options.vary or options.cycles or options.measure or options.of
    is_passed_on = any(getattr(options, name) is not None for name in _PASSED_ON)
    result = read_saved(options, bf.Sweep, "a sweep", changes or is_passed_on)
    protect(options, [options.model])
    return result
