"""The form that a study takes."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from inspect import cleandoc
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

from bifurcation.errors import InputError
from bifurcation.model.model import Model
from bifurcation.study.claim import Claim

if TYPE_CHECKING:
    from bifurcation.study.report import StudiesReport

Drawing = TypeVar("Drawing", bound=Callable[..., Any])
Claiming = TypeVar("Claiming", bound=Callable[[], Iterable[Claim]])


@dataclass(frozen=True)
class FigurePlan:
    name: str
    caption: str
    draw: Callable[..., Any]
    rows: int
    columns: int
    size: tuple[float, float] | None
    shared_legend: bool


@dataclass(eq=False)
class Study:
    """A paper's model, figures and claims. `name` is that of its folder.

    `thresholds` lists the (model, range) pairs that `bifurcation reproduce --cross-check` gives to both engines.
    """

    name: str
    model: Model
    paper: str = ""
    notes: str = ""
    thresholds: Sequence[tuple[Model, Mapping[str, tuple[float, float]]]] = ()
    _figures: list[FigurePlan] = field(default_factory=list, init=False, repr=False)
    _claims: list[Callable[[], Iterable[Claim]]] = field(default_factory=list, init=False, repr=False)

    def __post_init__(self) -> None:
        _check_file_name(self.name, "study")
        if not isinstance(self.model, Model):
            raise InputError(f"the study '{self.name}' needs a Model, from bf.load or bf.Model")

    def figure(
        self,
        caption: str,
        *,
        rows: int = 1,
        columns: int = 1,
        size: tuple[float, float] | None = None,
        shared_legend: bool = True,
    ) -> Callable[[Drawing], Drawing]:
        """Decorate a function that draws. It is given one Axes for each panel, and its name is the file's name.

        `size` is in inches. Without `shared_legend`, each panel has its own legend.
        """
        if not isinstance(caption, str):
            raise InputError('a figure needs a caption: write @study.figure("What it shows.")')

        def register(draw: Drawing) -> Drawing:
            _check_file_name(draw.__name__, "figure")
            if any(plan.name.casefold() == draw.__name__.casefold() for plan in self._figures):
                raise InputError(f"the study '{self.name}' has two figures named '{draw.__name__}'")
            self._figures.append(FigurePlan(draw.__name__, cleandoc(caption), draw, rows, columns, size, shared_legend))
            return draw

        return register

    def claims(self, function: Claiming) -> Claiming:
        """Decorate a function that yields `Claim`s."""
        self._claims.append(function)
        return function

    def run(
        self, out: str | PathLike[str] = "figures", *, formats: Sequence[str] = ("png",), check: bool = False
    ) -> "StudiesReport":
        """Write the study's folder in `out`; or with `check`, compare with that folder and write nothing."""
        from bifurcation.study.reproduce import reproduce

        return reproduce([self], out, formats=[formats] if isinstance(formats, str) else formats, check=check)


def _check_file_name(name: str, what: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
        raise InputError(f"{name!r} cannot name a {what}: it becomes a file's name, so use letters, digits, _ and -")
