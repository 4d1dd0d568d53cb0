"""The branches of periodic orbits along one line of the plane. They seed the curves, and show what is stable."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from bifurcation import progress
from bifurcation.attractors.scan import search_range
from bifurcation.continuation.endings import FAILURES, HOMOCLINIC
from bifurcation.equilibria.diagram import trace_equilibria
from bifurcation.errors import BifurcationError
from bifurcation.frozen import Array
from bifurcation.periodic.autonomous import explore_free
from bifurcation.periodic.branches.allowance import cost_of_interval
from bifurcation.periodic.branches.curves import OrbitCurve
from bifurcation.periodic.branches.detection import FOLD
from bifurcation.periodic.branches.explorer import MOST_PERIODS, OrbitExplorer, OrbitSeed
from bifurcation.periodic.collocation.extremes import extremes
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import OrbitProblem
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import CRITICAL
from bifurcation.periodic.seasonal.diagram import averaged_branches, explore_forced, seasonal_parts
from bifurcation.periodic.seasonal.forcing import with_mean_coefficients
from bifurcation.system.reduction import Part
from bifurcation.two_parameter.cycles.subharmonics import stretched
from bifurcation.two_parameter.cycles.surface import OrbitPlaneSeed, Surface
from bifurcation.two_parameter.family import LEFT_BY_SUBTRACTION

_SYSTEMS_PER_ORBIT = 5  # linear systems, or their worth in multipliers, for each orbit of a branch
_SYSTEMS_PER_GUESS = 100  # likewise for a subharmonic that is tried in every season
_NONLINEAR = 0.5  # a swing, in logarithms or in units, below which the response has no subharmonics
_SEARCH, _ALLOWANCE = 0.05, 0.25  # of a one-parameter diagram's: an orbit need be found on one line only
_ONE_DOUBLING = 0.01  # an allowance that the first doubled branch uses up
_ASIDE = 0.02  # along a branch, from a bifurcation to an orbit that is regular


class Regime(NamedTuple):
    """Orbits that regions do not tell apart: which of the model's states are present, and the periods of forcing."""

    multiple: int  # 0 for a free cycle
    support: bytes

    @classmethod
    def of(cls, orbit: Solution) -> "Regime":
        dynamics = orbit.field.equations.dynamics
        sizes = np.zeros(len(dynamics.system.state_names))
        sizes[dynamics.shown] = np.abs(extremes(orbit)).max(axis=0)
        present = sizes > LEFT_BY_SUBTRACTION * sizes.max()
        present[dynamics.kept] = ~orbit.field.chart.absent
        return cls(0 if orbit.field.is_free else orbit.field.multiple, present.tobytes())

    @property
    def present(self) -> Array:
        return np.frombuffer(self.support, dtype=bool)


class SliceEffort(NamedTuple):
    """`search` scales the search for attractors. Without `subharmonics`, only orbits of one period are followed."""

    search: float = 1.0
    subharmonics: bool = True


class OrbitSlice:
    """The line along `axis`, with the other parameter at `value`. `trouble` says why it could not be searched."""

    def __init__(self, surface: Surface, axis: int, value: float, effort: SliceEffort) -> None:
        self.surface, self.axis, self.value, self.effort = surface, axis, value, effort
        self.explorer = OrbitExplorer(surface.reduced.covers, _ALLOWANCE * effort.subharmonics)
        self.trouble, self.is_searched, self._guessing = "", False, 0.0
        self._is_wanted: list[bool] = []
        self._seeds: dict[Sample, OrbitPlaneSeed] = {}

    def search(self, *, attractors: bool) -> None:
        """Follow the orbits that a one-parameter diagram has, with or without its search; unless that is done."""
        if self.is_searched:
            return
        surface, name, self.is_searched = self.surface, self.surface.names[self.axis], True
        fixed, ranges = {surface.names[1 - self.axis]: self.value}, {name: surface.ranges[name]}
        model, equations = surface.model.set(fixed), surface.line(self.axis, self.value)
        part = replace(surface.reduced, p=equations.p, model=surface.reduced.model.set(fixed))
        search = (
            partial(search_range, effort=_SEARCH * self.effort.search) if attractors and self.effort.search else None
        )
        allowance = self.explorer.allowance.share
        if surface.forcing and not attractors:  # the searched slices show the cascade, which is the same everywhere
            self.explorer.allowance.share = min(allowance, _ONE_DOUBLING)
        with progress.listening(None):
            if surface.forcing:
                surface.forcing.check(equations.parameters(sum(equations.span) / 2))
                averaged = with_mean_coefficients(part.model)
                resting = averaged_branches(averaged, ranges)
                if part.part is not Part.ENDEMIC or len(seasonal_parts(part, ranges, resting)) > 1:
                    explore_forced(model, part, equations, averaged, resting, self.explorer, search)
            else:
                try:
                    explore_free(trace_equilibria(model, ranges), part, equations, self.explorer, search)
                except BifurcationError as error:
                    self.trouble = str(error)
        self.explorer.allowance.share = allowance
        progress.advance("slices")

    @property
    def branches(self) -> list[OrbitCurve]:
        longest = MOST_PERIODS if self.effort.subharmonics else 1
        for branch in self.explorer.branches[len(self._is_wanted) :]:
            # Where a subharmonic loses its infection, the branch beyond only repeats the disease-free year.
            orbit = _middle(branch)
            self._is_wanted.append(orbit.field.multiple <= longest and bool(orbit.field.is_free or orbit.primitive()))
        return list(compress(self.explorer.branches, self._is_wanted))

    def learn(self, orbit: Solution, branch: Array) -> None:
        """Follow the branch through a bifurcating orbit near this line, given its tangent. May raise StepRejected."""
        values = self.surface.values(orbit)
        values[1 - self.axis] = self.value
        guess = self.surface.moved(orbit, self.axis, values)
        problem = OrbitProblem(guess)
        aside = _ASIDE * branch / np.linalg.norm(branch / problem.scale(guess.u))
        self._follow(problem.settle(replace(guess, u=guess.u + aside), aside).data.solution)

    def _follow(self, orbit: Solution) -> None:
        with progress.listening(None):
            self.explorer.add(OrbitSeed("orbit", orbit.value, partial(self.explorer.follow_through, orbit)))
            self.explorer.run()

    def guess_subharmonic(self, multiple: int) -> bool:
        """Whether an orbit of so many periods is found from the largest on a slightly shorter branch."""
        folds = {seed.orbit for seed in self.seeds() if seed.kind == FOLD}
        shorter = [
            sample.solution
            for branch in self.branches
            if 0 < multiple - _middle(branch).field.multiple <= (2 if multiple <= 3 else 1)
            and (multiple <= 3 or any(sample.solution in folds for sample in branch.samples))
            for sample in branch.samples
            if sample.solution.field.size
        ]
        orbit = max(shorter, key=lambda orbit: (orbit.field.multiple, orbit.amplitude), default=None)
        if orbit and orbit.swing.max() > _NONLINEAR:
            self._guessing += _SYSTEMS_PER_GUESS * orbit.mesh.size * cost_of_interval(orbit.field.size)
            if found := stretched(orbit, multiple):
                self._follow(found)
                return True
        return False

    @property
    def work(self) -> float:
        """In the units of `OrbitCondition.work`."""
        middles = ((len(one.samples), _middle(one)) for one in self.explorer.branches)
        intervals = sum(count * orbit.mesh.size * cost_of_interval(orbit.field.size) for count, orbit in middles)
        return _SYSTEMS_PER_ORBIT * intervals + self._guessing

    def seeds(self) -> list[OrbitPlaneSeed]:
        kinds = {known.sample: known.type for known in self.explorer.special}
        for branch in self.branches:
            samples, last = branch.samples, len(branch.samples) - 1
            places = {index: kinds.get(samples[index]) for index in branch.marked if 0 < index < last}
            places |= {last * -side: HOMOCLINIC for side in (0, -1) if last and branch.ends[side].reason == HOMOCLINIC}
            for index, kind in places.items():
                if kind and (here := samples[index]) not in self._seeds:
                    around = (samples[min(max(index + side, 0), last)].solution for side in (-1, 1))
                    self._seeds[here] = OrbitPlaneSeed(
                        kind, here.solution, _chord(here.solution, *around), here.spectrum
                    )
        return list(self._seeds.values())

    def troubles(self) -> Iterator[str]:
        """Why bifurcations may have been missed on this line, as the ends of sentences."""
        name = self.surface.names[self.axis]
        if self.trouble:
            yield f"{self.trouble.rstrip('.')}."
        for branch, side in product(self.explorer.branches, (0, -1)):
            if branch.ends[side].reason in FAILURES:
                end = branch.ends[side].described(f"{name} = {branch.samples[side].solution.value:.8g}")
                yield f"a branch of orbits {end.message}."

    def stable_counts(self, values: Array) -> dict[Regime, Array]:
        """For each regime that has a branch here, how many of its orbits are stable at each of `values`."""
        counts: dict[Regime, Array] = defaultdict(lambda: np.zeros(len(values), dtype=int))
        for branch in self.branches:
            sides = np.array([sample.solution.value for sample in branch.samples])[:, None] <= values
            stable = _is_stable(branch)
            passes = (sides[:-1] != sides[1:]) & (stable[:-1] & stable[1:])[:, None]
            counts[Regime.of(_middle(branch))] += passes.sum(axis=0)
        return dict(counts)


def _middle(branch: OrbitCurve) -> Solution:
    return branch.samples[len(branch.samples) // 2].solution


def _chord(orbit: Solution, before: Solution, after: Solution) -> Array:
    """About the tangent at `orbit`. A neighbour with other states is where the branch begins, and is passed over."""
    first, last = (one.on(orbit.mesh).u if one.field.size == orbit.field.size else orbit.u for one in (before, after))
    return last - first


def _is_stable(branch: OrbitCurve) -> Array:
    unstable = np.array([sample.spectrum.unstable for sample in branch.samples])
    for index in (0, *branch.marked, -1):
        unstable[index] = branch.samples[index].spectrum.beyond(CRITICAL)
    return unstable == 0
