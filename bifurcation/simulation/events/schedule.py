"""What the equations do at set times, found by bisection with interval arithmetic, which can miss nothing.

A jump or a corner in t becomes a break, which no step crosses. A smooth term in t is marked wherever it has moved by
a part of its range, so that a step which has passed over a narrow pulse is noticed.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement

import numpy as np

from bifurcation.frozen import Array
from bifurcation.model.expression import Call, Expression, to_text
from bifurcation.system.intervals import Bounds, Interval, constants
from bifurcation.system.system import System

JUMPS = frozenset({"heav", "sign", "floor", "ceil", "mod", "<", "<=", ">", ">="})
_SMOOTH = frozenset({"exp", "tanh", "erf", "erfc", "atan", "arctan", "sin", "cos", "^", "pow", "/"})
SAME_TIME = 8 * np.finfo(float).eps  # relative: rounding moves a switch by less than this
_MOST_CELLS = 400_000  # each break costs several steps, so more of them could not be integrated anyway
_FIRST_CELLS = 256
_PART_OF_RANGE = 0.25  # a pulse of full height then holds at least eight marks
_FINEST_MARK = 1e-12  # of the end time; a term that moves faster is a jump
_SMOOTH_AFTER = 3  # echoes through a delay, after which the error control copes with what is left of a jump


class Schedule:
    """`breaks` has a row (from, to) for each switch, a few roundings wide. `marks` is a sorted list of times.

    These and `until` count from `start_time`.
    """

    def __init__(self, system: System, p: Array, until: float, start_time: float = 0.0) -> None:
        self._system, self._until, self._start_time = system, until, start_time
        self.breaks, self.marks = np.zeros((0, 2)), np.zeros(0)
        self.notes: list[str] = []
        if system.uses_time:
            self._fixed = constants(system, p)
            self._times = [name for name, role in system.structure.roles.items() if role == "time"]
            for term in self._terms_in_time():
                for test in _tests(term):
                    self.add_breaks(self._changes(test, term))
                if term.function in _SMOOTH:
                    self.marks = np.union1d(self.marks, self._moves(term))

    def _terms_in_time(self) -> list[Call]:
        """Those that depend on t, and on no state."""
        structure = self._system.structure
        calls = dict.fromkeys(structure.calls())
        return [
            call for call in calls if structure.reach(call).intersection(self._times) and not structure.states_in(call)
        ]

    def _bounds(self, term: Expression, cells: Array) -> Interval:
        """One row for each node (or one for all), and one column for each cell."""
        names = self._fixed | dict.fromkeys(self._times, Interval(*(self._start_time + cells.T)))
        low, high, _ = np.broadcast_arrays(*Bounds(self._system, names).of(term), cells[None, :, 0])
        return Interval(low, high)

    def _first_cells(self) -> Array:
        edges = np.linspace(0, self._until, _FIRST_CELLS + 1)
        return np.column_stack([edges[:-1], edges[1:]])

    def _bisect(self, split: Callable[[Array], Array]) -> Iterator[Array]:
        """The cells of each generation that `split` picks."""
        cells = self._first_cells()
        while len(cells := cells[split(cells)]):
            yield cells
            parts = 16 if len(cells) < _FIRST_CELLS else 2  # few cells cost as much as many, so go faster
            edges = np.linspace(cells[:, 0], cells[:, 1], parts + 1, axis=1)
            cells = np.column_stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()])

    def _changes(self, test: Expression, term: Call) -> Array:
        found = []

        def split(cells: Array) -> Array:
            low, high = self._bounds(test, cells)
            changes = (low != high).any(axis=0)
            narrow = cells[:, 1] - cells[:, 0] <= SAME_TIME * np.maximum(cells[:, 1], SAME_TIME * self._until)
            found.append(cells[changes & narrow])
            return changes & ~narrow

        for cells in self._bisect(split):
            if len(cells) > _MOST_CELLS:
                self.notes.append(f"The times at which {to_text(term)} switches were not found, so some may be missed.")
                return np.zeros((0, 2))
        return np.concatenate(found) + SAME_TIME * abs(self._start_time) * np.array([-1, 1])

    def _moves(self, term: Call) -> Array:
        low, high = self._bounds(term, self._first_cells())
        allowed = _PART_OF_RANGE * (high.max(axis=1, keepdims=True) - low.min(axis=1, keepdims=True))
        marks = [np.zeros(0)]
        cells = self._first_cells()
        while len(cells):
            low, high = self._bounds(term, cells)
            wide = cells[:, 1] - cells[:, 0] > _FINEST_MARK * self._until
            cells = cells[(high - low > allowed).any(axis=0) & wide]
            if len(cells) > _MOST_CELLS:
                self.notes.append(f"{to_text(term)} changes too often to check that no pulse of it is missed.")
                break
            marks.append(middle := cells.mean(axis=1))
            cells = np.concatenate([np.column_stack([cells[:, 0], middle]), np.column_stack([middle, cells[:, 1]])])
        return np.concatenate(marks)

    def add_breaks(self, rows: Array) -> None:
        rows = np.concatenate([self.breaks, rows[rows[:, 0] <= self._until]])
        if len(rows):
            rows = rows[np.argsort(rows[:, 0])]
            reach = np.maximum.accumulate(rows[:, 1])
            firsts = np.flatnonzero(np.r_[True, rows[1:, 0] > reach[:-1] * (1 + 4 * SAME_TIME)])
            self.breaks = np.column_stack([rows[firsts, 0], reach[np.r_[firsts[1:], len(rows)] - 1]])

    def add_echoes(self, times: Array, lags: Iterable[float], depth: int = _SMOOTH_AFTER) -> None:
        """Break where a jump at one of `times` comes back through the delays."""
        lags = sorted(set(lags))
        sums = {sum(terms) for count in range(2, depth + 1) for terms in combinations_with_replacement(lags[:6], count)}
        echoes = np.add.outer(times, [*lags, *sums]).ravel()
        self.add_breaks(np.column_stack([echoes, echoes]))

    def smooth_span(self, time: float) -> tuple[float, float, float]:
        """The next break after `time`, and the first and last times at which the rates on the way may be taken."""
        index = int(np.searchsorted(self.breaks[:, 0], time * (1 + SAME_TIME), side="right"))
        first = self.breaks[index - 1, 1] * (1 + SAME_TIME) if index else 0.0
        if index == len(self.breaks):
            return self._until, first, max(first, self._until)
        stop = float(self.breaks[index, 0])
        return stop, first, max(first, stop * (1 - SAME_TIME))


def _tests(term: Call) -> list[Expression]:
    """Expressions that are constant between the jumps and corners of this term."""
    match term:
        case Call("mod", args):
            return [Call("floor", (Call("/", args),))]
        case Call("abs", args):
            return [Call("heav", args)]
        case Call("min" | "max", args):
            return [Call("<", (a, b)) for k, a in enumerate(args) for b in args[:k]]
    return [term] if term.function in JUMPS else []
