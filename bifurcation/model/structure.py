"""A model's parsed and checked expressions: all that is left of it without its parameter values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from math import cos
from typing import TYPE_CHECKING, Any

from bifurcation.errors import InputError, suggestion
from bifurcation.limits import MAX_STATES
from bifurcation.model.expression import (
    Call,
    Expression,
    Name,
    Number,
    calls_in,
    functions_in,
    gathered,
    is_long_sum,
    names_in,
    rewrite,
)
from bifurcation.model.functions import NONLOCAL_FUNCTIONS
from bifurcation.model.parameter import constant_value, read_expression
from bifurcation.model.parser import OVER_INDICES, Groups
from bifurcation.model.pulses import PulseTrees, change_to, pulse_table, with_pulses_spread
from bifurcation.model.shorthand import with_exponentials
from bifurcation.model.spelling import canonical, is_name, other_alphabet, resolve

if TYPE_CHECKING:
    from bifurcation.model.indices.statement import IndexedStatement
    from bifurcation.model.model import Model

_BUILT_IN = {"t": "time", "pi": "pi", "π": "pi"}
_CONSTANT = frozenset({"parameter", "node column", "pi"})
_VARIABLE = _CONSTANT | {"state", "time", "delay", "network"}
_UNIFORM = frozenset({"parameter", "pi"})
_WEIGHT = _UNIFORM | {"edge weight"}
_DESCRIPTIONS = {
    "time": "t",
    "delay": "a delay",
    "network": "incoming() or outgoing()",
    "edge weight": "an edge weight",
}


@dataclass(frozen=True)
class KernelTrees:
    law: str
    mean: Expression
    shape: Expression = Number(1.0)
    decay: Expression = Number(0.0)
    table: tuple[tuple[float, float], ...] = ()


@dataclass(eq=False)
class Structure:
    """`roles` says what each name is; `definitions` is ordered so that each uses only earlier ones.

    A map keeps its own equations in `next_values`, and `equations` holds the change in one step, which is zero at rest.
    `balances` adds each pulse's change to `equations`: what they leave unchanged, nothing in the model changes.
    """

    roles: dict[str, str] = field(default_factory=dict)
    equations: dict[str, Expression] = field(default_factory=dict)
    definitions: dict[str, Expression] = field(default_factory=dict)
    initial: dict[str, Expression] = field(default_factory=dict)
    new_infections: dict[str, Expression] = field(default_factory=dict)
    kernels: dict[str, KernelTrees] = field(default_factory=dict)
    period: Expression | None = None
    next_values: dict[str, Expression] = field(default_factory=dict)
    pulses: list[PulseTrees] = field(default_factory=list)
    balances: dict[str, Expression] = field(default_factory=dict)
    on_network: bool = False
    statement: "IndexedStatement | None" = None
    _spellings: dict[str, str] = field(default_factory=dict)
    _groups: Groups | None = None  # only while the model is read
    _states: dict[str, frozenset[str]] = field(default_factory=dict)
    _reach: dict[str, frozenset[str]] = field(default_factory=dict)

    def declare(self, names: Iterable[str], role: str, section: str) -> None:
        for name in names:
            if not is_name(name) and not (self.statement and _is_entry(name)):
                advice = "a name is a letter followed by letters, digits or _"
                advice += ", and an equation's key is the state alone" if role == "state" else ""
                raise InputError(f"'{name}' cannot be a name: {advice}", (section, str(name)))
            if (earlier := self._spellings.get(spelling := canonical(name))) is not None:
                raise InputError(f"'{name}' is already the name of a {self.roles[earlier]}", (section, name))
            self._spellings[spelling] = name
            self.roles[name] = role

    def read(self, entry: Any, place: tuple[str, ...]) -> Expression:
        """The tree of `entry`, with every name known and in its declared spelling.

        A family of states without its subscripts is its total, and so is a definition that stands alone.
        """
        tree = read_expression(entry, place, self._is_variable, self._groups)
        if self.statement:
            summable = self.equations.keys() | (self.definitions.keys() if isinstance(tree, Name) else ())
            tree = self.statement.total_writer(summable).write(tree, {}, place)
        return self._spelled(tree, place)

    def read_entry(self, table: str, name: str, entry: Any) -> tuple[Expression, tuple[str, ...]]:
        """The tree of an entry of the model, and the place at which the user wrote it."""
        if self.statement and (found := self.statement.trees.get((table, name))):
            return self._spelled(*found), found[1]
        return self.read(entry, (table, name)), (table, name)

    def _spelled(self, tree: Expression, place: tuple[str, ...]) -> Expression:
        for function in functions_in(tree).intersection(OVER_INDICES):
            raise InputError(f"{function}() runs over an index, and the model has no [indices]", place)
        if all(map(self.roles.__contains__, names_in(tree))):
            return tree

        def declared(node: Expression) -> Expression:
            if not isinstance(node, Name):
                return node
            if (name := self._declared(node.name)) is None:
                raise InputError(f"unknown name '{node.name}'.{self._hint(node.name)}", place)
            return Name(name)

        return rewrite(tree if "e" in self._spellings else with_exponentials(tree), declared)

    def _declared(self, name: str) -> str | None:
        return self._spellings.get(canonical(name)) or other_alphabet(name, self.roles)

    def _is_variable(self, name: str) -> bool:
        return self.roles["t"] == "time" and self.roles.get(self._declared(name) or "") in ("state", "definition")

    def _hint(self, name: str) -> str:
        if "[" in name:
            return " Group with round brackets. Square ones hold subscripts, which need [indices]."
        if name == "e":
            return " Give it under [parameters], or write exp(1) for Euler's number."
        if self.roles.get(f"d{name}") == "state":
            return f" If d{name} is its derivative, the key of that equation is {name} alone."
        for cut in range(1, min(len(name), 40)):
            if name[:cut] in self.roles and name[cut:] in self.roles:
                return f" If it is a product, write {name[:cut]}*{name[cut:]}."
        return suggestion(name, (known for known, role in self.roles.items() if role not in _BUILT_IN.values()))

    def reach(self, expression: Expression) -> frozenset[str]:
        """The names that `expression` depends on, through definitions too."""
        names = names_in(expression)
        return frozenset(names).union(*(self._reach[name] for name in self._reach.keys() & names))

    def states_in(self, expression: Expression) -> frozenset[str]:
        names = names_in(expression)
        own = frozenset(filter(self.equations.__contains__, names))
        return own.union(*map(self._states_behind, self._reach.keys() & names))

    def _states_behind(self, definition: str) -> frozenset[str]:
        if definition not in self._states:
            self._states[definition] = frozenset(self.equations.keys() & self._reach[definition])
        return self._states[definition]

    def calls(self, *functions: str) -> Iterator[Call]:
        """Those in the equations and the definitions: of these functions, or of any if none is named."""
        trees = [*self.equations.values(), *self.definitions.values()]
        return calls_in((tree for tree in trees if not functions or functions_in(tree) & {*functions}), *functions)

    def uses(self, expression: Expression) -> set[str]:
        """The roles that `expression` depends on, with "delay" and "network" for those functions."""
        reached = self.reach(expression)
        trees = [expression, *(self.definitions[name] for name in reached if name in self.definitions)]
        functions = set().union(*map(functions_in, trees))
        roles = {self.roles[name] for name in reached} - {"definition", "kernel"}
        if "delay" in functions:
            roles.add("delay")
        if functions & {"incoming", "outgoing"}:
            roles = roles - {"edge weight"} | {"network"}
        return roles

    def check(self, expression: Expression, place: tuple[str, ...], allowed: frozenset[str] = _VARIABLE) -> Expression:
        """Refuse what has no meaning at `place`: roles not `allowed`, misused delays and weights, infinities."""
        if allowed is not _VARIABLE and (extra := self.uses(expression) - allowed):
            role = min(extra)
            raise InputError(f"this cannot depend on {_DESCRIPTIONS.get(role, 'a ' + role)}", place)
        if allowed is not _WEIGHT:
            self._check_node(expression, place)
        return expression

    def _check_node(self, node: Expression, place: tuple[str, ...]) -> None:
        match node:
            case Name(name) if self.roles[name] == "kernel":
                raise InputError(f"the kernel '{name}' can only be the second argument of delay()", place)
            case Name(name) if self.roles[name] == "edge weight":
                raise InputError(f"the weight '{name}' can only be in the first argument of incoming/outgoing", place)
            case Call("delay", (inner, lag)):
                if self.uses(inner) & {"delay", "time"}:
                    raise InputError("delay() of another delay, or of an expression in t, is not supported", place)
                if not (isinstance(lag, Name) and lag.name in self.kernels):
                    if self.uses(lag) - _UNIFORM:
                        raise InputError("the length of a delay can depend only on [parameters]", place)
                    self._check_node(lag, place)
                self._check_node(inner, place)
            case Call("incoming" | "outgoing" as function, (weight, inner)):
                if not self.on_network:
                    raise InputError(f"{function}() needs a [network]", place)
                self.check(weight, place, _WEIGHT)
                self._check_node(inner, place)
            case Call() if not names_in(node) and functions_in(node).isdisjoint(NONLOCAL_FUNCTIONS):
                constant_value(node, place)
            case Call(_, args):
                for arg in self._doubtful_terms(node) if is_long_sum(node) else args:
                    self._check_node(arg, place)

    def _doubtful_terms(self, long_sum: Call) -> list[Expression]:
        """All but those of plain arithmetic on names that may stand anywhere."""
        terms = dict(enumerate(long_sum.args))
        if {"kernel", "edge weight"}.isdisjoint(map(self.roles.get, names_in(long_sum))):
            for place in (place for alike in gathered(long_sum)[0] if alike.is_plain() for place in alike.places):
                del terms[place]
        return list(terms.values())

    def define(self, definitions: Mapping[str, Any]) -> None:
        read = {name: self.read_entry("definitions", name, entry) for name, entry in definitions.items()}
        trees = {name: tree for name, (tree, _) in read.items()}
        uses = {name: [used for used in names_in(tree) if used in trees] for name, tree in trees.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(f"circular definition: {' -> '.join(cycle)}", read[cycle[0]][1]) from None
        for name in order:
            self.definitions[name] = trees[name]
            self._reach[name] = self.reach(trees[name]) | {name}
        for name in order:
            self.check(*read[name])


def _is_entry(name: object) -> bool:
    return isinstance(name, str) and name.endswith("]") and is_name(name.partition("[")[0].strip())


def build_structure(model: "Model") -> Structure:
    structure = Structure(on_network=model.network is not None, statement=model._statement, _groups={})
    size = len(model.equations) * (len(model.network.nodes) if model.network else 1)
    if size > MAX_STATES:
        raise InputError(f"the model has {size:,} states, above the limit of {MAX_STATES:,}", ("equations",))
    structure.declare(model.equations, "state", "equations")
    structure.declare(model.parameters, "parameter", "parameters")
    structure.declare(model.definitions, "definition", "definitions")
    structure.declare(model.kernels, "kernel", "kernels")
    if model.network:
        columns = [name for name in model.network.node_values if name not in model.equations]
        structure.declare(columns, "node column", "network")
        structure.declare(model.network.weights, "edge weight", "network")
    for name, role in _BUILT_IN.items():
        if name not in structure.roles:
            structure.declare([name], role, "")

    def checked(entry: Any, place: tuple[str, ...], allowed: frozenset[str] = _VARIABLE) -> Expression:
        return structure.check(structure.read(entry, place), place, allowed)

    def table(key: str, allowed: frozenset[str] = _VARIABLE) -> dict[str, Expression]:
        entries = getattr(model, key).items()
        return {name: structure.check(*structure.read_entry(key, name, entry), allowed) for name, entry in entries}

    structure.kernels = {name: KernelTrees(kernel.law, Number(1.0)) for name, kernel in model.kernels.items()}
    structure.define(model.definitions)
    for name, kernel in model.kernels.items():
        entries = (kernel.mean, 1.0 if kernel.shape is None else kernel.shape, kernel.decay)
        mean, shape, decay = (checked(entry, ("kernels", name), _UNIFORM) for entry in entries)
        structure.kernels[name] = KernelTrees(kernel.law, mean, shape, decay, kernel.table)
    structure.equations = table("equations")
    structure.initial = table("initial", _CONSTANT)
    structure.new_infections = table("new_infections")
    if model.period is not None:
        structure.period = checked(model.period, ("period",), _UNIFORM)
    if model.time == "discrete":
        _make_discrete(structure, model)
    for number, pulse in enumerate(model.pulses):
        section, values = pulse_table(number), {}
        for key, entry in (model._statement.pulses[number] if model._statement else pulse["set"]).items():
            name = resolve(key, model.equations, "a state", (section, str(key)))
            values[name] = structure.check(*structure.read_entry(section, key, entry), _VARIABLE - {"delay"})
        for at in pulse["at"] if isinstance(pulse["at"], tuple) else [pulse["at"]]:
            structure.pulses.append(PulseTrees(checked(at, (section, "at"), _UNIFORM), values))
    # No two weights are in a simple ratio, so that a release and an equal harvest do not cancel.
    weights = [
        Call("/", (Number(1 + cos(k + 1) / 50), structure.period or Number(1.0))) for k in range(len(structure.pulses))
    ]
    structure.balances = with_pulses_spread(structure.equations, structure.pulses, weights)
    structure._groups = None
    return structure


def _make_discrete(structure: Structure, model: "Model") -> None:
    if model.pulses:
        advice = "Write the change into the equations, as in if(mod(t, 4) == 0, 1 - p, 1)*S."
        raise InputError(f"a map takes no pulses. {advice}", ("pulses",))
    for name, tree in structure.equations.items():
        if "delay" in structure.uses(tree):
            advice = 'Keep the earlier value in a state of its own, as in x_before = "x".'
            raise InputError(f"a map takes no delay(). {advice}", ("equations", name))
    structure.next_values = structure.equations
    structure.equations = {name: change_to(tree, name) for name, tree in structure.next_values.items()}
