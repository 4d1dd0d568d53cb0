"""Follows solutions at one set of parameter values until each shows what it settles on, and counts them.

A chaotic transient looks like an attractor until it ends. So the solutions on one irregular set are watched together,
and the set counts as an attractor only after a long watch in which none of them leaves it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from bifurcation.attractors.evolution import Cycle, Evolution, Rest, Run, Stretch
from bifurcation.attractors.irregular import Irregular, find_irregular, same_set
from bifurcation.attractors.recurrence import Repeat, find_repeat, signature_distance
from bifurcation.frozen import Array
from bifurcation.periodic.branches.allowance import cost_of_interval

_FIRST_STEPS = 896
_LOOK = 1e6  # what judging a stretch costs, as operations
_REFINING, _STEPS_PER_TURN = 1e5, 100  # the same for the collocation of a small model, for each step in the period
_LONGEST_WINDOW = 40_000  # points, which bounds memory
_TANGENT_AFTER = 6000  # steps; most solutions have settled by then, and the tangent doubles the cost
_NEAR_REST, _AT_REST = 0.03, 1e-3  # relative distances: the first counts only while it is halving
_AT_NEUTRAL_REST = 1e-6
_REPEATS_WITHIN = 0.05
_STRICTER = 0.25  # the factor on that tolerance after each false alarm
_STRICTEST = 0.002  # the errors of integration keep some solutions from repeating any better
_REPEATS_EXACTLY = 2e-3  # a solution that repeats this well is periodic, even where collocation fails
_SAME_CYCLE = 0.02  # between signatures, and between periods
_HASTY_REPEAT, _HASTY_CYCLE = 0.5, 0.06
_SAME_REFINED = 1e-4
_WATCH_AFTER_ESCAPE = 5.0  # times the mean life so far, which a transient outlasts with a chance of e^-5


class Unsettled(Enum):
    RUNAWAY = "runaway"
    UNDECIDED = "undecided"


Fate = Rest | Cycle | Irregular | Unsettled


@dataclass(frozen=True)
class Patience:
    """`steps` limits each solution. A chaotic set is watched until tangents have grown by `growth` e-folds in all.

    Where shares do not matter, a solution may be left in `haste` as soon as it heads for a known cycle.
    """

    steps: int
    growth: float
    haste: bool = False


class _Solution:
    def __init__(self, run: Run, tangent_after: int) -> None:
        self.run, self.steps, self.tolerance, self.tangent_after = run, 0, _REPEATS_WITHIN, tangent_after
        self.looks = 0
        self.window: Stretch | None = None
        self.fate: Fate = Unsettled.UNDECIDED

    def advance(self) -> Stretch | None:
        """The new part. The window keeps about the later half of all, in which the transient is weakest."""
        steps = min(max(_FIRST_STEPS, self.steps // 2), _LONGEST_WINDOW // 2)
        new = self.run.advance(steps, self.steps >= self.tangent_after)
        self.steps, self.looks = self.steps + steps, self.looks + 1
        if new is not None:
            self.window = new if self.window is None else Stretch.joined([self.window[-len(new) * 2 // 3 :], new])
        return new


class AttractorCensus:
    """Use it under `np.errstate(all="ignore")`. `known` lists cycles that need not be refined again."""

    def __init__(
        self,
        evolution: Evolution,
        patience: Patience,
        is_feasible: Callable[[Array], bool],
        known: Iterable[Cycle] = (),
    ) -> None:
        self.evolution, self.patience, self.cycles = evolution, patience, list(known)
        self._is_feasible = is_feasible
        self.solutions: list[_Solution] = []
        self.transients: list[Stretch] = []  # kept only in haste, when a census is small
        self.has_chaotic_transient = False
        self._is_forced = evolution.period is not None
        self._sets: list[Irregular] = []
        self._refining = 0.0

    @property
    def fates(self) -> list[Fate]:
        return [solution.fate for solution in self.solutions]

    @property
    def work(self) -> float:
        return self._refining + sum(solution.run.work + _LOOK * solution.looks for solution in self.solutions)

    @property
    def steps(self) -> int:
        return sum(solution.steps for solution in self.solutions)

    def counts(self) -> Counter[Fate]:
        return Counter(self.fates)

    def add(self, x: Array, *, expect_irregular: bool = False) -> None:
        """Follow one more start. Call `finish` after the last."""
        settled = [solution.steps for solution in self.solutions if isinstance(solution.fate, Rest | Cycle)]
        tangent_after = _FIRST_STEPS if expect_irregular else max(_TANGENT_AFTER, 2 * int(np.median(settled or 0)))
        self.solutions.append(solution := _Solution(self.evolution.start(x), tangent_after))
        while solution.fate is Unsettled.UNDECIDED and solution.steps < self.patience.steps:
            solution.fate = self._settled(solution, solution.advance()) or self._irregular(solution)
            if self.patience.haste and solution.window is not None and solution.fate is not Unsettled.RUNAWAY:
                self.transients.append(solution.window)
        if not isinstance(solution.fate, Irregular):
            solution.window = None

    def finish(self) -> None:
        """Watch each irregular set for solutions that leave it."""
        watched: list[Irregular] = []
        for irregular in self._sets:
            self._watch(irregular, [solution for solution in self.solutions if solution.fate is irregular])
            if irregular not in self.fates:
                continue
            # Short stretches may have shown two parts of one set.
            if same := self._listed(irregular, watched):
                same.blocks += irregular.blocks
                for solution in self.solutions:
                    solution.fate = same if solution.fate is irregular else solution.fate
            else:
                watched.append(irregular)
        self._sets = []
        # Only the end counts: a scattered start may be inconsistent with a delay, and negative for a while.
        outside = {fate for fate in self.counts() if not isinstance(fate, Unsettled) and not self._is_feasible(fate.x)}
        for solution in self.solutions:
            solution.fate = Unsettled.RUNAWAY if solution.fate in outside else solution.fate

    def _watch(self, irregular: Irregular, members: list[_Solution]) -> None:
        """Growth measures the watch on a chaotic set; each solution on a torus is followed for one more stretch."""
        total, quiet = float(sum(blocks[1].sum() for blocks in irregular.blocks)), 0.0
        escapes, turns, first_blocks = 0, 0, len(irregular.blocks)
        wanted = self.patience.growth
        while members and (quiet < wanted if irregular.is_chaotic else turns < len(members)):
            solution = min(members, key=lambda member: member.steps)
            if solution.steps >= 2 * self.patience.steps:
                break
            new, turns = solution.advance(), turns + 1
            fate = self._settled(solution, new) or self._irregular_or_settled(solution, irregular)
            if fate is irregular and new is not None and solution.window is not None:
                growth = irregular.extend(new)
                irregular.stretch = max(irregular.stretch, solution.window, key=len)
                total, quiet = total + growth, quiet + growth
            else:
                solution.fate, escapes, quiet = fate, escapes + 1, 0.0
                members.remove(solution)
                wanted = max(self.patience.growth, _WATCH_AFTER_ESCAPE * total / escapes)
        if escapes and irregular.is_chaotic and quiet < wanted:
            self.has_chaotic_transient = True
            for solution in members:
                solution.fate = Unsettled.UNDECIDED
        # The first blocks were chosen for their growth, which biases them.
        irregular.blocks = irregular.blocks[first_blocks:] or irregular.blocks

    def _irregular_or_settled(self, solution: _Solution, irregular: Irregular) -> Fate:
        """`irregular` if the solution is still on it; otherwise where it goes instead."""
        while True:
            assert solution.window is not None
            if found := find_irregular(solution.window, self.evolution.sizes, self._is_forced):
                is_same = found.is_chaotic == irregular.is_chaotic and self._listed(found, [irregular])
                return irregular if is_same else self._joined(found)
            if solution.steps >= 2 * self.patience.steps:
                return Unsettled.UNDECIDED
            if fate := self._settled(solution, solution.advance()):
                return fate

    def _irregular(self, solution: _Solution) -> Fate:
        assert solution.window is not None
        found = find_irregular(solution.window, self.evolution.sizes, self._is_forced)
        return self._joined(found) if found else Unsettled.UNDECIDED

    def _joined(self, found: Irregular) -> Irregular:
        if (same := self._listed(found, self._sets)) is None:
            self._sets.append(found)
            return found
        same.blocks += found.blocks
        return same

    def _listed(self, new: Irregular, sets: Sequence[Irregular]) -> Irregular | None:
        alike = (other for other in sets if other.is_chaotic == new.is_chaotic)
        return next((other for other in alike if same_set(new, other, self.evolution.sizes, self._is_forced)), None)

    def _settled(self, solution: _Solution, new: Stretch | None) -> Fate | None:
        if new is None or solution.window is None:
            return Unsettled.RUNAWAY
        if not self._is_forced and (rest := self._rest(solution.window)):
            return rest
        if self.patience.haste and self.cycles:
            if (repeat := find_repeat(solution.window, self.evolution.sizes, self._is_forced, _HASTY_REPEAT)) is None:
                return None
            if (known := self._nearest(repeat.period, repeat.signature, _HASTY_CYCLE)) and known.is_stable:
                return known
        repeat = find_repeat(solution.window, self.evolution.sizes, self._is_forced, solution.tolerance)
        if repeat is None:
            return None
        if (cycle := self._cycle(repeat)) is None:
            solution.tolerance = max(_STRICTER * solution.tolerance, _STRICTEST)
            solution.tangent_after = 0
        return cycle

    def _rest(self, window: Stretch) -> Rest | None:
        sizes, end = self.evolution.sizes, window.time[-1]
        late = window.between(end - window.duration / 3).x
        if (np.ptp(late, axis=0) > 2 * _NEAR_REST * np.maximum(sizes, np.abs(late[-1]))).any():
            return None
        if (rest := self.evolution.rest(late[-1])) is None or not rest.is_stable:
            return None
        scale = np.where(window.logs & (rest.x != 0), np.abs(rest.x), sizes)
        earlier = window.between(end - 2 * window.duration / 3, end - window.duration / 3).x
        before, now = ((np.abs(x - rest.x) / scale).max() for x in (earlier, late))
        if rest.is_neutral:
            return rest if now < _AT_NEUTRAL_REST else None
        return rest if now < min(_AT_REST, before) or now < max(_AT_NEUTRAL_REST, min(_NEAR_REST, before / 2)) else None

    def _cycle(self, repeat: Repeat) -> Cycle | None:
        """The stable cycle that the solution is closing in on."""
        signature = repeat.signature
        is_exact = repeat.misfit < _REPEATS_EXACTLY and not np.isnan(repeat.stretch.growth[0])
        known = self._nearest(repeat.period, signature, _SAME_CYCLE)
        if known and known.is_stable:
            return known
        if known and not is_exact:
            return None
        steps = len(repeat.stretch.between(repeat.stretch.time[-1] - repeat.period))
        self._refining += _REFINING * max(steps, _STEPS_PER_TURN) * cost_of_interval(len(repeat.absent))
        if (cycle := self.evolution.cycle(repeat.stretch, repeat.period, repeat.absent)) is None:
            if not is_exact:
                return None
            cycle = _as_integrated(repeat, self._is_forced)
        if (known := self._nearest(cycle.period, cycle.signature, _SAME_REFINED)) is None:
            self.cycles.append(known := cycle)
        is_near = signature_distance(signature, cycle.signature, self.evolution.sizes) < 2 * _REPEATS_WITHIN
        return known if known.is_stable and is_near else None

    def _nearest(self, period: float, signature: Array, within: float) -> Cycle | None:
        def distance(cycle: Cycle) -> float:
            apart = signature_distance(signature, cycle.signature, self.evolution.sizes)
            return max(abs(np.log(cycle.period / period)), float(apart))

        nearest = min(self.cycles, key=distance, default=None)
        return nearest if nearest and distance(nearest) < within else None


def _as_integrated(repeat: Repeat, is_forced: bool) -> Cycle:
    """A cycle that collocation cannot refine, as at a switch that depends on a state, or in a family of cycles."""
    last = repeat.stretch.between(repeat.stretch.time[-1] - repeat.period)
    time, x = last.finer(4)
    exponent = float(last.growth[-1] - last.growth[0]) / last.duration if is_forced else 0.0
    return Cycle(repeat.period, time - time[0], x * ~repeat.absent, repeat.signature, exponent, is_stable=True)
