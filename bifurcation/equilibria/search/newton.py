"""Damped Newton iterations from many starts at once (Deuflhard 2004, Newton Methods for Nonlinear Problems).

Where a start is `free`, the varied parameter moves too, by the shortest step (the Moore-Penrose step of Allgower and
Georg 1990). Such a start falls onto any curve nearby, so it finds a closed branch between the sampled values.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bifurcation import progress
from bifurcation.equilibria.balance import balances
from bifurcation.frozen import Array
from bifurcation.system.dynamics import TRACE_GAIN, Dynamics
from bifurcation.system.residuals import forms_of
from bifurcation.system.sparse_forms import logarithm_of

_LOGARITHMIC_ITERATIONS, _PLAIN_ITERATIONS = 30, 60  # enough to cross 50 decades, and to halve down to rounding error
_REACH = 4.0  # the longest step in the logarithm of a state
_BALANCED = 1e-7  # the last step in the logarithms; the error left is about its square
_HOPELESS_DRIFT = 70.0  # in the logarithm: a state that has moved by 30 decades is on its way to a face or infinity
_LONGEST_STRIDE = 20.0  # times a state's size
_CONVERGED, _CONVERGED_AT_ZERO = 1e-12, 1e-22  # the last step, beside the state and beside its start
_DIVERGED = 1e30  # times the start
_PATIENCE, _STRAGGLERS, _CLOSING_IN = 12, 0.2, 0.2  # see `_is_waited_for`: iterations, share of the starts, step
_FIRM = 1e-6  # a relative step that the search would take for the same equilibrium
_LOST, _SUSPECT = 1e-18, 1e-9  # beside the largest state or the start: below rounding error, and possibly made of it
_PARAMETER_STRIDE = 0.3  # of the range


@dataclass
class Iterates:
    """One start a row. `free` is the change in the parameter at `index` that counts as large, or 0 to hold it."""

    dynamics: Dynamics
    index: int | None
    limits: tuple[float, float]
    x: Array
    p: Array
    mask: Array
    free: Array

    @classmethod
    def at(cls, dynamics: Dynamics, x: Array, p: Array, mask: Array) -> "Iterates":
        """With every parameter held."""
        return cls(dynamics, None, (0.0, 0.0), x, p, mask, np.zeros(len(x)))

    def rows(self, chosen: Array) -> "Iterates":
        return replace(self, x=self.x[chosen], p=self.p[chosen], mask=self.mask[chosen], free=self.free[chosen])

    def joined(self, other: "Iterates") -> "Iterates":
        pairs = (self.x, other.x), (self.p, other.p), (self.mask, other.mask), (self.free, other.free)
        return Iterates(self.dynamics, self.index, self.limits, *map(np.concatenate, pairs))

    def balance(self) -> Array:
        """Iterate on log(gain/loss), which keeps each state's sign. Returns which starts converged."""
        forms = forms_of(self.dynamics, self.index)
        converged = np.zeros(len(self.x), dtype=bool)
        active = np.arange(len(self.x))
        last, drift = np.zeros_like(self.x), np.zeros_like(self.x)
        for iteration in range(_LOGARITHMIC_ITERATIONS * (2 if self.dynamics.effort.in_logarithms else 1)):
            step = self._step(forms, active, None, is_balance=True)
            if self.dynamics.effort.in_logarithms:
                step = last = logarithm_of(step)
            else:  # a state that keeps falling may fall faster: it can have hundreds of decades to go
                last = np.clip(step, np.where(last < -0.99 * _REACH, 1.5 * last, -_REACH), _REACH)
            size = np.abs(step).max(axis=1)
            moving = size < np.inf
            self.x[active[moving]] *= np.exp(last[moving])
            drift += last
            converged[active[size < _BALANCED]] = True
            moving &= size >= _BALANCED
            if not self.dynamics.effort.in_logarithms:
                moving &= np.abs(drift).max(axis=1) < _HOPELESS_DRIFT
                moving &= self._is_waited_for(iteration, size, len(active))
            elif (infected := self.dynamics.infected).any():  # single towns may fall far, but not all of them
                moving &= drift[:, infected].max(axis=1) > -_HOPELESS_DRIFT / 2
            active, last, drift = active[moving], last[moving], drift[moving]
            if not len(active):
                break
        return converged

    def solve(self) -> "Iterates":
        """Iterate on the rates themselves."""
        forms = forms_of(self.dynamics, self.index)
        active = np.arange(len(self.x))
        start = np.abs(self.x)
        for iteration in range(_PLAIN_ITERATIONS if len(active) else 0):
            x = self.x[active]
            size = np.maximum(np.abs(x), start[active])
            size[size == 0] = 1.0
            step = self._step(forms, active, size)
            stride = np.abs(step / size).max(axis=1)
            step = np.where((stride < np.inf)[:, None], step * np.minimum(1.0, _LONGEST_STRIDE / stride)[:, None], 0.0)
            self.x[active] = x = x + step
            moving = (np.abs(step) > _CONVERGED * np.abs(x) + _CONVERGED_AT_ZERO * size).any(axis=1)
            moving &= (np.abs(x) <= _DIVERGED * np.maximum(start[active], 1)).all(axis=1)
            if not len(active := active[moving & self._is_waited_for(iteration, stride, len(active))]):
                break
        self._snap(start)
        return self

    def _is_waited_for(self, iteration: int, strides: Array, active: int) -> Array | bool:
        """Once most starts have ended, the rest go on only if they are closing in."""
        return iteration < _PATIENCE or active > _STRAGGLERS * len(self.x) or strides < _CLOSING_IN

    def is_firm(self) -> Array:
        """Which starts Newton's method would leave where they are: not on a continuum, nor lost in cancellation."""
        held = replace(self, mask=self.mask * (self.x != 0), free=0 * self.free)
        step = held._step(forms_of(self.dynamics, self.index), np.arange(len(self.x)), None)
        return np.all(np.abs(step) <= _FIRM * np.abs(self.x), axis=1)

    def _snap(self, start: Array) -> None:
        """Make a state exactly zero if it is on its way there, or is only rounding error in larger terms."""
        largest = np.abs(self.x).max(axis=1, keepdims=True)
        for negligible in (_LOST * np.maximum(start, largest), _SUSPECT * largest, _SUSPECT * start):
            snapped = np.where(np.abs(self.x) < negligible, 0.0, self.x)
            changed = np.flatnonzero((snapped != self.x).any(axis=1))
            if len(changed):
                rested, terms = balances(self.dynamics, self.x[changed], self.p[changed])
                rests, terms_left = balances(self.dynamics, snapped[changed], self.p[changed])
                is_noise = ((terms_left >= terms / 2) & (snapped != self.x)[changed]).any(axis=1)
                good = changed[rests & (~rested | is_noise)]
                self.x[good] = snapped[good]

    def _step(self, forms: Any, active: Array, size: Array | None, is_balance: bool = False) -> Array:
        """The Newton step of each active start, after moving the free parameters. NaN where there is none."""
        progress.advance("search")
        mask = self.mask[active] * (TRACE_GAIN if is_balance else 1.0)
        solved = forms.steps(is_balance, self.x[active], self.p[active], mask)
        step, slope = solved[:, :, 0], solved[:, :, 1]
        free = self.free[active]
        if self.index is None or not free.any():
            return step
        scaled, scaled_slope = (step, slope) if size is None else (step / size, slope / size)
        shift = -(scaled * scaled_slope).sum(axis=1) / ((scaled_slope**2).sum(axis=1) + free**-2.0)
        before, reach = self.p[active, self.index], _PARAMETER_STRIDE * free
        shift = np.where(np.isfinite(shift), np.clip(shift, -reach, reach), 0.0)
        self.p[active, self.index] = after = np.minimum(np.maximum(before + shift, self.limits[0]), self.limits[1])
        return step + np.where(free[:, None] > 0, slope * (after - before)[:, None], 0.0)
