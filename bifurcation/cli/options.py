"""The options that the commands with a model share."""

import argparse
from collections.abc import Sequence
from typing import Any, TypeVar

import bifurcation as bf
from bifurcation.errors import InputError
from bifurcation.sources import sources_of

Saved = TypeVar("Saved")

_ALL_OR_NONE = {"all": True, "true": True, "none": False, "false": False}


def add_repeatable(parser: argparse.ArgumentParser, option: str, metavar: str, help: str) -> None:
    parser.add_argument(option, action="append", default=[], metavar=metavar, help=help)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file: .toml, XPPAUT .ode, or SBML .xml")
    add_repeatable(parser, "--set", "NAME=VALUE", "change a parameter, or a state's initial value (repeatable)")
    parser.add_argument("--infected", metavar="A,B", help="the infected states, in place of those in the file")
    parser.add_argument(
        "--nonnegative",
        nargs="?",
        const="all",
        metavar="A,B",
        help="the states that cannot be negative, in place of those in the file: a list, all (the default) or none",
    )


def add_output_argument(parser: argparse.ArgumentParser, endings: str = "png, pdf, svg, csv or json") -> None:
    add_repeatable(parser, "--out", "FILE", f"write {endings}, by the file's ending (repeatable)")


def read_model(options: argparse.Namespace) -> "bf.Model":
    return configured(bf.load(options.model), options)


def is_saved(options: argparse.Namespace) -> bool:
    return options.model.lower().endswith(".json")


def read_saved(options: argparse.Namespace, kind: type[Saved], what: str, recomputes: object) -> Saved:
    """The result that MODEL names. `recomputes` is true if an option of this command asks for another result."""
    if recomputes or options.set or options.infected or options.nonnegative:
        raise InputError(f"{options.model} is a saved result: it can be drawn again, but not recomputed")
    result = bf.load_result(options.model)
    if not isinstance(result, kind):
        raise InputError(f"{options.model} does not hold {what}")
    return result


def configured(model: "bf.Model", options: argparse.Namespace) -> "bf.Model":
    """The model of the file, with the changes that the options ask for."""
    protect(options, sources_of(model))
    if options.infected is not None:
        model = model.replace(infected=name_list(options.infected))
    if (listed := options.nonnegative) is not None:
        is_word = listed.lower() in _ALL_OR_NONE and listed not in model.equations
        model = model.replace(nonnegative=_ALL_OR_NONE[listed.lower()] if is_word else name_list(listed))
    values = assignments(options.set, "--set", "NAME=VALUE")
    try:
        return model.set(values) if values else model
    except InputError as error:
        raise InputError(f"{options.model}: --set {error}") from None


def protect(options: argparse.Namespace, sources: Sequence[str]) -> None:
    """Refuse, before any long work, an --out that names one of `sources`."""
    if outputs := getattr(options, "out", None):
        from bifurcation.formats.output import refuse_overwriting

        for path in [outputs] if isinstance(outputs, str) else outputs:
            refuse_overwriting(path, sources)


def name_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def assignments(entries: Sequence[str], option: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries:
        name, _, value = (part.strip() for part in entry.partition("="))
        if not name or not value:
            raise InputError(f"{option} {entry}: expected {form}")
        if name in pairs:
            raise InputError(f"{option} names '{name}' twice")
        pairs[name] = value
    return pairs


def ranges(entries: Sequence[str], option: str) -> dict[str, Any]:
    """NAME=LO:HI entries, with the limits still as text."""
    pairs = {name: tuple(text.split(":")) for name, text in assignments(entries, option, "NAME=LO:HI").items()}
    for name, limits in pairs.items():
        if len(limits) != 2 or not all(limits):
            raise InputError(f"{option} {name}={':'.join(limits)}: expected NAME=LO:HI, such as {name}=0.5:8")
    return pairs
