"""The skeleton of a phase portrait: equilibria, nullclines, the manifolds of saddles, and some solutions.

A saddle's manifolds are followed from a short step along its eigenvectors: the unstable one forwards in time, and the
stable one, which is the separatrix, backwards.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from matplotlib.transforms import Transform
from scipy.integrate import LSODA

from bifurcation.frozen import Array
from bifurcation.model.dependencies import reachable
from bifurcation.model.model import Model
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many
from bifurcation.system.system import compile_model

_OFFSET = 1e-6  # of the states' sizes: the step from a saddle, over which its manifolds are straight
_TOLERANCE = 1e-8  # far finer than a line is wide
_MOST_STEPS = 3000
_AT_REST = 1e-9  # of the window, in a step that doubles the time
_INVARIANT = 1e-9  # the total's rate, beside the rates that it sums
_CLOSED = 0.01  # of its radius: how far the last turns of a spiral may differ, for it to be a cycle
_TROUGH = 1e-100
_PROBES = 5


class PlanarFlow:
    """The rates of a model without delays or forcing, over rows of whole states."""

    def __init__(self, model: Model) -> None:
        self.system = system = compile_model(model)
        self.p = system.parameter_vector(model)
        self._rates = dense_function([system.x, system.p], [system.rate])
        self._rate = Evaluator(self._rates)
        self._derivative = ca.jacobian(system.rate, system.x)
        self._jacobian = ca.Function("jacobian_of_rates", [system.x, system.p], [self._derivative])

    def rate(self, x: Array) -> Array:
        return self._rate(x, self.p)[0].copy()

    def rates(self, rows: Array) -> Array:
        return evaluate_many(self._rates, rows, self.p)[0]

    def jacobian(self, x: Array) -> Array:
        return np.array(self._jacobian(x, self.p))

    def feeding(self, states: Sequence[int]) -> list[int]:
        """These states, and all that their rates depend on."""
        rows, columns = map(np.array, self._derivative.sparsity().get_triplet())
        return sorted(reachable(states, lambda state: columns[rows == state].tolist()))


@dataclass(frozen=True, eq=False)
class Plane:
    """A plane that no solution leaves: the whole state is `origin` + (u, v) @ `basis`, where u and v are `states`."""

    states: tuple[int, int]
    origin: Array
    basis: Array
    total: tuple[list[int], float] | None = None

    def lift(self, points: Array) -> Array:
        return self.origin + points @ self.basis


def invariant_plane(flow: PlanarFlow, states: tuple[int, int], known: Array) -> Plane | None:
    """The plane of two states, if they move by themselves, or with a third whose sum with them stays as at `known`."""
    feeding, basis = flow.feeding(states), np.zeros((2, len(known)))
    basis[[0, 1], states] = 1
    origin = np.where(basis.any(axis=0), 0.0, known)
    if len(feeding) == 2:
        return Plane(states, origin, basis)
    if len(feeding) > 3:
        return None
    (third,), total = set(feeding) - set(states), known[feeding].sum()
    origin[third], basis[:, third] = total, -1
    plane = Plane(states, origin, basis, (feeding, total))
    rates = flow.rates(plane.lift(total * np.random.default_rng(0).uniform(0.05, 0.45, (_PROBES, 2))))[:, feeding]
    return plane if total > 0 and (np.abs(rates.sum(axis=1)) <= _INVARIANT * np.abs(rates).sum(axis=1)).all() else None


@dataclass(frozen=True, eq=False)
class Window:
    """The part of the plane of two `states` that is shown, between the corners `low` and `high`.

    `scaling` is that of the axes, which may be logarithmic.
    """

    states: tuple[int, int]
    low: Array
    high: Array
    scaling: Transform

    @cached_property
    def _corners(self) -> Array:
        return self.scaling.transform(np.array([self.low, self.high]))

    def shares(self, points: Array) -> Array:
        low, high = self._corners
        return (self.scaling.transform(points) - low) / (high - low)

    def points(self, shares: Array) -> Array:
        low, high = self._corners
        return self.scaling.inverted().transform(low + (high - low) * shares.reshape(-1, 2)).reshape(shares.shape)

    def grid(self, count: int) -> Array:
        """It stays just off the edges, where a rate that has its own state as a factor would be exactly zero."""
        shares = np.linspace(1e-9, 1, count)
        return self.points(np.stack(np.meshgrid(shares, shares), axis=-1))


class Portrait:
    """Curves in a window, each an array of (u, v). Without a `plane` they are projections of whole solutions."""

    def __init__(self, flow: PlanarFlow, window: Window, plane: Plane | None) -> None:
        self.flow, self.window, self.plane = flow, window, plane
        self.shown = list(window.states)

    def is_feasible(self, points: Array) -> Array:
        assert self.plane is not None
        whole = self.plane.lift(points)
        return (whole[..., self.flow.system.nonnegative] >= -_INVARIANT * np.abs(whole).max()).all(axis=-1)

    def rates_on_grid(self, count: int) -> tuple[Array, Array]:
        """The grid, and the two states' rates on it; NaN where a state would be negative."""
        assert self.plane is not None
        grid = self.window.grid(count)
        rates = self.flow.rates(self.plane.lift(grid.reshape(-1, 2)))[:, self.shown].reshape(grid.shape)
        return grid, np.where(self.is_feasible(grid)[..., None] & np.isfinite(rates), rates, np.nan)

    def vanishes_on_axis(self, which: int, side: int) -> bool:
        """Whether the rate of one state is zero wherever the state on this side of the window is."""
        assert self.plane is not None
        points = np.linspace(self.window.low, self.window.high, _PROBES)
        points[:, side] = 0
        rates = self.flow.rates(self.plane.lift(points))[:, self.shown[which]]
        return bool(self.window.low[side] == 0 and not np.nan_to_num(rates).any())

    def eigenvectors(self, state: Array) -> tuple[Array, Array]:
        """Within the plane if there is one, as whole states in columns."""
        jacobian = np.nan_to_num(self.flow.jacobian(state))
        if self.plane is None:
            return np.linalg.eig(jacobian)
        values, vectors = np.linalg.eig(jacobian[self.shown] @ self.plane.basis.T)
        return values, self.plane.basis.T @ vectors

    def manifolds(self, saddle: Array, longest: float) -> Iterator[tuple[bool, Array]]:
        """Whether each is the stable one, and its curve. Only those of one dimension are curves."""
        for is_stable, start in self._manifold_starts(saddle):
            yield is_stable, np.vstack([saddle[self.shown], self.solution(start, longest, backwards=is_stable)])

    def _manifold_starts(self, saddle: Array) -> Iterator[tuple[bool, Array]]:
        values, vectors = self.eigenvectors(saddle)
        rounding = _INVARIANT * np.abs(values).max()
        for is_stable, chosen in ((True, values.real < -rounding), (False, values.real > rounding)):
            if chosen.sum() != 1 or (is_stable and self.plane is None):
                continue
            direction = vectors[:, chosen.argmax()].real
            sizes = np.maximum(np.abs(saddle), (self.window.high - self.window.low).min())
            sizes[self.shown] = self.window.high - self.window.low
            direction = np.where(np.abs(direction) > 1e-12, direction, 0) / np.abs(direction / sizes).max()
            for start in (saddle + _OFFSET * direction, saddle - _OFFSET * direction):
                if (start[self.flow.system.nonnegative] >= 0).all():
                    yield is_stable, start

    def reach(self, saddle: Array) -> Array:
        """The turning points of a saddle's unstable manifold, such as the peak of an epidemic, however far off."""
        turns = [np.empty((0, 2))]
        for is_stable, start in self._manifold_starts(saddle):
            if not is_stable:
                curve = self.solution(start, np.inf, farthest=np.inf, most_steps=_MOST_STEPS // 4)
                extremes = {*curve.argmin(axis=0).tolist(), *curve.argmax(axis=0).tolist()}
                turns.append(curve[[index for index in extremes if index < len(curve) - 1]])
        return np.vstack(turns)

    def repelling_cycle(self, focus: Array) -> Array | None:
        """The cycle that bounds the basin of a stable focus in the plane, if solutions run backwards settle on one."""
        if self.plane is None or not self.eigenvectors(focus)[0].imag.any():
            return None
        centre = self.window.shares(focus[self.shown])
        curve = self.solution(
            self.plane.lift(self.window.points(centre + 0.02)), np.inf, True, most_steps=4 * _MOST_STEPS
        )
        x, y = (self.window.shares(curve) - centre).T
        returns = np.flatnonzero((x[:-1] > 0) & (y[:-1] * y[1:] < 0))
        radii = x[returns] - y[returns] * (x[returns + 1] - x[returns]) / (y[returns + 1] - y[returns])
        if len(curve) < 4 * _MOST_STEPS or len(radii) < 8 or np.ptp(radii[-len(radii) // 4 :]) > _CLOSED * radii[-1]:
            return None
        return curve[returns[-2] : returns[-1] + 2][::-1]

    def solution(
        self, start: Array, longest: float, backwards: bool = False, farthest: float = 3, most_steps: int = _MOST_STEPS
    ) -> Array:
        """From a whole state, until it rests, has run `longest` widths of the window, or is `farthest` from it."""
        plane, window, sign = self.plane, self.window, -1 if backwards else 1

        def rate(_: float, y: Array) -> Array:
            return sign * (self.flow.rate(y) if plane is None else self.flow.rate(plane.lift(y))[self.shown])

        moving, seen = (slice(None), self.shown) if plane is None else (self.shown, [0, 1])
        is_positive = self.flow.system.nonnegative & (start > 0)  # an epidemic returns only from a trough resolved
        floors = np.where(is_positive, _TROUGH, _TOLERANCE**2) * (window.high - window.low).min()
        first_step = self._first_step(start)
        solver = LSODA(rate, 0.0, start[moving], 1e300, rtol=_TOLERANCE, atol=floors[moving], first_step=first_step)
        points, before, length = [start[self.shown]], window.shares(start[self.shown]), 0.0
        with np.errstate(all="ignore"):
            while len(points) < most_steps and length < longest and solver.step() is None:
                here = window.shares(solver.y[seen])
                if not np.abs(here - 0.5).max() < farthest or (plane is not None and not self.is_feasible(solver.y)):
                    break
                points.append(solver.y[seen].copy())
                step, before = float(np.hypot(*(here - before))), here
                length += step
                if solver.status != "running" or (step < _AT_REST < length and solver.t > 2 * solver.t_old > 0):
                    break
        return np.array(points)

    def _first_step(self, start: Array) -> float:
        return 1e-4 / (np.abs(np.nan_to_num(self.flow.jacobian(start))).max() or 1.0)


def whole_state(model: Model, state: Mapping[str, float]) -> Array:
    """A state that only accumulates is in no result, and in no rate."""
    return np.array([state.get(name, 0.0) for name in model.states])
