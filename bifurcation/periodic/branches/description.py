"""From what the explorer found to the branches, special points and warnings that the user sees."""

import numpy as np

from bifurcation.continuation.endings import (
    FAILURES,
    HOMOCLINIC,
    Ending,
)
from bifurcation.equilibria.naming import state_name
from bifurcation.errors import listing
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.branches.curves import OrbitBifurcation, OrbitCurve
from bifurcation.periodic.branches.detection import hidden_branch_points, hidden_doublings
from bifurcation.periodic.branches.explorer import OrbitExplorer
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.extremes import extremes, extremes_of_each, shown_states
from bifurcation.periodic.collocation.mesh import basis
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import CRITICAL
from bifurcation.results.branch import Branch, End, Orbit, SpecialPoint

_BEFORE_PULSE = 1 - 1e-6  # of an interval, whose end a pulse may cut off from the next
_ORBITS_KEPT = 6
_ORBIT_POINTS = 160
_MULTIPLIERS_KEPT = 20
_TOLERATED_DRIFT = 1e-3  # of the trivial multiplier from 1, before the user is warned
_SWAMPING = 1e9  # a delay's multipliers are lost in rounding below the largest divided by this
_HIDDEN = (
    (hidden_doublings, "changes sign too fast for a period doubling"),
    (hidden_branch_points, "returns to 1 too soon after a fold for a branch point"),
)


def _is_swamped(sample: Sample) -> bool:
    spectrum = sample.spectrum
    return spectrum.least > -np.inf and bool((spectrum.blocks[0].real > np.log(_SWAMPING)).any())


class OrbitDescription:
    """Reports only the states of `model`, which leaves out those of a linear chain."""

    def __init__(self, model: Model, equations: OrbitEquations, explorer: OrbitExplorer) -> None:
        self.model, self.explorer = model, explorer
        system = equations.dynamics.system
        self.parameter = system.parameter_names[equations.index]
        self.kind = "forced" if equations.forcing else "cycle"
        names = [system.state_names[index] for index in equations.dynamics.shown]
        self.columns = {name: column for column, name in enumerate(names) if name in model.states}

    def named(self, values: Array) -> dict[str, Array]:
        return {name: values[..., column] for name, column in self.columns.items()}

    def branches(self) -> list[Branch]:
        return [self._branch(curve) for curve in self.explorer.branches]

    def special(self) -> list[SpecialPoint]:
        return [self._point(known) for known in self.explorer.special]

    def _branch(self, curve: OrbitCurve) -> Branch:
        samples = curve.samples
        states, minimum, maximum = map(self.named, extremes_of_each([sample.solution for sample in samples]))
        is_map = samples[0].solution.field.equations.rate.is_zero()  # whose orbits are a few numbers each
        spread = np.linspace(0, len(samples) - 1, len(samples) if is_map else _ORBITS_KEPT).round().astype(int).tolist()
        unstable = [sample.spectrum.unstable for sample in samples]
        for index in curve.marked:
            unstable[index] = samples[index].spectrum.beyond(CRITICAL)
        return Branch(
            kind=self.kind,
            name=state_name(self.model, maximum),
            parameters={self.parameter: np.array([sample.solution.value for sample in samples])},
            states=states,
            minimum=minimum,
            maximum=maximum,
            period=np.array([sample.solution.period for sample in samples]),
            unstable=np.array(unstable),
            multipliers=np.array([sample.spectrum.multipliers[:_MULTIPLIERS_KEPT] for sample in samples]),
            orbits=[self._orbit(index, samples[index]) for index in sorted({*spread, *curve.marked})],
            ends=(self._end(curve.ends[0], samples[0]), self._end(curve.ends[1], samples[-1])),
        )

    def _orbit(self, index: int, sample: Sample) -> Orbit:
        solution, mesh = sample.solution, sample.solution.mesh
        each = max(3, -(-_ORBIT_POINTS // mesh.size))
        local = np.linspace(0, _BEFORE_PULSE, each) if solution.field.jumps else np.arange(each) / each
        phases = np.append(mesh.edges[:-1, None] + mesh.widths[:, None] * local, 1.0)
        states = shown_states(solution, basis(local) @ solution.profile).reshape(len(phases) - 1, -1)
        return Orbit(index, solution.period * phases, self.named(np.concatenate([states, states[:1]])))

    def _end(self, ending: Ending, sample: Sample) -> End:
        value = ending.limit.value if ending.limit and ending.reason == HOMOCLINIC else sample.solution.value
        return ending.described(f"{self.parameter} = {value:.10g}")

    def _point(self, known: OrbitBifurcation) -> SpecialPoint:
        solution = known.solution
        state = {name: float(value) for name, value in self.named(extremes(solution)[0]).items()}
        return SpecialPoint(
            known.type, {self.parameter: solution.value}, state, period=solution.period, **known.details
        )

    def warnings(self, first_number: int) -> list[str]:
        """`first_number` is that of the first of these branches in the diagram."""
        warnings = []
        for number, curve in enumerate(self.explorer.branches, start=first_number):
            for ending, sample in zip(curve.ends, (curve.samples[0], curve.samples[-1]), strict=True):
                if ending.reason in FAILURES:
                    warnings.append(f"Branch {number} {self._end(ending, sample).message}.")
            for search, what in _HIDDEN:
                if hidden := dict.fromkeys(f"{value:.8g}" for value in search(curve.samples, curve.marked)):
                    warnings.append(
                        f"On branch {number} a multiplier {what} to be located, near "
                        f"{self.parameter} = {listing(hidden, most=4)}."
                    )
            if drifting := [sample for sample in curve.samples if not sample.spectrum.drift < _TOLERATED_DRIFT]:
                values = [sample.solution.value for sample in drifting]
                warnings.append(
                    f"On branch {number}, for {self.parameter} from {min(values):.8g} to {max(values):.8g}, the "
                    f"trivial multiplier is up to {max(sample.spectrum.drift for sample in drifting):.1g} away from "
                    "1, so the other multipliers may be inexact there."
                )
            if swamped := [sample.solution.value for sample in curve.samples if _is_swamped(sample)]:
                warnings.append(
                    f"On branch {number}, for {self.parameter} from {min(swamped):.8g} to {max(swamped):.8g}, one "
                    f"multiplier is over {_SWAMPING:.0g}, and hides any further bifurcation of these unstable orbits."
                )
        reasons: dict[tuple[str, str], list[str]] = {}
        for seed, why in self.explorer.lost:
            reasons.setdefault((seed.origin, why), []).append(f"{seed.value:.10g}")
        for (kind, why), places in reasons.items():
            where = listing(dict.fromkeys(places), most=4)
            warnings.append(f"No new branch is followed from the {kind} at {self.parameter} = {where}: {why}.")
        return list(dict.fromkeys([*warnings, *self.explorer.notes, *self.explorer.limit_warnings()]))
