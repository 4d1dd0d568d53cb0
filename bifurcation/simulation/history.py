"""The past before the start of a simulation, which is a constant level for each delayed term."""

import numpy as np

from bifurcation.errors import listing
from bifurcation.frozen import Array
from bifurcation.model.expression import Call, calls_in
from bifurcation.system.delays.contents import Balance, Holder
from bifurcation.system.evaluator import Evaluator, dense_function
from bifurcation.system.system import System

HISTORIES = ("consistent", "constant", "empty")
_ITERATIONS = 40
_STEP = 1e-7  # relative, of a forward difference
_FITS_WITHIN = 1e-12  # of the terms of the contents


def levels_before(system: System, p: Array, start: Array, history: str) -> tuple[Array, list[str]]:
    """The value of each delayed expression before the start, and what the user should be told of it."""
    if not system.delays or history == "empty":
        return np.zeros(system.z.shape[0]), []
    function = system.cached("delayed expressions", lambda: dense_function([system.x, system.p], [system.delayed]))
    constant = Evaluator(function)(start, p)[0]
    if history == "constant" or not (balance := Balance.of(system, p)) or not (holders := balance.holders()):
        return constant, []
    fit = _Fit(balance, start)
    if not (names := [holder.name for holder in holders if not fit.holds(holder, constant)]):
        return constant, []
    levels = constant
    for holder in holders:
        levels = fit.fitted(holder, levels)
    if misfits := [holder.name for holder in holders if not fit.holds(holder, levels)]:
        return constant, [
            f"The equations make {listing(misfits)} the contents of a delay, but no steady past gives those of "
            "[initial]. The past is taken at the initial state, so some will leave who never entered, or never leave."
        ]
    return levels, [
        f"The equations make {listing(names)} the contents of a delay, so the inflow before the start is taken at the "
        "steady level that gives those of [initial]. `--history constant` takes it at the initial state instead."
    ]


class _Fit:
    def __init__(self, balance: Balance, start: Array) -> None:
        self.balance, self.system, self.start = balance, balance.system, start
        sizes = [delay.symbol.shape[0] for delay in self.system.delays]
        self._masses = np.repeat([law.transform(0.0)[0].real for law in self.system.laws(balance.p)], sizes)
        self._firsts = np.cumsum([0, *sizes])

    def _terms(self, holder: Holder, levels: Array) -> Array:
        """At each node, the terms of the state less its contents."""
        row = list(self.balance.outflows.known).index(holder.name)
        delayed = self.balance.parts(self.start[None], (self._masses * levels)[None])[2][row, :, 0]
        return np.vstack([self.start[self.system.positions([holder.name])], (holder.stays * delayed)[holder.order]])

    def holds(self, holder: Holder, levels: Array) -> bool:
        terms = self._terms(holder, levels)
        return bool((np.abs(terms.sum(axis=0)) <= _FITS_WITHIN * np.abs(terms).sum(axis=0)).all())

    def fitted(self, holder: Holder, levels: Array) -> Array:
        """`levels`, with one factor of each outflow scaled by Newton's method, at each node on its own."""
        if self.holds(holder, levels) or (entries := self._factors(holder)) is None:
            return levels
        base = np.where(levels[entries].any(axis=0), levels[entries], 1.0)
        fitted, scale = levels.copy(), np.zeros(self.system.copies)

        def excess(scale: Array) -> Array:
            fitted[entries] = scale * base
            return self._terms(holder, fitted).sum(axis=0)

        for _ in range(_ITERATIONS):
            step = _STEP * np.where(scale > 0, scale, 1.0)
            beyond, here = excess(scale + step), excess(scale)
            if self.holds(holder, fitted):
                break
            with np.errstate(all="ignore"):
                scale = np.maximum(scale + np.nan_to_num(step * here / (here - beyond), posinf=0, neginf=0), 0.0)
        return fitted

    def _factors(self, holder: Holder) -> Array | None:
        """The entries of z to scale, a row for each: in each term of the last outflow, the most infected factor."""
        outflows, system = self.balance.outflows, self.system
        names = list(system.structure.equations)
        infected = {names[index // system.copies] for index in system.infected}

        def rank(node: Call) -> tuple[bool, bool]:
            states = system.structure.states_in(node)
            return not states <= infected, not states & infected

        terms = outflows.known[holder.name].delayed[outflows.kernels[holder.order[-1]]]
        chosen = [system.dynamic.value(min(calls_in([term], "delay"), key=rank)) for term in terms]
        rows = [
            np.arange(first, last)
            for delay, first, last in zip(system.delays, self._firsts, self._firsts[1:], strict=False)
            if any(delay.symbol is symbol for symbol in chosen) and last - first == system.copies
        ]
        return np.array(rows) if rows else None
