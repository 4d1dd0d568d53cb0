"""Ties the contents of a delay to their integral, where the printed equations leave them free.

Without deaths, X' = g - K * g holds for X = ∫ g P + any constant, so every state would be an equilibrium. Adding
(∫ g P - X) / time to the rate changes no solution with the right constant, and draws all others to it (Baumgarte,
Computer Methods in Applied Mechanics and Engineering 1, 1972). The same ties a sum such as S + I to its total, where
the rest of the population waits in a delay that has no state of its own. Each tie adds the root -1/time, and no other.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bifurcation.errors import InputError, listing
from bifurcation.frozen import Array
from bifurcation.model.expression import (
    Call,
    Expression,
    Name,
    Number,
    is_call,
    negative,
    substitute,
    total,
    undelayed,
    written_out,
)
from bifurcation.model.model import Model
from bifurcation.model.structure import KernelTrees
from bifurcation.model.survival import tabulate
from bifurcation.system.conservation.laws import ConservedSum, conserved_sums, sample_states
from bifurcation.system.delays.contents import CANCELS_WITHIN, Balance, Holder
from bifurcation.system.delays.distributions import residual_survival
from bifurcation.system.delays.transforms import Table
from bifurcation.system.evaluator import dense_function, evaluate_many
from bifurcation.system.system import System, compile_model

_MOST_EQUATIONS = 600  # as in the search for plain conserved sums
_SPARE_SAMPLES = 40
_SHORTEST_TIME = 0.01  # of the longest mean, added to the time of a tie where the delay may be 0

Weights = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Tie:
    """Draws Σ `weights` × states + the contents of `inflows` to its value at the start, or to 0 if `is_holder`.

    Each state in `moved` gains its weight × that sum's excess / `time`.
    """

    weights: Weights
    inflows: tuple[tuple[KernelTrees, Expression], ...]
    moved: Weights
    time: Expression
    is_holder: bool


class TiedSystem(System):
    """A model's system with its `ties`. `notes` tell the user of them."""

    def __init__(self, variant: Model, plain: System, ties: Sequence[Tie]) -> None:
        super().__init__(variant, like=plain)
        self.notes = _notes(ties)
        self.times = dense_function([self.p], [self.stack(self.steady, [tie.time for tie in ties])])


def false_roots(system: System, p: Array) -> Array:
    """The characteristic roots that belong to the ties, and not to the model."""
    return -1 / evaluate_many(system.times, p[None])[0][0] if isinstance(system, TiedSystem) else np.empty(0)


def without_false(roots: Array, false: list[float], within: float) -> Array:
    """Each of `false` takes away one root that is this near it, in relative terms, and then leaves the list."""
    for root in list(false):
        if len(roots) and (gaps := np.abs(roots - root)).min() <= within * abs(root):
            roots = np.delete(roots, gaps.argmin())
            false.remove(root)
    return roots


def with_ties(model: Model, generic: Sequence[Array], ends: Sequence[Array], aside: frozenset[int]) -> System:
    """The model's system, with the ties that hold at all of `generic`. `aside` are the states that only accumulate."""
    system = compile_model(model)
    if not (ties := _Search(system, generic, ends, aside).ties() if Balance.of(system, generic[0]) else ()):
        return system
    return system.cached(("tied", ties), lambda: _tied(model, system, ties))


def closed_holders(balances: Sequence[Balance]) -> list[Holder]:
    found = [[holder for holder in balance.holders() if holder.is_closed] for balance in balances]
    return [holder for holder in found[0] if all(holder.name in (other.name for other in own) for own in found)]


def as_stages(system: System, generic: Sequence[Array]) -> dict[str, Expression]:
    """For each closed holder, a rate at which it empties like an ordinary stage of the same mean.

    That has the same equilibria, and so the same R0.
    """
    if not (balances := [balance for p in generic if (balance := Balance.of(system, p))]):
        return {}
    outflows, rates = balances[0].outflows, {}
    for holder in closed_holders(balances):
        parts, kernels = outflows.known[holder.name], [outflows.kernels[index] for index in holder.order]
        time, gains = kernels[-1].mean, list(parts.now)
        if len(kernels) == 2 and not holder.has_inflow_now:
            time, gains = total([time, _times(-1, kernels[0].mean)]), list(parts.delayed[kernels[0]])
        elif len(kernels) > 1:
            gains = [
                Call("/", (Call("*", (kernel.mean, _times(-1, term))), time))
                for kernel in kernels
                for term in parts.delayed[kernel]
            ]
        rates[holder.name] = total([*gains, _times(-1, Call("/", (Name(holder.name), time)))])
    return rates


class _Search:
    def __init__(self, system: System, generic: Sequence[Array], ends: Sequence[Array], aside: frozenset[int]) -> None:
        self.system, self.names = system, list(system.structure.equations)
        self.balances = [Balance(system, p) for p in generic]
        self.balance, self.outflows = self.balances[0], self.balances[0].outflows
        self.means = np.array([[law.mean for law in Balance(system, p).laws] for p in ends])
        self.holders = closed_holders(self.balances)
        self.aside = {self.names[index // system.copies] for index in aside}

    def ties(self) -> tuple[Tie, ...]:
        moved = {holder.name: {holder.name: -1.0} for holder in self.holders}
        sums = []
        for law in self._steady_laws():
            pivot = self.names[law.pivot]
            weights = {pivot: 1.0} | {self.names[k]: weight for k, weight in zip(law.others, law.weights, strict=True)}
            if not all(self.balance.exact.get(name) for name in weights if name in self.outflows.parts):
                continue
            for holder in reversed(self.holders):
                if weight := self._share(weights, holder):
                    weights[holder.name] = weight
            if not (kernels := self._kernels(weights)):  # a plain conserved sum, which the holders' ties must keep
                for name in weights.keys() & moved.keys():
                    moved[name][pivot] = weights[name]
            elif pivot not in self.aside and self._has_total(weights, kernels):
                sums.append(self._tie(weights, {pivot: -1.0}, is_holder=False))
        return (*(self._tie({name: 1.0}, own, is_holder=True) for name, own in moved.items()), *sums)

    def _steady_laws(self) -> list[ConservedSum]:
        """The sums of other states that are constant while the past equals the present, at all parameter values.

        A pivot is a state that only accumulates, or else the one that reduction would eliminate.
        """
        system, held = self.system, {holder.name for holder in self.holders}
        if len(self.names) > _MOST_EQUATIONS:
            return []
        initial = np.abs(system.initial_state(self.balance.p))
        x = sample_states(np.where(initial > 0, initial, 1.0), len(self.names) + _SPARE_SAMPLES)
        infected = np.isin(np.arange(len(initial)), system.infected)[:: system.copies]
        sizes = initial.reshape(len(self.names), -1).sum(axis=1)
        order = np.lexsort((-np.arange(len(sizes)), sizes, ~infected, np.isin(self.names, list(self.aside))))
        order = np.array([index for index in order if self.names[index] not in held], dtype=int)
        found = [conserved_sums(*balance.steady_rates(x), order) if len(order) else [] for balance in self.balances]
        return [law for law in found[0] if all(any(_is_same(law, other) for other in own) for own in found)]

    def _delayed(self, weights: dict[str, float]) -> tuple[Array, Array]:
        """The delayed parts of a sum's rate for each kernel, and the sizes of their terms."""
        row = np.array([weights.get(name, 0.0) for name in self.outflows.known])
        delayed = self.balance.delayed.reshape(len(row), len(self.outflows.kernels), -1)
        return np.tensordot(row, delayed, 1), np.tensordot(np.abs(row), np.abs(delayed), 1)

    def _kernels(self, weights: dict[str, float]) -> list[int]:
        parts, sizes = self._delayed(weights)
        return np.flatnonzero((np.abs(parts) > CANCELS_WITHIN * sizes).any(axis=1)).tolist()

    def _share(self, weights: dict[str, float], holder: Holder) -> float:
        """The weight with which a holder accounts for all that a sum has in the holder's longest delay; else 0."""
        if (last := holder.order[-1]) not in self._kernels(weights):
            return 0.0
        part, own = self._delayed(weights)[0][last], self._delayed({holder.name: 1.0})[0][last]
        share = float(f"{-(part @ own) / (own @ own):.12g}")
        return 0.0 if last in self._kernels(weights | {holder.name: share}) else share

    def _has_total(self, weights: dict[str, float], kernels: list[int]) -> bool:
        """Whether the total is an expression of the parameters. Raises if [initial] says too little for it."""
        system, members = self.system, self.system.positions(weights)
        if np.isin(members[system.initial_given[members]], system.infected).all():
            raise InputError(
                f"{_text(weights)} is conserved together with those who wait in a delay, so the answer depends on "
                f"the total. Give [initial] values for {listing(weights)}."
            )
        from_table = system.network and system.network.node_values.keys() & system.structure.equations.keys()
        return not from_table and not any(self.balance.laws[index].decay for index in kernels)

    def _tie(self, weights: dict[str, float], moved: dict[str, float], is_holder: bool) -> Tie:
        indices, inflows = self._kernels(weights), []
        for kernel in (self.outflows.kernels[index] for index in indices):
            terms = [
                _times(weight, undelayed(term))
                for name, weight in weights.items()
                if name in self.outflows.known
                for term in self.outflows.known[name].delayed.get(kernel, ())
            ]
            inflows.append((kernel, total(terms)))
        longest = max(indices, key=lambda index: self.balance.laws[index].mean)
        time, means = self.outflows.kernels[longest].mean, self.means[:, longest]
        if not means.min() > 0:
            time = total([time, Number(float(_SHORTEST_TIME * means.max() or 1.0))])
        return Tie(tuple(weights.items()), tuple(inflows), tuple(moved.items()), time, is_holder)


def _tied(model: Model, system: System, ties: Sequence[Tie]) -> System:
    old = system.structure
    structure = replace(old, equations=dict(old.equations), kernels=dict(old.kernels), roles=dict(old.roles))
    start = {name: old.initial.get(name, Number(0.0)) for name in old.equations}
    for tie in ties:
        states = [_times(weight, Name(name)) for name, weight in tie.weights]
        excess, constant = list(states), list(states)
        for kernel, inflow in tie.inflows:
            name = f"contents {len(structure.kernels)}"  # the space keeps it apart from any name of the user's
            structure.kernels[name], structure.roles[name] = _ages_of_contents(kernel, system), "kernel"
            sign, size = _sign_and_size(inflow)
            excess.append(_times(sign, Call("*", (kernel.mean, Call("delay", (size, Name(name)))))))
            constant.append(Call("*", (kernel.mean, inflow)))
        if not tie.is_holder:
            excess.append(_times(-1, substitute(written_out(total(constant), old.definitions, old.states_in), start)))
        for name, weight in tie.moved:
            pulls = [_times(weight, Call("/", (term, tie.time))) for term in excess]
            structure.equations[name] = total([structure.equations[name], *pulls])
    structure.balances = structure.equations
    variant = copy.copy(model)
    vars(variant)["_structure"] = structure
    return TiedSystem(variant, system, ties)


def _notes(ties: Sequence[Tie]) -> tuple[str, ...]:
    holders = [tie.weights[0][0] for tie in ties if tie.is_holder]
    notes = []
    if holders:
        notes.append(f"The equations make {listing(holders)} the contents of a delay, which are taken as an integral.")
    if sums := [_text(dict(tie.weights)) for tie in ties if not tie.is_holder]:
        notes.append(
            f"Together with those who wait in a delay, {listing(sums)} is conserved. The total comes from [initial], "
            "which is taken to have held before the start too."
        )
    return tuple(notes)


def _ages_of_contents(kernel: KernelTrees, system: System) -> KernelTrees:
    """The law with the density P(a) / mean, which is that of the ages of those who wait."""
    if kernel.law == "exponential":
        return KernelTrees("exponential", kernel.mean)
    if kernel.law == "fixed":
        return KernelTrees("uniform", Call("/", (kernel.mean, Number(2.0))))
    if not (shape := system.steady.value(kernel.shape)).is_constant():
        raise InputError("the contents of a gamma delay are followed only if its shape is written as a number")
    mean, table = _residual_table(kernel.law, float(shape), kernel.table)
    return KernelTrees("survival", Call("*", (Number(mean), kernel.mean)), table=table)


@lru_cache(maxsize=16)
def _residual_table(law: str, shape: float, table: Table) -> tuple[float, Table]:
    return tabulate(residual_survival(law, shape, table))


def _times(weight: float, tree: Expression) -> Expression:
    sign, size = _sign_and_size(tree)
    size = size if abs(weight) == 1 else Call("*", (Number(abs(weight)), size))
    return size if sign * weight > 0 else negative(size)


def _sign_and_size(tree: Expression) -> tuple[int, Expression]:
    if is_call(tree, "neg"):
        sign, size = _sign_and_size(tree.args[0])
        return -sign, size
    return 1, tree


def _is_same(one: ConservedSum, other: ConservedSum) -> bool:
    pairs = zip(one.weights, other.weights, strict=False)
    return one.members == other.members and all(math.isclose(*pair, rel_tol=CANCELS_WITHIN) for pair in pairs)


def _text(weights: dict[str, float]) -> str:
    names, values = zip(*weights.items(), strict=True)
    return ConservedSum(0, tuple(range(1, len(names))), values[1:]).text(names)
