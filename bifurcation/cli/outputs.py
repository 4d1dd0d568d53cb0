"""The options that choose and shape what --out writes."""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any

from bifurcation.cli.options import add_output_argument
from bifurcation.errors import InputError
from bifurcation.results.document import Result

_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}


def add_figure_arguments(
    parser: argparse.ArgumentParser, result: str, plot_help: str | None = None, also: Sequence[str] = ()
) -> None:
    """`result` and `also` name the classes whose views are offered."""
    from bifurcation.plotting.views import VIEWS

    if plot_help:
        parser.add_argument("--plot", metavar="EXPR", help=plot_help)
    views = dict.fromkeys(view for kind in (result, *also) for view in VIEWS[kind])
    parser.add_argument("--view", choices=list(views), help="which figure --out draws")
    add_output_argument(parser, f"png, pdf, svg, {'html, ' * (result == 'Diagram')}csv or json")
    add_frame_arguments(parser)


def add_frame_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("size, limits and scales of the figure").add_argument
    add("--size", metavar="WxH", help="in inches, or as 90x70mm")
    for side in "xy":
        add(f"--{side}lim", metavar="LO:HI", help=f"either may be left out; for a negative one, write --{side}lim=-1:1")
    for side in "xy":
        add(f"--{side}scale", choices=("linear", "log"))


def frame_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `plot` for those that were given."""
    from bifurcation.model.parameter import read_constant
    from bifurcation.plotting.layout.frame import Frame

    given = vars(options)
    frame = {"xscale": given.get("xscale"), "scale": given.get("yscale")}
    if (size := given.get("size")) is not None:
        if not (found := re.fullmatch(r"(\d*\.?\d+)\s*[x×]\s*(\d*\.?\d+)\s*(in|cm|mm)?", size.strip().lower())):
            raise InputError(f"--size {size}: expected a width and a height, such as 7x3 in inches or 90x70mm")
        frame["size"] = tuple(float(side) / _PER_INCH[found[3] or "in"] for side in found.group(1, 2))
    for name in (name for name in ("xlim", "ylim") if given.get(name) is not None):
        if len(ends := given[name].split(":")) != 2:
            raise InputError(f"--{name} {given[name]}: expected LO:HI, such as 0:2")
        frame[name] = tuple(read_constant(end, (f"--{name}",)) if end.strip() else None for end in ends)
    Frame(**frame)
    return {name: value for name, value in frame.items() if value is not None}


def check_outputs(options: argparse.Namespace, endings: Sequence[str] | None = None, has_page: bool = False) -> None:
    """A slip in these should not wait for the end of a long computation."""
    if _is_framed(options):
        frame_options(options)
    if options.out:
        from bifurcation.formats.output import ALL_ENDINGS, DATA_ENDINGS, FIGURE_ENDINGS, check_output

        for path in options.out:
            check_output(path, endings or (ALL_ENDINGS if has_page else FIGURE_ENDINGS + DATA_ENDINGS))


def _is_framed(options: argparse.Namespace) -> bool:
    return any(getattr(options, name, None) is not None for name in ("size", "xlim", "ylim", "xscale", "yscale"))


def warn_if_undrawn(options: argparse.Namespace) -> None:
    if options.plot or options.view or _is_framed(options):
        from bifurcation.formats.output import FIGURE_ENDINGS, PAGE_ENDING

        if not any(path.lower().endswith((*FIGURE_ENDINGS, PAGE_ENDING)) for path in options.out):
            warnings.warn(
                "Options such as --plot and --view shape a figure, and no --out names a png, pdf or svg file.",
                stacklevel=1,
            )


def write_outputs(result: Result, options: argparse.Namespace, **plot_options: Any) -> None:
    chosen = {"view": getattr(options, "view", None), **plot_options}
    chosen |= frame_options(options) if _is_framed(options) else {}
    for path in options.out:
        result.save(path, **{key: value for key, value in chosen.items() if value is not None})
