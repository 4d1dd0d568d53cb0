"""R0 = ρ(F V⁻¹), the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002).

At the disease-free state, F is the Jacobian of the new infections and -V that of all other terms.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import casadi as ca
import numpy as np

from bifurcation.epidemic import proportions
from bifurcation.epidemic.resident import IN_FRACTIONS, Residents
from bifurcation.epidemic.splitting import split_structure
from bifurcation.errors import InputError, NumericalError, listing
from bifurcation.frozen import Array
from bifurcation.linalg.algebra import algebra_for, algebra_of
from bifurcation.linalg.pattern import Pattern, jacobian, nonzeros_of
from bifurcation.model.model import Model, require_model
from bifurcation.system.changes import Ranges
from bifurcation.system.evaluator import Evaluator, dense_function, evaluate_many
from bifurcation.system.reduction import reduce_model, stage_rates
from bifurcation.system.system import compile_model

_ROUNDING = 1e-12  # of the largest entry; a smaller one has no sign
_OVERRIDE = "Check `infected`, or state the split in [new_infections]."


class NextGeneration:
    """For the equations `infected` of an autonomous model, at any parameter values within `ranges`."""

    def __init__(self, model: Model, infected: Sequence[str], ranges: Ranges | None = None) -> None:
        self.model, self.system = model, compile_model(model)
        self.what = "disease-free state" if set(infected) == set(model.infected) else "state free of the invader"
        self._role = "infected" if self.what == "disease-free state" else "invading"
        self.positions = self.system.positions(infected)
        self.names = [self.system.state_names[index] for index in self.positions]
        self.algebra = algebra_for(len(self.positions))
        self._stages = stage_rates(model, ranges)
        key = (tuple(infected), tuple(self._stages.items()))
        staged = replace(model._structure, equations=model._structure.equations | self._stages)
        self.split = self.system.cached(("staged split", key), lambda: split_structure(staged, infected))
        self._equations = [staged.equations[name] for name in infected]
        function, self._patterns = self.system.cached(("next generation", key), self._compile)
        self._evaluate = Evaluator(function)
        self.reduced = reduce_model(model, ranges, without=self.positions)
        self.residents = Residents(self.reduced, self.what)
        if self.system.delays:
            self._refuse_delay_integrals()

    def _compile(self) -> tuple[Any, list[Pattern]]:
        system, chosen = self.system, self.positions.tolist()
        rates = system.stack(system.steady, self._equations) if self._stages else system.steady_rate[chosen]
        feeds = jacobian(ca.substitute(rates, system.x[chosen], ca.SX.zeros(len(chosen))), system.x)
        new = jacobian(system.stack(system.steady, self.split.new.values()), system.x[chosen])
        moves = -jacobian(system.stack(system.steady, self.split.other.values()), system.x[chosen])
        # A state on which no infection depends, such as a count of cases, may have no way out; any will do.
        ends = np.logical_not(ca.which_depends(rates, system.x[chosen], 1, False))
        parts = [new, moves + ca.diag(ca.sparsify(ca.DM(ends * 1.0))), feeds]
        outputs = [nonzeros_of(part) for part in parts]
        function = ca.Function("generation", [system.x, system.p], [*outputs, ca.densify(rates)])
        return function, [Pattern(part) for part in parts]

    def _refuse_delay_integrals(self) -> None:
        """If all who enter an infectious state leave it after a delay, F = V and R0 would be 1 at any values."""
        system, p = self.system, self.reduced.p
        infected = system.x[self.positions.tolist()]
        slopes = ca.jacobian(system.delayed, infected)
        outputs = [system.steady_rate[self.positions.tolist()], ca.sum1(ca.fabs(slopes)).T]
        function = system.cached(("delayed by", *self.names), lambda: dense_function([system.x, system.p], outputs))
        x = np.random.default_rng(0).uniform(0.5, 2, (4, len(system.state_names)))
        x[0, self.positions] = 0
        rates, effects = evaluate_many(function, x, p)
        stuck = (np.abs(rates[1:]) <= _ROUNDING * np.abs(self._evaluate(x[1], p)[0]).max()).all(axis=0)
        stuck &= ~np.isin(self.positions, system.positions(self._stages))
        for k in np.flatnonzero(stuck & (np.abs(effects[0]) > 0))[:1]:
            name = self.names[k]
            raise InputError(
                f"all who enter {name} leave it after a delay, so {name} is an integral over the past, and its "
                "equation alone gives no R0. Add a death rate mu, however small: "
                f"{name}' = inflow - exp(-mu*tau)*delay(inflow, tau) - mu*{name}."
            )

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
        return self.matrices_at(self.reduced.dynamics.lift(y[None], p)[0], p)

    def matrices_at(self, whole_state: Array, p: Array) -> tuple[Any, Any]:
        *nonzeros, rates = self._evaluate(whole_state, p)
        new, moves, feeds = (values[:-1] for values in nonzeros)
        if not (np.isfinite(new).all() and np.isfinite(moves).all() and np.isfinite(rates).all()):
            problem = f"the infected equations, or their derivatives, are not finite at the {self.what}"
            if self.reduced.dynamics.size and not whole_state[self.reduced.dynamics.kept].any():
                raise InputError(
                    "without infection the only equilibrium has no population, which otherwise dies out or grows "
                    f"without bound. {IN_FRACTIONS}"
                )
            raise InputError(problem)
        if rates.any():
            name = self.names[int(np.flatnonzero(rates)[0])]
            raise InputError(
                f"the model has no {self.what}: with {listing(self.names)} at zero, {name}' is "
                f"{rates[rates != 0][0]:.6g}, not 0. Infection that comes from outside leaves no threshold; set "
                f"{' or '.join(self._inflow_switches(whole_state, p)[:3]) or 'that inflow to 0'} to get R0."
            )
        self._check_signs(new, moves, feeds)
        return self.algebra.matrix(self._patterns[0], new), self.algebra.matrix(self._patterns[1], moves)

    def _inflow_switches(self, x: Array, p: Array) -> list[str]:
        """The settings that stop infection from outside, but not transmission. At 1, a share leaves 1 - share empty."""
        settings = []
        for value, (index, name) in product((1, 0), enumerate(self.model.parameters)):
            new, _, _, rates = self._evaluate(x, np.where(np.arange(len(p)) == index, value, p))
            if not rates.any() and new.any():
                settings.append(f"{name} to {value}")
        return settings

    def _check_signs(self, new: Array, moves: Array, feeds: Array) -> None:
        names, (of_new, of_moves, of_feeds) = self.names, self._patterns
        for k in np.flatnonzero(np.abs(feeds) > 0)[:1]:
            source = self.system.state_names[of_feeds.columns[k]]
            raise InputError(
                f"{names[of_feeds.rows[k]]} is fed by {source}, so {source} must be among the {self._role} states too"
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
        solve = self.algebra.solvers(moves)
        # V has no positive entry off its diagonal, so it is an M-matrix exactly if this residence time is positive.
        times = solve[0](np.ones(moves.shape[0])) if solve else moves.diagonal()
        if solve is None or not (times > 0).all():
            trapped = [name for name, time in zip(self.names, times, strict=True) if not time > 0] or self.names
            raise InputError(
                f"{listing(trapped)} would not die out even without new infections, so the matrix of transfers is "
                f"not an M-matrix: a state has no way out, or a transfer creates infection. {_OVERRIDE}"
            )
        return _spectral_radius(new, moves)

    def strain_radii(self, new: Any, moves: Any) -> dict[str, float]:
        """The number of each strain's own block of F and V; empty if there are not several."""
        from bifurcation.epidemic.strains import strains_of

        radii = {}
        for strain in strains_of(self.model):
            rows = np.flatnonzero(np.isin(self.positions, self.system.positions(strain.states)))
            radii[strain.name] = _spectral_radius(new[rows][:, rows], moves[rows][:, rows])
        return radii


def require_infected(model: Model) -> None:
    if not require_model(model).infected:
        raise InputError(
            f"R0 needs the infected states: give `infected` in the model, or --infected. "
            f"The states are {listing(model.equations)}."
        )


def disease_free_generation(model: Model, ranges: Ranges | None = None) -> NextGeneration:
    """That of the model, or of its proportions if its population never comes to rest."""
    if (shares := proportions.in_proportions(model, ranges)) is None:
        return NextGeneration(model, model.infected, ranges)
    generation = NextGeneration(shares, model.infected, ranges)
    generation.reduced = replace(generation.reduced, notes=(proportions.NOTE,))
    return generation


def _spectral_radius(new: Any, moves: Any) -> float:
    if (radius := algebra_of(new).spectral_radius(new, moves)) is None:
        raise NumericalError("the spectral radius of the next-generation matrix did not converge")
    return radius
