"""The sums that a model conserves, and which state of each is eliminated."""

import numpy as np

from bifurcation.frozen import Array
from bifurcation.linalg.blocks import diagonal_blocks
from bifurcation.model.network import Network
from bifurcation.system.conservation.laws import ConservedSum, conserved_sums, sample_states
from bifurcation.system.dynamics import Dynamics

_ANY_LAW_UP_TO = 600  # above this many states, only sums of a network's equations are tried
_SAME_WEIGHT = 1e-10  # relative; ten times the error of a fitted weight

Laws = tuple[ConservedSum, ...]


def laws_at_rest(dynamics: Dynamics, p: Array) -> Laws:
    """The sums that are conserved on the way from [initial] to rest, which may leave some states empty throughout."""
    laws, empty = find_laws(dynamics, p, settling=True), _never_filled(dynamics, p)
    if empty.all() or not empty.any():
        return laws
    more = find_laws(dynamics, p, settling=True, empty=empty)
    # Other weights may have to be solved for in the parameters, which needs a law that holds at every state.
    are_plain = all(abs(weight) == 1 for law in more for weight in law.weights)
    return more if are_plain and len(more) > len(laws) else laws


def find_laws(dynamics: Dynamics, p: Array, settling: bool = False, empty: Array | None = None) -> Laws:
    """If `settling`, no state that ends empty is made a pivot. The laws need hold only while `empty` states are 0."""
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
    if empty is not None:
        states[:, empty] = 0
    rates, gain, loss = dynamics.flows(states, p, np.linspace(0.1, 1e3, count) if system.uses_time else 0.0)
    # The pivot is the last of its law: the largest uninfected state, where subtraction loses least.
    lasting = _lasting(dynamics, states[0], p) if settling else ~dynamics.infected
    order = np.lexsort((-np.arange(dynamics.size), initial, lasting))
    order = order if empty is None else order[~empty[order]]
    where = dynamics.kept.reshape(-1, copies)
    order = np.array(list(dict.fromkeys((order // copies).tolist())))
    blocks = [side.reshape(count, -1, copies) for side in (rates, gain + loss)]
    laws = []
    for groups in _groupings(system.network) if copies > 1 else [[np.zeros(1, dtype=int)]]:
        sums = (np.vstack([side[:, :, nodes].sum(axis=2) for nodes in groups]) for side in blocks)
        found = conserved_sums(next(sums), next(sums), order) if len(order) else []
        for law in found:
            sizes = initial.reshape(-1, copies)[law.pivot]
            laws += [_summed(law, where[:, nodes[np.argsort(-sizes[nodes], kind="stable")]]) for nodes in groups]
        order = order[~np.isin(order, [law.pivot for law in found])]
    return tuple(laws)


def _groupings(network: Network | None) -> list[list[Array]]:
    """The nodes over which a sum may run, from the finest: each alone, then the islands of each kind of road."""
    assert network is not None
    ends, count = np.array(network.endpoints(), dtype=int), len(network.nodes)
    roads = [ends[:, :0], *(ends[:, weights != 0] for weights in network.weights.values()), ends]
    return sorted((diagonal_blocks(count, *np.hstack([kind, kind[::-1]])) for kind in roads), key=len, reverse=True)


def _summed(law: ConservedSum, where: Array) -> ConservedSum:
    """A law among equations, as one among their states. `where` has a row for each equation, of those at some nodes."""
    pivot, *siblings = where[law.pivot].tolist()
    weights = (*[1.0] * len(siblings), *np.repeat(law.weights, where.shape[1]).tolist())
    return ConservedSum(pivot, (*siblings, *where[list(law.others)].ravel().tolist()), weights)


def _never_filled(dynamics: Dynamics, p: Array) -> Array:
    """States that start empty, stay so, and would fade anyway, such as the alarm that only cases raise."""
    system = dynamics.system
    if system.delays or not dynamics.effort.every_face or not dynamics.size:
        return np.zeros(dynamics.size, dtype=bool)
    x = sample_states(np.ones(dynamics.size), 1)
    zeros = dynamics.cached("start empty", lambda: [system.initial[k].is_zero() for k in dynamics.kept.tolist()])
    empty = np.array(zeros) & ~_lasting(dynamics, x[0], p)
    while (fed := empty & (dynamics.flows(x * ~empty, p)[0][0] != 0)).any():
        empty &= ~fed
    return empty


def _lasting(dynamics: Dynamics, x: Array, p: Array) -> Array:
    """All but the states that only lose, like S under vaccination for life, and those that only these feed."""
    lasting = np.ones(dynamics.size, dtype=bool)
    while True:
        rates, gain, _ = (side[0] for side in dynamics.flows((x * lasting)[None], p))
        if not (drained := lasting & (rates < 0) & (gain == 0)).any():
            return lasting
        lasting &= ~drained


def same_laws(first: Laws, second: Laws) -> bool:
    return len(first) == len(second) and all(
        one.others == two.others and np.allclose(one.weights, two.weights, rtol=_SAME_WEIGHT, atol=0)
        for one, two in zip(first, second, strict=True)
    )
