"""The horizontal axis of a diagram with one parameter, and the choice of branches and points in it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from bifurcation.errors import InputError, listing
from bifurcation.frozen import Array
from bifurcation.plotting.layout import text
from bifurcation.plotting.layout.frame import current_frame
from bifurcation.results.branch import Branch, SpecialPoint
from bifurcation.results.diagram import Diagram
from bifurcation.results.ordinate import is_level, spans_decades, stable_steps
from bifurcation.system.quantity import evaluate_quantity

STEADY = ("fold", "branch", "hopf")  # the special points of equilibria
PERIODIC = ("cycle", "forced")
_ON_BRANCH = 1e-8  # a scaled distance; a special point is one of its branch's own points
SAME_END = 1e-6  # relative, in the parameter: between the end of a branch of orbits and the point at which it starts


@dataclass(frozen=True)
class Abscissa:
    """`axis` is the varied parameter, "R0", a strain's "R0[H]", or an expression such as "phi*f/mu"."""

    diagram: Diagram
    axis: str

    @classmethod
    def of(cls, diagram: Diagram, axis: str | None) -> "Abscissa":
        if len(diagram.ranges) != 1:
            raise InputError("this picture needs a diagram in one parameter")
        (name,) = diagram.ranges
        abscissa = cls(diagram, axis or name)
        if abscissa.is_r0:
            if any((branch.strain_R0 if abscissa.strain else branch.R0) is None for branch in diagram.branches):
                abscissa = cls(diagram.with_r0(), abscissa.axis)
            values = np.concatenate([np.empty(0), *map(abscissa.along, abscissa.diagram.branches)])
            values = values[np.isfinite(values)]
            if not len(values) or is_level(values):
                raise InputError(f"{axis} does not change with '{name}', so it cannot be the axis")
        return abscissa

    @property
    def parameter(self) -> str:
        return next(iter(self.diagram.ranges))

    @property
    def is_r0(self) -> bool:
        return bool(self.strain) or (self.axis == "R0" and "R0" not in self.diagram.model._structure.roles)

    @property
    def strain(self) -> str:
        """The name of the strain whose R0 is the axis, if there is one."""
        found = self.diagram.model._strain_of_axis(self.axis)
        return found.name if found else ""

    def along(self, branch: Branch) -> Array:
        if self.axis in branch.parameters:
            return branch.parameters[self.axis]
        if self.is_r0:
            return np.asarray((branch.strain_R0 or {})[self.strain] if self.strain else branch.R0)
        return evaluate_quantity(self.diagram.model, self.axis, branch.states, branch.parameters)

    def at(self, point: SpecialPoint) -> float:
        branch, index = locate(self.diagram, point)
        return point.parameters[self.axis] if self.axis in point.parameters else float(self.along(branch)[index])

    def at_values(self, values: Array) -> Array:
        """Where these values of the parameter lie on the axis."""
        if self.axis == self.parameter:
            return values
        branches = self.diagram.branches
        known, first = np.unique(np.concatenate([b.parameters[self.parameter] for b in branches]), return_index=True)
        return np.interp(values, known, np.concatenate([self.along(branch) for branch in branches])[first])

    def span(self, start: float, stop: float) -> tuple[float, float]:
        """The stretch of the axis that this range of the parameter covers."""
        parameter = np.concatenate([branch.parameters[self.parameter] for branch in self.diagram.branches])
        inside = np.concatenate([self.along(branch) for branch in self.diagram.branches])[
            (start <= parameter) & (parameter <= stop)
        ]
        inside = np.append(inside, self.at_values(np.array([start, stop])))
        return np.nanmin(inside), np.nanmax(inside)

    @property
    def title(self) -> str:
        return (
            text.strain_r0(self.strain) if self.is_r0 else text.axis_label(self.diagram.model, self.axis, total=False)
        )

    def decorate(self, ax: Axes, scale: str | None = None) -> None:
        ax.set_xlabel(self.title)
        low, high = self.diagram.ranges[self.parameter]
        if self.axis != self.parameter:
            if not self.diagram.branches:
                return
            low, high = self.span(-np.inf, np.inf)
        if scale == "log" and low <= 0 and (low := (current_frame().xlim or (low,))[0] or 0.0) <= 0:
            raise InputError("a logarithmic axis needs positive values, but this one starts at or below 0; set xlim")
        if scale == "log" or (scale is None and spans_decades(low, high)):
            ax.set_xscale("log")
        if low < high:
            ax.set_xlim(low, high)


def fit_to_branch(ax: Axes, abscissa: Abscissa, x: Array) -> None:
    """A branch often fills a small part of the range."""
    abscissa.decorate(ax)
    if ax.get_xscale() == "linear" and (margin := 0.04 * (np.nanmax(x) - np.nanmin(x))) > 0:
        ax.set_xlim(np.nanmin(x) - margin, np.nanmax(x) + margin)


def locate(diagram: Diagram, point: SpecialPoint) -> tuple[Branch, int]:
    """The branch, and the index in it, of the point nearest to a special one."""
    on_orbit = point.type not in STEADY
    is_either = on_orbit and diagram.model.time == "discrete"  # a map's fixed points double too
    branches = [b for b in diagram.branches if is_either or (b.kind in PERIODIC) == on_orbit] or diagram.branches
    distances = [distance_to(diagram, branch, point) for branch in branches]
    nearest = int(np.argmin([row.min() for row in distances]))
    return branches[nearest], int(distances[nearest].argmin())


def distance_to(diagram: Diagram, branch: Branch, point: SpecialPoint) -> Array:
    """A relative distance from each point of the branch. The parameter counts most."""
    gap = sum(
        np.abs(branch.parameters[name] - point.parameters[name]) / (b - a) for name, (a, b) in diagram.ranges.items()
    )
    shared = [name for name in branch.states if name in point.state]
    states, there = np.array([branch.states[name] for name in shared]), np.array([[point.state[n]] for n in shared])
    size = np.maximum(np.abs(states).max(axis=1, keepdims=True), np.abs(there))
    return gap + 1e-3 * (np.abs(states - there) / np.where(size > 0, size, 1)).max(axis=0)


def points_on(diagram: Diagram, branch: Branch) -> list[tuple[SpecialPoint, int]]:
    """The special points of one branch, each with its index there."""
    gaps = [(point, distance_to(diagram, branch, point)) for point in diagram.special]
    periodic = branch.kind in PERIODIC  # an orbit's mean need not be the state that its special point gives
    return [
        (point, int(gap.argmin()))
        for point, gap in gaps
        if gap.min() < _ON_BRANCH or (periodic and locate(diagram, point)[0] is branch)
    ]


def minor_points(diagram: Diagram) -> list[SpecialPoint]:
    """The special points that lie on one branch only, where it is unstable on both sides."""
    meetings, major = Counter[int](), set[int]()
    for branch in diagram.branches:
        stable = stable_steps(diagram, branch)
        for point, index in points_on(diagram, branch):
            meetings[id(point)] += 1
            # A fold shapes its branch, which matters if any of it is stable. The end of a branch needs its name.
            near = stable if point.type.endswith("fold") else stable[max(index - 1, 0) : index + 1]
            if near.any() or index in (0, len(branch) - 1) or _starts_orbits(diagram, point):
                major.add(id(point))
    return [point for point in diagram.special if meetings[id(point)] == 1 and id(point) not in major]


def _starts_orbits(diagram: Diagram, point: SpecialPoint) -> bool:
    """An orbit's mean need not be the state that its special point gives, so this goes by the parameter."""
    ((name, value),) = point.parameters.items()
    return any(
        end.reason == point.type and np.isclose(branch.parameters[name][index], value, rtol=SAME_END, atol=0)
        for branch in diagram.branches
        for end, index in zip(branch.ends, (0, -1), strict=True)
    )


def choose_branch(diagram: Diagram, wanted: int | str | None, periodic: bool) -> Branch:
    """A branch by its name or its index in `diagram.branches`; by default the one with the most to show."""
    kind = "periodic orbits" if periodic else "equilibria"
    able = [branch for branch in diagram.branches if (branch.kind in PERIODIC) == periodic]
    if periodic and diagram.model.time == "discrete" and (wanted is not None or not able):
        able = list(diagram.branches)  # a map's fixed points have multipliers too
    if not able:
        advice = "; trace it with --cycles (cycles=True) over a range with a Hopf point" if periodic else ""
        raise InputError(f"the diagram has no branch of {kind}{advice}")
    if wanted is not None:
        numbered = [(index, branch) for index, branch in enumerate(diagram.branches) if branch in able]
        able = [branch for index, branch in numbered if wanted in (index, branch.name)]
        if not able:
            known = listing(f"{index} ({branch.name or branch.kind})" for index, branch in numbered)
            raise InputError(f"{wanted!r} is not a branch of {kind}. Those are: {known}.")

    def interest(branch: Branch) -> tuple[int, int, bool, float]:
        types = [point.type for point, _ in points_on(diagram, branch)]
        changes = 0 < int(np.count_nonzero(branch.unstable)) < len(branch) - 1
        return types.count("hopf"), len(types), changes, np.ptp(next(iter(branch.parameters.values())))

    return max(able, key=interest)
