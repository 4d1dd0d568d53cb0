"""From a name or a path to a Study, and from a fault in a user's script to a message."""

import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path

from bifurcation.errors import BifurcationError, InputError, NumericalError, suggestion
from bifurcation.study.study import Study


def own_studies() -> tuple[str, ...]:
    # By name, so that the library does not depend on what is built on it.
    return import_module("bifurcation.studies").NAMES


def own_study(name: str) -> Study:
    return import_module(f"bifurcation.studies.{name}").study


def is_script(source: str) -> bool:
    """Whether `source` is a user's script rather than one of our studies. Refuses what is neither."""
    if source in own_studies():
        return False
    if not source.endswith(".py"):
        hint = suggestion(source, own_studies())
        raise InputError(f"'{source}' is neither a study nor the path of a .py script.{hint}")
    if not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    return True


@contextmanager
def opened(source: Study | str) -> Iterator[Study]:
    """The study. While a script's is in use, its neighbours can be imported and its faults name their line."""
    if isinstance(source, Study):
        yield source
    elif not is_script(source):
        yield own_study(source)
    else:
        folder = str(Path(source).resolve().parent)
        sys.path.insert(0, folder)
        try:
            with _blaming(source), redirect_stdout(sys.stderr):  # its prints must not spoil --json
                found = {value for value in runpy.run_path(source).values() if isinstance(value, Study)}
                if len(found) != 1:
                    raise InputError(f"{source}: a script must make one bf.Study, but this makes {len(found)}")
                yield found.pop()
        finally:
            sys.path.remove(folder)


@contextmanager
def _blaming(script: str) -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == script]
        if isinstance(error, BifurcationError) and not lines:
            raise
        cause = str(error) if isinstance(error, BifurcationError) else f"{type(error).__name__}: {error}"
        kind = NumericalError if isinstance(error, NumericalError) else InputError
        raise kind(f"{script}, line {lines[-1]}: {cause}" if lines else f"{script}: {cause}") from error
