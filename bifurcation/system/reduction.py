"""Finds what makes a model's Jacobian singular everywhere, and removes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import casadi as ca
import numpy as np

from bifurcation.errors import InputError, listing
from bifurcation.frozen import Array
from bifurcation.model.expression import Expression
from bifurcation.model.functions import Symbolic
from bifurcation.model.model import Model
from bifurcation.model.structure import Structure
from bifurcation.system.conservation.elimination import Laws, find_laws, laws_at_rest, same_laws
from bifurcation.system.conservation.first_cases import FirstCase, first_cases, start_without
from bifurcation.system.conservation.laws import ConservedSum, sample_states
from bifurcation.system.conservation.totals import first_case_notes, refuse_delayed_laws, total_notes, uncounted_notes
from bifurcation.system.dynamics import Dynamics
from bifurcation.system.flows import Flow
from bifurcation.system.regimes import regimes
from bifurcation.system.system import System, compile_model

_GENERIC_FRACTIONS = (0.4142135623730951, 0.7320508075688772)


class Part(Enum):
    """Which of a model's equilibria a reduction is for."""

    ALL = auto()
    DISEASE_FREE = auto()
    ENDEMIC = auto()


@dataclass(frozen=True)
class Reduced:
    """A model ready for analysis: its dynamics, its parameter vector, and what the user should be told."""

    model: Model
    dynamics: Dynamics
    p: Array
    notes: tuple[str, ...] = ()
    laws: Laws = ()
    first_cases: tuple[FirstCase, ...] = ()
    part: Part = Part.ALL

    def index(self, parameter: str) -> int:
        return self.dynamics.system.parameter_names.index(parameter)

    @property
    def initial(self) -> Array:
        return _start_values(self.dynamics.system, self.first_cases, self.p)[self.dynamics.kept]

    def covers(self, face: Array) -> bool:
        """Whether the equilibria at which the states `face` are present belong to this reduction."""
        return self.part is Part.ALL or bool((face & self.dynamics.infected).any()) == (self.part is Part.ENDEMIC)


def reduce_model(
    model: Model, ranges: Mapping[str, tuple[float, float]] | None = None, *, without: Array | None = None
) -> Reduced:
    """Reduce `model` in a way that holds over all of `ranges`. The states at `without` are held at zero."""
    reducer = _Reducer(model, ranges or {})
    if without is None:
        return reducer.whole()
    zeros = tuple(without.tolist())
    return reducer.without(zeros, *reducer.find_laws(zeros), Part.ALL)


def disease_free_part(whole: Reduced, ranges: Mapping[str, tuple[float, float]] | None = None) -> Reduced | None:
    """The model with the totals fixed that are conserved only without infection. The infected states remain.

    Its disease-free equilibria are those of R0, and have the model's own stability. None if there is no such total,
    or no [initial]. Raises if [initial] does not settle the total.
    """
    system = whole.dynamics.system
    if not (zeros := tuple(system.infected.tolist())) or not system.initial_given.any():
        return None
    x = sample_states(np.ones(whole.dynamics.size), 4) * ~whole.dynamics.infected
    reducer = _Reducer(whole.model, ranges or {})
    if any(np.nan_to_num(whole.dynamics.flows(x, p)[0][:, whole.dynamics.infected]).any() for p in reducer.generic):
        return None  # infection comes from outside
    laws, varying = reducer.find_laws(zeros)
    if len(laws) <= sum(law.pivot not in zeros for law in whole.laws):
        return None
    return reducer.without(zeros, laws, varying, Part.DISEASE_FREE)


def has_ties(model: Model, ranges: Mapping[str, tuple[float, float]] | None = None) -> bool:
    """Whether the model is analysed with the contents of its delays tied to their integrals."""
    return _Reducer(model, ranges or {}).system is not compile_model(model)


def stage_rates(model: Model, ranges: Mapping[str, tuple[float, float]] | None = None) -> dict[str, Expression]:
    """For each state that is left only through a delay, the rate of an ordinary stage that has the same R0."""
    if not (system := compile_model(model)).delays:
        return {}
    from bifurcation.system.delays.closure import as_stages

    return as_stages(system, _Reducer(model, ranges or {}).generic)


def laws_at(model: Model, zeros: Array) -> Laws:
    """The sums that are conserved while the states `zeros` are 0."""
    return _Reducer(model, {}).find_laws(tuple(zeros.tolist()))[0]


class _Reducer:
    def __init__(self, model: Model, ranges: Mapping[str, tuple[float, float]]) -> None:
        self.model = model
        self.system = system = compile_model(model)
        self.p = p = system.parameter_vector(model)
        ends = [_at_fraction(system, p, ranges, fraction) for fraction in (0.0, 1.0)]
        for law in (law for end in ends for law in system.laws(end)):
            if fault := law.fault():
                raise InputError(fault)
        self.positive = _positive_names(system, np.minimum(*ends))
        first, second = (_at_fraction(system, p, ranges, fraction) for fraction in _GENERIC_FRACTIONS)
        limits = {system.parameter_names.index(name): span for name, span in ranges.items()}
        self.regimes = list(regimes(system, first, limits))
        self.generic = [*self.regimes, second] if ranges else self.regimes
        if system.delays and not system.pulses:
            from bifurcation.system.delays.closure import with_ties

            self.system = with_ties(model, self.generic, ends, set_aside(system))
        self.aside = set_aside(self.system)

    def whole(self) -> Reduced:
        system = self.system
        laws, varying = self.find_laws(())
        if laws:
            refuse_delayed_laws(system, laws, self.generic[0])
        notes = self._notes(laws)
        return Reduced(self.model, self._dynamics((), laws, varying), self.p, tuple(notes), laws)

    def without(self, zeros: tuple[int, ...], laws: Laws, varying: bool, part: Part) -> Reduced:
        system, notes = self.system, self._notes(())
        cases: tuple[FirstCase, ...] = ()
        if laws:
            refuse_delayed_laws(system, laws, self.generic[0], zeros)
            whole = [law for law in self.find_laws(())[0] if law.others and law.pivot not in zeros]
            known = {frozenset(law.members).difference(zeros) for law in whole}
            further = [law for law in laws if frozenset(law.members) not in known]
            cases = first_cases(system, zeros, whole, self.generic[0], on_continuum=bool(further))
            start, values = start_without(system, zeros, cases), _start_values(system, cases, self.p)
            notes = self._notes(whole) + total_notes(system, further, start, values, without_infection=True)
            notes += first_case_notes(system, further, cases)
            notes += uncounted_notes(system, zeros, cases, self.p) if further else []
        dynamics = self._dynamics(zeros, laws, varying, cases, held=part is not Part.DISEASE_FREE)
        return Reduced(self.model, dynamics, self.p, tuple(notes), laws, cases, part)

    def find_laws(self, zeros: tuple[int, ...]) -> tuple[Laws, bool]:
        """The sums conserved over all the ranges, and whether their weights vary there."""
        dynamics, found = self._dynamics(zeros), []
        for p in self.generic:
            if not (laws := laws_at_rest(dynamics, p) if zeros else find_laws(dynamics, p)):
                return (), False
            found.append(laws)
        # A term that is off in part of a range adds a law there only.
        fewest = min(found, key=len)
        return fewest, not all(same_laws(fewest, laws) for laws in found if len(laws) == len(fewest))

    def _dynamics(
        self,
        zeros: tuple[int, ...],
        laws: Laws = (),
        varying: bool = False,
        cases: tuple[FirstCase, ...] = (),
        held: bool = True,
    ) -> Dynamics:
        """`laws` hold while the states `zeros` are 0; if `held`, those states are eliminated."""
        system = self.system

        def build() -> Dynamics:
            start = start_without(system, zeros, cases)
            fixed = dict.fromkeys(zeros if held else (), Flow(ca.SX(0), ca.SX(0)))
            fixed |= {law.pivot: _pivot(system, law, varying, zeros, start) for law in laws}
            return Dynamics(system, fixed, self.aside - set(zeros if held else ()), self.positive)

        # The key holds all that `build` reads, so no value from another call can come back.
        return system.cached(("dynamics", zeros, laws, varying, cases, held, self.positive), build)

    def _notes(self, laws: Sequence[ConservedSum]) -> list[str]:
        system = self.system
        notes = list(system.notes)
        notes += total_notes(system, laws, system.initial, system.initial_state(self.p)) if laws else []
        if not self.aside:
            return notes
        names = listing(system.state_names[index] for index in sorted(self.aside))
        return [f"Set aside {names}: no equation depends on these states, so they only accumulate.", *notes]


def _start_values(system: System, cases: Sequence[FirstCase], p: Array) -> Array:
    initial = system.initial_state(p)
    start = initial.copy()
    for first in cases:
        start[first.origin] += first.weight * initial[first.case]
        start[first.case] = 0
    return start


def _at_fraction(system: System, p: Array, ranges: Mapping[str, tuple[float, float]], fraction: float) -> Array:
    moved = p.copy()
    for name, (low, high) in ranges.items():
        moved[system.parameter_names.index(name)] = low + fraction * (high - low)
        fraction = fraction**1.5  # keeps two varied parameters off the diagonal
    return moved


def _positive_names(system: System, lowest: Array) -> frozenset[str]:
    below = [system.parameter_names[index] for index in np.flatnonzero(lowest < 0)]
    # With and without its node: c[North] belongs to c, and c[child,North] to c[child].
    negative = {name for full in below for name in (full, full.partition("[")[0], full.rpartition(",")[0] + "]")}
    if system.network:
        negative |= {name for name, column in system.network.weights.items() if (column < 0).any()}
    signed = system.nonnegative[:: system.copies]
    negative |= {name for name, known in zip(system.structure.equations, signed, strict=True) if not known}
    roles = system.structure.roles
    return frozenset(name for name, role in roles.items() if role not in ("definition", "time")) - negative


def set_aside(system: System) -> frozenset[int]:
    """The positions of the states that only accumulate."""
    return system.cached("accumulating", lambda: _accumulating(system))


def _accumulating(system: System) -> frozenset[int]:
    """States that nothing depends on, not even themselves, except other such states. They may be infected."""
    everything = ca.vertcat(system.steady_rate if system.pulses else system.rate, system.delayed)
    rows, columns = (np.array(side, dtype=int) for side in ca.jacobian_sparsity(everything, system.x).get_triplet())
    is_reset = (rows == columns) & np.isin(columns, system.positions(_counters(system.structure)))
    rows, columns = rows[~is_reset], columns[~is_reset]
    aside = np.zeros(everything.shape[0], dtype=bool)
    count = len(system.state_names)
    while True:
        unused = np.bincount(columns[~aside[rows]], minlength=count) == 0
        if unused[system.infected].all():  # infection that never spreads is still what the model is about
            unused[system.infected] = False
        if unused.all() or np.array_equal(unused, aside[:count]):
            return frozenset(np.flatnonzero(aside).tolist())
        aside[:count] = unused


def _counters(structure: Structure) -> set[str]:
    """The states that pulses set afresh, and that only accumulate in between, like the cases of one year."""
    values = [(name, value) for pulse in structure.pulses for name, value in pulse.set.items()]
    values += [(name, structure.equations[name]) for name, _ in values]
    return {name for name, _ in values} - {name for name, value in values if name in structure.reach(value)}


def _pivot(system: System, law: ConservedSum, varying: bool, zeros: Sequence[int], start: Symbolic) -> Flow:
    """The pivot state as the total less the others."""
    others = list(law.others)
    weights = _weights_in_parameters(system, law, zeros) if varying and others else ca.SX(ca.DM(law.weights))
    total = start[law.pivot]
    if not others:
        return Flow.of(total)
    total += ca.dot(weights, start[others])
    terms = weights * system.x[others]
    simple = not varying and min(law.weights) > 0 and system.nonnegative[[law.pivot, *others]].all()
    if simple:
        return Flow(total, ca.sum1(terms))
    own, rest = Flow.of(total), Flow.of(terms)
    return Flow(own.gain + ca.sum1(rest.loss), own.loss + ca.sum1(rest.gain))


def _weights_in_parameters(system: System, law: ConservedSum, zeros: Sequence[int]) -> Symbolic:
    """Weights that change with a varied parameter (a yield, a volume): the law solved at a few fixed states."""
    states = np.random.default_rng(1).uniform(0.3, 3, (len(law.others), len(system.state_names)))
    states[:, list(zeros)] = 0
    rates = ca.horzcat(*(ca.substitute(system.steady_rate, system.x, ca.SX(ca.DM(state))) for state in states))
    rates = ca.substitute(rates, system.t, ca.SX(1.0))
    return -ca.solve(rates[list(law.others), :].T, rates[law.pivot, :].T)
