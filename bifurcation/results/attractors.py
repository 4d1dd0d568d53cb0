"""The result of `find_attractors`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bifurcation import shortcuts
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.document import Record, Result, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EQUILIBRIUM, PERIODIC, QUASIPERIODIC, CHAOTIC = "equilibrium", "periodic", "quasiperiodic", "chaotic"
_MOST_STATE_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class Attractor(Record):
    """Something that the model settles on, from `share` of the starts.

    `kind` is "equilibrium", "periodic", "quasiperiodic" or "chaotic". `lyapunov` is the largest Lyapunov exponent
    per unit of time; `lyapunov_error` is its standard error, where it is an average along solutions.
    An equilibrium has `state` and a periodic attractor has `period`. `time` and `states` hold one period, or else a
    stretch of one solution. `maxima` lists each state's successive peaks (in a seasonal model, the highest value in
    each period), and `samples` the states at the start of each forcing period.
    In a diagram, `parameters` says where it was found.
    """

    kind: str
    share: float
    lyapunov: float
    minimum: Mapping[str, float]
    maximum: Mapping[str, float]
    name: str = ""
    parameters: Mapping[str, float] | None = None
    state: Mapping[str, float] | None = None
    period: float | None = None
    lyapunov_error: float | None = None
    time: Array | None = None
    states: Mapping[str, Array] | None = None
    maxima: Mapping[str, Array] | None = None
    samples: Mapping[str, Array] | None = None

    def __repr__(self) -> str:
        return f"<Attractor {self.kind} {self.name!r}: {self.share:.0%} of the starts>"

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        # JSON has no infinity, which is the exponent of a superstable orbit.
        return super().from_dict({**data, "lyapunov": -np.inf} if data["lyapunov"] is None else data)


@dataclass(frozen=True, eq=False, repr=False)
class Attractors(Result):
    """A sequence of `Attractor`, the largest share first.

    Of the `starts`, `runaway` grew without bound or left the states where the equations are defined, and `undecided`
    had not settled when the search ended.
    """

    model: Model
    attractors: Sequence[Attractor]
    starts: int
    runaway: int = 0
    undecided: int = 0
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.attractors)

    def __iter__(self) -> Iterator[Attractor]:
        return iter(self.attractors)

    def __getitem__(self, index: int) -> Attractor:
        return self.attractors[index]

    def plot(self, quantity: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw each attractor against time, or with `view="phase"` in the plane of two states."""
        return shortcuts.views.draw_view(self, options.pop("view", None), quantity, ax, options)

    def _summary(self) -> list[str | Table]:
        settled = self.starts - self.runaway - self.undecided
        count = (
            f"Of {self.starts} starts, {settled} settled, {self.runaway} ran away and {self.undecided} are undecided."
        )
        if not self.attractors:
            return ["No attractor was found.", count]
        known = self[0].minimum
        names = [name for name in dict.fromkeys([*self.model.infected, *known]) if name in known][:_MOST_STATE_COLUMNS]
        rows = [
            [one.kind, one.name, f"{one.share:.1%}", one.period, _exponent(one), *(_span(one, name) for name in names)]
            for one in self
        ]
        return [Table(["attractor", "", "share", "period", "Lyapunov exponent", *names], rows), count]

    def _table(self) -> Table:
        names = list(self[0].minimum) if self.attractors else []
        extremes = [f"{side} {name}" for side in ("minimum", "maximum") for name in names]
        rows = [
            [one.kind, one.name, one.share, one.period, one.lyapunov, *one.minimum.values(), *one.maximum.values()]
            for one in self
        ]
        return Table(["kind", "name", "share", "period", "lyapunov", *extremes], rows)


def _exponent(attractor: Attractor) -> str:
    error = attractor.lyapunov_error
    return f"{attractor.lyapunov:.4g}" + (f" ± {error:.1g}" if error else "")


def _span(attractor: Attractor, name: str) -> str:
    low, high = (f"{side[name]:.5g}" for side in (attractor.minimum, attractor.maximum))
    return low if low == high else f"{low} to {high}"
