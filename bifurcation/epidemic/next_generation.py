"""The next-generation matrix F V⁻¹ of van den Driessche and Watmough, and its spectral radius."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.epidemic.resident import Residents
from bifurcation.epidemic.splitting import split_infections
from bifurcation.equilibria.null_vectors import solvers
from bifurcation.equilibria.perron import perron_root
from bifurcation.equilibria.residuals import Pattern
from bifurcation.errors import InputError, NumericalError, listing
from bifurcation.frozen import Array
from bifurcation.model.changes import Ranges
from bifurcation.model.dynamics import SPARSE_ABOVE
from bifurcation.model.evaluator import Evaluator
from bifurcation.model.expression import to_text
from bifurcation.model.model import Model
from bifurcation.model.reduction import reduce_model
from bifurcation.model.system import compile_model

_ROUNDING = 1e-12
_OVERRIDE = "Check `infected`, or state the split in [new_infections]."


class NextGeneration:
    """For the equations `infected` of an autonomous model, at any parameter values within `ranges`."""

    def __init__(self, model: Model, infected: Sequence[str], ranges: Ranges | None = None) -> None:
        self.model, self.system = model, compile_model(model)
        self.what = "disease-free state" if set(infected) == set(model.infected) else "state free of the invader"
        self._role = "infected" if self.what == "disease-free state" else "invading"
        self.positions = self.system.positions(infected)
        self.names = [self.system.state_names[index] for index in self.positions]
        self.is_large = len(self.positions) > SPARSE_ABOVE
        self.split = split_infections(model, infected)
        function, self._patterns = self.system.cached(("next generation", tuple(infected)), self._compile)
        self._evaluate = Evaluator(function)
        self.reduced = reduce_model(model, ranges, without=self.positions)
        self.residents = Residents(self.reduced, self.what)

    def _compile(self) -> tuple[Any, list[Pattern]]:
        system, chosen = self.system, self.positions.tolist()
        rates = system.steady_rate[chosen]
        whole = ca.jacobian(rates, system.x)
        new = ca.jacobian(system.stack(system.steady, self.split.new.values()), system.x[chosen])
        moves = -ca.jacobian(system.stack(system.steady, self.split.other.values()), system.x[chosen])
        # A state on which no infection depends, such as a count of cases, may have no way out; any will do.
        ends = (np.diff(whole.sparsity().colind()) == 0)[chosen]
        parts = [new, moves + ca.diag(ca.sparsify(ca.DM(ends * 1.0))), whole]
        outputs = [ca.densify(ca.vertcat(ca.vec(part.nz[:]), 0)) for part in parts]
        function = ca.Function("generation", [system.x, system.p], [*outputs, ca.densify(rates)])
        return function, [Pattern(part) for part in parts]

    def state(self, p: Array, hint: Mapping[str, float] | None = None) -> Array:
        """The kept states of the resident equilibrium."""
        return self.residents.find(p, lambda y: self._rank(y, p), hint)

    def _rank(self, y: Array, p: Array) -> float:
        try:
            return self.radius(*self.matrices(y, p))
        except InputError:
            return -1.0

    def at(self, p: Array, hint: Mapping[str, float] | None = None) -> float:
        return self.radius(*self.matrices(self.state(p, hint), p))

    def matrices(self, y: Array, p: Array) -> tuple[Any, Any]:
        """F and V at the resident state `y`, sparse if large, once the conditions on them are checked."""
        *nonzeros, rates = self._evaluate(self.reduced.dynamics.lift(y[None], p)[0], p)
        new, moves, whole = (values[:-1] for values in nonzeros)
        if not (np.isfinite(new).all() and np.isfinite(moves).all() and np.isfinite(rates).all()):
            problem = f"the infected equations, or their derivatives, are not finite at the {self.what}"
            if len(y) and not y.any():
                problem = (
                    "without infection the only equilibrium has no population, which otherwise dies out or grows "
                    "without bound. Write the model in fractions of the population, or give it a constant inflow."
                )
            raise InputError(problem)
        if rates.any():
            name = self.names[int(np.flatnonzero(rates)[0])]
            equation = to_text(self.system.structure.equations[name.partition("[")[0]])
            raise InputError(
                f"the model has no {self.what}: with {listing(self.names)} at zero, {name}' = {equation} is "
                f"{rates[rates != 0][0]:.6g}, not 0. Infection that comes from outside leaves no threshold; set that "
                "inflow to 0 to get R0."
            )
        self._check_signs(new, moves, whole)
        convert = Pattern.sparse if self.is_large else Pattern.dense
        return convert(self._patterns[0], new), convert(self._patterns[1], moves)

    def _check_signs(self, new: Array, moves: Array, whole: Array) -> None:
        names, (of_new, of_moves, of_whole) = self.names, self._patterns
        outside = np.ones(len(self.system.state_names), dtype=bool)
        outside[self.positions] = False
        for k in np.flatnonzero((np.abs(whole) > 0) & outside[of_whole.columns])[:1]:
            source = self.system.state_names[of_whole.columns[k]]
            raise InputError(
                f"{names[of_whole.rows[k]]} is fed by {source}, so {source} must be among the {self._role} states too"
            )
        for k in np.flatnonzero(new < -_ROUNDING * np.abs(new).max(initial=0))[:1]:
            raise InputError(
                f"new infections in {names[of_new.rows[k]]} fall as {names[of_new.columns[k]]} rises, "
                f"which van den Driessche and Watmough's conditions forbid. {_OVERRIDE}"
            )
        off_diagonal = of_moves.rows != of_moves.columns
        for k in np.flatnonzero(off_diagonal & (moves > _ROUNDING * np.abs(moves).max(initial=0)))[:1]:
            raise InputError(
                f"{names[of_moves.rows[k]]} loses members in proportion to {names[of_moves.columns[k]]}, even when "
                f"empty, which van den Driessche and Watmough's conditions forbid. {_OVERRIDE}"
            )

    def radius(self, new: Any, moves: Any) -> float:
        """ρ(F V⁻¹)."""
        solve = solvers(moves)
        # V has no positive entry off its diagonal, so it is an M-matrix exactly if this residence time is positive.
        times = solve[0](np.ones(moves.shape[0])) if solve else moves.diagonal()
        if solve is None or not (times > 0).all():
            trapped = [name for name, time in zip(self.names, times, strict=True) if not time > 0] or self.names
            raise InputError(
                f"{listing(trapped)} would not die out even without new infections, so the matrix of transfers is "
                f"not an M-matrix: a state has no way out, or a transfer creates infection. {_OVERRIDE}"
            )
        if not self.is_large:
            return float(np.abs(np.linalg.eigvals(solve[0](new))).max())
        if not new.count_nonzero():
            return 0.0
        if (found := perron_root(new, np.ones(new.shape[0]), moves)) is None:
            raise NumericalError("the spectral radius of the next-generation matrix did not converge")
        return found[0]
