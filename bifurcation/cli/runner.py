"""Parses the command line, runs one command, and turns its result or its failure into output and an exit status."""

import argparse
import io
import json
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module

from bifurcation import __version__
from bifurcation.cli.progress_bar import progress_bar
from bifurcation.errors import InputError, NumericalError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

# Each is a module here with `add_arguments(parser)` and `run(options)`, which returns a result.
# The module's docstring closes its --help. A result whose `failed` is true gives exit status 1.
COMMANDS = {
    "diagram": "trace every branch as one or two parameters vary",
    "equilibria": "list the equilibria and their stability",
    "attractors": "find what the model settles on, from many starts",
    "r0": "compute R0, its elasticities and its formula",
    "simulate": "integrate the model in time",
    "sweep": "compute R0 or the diagram over uncertain parameters",
    "report": "write the whole analysis as HTML or LaTeX",
    "convert": "write an XPPAUT or SBML model as a TOML model file",
    "reproduce": "run the studies, and write or check their figures",
}
# argparse makes a formatter to check each argument. One that looks up the terminal's width imports three compressors.
_UNSIZED = partial(argparse.HelpFormatter, width=80)


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the `chosen` command is set up, and its module imported."""
    parser = argparse.ArgumentParser(
        prog="bifurcation",
        formatter_class=_UNSIZED,
        description="Equations and a parameter range go in; the bifurcation diagram comes out.",
        epilog="Try: bifurcation diagram model.toml --vary beta=0.5:8 --out diagram.png. "
        "Exit status: 0 done, 1 the numerics or a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"bifurcation {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in [(chosen, COMMANDS[chosen])] if chosen in COMMANDS else COMMANDS.items():
        command = commands.add_parser(name, help=purpose, formatter_class=_UNSIZED)
        if name == chosen:
            module = import_module(f"bifurcation.cli.{name}")
            command.description, _, command.epilog = (module.__doc__ or "").partition("\n\n")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document instead of a table")
            command.add_argument(
                "--verbose", action="count", default=0, help="say what the search and the stepper do; twice for more"
            )
            command.set_defaults(run=module.run)
        command.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.formatter_class = argparse.HelpFormatter
    return parser


def run(arguments: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    sys.stderr = sys.stderr or io.StringIO()  # it is None if the caller closed it
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Greek names on a terminal that lacks them
    try:
        options = build_parser(words[0] if words else None).parse_args(words or ["--help"])
        with _watched(options.verbose), warnings.catch_warnings(record=True) as raised:
            result = options.run(options)
        notes = list(dict.fromkeys([*map(_describe, raised), *result.warnings]))
        for note in notes:
            print(f"warning: {note}", file=sys.stderr)
        _print(json.dumps(result.to_dict() | {"warnings": notes}, allow_nan=False) if options.json else str(result))
        return FAILED if getattr(result, "failed", False) else DONE
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        return _report(str(error), BAD_INPUT)
    except NumericalError as error:
        return _report(str(error), FAILED)
    except KeyboardInterrupt:
        return _report("interrupted", INTERRUPTED)
    except Exception as error:
        if os.environ.get("BIFURCATION_DEBUG"):
            raise
        advice = "This is a fault in bifurcation; BIFURCATION_DEBUG=1 shows where."
        return _report(f"{type(error).__name__}: {error}\n{advice}", FAILED)


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or what is left would fail again at exit
        if not isinstance(error, BrokenPipeError):  # then the reader, such as `head`, has what it wanted
            raise InputError(f"standard output cannot be written: {error.strerror}") from None


@contextmanager
def _watched(verbosity: int) -> Iterator[None]:
    """Show the log on standard error, or else a progress bar."""
    if not verbosity:
        with progress_bar():
            yield
        return
    logger, handler = logging.getLogger("bifurcation"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(relativeCreated)6d ms  %(message)s"))
    usual = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(usual)


def _describe(warning: warnings.WarningMessage) -> str:
    """A file reader's warning carries the model file and line."""
    place = "" if warning.filename.endswith(".py") else f"{warning.filename}, line {warning.lineno}: "
    return place + str(warning.message)


def _report(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
