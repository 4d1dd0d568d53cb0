"""The branch that leaves a face where absent states, such as an infection, can first grow."""

from dataclasses import replace

import numpy as np

from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.linalg.underflow import TINY
from bifurcation.periodic.branches.limits import response
from bifurcation.periodic.branches.problem import BranchProblem
from bifurcation.periodic.branches.switching import Start
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import Monodromy

_FIRST_LEVEL, _LAST_LEVEL = -35.0, 45.0  # logarithms of the invaders' size
_FIRST_RESPONSE = 1e-4  # how much the invaders must change the rest, for the branch to be regular
_LONGEST_RISE = 12.0  # of their logarithms, in one try
_VERTICAL_POINTS = 10


def invade(origin: Sample, block: int) -> Start | list[Sample] | None:
    """The start of the new branch; all of it if it is vertical; None if it is not non-negative.

    The invaders start too rare to matter, and are raised until the rest responds, so their unit need not be known.
    """
    if (guess := _rare_invaders(origin, block)) is None:
        return None
    field = guess.field
    invaders = origin.solution.field.chart.absent[field.chart.present]
    direction = Solution.of(field, guess.mesh, invaders * 1.0, np.zeros(field.scalars)).u
    problem, level = BranchProblem(guess), _FIRST_LEVEL
    point = problem.settle(guess, direction)
    while (felt := response(point, invaders)) < _FIRST_RESPONSE / 3:
        solution: Solution = point.data.solution
        if level > _LAST_LEVEL:
            return _vertical(point.data, invaders)
        rise = min(_LONGEST_RISE, 0.7 * np.log(_FIRST_RESPONSE / (felt + TINY)))
        change = Solution(field, solution.mesh, point.tangent)
        direction = point.tangent / solution.mesh.mean(change.profile)[invaders].min()
        point, level = problem.settle(replace(solution, u=solution.u + rise * direction), direction), level + rise
    # The stepper's strides are long in states that are far below their peak, and these have far to rise.
    problem.peaks = point.data.solution.extent[1] - invaders * np.log(felt)
    problem.origin = point.data.solution.mesh.mean(point.data.solution.profile)
    return Start(origin, problem, point)


def _vertical(sample: Sample, invaders: Array) -> list[Sample]:
    """Multiples of the orbit, up to the size of [initial] or to 1."""
    solution, equations = sample.solution, sample.solution.field.equations
    initial = equations.dynamics.system.initial_state(equations.parameters(solution.value))[equations.dynamics.kept]
    size = initial[solution.field.chart.present[invaders]].max() or 1.0
    top = solution.profile - invaders * (solution.profile[..., invaders].max() - np.log(size))
    shares = np.log(np.arange(1, _VERTICAL_POINTS + 1) / _VERTICAL_POINTS)
    orbits = (Solution.of(solution.field, solution.mesh, top + invaders * share, solution.scalars) for share in shares)
    return [replace(sample, solution=orbit) for orbit in orbits]


def _rare_invaders(origin: Sample, block: int) -> Solution | None:
    solution, compiled = origin.solution, origin.solution.field.compiled
    reached = compiled.acts_on[:, compiled.blocks[block - 1][0]]
    for other, states in enumerate(compiled.blocks, start=1):
        if other != block and reached[states].any() and origin.spectrum.blocks[other][0].real > 0:
            return None
    solution = solution.on(solution.mesh.subdivided(np.full(solution.mesh.size, 2)))
    mesh, chart = solution.mesh, solution.field.chart
    at_edges = Monodromy(solution).dominant_mode(np.flatnonzero(reached))
    if at_edges is None:
        return None
    states = solution.states.copy()
    for state, logarithms in zip(np.flatnonzero(chart.absent)[reached], at_edges.T, strict=True):
        states[..., state] = np.exp(np.interp(mesh.nodes, mesh.edges, logarithms) - at_edges.max() + _FIRST_LEVEL)
    _add_products(solution, states)
    arrived = chart.absent & (states > 0).all(axis=(0, 1))
    if (chart.absent & ~arrived & (states != 0).any(axis=(0, 1))).any():
        raise StepRejected("the troughs of the new branch are below the range of floating-point numbers")
    units = np.where(arrived, 1.0, chart.units)
    wider = replace(chart, absent=chart.absent & ~arrived, logarithmic=chart.logarithmic | arrived, units=units)
    return solution.in_chart(wider, states)


def _add_products(solution: Solution, states: Array) -> None:
    """Give rough values to absent states that the invaders produce only at second order."""
    equations, rows = solution.field.equations, states.reshape(-1, states.shape[2])
    while True:
        gains = equations.rates(rows, solution.value, solution.period * solution.mesh.nodes)
        produced = (rows == 0).all(axis=0) & solution.field.chart.absent & (gains > 0).any(axis=0)
        if not produced.any():
            return
        rows[:, produced] = solution.period * np.maximum(gains[:, produced], 0).mean(axis=0)
