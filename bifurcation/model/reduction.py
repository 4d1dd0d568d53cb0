"""Finds what makes a model's Jacobian singular everywhere, and removes it."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from bifurcation.errors import InputError, listing
from bifurcation.frozen import Array
from bifurcation.model.conservation import ConservedSum, conserved_sums, sample_states
from bifurcation.model.dynamics import Dynamics
from bifurcation.model.evaluator import dense_function, evaluate_many
from bifurcation.model.flows import Flow
from bifurcation.model.functions import Symbolic
from bifurcation.model.model import Model
from bifurcation.model.system import System, compile_model

_ANY_LAW_UP_TO = 600  # above this many states, only sums of a network's equations are tried
_GENERIC_FRACTIONS = (0.4142135623730951, 0.7320508075688772)


@dataclass(frozen=True)
class Reduced:
    """A model ready for analysis: its dynamics, its parameter vector, and what the user should be told."""

    model: Model
    dynamics: Dynamics
    p: Array
    notes: tuple[str, ...] = ()
    laws: tuple[ConservedSum, ...] = ()

    def index(self, parameter: str) -> int:
        return self.dynamics.system.parameter_names.index(parameter)

    @property
    def initial(self) -> Array:
        return self.dynamics.system.initial_state(self.p)[self.dynamics.kept]


def reduce_model(
    model: Model, ranges: Mapping[str, tuple[float, float]] | None = None, *, without: Array | None = None
) -> Reduced:
    """Reduce `model` in a way that holds over all of `ranges`. The states at `without` are held at zero."""
    system = compile_model(model)
    p = system.parameter_vector(model)
    ranges = ranges or {}
    ends = [_at_fraction(system, p, ranges, fraction) for fraction in (0.0, 1.0)]
    for law in (law for end in ends for law in system.laws(end)):
        if fault := law.fault():
            raise InputError(fault)
    positive = _positive_names(system, np.minimum(*ends))
    aside = system.cached("accumulating", lambda: _accumulating(system))
    zeros = () if without is None else tuple(without.tolist())
    absent = dict.fromkeys(zeros, Flow(ca.SX(0), ca.SX(0)))

    def dynamics_with(laws: tuple[ConservedSum, ...], varying: bool) -> Dynamics:
        def build() -> Dynamics:
            fixed = {law.pivot: _pivot(system, law, varying, absent) for law in laws}
            return Dynamics(system, absent | fixed, aside - set(zeros), positive)

        return system.cached(("dynamics", laws, varying, zeros, positive), build)

    dynamics = dynamics_with((), False)
    generic = [_at_fraction(system, p, ranges, fraction) for fraction in _GENERIC_FRACTIONS]
    laws = _find_laws(dynamics, generic[0])
    if zeros and laws:
        # A sum that the whole model conserves keeps its total: those who start infected still count.
        whole = system.cached(("dynamics", (), False, (), positive), lambda: Dynamics(system, {}, aside, positive))
        wider = {(law.pivot, frozenset(law.others) - set(zeros)): law for law in _find_laws(whole, generic[0])}
        laws = tuple(wider.get((law.pivot, frozenset(law.others)), law) for law in laws)
    notes = []
    if aside:
        names = listing(system.state_names[index] for index in sorted(aside))
        notes.append(f"Set aside {names}: no equation depends on these states, so they only accumulate.")
    if laws:
        _refuse_delayed_laws(system, laws, generic[0], zeros)
        notes += _total_notes(system, laws, p, zeros)
        varying = bool(ranges) and not _same(*(_find_laws(dynamics, values) for values in generic))
        dynamics = dynamics_with(laws, varying)
    return Reduced(model, dynamics, p, tuple(notes), laws)


def _at_fraction(system: System, p: Array, ranges: Mapping[str, tuple[float, float]], fraction: float) -> Array:
    moved = p.copy()
    for name, (low, high) in ranges.items():
        moved[system.parameter_names.index(name)] = low + fraction * (high - low)
        fraction = fraction**1.5  # keeps two varied parameters off the diagonal
    return moved


def _positive_names(system: System, lowest: Array) -> frozenset[str]:
    negative = {system.parameter_names[index].partition("[")[0] for index in np.flatnonzero(lowest < 0)}
    if system.network:
        negative |= {name for name, column in system.network.weights.items() if (column < 0).any()}
    signed = system.nonnegative[:: system.copies]
    negative |= {name for name, known in zip(system.structure.equations, signed, strict=True) if not known}
    roles = system.structure.roles
    return frozenset(name for name, role in roles.items() if role not in ("definition", "time")) - negative


def _accumulating(system: System) -> frozenset[int]:
    """States that nothing depends on, not even themselves, except other such states."""
    everything = ca.vertcat(system.rate, system.delayed)
    rows, columns = (np.array(side, dtype=int) for side in ca.jacobian_sparsity(everything, system.x).get_triplet())
    aside = np.zeros(everything.shape[0], dtype=bool)
    count = len(system.state_names)
    while True:
        unused = np.bincount(columns[~aside[rows]], minlength=count) == 0
        unused[system.infected] = False
        if unused.all() or np.array_equal(unused, aside[:count]):
            return frozenset(np.flatnonzero(aside).tolist())
        aside[:count] = unused


def _find_laws(dynamics: Dynamics, p: Array) -> tuple[ConservedSum, ...]:
    system = dynamics.system
    if not dynamics.size:
        return ()
    initial = np.abs(system.initial_state(p))[dynamics.kept]
    by_equation = dynamics.size > _ANY_LAW_UP_TO
    copies = system.copies if by_equation else 1
    if dynamics.size // copies > _ANY_LAW_UP_TO * 3 or dynamics.size % copies:
        return ()
    count = dynamics.size // copies + min(2 * dynamics.size // copies, 40) + 24
    states = sample_states(np.where(initial > 0, initial, 1.0), count)
    rates, gain, loss = dynamics.flows(states, p, np.linspace(0.1, 1e3, count) if system.uses_time else 0.0)
    # The pivot is the last of its law: the largest uninfected state, where subtraction loses least.
    order = np.lexsort((-np.arange(dynamics.size), initial, ~dynamics.infected))
    where = dynamics.kept.reshape(-1, copies)
    order = np.array(list(dict.fromkeys((order // copies).tolist())))
    blocks = [side.reshape(count, -1, copies) for side in (rates, gain + loss)]
    each = [side.transpose(0, 2, 1).reshape(count * copies, -1) for side in blocks]
    local = conserved_sums(each[0], each[1], order)
    laws = [
        ConservedSum(int(where[law.pivot, node]), tuple(where[list(law.others), node].tolist()), law.weights)
        for law in local
        for node in range(copies)
    ]
    if copies > 1:
        order = order[~np.isin(order, [law.pivot for law in local])]
        for law in conserved_sums(blocks[0].sum(axis=2), blocks[1].sum(axis=2), order):
            pivot, *siblings = where[law.pivot].tolist()
            weights = (*[1.0] * len(siblings), *np.repeat(law.weights, copies).tolist())
            laws.append(ConservedSum(pivot, (*siblings, *where[list(law.others)].ravel().tolist()), weights))
    return tuple(laws)


def _same(first: tuple[ConservedSum, ...], second: tuple[ConservedSum, ...]) -> bool:
    return len(first) == len(second) and all(
        one.others == two.others and np.allclose(one.weights, two.weights, rtol=1e-10, atol=0)
        for one, two in zip(first, second, strict=True)
    )


def _pivot(system: System, law: ConservedSum, varying: bool, absent: Mapping[int, Flow]) -> Flow:
    """The pivot state as the total less the others."""
    others = list(law.others)
    weights = _weights_in_parameters(system, law, absent) if varying and others else ca.SX(ca.DM(law.weights))
    total = system.initial[law.pivot]
    if not others:
        return Flow.of(total)
    total += ca.dot(weights, system.initial[others])
    terms = weights * system.x[others] * ca.DM([float(index not in absent) for index in others])
    simple = not varying and min(law.weights) > 0 and system.nonnegative[[law.pivot, *others]].all()
    if simple:
        return Flow(total, ca.sum1(terms))
    own, rest = Flow.of(total), Flow.of(terms)
    return Flow(own.gain + ca.sum1(rest.loss), own.loss + ca.sum1(rest.gain))


def _weights_in_parameters(system: System, law: ConservedSum, absent: Mapping[int, Flow]) -> Symbolic:
    """Weights that change with a varied parameter (a yield, a volume): the law solved at a few fixed states."""
    states = np.random.default_rng(1).uniform(0.3, 3, (len(law.others), len(system.state_names)))
    states[:, list(absent)] = 0
    rates = ca.horzcat(*(ca.substitute(system.steady_rate, system.x, ca.SX(ca.DM(state))) for state in states))
    rates = ca.substitute(rates, system.t, ca.SX(1.0))
    return -ca.solve(rates[list(law.others), :].T, rates[law.pivot, :].T)


def _refuse_delayed_laws(system: System, laws: tuple[ConservedSum, ...], p: Array, zeros: tuple[int, ...]) -> None:
    if not system.delays or zeros:
        return
    function = dense_function([system.x, system.z, system.p, system.t], [system.rate])
    generator = np.random.default_rng(2)
    x, z = (generator.uniform(0.5, 2, (3, side.shape[0])) for side in (system.x, system.z))
    rates = evaluate_many(function, x, z, p, np.zeros(1))[0]
    for law in laws:
        terms = rates[:, [law.pivot, *law.others]] * [1.0, *law.weights]
        if (np.abs(terms.sum(axis=1)) > 1e-9 * np.abs(terms).sum(axis=1)).any():
            raise InputError(
                f"{law.text(system.state_names)} is conserved only together with what is inside a delay, so the "
                "equilibria depend on the whole history. Add births and deaths (a kernel's decay), or replace one "
                "state by the total less the others, with the delayed class written as tau*delay(inflow, kernel) "
                "for a uniform kernel of mean tau/2."
            )


def _total_notes(system: System, laws: tuple[ConservedSum, ...], p: Array, zeros: tuple[int, ...]) -> list[str]:
    initial = system.initial_state(p)
    notes = []
    for law in laws:
        members = np.array([law.pivot, *law.others])
        text = law.text(system.state_names)
        if zeros and not np.isin(members, zeros).any():
            text = f"Without infection, {text}"
        given = members[system.initial_given[members]]
        total = initial[members] @ [1.0, *law.weights]
        # A lone state, like R in an epidemic without births, starts empty if another uninfected one is given.
        witnesses = np.flatnonzero(system.initial_given) if zeros and not law.others else given
        if len(given) < len(members) and np.isin(witnesses, system.infected).all():
            names = listing(system.state_names[index] for index in sorted(members))
            raise InputError(
                f"{text} is conserved, so the answer depends on its total. Give [initial] values for {names}."
            )
        missing = listing(system.state_names[index] for index in members if index not in given)
        assumed = f", with 0 for {missing}" if missing else ""
        amount = "" if ca.depends_on(system.initial[members.tolist()], system.p) else f", {total:.10g},"
        notes.append(f"{text} is conserved; its total{amount} comes from [initial]{assumed}.")
    return notes if len(notes) <= 4 else [*notes[:3], f"{len(notes) - 3} more sums are conserved in the same way."]
