"""The stable orbits that continuation has already reached, so that the search need not refine them again."""

import numpy as np

from bifurcation.attractors.evolution import Cycle
from bifurcation.attractors.gaps import Span, stable_spans
from bifurcation.frozen import Array
from bifurcation.periodic.branches.explorer import OrbitExplorer
from bifurcation.periodic.floquet.multipliers import CRITICAL


class KnownCycles:
    def __init__(self, explorer: OrbitExplorer) -> None:
        self._explorer = explorer
        self._columns: dict[tuple[int, int], tuple[Array, Array]] = {}

    def _branches(self) -> list[tuple[list, Array, Array]]:
        """The samples of each branch, with their parameter values and their counts of unstable multipliers."""
        found = []
        for number, curve in enumerate(self._explorer.branches):
            if (key := (number, len(curve.samples))) not in self._columns:
                values = np.array([sample.solution.value for sample in curve.samples])
                self._columns[key] = values, np.array([sample.spectrum.beyond(CRITICAL) for sample in curve.samples])
            found.append((curve.samples, *self._columns[key]))
        return found

    def stable_spans(self) -> list[Span]:
        return [span for _, values, unstable in self._branches() for span in stable_spans(values, unstable)]

    def has_multiple(self, multiple: int, value: float) -> bool:
        """Whether a branch of that many forcing periods, stable or not, passes `value`."""
        spans = (values for samples, values, _ in self._branches() if samples[-1].solution.field.multiple == multiple)
        return any(values.min() <= value <= values.max() for values in spans)

    def at(self, value: float) -> list[Cycle]:
        """Interpolated along the branches. They hold only the period and the signature, by which they are known."""
        cycles = []
        for samples, values, unstable in self._branches():
            brackets = (values[:-1] <= value) != (values[1:] <= value)
            for index in np.flatnonzero(brackets & (unstable[:-1] + unstable[1:] == 0)):
                one, other = samples[index].solution, samples[index + 1].solution
                share = (value - one.value) / (other.value - one.value)
                period = one.period + share * (other.period - one.period)
                signature = one.signature + share * (other.signature - one.signature)
                cycles.append(Cycle(period, np.zeros(1), signature[:1], signature, np.nan, is_stable=True))
        return cycles
