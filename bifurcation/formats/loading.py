"""Reading a model from a file."""

import tomllib
from os import PathLike
from pathlib import Path

from bifurcation.model.model import Model


def load(path: str | PathLike[str]) -> Model:
    return Model(**tomllib.loads(Path(path).read_text(encoding="utf-8")))
