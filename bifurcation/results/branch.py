"""The parts of a diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bifurcation.frozen import Array, Frozen
from bifurcation.results.document import Complexes, Integers, Record

AT_THRESHOLD = 1e-6  # R0 this near 1 is 1: far above the error of a located point


@dataclass(frozen=True)
class End:
    """Why a branch stops: `reason` is a short code for programs, `message` a sentence for people."""

    reason: str
    message: str


@dataclass(frozen=True, eq=False)
class Orbit(Frozen):
    """One period of the periodic orbit at the branch's point number `index`."""

    index: int
    time: Array
    states: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Branch(Record):
    """A curve of solutions, with one entry for each point in every array.

    `kind` is "equilibrium", "cycle" or "forced" with one parameter, and "fold", "hopf" or "branch" with two.
    `unstable` counts the eigenvalues with positive real part, or the multipliers outside the unit circle.
    `eigenvalues` and `multipliers` have a row for each point, leading ones first, padded with NaN.
    On periodic branches `states` holds time averages, between `minimum` and `maximum`.
    """

    kind: str
    parameters: Mapping[str, Array]
    states: Mapping[str, Array]
    unstable: Integers
    ends: tuple[End, End]
    name: str = ""
    eigenvalues: Complexes | None = None
    R0: Array | None = None
    frequency: Array | None = None
    period: Array | None = None
    minimum: Mapping[str, Array] | None = None
    maximum: Mapping[str, Array] | None = None
    multipliers: Complexes | None = None
    orbits: Sequence[Orbit] | None = None
    strain_R0: Mapping[str, Array] | None = None

    def __len__(self) -> int:
        return len(self.unstable)

    def __repr__(self) -> str:
        return f"<Branch {self.kind} {self.name!r}: {len(self)} points>"


@dataclass(frozen=True)
class SpecialPoint(Record):
    """A bifurcation. Fields that do not apply are None.

    `coefficients` holds the normal form: "a" and "b" at a branch point, "lyapunov" at a Hopf point.
    `form` is "transcritical", "pitchfork", "vertical" or "multiple" at a branch point.
    """

    type: str
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    R0: float | None = None
    frequency: float | None = None
    period: float | None = None
    direction: str | None = None
    criticality: str | None = None
    form: str | None = None
    coefficients: Mapping[str, float] | None = None

    @property
    def _nature(self) -> str:
        return ", ".join(filter(None, (self.form, self.direction, self.criticality)))


@dataclass(frozen=True, eq=False)
class Regions(Record):
    """What is stable over a parameter plane: `names[index[row, column]]` at (`x[column]`, `y[row]`)."""

    x: Array
    y: Array
    index: Integers
    names: Sequence[str]
