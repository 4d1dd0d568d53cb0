"""The result of `simulate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bifurcation import shortcuts
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.document import Result, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Result):
    model: Model
    time: Array
    states: Mapping[str, Array]
    warnings: Sequence[str] = ()

    def evaluate(self, quantity: str) -> Array:
        """A state or an expression at each time. On a network, an expression is summed over the nodes."""
        from bifurcation.system.quantity import evaluate_quantity

        return evaluate_quantity(self.model, quantity, self.states, time=self.time)

    def plot(
        self, quantities: str | Sequence[str] | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw states or expressions against time."""
        return shortcuts.plotting.plot_series(self, quantities, ax=ax, **options)

    def _summary(self) -> list[str | Table]:
        rows = [
            [name, *(f"{number:.7g}" for number in (v[0], v[-1], v.min(), v.max(), self.time[v.argmax()]))]
            for name, v in self.states.items()
        ]
        return [Table(["state", "start", f"at t = {self.time[-1]:g}", "lowest", "highest", "time of highest"], rows)]

    def _table(self) -> Table:
        return Table(["time", *self.states], np.column_stack([self.time, *self.states.values()]).tolist())
