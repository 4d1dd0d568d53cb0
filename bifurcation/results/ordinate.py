"""What figures and sweeps read off a branch: a quantity along it, and where it is stable."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from bifurcation.errors import InputError
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.results.branch import Branch
from bifurcation.results.diagram import Diagram
from bifurcation.system.quantity import check_quantity, evaluate_quantity

_MOST_CANDIDATES = 30
_GOOD_ENOUGH = 0.2  # of the best state's movement: the model's own order decides among those above it
_SLIVER = 5e-3  # of the width of all stretches
_LEVEL = 1e-9  # relative: the accuracy of a located point
_LOG_FROM = 1e3  # the ratio of a range's ends
_SAME, _SAME_AT_ZERO = 1e-12, 1e-13  # of a value and of the range: a special point is on its branch but for rounding


def is_level(values: Array) -> bool:
    return bool(np.ptp(values) <= _LEVEL * np.abs(values).max())


def spans_decades(low: float, high: float) -> bool:
    """Whether the range is drawn, and sampled, by its logarithm."""
    return bool(0 < _LOG_FROM * low < high)


def by_prominence(infected: Sequence[str]) -> list[str]:
    """Those named like I come first, and of them the hosts before the vectors."""

    def rank(name: str) -> tuple[bool, bool]:
        return not re.match(r"[Ii](?![a-z]{3})|[Ii]nf|[Hh]\w?_?[Ii]", name), bool(re.fullmatch(r"._?[vV]", name))

    return sorted(infected, key=rank)


def leading_infected(model: Model) -> str:
    """The most prominent infected state, or with indices the total of its family."""
    return by_prominence(model._compartments(model.infected))[0]


def default_quantity(diagram: Diagram) -> str:
    """The state that shows the diagram: an infected one if it can, and one that moves where it is stable."""
    model = diagram.model
    kept = diagram.branches[0].states if diagram.branches else model.states
    # Cycles keep the extremes of each state at every point, but those of a total only at a few.
    grouped = list if any(branch.minimum for branch in diagram.branches) else model._compartments
    infected, others = (
        grouped(name for name in names if model._expand([name])[0] in kept)[:_MOST_CANDIDATES]
        for names in (by_prominence(model.infected), model.equations)
    )
    if len(diagram.ranges) == 1:
        stable = [stable_steps(diagram, branch) for branch in diagram.branches]
        everywhere = [np.ones_like(steps) for steps in stable]
        for names, parts in ((infected, stable), (infected, everywhere), (others, stable), (others, everywhere)):
            movements = [_movement(diagram, name, parts) for name in names]
            if (most := max(movements, default=0)) > _LEVEL:
                good = [name for name, moved in zip(names, movements, strict=True) if moved >= _GOOD_ENOUGH * most]
                return min(good, key=lambda name: _unseen_infection(diagram, name, stable))
    return [*infected, *others][0]


def _unseen_infection(diagram: Diagram, name: str, stable: Sequence[Array]) -> tuple[int, int]:
    """Of the endemic branches on which this state is zero, how many move, and how many are stable."""
    moving = lasting = 0
    for branch, steps in zip(diagram.branches, stable, strict=True):
        if branch.name.startswith("endemic") and not ordinates(diagram, branch, name)[1][-1].any():
            moving += not all(map(is_level, branch.states.values()))
            lasting += bool(steps.any())
    return moving, lasting


def _movement(diagram: Diagram, name: str, parts: Sequence[Array]) -> float:
    """How far a state moves over these steps of each branch, beside its size. Wide stretches count most."""
    (parameter,) = diagram.ranges
    stretches = []
    for branch, steps in zip(diagram.branches, parts, strict=True):
        indices, rows = ordinates(diagram, branch, name)
        for taken, part in runs(steps):
            if taken and (chosen := (part.start <= indices) & (indices < part.stop)).any():
                width = np.ptp(branch.parameters[parameter][part])
                stretches.append((width, np.concatenate([row[chosen] for row in rows])))
    whole = sum(width for width, _ in stretches)
    stretches = [(width, values) for width, values in stretches if width > _SLIVER * whole]
    if not stretches or not (size := np.abs(every := np.concatenate([values for _, values in stretches])).max()) > 0:
        return 0.0
    between_branches = 1e-3 * np.ptp(every)  # breaks the tie of states that are level on each
    return float(sum(width / whole * np.ptp(values) for width, values in stretches) + between_branches) / size


def ordinates(diagram: Diagram, branch: Branch, quantity: str) -> tuple[Array, list[Array]]:
    """The indices of the points at which `quantity` is known, and its values: two rows on a periodic branch.

    A cycle of a map has a row for each of its points, from the lowest to the highest.
    """
    everywhere = np.arange(len(branch))
    if branch.minimum is None or branch.maximum is None:
        return everywhere, [evaluate_quantity(diagram.model, quantity, branch.states, branch.parameters)]
    if diagram.model.time == "discrete" and len(branch.orbits or ()) == len(branch):
        points = [np.sort(values[:-1]) for values in orbit_values(diagram, branch, quantity)]
        if branch.kind == "cycle" and len(set(map(len, points))) == 1:
            return everywhere, list(np.transpose(points))
    if quantity in branch.minimum:
        return everywhere, [branch.minimum[quantity], branch.maximum[quantity]]
    if (extremes := _monotone_extremes(diagram, branch, quantity)) is not None:
        return everywhere, extremes
    # The extremes of any other expression do not follow from those of the states.
    orbits = orbit_values(diagram, branch, quantity)
    indices = np.array([orbit.index for orbit in branch.orbits or ()])
    return indices, [np.array([values.min() for values in orbits]), np.array([values.max() for values in orbits])]


def _monotone_extremes(diagram: Diagram, branch: Branch, quantity: str) -> list[Array] | None:
    """The least and greatest values of a quantity such as 100*I or log(I), which only rises or falls with one state."""
    model, low, high = diagram.model, branch.minimum or {}, branch.maximum or {}
    tree = check_quantity(model, quantity)
    if model.network or len(model._structure.states_in(tree)) > 1 or model._structure.uses(tree) & {"time", "delay"}:
        return None
    between = [{name: (1 - s) * low[name] + s * high[name] for name in low} for s in np.linspace(0, 1, 17)]
    values = np.array([evaluate_quantity(model, quantity, states, branch.parameters) for states in between])
    extremes = np.sort(values[[0, -1]], axis=0)
    return list(extremes) if np.allclose([values.min(axis=0), values.max(axis=0)], extremes, atol=0) else None


def orbit_values(diagram: Diagram, branch: Branch, quantity: str) -> list[Array]:
    """`quantity` over each of the orbits that the branch keeps."""
    if not branch.orbits:
        raise InputError(f"this diagram keeps no orbits, so '{quantity}' is not known along its cycles")
    values = []
    for orbit in branch.orbits:
        parameters = {name: column[orbit.index] for name, column in branch.parameters.items()}
        values.append(evaluate_quantity(diagram.model, quantity, orbit.states, parameters, time=orbit.time))
    return values


def runs(steps: Array) -> Iterator[tuple[bool, slice]]:
    """Each stretch of equal steps, with the slice of its points. Neighbours share the point between them."""
    start = 0
    for stable, group in groupby(steps.tolist()):
        stop = start + len(list(group))
        yield stable, slice(start, stop + 1)
        start = stop


def stable_steps(diagram: Diagram, branch: Branch) -> Array:
    """Whether each step between two points is stable. A special point is on the border, so its neighbour decides."""
    ((name, (low, high)),) = diagram.ranges.items()
    special = np.array([point.parameters[name] for point in diagram.special])
    values = branch.parameters[name][:, None]
    on_border = np.isclose(values, special, rtol=_SAME, atol=_SAME_AT_ZERO * (high - low)).any(axis=1)
    stable = branch.unstable == 0
    before = np.where(on_border[:-1] & ~on_border[1:], stable[1:], stable[:-1])
    after = np.where(on_border[1:] & ~on_border[:-1], stable[:-1], stable[1:])
    return before & after
