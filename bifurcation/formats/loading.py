"""Reading a model, or a saved result, from a file."""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bifurcation.errors import InputError
from bifurcation.formats.text import FileError, read_text
from bifurcation.frozen import Array
from bifurcation.limits import MAX_RESULT_BYTES
from bifurcation.model.model import Model
from bifurcation.sources import with_sources

if TYPE_CHECKING:
    from bifurcation.results.attractors import Attractors
    from bifurcation.results.diagram import Diagram
    from bifurcation.results.sweep import Sweep
    from bifurcation.results.trajectory import Trajectory


def load(path: str | PathLike[str]) -> Model:
    """Read a model file: XPPAUT if it ends in .ode, SBML in .xml or .sbml, and otherwise our TOML."""
    return with_sources(_read_model(Path(path)), [path])


def load_without_values(path: str | PathLike[str]) -> tuple[Model, list[str]]:
    """For formulas: the model, and the names that its file uses but gives no value. These become parameters."""
    try:
        return load(path), []
    except InputError as error:
        from bifurcation.formats.toml.unvalued import read_without_values

        if (found := read_without_values(Path(path))) is None:
            raise error from None
        return with_sources(found[0], [path]), found[1]


def _read_model(file: Path) -> Model:
    ending = Path(file.name.lower().removesuffix(".txt")).suffix  # Notepad and browsers add .txt
    if ending in (".json", ".csv"):
        raise FileError("a model file ends in .toml, .ode or .xml; in Python, load_result() reads saved JSON", file)
    if ending == ".ode":
        from bifurcation.formats.xpp.reader import read_xpp

        return read_xpp(file)
    if ending in (".xml", ".sbml"):
        from bifurcation.formats.sbml.document import read_document

        document = read_document(file)  # first, since it tells a user without libSBML what to install
        from bifurcation.formats.sbml.reader import read_sbml

        return read_sbml(document, file)
    from bifurcation.formats.toml.reader import read_toml

    return read_toml(file)


def load_result(path: str | PathLike[str]) -> "Diagram | Attractors | Trajectory | Sweep":
    """Read a diagram, attractors, a trajectory or a sweep that was saved as JSON."""
    from bifurcation.results.attractors import Attractors
    from bifurcation.results.diagram import Diagram
    from bifurcation.results.document import FORMAT
    from bifurcation.results.sweep import Sweep
    from bifurcation.results.trajectory import Trajectory

    file = Path(path)
    text = read_text(file, MAX_RESULT_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        problem = f"not valid JSON: {getattr(error, 'msg', 'a number is too long or lists nest too deep')}"
        raise FileError(problem, file, getattr(error, "lineno", None)) from None
    if not isinstance(document, dict) or "format" not in document:
        raise FileError('this is not a result of bifurcation: it has no "format" key', file)
    if document["format"] != FORMAT:
        raise FileError(f"the file has format {document['format']!r}, and this version reads format {FORMAT}", file)
    kinds: dict[str, Any] = {"uncertain": Sweep, "branches": Diagram, "attractors": Attractors, "time": Trajectory}
    if (key := next((key for key in kinds if key in document), None)) is None:
        raise FileError("only a saved diagram, simulation or sweep can be loaded, or saved attractors", file)
    try:
        match result := kinds[key].from_dict(document):
            case Sweep():
                _require_one_length(*result.parameters.values(), *result.outputs.values())
            case Trajectory():
                _require_one_length(result.time, *result.states.values())
            case Diagram():
                for branch in result.branches:
                    _require_one_length(branch.unstable, *branch.parameters.values(), *branch.states.values())
        return result
    except KeyError as error:
        raise FileError(f"the saved result lacks the key {error}", file) from None
    except InputError as error:
        raise FileError(f"the saved model is at fault: {error}", file) from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise FileError(f"the saved result is damaged: {error}", file) from None


def _require_one_length(*columns: Array) -> None:
    if len({column.shape for column in columns}) > 1:
        raise ValueError("its lists of numbers differ in length")
