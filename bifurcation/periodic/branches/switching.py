"""The first orbit of a branch that begins at a Hopf point, a period doubling or a branch point.

A short step along the null vector is corrected at right angles to it (Keller, Numerical solution of bifurcation and
nonlinear eigenvalue problems, 1977).
"""

from dataclasses import dataclass

import numpy as np

from bifurcation.continuation.problem import Point
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.periodic.branches.problem import BranchProblem
from bifurcation.periodic.branches.symmetry import symmetric_modes
from bifurcation.periodic.collocation.equations import OrbitEquations
from bifurcation.periodic.collocation.field import Field
from bifurcation.periodic.collocation.mesh import DEGREE, Mesh
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.problem import FEWEST_INTERVALS
from bifurcation.periodic.collocation.sample import Sample
from bifurcation.periodic.floquet.multipliers import NEUTRAL, Monodromy, Multipliers, wrapped

_FIRST_STEPS = 0.02 / 5.0 ** np.arange(7)  # lengths that are tried in turn
_NEARLY_NEUTRAL = 0.03  # how far the critical multiplier may move from 1 in the first step
_CRITICAL = 1e-3  # an eigenvalue this near 2πi, with time scaled to the period, is one that crosses
_NONLINEAR = 0.5  # a change of the critical eigenvalue by this share sets the states' units
_TRIAL_SIZES = 10.0 ** np.arange(-12, 36, 0.25)
_ONLY_DRIVEN = 1e-6  # a state with less of the eigenvector than this, beside its driven swing, has none
_STILL = 1e-9  # of its size and the largest swing: a state that swings less keeps its unit
_SHORT_STEP = 1e-3  # the correction of a shorter first step is mostly the error of the mesh


@dataclass(frozen=True, eq=False)
class Start:
    """`origin` is the bifurcating orbit, and `point` the first regular one after it, heading away."""

    origin: Sample
    problem: BranchProblem
    point: Point


def hopf_orbit(
    equations: OrbitEquations, x: Array, value: float, frequency: float
) -> tuple[Sample, list[Array]] | None:
    """A Hopf point as an orbit without amplitude, and the directions in which cycles grow from it.

    None if the oscillation is in states that are absent and cannot be negative.
    """
    mesh, scalars = Mesh.even(FEWEST_INTERVALS), np.array([np.log(2 * np.pi / frequency), value])

    def at_rest(units: Array | None) -> tuple[Solution, Monodromy]:
        field = Field(equations, equations.chart(x[None], value, units))
        solution = Solution.of(field, mesh, field.chart.coordinates(x), scalars)
        return solution, Monodromy(solution)

    solution, linearisation = at_rest(None)
    if not (np.abs(np.linalg.eigvals(linearisation.at_rest(2j * np.pi)) - 2j * np.pi) < _CRITICAL).any():
        return None
    for _ in range(2):  # the first units are the states' own sizes, which may be rounding errors
        solution, linearisation = at_rest(_natural_units(solution, linearisation))
    exponents, vectors = np.linalg.eig(linearisation.at_rest(2j * np.pi))
    distances = np.abs(exponents - 2j * np.pi)
    directions, chart = [vectors[:, distances.argmin()]], solution.field.chart
    if (critical := distances < _CRITICAL).sum() > 1:
        stretch, modes = np.where(chart.logarithmic, x, chart.units), np.zeros((len(x), critical.sum()), complex)
        modes[chart.present] = stretch[chart.present, None] * vectors[:, critical]
        patterns = [(mode / stretch)[chart.present] for mode in symmetric_modes(equations, x, modes)]
        directions = patterns or list(vectors[:, critical].T)
    waves = [(np.exp(2j * np.pi * mesh.nodes)[:, :, None] * _phased(vector)).real for vector in directions]
    origin = Sample(solution, np.ones(mesh.size), linearisation.spectrum_at_hopf())
    return origin, [np.append(wave, [0.0, 0.0]) for wave in waves]


def _phased(vector: Array) -> Array:
    """Turned so that the first state that swings peaks at time 0.

    LAPACK makes the largest entry real, but in natural units all are equal, and rounding would choose among them.
    """
    sizes = np.abs(vector)
    first = (sizes > 0.3 * sizes.max()).argmax()
    return vector * sizes[first] / vector[first]


def _natural_units(solution: Solution, linearisation: Monodromy) -> Array:
    """How far each state swings when the oscillation is just large enough to be nonlinear."""
    field, y, jacobian = solution.field, solution.profile[0, 0], linearisation.at_rest(2j * np.pi)
    exponents, vectors = np.linalg.eig(jacobian)
    critical = np.abs(exponents - 2j * np.pi).argmin()
    adjoint_exponents, adjoints = np.linalg.eig(jacobian.T)
    right, left = vectors[:, critical], adjoints[:, np.abs(adjoint_exponents - 2j * np.pi).argmin()]
    left = left / (left @ right)
    directions = np.array([right.real, right.imag, -right.real, -right.imag])
    trials = y + _TRIAL_SIZES[:, None, None] * directions
    rates, jacobians, _ = field.collocation(trials, np.zeros(trials.shape[:2]), solution.scalars)
    bends = jacobians - linearisation.at_rest(0)
    change = np.abs(left @ bends @ np.column_stack([right, right.conj()])).max(axis=(1, 2))
    # The nonlinearity may act only through a third state; a logarithm's is certain by a swing of 1.
    beyond = ~(change < 2 * np.pi * _NONLINEAR) | (_TRIAL_SIZES * np.abs(right[field.chart.logs]).max(initial=0) >= 1)
    index = beyond.argmax() if beyond.any() else np.searchsorted(_TRIAL_SIZES, 1.0)
    driven = np.abs(rates[max(index - 1, 0)]).max(axis=0) / np.maximum(2 * np.pi, np.abs(jacobian.diagonal()))
    linear = _TRIAL_SIZES[index] * np.abs(right)
    swings = np.where(linear > _ONLY_DRIVEN * driven, linear, driven)
    units = field.chart.units.copy()
    units[field.chart.present] *= np.where(swings > _STILL * (np.abs(y) + swings.max()), swings, 1.0)
    return units


def leave(origin: Sample, direction: Array) -> Start:
    """Step off a bifurcating orbit along `direction`, by little enough that no other bifurcation is passed."""
    solution, trouble = origin.solution, "the branch turns at once"
    for length in _FIRST_STEPS:
        problem = BranchProblem(solution)
        unit = direction / np.linalg.norm(direction / problem.scale(solution.u))
        guess = Solution(solution.field, solution.mesh, solution.u + length * unit)
        try:
            point = problem.settle(guess, unit)
        except StepRejected as rejection:
            trouble = str(rejection)
            continue
        strayed = point.distance(guess.on(point.data.solution.mesh).u)
        straight = strayed < (0.1 if length > _SHORT_STEP else 20) * length
        if straight and _moved(origin.spectrum, point.data.spectrum) < _NEARLY_NEUTRAL:
            problem.first_step = length
            return Start(origin, problem, point)
    raise StepRejected(trouble)


def _moved(old: Multipliers, new: Multipliers) -> float:
    """How far the critical multiplier is from 1; infinite if another has crossed the unit circle."""
    critical = np.abs(old.logarithms.real) < NEUTRAL
    crossed = (old.logarithms.real * new.logarithms.real < 0) & ~critical
    return np.inf if crossed.any() else float(np.abs(new.blocks[0]).min())


def other_direction(solution: Solution, tangent: Array) -> Array:
    """At a singular orbit, the null vector at right angles to `tangent`, by one step of inverse iteration."""
    problem = BranchProblem(solution)
    push = np.random.default_rng(0).normal(size=(solution.mesh.size, DEGREE, solution.field.size))
    solved = problem.solve(solution.u, tangent / problem.scale(solution.u) ** 2, 0.0, push)
    if solved is None or not np.isfinite(solved[0]).all():
        raise StepRejected("the direction of the new branch is not defined")
    return solved[0]


def twice(sample: Sample) -> Sample:
    """The same orbit, gone round twice."""
    blocks = [wrapped(2 * block) for block in sample.spectrum.blocks]
    spectrum = Multipliers(blocks, sample.spectrum.trivial, 2 * sample.spectrum.least)
    return Sample(sample.solution.doubled(), np.tile(sample.pieces, 2), spectrum)


def doubling_direction(doubled: Solution, tangent: Array) -> Array:
    """At a period doubling gone round twice, the direction in which the two halves part. `tangent` is the old one."""
    scalars = doubled.field.scalars
    first, second = np.split(other_direction(doubled, np.concatenate([tangent[:-scalars], tangent]))[:-scalars], 2)
    return np.concatenate([first - second, second - first, np.zeros(scalars)])
