"""Periodic orbits as a curve for the stepper: Gauss collocation on a mesh that adapts as the orbit changes.

The method, with its integral phase condition, is that of Doedel, Keller and Kernévez (International Journal of
Bifurcation and Chaos 1, 1991).
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from bifurcation.continuation.corrector import correct, make_point
from bifurcation.continuation.problem import Point, Problem
from bifurcation.errors import StepRejected
from bifurcation.frozen import Array
from bifurcation.periodic.collocation.condensation import solve_collocation
from bifurcation.periodic.collocation.jumps import Jumps
from bifurcation.periodic.collocation.mesh import DEGREE, RIGHT_EDGE, SLOPES, Mesh
from bifurcation.periodic.collocation.moving_mesh import LONGEST_OVERRUN, Glide, best_glide, unwrapped
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.collocation.sample import Sample, fixed_tangent
from bifurcation.periodic.delay.condensation import solve_with_delays
from bifurcation.periodic.delay.history import History
from bifurcation.periodic.floquet.multipliers import Monodromy, Multipliers
from bifurcation.periodic.floquet.variational import LocalEigenvalues

FEWEST_INTERVALS = 8
MOST_INTERVALS = 800
_MOST_ENTRIES = 3e5  # intervals × states², which bounds memory
_MESH_TOLERANCE = 3e-6  # on an interval's last Legendre term; periods and multipliers err by about its square
_DELAY_TOLERANCE = 3e-7  # a delay reads the orbit between the edges, where it is less accurate
_LOCAL_TOLERANCE = 3e-8  # on the error that an interval adds, which a narrow bend in the rates hides from that term
_MOST_LOCAL_PIECES = 2.5  # at a true corner that error falls too slowly to be chased in one go
_REMESH_ABOVE, _REMESH_BELOW = 1.15, 0.55  # pieces wanted for each interval; between these a mesh is kept
_SPARE, _WORTH_COARSENING = 1.25, 0.8  # a new mesh's size, over that needed and at most over that of one that fits
_QUIET, _STILL = 0.03, 1e-5  # the least swing that sets a tolerance: as a share of the largest, and outright
_LEAST_SWING = 1e-6  # of a coordinate; the tolerance on a smaller one would be below its rounding error
_TOO_COARSE, _PATIENCE = 2.0, 1.3  # pieces wanted at which a step is refused, and their rise with each refusal
_MOST_TURN = 0.4  # radians in one step
_MOST_GLIDING_TURN = 0.8  # most of such a turn is the mesh lagging behind a front, which the next step makes up
_EVENT_PRECISION = 1e-9  # along the branch; the mesh allows no better
_SMALLEST_SIZE = 0.02  # of a forced state's unit, as the scale of a step
_UNEVEN = 3.0  # a mesh with a smaller ratio of widths has no front to glide with
_PARAMETER_SHARE = 0.35  # of its reach counts as a length of 1, which gives a flat branch some 25 steps
_DIFFERENCE = 1e-7  # of that reach: a forward difference, near the root of the rounding error
_MOST_REMESHES = 8
_ROUGH_ITERATIONS, _LONGEST_ROUGH_STEP, _SAFE_STEP = 25, 2.0, 0.01  # of damped Newton steps from a rough guess
_STEP_FACTORS = (2.5, 2.5, 2.5, 1.8, 1.2, 0.9, 0.6)  # by the number of Newton iterations that the last step took
_SLOPES_AND_RIGHT_EDGE = np.vstack([SLOPES[1:], RIGHT_EDGE])


def _linearised(solution: Solution) -> tuple[Array, Array, Array, Callable[..., Array]]:
    """At the Gauss points, the rate and its derivatives by the coordinates and the scalars. Then the linear solver."""
    field, mesh = solution.field, solution.mesh
    if field.delays is None:
        rate, jacobians, sensitivities = field.collocation(solution.profile[:, 1:], mesh.nodes[:, 1:], solution.scalars)
        return rate, jacobians, sensitivities, Jumps.on(solution).solve if field.jumps else solve_collocation
    history = History(solution, mesh.nodes[:, 1:])
    rate, jacobians, couplings, sensitivities = history.present()
    solve = partial(solve_with_delays, history, couplings * mesh.widths[:, None, None, None])
    return rate, jacobians, sensitivities + couplings @ history.sensitivities(), solve


class OrbitProblem(Problem):
    """The unknowns are those of a `Solution` on the current mesh. Lengths are root mean squares over the orbit."""

    first_step = 0.02
    max_step = 0.12
    min_step = 1e-6
    max_points = 1000
    max_iterations = 7
    tolerance = 1e-6
    singular_reach = 0.03
    wants_multipliers = True

    def __init__(self, start: Solution) -> None:
        self.field = start.field
        equations = self.field.equations
        self.bounds = {-1: equations.span}
        self.most_intervals = int(min(MOST_INTERVALS, _MOST_ENTRIES / max(self.field.size, 1) ** 2))
        self.origin = start.mesh.mean(start.profile)
        self.peaks = start.extent[1]
        self._breaks_move = equations.breaks_move
        self._coarseness, self._iterations, self._last_iterations = np.inf, 0, 0
        self._local: dict[bytes, LocalEigenvalues] = {}
        self._adopt(start)

    def _adopt(self, solution: Solution, scale: Array | None = None) -> None:
        """Take over the mesh, and fix the phase of a free orbit by ∫ (y - this) · this' = 0.

        The orbit's `scale` may be given if its mesh is the present one.
        """
        self.mesh = mesh = solution.mesh
        self._glide: Glide | None = None
        self.max_turn = _MOST_TURN
        # A threshold near the zero of a wide range needs more digits to keep its relative accuracy.
        share = abs(solution.value) / self.field.equations.reach(solution.value)
        self.event_precision = _EVENT_PRECISION * min(max(5 * share, 1e-3), 1.0)
        if scale is None:
            self._stretch = (max(self.field.size, 1) / mesh.norm_weights[:, :, None]) ** 0.5
            self._next = np.arange(1, mesh.size + 1) % mesh.size
            scale = self._scale_of(solution)
        self._reference, self._scale = solution.u, scale
        if self.field.is_free:
            self._shift = np.concatenate([mesh.slope(solution.profile).ravel(), [0.0, 0.0]])
            row = self._shift / self._scale**2
            self._phase = row / (row @ self._shift)

    def solution(self, u: Array) -> Solution:
        mesh = self._glide.mesh_at(u) if self._glide else self.mesh
        if self._breaks_move:
            breaks = self.field.breaks(u[-1])
            if len(breaks) != len(mesh.breaks):
                raise StepRejected("the number of switches of the forcing within a period changes")
            mesh = mesh.moved_to(unwrapped(breaks, mesh.breaks) if self.field.delays else breaks)
        return Solution(self.field, mesh, u)

    def scale(self, u: Array) -> Array:
        return self._scale if u is self._reference else self._scale_of(Solution(self.field, self.mesh, u))

    def _scale_of(self, solution: Solution) -> Array:
        low, high = solution.extent
        # A state far below its former peak changes little that matters, and may take long strides.
        moved = np.where(self.field.chart.logs, 2 * (self.peaks - high), np.abs((high + low) / 2 - self.origin))
        sizes = np.maximum(np.maximum((high - low) / 2, moved), self._least_size(high, low))
        scalars = [1.0, _PARAMETER_SHARE * self.field.equations.reach(solution.value)][-self.field.scalars :]
        return np.concatenate([(self._stretch * sizes).ravel(), scalars])

    def _least_size(self, high: Array, low: Array) -> Array | float:
        """A forced state's unit is a guess from the linear response, which may be far too large."""
        logs = self.field.chart.logs
        if self.field.is_free or logs.all():
            return 1.0
        return np.where(logs, 1.0, np.clip(np.maximum(high, -low)[~logs].max(), _SMALLEST_SIZE, 1.0))

    def newton(self, u: Array, border: Array, gap: float) -> tuple[Array, Array] | None:
        self._iterations += 1
        return self.solve(u, border, gap)

    def solve(self, u: Array, border: Array, gap: float, push: Array | float = 0.0) -> tuple[Array, Array] | None:
        """`newton`, for the equations with `push` added to the rates at the Gauss points."""
        solution = self.solution(u)
        profile, mesh = solution.profile, solution.mesh
        widths = mesh.widths[:, None, None]
        try:
            rate, jacobians, sensitivities, solve_linear = _linearised(solution)
        except np.linalg.LinAlgError:
            return None
        sensitivities = sensitivities * widths[..., None]
        if self._breaks_move:
            sensitivities[..., -1] += self._moving_term(solution)
        mixed = _SLOPES_AND_RIGHT_EDGE @ profile
        defects, jumps = widths * (rate + push) - mixed[:, :-1], mixed[:, -1] - profile[:, 0].take(self._next, axis=0)
        borders, targets = [border], [[gap, 1.0]]
        if self.field.is_free:
            borders, targets = [border, self._phase], [[gap, 1.0], [self._phase @ (self._reference - u), 0.0]]
        rows = np.array(borders)
        if self._glide:  # its progress is one more unknown
            by_progress = self._glide.widening(mesh)[:, None, None] * rate
            sensitivities = np.concatenate([sensitivities, by_progress[..., None]], axis=3)
            rows = np.column_stack([[*borders, self._glide.row], [0.0, 0.0, -1.0]])
            targets.append([0.0, 0.0])
        try:
            both = solve_linear(jacobians * widths[..., None], sensitivities, defects, jumps, rows, np.array(targets))
        except np.linalg.LinAlgError:
            return None
        return both[: len(u), 0], both[: len(u), 1]

    def _moving_term(self, solution: Solution) -> Array:
        """The derivative of width × rate by the parameter through the mesh, whose breaks move with it."""
        low, high = self.field.equations.span
        change = (
            _DIFFERENCE * self.field.equations.reach(solution.value) * (1 if solution.value < (low + high) / 2 else -1)
        )
        sides = []
        for mesh in (solution.mesh, self.solution(np.append(solution.u[:-1], solution.value + change)).mesh):
            sides.append(mesh.widths[:, None, None] * _linearised(Solution(self.field, mesh, solution.u))[0])
        return (sides[1] - sides[0]) / change

    def inspect(self, u: Array) -> Sample:
        self._last_iterations, self._iterations = self._iterations, 0
        solution = self.solution(u)
        try:
            linearisation = Monodromy(solution, self._local)
            pieces = self._pieces(solution, linearisation)
            if pieces.max() > _TOO_COARSE * max(1.0, self._coarseness):
                self._coarseness = _PATIENCE * max(1.0, self._coarseness)  # short steps may not help
                raise StepRejected("the orbit changes too fast for its mesh")
            spectrum = linearisation.spectrum() if self.wants_multipliers else Multipliers([])
            return Sample(solution, pieces, spectrum, self._glide)
        except np.linalg.LinAlgError:
            raise StepRejected("the Jacobian is not finite along the orbit") from None

    def _pieces(self, solution: Solution, linearisation: Monodromy) -> Array:
        mesh, swing = solution.mesh, solution.swing
        rounding = _LEAST_SWING * np.abs(solution.extent[0])
        sizes = np.maximum(swing, _QUIET * min(1.0, swing.max(initial=0.0)) + _STILL)
        sizes = np.where(self.field.chart.logs, np.minimum(sizes, 1.0), np.maximum(sizes, rounding))
        tolerance = _DELAY_TOLERANCE if self.field.delays else _MESH_TOLERANCE
        pieces = mesh.pieces_wanted(solution.profile, tolerance * sizes)
        if self.field.is_free:
            errors = (linearisation.local_errors() / sizes).max(axis=1) / _LOCAL_TOLERANCE
            # Half the true order cuts finer than is needed now, which leaves room for the bend to move.
            pieces = np.maximum(pieces, np.minimum(errors ** (1 / DEGREE), _MOST_LOCAL_PIECES))
        if not self.field.is_free or self.field.chart.absent.any():
            # An orbit may be constant while the equations for its perturbations are not.
            for matrices in linearisation.coefficients():
                pieces = np.maximum(pieces, mesh.pieces_for_coefficients(matrices))
        least = np.maximum(linearisation.intervals_wanted(), FEWEST_INTERVALS * self.field.multiple / _SPARE)
        return np.maximum(pieces, mesh.widths * least)

    def step_limit(self, before: Point, after: Point, length: float) -> float:
        limit = length * _STEP_FACTORS[min(self._last_iterations, len(_STEP_FACTORS) - 1)]
        return min(limit, self._glide.longest_step) if self._glide else limit

    def better_mesh(self, sample: Sample) -> Mesh | None:
        """None if the sample's own mesh is neither too coarse nor wasteful."""
        mesh = sample.solution.mesh
        if self._breaks_move and self.field.delays:
            breaks = self.field.breaks(sample.solution.value)
            if len(breaks) != len(mesh.breaks) or np.abs(breaks - mesh.breaks).max(initial=0.0) > LONGEST_OVERRUN:
                return Mesh(mesh.edges, breaks).divided(_SPARE * sample.pieces)
        if sample.coarseness < _REMESH_ABOVE and sample.pieces.sum() > _REMESH_BELOW * mesh.size:
            return None
        pieces = mesh.graded(_SPARE * sample.pieces)
        if sample.coarseness < _REMESH_ABOVE and pieces.sum() + len(mesh.breaks) > _WORTH_COARSENING * mesh.size:
            return None
        return mesh.divided(pieces * min(1.0, self.most_intervals / pieces.sum()))

    def rebase(self, point: Point) -> Point:
        sample: Sample = point.data
        self.peaks = np.maximum(self.peaks, sample.solution.extent[1])
        self._coarseness = sample.coarseness
        tangent, moved = fixed_tangent(point), None
        if mesh := self.better_mesh(sample):
            with suppress(StepRejected):
                moved = self._carried(sample.solution, tangent, mesh)
                # The next step is judged against a mesh that fits, unless this one could not be made to.
                if sample.coarseness < _TOO_COARSE and mesh.size < self.most_intervals:
                    self._coarseness = 1.0
        if moved is None:
            self._adopt(sample.solution, point.scale if sample.solution.mesh is self.mesh else None)
            if self.field.is_free:
                tangent = tangent - (self._phase @ tangent) * self._shift
            moved = make_point(self, point.u, tangent)
        may_glide = self.field.is_free and not self.field.delays
        has_fronts = may_glide and self.mesh.widths.max() > _UNEVEN * self.mesh.widths.min()
        if has_fronts and (found := best_glide(self.solution(moved.u), moved.tangent, moved.scale)):
            self._glide, moved.tangent = found
            self.max_turn = _MOST_GLIDING_TURN
        moved.data, self._iterations = sample, 0
        return moved

    def _carried(self, old: Solution, heading: Array, mesh: Mesh) -> Point:
        """The orbit on another mesh, which becomes the current one, corrected at right angles to `heading`."""
        solution = old.on(mesh)
        self._adopt(solution)
        guess = make_point(self, solution.u, Solution(self.field, old.mesh, heading).on(mesh).u)
        return correct(self, guess.u, guess.tangent / guess.scale**2, guess.scale)

    def settle(self, guess: Solution, direction: Array | None = None) -> Point:
        """The inspected point near a rough `guess`, on a mesh that suits it. May raise StepRejected.

        The guess moves at right angles to `direction`, which is the parameter's axis unless it is given.
        """
        self._adopt(guess)
        self._coarseness = np.inf
        heading = np.append(np.zeros(len(guess.u) - 1), 1.0) if direction is None else direction
        start = make_point(self, guess.u, heading)
        normal = start.tangent / start.scale**2
        point = correct(self, self._approach(guess.u, normal), normal, start.scale)
        for remaining in reversed(range(_MOST_REMESHES)):
            if direction is None:
                point.u[-1] = guess.value
            point.data = sample = self.inspect(point.u)
            if not remaining or (mesh := self.better_mesh(sample)) is None:
                break
            point = self._carried(sample.solution, heading, mesh)
            heading = Solution(self.field, sample.solution.mesh, heading).on(mesh).u
        self._coarseness = sample.coarseness
        return point

    def _approach(self, u: Array, normal: Array) -> Array:
        """Newton's method with shortened steps, until full ones are safe."""
        for _ in range(_ROUGH_ITERATIONS):
            if (solved := self.newton(u, normal, 0.0)) is None:
                break
            size = float(np.abs(solved[0][:-1] / np.maximum(1.0, 0.1 * np.abs(u[:-1]))).max(initial=0.0))
            if not size < np.inf:
                break
            u = u + solved[0] * _LONGEST_ROUGH_STEP / max(size, _LONGEST_ROUGH_STEP)
            if size < _SAFE_STEP:
                return u
        raise StepRejected("Newton's method does not converge")


def settled(guess: Solution) -> Solution:
    """The orbit near a rough `guess` at the same parameter value, without its multipliers. May raise StepRejected."""
    problem = OrbitProblem(guess)
    problem.wants_multipliers = False
    return problem.settle(guess).data.solution
