"""R0 of a model with seasons or pulses (Bacaër; Wang and Zhao).

It is the number by which new infections must be divided for infection neither to grow nor to fall over a period.
"""

from copy import copy
from dataclasses import replace

import casadi as ca
import numpy as np

from bifurcation.continuation.roots import find_root
from bifurcation.epidemic.groups import contributions, is_tie
from bifurcation.epidemic.seasonal.delays import delayed_reproduction
from bifurcation.epidemic.seasonal.pulses import Passages
from bifurcation.epidemic.seasonal.resident import NO_DISEASE_FREE_STATE, Seasons
from bifurcation.epidemic.splitting import split_infections
from bifurcation.epidemic.strains import strains_of
from bifurcation.errors import InputError, NumericalError, StepRejected
from bifurcation.frozen import Array
from bifurcation.model.model import Model
from bifurcation.periodic.collocation.mesh import DEGREE, Mesh
from bifurcation.periodic.collocation.orbit import Solution
from bifurcation.periodic.floquet.growth import growth_gradient, log_growth, resolving
from bifurcation.periodic.maps import as_pulses
from bifurcation.periodic.ordinary import require_moderate_size, with_chains
from bifurcation.periodic.seasonal.stable_state import moved_orbit
from bifurcation.results.reproduction import Reproduction
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.reduction import reduce_model, set_aside
from bifurcation.system.system import compile_model

_REFINEMENTS = 6  # of the mesh
_MESH_HOLDS_DOWN_TO = 0.7  # of the R0 for which it was made; a smaller one means faster rates
_BRACKET_STEP, _WIDEST_BRACKET = 0.25, 25.0  # in the logarithm of R0
_ROOT_PRECISION = 1e-12  # likewise; near the rounding error of the growth
_ROUNDING = 1e-12  # of the largest entry; a smaller one has no sign
_RELATIVE_CHANGE, _DIGITS = 1e-5, 9  # a central difference over this change in p is good to about these decimals
_AVERAGE_ITERATIONS = 30  # of Newton's method, for the disease-free state of the averaged rates
_SETTLED, _ABSENT = 1e-11, 1e-14  # its last step: of each state, and of the largest for one that is zero


def periodic_reproduction_number(model: Model) -> Reproduction:
    """R0 at the periodic disease-free state, whose time average is the result's `state`."""
    if compile_model(with_chains(model)).delays:
        return delayed_reproduction(model)
    with np.errstate(all="ignore"):
        seasons = _OrdinarySeasons(model)
        radius, mesh = seasons.radius()
        slopes, parts = seasons.elasticities(radius, mesh) if radius else ({}, None)
        found = seasons.result(model, seasons.step_split or seasons.split, radius, slopes)
        averaged = None if seasons.system.pulses else seasons.averaged_radius(mesh)
        strains = seasons.strain_radii(model)

    groups = None if parts is None or is_tie(strains) else contributions(seasons.autonomous, parts != 0, parts)
    return replace(found, strain_R0=strains or None, contributions=groups or None, averaged_R0=averaged)


def periodic_r0(model: Model) -> float:
    """The number alone, which is quicker."""
    if compile_model(with_chains(model)).delays:
        return delayed_reproduction(model, with_elasticities=False).R0
    with np.errstate(all="ignore"):
        return _OrdinarySeasons(model).radius()[0]


def periodic_strain_radii(model: Model) -> dict[str, float]:
    with np.errstate(all="ignore"):
        return _OrdinarySeasons(model).strain_radii(model)


class _OrdinarySeasons(Seasons):
    """F(t) and V(t) along the periodic disease-free state."""

    def __init__(self, model: Model) -> None:
        stated = with_chains(model)
        self.step_split = split_infections(model, model.infected) if model.time == "discrete" else None
        self.model = model = as_pulses(stated)
        system = compile_model(model)
        positions = system.positions(model.infected)
        reduced = reduce_model(model, without=positions)
        require_moderate_size(max(reduced.dynamics.size, len(positions)))
        super().__init__(stated, reduced)
        self.split = split_infections(model, model.infected)

        def build() -> ca.Function:
            new, other = (system.stack(system.dynamic, side.values()) for side in (self.split.new, self.split.other))
            parts = [ca.vec(ca.jacobian(side, system.x[positions.tolist()]).T) for side in (new, -other)]
            return dense_function([system.x, system.p, system.t], [*parts, new + other])

        self._function = system.cached("seasonal generation", build)
        # A count of cases never falls, which would hide a decline of the rest. Any way out leaves R0 as it is.
        self._counts = np.diag(np.isin(positions, list(set_aside(system))) * 1.0)

        self._rows = np.arange(len(positions))  # of F and V
        self.passages = self._passages(self.orbit)

    def _passages(self, orbit: Solution) -> Passages | None:
        return Passages(orbit, tuple(self.model.infected), self.step_split) if self.system.pulses else None

    def _at(self, x: Array, p: Array, times: Array) -> tuple[Array, Array]:
        """F and V for the resident states `x` at `times`."""
        whole = self.reduced.dynamics.lift(x.reshape(times.size, x.shape[-1]), p)
        new, moves, rates = evaluate_many(self._function, whole, p, times.reshape(-1, 1))
        if rates.any() or not (np.isfinite(new).all() and np.isfinite(moves).all()):
            raise InputError(NO_DISEASE_FREE_STATE)
        shape = (*times.shape, rates.shape[1], rates.shape[1])
        return new.reshape(shape), moves.reshape(shape) + self._counts / self.orbit.period

    def matrices(self, orbit: Solution, mesh: Mesh) -> tuple[Array, Array]:
        """Period × F and period × V at the Gauss points of `mesh`."""
        phases = mesh.nodes[:, 1:]
        x = orbit.field.chart.states(orbit.mesh.at(orbit.profile, phases))
        new, moves = self._at(x, orbit.field.equations.parameters(0.0), orbit.period * phases)
        block = (..., self._rows[:, None], self._rows)
        return orbit.period * new[block], orbit.period * moves[block]

    def _mesh_for(self, radius: float) -> Mesh:
        """One that resolves the coefficients, and the fastest rate of F / radius - V."""
        mesh = self.orbit.mesh
        for _ in range(_REFINEMENTS):
            new, moves = self.matrices(self.orbit, mesh)
            pieces = np.maximum(mesh.pieces_for_coefficients(new), mesh.pieces_for_coefficients(moves))
            if pieces.max() < 1:
                break
            mesh = mesh.subdivided(np.minimum(np.ceil(pieces), 4))
        new, moves = self.matrices(self.orbit, mesh)
        self._check_signs(new, moves, mesh)
        return resolving(mesh, new / radius - moves)

    def _check_signs(self, new: Array, moves: Array, mesh: Mesh) -> None:
        flows = -moves * (1 - np.eye(moves.shape[2]))
        for what, matrices in (("new infections in", new), ("transfers into", flows)):
            for interval, node, row, _ in np.argwhere(matrices < -_ROUNDING * np.abs(matrices).max())[:1]:
                raise InputError(
                    f"{what} {self.autonomous.names[row]} are negative at t = "
                    f"{self.orbit.period * mesh.nodes[interval, node + 1]:.4g}, so R0 is not defined. An amplitude "
                    "above 1 is the usual cause."
                )

    def radius(self) -> tuple[float, Mesh]:
        """R0, and the mesh on which it was found."""
        mesh = self.orbit.mesh
        new, moves = (np.einsum("kj,kjab->ab", mesh.weights, side) for side in self.matrices(self.orbit, mesh))
        if self.passages:
            new, moves = np.array([new, moves]) + self.passages.as_rates.sum(axis=(1, 2))
        radius = float(np.abs(np.linalg.eigvals(np.linalg.lstsq(moves, new)[0])).max()) or 1.0
        for _ in range(_REFINEMENTS):  # the mesh depends on the answer
            mesh, guess = self._mesh_for(radius), radius
            radius = self._root(mesh, guess)
            if not radius or radius > _MESH_HOLDS_DOWN_TO * guess:
                return radius, mesh
        raise NumericalError("the periodic R0 did not converge")

    def strain_radii(self, stated: Model) -> dict[str, float]:
        """By the names that the strains have in the `stated` model, whose delays have here become states."""
        radii, positions = {}, self.system.positions(self.model.infected)
        for strain in strains_of(stated):
            cycle = next((own for own in strains_of(self.model) if strain.states[0] in own.states), strain)
            alone = copy(self)
            alone._rows = np.flatnonzero(np.isin(positions, self.system.positions(cycle.states)))
            if self.passages:
                alone.passages = self.passages.among(alone._rows)
            radii[strain.name] = alone.radius()[0]
        return radii

    def _root(self, mesh: Mesh, guess: float) -> float:
        """Below half of `guess` the mesh may be too coarse, so the search stops there."""
        new, moves = (mesh.widths[:, None, None, None] * side for side in self.matrices(self.orbit, mesh))
        links = np.abs([new, moves]).sum(axis=(1, 2))
        links += np.abs(self.passages.as_rates).sum(axis=(1, 2)) if self.passages else 0.0
        if not np.linalg.matrix_power(_generation_pattern(*links != 0), new.shape[2]).any():
            return 0.0

        def growth(logarithm: float) -> float:
            jumps = self.passages.jumps(mesh, np.exp(logarithm)) if self.passages else None
            return log_growth(new * np.exp(-logarithm) - moves, jumps)

        near = float(np.log(guess))
        at_near = growth(near)
        step = _BRACKET_STEP if at_near > 0 else -_BRACKET_STEP
        while (at_far := growth(near + step)) * at_near > 0:
            near, at_near, step = near + step, at_far, 2 * step
            if near < np.log(guess / 2):
                return float(np.exp(near))
            if step > _WIDEST_BRACKET:
                raise InputError("infection does not die out even without new infections; check the split")
        return float(np.exp(find_root(growth, near, near + step, at_near, at_far, _ROOT_PRECISION)))

    def elasticities(self, radius: float, mesh: Mesh) -> tuple[dict[str, float], Array | None]:
        """Those of the parameters that can change alone; and without pulses, each infected state's part of R0."""

        def balanced(orbit: Solution) -> Array:
            moved = mesh.moved_to(orbit.mesh.breaks)
            new, moves = self.matrices(orbit, moved)
            return moved.widths[:, None, None, None] * np.array([new / radius - moves, new / radius])

        def growth(orbit: Solution, factor: float = 1.0) -> float:
            """The logarithm of the growth over a period, or without pulses its linear part."""
            if (passages := self._passages(orbit)) is None:
                return float((gradient * (balanced(orbit)[0] - matrices)).sum())
            rates, new = balanced(orbit)
            jumps = passages.jumps(mesh.moved_to(orbit.mesh.breaks), radius / factor)
            return log_growth(rates + (factor - 1) * new, jumps)

        matrices, new = balanced(self.orbit)
        if self.passages:
            above, below = (growth(self.orbit, 1 + side) for side in (_RELATIVE_CHANGE, -_RELATIVE_CHANGE))
            per_radius = (above - below) / (2 * _RELATIVE_CHANGE)
        else:
            gradient = growth_gradient(matrices)
            per_radius = float((gradient * new).sum())
        slopes = {}
        for name, members in self.families().items():
            change = np.where(members, _RELATIVE_CHANGE * self.p, 0.0)
            try:
                self.forcing.check(self.p + 100 * change)
                above, below = (growth(moved_orbit(self.orbit, self.p + side)) for side in (change, -change))
            except (InputError, StepRejected):
                continue
            slopes[name] = round((above - below) / (2 * _RELATIVE_CHANGE * per_radius), _DIGITS) + 0.0
        return slopes, None if self.passages else radius * (gradient * new).sum(axis=(0, 1, 3)) / per_radius

    def averaged_radius(self, mesh: Mesh) -> float | None:
        """R0 of the model whose rates are averaged over time; None if its disease-free state is not found."""
        dynamics, x = self.reduced.dynamics, self.equilibrium
        times, weights = self.orbit.period * mesh.nodes[:, 1:].reshape(-1, 1), mesh.weights.ravel()
        function = dense_function([dynamics.x, dynamics.p, dynamics.t], [dynamics.rate, ca.vec(dynamics.jacobian.T)])
        for _ in range(_AVERAGE_ITERATIONS):
            states = np.tile(x, (mesh.size * DEGREE, 1))
            rate, jacobian = (weights @ side for side in evaluate_many(function, states, self.p, times))
            step = np.linalg.lstsq(jacobian.reshape(len(x), len(x)), rate)[0] if len(x) else x
            if (np.abs(step) <= _SETTLED * np.abs(x) + _ABSENT * np.abs(x).max(initial=0)).all():
                new, moves = (np.tensordot(weights, side, 1) for side in self._at(states, self.p, times[:, 0]))
                return float(np.abs(np.linalg.eigvals(np.linalg.solve(moves, new))).max())
            if not np.isfinite(x := x - step).all():
                break
        return None


def _generation_pattern(new: Array, moves: Array) -> Array:
    """Which states can cause new infections in which, from the entries of F and V that are not always zero."""
    passes = moves | np.eye(len(new), dtype=bool)
    return new @ np.linalg.matrix_power(passes, len(passes))
