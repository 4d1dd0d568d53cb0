"""A model's equations for a state that has always been at rest: plain trees, without delays or a network."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bifurcation.exact.algebra.polynomials import OutOfReach
from bifurcation.model.dependencies import names_reached
from bifurcation.model.expression import Call, Expression, Name, Number, substitute, total, written_out
from bifurcation.model.model import Model
from bifurcation.model.parser import parse
from bifurcation.model.structure import KernelTrees

if TYPE_CHECKING:
    from bifurcation.system.changes import Ranges

MOST_STATES = 60  # elimination is hopeless well before this, and writing out a large network is itself slow

# The share that outlasts a delay, where s is its mean times the rate of decay.
_SURVIVING = {
    "fixed": "exp(-s)",
    "exponential": "1/(1 + s)",
    "gamma": "(1 + s/shape)^(-shape)",
    "uniform": "(1 - exp(-2*s))/(2*s)",
}


@dataclass(frozen=True)
class RestEquations:
    """An equilibrium is where all of `equations` are zero. Each of `definitions` uses only earlier ones."""

    equations: dict[str, Expression]
    definitions: dict[str, Expression]
    initial: dict[str, Expression]
    values: dict[str, float]
    nonnegative: frozenset[str]
    infected: frozenset[str]
    irrational: frozenset[str]

    def reach(self, trees: Iterable[Expression]) -> set[str]:
        return names_reached(trees, self.definitions)

    def varies(self, tree: Expression) -> bool:
        return not self.reach([tree]).isdisjoint(self.equations)

    def written_out(self, tree: Expression) -> Expression:
        """The tree without the definitions that hold states."""
        return written_out(tree, self.definitions, self.varies)


def at_rest(model: Model, states: Iterable[str], ranges: "Ranges | None" = None) -> RestEquations:
    """The equations of `states`, which must be all but those that only accumulate."""
    if len(model.states) > MOST_STATES:
        raise OutOfReach(
            f"the model has {len(model.states)} states, and exact algebra is tried on {MOST_STATES} at most"
        )
    if model.pulses:
        raise OutOfReach("a model with pulses is never at rest")
    structure, chosen = model._structure, set(states)
    if any("delay" in structure.uses(tree) for tree in structure.equations.values()):
        from bifurcation.system.reduction import reduce_model

        structure = reduce_model(model, ranges).dynamics.system.structure  # which ties the contents of its delays
    nodes = range(len(model.network.nodes)) if model.network else [0]

    def each(trees: Mapping[str, Expression]) -> dict[str, Expression]:
        return {_at_node(model, name, k): resting(model, tree, k) for name, tree in trees.items() for k in nodes}

    trees = [*structure.equations.values(), *structure.initial.values(), *structure.new_infections.values()]
    trees += [tree for kernel in structure.kernels.values() for tree in (kernel.mean, kernel.shape, kernel.decay)]
    used = names_reached(trees, structure.definitions)
    definitions = {name: tree for name, tree in structure.definitions.items() if name in used}
    initial = each({name: structure.initial.get(name, Number(0.0)) for name in model.equations})
    for name, column in model.network.node_values.items() if model.network else ():
        if name in model.equations:
            initial |= {_at_node(model, name, k): Number(float(column[k])) for k in nodes}

    pi = [name for name, role in structure.roles.items() if role == "pi"]
    equations = {name: tree for name, tree in each(structure.equations).items() if name in chosen}
    rest = RestEquations(
        equations,
        each(definitions),
        initial,
        dict(model.values) | dict.fromkeys(pi, math.pi),
        frozenset(_at_node(model, name, k) for name in model._nonnegative for k in nodes),
        frozenset(_at_node(model, name, k) for name in model.infected for k in nodes) & chosen,
        frozenset(pi),
    )
    if strays := rest.reach(rest.equations.values()) - {*rest.equations, *rest.definitions, *rest.values}:
        raise OutOfReach(f"the equations mention {min(strays)}, which does not come to rest")
    return rest


def _at_node(model: Model, name: str, node: int) -> str:
    is_local = model.network and model._structure.roles[name] in ("state", "definition", "node column")
    return model._expand([name])[node] if is_local else name


def resting(model: Model, tree: Expression, node: int = 0, edge: int | None = None) -> Expression:
    """`tree` at rest, at one node of the network if there is one."""
    network = model.network
    match tree:
        case Number():
            return tree
        case Name(name) if network and name in network.weights:
            if edge is None:
                raise OutOfReach(f"the weight {name} is used through a definition")
            return Number(float(network.weights[name][edge]))
        case Name(name):
            return Name(_at_node(model, name, node))
        case Call("delay", (inner, lag)):
            kernel = model._structure.kernels.get(lag.name) if isinstance(lag, Name) else None
            if kernel is None or kernel.decay == Number(0.0):
                return resting(model, inner, node)
            return resting(model, Call("*", (_surviving(kernel), inner)), node)
        case Call("incoming" | "outgoing" as way, (weight, inner)) if network:
            ends = [(start, end) if way == "outgoing" else (end, start) for start, end in network.edges]
            here = network.nodes[node]
            return total(
                [
                    Call("*", (resting(model, weight, node, k), resting(model, inner, network.nodes.index(far))))
                    for k, (near, far) in enumerate(ends)
                    if near == here
                ]
            )
    return Call(tree.function, tuple(resting(model, arg, node, edge) for arg in tree.args))


def _surviving(kernel: KernelTrees) -> Expression:
    if kernel.law not in _SURVIVING:
        raise OutOfReach("a tabulated kernel has no formula")
    s = Call("*", (kernel.decay, kernel.mean))
    return substitute(parse(_SURVIVING[kernel.law]), {"s": s, "shape": kernel.shape})
